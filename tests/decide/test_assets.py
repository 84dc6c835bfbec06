import pytest

import battrain as bt
from battrain.decide.assets import assets
from battrain.decide.full_wire import wiring
from support import line, railcar


def route(stops, *wires, chargers=()):
    """Stops by name and km, and wires as (name, from km, to km)."""
    return line(
        1000 * max(stops.values()),
        stops=[
            {"name": name, "position_m": 1000 * km, "charger_kw": dict(chargers).get(name, 0)}
            for name, km in stops.items()
        ],
        electrified=[{"name": n, "from_m": 1000 * a, "to_m": 1000 * b} for n, a, b in wires],
    )


def network(*routes, sites=(), **trip):
    """One duty on each route. A wire is new unless its name begins with "old"."""
    wires = {w.name for r in routes for w in r.electrified if not w.name.startswith("old")}
    return bt.Scenario(
        routes={str(i): each for i, each in enumerate(routes)},
        trains={"unit": railcar(), "idle": railcar()},
        duties=[
            {"name": str(i), "train": "unit", "trips": [{"route": str(i), **trip}]}
            for i in range(len(routes))
        ],
        sites={name: {"new": True} for name in wires} | dict(sites),
    )


MAIN = {"A": 0, "B": 10, "C": 20}


@pytest.mark.parametrize(
    ("wires", "km", "feeds"),
    [
        ([("old", 0, 5)], 0, 0),
        ([("x", 2, 5)], 3, 1),
        ([("old", 0, 2), ("x", 2, 5)], 3, 0),
        ([("old", 0, 2), ("x", 2.5, 5)], 2.5, 1),
        ([("x", 1, 2), ("y", 2, 5)], 4, 1),
        ([("x", 1, 2), ("y", 2, 5), ("old", 5, 6), ("z", 8, 9)], 5, 1),
        ([("x", 1, 2), ("x", 4, 6)], 3, 2),
    ],
)
@pytest.mark.parametrize("with_reverse", [False, True])
def test_a_chain_of_new_wires_has_one_feed_unless_it_touches_an_old_one(
    wires, km, feeds, with_reverse
):
    out = route(MAIN, *wires)
    built = assets(network(out, *[out.reversed()] * with_reverse))
    assert (sum(built.wire_km.values()), built.feeds, built.warnings) == (km, feeds, ())


def test_wires_touch_over_a_junction_and_through_another_route():
    main = route(MAIN, ("old", 8, 12), ("x", 15, 17))
    assert assets(network(main, route({"B": 0, "D": 9}, ("y", 0, 3)))).feeds == 1
    assert assets(network(main, route({"B": 0, "D": 9}, ("y", 1, 3)))).feeds == 2
    assert assets(network(main, route(MAIN, ("x", 15, 17), ("old 2", 17, 18)))).feeds == 0


def test_one_name_over_two_branches_is_warned_of_but_not_a_part_of_a_wire():
    main = route(MAIN, ("x", 0, 20))
    part = assets(network(route({"B": 0, "C": 10}, ("x", 0, 10)), main))
    assert (part.wire_km, part.feeds, part.warnings) == ({"x": 20}, 1, ())
    [warning] = assets(network(main, route({"B": 0, "D": 9}, ("x", 0, 9)))).warnings
    assert "a name of its own" in warning


@pytest.mark.parametrize(
    ("site", "kw"),
    [
        ({}, 400),
        ({"plugs": 3}, 1200),
        ({"power_kw": 700}, 700),
        ({"power_kw": 700, "plugs": 3}, 700),
        ({"power_kw": 700, "plugs": 1}, 400),
    ],
)
def test_a_new_charger_counts_once_with_all_that_it_can_give(site, kw):
    out = route(MAIN, chargers={"A": 900, "C": 400})
    built = assets(network(out, out.reversed(), sites={"C": {"new": True, **site}, "A": {}}))
    assert built.charger_kw == {"C": kw}
    assert built.batteries == {"unit": (2, 500)}


def test_full_wire_covers_the_track_in_use_once():
    main, express = route(MAIN, ("old", 0, 4), ("x", 6, 7)), route({"C": 0, "A": 20})
    branch, apart = route({"A": 0, "B": 10, "D": 17}), route({"E": 0, "F": 3})
    assert wiring(network(main)) == (16, 0)
    assert wiring(network(express, main, branch)) == pytest.approx((23, 0))
    assert wiring(network(main, apart)) == (19, 1)
    assert wiring(network(main, origin="B")) == (10, 1)


@pytest.mark.parametrize(
    ("out", "back", "wired", "expected"),
    [
        (MAIN, {"C": 0, "B up": 10, "A": 20}, False, (20, 1)),
        ({"A": 0, "B": 7, "C": 20}, {"c": 0, "b": 13, "a": 20}, False, (20, 1)),
        (MAIN, {"c": 0, "b": 10, "a": 20}, True, (16, 0)),
        (MAIN, {"c": 0, "b": 10, "a": 20}, False, (40, 2)),  # it may be another line
        (MAIN, {"C": 0, "D": 10, "E": 20}, False, (40, 1)),
        (MAIN, {"C": 0, "D": 11, "A": 20}, False, (40, 1)),  # back by other streets
        ({"A": 0, "B": 7, "C": 20}, {"a": 0, "b": 7, "c": 20}, False, (40, 2)),
    ],
)
def test_a_way_back_is_the_same_track_whatever_it_calls_its_stops(out, back, wired, expected):
    scenario = network(
        route(out, *[("old", 0, 4)] * wired), route(back, *[("old", 16, 20)] * wired)
    )
    assert wiring(scenario) == pytest.approx(expected)


def test_a_way_back_goes_down_where_the_line_goes_up():
    out, back = route({"A": 0, "B": 7, "C": 20}), route({"c": 0, "b": 13, "a": 20})
    for permille, km in ((-2, 20), (2, 40)):
        both = out.replace(gradient_permille=[2]), back.replace(gradient_permille=[permille])
        assert wiring(network(*both)).km == km
