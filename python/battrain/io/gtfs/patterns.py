"""Groups trips by where they stop, and chooses which of their times bind."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.errors import quote
from battrain.io.gtfs.distances import Course, positions_m, usual_unit
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.places import Place, read_shapes
from battrain.io.gtfs.service import Line, Service
from battrain.io.gtfs.times import StopTime
from battrain.model import Call
from battrain.model.clock import format_clock
from battrain.model.route import LONGEST_ROUTE_M

_SAME_STOP_M = 1.0
_ROUNDING_S = 60
# Two times rounded to the minute leave their difference uncertain by 25 s (rms): 8% of this.
_ROUNDED_SPACING_S = 300
_MOST_DWELL_SHARE = 0.25


class Halt(NamedTuple):
    """A trip's times at a stop of its pattern; NaN where the feed gives none."""

    arrive_s: float
    depart_s: float
    exact: bool


@dataclasses.dataclass
class Pattern:
    """The trips of a line that halt at the same stops over the same distances."""

    line: Line
    stops: list[str]
    names: list[str]
    position_m: Array
    trips: dict[str, list[Halt]] = dataclasses.field(default_factory=dict)

    def shortest_s(self) -> float:
        """The least time that any of the trips takes; 0 if rounding leaves them none."""
        times = [halts[-1].arrive_s - halts[0].depart_s for halts in self.trips.values()]
        return min((time for time in times if time > 0), default=0)


def find_patterns(
    feed: Feed,
    services: Mapping[str, Service],
    times: Mapping[str, list[StopTime]],
    places: Mapping[str, Place],
    unit: str | None,
) -> tuple[list[Pattern], Counter[str]]:
    """The patterns, and how many trips took their distances from each source."""
    ways: dict[Any, list[str]] = {}
    for trip, calls in times.items():
        service = services[trip]
        way = service.line, service.shape, *((c.stop, c.distance, c.halts) for c in calls)
        ways.setdefault(way, []).append(trip)
    shapes = read_shapes(feed, {services[trip].shape for trip in times} - {""})
    courses = [
        Course(
            np.array([places[call.stop].point for call in times[trips[0]]]),
            np.array([call.distance for call in times[trips[0]]], dtype=float),
            shapes.get(services[trips[0]].shape),
        )
        for trips in ways.values()
    ]
    usual = usual_unit(courses)
    patterns: dict[Any, Pattern] = {}
    sources: Counter[str] = Counter()
    for trips, course in zip(ways.values(), courses, strict=True):
        line, calls = services[trips[0]].line, times[trips[0]]
        position, source = _measured(feed, trips[0], calls, positions_m(course, unit, usual))
        groups = _halts(calls, position)
        if len(groups) < 2:
            continue
        stops = [calls[group[0]].stop for group in groups]
        position = np.round(position[[group[0] for group in groups]], 2)
        new = Pattern(line, stops, [places[stop].name for stop in stops], position)
        pattern = patterns.setdefault((line, *stops, position.tobytes()), new)
        pattern.trips |= {t: [_merged(times[t], group) for group in groups] for t in trips}
        sources[source] += len(trips)
    return list(patterns.values()), sources


def _measured(
    feed: Feed, trip: str, calls: list[StopTime], found: tuple[Array, str] | None
) -> tuple[Array, str]:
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


def _halts(calls: list[StopTime], position: Array) -> list[list[int]]:
    """The calls that make each halt: none where nobody gets on or off, two where one repeats."""
    groups = [[0]]
    for index in range(1, len(calls)):
        if not calls[index].halts and index < len(calls) - 1:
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


def planned_dwells_s(pattern: Pattern) -> Array:
    """The shortest dwell that any trip has at each stop; 0 where there is none, and at the ends."""
    dwells = [[halt.depart_s - halt.arrive_s for halt in halts] for halts in pattern.trips.values()]
    shortest = np.nan_to_num(np.fmin.reduce(np.array(dwells, dtype=float)))
    shortest[[0, -1]] = 0
    return np.asarray(shortest)


def assumed_dwell_s(pattern: Pattern, usual_s: float) -> float:
    """`usual_s`, or less where the timetable has no room for it at every stop."""
    between = max(len(pattern.stops) - 2, 1)
    return min(usual_s, _MOST_DWELL_SHARE * pattern.shortest_s() // between)


def binding_calls(
    halts: list[Halt], names: list[str], dwells_s: list[float], shift_s: float
) -> list[Call]:
    """The intermediate times that the train must keep.

    Blank and approximate times do not bind. Times rounded to the minute would make the train
    sprint and crawl by turns, so they bind only some minutes apart or where the train is held.
    """
    times = [time for halt in halts for time in halt[:2] if not np.isnan(time)]
    spacing_s = 1 if any((time - times[0]) % 60 for time in times) else _ROUNDED_SPACING_S
    calls = []
    passed: set[str] = set()
    left_s, standing_s, ahead_s = halts[0].depart_s, 0.0, sum(dwells_s[1:-1])
    for halt, name, dwell_s in zip(halts[1:-1], names[1:-1], dwells_s[1:-1], strict=True):
        ahead_s -= dwell_s
        stated = halt.depart_s - halt.arrive_s >= max(dwell_s, 1)
        arrive_s = halt.arrive_s if stated else halt.depart_s - dwell_s
        held = halt.depart_s - halt.arrive_s > dwell_s + _ROUNDING_S
        moving_s = min(arrive_s - left_s - standing_s, halts[-1].arrive_s - halt.depart_s - ahead_s)
        apart_s = min(halt.depart_s - left_s, halts[-1].arrive_s - halt.depart_s)
        # A call names its stop, and would be taken for an earlier visit that has no call.
        if moving_s >= 1 and name not in passed and (held or (halt.exact and apart_s >= spacing_s)):
            arrive = {"arrive": format_clock(arrive_s + shift_s)} if stated else {}
            calls.append(Call(stop=name, depart=format_clock(halt.depart_s + shift_s), **arrive))
            left_s, standing_s, passed = halt.depart_s, 0.0, set()
        else:
            standing_s += dwell_s
            passed.add(name)
    return calls
