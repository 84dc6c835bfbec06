"""Each trip's stop times, and the departures that frequencies.txt makes of it."""

import functools
import itertools
import re
import sys
from collections.abc import Mapping
from typing import NamedTuple

from battrain.errors import quote
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.service import Day, name_unknown_trip
from battrain.model.chaining import MOST_TRIPS
from battrain.model.clock import DAY_S, format_clock

MOST_STOP_TIMES = 5_000_000
_FILE = "stop_times.txt"
_LATEST_S = 240 * 3600


class StopTime(NamedTuple):
    sequence: int
    row: int
    stop: str
    arrive_s: int | None  # both times are given, or neither
    depart_s: int | None
    distance: float | None  # in the feed's own unit
    exact: bool
    halts: bool


class _Sieve:
    """Holds the day's trips, and remembers one that trips.txt lacks when it is asked for."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self.unknown: str | None = None

    def __contains__(self, trip: object) -> bool:
        if trip not in self._day.known and self.unknown is None:
            self.unknown = str(trip)
        return trip in self._day.services


def stop_times(feed: Feed, day: Day, shifts_s: Mapping[str, int]) -> dict[str, list[StopTime]]:
    """Each trip's stop times in order. A trip with fewer than two goes nowhere and is left out."""
    sieve = _Sieve(day)
    found: dict[str, list[StopTime]] = {}
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    optional = ("shape_dist_traveled", "timepoint", "pickup_type", "drop_off_type")
    for count, (row, cells) in enumerate(feed.rows(_FILE, required, optional, sieve), start=1):
        feed.check_count(count, MOST_STOP_TIMES, "stop times")
        trip, stop, sequence, arrival, departure, distance, timepoint, pickup, drop_off = cells
        shift_s = shifts_s.get(day.services[trip].line.agency, 0)
        arrive, depart = (
            _seconds(feed, _FILE, row, column, text) + shift_s if text else None
            for column, text in (("arrival_time", arrival), ("departure_time", departure))
        )
        waits = bool(arrival and departure) and arrive != depart
        time = StopTime(
            feed.whole_number(_FILE, row, "stop_sequence", sequence),
            row,
            sys.intern(stop),
            arrive if arrival else depart,
            depart if departure else arrive,
            feed.number(_FILE, row, "shape_dist_traveled", distance) if distance else None,
            exact=not timepoint.startswith("0"),
            halts=waits or not (pickup.startswith("1") and drop_off.startswith("1")),
        )
        found.setdefault(trip, []).append(time)
    if sieve.unknown is not None:
        name_unknown_trip(feed, _FILE, sieve.unknown)
    return {trip: _in_order(feed, times) for trip, times in found.items() if len(times) > 1}


@functools.lru_cache(maxsize=2**14)
def _parse(text: str) -> int | None:
    match = re.fullmatch(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", text)
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0) if match else None


def _seconds(feed: Feed, name: str, row: int, column: str, text: str) -> int:
    seconds = _parse(text[:20])
    if seconds is None or seconds > _LATEST_S:
        fault = f"must be a time such as 06:05:00 or 25:10:30, not {quote(text)}"
        raise feed.fault(name, row, column, fault)
    return seconds


def _in_order(feed: Feed, times: list[StopTime]) -> list[StopTime]:
    times.sort()
    for a, b in itertools.pairwise(times):
        if a.sequence == b.sequence:
            fault = f"{b.sequence} is in row {a.row} too; number each stop of a trip once"
            raise feed.fault(_FILE, b.row, "stop_sequence", fault)
    for end, column in ((times[0], "departure_time"), (times[-1], "arrival_time")):
        if end.depart_s is None:
            raise feed.fault(_FILE, end.row, column, "is empty; a trip's two ends need their times")
    latest = 0
    for index, time in enumerate(times):
        if time.arrive_s is not None and time.depart_s is not None:
            arrive = _after(feed, time.row, "arrival_time", time.arrive_s, latest)
            latest = _after(feed, time.row, "departure_time", time.depart_s, arrive)
            if (arrive, latest) != (time.arrive_s, time.depart_s):
                times[index] = time._replace(arrive_s=arrive, depart_s=latest)
    return times


def _after(feed: Feed, row: int, column: str, seconds: int, latest: int) -> int:
    """Some feeds start again at 00:00, where GTFS counts on from 24:00."""
    if seconds < latest - DAY_S // 2:
        seconds += DAY_S
    if seconds < latest:
        fault = f"{format_clock(seconds)} is before {format_clock(latest)}, the time before it"
        raise feed.fault(_FILE, row, column, f"{fault}; correct it or leave it empty")
    return seconds


def frequencies(
    feed: Feed, day: Day, times: Mapping[str, list[StopTime]], shifts_s: Mapping[str, int]
) -> dict[str, list[int]]:
    """The departures of the trips that run by headway: from start_time to before end_time."""
    name = "frequencies.txt"
    if not feed.has(name):
        return {}
    found: dict[str, list[range]] = {}
    unknown: list[tuple[int, str]] = []
    trips, calls = len(times), sum(map(len, times.values()))
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for row, (trip, first, last, every) in feed.rows(name, columns):
        if trip not in times:
            if trip not in day.known and not unknown:
                unknown.append((row, trip))
            continue
        start = _seconds(feed, name, row, "start_time", first)
        end = _seconds(feed, name, row, "end_time", last)
        headway = feed.whole_number(name, row, "headway_secs", every)
        if headway == 0:
            raise feed.fault(name, row, "headway_secs", "must be at least 1, not 0")
        if end < start:
            fault = f"{last} is before {first}; past midnight, count on from 24:00:00"
            raise feed.fault(name, row, "end_time", fault)
        shift_s = shifts_s.get(day.services[trip].line.agency, 0)
        departures = range(start + shift_s, max(end, start + 1) + shift_s, headway)
        trips, calls = trips + len(departures), calls + len(departures) * len(times[trip])
        feed.check_count(trips, MOST_TRIPS, "trips")
        feed.check_count(calls, MOST_STOP_TIMES, "stop times")
        found.setdefault(trip, []).append(departures)
    for row, trip in unknown:
        name_unknown_trip(feed, f"{name}: row {row}", trip)
    if overlapping := [trip for trip, periods in found.items() if _overlap(periods)]:
        feed.caution(
            f"{name}: the periods of a trip overlap: {quote(overlapping)}. Each period's "
            "departures were kept, and those at one time were counted once."
        )
    return {trip: sorted(set().union(*periods)) for trip, periods in found.items()}


def _overlap(periods: list[range]) -> bool:
    in_order = sorted(periods, key=lambda period: period.start)
    return any(b.start < a.stop for a, b in itertools.pairwise(in_order))
