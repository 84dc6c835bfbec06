"""Battery sizing against capacities that can be worked out by hand."""

import json
import pickle
import re

import numpy as np
import pytest

import battrain as bt
import support
from studies import STARTS_KWH, coin, duty, hour, ideal_train, scenario, setting, uniform

G = 9.80665
AUX = "train.auxiliary_kw"


def resized(case, capacity_kwh):
    train = case.trains["unit"]
    train = train.replace(battery=train.battery.replace(capacity_kwh=capacity_kwh))
    return case.replace(trains={"unit": train})


@pytest.fixture(scope="module")
def sizing():
    return bt.size_battery(hour({AUX: setting("normal", mean=60, sd=10)}), reliability=0.98)


def test_the_capacity_is_the_quantile_of_the_need(sizing):
    need_kwh = STARTS_KWH + 60 + 2.0537 * 10
    assert need_kwh <= sizing.capacity_kwh <= 1.02 * need_kwh
    assert sizing.battery_mass_t is None
    assert "mass stayed the same" in sizing.reason


def test_it_meets_the_target_on_a_fresh_seed_and_a_smaller_one_does_not(sizing):
    assert sizing.scenario.trains["unit"].battery.capacity_kwh == sizing.capacity_kwh
    smaller = resized(sizing.scenario, 0.95 * sizing.capacity_kwh)
    assert bt.run_study(sizing.scenario, samples=100_000, seed=77).failure_probability < 0.02
    assert bt.run_study(smaller, samples=100_000, seed=77).failure_interval[0] > 0.02


def test_each_candidate_is_a_study_on_the_same_draws(sizing):
    curve = sizing.curve
    assert (np.diff(curve["capacity_kwh"]) > 0).all()
    at = list(curve["capacity_kwh"]).index(sizing.capacity_kwh)
    assert curve["capacity_kwh"][at - 1] * 1.01 >= sizing.capacity_kwh
    assert list(curve["meets_target"]) == [index >= at for index in range(len(curve["samples"]))]
    np.testing.assert_array_equal(curve["lower_bound"] >= 0.98, curve["meets_target"])
    assert curve["samples"][at] == sizing.samples
    for index in (0, at - 1, at):
        candidate = resized(sizing.scenario, curve["capacity_kwh"][index])
        study = bt.run_study(candidate, samples=curve["samples"][index], seed=sizing.seed)
        assert curve["depleted"][index] == study.failures
        assert curve["reliability"][index] == 1 - study.failure_probability
        assert curve["lower_bound"][index] == 1 - study.failure_interval[1]


def test_the_reason_tells_a_miss_from_a_want_of_confidence():
    spread = bt.size_battery(hour({AUX: uniform(0, 100)}), reliability=0.9, samples=300)
    under = spread.curve["capacity_kwh"] < spread.capacity_kwh
    assert spread.curve["reliability"][under][-1] >= 0.9
    assert "too near the target to be sure" in spread.reason
    assert "100% of days, which does not" in bt.size_battery(hour({}), reliability=0.9).reason


def test_the_interval_holds_the_need_and_ends_at_the_answer(sizing):
    low, high = sizing.interval_kwh
    assert 0.97 * high < low < STARTS_KWH + 60 + 2.0537 * 10 < high == sizing.capacity_kwh
    assert sizing.estimate_kwh == pytest.approx(STARTS_KWH + 60 + 2.0537 * 10, rel=0.005)


def test_few_days_give_a_wide_interval_and_few_digits():
    case = hour({AUX: setting("lognormal", mean=600, sd=300)})
    found = bt.size_battery(case, reliability=0.99, samples=1000)
    low, high = found.interval_kwh
    assert low < found.estimate_kwh < high
    assert high - low > 100
    shown = re.search(
        r"of ([\d,]+) kWh.* about ([\d,]+) kWh \(95% interval ([\d,]+) to",
        found._repr_html_(),
        re.S,
    )
    safe, estimate, lowest = (float(each.replace(",", "")) for each in shown.groups())
    assert safe % 100 == estimate % 100 == lowest % 100 == 0
    assert lowest <= low < high <= safe < high + 100


