"""Groups trips by where they stop."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.errors import quote
from battrain.io.gtfs.distances import BY_LINE, Course, Measure, measure
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.places import Place, Shape, read_shapes
from battrain.io.gtfs.service import Line, Service
from battrain.io.gtfs.times import StopTime
from battrain.model.route import LONGEST_ROUTE_M

_SAME_STOP_M = 1.0
_MERGED = "A stop lies at the very place of the one before it, and was merged with it"
_TOO_FAR = "The timetable leaves no time for the straight line to a stop; check its coordinates"


class Halt(NamedTuple):
    """A trip's times at a stop of its pattern; NaN where the feed gives none."""

    arrive_s: float
    depart_s: float
    exact: bool


@dataclasses.dataclass(eq=False)
class Pattern:
    """The trips of a line that halt at the same stops over the same distances."""

    line: Line
    stops: list[Place]
    position_m: Array
    measured: bool  # and not in straight lines
    shape: Shape | None
    trips: dict[str, list[Halt]] = dataclasses.field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [stop.name for stop in self.stops]

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1])

    def first_s(self) -> float:
        return min(halts[0].depart_s for halts in self.trips.values())

    def shortest_s(self) -> float:
        """The least time that any of the trips takes; 0 if rounding leaves them none."""
        times = [halts[-1].arrive_s - halts[0].depart_s for halts in self.trips.values()]
        return min((time for time in times if time > 0), default=0)

    def timed(self, halts: list[Halt], at: int) -> Halt:
        """A trip's halt, at an even pace between its neighbours' times if it has none."""
        if not np.isnan(halts[at].depart_s):
            return halts[at]
        times = np.array([halt[:2] for halt in halts], dtype=float).ravel()
        known = ~np.isnan(times)
        time = round(np.interp(self.position_m[at], self.position_m.repeat(2)[known], times[known]))
        return Halt(time, time, exact=False)

    def split(self, turns: list[int]) -> list["Pattern"]:
        """The parts between the stops at which the train changes direction."""
        if not turns:
            return [self]
        return [
            dataclasses.replace(
                self,
                stops=self.stops[a : b + 1],
                position_m=self.position_m[a : b + 1] - self.position_m[a],
                trips={
                    trip: [self.timed(halts, a), *halts[a + 1 : b], self.timed(halts, b)]
                    for trip, halts in self.trips.items()
                },
            )
            for a, b in itertools.pairwise([0, *turns, len(self.stops) - 1])
        ]

    def turns(self) -> list[int]:
        """The stops from which the train goes back the way that it came."""
        names, position = self.names, self.position_m

        def retraces(at: int, step: int) -> bool:
            """The next stop on one side is as far from here as its other visit is."""
            gap_m = position[at + step] - position[at]
            mirrored = np.flatnonzero(np.isclose(position[at] - position, gap_m, rtol=0.01))
            return any(names[index] == names[at + step] for index in mirrored)

        if len(set(names)) == len(names):
            return []
        return [
            at
            for at in range(1, len(names) - 1)
            if names[at - 1] == names[at + 1] or retraces(at, 1) or retraces(at, -1)
        ]


def find_patterns(
    feed: Feed,
    services: Mapping[str, Service],
    times: Mapping[str, list[StopTime]],
    places: Mapping[str, Place],
    unit: str | None,
) -> tuple[list[Pattern], Counter[str]]:
    """The patterns from the earliest on, and how many trips took each source's distances."""
    ways: dict[Any, list[str]] = {}
    for trip, calls in times.items():
        service = services[trip]
        way = service.line, service.shape, *((c.stop, c.distance, c.halts) for c in calls)
        ways.setdefault(way, []).append(trip)
    shapes = read_shapes(feed, {services[trip].shape for trip in times} - {""})
    courses = [
        Course(
            [places[call.stop].name for call in times[trips[0]]],
            np.array([places[call.stop].point for call in times[trips[0]]]),
            np.array([call.distance for call in times[trips[0]]], dtype=float),
            shapes.get(services[trips[0]].shape),
        )
        for trips in ways.values()
    ]
    patterns: dict[Any, Pattern] = {}
    sources: Counter[str] = Counter()
    doubted: dict[str, dict[str, None]] = {}
    for trips, course, result in zip(ways.values(), courses, measure(courses, unit), strict=True):
        line, calls = services[trips[0]].line, times[trips[0]]
        position, source, doubts = _checked(feed, trips[0], calls, result)
        groups = _halts(calls, position)
        names = course.names
        doubts += [(_MERGED, at) for one in groups for at in one if names[at] != names[one[0]]]
        if source == BY_LINE:
            doubts += [(_TOO_FAR, at) for at in _out_of_reach(line, calls, position)]
        for doubt, at in doubts:
            doubted.setdefault(doubt, {})[names[at]] = None
        if len(groups) < 2:
            continue
        stops = [places[calls[group[0]].stop] for group in groups]
        position = np.round(position[[group[0] for group in groups]], 2)
        new = Pattern(line, stops, position, source != BY_LINE, course.shape)
        pattern = patterns.setdefault((line, *(s.id for s in stops), position.tobytes()), new)
        pattern.shape = pattern.shape or course.shape
        pattern.trips |= {t: [_merged(times[t], group) for group in groups] for t in trips}
        sources[source] += len(trips)
    for doubt, where in doubted.items():
        feed.caution(f"{doubt}: {quote(list(where))}.")
    return sorted(patterns.values(), key=lambda p: (p.first_s(), p.names)), sources


def _checked(feed: Feed, trip: str, calls: list[StopTime], found: Measure | None) -> Measure:
    if found is None:
        fault = (
            "cannot be measured; give its stops stop_lat and stop_lon in stops.txt, or give "
            "these distances and name their unit (distance_unit=, or --distance-unit)"
        )
    elif found[0][-1] > LONGEST_ROUTE_M:
        fault = f"is {found[0][-1] / 1000:,.0f} km long; check its distances and their unit"
    else:
        return found
    raise feed.fault(
        "stop_times.txt", calls[0].row, "shape_dist_traveled", f"trip {quote(trip)} {fault}"
    )


def _out_of_reach(line: Line, calls: list[StopTime], position: Array) -> Iterator[int]:
    """Stops that need twice the line's usual limit, even with a minute for rounding."""
    timed = [(at, call.depart_s) for at, call in enumerate(calls) if call.depart_s is not None]
    for (a, left_s), (b, reached_s) in itertools.pairwise(timed):
        if 3.6 * (position[b] - position[a]) > 2 * line.limit_kmh * (reached_s - left_s + 60):
            yield b


def _halts(calls: list[StopTime], position: Array) -> list[list[int]]:
    """The calls that make each halt: none where the train runs through, two where one repeats."""
    groups = [[0]]
    for index in range(1, len(calls)):
        if not calls[index].halts and index < len(calls) - 1:
            # To turn back, or to be listed on arriving and again on leaving, a train must halt.
            around = {call.stop for call in calls[index - 1 : index + 2]}
            if len(around) == 3:
                continue
        if position[index] - position[groups[-1][0]] < _SAME_STOP_M:
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups


def _merged(calls: list[StopTime], group: list[int]) -> Halt:
    timed = [calls[index] for index in group if calls[index].depart_s is not None]
    if not timed:
        return Halt(np.nan, np.nan, exact=False)
    return Halt(timed[0].arrive_s or 0, timed[-1].depart_s or 0, any(call.exact for call in timed))
