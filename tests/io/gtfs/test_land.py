import numpy as np
import pytest

import battrain as bt
from battrain.cli import main
from battrain.io.geo.tracks import read_track
from feeds import WEDNESDAY, read_feed, says, sketch, write_feed
from landscapes import write_tile
from maps import Map, at, straight
from support import data, line

PLACES = {"Town": (0, 0.02), "Mill": (2, -0.02), "Quay": (6, 0.02)}
TRIPS = "Town 6:00:00, Mill 6:04:00, Quay 6:11:00", "Quay 7:00:00, Mill 7:07:00, Town 7:11:00"
WIRED = {"electrified": "contact_line", "voltage": 15000, "maxspeed": 100}


@pytest.fixture
def read(tmp_path):
    def read(*trips, places=PLACES, drawn=None, tables=None, shape=(), **options):
        feed = write_feed(
            tmp_path / "feed", **sketch(places, *trips or TRIPS, shape=shape) | (tables or {})
        )
        return read_feed(feed, **options, **({"osm": drawn.write(tmp_path)} if drawn else {}))

    return read


def valley():
    return straight(WIRED, WIRED | {"tunnel": "yes"}, {"maxspeed": 60, "electrified": "no"})


def hill(east, north):
    """10.8 ‰ eastwards, and 80 m more from km 2 to km 4."""
    return 100 + 1200 * east + 80 * (abs(111.3 * east - 3) < 0.9)


def wires(route):
    return [(w.name, round(w.from_m, -1), round(w.to_m, -1)) for w in route.electrified]


def test_a_map_and_terrain_give_the_track_and_init_keeps_it(read, tmp_path, capsys):
    tile = write_tile(tmp_path, hill)
    scenario = read(drawn=valley(), elevation=tile)
    [(name, route)] = scenario.routes.items()
    assert [stop.position_m for stop in route.stops] == pytest.approx([0, 2000, 6000], abs=3)
    assert [at(route, "speed_limit_kmh", m) for m in (1000, 5000)] == [100, 60]
    assert route.gradient_permille == pytest.approx(10.8, abs=0.5)
    assert at(route, "extra_resistance_permille", 3000) > 0
    assert set(route.bearing_deg) == {90}
    assert wires(route) == [("Wire from Town to Mill", 0, 4000)]
    assert says(scenario, "OpenStreetMap")
    assert not says(scenario, "[Ll]evel|straight lines|No train can")
    files = {"gtfs": "feed", "osm": "map.json", "elevation": tile.name, "out": "day.toml"}
    with pytest.raises(SystemExit, match="0"):
        main(["init", "--date", WEDNESDAY, *(f"--{k}={tmp_path / v}" for k, v in files.items())])
    assert "OpenStreetMap" in capsys.readouterr().out
    written = bt.read_scenario(tmp_path / "day.toml")
    assert (written.routes[name], written.routes[name].notes) == (route, route.notes)
    assert list(written.sites) == ["Wire from Town to Mill"]


def test_terrain_alone_follows_the_shape_or_says_that_there_is_none(read, tmp_path):
    tile = write_tile(tmp_path, lambda east, north: 100 + 2400 * north)
    places, trip = {"A": (0, 0.1), "B": (6, 0.1)}, "A 6:00:00, B 6:10:00"
    shaped = read(trip, places=places, shape=[(0, 0.1), (3, 3.1), (6, 0.1)], elevation=tile)
    [route] = shaped.routes.values()
    assert route.length_m == pytest.approx(8485, abs=2)
    assert np.ptp(route.elevation_m) == pytest.approx(64.8, abs=2)
    assert route.bearing_deg[[0, -1]] == pytest.approx([45, 135], abs=1)
    assert says(shaped, "limit of 120 km/h was assumed")
    assert not says(shaped, "no usable shape")
    bare = read(
        elevation=write_tile(tmp_path, hill), places={k: (x, 1) for k, (x, _) in PLACES.items()}
    )
    assert next(iter(bare.routes.values())).gradient_permille == pytest.approx(10.8, abs=0.5)
    assert says(bare, "no usable shape for all or part of 'r: Town to Quay'. Only the terrain at")


