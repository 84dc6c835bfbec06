import pytest

import battrain as bt
import support


def line(*wires, names="ABCD"):
    stops = [{"name": name, "position_m": 1000 * i} for i, name in enumerate(names)]
    track = {"position_m": [0, 3000], "gradient_permille": [0], "speed_limit_kmh": [60]}
    return bt.Route(**track, stops=stops, electrified=wires)


@pytest.mark.parametrize(
    "ends",
    [
        {"from_stop": "B", "to_stop": "D"},
        {"from": "D", "to": "B"},
        {"from_m": 3000, "to_stop": "B"},
        {"from_stop": "B", "to_m": 3000},
    ],
)
def test_stops_stand_for_positions(ends):
    expected = line({"from_m": 1000, "to_m": 3000, "max_power_kw": 9})
    assert line(ends | {"max_power_kw": 9}) == expected
    assert line(bt.Electrified(**ends, max_power_kw=9)).reversed() == expected.reversed()


@pytest.mark.parametrize(("ends", "span"), [("AB", (0, 1e3)), ("BA", (1e3, 3e3)), ("AA", (0, 3e3))])
def test_on_a_ring_it_runs_forward(ends, span):
    (wire,) = line({"from": ends[0], "to": ends[1]}, names="ABCA").electrified
    assert (wire.from_m, wire.to_m) == span


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        ({"from": "A", "to": "d"}, r"electrified\[1\].to_stop: .* did you mean 'D'"),
        ({"from": "B", "to": "B"}, r"electrified\[1\]: both its ends"),
        ({"from": 0, "to": "B"}, "for metres use from_m"),
        ({"from": "A", "from_m": 0, "to": "B"}, "from_m already sets this end"),
        ({"from": "A"}, "to_m: is required, or else to_stop"),
        ({"from": "A", "to": "D"}, "overlaps"),
        ({"from": "A", "to_m": -5}, "off the route"),
    ],
)
def test_faults(wire, message):
    with pytest.raises(bt.InputError, match=message):
        line({"from": "C", "to": "D"}, wire)


def test_beside_a_file_it_finds_the_files_stops(tmp_path):
    (path := tmp_path / "a.csv").write_text("km,gradient_permille,km/h,stop\n0,0,60,A\n2.1,,,B\n")
    (wire,) = bt.read_route(path, electrified=[{"from": "B", "to": "A"}]).electrified
    assert (wire.from_m, wire.to_m) == (0, 2100)


@pytest.mark.parametrize("reverse", [False, True])
def test_it_feeds_a_train_that_stands_at_its_end(reverse):
    """The train reaches the wire's end from the side that has none, and leaves that way."""
    stop = "C" if reverse else "B"
    there = {"destination": stop, "reverse": reverse, "depart": "06:00"}
    back = {"origin": stop, "reverse": not reverse, "depart": "07:00"}

    def end_soc(*wires):
        trips = [{"route": "line"} | trip for trip in (there, back)]
        scenario = bt.Scenario(
            routes={"line": line(*wires)},
            trains={"car": support.railcar(battery={"capacity_kwh": 500, "initial_soc": 0.5})},
            duties=[{"name": "1", "train": "car", "trips": trips}],
        )
        return bt.simulate_day(scenario).duties["1"].final_soc

    assert end_soc({"from": "B", "to": "C", "max_power_kw": 200}) > 0.7 > 0.5 > end_soc()
