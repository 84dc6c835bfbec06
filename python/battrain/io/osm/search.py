"""The cheapest way for a train through a list of places."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from battrain.arrays import Array
from battrain.io.osm.extract import Indices, index_in
from battrain.io.osm.network import Network

_REVERSAL_M = 2000  # the detour that is as bad as reversing
_MARGIN_M = 3000


class Spots(NamedTuple):
    """Where a train may be at a place. Spot 2i + 1 is spot 2i, facing the other way."""

    edges: Indices
    share: Array  # of the edge that lies behind
    penalty_m: Array

    @classmethod
    def on(cls, segments: Indices, share: Array, penalty_m: Array) -> "Spots":
        edges = np.column_stack([2 * segments, 2 * segments + 1]).ravel()
        return cls(edges, np.column_stack([share, 1 - share]).ravel(), np.repeat(penalty_m, 2))


class Leg(NamedTuple):
    """From `start` of the first edge to `end` of the last."""

    edges: Indices
    start: float
    end: float


class NoWay(Exception):
    """The argument is the index of the last place that can be reached."""


def search(
    network: Network, places: Sequence[Spots], *, reverses_anywhere: bool = False
) -> list[Leg]:
    """A leg between each two places. The train may reverse at these."""
    cost, steps = places[0].penalty_m, []
    for index, (start, end) in enumerate(itertools.pairwise(places)):
        turned = cost[np.arange(len(cost)) ^ 1] + _REVERSAL_M
        step = _step(network, start, np.minimum(cost, turned), end, reverses_anywhere)
        if not np.isfinite(step.cost).any():
            raise NoWay(index)
        steps.append((step, turned < cost))
        cost = step.cost
    legs, spot = [], int(np.argmin(cost))
    for step, is_turned in reversed(steps):
        leg, spot = step.leg(spot)
        spot ^= int(is_turned[spot])
        legs.append(leg)
    return legs[::-1]


def _step(network: Network, start: Spots, cost: Array, end: Spots, reverses: bool) -> "_Step":
    """Searches a ball around both places, and widens it until no cheaper way can lie outside."""
    nodes = [network.xyz[network.ends[spots.edges >> 1].ravel()] for spots in (start, end)]
    one, other = (points.mean(axis=0) for points in nodes)
    spread_m = max(float(np.linalg.norm(p - p.mean(axis=0), axis=1).max()) for p in nodes)
    middle = (one + other) / 2
    radius_m = 0.7 * float(np.linalg.norm(other - one)) + spread_m + _MARGIN_M
    while True:
        step = _Step(network, network.around(middle, radius_m), start, cost, end, reverses)
        needed_m = spread_m + (step.cost.min() - cost.min()) / 2
        if needed_m <= radius_m or len(step.segments) == len(network.ends):
            return step
        radius_m = needed_m if math.isfinite(needed_m) else 4 * radius_m


class _Step:
    """The `cost` of each spot of `end`, given that of each spot of `start`.

    The graph has a vertex for the beginning of each edge, one for each spot of `start`, and last a
    source that leads to those.
    """

    def __init__(
        self,
        network: Network,
        segments: Indices,
        start: Spots,
        cost: Array,
        end: Spots,
        reverses: bool,
    ) -> None:
        self.segments, self._start, self._end = segments, start, end
        self._count = count = 2 * len(segments)
        weight = np.repeat(network.cost[segments], 2)
        before, after = network.turns(segments)
        extra_m = np.zeros(len(before))
        if reverses:
            every = np.arange(count)
            before, after = np.append(before, every), np.append(after, every ^ 1)
            extra_m = np.append(extra_m, np.full(count, _REVERSAL_M))
        first, self._last = (
            2 * index_in(segments, s.edges >> 1) + (s.edges & 1) for s in (start, end)
        )
        onward = np.flatnonzero(np.isin(before, first))
        spots, which = np.nonzero(first[:, None] == before[onward])
        turns, live = onward[which], np.flatnonzero(np.isfinite(cost))
        source = count + len(first)
        rows = np.concatenate([before, count + spots, np.full(len(live), source)])
        columns = np.concatenate([after, after[turns], count + live])
        rest = (1 - start.share[spots]) * weight[first[spots]] + extra_m[turns]
        lengths = np.concatenate([weight[before] + extra_m, rest, cost[live]])
        graph = sparse.csr_matrix((lengths + 1e-9, (rows, columns)), shape=(source + 1, source + 1))
        reached, self._previous = csgraph.dijkstra(graph, indices=source, return_predecessors=True)
        ahead = end.share - start.share[:, None]
        is_ahead = (first[:, None] == self._last) & (ahead >= 0)
        direct = np.where(is_ahead, cost[:, None] + ahead * weight[self._last], np.inf)
        around = reached[self._last] + end.share * weight[self._last]
        self._direct = np.where(direct.min(axis=0) <= around, direct.argmin(axis=0), -1)
        self.cost: Array = np.minimum(direct.min(axis=0), around) + end.penalty_m

    def leg(self, spot: int) -> tuple[Leg, int]:
        """The way to a spot of `end`, and the spot of `start` from which it comes."""
        origin, vertices = int(self._direct[spot]), []
        if origin < 0:
            vertex = self._last[spot]
            while vertex < self._count:
                vertices.append(vertex)
                vertex = self._previous[vertex]
            origin = int(vertex) - self._count
        local = np.array(vertices[::-1], dtype=int)
        edges = np.append(self._start.edges[origin], 2 * self.segments[local >> 1] + (local & 1))
        return Leg(edges, self._start.share[origin], self._end.share[spot]), origin
