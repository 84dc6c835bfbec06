import functools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import battrain as bt
import layouts
import support
from battrain.decide.design.capacity import Needs, Sizer, Trial, _closed, _needs
from battrain.decide.design.catalogue import catalogue
from battrain.decide.design.places import Places
from battrain.decide.design.programme import Programme
from battrain.decide.design.proposals import proposed
from battrain.decide.design.words import other_names
from battrain.decide.prices import Prices
from battrain.decide.risk import DaysAtRisk
from battrain.engine.backend import Backend
from battrain.study.workers import make_days

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

STOPS = [
    {"name": "Town", "position_m": 0},
    {"name": "Halt", "position_m": 1500, "dwell_s": 30},
    {"name": "Mill", "position_m": 3500, "dwell_s": 150},
    {"name": "Quay", "position_m": 6000},
]
COSTS = {"battery_years": 10, "charger_each": 20_000, "feed_each": 1e5, "peak_per_kw_year": 0}
QUAY = {"route": "line", "stop": "Quay", "charger_kw": [50, 600]}
LOAD = {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 40}}


def shuttle(*candidates, **changes):
    trips = [{"route": "line", "reverse": bool(i % 2), "depart": f"{6 + i}:00"} for i in range(4)]
    fields = {
        "routes": {"line": support.line(6000, 8, stops=STOPS)},
        "trains": {"railcar": support.railcar()},
        "duties": [{"name": "A", "train": "railcar", "trips": trips}],
        "costs": COSTS,
        "candidates": candidates,
    }
    return bt.Scenario(**fields | changes)


@functools.cache
def drawn():
    return bt.design(shuttle(QUAY, uncertainty=LOAD), reliability=0.9, samples=500)


@pytest.mark.parametrize(("seed", "nights"), [(2, False), (13, False), (202, True)])
def test_it_is_as_cheap_as_the_best_of_all_layouts(seed, nights):
    scenario = layouts.case(seed, nights=nights, cells=1)
    least, _ = layouts.cheapest(scenario, 0.9)
    best = bt.design(scenario)
    assert best.cost.present_value == pytest.approx(least, rel=0.01)
    assert best.confirmed
    assert bt.simulate_day(best.scenario).status == "completed"
    assert any("no margin for a bad day" in each for each in best.warnings)


def test_the_winner_holds_on_other_days_and_has_little_to_spare():
    best = drawn()
    assert [(each.stop, each.power_kw) for each in best.chargers] == [("Quay", 600)]
    assert best.study.seed != best.seed
    assert best.failure_interval[1] <= 0.1
    assert 0.04 < bt.run_study(best.scenario, samples=4000, seed=9).failure_probability < 0.1


@pytest.mark.parametrize(("samples", "is_said"), [(100, True), (3000, False)])
def test_few_days_are_named_as_the_cause_of_a_wide_margin(samples, is_said):
    best = bt.design(shuttle(QUAY, uncertainty=LOAD), reliability=0.9, samples=samples)
    assert any("More days" in note for note in best.notes) == is_said


def test_its_scenario_is_saved_and_priced_like_any_other(tmp_path):
    best = drawn()
    bt.write_scenario(best.scenario, tmp_path / "best.toml")
    saved = bt.read_scenario(tmp_path / "best.toml")
    assert saved == best.scenario
    assert saved.sites["Quay"].new
    assert bt.life_cycle_cost(saved).present_value == best.cost.present_value
    figures = json.loads(json.dumps(best.to_dict()))
    assert figures["capacity_kwh"] == {"railcar": saved.trains["railcar"].battery.capacity_kwh}


def test_runners_up_are_of_another_kind_and_the_curve_is_lowest_at_the_winner():
    best = drawn()
    assert [each.chargers for each in best.alternatives][-1] == ()
    assert all(each.cost.present_value > best.cost.present_value for each in best.alternatives)
    kwh, value = best.by_capacity["capacity_kwh"], best.by_capacity["present_value"]
    assert (np.diff(kwh) > 0).all()
    assert len(kwh) > 2
    assert (kwh[value.argmin()], value.min()) == (
        best.capacity_kwh["railcar"],
        best.cost.present_value,
    )


def test_an_executor_changes_nothing_and_progress_only_rises():
    calls = []
    with ThreadPoolExecutor(2) as pool:
        again = bt.design(
            drawn().base.scenario,
            reliability=0.9,
            samples=500,
            executor=pool,
            progress=lambda *call: calls.append(call),
        )
    assert again.to_dict() == drawn().to_dict()
    assert calls == sorted(calls)
    assert calls[-1] == (100, 100)


