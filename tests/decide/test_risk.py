"""Sizing on the days at risk, against known answers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from battrain.decide.risk import weighted_bounds
from decide import known
from studies import hour, setting


@pytest.mark.parametrize("make", [known.by_trip, known.heavy])
def test_the_interval_covers_the_need_on_a_fraction_of_the_days(make):
    case, true_kwh = make(0.005)
    found = [known.screened(case, 0.005, seed) for seed in range(2)]
    for each in found:
        low, high = each.interval_kwh
        assert 0.96 * high < low <= true_kwh <= high == each.capacity_kwh
        assert each.simulated_days < each.samples / 4
    assert np.mean([each.estimate_kwh for each in found]) == pytest.approx(true_kwh, rel=0.004)


def test_the_audit_finds_what_the_screen_cannot_and_grows():
    case, true_kwh = known.stalling(0.01)
    found = known.screened(case, 0.01)
    assert found.interval_kwh[0] <= true_kwh <= found.capacity_kwh
    at = list(found.curve["capacity_kwh"]).index(found.capacity_kwh)
    assert found.curve["stalled"][at] / found.samples == pytest.approx(0.005, rel=0.4)
    assert found.simulated_days > 50 / 0.01


def test_a_rare_discrete_draw_decides_the_size():
    case, true_kwh = known.rare(0.002)
    low, high = known.screened(case, 0.002).interval_kwh
    assert low <= true_kwh <= high < 1.1 * true_kwh


def test_lateness_that_no_battery_cures_is_found():
    late = {"conditions.late_departure_s": setting("bernoulli", p=0.015, high=600)}
    case = hour(late | {known.AUX: known.NORMAL})
    trips = [{"route": "line", "depart": "06:00", "arrive": "07:00"}]
    case = case.replace(duties=[{"name": "A", "train": "unit", "trips": trips}])
    found = known.screened(case, 0.01, max_lateness_s=300)
    assert (found.capacity_kwh, found.interval_kwh) == (None, None)
    assert "is too late" in found.reason


def test_a_vehicle_s_draw_counts_for_its_whole_run():
    case, true_kwh = known.vehicles(0.0019)
    low, high = known.screened(case, 0.0019).interval_kwh
    assert low <= true_kwh <= high < 1.02 * true_kwh


def test_threads_and_executors_change_nothing():
    case, _ = known.smooth(0.01)
    with ThreadPoolExecutor(2) as pool:
        ways = {"threads": 3}, {"executor": pool}
        first, other = (known.screened(case, 0.01, **how).to_dict() for how in ways)
    assert first["samples"] == 30_000
    assert other == first


@pytest.mark.parametrize("missed", [0, 0.05, 0.1, 0.2, 0.5, 1])
def test_the_bounds_hold_whatever_the_screen_misses(missed):
    generator, wrong = np.random.default_rng(1), np.zeros(2)
    for _ in range(400):
        counts = generator.poisson([300 * (1 - missed), 20 * missed])
        low, high = weighted_bounds(np.repeat([1 / 3e5, 1 / 2e4], counts), 1 / 2e4, 1 / 3e5)
        wrong += low > 0.001, high < 0.001
    assert wrong.max() <= 16
