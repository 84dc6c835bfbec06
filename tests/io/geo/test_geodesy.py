import numpy as np
import pytest

from battrain.io.geo.geodesy import bearing_deg, distance_m, nearest_on, points_at, positions_m


def test_a_degree_has_its_length_on_the_ellipsoid():
    assert distance_m(0, 0, 1, 0) == pytest.approx(111_319.49, abs=0.1)
    assert distance_m(0, 0, 0, 1) == pytest.approx(110_574.39, abs=0.1)
    assert distance_m(7, 59.5, 7, 60.5) == pytest.approx(111_412, abs=1)


def test_bearings_count_clockwise_from_north():
    found = bearing_deg(-70, -33, [-70, -69.999, -70, -70.001], [-32.999, -33, -33.001, -33])
    assert (found + 45) % 360 - 45 == pytest.approx([0, 90, 180, 270], abs=0.001)


def test_a_line_crosses_the_date_line():
    lon, lat = np.array([179.99, -179.99]), np.zeros(2)
    position = positions_m(lon, lat)
    assert position[-1] == pytest.approx(2226.39, abs=0.01)
    assert points_at(lon, lat, position, 0.75 * position[-1])[0] == pytest.approx(-179.995)
    at_m, off_m = nearest_on(lon, lat, position, np.array([180.0]), np.array([0.001]))
    assert (*at_m, *off_m) == pytest.approx((1113.19, 110.57), abs=0.01)
