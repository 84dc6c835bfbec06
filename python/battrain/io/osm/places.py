"""The places that a path goes through, given by a station's name or by coordinates."""

import difflib
import numbers
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote
from battrain.io.geo.geodesy import in_space
from battrain.io.osm.network import Network
from battrain.io.osm.search import Spots
from battrain.io.osm.stations import Stations, name_key

FURTHEST_M = 500
_ONE_STATION_M = 1200  # between the farthest points of one name
_PULL = 4  # metres of path that a metre nearer to the place is worth; more than a siding costs
_NO_STOP_M = 300  # the detour worth making to reach a track on which the map has a stop
_PARALLEL = 0.85  # a cosine
_MOST_NAMED = 8
_NUMBER = r"\s*([-+]?\d{1,3}(?:\.\d+)?)\s*"
_PAIR = re.compile(rf"[(\[]?{_NUMBER}[,; ]{_NUMBER}[)\]]?", re.ASCII)
_SHORT = {"hbf": "hauptbahnhof", "hb": "hauptbahnhof", "bf": "bahnhof", "bhf": "bahnhof"}
_SHORT |= {"st": "saint", "sankt": "saint", "ste": "sainte", "jn": "junction", "jct": "junction"}
_SHORT |= {"rd": "road", "ctl": "central", "cs": "centraal", "str": "strasse"}
_FILLERS = {"station", "railway", "bahnhof", "gare", "de", "am", "im"}
_MAIN = {"hauptbahnhof", "central", "centraal", "centrale"}  # what a town's name alone may mean


class Place(NamedTuple):
    label: str  # for messages
    points: Array  # in space
    spots: Spots
    name: str = ""  # of its station


def written(lon_lat: Iterable[float]) -> str:
    """Coordinates as they can be given for a place."""
    return ",".join(f"{degrees:.5f}" for degrees in lon_lat)


def place_at(
    network: Network, lon: float, lat: float, label: str = "", width_m: float = 100
) -> Place:
    """On the nearest track, or one that runs beside that within `width_m`."""
    point, label = in_space(lon, lat), label or written((lon, lat))
    if (off_m := network.distance_m(point)) <= FURTHEST_M:
        return Place(label, point[None], Spots.on(*_spots(network, point, width_m)))
    fault = f"{label} is {off_m / 1000:,.1f} km from the nearest {network.track_words}"
    if abs(lon) <= 90 and network.distance_m(in_space(lat, lon)) <= FURTHEST_M:
        raise InputError(f"{fault}; the longitude comes first, so write {written((lat, lon))}")
    every = network.of_every_kind
    if others := {every.track(s).kind for s in every.near(point, FURTHEST_M).segments}:
        raise InputError(f"{fault}; for the track there, add one of {sorted(others)} to railway")
    known = network.extract.lon_lat[network.ends.ravel()]
    raise InputError(
        f"{fault}. As longitude,latitude, the map's tracks lie between "
        f"{written(known.min(axis=0))} and {written(known.max(axis=0))}"
    )


def _spots(network: Network, point: Array, width_m: float) -> tuple[Any, Array, Array]:
    """A line that only crosses there, or passes underneath, is no part of the place."""
    least_m = network.distance_m(point)
    near = network.near(point, least_m + width_m)
    nearest, unit = int(near.off_m.argmin()), network.directions(near.segments)
    in_tunnel = np.array([network.track(segment).is_tunnel for segment in near.segments])
    is_beside = (np.abs(unit @ unit[nearest]) > _PARALLEL) & (in_tunnel == in_tunnel[nearest])
    kept = is_beside | (near.off_m <= 2 * least_m + 0.01)
    return near.segments[kept], near.share[kept], _PULL * (near.off_m + near.beyond_m)[kept]


def locate(stations: Stations, given: Any) -> Place:
    """`given` is a name, or a longitude and a latitude as two numbers or as text."""
    if isinstance(given, str):
        pair = _PAIR.fullmatch(given.strip())
        if pair is None or stations.called(given, exactly=True):
            return _named(stations, given)
        given = [float(pair[1]), float(pair[2])]
    if not is_pair(given):
        raise InputError(f"must be a station's name or (longitude, latitude), not {quote(given)}")
    lon, lat = given
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(
            f"{quote(given)} is nowhere; give degrees, first a longitude from -180 to 180 and then "
            "a latitude from -90 to 90"
        )
    return place_at(stations.network, float(lon), float(lat), width_m=40)