def test_lines_under_one_wire_share_a_site_and_a_tram_keeps_to_its_own(read):
    drawn = valley().track(2000, (3000, 400), (4000, 1500), **WIRED)
    drawn.track((0, 20), (2000, 20), railway="tram", electrified="contact_line", voltage=750)
    routes = {"routes": "route_id,route_type\nr,2\nq,2\nt,0\n"}
    trips = TRIPS[0], "q: Town 8:00:00, Mill 8:04:00, Moor 8:10:00", "t: Town 9:00:00, Mill 9:06:00"
    scenario = read(*trips, places=PLACES | {"Moor": (4, 1.5)}, drawn=drawn, tables=routes)
    names = {
        name[0]: [w.name for w in route.electrified] for name, route in scenario.routes.items()
    }
    shared = ["Wire from Town to Moor"]
    assert names == {"r": shared, "q": shared, "t": ["Wire from Town to Mill"]}
    assert set(scenario.routes["t: Town to Mill"].speed_limit_kmh) == {50}
    assert says(scenario, "The map has no heights")


def test_the_shape_chooses_between_two_ways(read):
    way = [(0, 0), (1, 0), (2, 0.8), (4, 0.8), (5, 0), (6, 0)]
    drawn = straight({}, {}, {}).track(*((1000 * x, 1000 * y) for x, y in way[1:-1]))
    for shape, length_m in (((), 6000), (way, 6561)):
        [route] = read("Town 6:00:00, Quay 6:10:00", drawn=drawn, shape=shape).routes.values()
        assert route.length_m == pytest.approx(length_m, abs=10)


def test_a_train_reverses_between_stops_where_it_must(read):
    drawn = Map().track(0, 2000, 2300).track(2000, (0, 900))
    scenario = read("A 6:00:00, B 6:10:00", places={"A": (0, 0), "B": (0, 0.9)}, drawn=drawn)
    assert says(scenario, "trains reverse at or near")


def test_what_the_user_gives_holds_over_the_map(read):
    own = {"name": "Mine", "from_stop": "Town", "to_stop": "Mill", "max_power_kw": 900}
    [route] = read(drawn=valley(), wires=[own], charger_kw={"Quay": 300}).routes.values()
    assert wires(route) == [("Mine", 0, 2000), ("Wire at Mill", 2000, 4000)]
    assert route.stops[-1].charger_kw == 300
    survey = line(
        6100, 3, stops=[{"name": "Town", "position_m": 0}, {"name": "Quay", "position_m": 6100}]
    )
    scenario = read(drawn=valley(), profile=survey)
    assert [(r.length_m, r.electrified) for r in scenario.routes.values()] == [(6100, ())]
    assert says(scenario, "osm and elevation were not used")


def test_times_that_the_limits_rule_out_are_named(read):
    scenario = read(TRIPS[0], "Quay 7:00:00, Mill 7:02:00, Town 7:11:00", drawn=valley())
    assert says(scenario, r"some trips \(1\) .* from 'Quay' to 'Mill', 8[6-9] s are lacking")


def test_stops_off_the_map_or_the_terrain_are_named(read, tmp_path):
    with pytest.raises(
        bt.InputError, match=r"'r: Town to Quay'.* of 'Quay'; take a larger extract"
    ):
        read(drawn=straight({}))
    with pytest.raises(bt.InputError, match=r"with 'Mill'. Add .* S01E010"):
        read(elevation=write_tile(tmp_path, hill))
    with pytest.raises(bt.InputError, match="ruling_permille: applies only with elevation"):
        read(ruling_permille=30)


def test_a_feed_over_the_neckar_valley(tmp_path):
    pytest.importorskip("osmium")
    path = data("geo/neckar-valley.gpx")
    track = read_track(path.read_bytes(), path)
    stops = [f"{name},{track.lon[i]},{track.lat[i]}\n" for name, i in (("Town", 0), ("Quay", -1))]
    tables = sketch(
        {}, "Town 6:00:00, Quay 6:20:00", stops="stop_id,stop_lon,stop_lat\n" + "".join(stops)
    )
    geodata = {"osm": data("geo/heidelberg.osm.pbf"), "elevation": data("geo/N49E008.hgt.zip")}
    [route] = read_feed(write_feed(tmp_path / "feed", **tables), **geodata).routes.values()
    assert route.length_m == pytest.approx(17111, abs=300)
    assert [(w.from_m, w.to_m) for w in route.electrified] == [(0, route.length_m)]
    assert route.elevation_m[[0, -1]] == pytest.approx([111.3, 129], abs=5)
    assert route.elevation_m.max() < 150
