import pytest

from feeds import lengths_m, says

LINE = {"A": (0, 0), "B": (3, 0), "C": (5, 0), "D": (12, 0)}
CORNER = {"A": (0, 0), "B": (3, 0), "C": (3, 3)}
HORSESHOE = [(0, 0), (0, 4), (3, 4), (3, 0)]
SQUARE = [*HORSESHOE, (0, 0)]


def stops_m(scenario):
    (route,) = scenario.routes.values()
    return pytest.approx([stop.position_m for stop in route.stops], abs=2)


@pytest.mark.parametrize("metres", [1, 1000, 0.3048, 1609.344])
@pytest.mark.parametrize("beyond", [[], [(3, -20)]])
def test_the_shape_shows_the_unit_of_a_winding_trip(day, metres, beyond):
    scenario = day(LINE, f"A 6:00 0, B 6:20 {11_000 / metres}", shape=HORSESHOE + beyond)
    assert stops_m(scenario) == [0, 11_000]
    assert not says(scenario, "distance unit")


def test_other_trips_show_the_unit_of_a_winding_trip(day):
    winding = "A 6:00 0, B 6:20 11000"
    assert says(day(LINE, winding), "may be the metres")
    scenario = day(LINE, winding, "q: B 7:00 0, C 7:05 2000, D 7:15 9000")
    assert lengths_m(scenario) == [11_000, 9000]
    assert says(scenario, "check the distance unit: .'B'")


def test_a_merged_feed_may_mix_units(day):
    scenario = day(LINE, "A 6:00 0, D 6:20 12500", "q: D 7:00 0, B 7:15 9.3")
    assert lengths_m(scenario) == [12_500, 9300]
    assert says(scenario, "mix metres and kilometres")


def test_a_given_unit_that_the_coordinates_contradict_is_doubted(day):
    scenario = day(LINE, "A 6:00 0, D 6:20 12000", options={"distance_unit": "ft"})
    assert stops_m(scenario) == [0, 3658]
    assert says(scenario, "check the distance unit")


@pytest.mark.parametrize("metres", [1, 1000, 0.3048])
@pytest.mark.parametrize("stop", LINE)
@pytest.mark.parametrize("north_km", [15, 4000])
def test_declared_distances_outrank_a_misplaced_stop(day, metres, stop, north_km):
    calls = [f"{name} 6:{10 + 3 * km} {1000 * km / metres}" for name, (km, _) in LINE.items()]
    scenario = day(LINE | {stop: (4, north_km)}, ", ".join(calls))
    assert stops_m(scenario) == [0, 3000, 5000, 12_000]
    assert says(scenario, f"coordinates of a stop contradict.*'{stop}'")


def test_a_misplaced_stop_without_declared_distances(day):
    places, trip = LINE | {"B": (3, 60)}, "A 6:00, B 6:04, C 6:08, D 6:20"
    assert stops_m(day(places, trip, shape=[(0, 0), (12, 0)])) == [0, 3000, 5000, 12_000]
    assert says(day(places, trip), "check its coordinates: .'B'")


@pytest.mark.parametrize(
    ("declared", "doubted"),
    [
        ("0 3000 3000 12000", "C"),
        ("0 5000 5000 12000", "B"),
        ("0 3000 5000 5000", "D"),
        ("0 0 5000 12000", "B"),
        ("0 3000 0 12000", "C"),
        ("0 30000 5000 12000", "B"),
        ("0 3000 5000 _", "D"),
        ("_ 3000 5000 12000", "A"),
        ("12000 9000 7000 0", None),
        ("0 0 0 0", None),
    ],
)
def test_faulty_declared_distances_lose_no_stop(day, declared, doubted):
    scenario = day(LINE, "A 6:00 {}, B 6:04 {}, C 6:08 {}, D 6:20 {}".format(*declared.split()))
    assert stops_m(scenario) == [0, 3000, 5000, 12_000]
    assert says(scenario, f"does not rise.*'{doubted or ''}") == bool(doubted)


def test_distances_in_no_unit_are_named(day):
    scenario = day(LINE, "A 6:00 0, D 6:20 1200000")
    assert stops_m(scenario) == [0, 12_000]
    assert says(scenario, "in no unit")


def test_two_stops_at_one_place_are_named(day):
    scenario = day(LINE | {"X": (3, 0)}, "A 6:00 0, B 6:04 3, X 6:08 3, D 6:20 12")
    assert says(scenario, "merged.*'X'")
    assert scenario.routes["r: A to D"].stops[1].dwell_s == 240


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("shape", "trip", "expected"),
    [
        (HORSESHOE, "A 6:00, C 6:10, B 6:20", [11_000]),
        (HORSESHOE, "A 6:00, B 6:20, A 6:40", [11_000, 11_000]),
        (SQUARE, "A 6:00, C 6:10, B 6:20, A 6:30", [14_000]),
        (SQUARE, "C 6:00, B 6:10, A 6:20, C 6:30", [14_000]),
        ([(0, 0), (0, 4), (3, 4), (3, 2)], "A 6:00, C 6:10, B 6:20", [11_000]),
    ],
)
def test_shapes_backwards_round_and_short(day, step, shape, trip, expected):
    assert lengths_m(day(CORNER, trip, shape=shape[::step])) == pytest.approx(expected, abs=2)
