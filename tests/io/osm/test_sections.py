"""Limits, wires, tunnels and curves, and the notes on what is assumed."""

import json

import numpy as np
import pytest

import battrain as bt
from maps import Map, arc, at, note, straight, valley
from support import data, railcar


@pytest.mark.parametrize(
    ("tag", "kmh"),
    [("50 mph", 80.47), ("120;90", 90), ("70 km/h", 70), ("60;40 mph", 64.37), ("signals", 33)],
)
def test_speed_limits(tmp_path, tag, kmh):
    route = straight({"maxspeed": tag}).read(tmp_path, speed_limit_kmh=33)
    assert route.speed_limit_kmh.tolist() == [kmh]
    assert route.reverse_speed_limit_kmh is None


def test_each_direction_has_its_limits_however_the_way_is_drawn(tmp_path):
    drawn = valley()
    out, back = drawn.read(tmp_path), drawn.read(tmp_path, origin="Quay", destination="Town")
    assert (at(out, "speed_limit_kmh", 3000), at(back, "speed_limit_kmh", 3000)) == (80, 48.28)
    assert out.reversed().replace(name=back.name) == back


def test_gaps_in_the_limits_are_filled_openly(tmp_path):
    drawn = straight(
        {"maxspeed": 140}, {}, {"maxspeed": 60, "usage": "branch"}, {"usage": "tourism"}
    )
    drawn.track(8000, 8100, maxspeed=90).track(8100, 8400).track(8400, 9000, maxspeed=70)
    route = drawn.station("End", 9000).read(tmp_path, destination="End")
    assert [at(route, "speed_limit_kmh", m) for m in (3000, 7000, 8200)] == [120, 80, 70]
    assert "4.3 km (km 2.0–4.0, 6.0–8.0, 8.1–8.4). 70 to 120 km/h" in note(route, "no speed limit")
    route = straight({"maxspeed__forward": 50}).read(tmp_path, speed_limit_kmh=30)
    assert route.reverse_speed_limit_kmh.tolist() == [30]
    assert "for the way back for 2.0 km" in note(route, "no speed limit")


def test_tags_that_may_matter_are_named(tmp_path):
    tags = {"maxspeed": "none", "maxspeed__conditional": "40 @ wet", "maxspeed__source": "sign"}
    named = note(straight({}, tags).read(tmp_path), "not used")
    assert "maxspeed=none on 2.0 km (km 2.0–4.0), maxspeed:conditional on 2.0 km" in named
    assert "source" not in named


def test_wires_and_their_systems(tmp_path):
    ac = {"electrified": "contact_line", "voltage": 25000, "frequency": 50}
    dc = {"electrified": "rail", "voltage": 750, "frequency": 0}
    route = straight(ac, dc, {"electrified": "no"}, {}, ac).read(tmp_path)
    assert [(wire.from_m, wire.to_m) for wire in route.electrified] == [(0, 4000), (8000, 10_000)]
    assert "2.0 km (km 6.0–8.0)" in note(route, "no wire is assumed")
    systems = note(route, "each of these systems")
    assert "25 kV 50 Hz for 4.0 km" in systems
    assert "0.75 kV DC conductor rail for 2.0 km" in systems


def test_tunnels_resist_and_a_passage_under_a_building_does_not(tmp_path):
    route = straight({"tunnel": "building_passage"}, {"tunnel": "yes"}).read(tmp_path)
    assert route.extra_resistance_permille.tolist() == [0, 2]
    assert "2.0 km (km 2.0–4.0)" in note(route, "in tunnels")


@pytest.mark.parametrize(("radius", "step"), [(300, 20), (800, 20), (800, 150)])
def test_a_curve_is_found_in_a_wavering_line(tmp_path, radius, step):
    points = [(x, 0) for x in range(0, 2000, step)] + arc(2000, 0, radius, 90, step)
    points += [(2000 + radius, radius + y) for y in range(step, 2000, step)]
    points = [tuple(p) for p in points + np.random.default_rng(1).normal(0, 0.7, (len(points), 2))]
    drawn = Map().track(*points).station("Town", points[0]).station("Quay", points[-1])
    route = drawn.read(tmp_path)
    bent = route.curve_radius_m > 0
    np.testing.assert_allclose(route.curve_radius_m[bent], radius, rtol=0.15)
    turn = np.sum(np.diff(route.position_m)[bent] / route.curve_radius_m[bent])
    assert turn == pytest.approx(np.pi / 2, rel=0.03)
    assert np.abs(np.diff(np.unwrap(route.bearing_deg, period=360))).max() < 50


def test_the_credit_and_the_level_line_reach_a_result(tmp_path):
    page = bt.simulate(railcar(), valley().read(tmp_path))._repr_html_()
    assert "© OpenStreetMap contributors" in page
    assert "All 6.0 km are assumed to be level" in page


def test_gradients_come_from_the_elevation_and_keep_to_the_ruling_one(tmp_path):
    line = [[10 + i / 1000, 0, 100 + 2.2264 * i] for i in range(20)]
    (track := tmp_path / "heights.geojson").write_text(
        json.dumps({"type": "LineString", "coordinates": line})
    )
    route = straight().read(tmp_path, elevation=track)
    assert route.elevation_m[[0, -1]] == pytest.approx([100, 140], abs=1)
    gentle = straight().read(tmp_path, elevation=track, ruling_permille=10)
    assert np.abs(gentle.gradient_permille).max() <= 10


@pytest.mark.parametrize("index", [0, 1, 3])
def test_real_lines(index):
    pytest.importorskip("osmium")
    known = json.loads(data("geo/expected.json").read_text(encoding="utf-8"))["paths"][index]
    route = bt.read_osm(
        data("geo") / known["file"],
        origin=known.get("from") or known["from_lon_lat"],
        destination=known.get("to") or known["to_lon_lat"],
    )
    tunnels = route.extra_resistance_permille
    found = [
        route.length_m,
        sum(wire.to_m - wire.from_m for wire in route.electrified),
        0 if tunnels is None else np.diff(route.position_m)[tunnels > 0].sum(),
    ]
    expected = [1000 * known[f"{key}_km"] for key in ("length", "electrified", "tunnel")]
    assert found == pytest.approx(expected, abs=30)
    named = {stop.name: stop.position_m for stop in route.stops if stop.name}
    assert named == pytest.approx(known.get("stations_m", {}), abs=300)
    for start, end, kmh in known["speed_limits"]:
        if kmh and end - start > 1000:
            assert at(route, "speed_limit_kmh", (start + end) / 2) == kmh
