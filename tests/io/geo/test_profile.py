import json

import numpy as np
import pytest

import battrain as bt
from battrain.io.geo.fit import Ground
from battrain.io.geo.profile import fitted, heights_along, steps_along
from battrain.io.geo.tracks import read_track
from landscapes import SURVEYED, energy_errors, noise
from support import data, published_train


def fit(at_m, height_m, *hills, tunnels=(), bridges=(), stations=None, mapped=True, ruling=None):
    """The profile under noise and hills (from, to, height), and its worst error."""
    x = steps_along(np.array(at_m, float))
    track = np.interp(x, at_m, height_m)
    terrain = track + noise(np.random.default_rng(0), len(x), 2)
    for start, end, height in hills:
        terrain += height * np.sin(np.pi * np.clip((x - start) / (end - start), 0, 1))
    stations = np.array(stations or [0, at_m[-1]])
    found = fitted(Ground(x, terrain, [*tunnels], [*bridges], stations, mapped), "a file", ruling)
    return found, np.abs(np.interp(x, found.position_m, found.height_m) - track).max()


def steepest(profile):
    return 1000 * np.abs(np.diff(profile.height_m) / np.diff(profile.position_m)).max()


def says(profile, words):
    return any(words in note for note in profile.notes)


@pytest.mark.parametrize("name", SURVEYED)
def test_the_net_energy_of_a_surveyed_line_is_found_within_5_percent(name):
    route, train = bt.read_route(data(f"ttobench/{name}.json")), published_train("virm")
    for mapped, seeds in ((True, range(100, 103)), (False, range(103, 106))):
        assert np.abs(energy_errors(train, route, seeds, mapped=mapped)).mean() < 0.05


def test_a_line_runs_straight_through_a_tunnel_and_over_a_bridge():
    works = {"tunnels": [(3000, 23000)], "bridges": [(25000, 26500)]}
    hills = (3000, 23000, 900), (25000, 26500, -70)
    found, error = fit([0, 3000, 23000, 29000], [0, 60, 100, 10], *hills, **works, stations=[9000])
    assert error < 5
    for start, end in (*works["tunnels"], *works["bridges"]):
        assert not ((found.position_m > start) & (found.position_m < end)).any()
    assert len(found.position_m) < 10
    assert not says(found, "leaves the heights")


def test_cuttings_and_unknown_tunnels_do_not_pull_the_line_up():
    hills = (1000, 1600, 12), (3000, 5500, 200), (7000, 7400, -35), (9000, 9900, 60)
    found, error = fit([0, 12000], [0, 120], *hills, mapped=False)
    assert error < 3
    assert says(found, "below them at km 3.1–5.4, 9.1–9.8")


def test_a_line_that_begins_in_a_tunnel_says_so():
    found, error = fit([0, 8000], [0, 0], (-2000, 2000, 120), tunnels=[(0, 2000)])
    assert error < 3
    assert says(found, "begins in a tunnel of 2.0 km")


def test_a_metro_follows_its_stations_but_not_one_under_a_hill():
    hills, stations = [(-1e5, 1e5, 15), (4000, 6000, 60)], list(range(0, 10001, 1000))
    assert fit([0, 10000], [0, 60], *hills, tunnels=[(0, 10000)], stations=stations)[1] < 5


@pytest.mark.parametrize("mapped", [True, False])
@pytest.mark.parametrize("permille", [55, 79, 220])
def test_a_steep_line_is_not_flattened(permille, mapped):
    found, error = fit([0, 1500, 5500, 7000], [0, 0, 4 * permille, 4 * permille], mapped=mapped)
    assert error < 5
    assert says(found, "climb at more than 40 ‰")


def test_a_short_climb_between_mapped_stations_is_kept_even_from_a_tunnel():
    found, error = fit([0, 600], [0, 180], (-200, 300, 6), tunnels=[(0, 300)])
    assert error < 15
    assert says(found, "begins in a tunnel")


def test_a_mountainside_over_an_unknown_tunnel_is_no_steep_line():
    x = steps_along(np.array([0, 9000.0]))
    terrain = np.interp(x, [0, 1600, 1900], [220, 110, 0])
    found = fitted(Ground(x, terrain, [], [], x[[0, -1]], mapped=False), "a file")
    assert np.abs(found.height_m).max() < 3


def test_the_ruling_gradient_binds_and_what_it_cuts_off_is_said():
    line = [0, 2000, 4000, 6000, 8000], [0, 0, 130, 0, 0]
    for ruling, most in ((None, 40), (25, 25)):
        found, _ = fit(*line, mapped=False, ruling=ruling)
        assert steepest(found) <= most + 1e-9
        assert says(found, "raise ruling_permille from 25" if ruling else "its ruling_permille")
    assert fit(*line, mapped=False, ruling=70)[1] < 5


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("level_m", "top_m"), [(0, 0), (10_000, 5_000)])
def test_a_climb_that_is_steeper_than_the_ruling_gradient_goes_on_at_that(way, level_m, top_m):
    at_m = np.cumsum([0, level_m, 30_000, top_m])
    at_m, height_m = abs(at_m - at_m[::way][0])[::way], [0, 0, 600, 600][::way]
    found, _ = fit(at_m, height_m, ruling=10)
    rise_m = way * (found.height_m[-1] - found.height_m[0])
    assert rise_m == pytest.approx(0.010 * (30_000 + top_m), abs=8)
    assert says(found, "raise ruling_permille from 10")


def test_a_ruling_gradient_does_not_climb_to_a_terminus_under_a_mountain():
    x = steps_along(np.array([0, 9000.0]))
    terrain = np.interp(x, [0, 1600, 1900], [220, 110, 0])
    found = fitted(Ground(x, terrain, [], [], x[[0, -1]], mapped=False), "a file", 15)
    assert np.abs(found.height_m).max() < 3


@pytest.mark.parametrize("file", ["N49E008.hgt.zip", "heidelberg-utm32.tif"])
def test_the_neckar_valley(file):
    if file.endswith("tif"):
        pytest.importorskip("rasterio")
    path = data("geo/neckar-valley.gpx")
    track = read_track(path.read_bytes(), path)
    expected = json.loads(data("geo/expected.json").read_text("utf-8"))["paths"][0]
    course, terrain = (track.lon, track.lat, track.position_m), expected["terrain"]
    for options in ({"tunnels": expected["tunnels"]}, {"mapped": False}):
        found = heights_along(*course, data(f"geo/{file}"), **options)
        assert found.terrain_m.max() == pytest.approx(terrain["highest_m"], abs=2)
        assert found.height_m[[0, -1]] == pytest.approx(
            [terrain["start_m"], terrain["end_m"]], abs=5
        )
        assert found.height_m.max() < 150
        assert steepest(found) < 25
        assert len(found.position_m) < 20
