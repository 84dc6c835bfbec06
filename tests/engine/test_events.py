"""Random fleets against an independent event simulation."""

import numpy as np
import pytest

from battrain.engine.backend import Backend
from battrain.engine.day import run_days
from battrain.job.course import DEFAULT_STEP_M
from battrain.job.fleet import Wanted
from battrain.study.workers import make_days
from engine.events import Railway
from engine.random_fleets import shuttle_fleet
from engine.shuttles import TRIP_KWH

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
SOURCES = ("charger_kwh", "line_in_kwh")


def difference(scenario, days, step_m=DEFAULT_STEP_M, settling_days=8):
    """The most, over days, duties and sources, as a share of what the duty is charged that day,
    or of one trip's energy if that is more."""
    study = make_days(scenario, 1, Backend(), step_m)
    draws = study.sampler(0, days)[0].draws()
    found = run_days(study.operation, draws, study.backend, Wanted()).duties
    outages = {name: spans[0].tolist() for name, spans in draws.outages_s.items()}
    books = Railway(scenario, range(-settling_days * scenario.nights, days), outages).books
    expected = np.array(
        [[[books[i, d.name][n] for i in range(days)] for d in scenario.duties] for n in SOURCES]
    )
    gap = abs(np.array([found[name] for name in SOURCES]) - expected)
    return (gap / np.maximum(expected.sum(axis=0), TRIP_KWH)).max()


@pytest.mark.parametrize("seed", range(10))
def test_a_day_at_shared_chargers(seed):
    assert difference(shuttle_fleet(seed, nights=False, outages=seed % 2), 1) < 0.005


@pytest.mark.parametrize("seed", range(3))
def test_a_run_of_days_with_outages(seed):
    assert difference(shuttle_fleet(seed, nights=True, outages=True), 5) < 0.005


@pytest.mark.parametrize("seed", [14, 36])
def test_the_night_after_a_failure(seed):
    assert difference(shuttle_fleet(seed, nights=True, outages=True), 5) < 0.005


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_wire(seed):
    assert difference(shuttle_fleet(seed, nights=False, wire=True, outages=seed % 2), 1) < 0.005


@pytest.mark.parametrize("seed", [5, 28, 85])
def test_a_crowded_wire_in_short_steps(seed):
    """These fleets need them; docs/method/validation.md has by how much."""
    scenario = shuttle_fleet(seed, nights=False, wire=True, outages=seed % 2)
    assert difference(scenario, 1, step_m=50) < 0.005
