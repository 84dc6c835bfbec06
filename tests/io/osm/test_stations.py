"""Stations by name, and those that a path passes."""

import pytest

import battrain as bt
from maps import Map, lon_lat, note, stops, straight


def named():
    drawn = straight({}, {}).station("Mühlheim Hauptbahnhof", 1000, name__en="Mill Central")
    return drawn.station("St. Løv (Nord)", 3000, railway__ref="XLN")


@pytest.mark.parametrize(
    ("name", "length_m"),
    [
        ("MUHLHEIM  hauptbahnhof", 3000),
        ("mill central", 3000),
        ("st lov nord", 1000),
        ("XLN", 1000),
    ],
)
def test_a_name_is_found_without_case_and_accents_or_by_its_other_names(tmp_path, name, length_m):
    route = named().read(tmp_path, origin=name)
    assert route.length_m == length_m
    assert route.stops[0].name in ("Mühlheim Hauptbahnhof", "St. Løv (Nord)")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("Muehlheim Hbf", "did you mean 'Mühlheim Hauptbahnhof'"),
        ("Mühlheim", "did you mean 'Mühlheim Hauptbahnhof'"),
        ("Quay station", "did you mean 'Quay'"),
        ("Atlantis", "such as 'Mühlheim Hauptbahnhof', 'Quay'"),
    ],
)
def test_a_near_miss_is_suggested_and_not_taken(tmp_path, name, remedy):
    with pytest.raises(bt.InputError, match=f"origin: the map has no station '{name}'.*{remedy}"):
        named().read(tmp_path, origin=name)


def test_a_town_s_name_suggests_its_main_station_first(tmp_path):
    drawn = named().station("Mühlheim Ost", 2000)
    with pytest.raises(bt.InputError, match="mean 'Mühlheim Hauptbahnhof' or 'Mühlheim Ost'"):
        drawn.read(tmp_path, origin="Mühlheim")


def test_a_name_at_two_places_is_settled_by_coordinates(tmp_path):
    drawn = straight({}, {}).station("Town", 3000)
    with pytest.raises(bt.InputError, match=r"2 stations .* 10.00000,0.00000 or 10.02695,0.00000"):
        drawn.read(tmp_path)
    assert stops(drawn.read(tmp_path, origin="10.02695,0.00000")) == [("Town", 0), ("Quay", 1000)]


def test_coordinates_fall_between_nodes(tmp_path):
    route = straight().read(tmp_path, origin=lon_lat(700, 90), destination=lon_lat(400))
    assert stops(route) == [("", 0), ("", 300)]
    assert "90 m from the track" in note(route, "10.00629")


def busy():
    drawn = straight({}, {"tunnel": "yes"}, {}, {})
    drawn.station("Mill", (500, 30), railway="halt")
    drawn.station(
        "Mill, Gleis 2", 1000, railway=None, public_transport="stop_position", train="yes"
    )
    drawn.track((1500, -500), (1500, 20), (1500, 500)).station("Across", (1500, 20))
    drawn.track((2400, 0), (2500, 300), railway="funicular").station(
        "Castle", (2400, 0), railway="halt"
    )
    drawn.track((3200, 15), (3400, 15), (3600, 15)).station("Above", (3400, 15))
    drawn.station("Metro", (4300, 5), railway="station", station="subway")
    drawn.station("Bus", 5000, railway=None, public_transport="stop_position", bus="yes")
    drawn.track((5300, 40), (5700, 40), railway="tram").station(
        "Tram", (5500, 42), railway="station"
    )
    drawn.station("Old", (6000, 9), railway=None, disused__railway="halt")
    drawn.station("Aside", (6500, 150), railway="station")
    drawn.track((6900, 9), (7000, 9), (7100, 9)).station("Local", (7000, 9))
    square = [(7480, 20), (7520, 20), (7520, 40), (7480, 40), (7480, 20)]
    return drawn.track(*square, railway="station", name="Hall")


def test_only_the_stations_of_the_line_are_stops(tmp_path):
    route = busy().read(tmp_path, dwell_s=45)
    assert stops(route)[1:-1] == [("Mill", 1000), ("Local", 7000), ("Hall", 7500)]
    assert [stop.dwell_s for stop in route.stops] == [0, 45, 45, 45, 0]
    assert note(route, "Near the path").endswith("Across, Above, Tram, Old, Aside.")
    assert "at Local only" in note(route, "tracks beside the path")
    with pytest.raises(bt.InputError, match=r"'Castle' is on no track.*add 'funicular'"):
        busy().read(tmp_path, origin="Castle")


def test_a_station_that_is_no_usual_stop_is_one_as_a_via(tmp_path):
    route = busy().read(tmp_path, via="aside")
    assert stops(route)[1:4] == [("Mill", 1000), ("Aside", 6500), ("Local", 7000)]
    assert ("Old", 6000) in stops(busy().read(tmp_path, via="Old"))


def test_the_end_is_on_the_track_that_has_the_stop_or_else_one_that_leads_there(tmp_path):
    drawn = Map().track(0, 1000, 2000, maxspeed=160).station("Town", 0)
    drawn.track(1000, (1100, 9), (2000, 9), maxspeed=40).station("Quay", (2000, 9))
    assert drawn.read(tmp_path).speed_limit_kmh[-1] == 40
    drawn = Map().track(0, 2000).track((1800, 50), (2000, 50)).station("Town", 0)
    assert drawn.station("Quay", (1900, 55), railway="station").read(tmp_path).length_m == 1900
