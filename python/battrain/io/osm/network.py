"""The tracks of some kinds, and the turns that a train can take between them.

A segment joins two nodes. A train on it is on one of two edges: 2 × its index in the order of its
way, and 1 more against that.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from battrain.arrays import Array
from battrain.errors import InputError, listed, quote, suggest
from battrain.files import PathLike
from battrain.io.geo.geodesy import in_space
from battrain.io.osm.extract import Extract, Indices
from battrain.io.osm.reader import read_extract
from battrain.io.osm.tags import KINDS, Track

SHARPEST_TURN_DEG = 60
_SERVICE_COST = 3  # of a metre of siding or yard, so that a path keeps to the running lines
_SAME_NODE_M = 0.02
_LONG_M = 400
_MOST_AT_A_NODE = 32


class Feet(NamedTuple):
    """Where a point falls on each of some segments."""

    segments: Indices
    share: Array  # of the way from the segment's first node to its second
    off_m: Array
    beyond_m: Array  # how far the point lies past the segment's end, along it


def feet(point: Array, segments: Indices, start: Array, end: Array) -> Feet:
    step = end - start
    length_m = np.linalg.norm(step, axis=1).clip(1e-9)
    along = np.einsum("ij,ij->i", point - start, step) / length_m**2
    share = along.clip(0, 1)
    off_m = np.linalg.norm(start + share[:, None] * step - point, axis=1)
    return Feet(segments, share, off_m, np.abs(along - share) * length_m)


class Network:
    """`place` names the file in messages."""

    def __init__(self, extract: Extract, kinds: Sequence[str], place: str) -> None:
        self.extract, self.kinds, self.place = extract, tuple(kinds), place
        self.xyz = in_space(*extract.lon_lat.T)
        is_chosen = np.array([track.kind in kinds for track in extract.tracks], dtype=bool)
        chosen = np.flatnonzero(is_chosen[extract.track_of])
        ends = extract.ends[chosen]
        length_m = self._lengths(ends)
        is_whole = ~np.isnan(length_m)
        self.cut_ends = ends[~is_whole][~np.isnan(self.xyz[ends[~is_whole], 0])]
        self.node_of = _merged(len(self.xyz), ends[length_m < _SAME_NODE_M])
        ends = self.node_of[ends]
        kept = is_whole & (self._lengths(ends) > 0)
        self.ends, self.in_extract = ends[kept], chosen[kept]
        self.track_of = extract.track_of[self.in_extract]
        self.length_m = self._lengths(self.ends)
        is_service = np.array([track.is_service for track in extract.tracks], dtype=bool)
        self.cost = self.length_m * np.where(is_service[self.track_of], _SERVICE_COST, 1)
        self.middles = self.xyz[self.ends].mean(axis=1)
        self._long = np.flatnonzero(self.length_m > _LONG_M)
        self._tree = KDTree(self.middles, balanced_tree=False, compact_nodes=False)

    @property
    def track_words(self) -> str:
        return f"track of the kind {' or '.join(self.kinds)}"

    def _lengths(self, ends: Indices) -> Array:
        length_m: Array = np.linalg.norm(self.xyz[ends[:, 1]] - self.xyz[ends[:, 0]], axis=1)
        return length_m

    def track(self, segment: int) -> Track:
        track: Track = self.extract.tracks[self.track_of[segment]]
        return track

    @functools.cached_property
    def of_every_kind(self) -> "Network":
        return self if set(self.kinds) == set(KINDS) else Network(self.extract, KINDS, self.place)

    def around(self, point: Array, radius_m: float) -> Indices:
        """In order: the segments that come within `radius_m`, and some that nearly do."""
        short = np.array(self._tree.query_ball_point(point, radius_m + _LONG_M / 2), dtype=int)
        gap_m = np.linalg.norm(self.middles[self._long] - point, axis=1)
        return np.union1d(short, self._long[gap_m <= radius_m + self.length_m[self._long] / 2])

    def near(self, point: Array, radius_m: float) -> Feet:
        segments = self.around(point, radius_m)
        found = feet(point, segments, *self.xyz[self.ends[segments].T])
        return Feet(*(values[found.off_m <= radius_m] for values in found))

    def distance_m(self, point: Array) -> float:
        """To the nearest track."""
        most_m = self._tree.query(point)[0]
        return float(self.near(point, most_m + 1).off_m.min()) if len(self.ends) else math.inf

    def directions(self, segments: Indices) -> Array:
        first, second = self.xyz[self.ends[segments].T]
        unit: Array = (second - first) / self.length_m[segments, None]
        return unit

    def turns(self, segments: Indices) -> tuple[Indices, Indices]:
        """The pairs of edges that a train can take one after the other, among the `segments` and
        numbered as if there were no others."""
        tails, heads = self.ends[segments].ravel(), self.ends[segments, ::-1].ravel()
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], heads)
        counts = (np.searchsorted(tails[order], heads, "right") - first).clip(max=_MOST_AT_A_NODE)
        before = np.repeat(np.arange(len(heads)), counts)
        after = order[np.arange(len(before)) + np.repeat(first - counts.cumsum() + counts, counts)]
        unit = self.directions(segments)
        sign = 1 - 2 * ((before ^ after) & 1)
        cosine = sign * np.einsum("ij,ij->i", unit[before >> 1], unit[after >> 1])
        straightest = np.full(len(heads), -1.0)
        np.maximum.at(straightest, before, cosine)
        is_crossing = np.isin(heads[before], self.node_of[self.extract.crossings])
        is_open = cosine >= math.cos(math.radians(SHARPEST_TURN_DEG))
        is_open &= ~is_crossing | (cosine >= straightest[before] - 1e-12)
        gauges = self._gauges[self.track_of[segments]]
        is_open &= (gauges[before >> 1] & gauges[after >> 1]) != 0
        return before[is_open], after[is_open]

    @functools.cached_property
    def _gauges(self) -> Indices:
        """A bit for each gauge of a track, and all bits where it is unknown. Gauges within 1%, such
        as 1,520 and 1,524 mm, take the same trains."""
        every = np.array(sorted({mm for track in self.extract.tracks for mm in track.gauges_mm}))
        groups = np.cumsum(np.diff(every, prepend=0) > 0.01 * every) % 63
        bits = {mm: 1 << group for mm, group in zip(every.tolist(), groups.tolist(), strict=True)}
        masks = [sum({bits[mm] for mm in track.gauges_mm}) or -1 for track in self.extract.tracks]
        return np.array(masks, dtype=np.int64)


def components(count: int, pairs: Indices) -> Indices:
    """For each of `count` items, a number that it shares with those that `pairs` join it to."""
    joins = sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return csgraph.connected_components(joins, directed=False)[1]


def _merged(count: int, pairs: Indices) -> Indices:
    """One node for those at one place, between which a track would have no direction."""
    if not len(pairs):
        return np.arange(count)
    groups = components(count, pairs)
    return np.unique(groups, return_index=True)[1][groups]


def checked_kinds(railway: Any) -> tuple[str, ...]:
    kinds = railway if isinstance(railway, list | tuple) and railway else [railway]
    for kind in kinds:
        if not isinstance(kind, str) or kind not in KINDS:
            raise listed(
                [("railway", f"{quote(kind)} is no kind of track; {suggest(kind, KINDS)}")]
            )
    return tuple(dict.fromkeys(kinds))


def read_network(path: PathLike, railway: str | Sequence[str] = "rail") -> Network:
    """The tracks whose tag `railway` is one of these."""
    kinds = checked_kinds(railway)
    network = Network(read_extract(path), kinds, str(path))
    if len(network.ends):
        return network
    present = sorted({track.kind for track in network.extract.tracks})
    if set(present) & set(kinds):
        fault = 'has tracks without their nodes; end an Overpass query with "(._; >;); out;"'
    elif present:
        fault = f"has no {network.track_words}; set railway to one of {present}"
    else:
        fault = "has no railway tracks; check the area, and that the ways have their tags"
    raise InputError(f"{path}: {fault}")
