"""Nights, rosters, stabling and haste: cases worked by hand, on both engines."""

import functools

import numpy as np
import pytest

import battrain as bt
from engine.shuttles import TRIP_KWH, TRIP_S, duty, fleet, route
from support import line, railcar

near = functools.partial(pytest.approx, rel=1e-4, abs=1e-4)
A = duty("A", "06:00", "07:56")  # and so a night of 22 hours at Town


@pytest.fixture(params=["native", "reference"])
def day(request):
    def simulate(*parts, nights=True, **more):
        return bt.simulate_day(fleet(*parts, nights=nights, **more), engine=request.param)

    return simulate


def test_the_night_puts_back_what_the_day_took(day):
    result = day(route(town={"charger_kw": 100}), A, train={"auxiliary_kw": 10})
    found = result.duties["A"]
    assert (found.auxiliary_kwh, found.charger_kwh) == near((240, 240 + 2 * TRIP_KWH))
    assert found.lowest_soc == near(1 - (20 + 2 * TRIP_KWH) / 1000)
    assert found.trace["time_s"][[0, -1]] == near([8 * 3600 - 86400, 8 * 3600])
    assert result.site_load_kw["Town"].sum() / 4 == near(found.charger_kwh)
    assert result.site_load_kw["Town"][[0, 23, 25, 60]] == near([10, 10, 0, 10])


def test_a_train_is_stabled_in_the_middle_of_each_long_layover(day):
    train = {"auxiliary_kw": 10, "stabled_kw": 2, "stabled_after_s": 600, "ready_before_s": 1200}
    stabled_h = 22 + (112 - 2 * 30) / 60
    found = day(route(town={"charger_kw": 100}), A, train=train).duties["A"]
    assert found.auxiliary_kwh == near(2 * stabled_h + 10 * (24 - stabled_h))
    assert found.charger_kwh == near(found.auxiliary_kwh + 2 * TRIP_KWH)
    short = day(route(), duty("A", "06:00", "06:30"), train=train, nights=False).duties["A"]
    assert short.auxiliary_kwh == near(10 * 34 / 60)


@pytest.mark.parametrize("capacity_kwh", [100, 1e4, 1e7])
def test_a_fleet_that_loses_charge_fails_however_large_its_battery(day, capacity_kwh):
    battery = {"capacity_kwh": capacity_kwh, "min_soc": 0.1}
    with pytest.warns(bt.InputWarning, match="duty 'A' lacks 4.5 kWh a day"):
        found = day(route(town={"charger_kw": 0.3}), A, battery=battery).duties["A"]
    assert (found.status, found.trace["soc"][0]) == ("depleted", 0.1)
    assert found.shortfall_kwh == pytest.approx(2 * TRIP_KWH - 6.6, rel=1e-3)


def test_a_large_battery_that_gains_a_little_settles_full(day):
    found = day(route(town={"charger_kw": 0.6}), A, battery={"capacity_kwh": 1e5}).duties["A"]
    assert found.lowest_soc == pytest.approx(1 - 2 * TRIP_KWH / 1e5, abs=1e-7)


def test_a_vehicle_takes_the_duty_that_begins_where_it_ended(day):
    """Only Town has a charger, so the vehicle that starts at Port has been out for two trips."""
    result = day(
        route(town={"charger_kw": 100}), duty("up", "06:00"), duty("down", "09:00", reverse=True)
    )
    assert [each.lowest_soc for each in result.duties.values()] == near(
        [1 - 2 * TRIP_KWH / 1000] * 2
    )
    assert [each.charger_kwh for each in result.duties.values()] == near([2 * TRIP_KWH, 0])
    assert result.warnings == result.scenario.notes == ()


def test_next_says_how_long_each_night_is(day):
    early, late = duty("early", "06:00", "07:56", next="late"), duty("late", "20:00", "21:56")
    result = day(route(town={"charger_kw": 100}), early, late, train={"auxiliary_kw": 1})
    assert [each.auxiliary_kwh for each in result.duties.values()] == near([8 + 2, 36 + 2])


def test_trains_share_a_charger_by_night_and_over_midnight(day):
    """B leaves later, so it gets only what A leaves; between them the charger is never idle."""
    duties = duty("A", "06:00", "07:56"), duty("B", "09:00", "10:56")
    power_kw = 3 * TRIP_KWH / 24
    with pytest.warns(bt.InputWarning, match="duty 'B' lacks 5.6 kWh a day"):
        result = day(
            route(town={"charger_kw": 100}), *duties, sites={"Town": {"power_kw": power_kw}}
        )
    assert [each.charger_kwh for each in result.duties.values()] == pytest.approx(
        [2 * TRIP_KWH, TRIP_KWH], rel=1e-3
    )
    assert result.site_load_kw["Town"] == near([power_kw] * 96)


def test_a_move_that_is_not_simulated_is_named_and_gets_no_charge(day):
    with pytest.warns(bt.InputWarning) as caught:
        result = day(route(town={"charger_kw": 100}), duty("A", "06:00"))
    (note,) = result.scenario.notes
    assert "'A' sleeps at Port, and begins 'A' at Town" in note
    assert (str(caught[0].message), result.status) == (note, "depleted")
    assert result.scenario.replace(nights=False).notes == ()


