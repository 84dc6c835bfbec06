import pytest

import battrain as bt
from feeds import says

PLACES = {"A": (0, 0), "B": (3, 0), "C": (6, 0), "D": (9, 0), "X": (6, 4), "Y": (3, -4)}
MAIN = "A 7:00 0, B 7:05 3, C 7:10 6, D 7:15 9"
BRANCH = "q: A 8:00 0, B 8:05 3, X 8:12 8"


def wired(day, trips, *ends):
    wires = [{"from": a, "to": b, "max_power_kw": 900} for a, b in ends]
    return day(PLACES, *trips, options={"wires": wires})


def spans(scenario):
    return [[(w.name, w.from_m, w.to_m) for w in r.electrified] for r in scenario.routes.values()]


def test_a_wire_lies_on_all_that_runs_under_it(day):
    scenario = wired(day, [MAIN, BRANCH, "q: B 9:00 0, Y 9:09 4"], "CA")
    assert spans(scenario)[0] == [("C to A", 0, 6000)]
    assert sorted(b - a for route in spans(scenario)[1:] for _, a, b in route) == [3000]
    assert says(scenario, "meet the wire 'C to A' at a stop")


def test_a_way_round_between_two_wired_stops_has_none(day):
    scenario = wired(day, [MAIN, "q: B 8:00 0, X 8:07 5, C 8:14 9"], "AD")
    assert spans(scenario) == [[("A to D", 0, 9000)], []]


def test_the_earlier_wire_holds_on_a_common_trunk(day):
    assert spans(wired(day, [MAIN, BRANCH], "AD", "AX")) == [
        [("A to D", 0, 9000)],
        [("A to D", 0, 3000), ("A to X", 3000, 8000)],
    ]


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        (["Ad"], "did you mean 'D'"),
        (["DX"], "each side of the junction"),
        (["BB"], "name two stops"),
        (["AD", "BC"], "under another wire"),
    ],
)
def test_faults(day, ends, message):
    with pytest.raises(bt.InputError, match=message):
        wired(day, [MAIN, BRANCH], *ends)


def test_lines_on_one_track_share_a_route_and_the_wind(day):
    scenario = day(PLACES, MAIN, "q: D 8:00 0, B 8:10 6")
    assert list(scenario.routes) == ["q/r: A to D"]
    other = scenario.duties[0].trips[1]
    assert (other.reverse, other.destination, other.passes) == (True, "B", ("C",))