@pytest.mark.parametrize("at", [10, 70])
def test_ctrl_c_gives_the_best_so_far(at):
    def progress(done, _):
        if done >= at:
            raise KeyboardInterrupt

    best = bt.design(shuttle(QUAY), progress=progress)
    assert not best.confirmed
    assert "interrupted" in best.warnings[0]
    assert bt.simulate_day(best.scenario).status == "completed"


def test_nothing_is_built_where_it_is_barred():
    free = COSTS | {"wire_per_km": 1, "feed_each": 0, "charger_each": 1e6}
    wire = {"route": "line", "grid_m": 6000, "max_power_kw": 2000}
    tunnel = {"route": "line", "from_m": 3000, "to_m": 4000, "barred": True}
    best = bt.design(shuttle(wire, QUAY | {"stop": "Mill"}, tunnel, costs=free))
    assert [(each.from_m, each.to_m) for each in best.wires] == [(0, 3000), (4000, 6000)]
    assert not any(each.chargers for each in (best, *best.alternatives))
    assert sum(site.new for site in best.scenario.sites.values()) == 2


def test_its_own_candidates_are_the_termini_the_long_stops_and_wire():
    own, note = proposed(shuttle())
    assert [each.stop for each in own] == ["Town", "Mill", "Quay", None]
    assert "Check that these can be built" in note
    wired = support.line(6000, stops=STOPS, electrified=[{"from_m": 0, "to_m": 1000}])
    scenario = shuttle(routes={"line": wired})
    parts = catalogue(scenario, proposed(scenario)[0])
    cells = sorted(parts.cells, key=lambda part: parts.cells[part].from_m)
    assert parts.cells[cells[0]].from_m == 1000
    assert [parts.feeds(frozenset(own)) for own in (cells[:3], cells[1:3], cells[:4:3])] == [
        0,
        1,
        1,
    ]


def test_each_train_type_gets_its_own_battery():
    scenario = shuttle(QUAY, costs=COSTS | {"charger_each": 1e8})
    short = scenario.duties[0].replace(name="B", train="short", trips=scenario.duties[0].trips[:1])
    trains = {"railcar": support.railcar(), "short": support.railcar(mass_t=50)}
    scenario = scenario.replace(trains=trains, duties=[*scenario.duties, short])
    expected = {name: bt.size_battery(scenario, train=name).capacity_kwh for name in trains}
    assert bt.design(scenario).capacity_kwh == pytest.approx(expected, rel=0.011)


def test_a_vehicle_that_is_moved_by_night_charges_where_it_sleeps():
    one_way = {"name": "A", "train": "railcar", "trips": [{"route": "line", "depart": "6:00"}]}
    stops = [{"route": "line", "stop": stop["name"], "charger_kw": 100} for stop in STOPS]
    scenario = shuttle(*stops, duties=[one_way], nights=True, costs=COSTS | {"charger_each": 1e6})
    best = bt.design(scenario)
    assert [each.stop for each in best.chargers] == ["Quay"]
    assert Places(catalogue(scenario, scenario.candidates)).layovers == {"A": [(("line", 3),)]}


def test_the_day_after_a_failure_does_not_seem_to_need_all_the_battery():
    stops = [STOPS[0] | {"charger_kw": 900}, *STOPS[1:]]
    scenario = shuttle(
        routes={"line": support.line(6000, 8, stops=stops)},
        trains={"railcar": support.railcar(battery={"capacity_kwh": 95})},
        uncertainty=LOAD,
        nights=True,
    )
    kwh = _needs(np.inf, make_days(scenario, 1, Backend(), 500), 0, 64).kwh[0]
    assert kwh.min() < 95 < kwh.max()
    assert not np.isclose(kwh, 95, rtol=1e-6).any()


def test_a_bound_on_lateness_buys_the_power_to_keep_time():
    train = support.railcar(battery={"capacity_kwh": 500, "max_discharge_c": 3})
    trip = {"route": "line", "depart": "6:00", "arrive": "6:10"}
    duty = {"name": "A", "train": "railcar", "trips": [trip]}
    scenario = shuttle(QUAY, trains={"railcar": train}, duties=[duty])
    slow, timed = bt.design(scenario), bt.design(scenario, max_lateness_s=5)
    assert any("keeps worse time" in each for each in slow.warnings)
    assert timed.capacity_kwh["railcar"] > 2 * slow.capacity_kwh["railcar"]
    assert timed.study.columns["lateness_s"][0] <= 5


def test_where_nothing_works_it_says_what_is_short_and_where():
    weak = bt.design(shuttle(QUAY | {"charger_kw": 20}, nights=True))
    assert (weak.cost, weak.confirmed, weak.alternatives) == (None, False, ())
    assert "runs flat" in weak.reason
    assert "short by" in weak.reason
    assert "kWh a day" in weak.reason
    steep = bt.design(shuttle(QUAY, routes={"line": support.line(6000, 150, stops=STOPS)}))
    assert steep.cost is None
    assert "stalls at Town" in steep.reason


