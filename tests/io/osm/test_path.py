"""The way that a train takes, and what is said where there is none."""

import itertools
import re

import numpy as np
import pytest

import battrain as bt
from maps import Map, at, lon_lat, note, stops, straight


def fork():
    """Town and Quay lie on two branches that meet facing Stem."""
    drawn = Map().track(-1000, -500, 0, 3000).track(0, (400, 30), (3000, 900))
    return drawn.station("Town", 3000).station("Quay", (3000, 900)).station("Stem", -500)


def test_a_train_reverses_only_at_a_via_and_the_message_gives_one(tmp_path):
    with pytest.raises(bt.InputError, match=r"without reversing at .*near 'Stem'") as error:
        fork().read(tmp_path)
    switch = re.search(r"reversing at (\S+)", str(error.value))[1]
    assert fork().read(tmp_path, via=switch).length_m == pytest.approx(6143, abs=2)
    route = fork().read(tmp_path, via="Stem")
    assert stops(route) == [("Town", 0), ("Stem", 3500), ("Quay", 7143)]
    assert route.stops[1].dwell_s == 180
    assert "Stem" in note(route, "reverses")
    assert [at(route, "bearing_deg", m) for m in (3400, 3600)] == pytest.approx([270, 90], abs=2)
    assert at(route, "curve_radius_m", 3490) == at(route, "curve_radius_m", 3510) == 0


def test_a_long_way_round_names_the_short_one_that_reverses(tmp_path):
    loop = [(-3000, 900), (-5000, 900), (-6000, 500), (-6250, 0), (-6000, -500), (-5000, -900)]
    route = fork().track(-1000, *loop, (-3000, -900), -1000).read(tmp_path)
    assert route.length_m > 19_000
    assert note(route, "instead of").startswith("A path of 6.1 km")
    assert [stop.name for stop in route.stops] == ["Town", "Stem", "Stem", "Quay"]


def test_a_return_trip_needs_a_via(tmp_path):
    with pytest.raises(bt.InputError, match="at one place"):
        straight().read(tmp_path, destination="Town")
    route = straight().read(tmp_path, destination="Town", via=["Quay"])
    assert stops(route) == [("Town", 0), ("Quay", 2000), ("Town", 4000)]


def test_a_via_chooses_the_line_and_a_siding_counts_threefold(tmp_path):
    drawn = Map().track(0, 1000).track(1000, 5000, service="siding").track(5000, 6000)
    drawn.track(1000, (2000, 750), (4000, 750), 5000).station("Town", 0).station("Quay", 6000)
    assert drawn.read(tmp_path).length_m == 6500
    route = drawn.read(tmp_path, via=lon_lat(3000))
    assert stops(route) == [("Town", 0), ("Quay", 6000)]
    assert "4.0 km" in note(route, "sidings")


def test_the_search_widens_until_no_shorter_way_can_lie_outside(tmp_path):
    def bow(north):
        corners = [(-200, 300), (-200, north), (100, north + 300), (400, north + 300)]
        points = [0, (-200, 200), *corners, (700, north), (700, 300), (700, 200), 500]
        pairs = itertools.pairwise((p, 0) if isinstance(p, int) else p for p in points)
        return [tuple(point) for a, b in pairs for point in np.linspace(a, b, 81)]

    drawn = Map().track(*bow(9000)).station("Town", 0).station("Quay", 500)
    drawn.track(*((x, -y) for x, y in bow(2700)), service="yard")
    assert drawn.read(tmp_path).length_m == pytest.approx(19_314, abs=2)


@pytest.mark.parametrize(
    ("tags", "other", "end"),
    [
        ({"railway": "railway_crossing"}, {}, (2000, 200)),
        ({}, {"gauge": 1000}, (2000, 200)),
        ({}, {}, (1200, 1000)),
    ],
)
def test_no_turn_at_a_crossing_to_another_gauge_or_round_a_corner(tmp_path, tags, other, end):
    drawn = Map().track(0, 1000, 2000, gauge=1435).station("Town", 0).station("Quay", end)
    drawn.track((2000 - end[0], -end[1]), 1000, end, **other).node(1000, **tags)
    with pytest.raises(bt.InputError, match=r"meet at 10.00898,0.00000, but in a crossing"):
        drawn.read(tmp_path)


def test_two_nodes_at_one_place_do_not_break_a_track(tmp_path):
    drawn = straight()
    drawn.nodes["twin"] = drawn.nodes[lon_lat(1000)] | {"id": -4}
    drawn.ways[0]["nodes"].insert(1, -4)
    assert drawn.read(tmp_path).length_m == 2000


@pytest.mark.parametrize(
    "closed",
    [{"railway": "disused"}, {"disused": "yes"}, {"railway": None, "disused__railway": "rail"}],
)
def test_other_kinds_of_track_are_taken_only_when_asked_for(tmp_path, closed):
    drawn = straight({}, closed, {})
    with pytest.raises(bt.InputError, match=r"2.0 km of other.*\['rail', 'disused'\]"):
        drawn.read(tmp_path)
    assert "2.0 km" in note(drawn.read(tmp_path, railway=["rail", "disused"]), "not in use")


def test_a_map_of_another_kind_names_it(tmp_path):
    drawn = straight({"railway": "narrow_gauge", "gauge": "760"})
    with pytest.raises(bt.InputError, match=r"set railway to one of \['narrow_gauge'\]"):
        drawn.read(tmp_path)
    assert drawn.read(tmp_path, railway="narrow_gauge").gauge_m == 0.76


def test_a_line_over_the_date_line(tmp_path):
    drawn = straight({}, {})
    for node in drawn.nodes.values():
        node["lon"] = (node["lon"] + 169.985 + 180) % 360 - 180
    route = drawn.read(tmp_path)
    assert (route.length_m, set(route.bearing_deg)) == (4000, {90})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"railway": "narrow"}, "railway: .*did you mean 'narrow_gauge'"),
        ({"ruling_permille": 20}, "only with elevation"),
        ({"dwell_s": -1}, "dwell_s"),
        ({"speed_limit_kmh": 0}, "speed_limit_kmh"),
        ({"via": [3]}, r"via: must be a station's name or \(longitude, latitude\)"),
        ({"origin": (200, 5)}, "origin: .* is nowhere"),
        ({"origin": lon_lat(0)[::-1]}, "longitude comes first, so write 10.00000,0.00000"),
        ({"origin": lon_lat(0, 3000)}, "3.0 km from the nearest track.*between 10.00000,0.00000"),
        ({"origin": lon_lat(1980)}, "only 20 m"),
    ],
)
def test_bad_arguments(tmp_path, options, message):
    with pytest.raises(bt.InputError, match=message):
        straight().read(tmp_path, **options)