def test_the_samples_suit_the_target(sizing):
    assert sizing.samples == 1000 / 0.02


def test_progress_ends_full_though_the_last_candidate_is_given_up():
    seen, too_steep = [], scenario(support.line(2000, 120), {AUX: uniform(0, 10)})
    found = bt.size_battery(too_steep, reliability=0.9, progress=lambda *done: seen.append(done))
    assert found.curve["samples"].max() < found.samples
    assert seen[-1] == (found.samples, found.samples)


def test_the_result_can_be_pickled_and_written_as_json(sizing):
    copy = pickle.loads(pickle.dumps(sizing))
    assert copy.to_dict() == json.loads(json.dumps(sizing.to_dict()))


@pytest.mark.parametrize("stated_kwh", [1e-3, 100, 1e8])
def test_a_scenario_without_draws_takes_one_day_from_any_start(stated_kwh):
    train = ideal_train(stated_kwh, {"min_soc": 0.2}, auxiliary_kw=50)
    found = bt.size_battery(hour(train=train), reliability=0.999999999)
    assert 1 <= found.capacity_kwh / ((STARTS_KWH + 50) / 0.8) <= 1.01
    assert found.samples == 1


def climb(max_force_kn, stated_kwh=100, wh_per_kg=10, uncertainty=None):
    """100 t and the battery climb 200 m at 20 ‰, so slowly that only the height counts."""
    battery = {"specific_energy_wh_per_kg": wh_per_kg}
    train = ideal_train(stated_kwh, battery, max_force_kn=max_force_kn)
    return scenario(support.line(10_000, 20, 1), uncertainty, train)


KWH_PER_T = G * 200 / 3600
CLIMB_KWH = 100 * KWH_PER_T / (1 - KWH_PER_T / 10)  # E = (100 + E / 10) × KWH_PER_T
CLIMB_KN = (100 + CLIMB_KWH / 10) * G * 0.02


def test_the_mass_of_the_battery_feeds_back():
    found = bt.size_battery(climb(100))
    assert CLIMB_KWH > 1.05 * 100 * KWH_PER_T
    assert 0.9999 <= found.capacity_kwh / CLIMB_KWH <= 1.01
    assert found.battery_mass_t == pytest.approx(found.capacity_kwh / 10)


@pytest.mark.parametrize("stated_kwh", [1, 50, 70, 5000])
@pytest.mark.parametrize("drawn", [False, True])
def test_a_narrow_window_between_too_small_and_too_heavy_is_found(stated_kwh, drawn):
    """The train stalls with 3% more than it needs."""
    force_kn = CLIMB_KN + 0.03 * CLIMB_KWH / 10 * G * 0.02
    given = {"train.payload_t": uniform(0, 0.01)} if drawn else None
    found = bt.size_battery(
        climb(force_kn, stated_kwh, uncertainty=given), reliability=0.9, samples=64
    )
    assert 0.9999 <= found.capacity_kwh / CLIMB_KWH <= 1.011
    assert "too heavy" in found.reason or found.curve["meets_target"][-1]


