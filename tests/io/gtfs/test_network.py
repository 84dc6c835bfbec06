import random

import numpy as np
import pytest

import battrain as bt
from battrain.model.duty import schedules
from feeds import all_trips, lengths_m, says, sketch
from support import railcar

LINE = {"A": (0, 0), "B": (3, 0), "C": (5, 0), "D": (12, 0)}
UP, DOWN = "A 6:00 0, B 6:05 3, D 6:20 12", "D 6:50 0, B 7:05 9, A 7:10 12"


def halts(scenario, duty):
    for trip, times in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
        stops = scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
        yield [stops[index].name for index in times.halts]


def total(scenario, figure):
    return sum(getattr(duty, figure) for duty in bt.simulate_day(scenario).duties.values())


def profile(*stops, **fields):
    stops = [{"name": name, "position_m": at, **dict(more)} for name, at, *more in stops]
    track = {"position_m": [-2000, 14_000], "gradient_permille": [15], "speed_limit_kmh": [80]}
    return bt.Route(**track, stops=stops, **fields)


@pytest.mark.parametrize("seed", range(10))
def test_any_patterns_on_one_track_are_one_route(day, seed):
    rng = random.Random(seed)
    km = dict(zip("ABCDEFGH", np.cumsum([rng.randint(1, 6) for _ in range(8)]), strict=True))
    ways = [sorted(rng.sample(list(km), rng.randint(2, 6))) for _ in range(6)]
    ways = [way[:: rng.choice((1, -1))] for way in [*ways, list("AEH")]]
    trips = [
        f"r {block}: "
        + ", ".join(f"{n} 6:{(d := abs(km[n] - km[way[0]]))} {1000 * d}" for n in way)
        for block, way in enumerate(ways)
    ]
    scenario = day({name: (east, 0) for name, east in km.items()}, *trips)
    assert len(scenario.routes) == 1
    assert [next(halts(scenario, duty)) for duty in scenario.duties] == ways
    assert lengths_m(scenario) == [1000 * abs(km[way[-1]] - km[way[0]]) for way in ways]


def test_directions_of_slightly_different_lengths_keep_their_sum(day):
    trips = "A 6:00 0, D 6:20 12100", "D 7:00 0, A 7:20 12160", "A 8:00 0, D 8:20 12100"
    assert lengths_m(day(LINE, *trips)) == [12_120] * 3


def test_an_express_in_a_straight_line_follows_the_stopping_train(day):
    scenario = day(
        {"A": (0, 0), "B": (12, 5), "C": (24, 0)}, "A 6:00, B _, C 6:30", "C 7:00, A 7:20"
    )
    assert lengths_m(scenario) == pytest.approx([26_000] * 2, abs=1)


@pytest.mark.parametrize(
    ("other", "names"),
    [
        ("X 8:00 0, B 8:10 5, A 8:15 8", "ABX"),  # a branch
        ("D 8:00 0, X 8:10 7.3, A 8:20 14.5", "AXD"),  # another way round
        ("X 8:00 0, B 8:10 5", "BX"),  # a shuttle
        ("q: D 8:00 0, A 8:20 13", "AD"),  # another line, by a longer way
    ],
)
def test_routes_that_part_run_alike(day, other, names):
    scenario = day(LINE | {"X": (6, 4)}, UP, other)
    found = ["".join(stop.name for stop in route.stops) for route in scenario.routes.values()]
    assert found == ["ABD", names]
    assert [trip.reverse for trip in all_trips(scenario)] == [False, True]


def test_two_ways_of_one_length_are_two_routes(day):
    places = {"A": (0, 0), "N": (3, 4), "S": (4, -3), "D": (7, 1)}
    assert len(day(places, "A 6:00, N _, D 6:20", "D 7:00, S _, A 7:20").routes) == 2
    places["S"] = (3, -4)
    assert len(day(places, "A 6:00, N _, D 6:20", "D 7:00, S _, A 7:20").routes) == 2


def test_a_ring_is_one_route_both_ways(day):
    places = {"A": (0, 0), "B": (3, 0), "C": (3, 4)}
    ways = "A 6:00, B _, C _, A 6:20", "A 7:00, C _, B _, A 7:20", "A 8:00, B _, C 8:10"
    scenario = day(places, *ways)
    assert len(scenario.routes) == 1
    assert list(map("".join, halts(scenario, scenario.duties[0]))) == ["ABCA", "ACBA", "ABC"]


def test_platforms_of_a_station_are_one_stop_unless_one_is_asked_for(day):
    rows = sketch(LINE | {"E": LINE["B"]})["stops"].splitlines()
    ends = "stop_name,parent_station", "A,", "Mill up,M", "C,", "D,", "Mill down,M"
    stops = "\n".join([*map("{},{}".format, rows, ends), "M,,,Mill,"])
    trips = UP, DOWN.replace("B", "E")
    (route,) = day(LINE, *trips, stops=stops).routes.values()
    assert [stop.name for stop in route.stops] == ["A", "Mill", "D"]
    routes = day(LINE, *trips, stops=stops, options={"charger_kw": {"Mill up": 1}}).routes
    assert [s.name for r in routes.values() for s in r.stops if s.charger_kw] == ["Mill up"]


