"""The track under a pattern: cut from the user's profile, or else assumed."""

import bisect
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from battrain.arrays import Array, indices_by
from battrain.io.gtfs.patterns import Pattern
from battrain.io.gtfs.service import RAIL_LIMITS_KMH
from battrain.io.tables.units import compact
from battrain.model import Route, Stop
from battrain.model.route import SECTION_FIELDS

_OTHER_LIMIT_KMH = 80
_FASTEST_ASSUMED_KMH = 320
_MEAN_SHARE = 0.75  # of the limit: the most that a train averages from end to end


@dataclasses.dataclass(frozen=True)
class Track:
    """Route's fields but for the stops, and the stops in the order of travel."""

    fields: dict[str, Any]
    stops: list[Stop]
    reverse: bool = False


def level_track(pattern: Pattern, limit_kmh: float | None) -> Track:
    """Without `limit_kmh`, the usual limit for the kind of line, or what its timetable needs."""
    length_m = float(pattern.position_m[-1])
    if limit_kmh is None:
        mean_kmh = 3.6 * length_m / (pattern.shortest_s() or math.inf)
        needed_kmh = min(10 * math.ceil(mean_kmh / _MEAN_SHARE / 10), _FASTEST_ASSUMED_KMH)
        limit_kmh = max(RAIL_LIMITS_KMH.get(pattern.line.kind, _OTHER_LIMIT_KMH), needed_kmh)
    fields = {"position_m": [0, length_m], "gradient_permille": [0], "speed_limit_kmh": [limit_kmh]}
    return Track(fields, [Stop(position_m=position) for position in pattern.position_m.tolist()])


class Profile:
    """A route of the user's, which meets the feed at stops of the same name or stop_id."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._heights = route.elevation_m
        self._indices = indices_by(_key(stop.name) for stop in route.stops)
        self._indices.pop("", None)

    def track(self, pattern: Pattern) -> Track | None:
        """The part that the pattern runs over, if both its ends are here."""
        options = [
            self._indices.get(_key(name)) or self._indices.get(_key(stop), [])
            for name, stop in zip(pattern.names, pattern.stops, strict=True)
        ]
        if not (options[0] and options[-1]):
            return None
        for step in (1, -1):
            matched = _in_order(options, step)
            stops = self._stops(pattern, matched) if matched else []
            positions = [stop.position_m for stop in stops]
            if stops and np.all(step * np.diff(positions) >= 0.1):
                return Track(self._cut(min(positions), max(positions)), stops, step < 0)
        return None

    def _stops(self, pattern: Pattern, matched: dict[int, int]) -> list[Stop]:
        """Stops that the profile lacks lie between its own in the feed's proportions."""
        own = {at: self._route.stops[index] for at, index in matched.items()}
        known = pattern.position_m[list(own)], [stop.position_m for stop in own.values()]
        positions = np.round(np.interp(pattern.position_m, *known), 2).tolist()
        return [own.get(at) or Stop(position_m=position) for at, position in enumerate(positions)]

    def _cut(self, start: float, end: float) -> dict[str, Any]:
        route = self._route
        edges: Array = route.position_m
        first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end)
        sections = {name: getattr(route, name) for name in SECTION_FIELDS}
        return {
            "position_m": np.concatenate([[start], edges[first + 1 : last], [end]]),
            **{name: values[first:last] for name, values in sections.items() if values is not None},
            "electrified": [
                wire.replace(from_m=max(wire.from_m, start), to_m=min(wire.to_m, end))
                for wire in route.electrified
                if wire.from_m < end and wire.to_m > start
            ],
            "points": [point for point in route.points if start <= point.position_m <= end],
            "gauge_m": route.gauge_m,
            "curve_model": route.curve_model,
            "start_elevation_m": float(np.interp(start, edges, self._heights)),
        }


def _key(name: str) -> str:
    return compact(name) or name


def _in_order(options: Sequence[list[int]], step: int) -> dict[int, int] | None:
    """For each stop that has options, the next one in the direction `step`."""
    matched: dict[int, int] = {}
    previous = -step * math.inf
    for at, indices in enumerate(options):
        if not indices:
            continue
        after = bisect.bisect_right(indices, previous)
        choice = after if step > 0 else bisect.bisect_left(indices, previous) - 1
        if not 0 <= choice < len(indices):
            return None
        previous = matched[at] = indices[choice]
    return matched
