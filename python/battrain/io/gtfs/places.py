"""A feed's stops and shapes on the earth."""

import dataclasses
import itertools
import math
import unicodedata
from array import array
from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from battrain.arrays import Array
from battrain.errors import quote
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.times import StopTime
from battrain.model.track import SAME_PLACE_M

MOST_SHAPE_POINTS = 20_000_000
_EARTH_RADIUS_M = 6_371_008.8
SAME_NAME_M = 1000


@dataclasses.dataclass(frozen=True)
class Place:
    id: str
    name: str
    station: str
    point: tuple[float, ...]  # in metres from the earth's centre; NaN without coordinates


@dataclasses.dataclass(frozen=True)
class Shape:
    points: Array
    distance: Array  # in the feed's own unit; NaN where it is not given


def _points(latitude: Array, longitude: Array) -> Array:
    """Chords between these are arcs to within 0.001% up to 100 km, at any longitude."""
    north, east = np.radians(latitude), np.radians(longitude)
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(_EARTH_RADIUS_M * np.stack(parts, axis=-1))


def degrees(points: Array) -> tuple[Array, Array]:
    """The longitudes and latitudes of points."""
    x, y, z = points.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def steps_m(points: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(points, axis=0), axis=1))


def read_places(
    feed: Feed, times: Iterable[list[StopTime]], named: Callable[[Place], bool]
) -> dict[str, Place]:
    """The stops that the trips call at, by their stop_id. Those `named` keep their names."""
    name, repeated = "stops.txt", []
    places: dict[str, Place] = {}
    rows = {time.stop: time.row for trip in times for time in trip}
    optional = ("stop_name", "parent_station", "stop_lat", "stop_lon")
    for row, (stop, label, station, lat, lon) in feed.rows(name, ("stop_id",), optional, rows):
        north = feed.number(name, row, "stop_lat", lat, 90)
        east = feed.number(name, row, "stop_lon", lon, 360)
        if north == east == 0:  # stands for "unknown" in many feeds
            north = math.nan
        point = tuple(_points(np.array(north), np.array(east)).tolist())
        if stop in places and math.dist(places[stop].point, point) > SAME_PLACE_M:
            repeated.append(stop)
        places[stop] = Place(stop, _tidy(label) or stop, station, point)
    if repeated:
        feed.caution(
            f"{name}: a stop_id is at two places, and the last was used: {quote(repeated)}."
        )
    for stop, row in rows.items():
        if stop not in places:
            raise feed.fault("stop_times.txt", row, "stop_id", f"{quote(stop)} is not in {name}")
    return places | _under_station_names(feed, places.values(), named)


def _tidy(label: str) -> str:
    return unicodedata.normalize("NFC", " ".join(label.split()))


def _under_station_names(
    feed: Feed, places: Iterable[Place], named: Callable[[Place], bool]
) -> dict[str, Place]:
    """Platforms such as "Mill northbound" and "Mill southbound" are one stop of a route."""
    platforms: dict[str, list[Place]] = {}
    for place in places:
        platforms.setdefault(place.station, []).append(place)
    mixed = {
        station
        for station, found in platforms.items()
        if station and len({place.name for place in found}) > 1 and not any(map(named, found))
    }
    rows = feed.rows("stops.txt", ("stop_id",), ("stop_name",), mixed) if mixed else ()
    return {
        place.id: dataclasses.replace(place, name=_tidy(label))
        for _, (station, label) in rows
        for place in platforms[station]
        if label
    }


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Shape]:
    name = "shapes.txt"
    if not wanted or not feed.has(name):
        return {}
    numbers = {shape: array("d") for shape in wanted}
    required = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    rows = feed.rows(name, required, ("shape_dist_traveled",), numbers)
    for count, (row, (shape, sequence, lat, lon, distance)) in enumerate(rows, start=1):
        feed.check_count(count, MOST_SHAPE_POINTS, "shape points")
        if lat and lon:
            numbers[shape].extend(
                (
                    feed.whole_number(name, row, "shape_pt_sequence", sequence),
                    feed.number(name, row, "shape_pt_lat", lat, 90),
                    feed.number(name, row, "shape_pt_lon", lon, 360),
                    feed.number(name, row, "shape_dist_traveled", distance),
                )
            )
    shapes = {}
    for shape, flat in numbers.items():
        table = np.array(flat).reshape(-1, 4)
        table = table[np.argsort(table[:, 0], kind="stable")]
        if len(table) > 1:
            shapes[shape] = Shape(_points(table[:, 1], table[:, 2]), table[:, 3])
    return shapes


def terminals(stops: Iterable[str], places: Mapping[str, Place]) -> dict[str, str]:
    """For each stop, one that stands for all where a vehicle can turn from one to another.

    Those are the platforms of a station, stops close together, and nearby stops of one name.
    """
    found: dict[str, str] = {}
    stations: dict[tuple[str, str], str] = {}
    grid: dict[tuple[int, ...], list[str]] = {}
    for stop in dict.fromkeys(stops):
        place = places[stop]
        located = not math.isnan(sum(place.point))
        key = place.station, "" if place.station else stop if located else place.name
        if key not in stations:
            stations[key] = _neighbour(stop, places, grid) if located else stop
        found[stop] = stations[key]
    return found


def _neighbour(
    stop: str, places: Mapping[str, Place], grid: dict[tuple[int, ...], list[str]]
) -> str:
    place = places[stop]
    cell = tuple(int(x // SAME_NAME_M) for x in place.point)
    for near in itertools.product(*((i - 1, i, i + 1) for i in cell)):
        for other in grid.get(near, ()):
            reach = SAME_NAME_M if places[other].name == place.name else SAME_PLACE_M
            if math.dist(places[other].point, place.point) <= reach:
                return other
    grid.setdefault(cell, []).append(stop)
    return stop