@pytest.mark.parametrize(
    ("held", "times"),
    [
        ("A 7:00 0, B 7:05-7:06 3, D 7:20 12", ("07:05", "07:06")),
        ("A 7:00 0, B 7:05-7:15 3 1, D 7:30 12", ("07:05", "07:15")),
        ("A 7:00 0, B 7:05 3 1, B 7:15 3 1, D 7:30 12", ("07:05", "07:15")),
        ("A 7:00 0, B 7:00-7:15 3, D 7:30 12", ("07:02:35", "07:15")),
        ("A 7:00 0, B 7:05-7:30 3, D 7:30 12", ("07:05", "07:25:31")),
    ],
)
def test_a_wait_that_other_trips_lack_is_kept(day, held, times):
    scenario = day(LINE, DOWN, held)
    (call,) = all_trips(scenario)[1].calls
    assert (call.arrive, call.depart) == times
    assert [route.stops[1].dwell_s for route in scenario.routes.values()] == [20]


def test_a_slightly_longer_dwell_does_not_bind_a_rounded_time(day):
    scenario = day(LINE, "A 6:00, B 6:02-6:03, D 6:20", options={"dwell_s": 50})
    both = day(LINE, "A 6:00, B 6:02-6:03, D 6:20", "D 7:00, B _, A 7:20", options={"dwell_s": 50})
    assert all_trips(both)[0].calls == all_trips(scenario)[0].calls == ()


def test_a_wait_on_a_second_visit_is_kept(day):
    places = LINE | {"X": (5, 2)}
    scenario = day(places, *(f"A 6:00, B _, C _, X _, B 6:20-6:{m}, A 6:40" for m in (20, 30)))
    assert [(c.stop, c.arrive) for c in all_trips(scenario)[1].calls] == [
        ("B", None),
        ("B", "06:20"),
    ]


def test_a_long_dwell_does_not_hold_a_train_that_turns_there(day):
    scenario = day(
        LINE, "A 5:00, B 5:05-5:15, D 5:30", "r 1: A 6:00, B 6:05", "r 1: B 6:06, A 6:11"
    )
    assert bt.simulate_day(scenario).duties["1"].lateness_s < 1


@pytest.mark.parametrize("on_profile", [False, True])
@pytest.mark.parametrize("back", ["B 6:45 21, A 6:50 24", "A 6:50 24", "C 6:45 19"])
def test_a_trip_that_turns_back_is_two(day, on_profile, back):
    options = {"profile": profile(("A", 0), ("C", 5000), ("D", 12_000))} if on_profile else {}
    whole = day(LINE, f"r 1: {UP.replace('6:20', '6:20-6:30')}, {back}", options=options)
    if back.startswith("C") and not on_profile:  # nothing but a profile shows this turn
        assert lengths_m(whole) == [19_000]
    else:
        parts = day(LINE, f"r 1: {UP}", f"r 1: D 6:30 12, {back}", options=options)
        assert (whole.routes, whole.duties) == (parts.routes, parts.duties)
        assert [trip.reverse for trip in all_trips(whole)] == [False, True]


@pytest.mark.parametrize(
    ("wire", "trips"),
    [((12_000, 14_000), (UP, DOWN)), ((-2000, 0), (DOWN, "A 7:40 0, D 8:00 12"))],
)
def test_a_wire_that_only_touches_a_terminus_feeds_the_layover(day, wire, trips):
    wires = [{"from_m": wire[0], "to_m": wire[1], "max_power_kw": 100}]
    track = profile(("A", 0), ("D", 12_000), electrified=wires)
    train = railcar().replace(battery=bt.Battery(capacity_kwh=1000, initial_soc=0.5))
    scenario = day(LINE, *trips, options={"profile": track, "train": train})
    assert lengths_m(scenario) == [12_000] * 2
    assert total(scenario, "line_in_kwh") == pytest.approx(50, rel=0.01)


def test_a_profiles_stops_are_used_or_named(day):
    charger = ("charger_kw", 300)
    stops = ("A", 0, charger), ("Bee", 3100, charger), ("Siding", 8000, charger), ("D", 12_000)
    track = profile(*stops, notes=["Surveyed in 1990."])
    scenario = day(LINE | {"X": (0, 5)}, UP, "A 8:00 0, X 8:10 5", options={"profile": track})
    covered, branch = scenario.routes.values()
    assert [(s.position_m, s.charger_kw) for s in covered.stops] == [
        (0, 300),
        (3100, 300),
        (12e3, 0),
    ]
    assert {stop.name: stop.charger_kw for stop in branch.stops} == {"A": 300, "X": 0}
    assert says(scenario, r"No trip halts at the stops \['Siding'\]")
    assert covered.notes == track.notes


def test_a_profile_of_another_length_is_named(day):
    scenario = day(LINE, UP, options={"profile": profile(("A", 0), ("D", 7500))})
    assert says(scenario, "7.5 km on profile 1, which was used, but 12.0 km in the feed")
