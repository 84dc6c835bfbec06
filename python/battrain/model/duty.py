"""One vehicle's day: its trips, and their times resolved against the route."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Self

from pydantic import Field, model_validator

from battrain.errors import InputError, suggest, warn
from battrain.model.base import LONGEST_S, Flag, Model, Number, Text, refuse
from battrain.model.clock import DAY_S, Clock, format_clock, parse_clock
from battrain.model.route import Route, Stop, find_stop


class Call(Model):
    """A trip's times at an intermediate stop."""

    stop: Text = Field(description="The stop's name")
    arrive: Clock | None = Field(default=None, description="Unset: depart, less the stop's dwell")
    depart: Clock | None = Field(default=None, description="The train does not leave earlier")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.arrive is None and self.depart is None:
            raise InputError(f"the call at {self.stop!r} needs arrive, depart or both")
        return self


class Trip(Model):
    """One run along a route. With no arrival time or allowance it is driven flat out."""

    route: Text = Field(description="The name of one of the scenario's routes")
    reverse: Flag = Field(default=False, description="Runs from the far end")
    origin: Text | None = Field(default=None, description="A stop's name; unset: the first")
    destination: Text | None = Field(default=None, description="A stop's name; unset: the last")
    depart: Clock | None = Field(
        default=None, description='"HH:MM" or "HH:MM:SS"; unset: as soon as the train is ready'
    )
    arrive: Clock | None = Field(
        default=None, description="The train keeps to this time on the least energy"
    )
    allowance_percent: Number | None = Field(
        default=None,
        ge=0,
        le=10_000,
        description="In place of arrive: time added to the fastest time in motion",
    )
    calls: tuple[Call, ...] = Field(default=(), description="Times on the way")
    passes: tuple[Text, ...] = Field(
        default=(), description="The names of stops that it runs through without halting"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.arrive is not None and self.allowance_percent is not None:
            refuse([("allowance_percent", "arrive already sets the time; give one of the two")])
        if self.depart is None and (self.arrive is not None or self.calls):
            refuse([("depart", "is required where the trip has other times")])
        return self


class Duty(Model):
    """One vehicle's day, until its last arrival."""

    name: Text = Field(min_length=1, description="Unique in the scenario")
    train: Text = Field(description="The name of one of the scenario's trains")
    trips: tuple[Trip, ...] = Field(
        description="In order. If any has a time, the first needs a departure"
    )
    min_turnaround_s: Number = Field(
        default=0.0, ge=0, le=LONGEST_S, description="The shortest layover, however late the train"
    )
    next: Text | None = Field(
        default=None,
        description="With nights, the vehicle's duty tomorrow; unset: one that begins where this "
        "ends, its own if that does",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.trips:
            refuse([("trips", "needs at least one trip")])
        if self.trips[0].depart is None and any(trip.depart for trip in self.trips):
            refuse([("trips[0].depart", "is required, as later trips have times")])
        return self


@dataclasses.dataclass(frozen=True)
class Schedule:
    """A trip's stops, as indices in its direction of travel, and its times in seconds.

    `depart_s` counts from the day's first midnight. The times at stops count from `depart_s`.
    """

    first_stop: int
    last_stop: int
    depart_s: int | None
    arrivals_s: tuple[tuple[int, float], ...]
    departures_s: tuple[tuple[int, float], ...]
    passed: tuple[int, ...] = ()

    @property
    def halts(self) -> list[int]:
        return [i for i in range(self.first_stop, self.last_stop + 1) if i not in self.passed]


class _Timeline:
    """Reads a duty's times in order, and carries them over midnight."""

    def __init__(self) -> None:
        self.latest = 0

    def read(self, clock: str) -> int:
        after = self.latest
        seconds = parse_clock(clock)
        while seconds < after - DAY_S // 2:
            seconds += DAY_S
        if seconds < after:
            raise InputError(
                f"{clock} is before {format_clock(after)}, the time that precedes it; "
                f"correct it, or for the next day write {format_clock(seconds + DAY_S)}"
            )
        self.latest = seconds
        return seconds


def schedules(duty: Duty, routes: Mapping[str, Route]) -> list[Schedule]:
    """The schedule of each of the duty's trips. Raises all their faults together."""
    timeline = _Timeline()
    found, problems = [], []
    for index, trip in enumerate(duty.trips):
        try:
            found.append(_schedule(trip, routes, timeline))
        except InputError as error:
            problems += [(f"trips[{index}].{key}", message) for key, message in error.problems]
    refuse(problems)
    return found


def schedule(trip: Trip, routes: Mapping[str, Route]) -> Schedule:
    """The schedule of a trip that no other precedes."""
    return _schedule(trip, routes, _Timeline())


def warn_of_next_day(duty: Duty) -> None:
    """Where a time is carried over midnight by so many hours that it may be a slip."""
    timeline = _Timeline()
    for trip in duty.trips:
        calls = (clock for call in trip.calls for clock in (call.arrive, call.depart))
        for clock in filter(None, (trip.depart, *calls, trip.arrive)):
            before, seconds = timeline.latest, timeline.read(clock)
            if seconds != parse_clock(clock) and seconds - before > DAY_S // 4:
                return warn(
                    f"duty {duty.name!r}: {clock} follows {format_clock(before)}, and is read as "
                    f"on the next day; write {format_clock(seconds)} if that is meant"
                )
    return None


def jumps(duty: Duty, routes: Mapping[str, Route]) -> Iterator[tuple[int, Stop, Stop]]:
    """Each trip that starts elsewhere on a route than the one before it ended, with both stops."""
    route, end = None, None
    for index, (trip, times) in enumerate(zip(duty.trips, schedules(duty, routes), strict=True)):
        stops = routes[trip.route].stops[:: -1 if trip.reverse else 1]
        if end and trip.route == route and stops[times.first_stop].label != end.label:
            yield index, end, stops[times.first_stop]
        route, end = trip.route, stops[times.last_stop]


def _passed(
    stops: tuple[Stop, ...], names: tuple[str, ...], first: int, last: int
) -> tuple[int, ...]:
    between = {index: stops[index].label for index in range(first + 1, last)} if names else {}
    known, wanted = set(between.values()), set(names)
    for name in names:
        if name not in known:
            find_stop(stops, name)
            raise InputError(f"{name!r} is not between the trip's origin and its destination")
    return tuple(index for index, label in between.items() if label in wanted)


def _schedule(trip: Trip, routes: Mapping[str, Route], timeline: _Timeline) -> Schedule:
    key = "route"
    try:
        if trip.route not in routes:
            raise InputError(f"there is no route {trip.route!r}; {suggest(trip.route, routes)}")
        stops = routes[trip.route].stops[:: -1 if trip.reverse else 1]
        key = "origin"
        first = 0 if trip.origin is None else find_stop(stops, trip.origin)
        last = len(stops) - 1
        if first == last:
            raise InputError(f"{trip.origin!r} is the last stop in this direction; check reverse")
        key = "destination"
        if trip.destination is not None:
            last = find_stop(stops, trip.destination, first + 1)
        key = "passes"
        passed = _passed(stops, trip.passes, first, last)
        if trip.depart is None:
            return Schedule(first, last, None, (), (), passed)
        key = "depart"
        start = timeline.read(trip.depart)
        arrivals: list[tuple[int, float]] = []
        departures: list[tuple[int, float]] = []
        at = first
        for index, call in enumerate(trip.calls):
            key = f"calls[{index}]"
            at = find_stop(stops, call.stop, at + 1)
            if at >= last:
                raise InputError(f"{call.stop!r} is not before the trip's destination")
            if at in passed:
                raise InputError(f"{call.stop!r} is also in passes; a train calls or passes")
            if call.arrive is not None:
                arrivals.append((at, timeline.read(call.arrive) - start))
            if call.depart is not None:
                departures.append((at, timeline.read(call.depart) - start))
            if call.arrive is None:
                arrivals.append((at, departures[-1][1] - stops[at].dwell_s))
        key = "arrive"
        if trip.arrive is not None:
            arrivals.append((last, timeline.read(trip.arrive) - start))
        return Schedule(first, last, start, tuple(arrivals), tuple(departures), passed)
    except InputError as error:
        raise InputError(str(error), [(key, str(error))]) from None
