"""The built-in scenarios are what they say they are, and get through their day."""

import itertools

import numpy as np
import pytest

import battrain as bt
from battrain import formulas
from battrain.examples import NAMES, example_text
from battrain.model.clock import DAY_S, parse_clock


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_of_the_text_is_the_same_scenario(name, tmp_path):
    copy = tmp_path / "copy.toml"
    copy.write_text(example_text(name), encoding="ascii")  # so that any editor can save it
    assert bt.read_scenario(copy) == bt.example(name)


@pytest.mark.parametrize("name", NAMES)
def test_what_is_not_real_is_labelled(name):
    first = bt.example(name).notes[0]
    assert "made up" in first or "reconstruction" in first


@pytest.mark.parametrize("name", ["regionl", "../examples/regional", None, ["regional"]])
def test_an_unknown_name_is_refused_with_a_valid_one(name):
    with pytest.raises(bt.InputError, match=r"no example .*'regional'"):
        bt.example(name)


@pytest.mark.parametrize("name", NAMES)
def test_the_nominal_day_is_completed_on_time(name):
    scenario = bt.example(name)
    for duty in bt.simulate_day(scenario).duties.values():
        assert duty.status == "completed"
        assert duty.lowest_soc > duty.train.battery.min_soc + 0.02
        assert duty.lateness_s < 5


def test_regional_vehicles_take_turns_at_the_charger_and_one_runs_past_midnight():
    duties = bt.example().duties
    visits = sorted(
        (parse_clock(up.arrive), parse_clock(down.depart))
        for duty in duties
        for up, down in zip(duty.trips[::2], duty.trips[1::2], strict=True)
    )
    assert all(left < arrived for (_, left), (arrived, _) in itertools.pairwise(visits))
    assert len(duties) >= 6
    assert sum(parse_clock(duty.trips[-1].arrive) > DAY_S for duty in duties) == 1


def test_regional_timetable_has_a_usual_slack():
    scenario = bt.example()
    valley = scenario.routes["valley"]
    fastest = {
        reverse: bt.simulate(scenario.trains["railcar"], route, conditions=scenario.conditions)
        for reverse, route in ((False, valley), (True, valley.reversed()))
    }
    for trip in (trip for duty in scenario.duties for trip in duty.trips):
        allowed_s = parse_clock(trip.arrive) - parse_clock(trip.depart)
        assert 1.06 < allowed_s / fastest[trip.reverse].running_time_s < 1.09


def test_regional_payload_is_the_mean_of_its_distribution():
    scenario = bt.example()
    (payload,) = scenario.uncertainty["train.payload_t"]
    assert scenario.trains["railcar"].payload_t == (payload.low + payload.mode + payload.high) / 3


def test_uerikon_bauma_has_spyris_lengths_and_nearly_his_energy():
    scenario = bt.example("uerikon-bauma")
    route, train = scenario.routes["line"], scenario.trains["locomotive"]
    lengths = np.diff(route.position_m)
    classes = [lengths[route.gradient_permille == slope].sum() for slope in (25, 10, 5, 0)]
    assert classes == [10_479, 2632, 5476, 2893]
    assert (route.length_m, len(route.stops) - 1) == (25_260, 9)
    round_trip = sum(bt.simulate(train, way).net_kwh for way in (route, route.reversed()))
    # He allows too little for starts and more for losses at part load, which nearly cancel.
    assert round_trip == pytest.approx(267, rel=0.03)


def test_park_railway_runs_to_aslaksens_time():
    scenario = bt.example("park-railway")
    run = bt.simulate(scenario.trains["park-train"], scenario.routes["park"])
    leg_s = formulas.running_time_s(
        specific_power_w_per_kg=40 / 30, speed_mps=20 / 3.6, stop_spacing_m=1000
    )
    # Even braking over his time for a stop loses 0.07 of that time, or 0.8%, on his mirror image.
    assert (run.running_time_s - 4 * 200) / 5 == pytest.approx(leg_s, rel=0.01)