def test_it_blames_only_what_fails_and_shows_a_losing_fleet_with_its_own_battery():
    losing = bt.design(shuttle(QUAY | {"charger_kw": 20}, nights=True))
    assert "With the stated 500 kWh for railcar, the day fails." in losing.reason
    trip = {"route": "line", "depart": "6:00", "arrive": "6:03"}
    duty = {"name": "A", "train": "railcar", "trips": [trip]}
    late = bt.design(shuttle(QUAY, duties=[duty]), max_lateness_s=5)
    assert late.reason.endswith("the day fails. A train is over 5 s late: look at the timetable.")


def test_a_candidate_s_outages_are_drawn_where_nothing_else_is():
    outages = {"per_year": 5, "mean_hours": 3}
    best = bt.design(shuttle(QUAY | {"outages": outages}), reliability=0.9, samples=500)
    assert [each.stop for each in best.chargers] == ["Quay"]
    assert best.study.samples == 500
    assert best.failure_interval[1] <= 0.1


def ageing(price, **changes):
    train = support.railcar(stabled_kw=5, battery={"chemistry": "lfp", "capacity_kwh": 300})
    ends = [QUAY | {"stop": stop, "charger_kw": 600} for stop in ("Quay", "Town")]
    costs = COSTS | {"battery_years": None, "battery_per_kwh": price}
    return bt.design(shuttle(*ends, trains={"railcar": train}, costs=costs, **changes))


def test_a_layout_is_not_its_own_runner_up_with_another_battery():
    best = ageing(1000)
    chargers = [each.chargers for each in (best, *best.alternatives)]
    assert len(set(chargers)) == len(chargers) > 2


def test_a_much_larger_battery_is_found_beyond_a_rise_in_the_cost():
    best = ageing(300, nights=True)
    least = bt.size_battery(best.scenario)
    assert best.capacity_kwh["railcar"] > 2 * least.capacity_kwh
    assert best.cost.present_value < 0.995 * bt.life_cycle_cost(least.scenario).present_value


def test_no_train_type_keeps_spare_capacity_because_another_needs_more():
    def run(kwh):
        wanted = np.array([30 if kwh[0] < 15 else 8, 22.0])  # the first crawls when it is small
        return Trial(kwh, None, None, 0, wanted)

    scenario = shuttle()
    other = scenario.duties[0].replace(name="B", train="other")
    trains = dict.fromkeys(["railcar", "other"], support.railcar())
    scenario = scenario.replace(trains=trains, duties=[*scenario.duties, other])
    assert _closed(run, scenario, np.array([40.0, 60]), False).kwh == pytest.approx([15, 22], 0.01)


def test_each_train_type_s_worst_days_are_kept_while_another_is_the_weaker():
    days = make_days(shuttle(), 1, Backend(), 500)
    kwh = np.array([np.linspace(100, 200, 100), np.linspace(20, 10, 100)])
    trial = Trial(np.array([150, 150]), days, Needs(np.arange(100), kwh, kwh[0] < 0), 5, None)
    sizer = Sizer(DaysAtRisk(0.1, None, None, print), 1, 100, 100, Backend(), 500)
    assert sizer._worst_runs(trial).tolist() == [*range(16), *range(84, 100)]


def test_a_layout_is_not_given_up_because_its_first_size_was_far_too_small():
    def run(kwh):
        return Trial(kwh, None, None, 0, np.array([50.0]) if kwh[0] > 20 else None)

    assert _closed(run, shuttle(), np.array([0.2]), False).kwh == pytest.approx([50], 0.01)


def test_the_days_that_a_smaller_battery_makes_late_are_counted():
    train = support.railcar(battery={"capacity_kwh": 400, "max_discharge_c": 3})
    trip = {"route": "line", "depart": "6:00", "arrive": "6:10"}
    delay = {"conditions.late_departure_s": {"distribution": "uniform", "low": 0, "high": 20}}
    scenario = shuttle(
        QUAY,
        trains={"railcar": train},
        duties=[{"name": "A", "train": "railcar", "trips": [trip]}],
        uncertainty=delay | {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 1}},
    )
    sizer = Sizer(DaysAtRisk(0.1, 30, None, lambda *_: None), 1, 1000, 1000, Backend(), 500)
    expected = bt.size_battery(scenario, reliability=0.9, samples=1000, max_lateness_s=30)
    found = sizer.audited(scenario, np.array([1.1 * expected.capacity_kwh]))
    assert found.kwh[0] == pytest.approx(expected.capacity_kwh, rel=0.011)


