"""The way that a train takes through a list of places, or why there is none."""

import dataclasses
import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.io.geo.geodesy import in_space, points_at
from battrain.io.osm.extract import Indices
from battrain.io.osm.network import SHARPEST_TURN_DEG, Network, components
from battrain.io.osm.places import Place, written
from battrain.io.osm.search import Leg, NoWay, Spots, search
from battrain.io.osm.stations import Stations
from battrain.io.osm.tags import Track

_Value = TypeVar("_Value", bound=Hashable)
_SHORTEST_PIECE_M = 1e-3
_NEAR_M = 2000
_WINDING = 1.3  # a path longer than this times the straight line may be avoiding a reversal


@dataclasses.dataclass(frozen=True)
class Path:
    """n pieces between n + 1 points."""

    lon: Array
    lat: Array
    xyz: Array
    position_m: Array
    segments: Indices  # of the network, for each piece
    tracks: list[Track]  # for each piece, with forward as the path runs
    places_m: Array  # where each of the places fell
    off_m: Array  # and how far from the path it lies
    reversals_m: Array

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1])

    def runs(self, of: Callable[[Track], _Value]) -> list[tuple[float, float, _Value]]:
        """From, to and value of each stretch along which the tracks give one value."""
        found, at = [], 0
        for value, pieces in itertools.groupby(map(of, self.tracks)):
            start, at = at, at + len(list(pieces))
            found.append((float(self.position_m[start]), float(self.position_m[at]), value))
        return found

    def where(self, holds: Callable[[Track], object]) -> list[tuple[float, float]]:
        return [(a, b) for a, b, value in self.runs(lambda track: bool(holds(track))) if value]

    def lon_lat(self, position_m: float) -> tuple[float, float]:
        lon, lat = points_at(self.lon, self.lat, self.position_m, position_m)
        return float(lon), float(lat)


def find_path(network: Network, places: Sequence[Place], reverses_anywhere: bool = False) -> Path:
    """The shortest, with sidings counted as longer. By default it reverses only at the places."""
    spots = [place.spots for place in places]
    try:
        return _laid(network, search(network, spots, reverses_anywhere=reverses_anywhere), places)
    except NoWay as stuck:
        start, end = places[stuck.args[0] : stuck.args[0] + 2]
    fault = f"no train can get from {start.label} to {end.label}"
    raise InputError(f"{fault}{_obstacle(network, start, end)}")


def shortcut(network: Network, path: Path, places: Sequence[Place]) -> Path | None:
    """A path through the same places that is much shorter, since it reverses on the way."""
    straight_m = sum(
        np.linalg.norm(b.points[0] - a.points[0]) for a, b in itertools.pairwise(places)
    )
    if path.length_m < _WINDING * straight_m:
        return None
    other = _reversing(network, places)
    return other if other and other.length_m < 0.9 * path.length_m - 1000 else None


def _reversing(network: Network, places: Sequence[Place]) -> Path | None:
    try:
        legs = search(network, [place.spots for place in places], reverses_anywhere=True)
    except NoWay:
        return None
    return _laid(network, legs, places)


