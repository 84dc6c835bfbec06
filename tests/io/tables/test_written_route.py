"""Limits by direction, a route's fields in rows of their own, and the table of a mapped line."""

import csv
import io

import pytest

import battrain as bt
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.toml import scenario_text
from battrain.io.tables.route.writer import route_csv
from maps import Map, valley
from support import line, railcar

BOTH_WAYS = "km,‰,km/h,Reverse speed limit (mph)\n0,0,80,\n2,0,80,25\n4,,,\n"


def read(tmp_path, text, **options):
    (tmp_path / "line.csv").write_text(text, encoding="utf-8", newline="")
    return bt.read_route(tmp_path / "line.csv", **options)


def test_a_trip_in_reverse_has_its_own_limits(tmp_path):
    route = read(tmp_path, BOTH_WAYS)
    assert route.reversed().speed_limit_kmh.tolist() == [40.2336, 80]
    assert route.reversed().reversed() == route
    trips = [{"route": "a", "depart": "06:00"}, {"route": "a", "reverse": True}]
    duty = {"name": "A", "train": "t", "trips": trips}
    scenario = bt.Scenario(routes={"a": route}, trains={"t": railcar()}, duties=[duty])
    trace = bt.simulate_day(scenario).duties["A"].trace
    far = trace["position_m"] > 2000
    fastest = [trace["speed_kmh"][far & (trace["trip"] == trip)].max() for trip in (0, 1)]
    assert fastest == pytest.approx([80, 40.2336])
    (tmp_path / "saved.toml").write_text(scenario_text(scenario), encoding="utf-8")
    assert bt.read_scenario(tmp_path / "saved.toml").routes["a"] == route
    plain = scenario_to_dict(scenario.replace(routes={"a": line()}))
    assert "reverse_speed_limit_kmh" not in plain["routes"]["a"]


def test_one_limit_in_place_of_all_holds_both_ways(tmp_path):
    with pytest.warns(bt.InputWarning, match="replaces all"):
        assert read(tmp_path, BOTH_WAYS, speed_limit_kmh=60).reverse_speed_limit_kmh is None
    with pytest.raises(bt.InputError, match=r"row 3.*must be 0 or at least 0.5"):
        read(tmp_path, BOTH_WAYS.replace("25", "0.1"))


@pytest.mark.parametrize(("separator", "order"), [(",", 1), (";", -1)])
def test_a_mapped_line_reads_back_with_its_names_and_notes(tmp_path, separator, order):
    names = ["=1+1", "Halt", "007", "N", 'a, "b"; -c', "# 1", "'s-Gravenhage", "3-4", "Pass", "-"]
    drawn = Map().track(*range(0, 10_000, 1000), maxspeed="45 mph")
    for index, name in enumerate(names):
        drawn.station(name, 1000 * index, railway="halt")
    short = valley().read(tmp_path, origin=(10.004, 0)).replace(start_elevation_m=-3.5)
    for route in (drawn.read(tmp_path, origin="=1+1", destination="-"), short):
        rows = list(csv.reader(io.StringIO(route_csv(route))))
        assert not any(row[1].startswith(("=", "-", "0")) for row in rows)
        csv.writer(saved := io.StringIO(), delimiter=separator).writerows(
            row[::order] for row in rows
        )
        again = read(tmp_path, saved.getvalue())
        assert (again, again.notes) == (route, route.notes)


def test_a_scenario_keeps_the_credit_beside_notes_of_its_own(tmp_path):
    route = valley().read(tmp_path)
    read(tmp_path, route_csv(route))
    text = """format = 1
        trains.t = { mass_t = 88, rotating_mass_factor = 1, max_force_kn = 130, braking_mps2 = 1 }
        duties = [{ name = "A", train = "t", trips = [{ route = "a", depart = "06:00" }] }]
        routes.a.file = "line.csv"
    """
    for more, notes in (("", route.notes), ('routes.a.notes = ["Mine"]', ("Mine", route.notes[0]))):
        (tmp_path / "fleet.toml").write_text(text + more)
        again = bt.read_scenario(tmp_path / "fleet.toml").routes["a"]
        assert (again, again.notes) == (route, notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("# route.gauge = 1", "did you mean 'gauge_m'"),
        ("# route.gauge_m = 1435", "route.gauge_m: must be less than or equal to 5"),
        ("# route.gauge_m = wide", "must be a number"),
    ],
)
def test_a_row_that_states_a_field_is_checked(tmp_path, row, message):
    with pytest.raises(bt.InputError, match=f"row 1.*{message}"):
        read(tmp_path, f"{row}\n{BOTH_WAYS}")
