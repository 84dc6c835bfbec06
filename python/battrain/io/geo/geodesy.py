"""Distances and bearings on the WGS84 ellipsoid. Longitudes and latitudes are in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import Array

_EQUATOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_2 = _FLATTENING * (2 - _FLATTENING)
_MEAN_RADIUS_M = 6_371_008.8
_MOST_PROBES = 2_000_000


def in_space(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Earth-centred x, y and z in metres, along a new last axis. A k-d tree can search these."""
    east, north = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    normal = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_2 * np.sin(north) ** 2)
    ring, up = normal * np.cos(north), normal * (1 - _ECCENTRICITY_2) * np.sin(north)
    return np.stack([ring * np.cos(east), ring * np.sin(east), up], axis=-1)


def distance_m(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> Array:
    """The arc over the chord: within a millionth of the geodesic up to 100 km."""
    chord = np.linalg.norm(in_space(to_lon, to_lat) - in_space(lon, lat), axis=-1)
    arc: Array = 2 * _MEAN_RADIUS_M * np.arcsin(np.minimum(chord / (2 * _MEAN_RADIUS_M), 1))
    return arc


def bearing_deg(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> Array:
    """The direction in which one sets out, clockwise from north, from 0 up to 360."""
    x, y, z = np.moveaxis(in_space(to_lon, to_lat) - in_space(lon, lat), -1, 0)
    east, north = np.radians(lon), np.radians(lat)
    eastward = y * np.cos(east) - x * np.sin(east)
    northward = z * np.cos(north) - (x * np.cos(east) + y * np.sin(east)) * np.sin(north)
    bearing: Array = (np.degrees(np.arctan2(eastward, northward)) + 360) % 360
    return bearing


def positions_m(lon: Array, lat: Array) -> Array:
    """Each point's distance along the line through the points."""
    return np.concatenate([[0.0], np.cumsum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]))])


def points_at(lon: Array, lat: Array, position_m: Array, at_m: ArrayLike) -> tuple[Array, Array]:
    """The longitudes and latitudes at other positions of a line."""
    east = np.interp(np.asarray(at_m), position_m, np.unwrap(lon, period=360))
    north = np.interp(np.asarray(at_m), position_m, lat)
    return np.where(np.abs(east) > 180, (east + 180) % 360 - 180, east), np.asarray(north)


def nearest_on(
    lon: Array, lat: Array, position_m: Array, of_lon: Array, of_lat: Array
) -> tuple[Array, Array]:
    """The positions at which a line comes nearest to other points, and how near, in metres."""
    from scipy.spatial import KDTree

    count = int(min((position_m[-1] - position_m[0]) / 10, _MOST_PROBES)) + 2
    along = np.linspace(position_m[0], position_m[-1], count)
    line, points = in_space(*points_at(lon, lat, position_m, along)), in_space(of_lon, of_lat)
    near = KDTree(line, balanced_tree=False).query(points)[1]
    before, after = np.maximum(near - 1, 0), np.minimum(near + 1, count - 1)
    step = line[after] - line[before]
    share = np.sum((points - line[before]) * step, -1) / np.maximum(np.sum(step**2, -1), 1e-12)
    at = along[before] + np.clip(share, 0, 1) * (along[after] - along[before])
    return at, distance_m(*points_at(lon, lat, position_m, at), of_lon, of_lat)


def place(lon: float, lat: float) -> str:
    """Coordinates as a message shows them."""
    return f"{abs(lat):.4f}° {'NS'[int(lat < 0)]}, {abs(lon):.4f}° {'EW'[int(lon < 0)]}"