def test_days_that_stall_at_once_use_up_some_of_the_failures():
    def found(low):
        grip = {"conditions.adhesion": {"distribution": "uniform", "low": low, "high": 0.05}}
        return bt.design(shuttle(QUAY, uncertainty=LOAD | grip), reliability=0.9, samples=500)

    assert found(0.007).confirmed
    nearly = found(0.0056)
    assert nearly.cost is None
    assert "too near the target" in nearly.reason
    assert "Add candidates" not in nearly.reason


@pytest.mark.parametrize("kwh", [5, 50_000])
def test_a_stated_capacity_that_is_far_off_changes_little(kwh):
    trains = {"railcar": support.railcar(battery={"capacity_kwh": kwh})}
    wire = {"route": "line", "max_power_kw": 2000}
    best = bt.design(shuttle(wire, trains=trains, costs=COSTS | {"wire_per_km": 1000}))
    assert best.capacity_kwh["railcar"] < 0.01
    assert "needs no battery" in best.notes[0]
    assert 300 < proposed(shuttle(trains=trains))[0][0].charger_kw[1] < 3000


def test_an_option_that_does_not_fit_the_design_is_left_out_of_its_file(tmp_path):
    line = support.line(6000, 8, stops=STOPS, electrified=[{"from_m": 0, "to_m": 500}])
    options = {
        "longer": {"routes.line.electrified[0].to_m": 2000},
        "frost": {"conditions.temperature_c": -15},
    }
    costs = COSTS | {"wire_per_km": 1000}
    best = bt.design(
        shuttle({"route": "line"}, routes={"line": line}, options=options, costs=costs)
    )
    bt.write_scenario(best.scenario, tmp_path / "best.toml")
    assert list(bt.read_scenario(tmp_path / "best.toml").options) == ["frost"]
    assert "'longer' does not fit" in best.notes[-1]


def test_a_stop_is_barred_by_all_its_names_and_between_two_barred_stretches():
    up = [s | {"name": f"{s['name']} up", "position_m": 6000 - s["position_m"]} for s in STOPS]
    line, back = support.line(6000, 8, stops=STOPS), support.line(6000, -8, stops=up[::-1])
    scenario = shuttle(
        *({"route": "back", "stop": stop["name"], "charger_kw": 100} for stop in up),
        {"route": "line", "stop": "Quay", "barred": True},
        {"route": "line", "from_m": 3000, "to_m": 3500, "barred": True},
        {"route": "line", "from_m": 3500, "to_m": 4000, "barred": True},
        routes={"line": line, "back": back},
    )
    parts = catalogue(scenario, scenario.candidates)
    assert list(parts.stops) == ["Town up", "Halt up"]
    assert "are one place (and 1 more like it)" in next(other_names(parts))


def test_a_charger_that_is_planned_or_held_back_by_its_site_can_be_replaced():
    line = support.line(6000, 8, stops=[*STOPS[:3], STOPS[3] | {"charger_kw": 600}])
    sites, costs = {"Quay": {"power_kw": 20, "new": True}}, COSTS | {"charger_per_kw": 1}
    scenario = shuttle(QUAY, routes={"line": line}, sites=sites, costs=costs)
    best = bt.design(scenario)
    assert [each.power_kw for each in best.chargers] == [600]
    assert "600 kW are the site's new limit" in best.notes[0]
    places, prices = Places(catalogue(scenario, scenario.candidates)), Prices(scenario.costs)
    works = Programme(places, prices, np.ones(1), ["Quay"]).works(frozenset({1}))
    assert works == pytest.approx(580 * prices.charger_kw)


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        (
            [{"route": "line", "to_m": 3000, "max_power_kw": 50}, {"route": "line"}],
            r"candidates\[1\]: overlaps an earlier wire with other powers",
        ),
        ([QUAY | {"stop": "Town"}], "a wire is named 'Town' too"),
    ],
)
def test_a_candidate_that_is_not_tried_as_it_is_meant_is_warned_of(candidates, message):
    wires = [{"name": "Town", "from_m": 0, "to_m": 500}]
    scenario = shuttle(
        *candidates, routes={"line": support.line(6000, stops=STOPS, electrified=wires)}
    )
    with pytest.warns(bt.InputWarning, match=message):
        catalogue(scenario, scenario.candidates)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"reliability": 99}, "reliability: must lie between 0 and 1"),
        (
            {"trains": {"railcar": support.railcar(battery=None)}},
            {},
            "no duty's train has a battery",
        ),
        (
            {"uncertainty": LOAD, "nights": True},
            {"reliability": 0.9, "samples": 300},
            "300 days in runs of 32 cannot show a reliability of 0.9; use at least 1152",
        ),
    ],
)
def test_bad_input_is_refused(changes, arguments, message):
    with pytest.raises(bt.InputError, match=message):
        bt.design(shuttle(QUAY, **changes), **arguments)
