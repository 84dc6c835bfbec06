"""The track under a strand: cut from the user's profile, or else assumed."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from battrain.arrays import Array, indices_by
from battrain.errors import quote, warn
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.patterns import Pattern
from battrain.io.gtfs.places import Place
from battrain.io.gtfs.strands import Node, Strand, lay, merged_lines, nodes_at, snapped
from battrain.io.tables.units import compact
from battrain.model import Route, Stop
from battrain.model.route import CLOSEST_STOPS_M, SECTION_FIELDS
from battrain.model.track import SAME_PLACE_M

_FASTEST_ASSUMED_KMH = 320
_MEAN_SHARE = 0.75  # of the limit: the most that a train averages from end to end
_LENGTH_AGREEMENT = 0.1


def level_track(strand: Strand, limit_kmh: float | None) -> dict[str, Any]:
    """Route's fields but for the stops. Without `limit_kmh`, the usual limit for the kind of line,
    or what its timetable needs."""
    if limit_kmh is None:
        patterns = list(strand.members)
        mean_kmh = max(3.6 * p.length_m / (p.shortest_s() or math.inf) for p in patterns)
        needed_kmh = min(10 * math.ceil(mean_kmh / _MEAN_SHARE / 10), _FASTEST_ASSUMED_KMH)
        limit_kmh = max(patterns[0].line.limit_kmh, needed_kmh)
    length_m = strand.nodes[-1].position_m
    return {"position_m": [0, length_m], "gradient_permille": [0], "speed_limit_kmh": [limit_kmh]}


class Profile:
    """A route of the user's, which meets the feed at stops of the same name or stop_id."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.used: list[Strand] = []
        self._heights = route.elevation_m
        self._indices = indices_by(_key(stop.name) for stop in route.stops)
        self._indices.pop("", None)
        self._lent: set[Stop] = set()  # to routes that it does not cover

    def stops_for(self, place: Place) -> list[int]:
        return self._indices.get(_key(place.name)) or self._indices.get(_key(place.id), [])

    def charger(self, place: Place) -> dict[str, float]:
        """Stop's fields for the charger that it has there, if any."""
        for stop in (self.route.stops[index] for index in self.stops_for(place)):
            if stop.charger_kw:
                self._lent.add(stop)
                return {"charger_kw": stop.charger_kw, "connect_s": stop.connect_s}
        return {}

    def turns(self, pattern: Pattern) -> list[int]:
        """The stops at which a pattern that it names from end to end changes direction."""
        options = list(map(self.stops_for, pattern.stops))
        if not (options[0] and options[-1]) or any(len(found) > 1 for found in options):
            return []
        known = [(at, found[0]) for at, found in enumerate(options) if found]
        return [
            at
            for (_, before), (at, here), (_, after) in zip(
                known, known[1:], known[2:], strict=False
            )
            if (here - before) * (after - here) < 0
        ]

    def nodes(self, pattern: Pattern) -> list[Node]:
        """The pattern's stops on the profile; none unless both its ends are here."""
        options = list(map(self.stops_for, pattern.stops))
        for step in (1, -1) if options[0] and options[-1] else ():
            matched = _in_order(options, step)
            nodes = self._placed(pattern, matched) if matched else []
            if nodes and np.all(step * np.diff([node.position_m for node in nodes]) >= 0.1):
                return nodes
        return []

    def _placed(self, pattern: Pattern, matched: dict[int, int]) -> list[Node]:
        """Stops that the profile lacks lie between its own in the feed's proportions. One that
        falls beside a stop of the profile's is that stop under another name."""
        stops = self.route.stops
        known = pattern.position_m[list(matched)], [stops[i].position_m for i in matched.values()]
        nodes = nodes_at(pattern, np.round(np.interp(pattern.position_m, *known), 2))
        positions = np.array([node.position_m for node in nodes])
        own = {at: stops[index] for at, index in matched.items()}
        for index in range(min(matched.values()), max(matched.values())):
            apart_m = abs(positions - stops[index].position_m)
            if apart_m.min() <= SAME_PLACE_M:
                own.setdefault(int(apart_m.argmin()), stops[index])
        for at, stop in own.items():
            nodes[at].own, nodes[at].position_m = stop, stop.position_m
        return nodes

    def strands(self, lines: Iterable[list[Pattern]]) -> list[Strand]:
        def joined(strand: Strand, pattern: Pattern) -> Strand | None:
            nodes = snapped(strand, self.nodes(pattern), math.inf)
            return strand.adding(pattern, nodes) if nodes else None

        apart = [strand for patterns in lines for strand in lay(patterns, self.nodes, joined)]
        found = merged_lines(apart, joined, lambda _: None)
        self.used += found
        return found

    def track(self, strand: Strand) -> dict[str, Any]:
        """Route's fields but for the stops, from the strand's first stop to its last. A wire
        that only begins at one of these feeds a train that stands there, so it is taken in."""
        route = self.route
        edges: Array = route.position_m
        start, end = strand.nodes[0].position_m, strand.nodes[-1].position_m
        wires = route.electrified
        start = next((w.from_m for w in wires if abs(w.to_m - start) < CLOSEST_STOPS_M), start)
        end = next((w.to_m for w in wires if abs(w.from_m - end) < CLOSEST_STOPS_M), end)
        start, end = max(start, edges[0]), min(end, edges[-1])
        first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end)
        sections = {name: getattr(route, name) for name in SECTION_FIELDS}
        return {
            "position_m": np.concatenate([[start], edges[first + 1 : last], [end]]),
            **{name: values[first:last] for name, values in sections.items() if values is not None},
            "electrified": [
                wire.replace(from_m=max(wire.from_m, start), to_m=min(wire.to_m, end))
                for wire in wires
                if wire.from_m < end and wire.to_m > start
            ],
            "points": [point for point in route.points if start <= point.position_m <= end],
            "gauge_m": route.gauge_m,
            "curve_model": route.curve_model,
            "start_elevation_m": float(np.interp(start, edges, self._heights)),
            **({"notes": route.notes} if route.notes else {}),
        }

    def name_doubts(self, feed: Feed, title: str) -> None:
        """Of its stops at which no trip halts, and of lengths that the feed contradicts."""
        served = {node.own for strand in self.used for node in strand.nodes} | self._lent
        spans = [(s.nodes[0].position_m, s.nodes[-1].position_m) for s in self.used]
        idle = [stop for stop in self.route.stops if stop not in served]
        passed = [stop for stop in idle if any(a < stop.position_m < b for a, b in spans)]
        remedy = "If the feed has them, name them as it does."
        if lost := [s.label for s in idle if s.charger_kw or (s.dwell_s and s in passed)]:
            feed.caution(
                f"No trip halts at the stops {quote(lost)} of {title}, so their chargers and "
                f"dwell times were not used. {remedy}"
            )
        if rest := [stop.label for stop in passed if stop.label not in lost]:
            warn(f"{feed.path}: No trip halts at the stops {quote(rest)} of {title}. {remedy}")
        others = itertools.chain.from_iterable(map(other_lengths, self.used))
        for pattern, length_m in itertools.islice(others, 1):
            feed.caution(
                f"From {pattern.names[0]!r} to {pattern.names[-1]!r} is {length_m / 1000:.1f} km "
                f"on {title}, which was used, but {pattern.length_m / 1000:.1f} km in the feed."
            )


def other_lengths(strand: Strand) -> Iterator[tuple[Pattern, float]]:
    """The patterns whose length on the strand contradicts the feed, each with that length."""
    for pattern, nodes in strand.members.items():
        length_m = abs(nodes[-1].position_m - nodes[0].position_m)
        excess_m = length_m - pattern.length_m
        # Straight lines can only show that the strand is too short.
        wrong_m = abs(excess_m) if pattern.measured else -excess_m
        if wrong_m > _LENGTH_AGREEMENT * length_m + SAME_PLACE_M:
            yield pattern, length_m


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