@pytest.mark.filterwarnings("ignore::battrain.InputWarning")
def test_many_moves_are_listed_in_one_sentence(day):
    duties = [duty(f"D{index}", "06:00") for index in range(15)]
    (note,) = day(route(), *duties).scenario.notes
    assert note.count("sleeps at Port") == 12
    assert "; and 3 more. Add each empty run" in note


def test_a_free_night_is_warned_of_by_name_and_amount(day):
    with pytest.warns(bt.InputWarning, match="free night.*duty 'A' gets 11 kWh at Town"):
        day(route(), A, nights=False)
    with pytest.warns(bt.InputWarning, match="duty 'A' gets 4.5 kWh at Town"):
        day(route(town={"charger_kw": 0.3}), A, nights=False)
    assert day(route(town={"charger_kw": 100}), A, nights=False).warnings == ()


@pytest.mark.parametrize(
    ("duties", "message"),
    [
        (
            [A | {"next": "a"}],
            r"duties\[0\].next: there is no duty 'a' to follow 'A'; did you mean 'A'",
        ),
        ([A | {"next": "A"}, duty("B", "07:00", next="A")], "'A' is the next of both 'A' and 'B'"),
        (
            [duty("B", "08:00", "20:00", "31:00", "32:10")],
            "'B' ends at 32:10, after 'B' has begun the next day at 08:00",
        ),
    ],
)
def test_a_roster_that_cannot_be_worked(duties, message):
    with pytest.raises(bt.InputError, match=message):
        fleet(route(), *duties, nights=True)


def test_a_vehicle_stays_of_its_type():
    scenario = fleet(route(), A, nights=True)
    trains = scenario.trains | {"other": railcar()}
    with pytest.raises(bt.InputError, match="'B' is worked by a 'other', but 'A' by a 'unit'"):
        scenario.replace(
            trains=trains, duties=[A | {"next": "B"}, A | {"name": "B", "train": "other"}]
        )


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_haste_goes_from_the_plan_to_flat_out(engine):
    train, level = railcar(), line(3000, speed_limit_kmh=100)
    runs = bt.simulate_batch(
        train,
        level,
        {"conditions.haste": [0, 0.2, 0.4, 0.7, 0.9, 1]},
        running_time_s=TRIP_S,
        engine=engine,
    )
    fastest = bt.simulate(train, level)
    slack_s = TRIP_S - fastest.running_time_s
    assert runs.running_time_s[[0, 2, 3, 5]] == pytest.approx(
        TRIP_S - slack_s * np.array([0, 0.4, 0.7, 1]), rel=1e-3
    )
    assert runs.net_kwh[-1] == pytest.approx(fastest.net_kwh, rel=2e-3)
    assert (np.diff(runs.net_kwh) > 0).all()


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_a_failure_does_not_last_because_the_charger_takes_time_to_connect(engine):
    """A day fails where its auxiliaries take over 50 kW, whatever the day before it did."""
    battery = {"capacity_kwh": 100 + 2 * TRIP_KWH + 50 / 60, "initial_soc": 1}
    drawn = {"train.auxiliary_kw": {"distribution": "bernoulli", "p": 0.5, "low": 10, "high": 60}}
    town = {"charger_kw": 200, "connect_s": 60}
    scenario = fleet(route(town=town), A, battery=battery, nights=True, uncertainty=drawn)
    rows = bt.run_study(scenario, samples=20, engine=engine).columns
    assert (rows["status"] == "depleted").tolist() == (rows["train.auxiliary_kw"] == 60).tolist()
    assert (rows["first_soc"][1:] == 0).tolist() == (rows["status"][:-1] == "depleted").tolist()
    assert 2 < (rows["status"] == "depleted").sum() < 15


@pytest.mark.filterwarnings("ignore::battrain.InputWarning")
def test_a_moved_vehicle_runs_flat_where_it_sleeps():
    line = route(town={"charger_kw": 100})
    moved = fleet(line, duty("A", "06:00"), train={"auxiliary_kw": 100}, nights=True)
    study = bt.run_study(moved, samples=40, chunk_size=32)
    for [place] in (study.places, study.duties["A"].places):
        assert (place.from_stop, place.to_stop, place.position_m) == ("Port", "Port", 4000)
        assert (place.cause, place.days) == ("depleted", 40)


def test_a_duty_that_loses_charge_for_want_of_a_plug_says_so():
    duties = A, duty("B", "06:00:01", "07:56:01")
    sites = {"Town": {"plugs": 1}}
    line = route(town={"charger_kw": 100})
    crowded = fleet(line, *duties, train={"auxiliary_kw": 10}, sites=sites, nights=True)
    with pytest.warns(bt.InputWarning, match="'B' lacks 251 kWh a day and waits 22 h for a plug"):
        bt.simulate_day(crowded)


def test_next_without_nights_is_named_as_unused(day):
    with pytest.warns(bt.InputWarning, match="next has no effect; it is set for 'A'"):
        day(route(town={"charger_kw": 100}), A | {"next": "A"}, nights=False)