def is_pair(given: Any) -> bool:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return (
        isinstance(given, list | tuple)
        and len(given) == 2
        and all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in given)
    )


def _named(stations: Stations, name: str) -> Place:
    network, found = stations.network, stations.served(name)
    if not found:
        raise InputError(_unknown(stations, name))
    apart: list[int] = []
    for index in found:
        if np.all(
            np.linalg.norm(stations.xyz[apart] - stations.xyz[index], axis=1) > _ONE_STATION_M
        ):
            apart.append(index)
    if apart[1:]:
        where = [written(network.extract.station_lon_lat[i]) for i in apart[:_MOST_NAMED]]
        raise InputError(
            f"{len(apart)} stations are called {quote(name)}; give the longitude,latitude of the "
            f"one that you mean: {' or '.join(where)}{' or another' * (len(apart) > _MOST_NAMED)}"
        )
    parts = []
    for index in found[:100]:
        is_on_track = network.extract.station_nodes[index] >= 0
        segments, share, penalty_m = _spots(
            network, stations.xyz[index], 25 if is_on_track else 100
        )
        is_elsewhere = (penalty_m > 0.1) | (not is_on_track)
        parts.append((segments, share, penalty_m + _NO_STOP_M * is_elsewhere))
    segments, share, penalty_m = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(penalty_m, kind="stable")
    best = order[np.unique(segments[order], return_index=True)[1]]
    own = stations.all[found[0]].name
    spots = Spots.on(segments[best], share[best], penalty_m[best])
    return Place(quote(own), stations.xyz[found], spots, own)


def _unknown(stations: Stations, name: str) -> str:
    """Why a name gives no station, and the remedy."""
    network = stations.network
    for index in stations.called(name)[:1]:
        fault = f"{quote(stations.all[index].name)} is on no {network.track_words}"
        if kinds := stations.other_kinds(index):
            return f"{fault}; for the track there, add {' or '.join(map(repr, kinds))} to railway"
        return f"{fault}; the map may end before it, so take a larger extract"
    fault = f"the map has no station {quote(name)}"
    names = sorted({station.name for station in stations.all} - {""})
    if not names:
        return f"{fault}, nor any other; give longitude,latitude, or ask Overpass for stations too"
    alike = [other for other in nearest_names(name, names) if stations.served(other)]
    if alike:
        return f"{fault}; did you mean {' or '.join(map(repr, alike[:_MOST_NAMED]))}?"
    some = [other for other in names[:200] if stations.served(other)][:_MOST_NAMED]
    such = f", such as {', '.join(map(repr, some))}" if some else ""
    return f"{fault}; give longitude,latitude, or a name that it has{such}"


def nearest_names(name: str, names: Iterable[str]) -> list[str]:
    """The best first, allowing for abbreviations, spellings such as Koeln, and missing words."""

    def words(text: str) -> list[str]:
        found = (name_key(word) for word in re.split(r"[\s/().,-]+", text[:200]))
        return [re.sub("([aou])e", r"\1", _SHORT.get(word, word)) for word in found if word]

    wanted = words(name)
    core, matcher = set(wanted) - _FILLERS, difflib.SequenceMatcher(None, "", "".join(wanted))
    scores = {}
    for other in names:
        own = words(other)
        matcher.set_seq1("".join(own))
        shares_words = bool(core and (core <= set(own) or core >= (set(own) - _FILLERS or {""})))
        if shares_words or (matcher.quick_ratio() > 0.75 and matcher.ratio() > 0.75):
            scores[other] = max(matcher.ratio(), 0.9 * (set(own) - _FILLERS - _MAIN == core))
    best = max(scores.values(), default=0)
    close = [other for other in scores if scores[other] >= (1 if best == 1 else best - 0.3)]
    return sorted(close, key=lambda other: -scores[other])[:20]
