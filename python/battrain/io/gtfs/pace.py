"""Whether any train could keep a feed's times under a map's speed limits."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.io.gtfs.strands import Strand

_BRISK_MPS2 = 1.3  # as much as standing passengers bear
_ROUNDING_S = 60
_STEP_M = 10


def too_fast(strand: Strand, track: Mapping[str, Any]) -> Iterator[str]:
    """The note on the trips that must be late, with the stretch on which most time is lacking."""
    count, worst = 0, (0.0, "")
    for pattern, nodes in strand.members.items():
        least_s = _least_s(np.array([node.position_m for node in nodes]), track)
        for halts in pattern.trips.values():
            arrive_s, depart_s = np.array([halt[:2] for halt in halts], float).T
            # A train never leaves early, so the time lacking builds up from some departure.
            start_s = np.nan_to_num(depart_s - least_s, nan=-np.inf)
            late_s = np.maximum.accumulate(start_s)[:-1] + (least_s - arrive_s)[1:]
            if (most_s := np.nanmax(late_s, initial=0)) > _ROUNDING_S:
                last = int(np.nanargmax(late_s)) + 1
                ends = f"{nodes[int(start_s[:last].argmax())].name!r} to {nodes[last].name!r}"
                count, worst = count + 1, max(worst, (most_s, ends))
    if count:
        yield (
            f"No train can keep the times of some trips ({count}) under the map's speed limits: "
            f"from {worst[1]}, {worst[0]:.0f} s are lacking. They run flat out and late; check "
            "the route's limits, and give speed_limit_kmh for those that the map lacks."
        )


def _least_s(stops_m: Array, track: Mapping[str, Any]) -> Array:
    """The shortest time from the first stop to each, without dwell."""
    limits = track["speed_limit_kmh"]
    if stops_m[0] > stops_m[-1] and (back := track.get("reverse_speed_limit_kmh")) is not None:
        limits = np.where(back > 0, back, limits)
    rising = np.sort(stops_m)
    edges = np.union1d(np.arange(rising[0], rising[-1], _STEP_M), rising)
    middles = (edges[:-1] + edges[1:]) / 2
    after = np.searchsorted(rising, middles)
    to_stop_m = np.minimum(rising[after] - middles, middles - rising[after - 1])
    limit_mps = limits[np.searchsorted(track["position_m"], middles) - 1] / 3.6
    steps_s = np.diff(edges) / np.minimum(limit_mps, np.sqrt(2 * _BRISK_MPS2 * to_stop_m))
    reached_s = np.interp(stops_m, edges, np.concatenate([[0], np.cumsum(steps_s)]))
    least_s: Array = np.abs(reached_s - reached_s[0])
    return least_s
