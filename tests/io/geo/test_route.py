import json
import re

import numpy as np
import pytest

import battrain as bt
from landscapes import gpx, write_tile
from support import data


def at(east_m, north_m=0, *height_m):
    return [10 + east_m / 111_319.49, north_m / 110_574.28, *height_m]


# 2 km east at 10 ‰, then 1 km north at -5 ‰.
POINTS = [at(0, 0, 100), at(1000, 0, 110), at(2000, 0, 120), at(2000, 1000, 115)]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", **options):
        (tmp_path / "survey").write_bytes(text.encode(codec))
        return bt.read_route(tmp_path / "survey", **{"speed_limit_kmh": 80} | options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        gpx(POINTS),
        gpx([POINTS[0], at(500), at(700, 0, "NaN"), *POINTS[1:]]),
        gpx(POINTS[:2], [], POINTS[1:], timed=True),
        "\n<!-- a <b> -->" + gpx(POINTS).partition("\n")[2],
        re.sub("</?trkseg>", "", gpx(POINTS)).replace("trkpt", "rtept").replace("trk>", "rte>"),
        json.dumps({"coordinates": POINTS, "type": "LineString"}),
        collection(*(feature("LineString", p) for p in (POINTS[1:3], POINTS[:1:-1], POINTS[:2]))),
        json.dumps(feature("MultiLineString", [POINTS[:2], POINTS[1:]])),
    ],
    ids=["gpx", "heightless", "segments", "comment", "route", "geometry", "unordered", "multi"],
)  # fmt: skip
def test_a_track_gives_gradients_and_bearings(read, text):
    route = read(text)
    heights = np.interp([0, 1000, 2000, 3000], route.position_m, route.elevation_m)
    assert heights == pytest.approx([100, 110, 120, 115], abs=0.3)
    assert route.length_m == 3000
    assert route.bearing_deg[[0, -1]].tolist() == [90, 0]
    assert set(route.speed_limit_kmh) == {80}
    assert any("within 5%" in note for note in route.notes)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "iso-8859-2"])
def test_a_track_in_any_encoding(read, codec):
    assert read(gpx(POINTS, name="Plzeň").replace("UTF-8", codec), codec).name == "Plzeň"


def test_named_points_beside_the_track_are_stops_and_the_rest_is_named(read):
    places = {"Town": at(10, 20), "Mill": at(1200, -40), "Peak": at(500, 900)}
    points = [feature("Point", place, Name=name) for name, place in places.items()]
    text = collection(feature("LineString", POINTS, maxspeed=60), *points, copyright="© Us")
    with pytest.warns(bt.InputWarning):
        route = read(text, dwell_s=30, stops=[{"name": "Town", "charger_kw": 500}])
    found = [(s.name, s.position_m, s.dwell_s, s.charger_kw) for s in route.stops]
    assert found == [("Town", 0, 0, 500), ("Mill", 1200, 30, 0), ("", 3000, 0, 0)]
    assert all(word in " ".join(route.notes) for word in ("'Peak'", "'maxspeed'", "© Us"))


def test_a_recording_gains_no_length_from_a_halt_or_a_wild_point(read):
    scatter = np.random.default_rng(0).normal(0, 4, (200, 2))
    points = [at(m, 300 * (m == 400), 50) for m in range(0, 1000, 20)]
    points += [at(1000 + east, north, 50) for east, north in scatter] + [at(2000, 0, 50)]
    assert read(gpx(points, timed=True)).length_m == pytest.approx(2000, abs=10)


def test_a_track_without_heights_takes_the_elevation_also_in_a_scenario(read, tmp_path):
    text = gpx([[*point[:2], 0] for point in POINTS[:3]])
    with pytest.warns(bt.InputWarning, match="has no heights. All 2.0 km are assumed to be level"):
        assert not read(text).gradient_permille.any()
    tile = write_tile(tmp_path, lambda east, north: 2400 * east)
    route = read(text, elevation=tile)
    assert route.elevation_m[[0, -1]] == pytest.approx([0, 43.1], abs=1)
    (tmp_path / "day.toml").write_text(
        "format = 1\n"
        'duties = [{name = "A", train = "t", trips = [{route = "r", depart = "6:00"}]}]\n'
        '[routes.r]\nfile = "survey"\nspeed_limit_kmh = 80\nelevation = "N00E010.hgt"\n'
        "[trains.t]\nmass_t = 50\nmax_force_kn = 60\nbraking_mps2 = 1\nrotating_mass_factor = 1\n"
    )
    assert bt.read_scenario(tmp_path / "day.toml").routes["r"] == route


def test_one_of_several_lines_is_picked_by_its_name(read):
    far = [at(0, 5000, 1), at(700, 5000, 2)]
    text = collection(
        feature("LineString", POINTS, name="Main"), feature("LineString", far, name="Spur")
    )
    with pytest.raises(bt.InputError, match=r"do not join .* with id; choose from 'Main', 'Spur'"):
        read(text)
    assert read(text, id="Spur").length_m == 700


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (gpx(POINTS), {"speed_limit_kmh": None}, "a track has no speed limits"),
        (gpx(POINTS), {"sheet": "a"}, "does not apply to a GPX"),
        (gpx(POINTS), {"ruling_permille": 0}, "ruling_permille: must be at least 1"),
        ("km,‰,km/h\n0,1,80\n1,,\n", {"elevation": "a.tif"}, "does not apply to a route table"),
        (gpx(POINTS)[:-9], {}, "is not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gpx/>', {}, "defines XML entities"),
        (gpx([]), {}, "holds no line"),
        (gpx([at(0), at(0)]), {}, "at one place"),
        (gpx([at(0), [10, "1,5"]]), {}, "trk 1, point 2: the latitude must be a number"),
        (gpx([at(0), at(9, 0, -32768)]), {}, "point 2: -32768 is no height"),
        (collection(feature("LineString", [[476000, 5472000]])), {}, r"coordinates\[0\].*WGS84"),
        (collection(crs={"properties": {"name": "EPSG:25832"}}), {}, "crs: is 'EPSG:25832'"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_faults(read, text, options, fault):
    with pytest.raises(bt.InputError, match=fault):
        read(text, **options)


def test_the_neckar_valley_keeps_under_its_hill_and_carries_its_credit():
    route = bt.read_route(data("geo/neckar-valley.gpx"), speed_limit_kmh=80)
    assert route.length_m == 17111
    assert route.elevation_m[[0, -1]] == pytest.approx([111.3, 129.0], abs=5)
    assert route.elevation_m.max() < 150
    assert any("OpenStreetMap" in note for note in route.notes)