def _laid(network: Network, legs: list[Leg], places: Sequence[Place]) -> Path:
    edges = np.concatenate([leg.edges for leg in legs])
    lasts = np.cumsum([len(leg.edges) for leg in legs]) - 1
    start, end = np.zeros(len(edges)), np.ones(len(edges))
    start[np.append(0, lasts[:-1] + 1)] = [leg.start for leg in legs]
    end[lasts] = [leg.end for leg in legs]
    turned = np.flatnonzero(edges[1:] == edges[:-1] ^ 1)
    # A train that reverses between the places runs out along an edge and back: leave that out.
    whole = turned[(end - start)[turned] + (end - start)[turned + 1] == 2]
    whole = np.setdiff1d(whole, lasts)
    end[whole], start[whole + 1] = 0, 1
    length_m = (end - start) * network.length_m[edges >> 1]
    kept = length_m >= _SHORTEST_PIECE_M
    if not kept.any():
        raise InputError(
            f"{places[0].label} and {places[-1].label} are at one place; for a ring or a return "
            "trip, give places on the way as via"
        )
    reached_m = np.cumsum(length_m * kept)
    places_m, position_m = np.append(0, reached_m[lasts]), np.append(0, reached_m[kept])
    edges, share = edges[kept], np.append(start[kept][0], end[kept])
    each = np.append(edges[0], edges)  # the edge of each point
    tails, heads = network.ends[each >> 1, each & 1], network.ends[each >> 1, 1 - (each & 1)]
    xyz = network.xyz[tails] + share[:, None] * (network.xyz[heads] - network.xyz[tails])
    lon_lat = network.extract.lon_lat
    step = (lon_lat[heads] - lon_lat[tails] + 180) % 360 - 180
    lon, lat = ((lon_lat[tails] + share[:, None] * step + 180) % 360 - 180).T
    fell = xyz[np.searchsorted(position_m, places_m)]
    off_m = [
        np.linalg.norm(p.points - at, axis=1).min() for p, at in zip(places, fell, strict=True)
    ]
    reversals_m = np.unique(reached_m[turned])
    return Path(
        lon=lon,
        lat=lat,
        xyz=xyz,
        position_m=position_m,
        segments=edges >> 1,
        tracks=[_facing(network.track(edge >> 1), edge & 1) for edge in edges.tolist()],
        places_m=places_m,
        off_m=np.array(off_m),
        reversals_m=reversals_m[(reversals_m > 0) & (reversals_m < position_m[-1])],
    )


def _facing(track: Track, is_against: int) -> Track:
    if is_against and track.forward_kmh != track.backward_kmh:
        return track._replace(forward_kmh=track.backward_kmh, backward_kmh=track.forward_kmh)
    return track


def turning_points(network: Network, path: Path) -> str:
    """The reversals of a path, as they can be given for via."""
    stations, found = Stations(network), []
    for lon_lat in map(path.lon_lat, path.reversals_m):
        name = stations.nearest(in_space(*lon_lat), _NEAR_M)
        found.append(written(lon_lat) + f" (near {name!r})" * bool(name))
    return " and ".join(found)


def _obstacle(network: Network, start: Place, end: Place) -> str:
    """The rest of a sentence that says what is in the way, and the remedy."""
    if (path := _reversing(network, [start, end])) and path.reversals_m.size:
        return (
            f" without reversing at {turning_points(network, path)}; to let it reverse, give "
            "that place or a station beyond it as via"
        )
    every = network.of_every_kind
    if every is not network and (
        path := _reversing(every, [_on(every, network, p) for p in (start, end)])
    ):
        kinds = sorted({track.kind for track in path.tracks} - set(network.kinds))
        km = sum(b - a for a, b in path.where(lambda track: track.kind in kinds)) / 1000
        return (
            f" on {network.track_words}. A way with {km:.1f} km of other "
            f"track exists; for that, set railway to {[*network.kinds, *kinds]}"
        )
    return _gap(network, start, end)


def _on(every: Network, network: Network, place: Place) -> Place:
    """The place on the same tracks, by their numbers in a network of more kinds."""
    edges = place.spots.edges
    segments = np.searchsorted(every.in_extract, network.in_extract[edges >> 1])
    return place._replace(spots=Spots(2 * segments + (edges & 1), *place.spots[1:]))


def _gap(network: Network, start: Place, end: Place) -> str:
    """Where the tracks that can be reached from either side come nearest to each other."""
    segments = np.arange(len(network.ends))
    groups = components(len(segments), np.column_stack(network.turns(segments)) >> 1)
    here, there = (
        np.unique(network.ends[np.isin(groups, groups[place.spots.edges >> 1])])
        for place in (start, end)
    )
    here, there = sorted((here, there), key=len)
    gaps_m, nearest = KDTree(network.xyz[there]).query(network.xyz[here])
    at = int(gaps_m.argmin())
    one, other = (written(network.extract.lon_lat[node]) for node in (here[at], there[nearest[at]]))
    if gaps_m[at] == 0:
        return (
            f": their tracks meet at {one}, but in a crossing, a change of gauge or a turn of over "
            f"{SHARPEST_TURN_DEG}°; check the map there"
        )
    is_cut = np.isin(network.cut_ends, np.append(here, there)).any()
    return (
        f": their tracks are not joined, and come within {gaps_m[at]:,.0f} m at {one} and {other}. "
        + "The file lacks nodes of these tracks. " * bool(is_cut)
        + "If the line leaves the extract, take a larger one; otherwise check the map there"
    )