def test_a_drawn_specific_energy_is_a_mass_too():
    given = {"battery.specific_energy_wh_per_kg": uniform(10, 10)}
    found = bt.size_battery(climb(1.01 * CLIMB_KN, 5000, None, given), reliability=0.9, samples=64)
    assert 0.9999 <= found.capacity_kwh / CLIMB_KWH <= 1.01


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (climb(0.99 * CLIMB_KN), "runs flat on 100% .* too heavy: .* stalls on 100%"),
        (climb(10), "stalls on 100% .* look at traction"),
        (climb(10, wh_per_kg=None), "stalls on 100% .* look at traction"),
        (
            climb(4900, wh_per_kg=0.5),
            "runs flat on 100% .* too heavy",
        ),
        (
            hour(train=ideal_train(battery={"min_soc": 0.5, "initial_soc": 0.5})),
            "runs flat on 100% .* More capacity does not help",
        ),
        (
            climb(100, uncertainty={"conditions.adhesion": uniform(0.01, 0.05)}),
            r"stalls on [23]\d.*% of days. No battery cures",
        ),
    ],
)
def test_where_none_works_the_reason_says_why(case, reason):
    found = bt.size_battery(case, reliability=0.9, samples=128)
    assert (found.capacity_kwh, found.battery_mass_t) == (None, None)
    assert found.scenario == case
    assert not found.curve["meets_target"].any()
    assert found.reason.startswith("No capacity from")
    assert re.search(reason, found.reason), found.reason


def test_a_line_under_wire_needs_no_battery():
    route = support.line(2000, electrified=[{"from_m": 0, "to_m": 2000}])
    found = bt.size_battery(scenario(route))
    assert found.capacity_kwh <= 0.011
    assert "next to no battery" in found.reason


def test_the_power_limit_follows_the_capacity():
    """At 1 C, nothing under 500 kWh leaves any power beside the auxiliaries' 500 kW."""
    train = ideal_train(100, {"max_discharge_c": 1}, auxiliary_kw=500)
    found = bt.size_battery(scenario(support.line(1000), train=train))
    assert 500 < found.capacity_kwh < 510


def two_types():
    trains = {"unit": ideal_train(), "other": ideal_train(1)}
    return hour(trains=trains, duties=[duty(), duty("B", "other")])


def test_only_the_named_type_is_sized_and_judged():
    found = bt.size_battery(two_types(), train="unit")
    assert 1 <= found.capacity_kwh / STARTS_KWH <= 1.01
    assert found.scenario.trains["other"] == two_types().trains["other"]
    assert len(found.scenario.duties) == 2
    assert "other trains may still fail" in found.reason


@pytest.mark.parametrize(
    ("case", "arguments", "message"),
    [
        (two_types(), {}, "say which to size; choose from 'unit', 'other'"),
        (coin(), {"train": "unti"}, "did you mean 'unit'"),
        (hour(train=ideal_train().replace(battery=None)), {}, "no duty's train has a battery"),
        (hour({"battery.capacity_kwh": uniform(1, 2)}), {}, "both drawn and sized"),
        (coin(), {"reliability": 99.9}, "between 0 and 1"),
        (coin(), {"reliability": 1}, "between 0 and 1"),
        (coin(), {"reliability": float("nan")}, "reliability: must be a finite"),
        (coin(), {"reliability": 1 - 1e-12}, "days for each candidate"),
        (coin(), {"samples": 3687}, "use at least 3688"),
    ],
)
def test_bad_input_is_refused(case, arguments, message):
    with pytest.raises(bt.InputError, match=message):
        bt.size_battery(case, **arguments)


def test_a_battery_too_weak_to_keep_time_is_named_and_can_be_ruled_out():
    scenario = bt.Scenario(
        routes={"line": support.line(10_000, speed_limit_kmh=100)},
        trains={
            "unit": support.railcar(
                auxiliary_kw=0, battery={"capacity_kwh": 500, "max_discharge_c": 3}
            )
        },
        duties=[
            {
                "name": "A",
                "train": "unit",
                "trips": [{"route": "line", "depart": "06:00", "arrive": "06:08"}],
            }
        ],
    )
    any_time, on_time = bt.size_battery(scenario), bt.size_battery(scenario, max_lateness_s=5)
    assert "too weak to keep time" in any_time.reason
    assert bt.simulate_day(any_time.scenario).duties["A"].lateness_s > 300
    assert 0 < bt.simulate_day(on_time.scenario).duties["A"].lateness_s <= 5
    assert "is too late" in on_time.reason
