"""A clock-face timetable, and the trips that it stands for."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from battrain.errors import InputError, quote, suggest
from battrain.model.base import LONGEST_S, Number, Text, check_model, refuse
from battrain.model.chaining import MOST_TRIPS, USUAL_TURNAROUND_S, Working, place
from battrain.model.clock import DAY_S, Clock, format_clock, parse_clock
from battrain.model.duty import Schedule, Trip, schedule
from battrain.model.route import Route

_LATEST_S = 999 * 3600  # a clock has three digits of hours


class Service(Trip):
    """A trip that runs at even intervals. Its times are those of the first."""

    depart: Clock = Field(description="The first departure")
    arrive: Clock = Field(description="The first arrival, by which the trips are chained")
    allowance_percent: Number | None = Field(
        default=None,
        ge=0,
        le=10_000,
        description="Sets the running time; arrive then only says when the vehicle is free",
    )
    train: Text | None = Field(
        default=None, description="The name of one of the scenario's trains; unset: the only one"
    )
    every_min: Number | None = Field(
        default=None, ge=0.1, le=1440, description="Between departures; unset: it runs once"
    )
    until: Clock | None = Field(
        default=None, description="The last departure. One before depart is after midnight"
    )
    min_turnaround_s: Number = Field(
        default=USUAL_TURNAROUND_S,
        ge=0,
        le=LONGEST_S,
        description="After each arrival, before the vehicle takes another trip",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.every_min is not None and self.until is None:
            refuse([("until", 'is required with every_min; give the last departure, as "22:05"')])
        if self.every_min is None and self.until is not None:
            refuse([("every_min", "is required with until; give the minutes between departures")])
        if self.arrive == self.depart:
            refuse([("arrive", f"{self.arrive} is not after the departure; correct one of them")])
        if self._time_s(self.arrive) + self._shifts_s()[-1] > _LATEST_S:
            refuse([("until" if self.until else "arrive", "is days away; give one day's trips")])
        return self

    def _time_s(self, clock: str) -> int:
        """On the day that puts it after the first departure."""
        start_s, time_s = parse_clock(self.depart), parse_clock(clock)
        return time_s if time_s >= start_s else start_s + (time_s - start_s) % DAY_S

    def _shifts_s(self) -> list[int]:
        if self.every_min is None or self.until is None:
            return [0]
        span_s = self._time_s(self.until) - parse_clock(self.depart)
        every_s = 60 * self.every_min
        return [round(n * every_s) for n in range(math.floor((span_s + 0.49) / every_s) + 1)]

    def _trip(self, shift_s: int) -> Trip:
        def shifted(model: Any) -> dict[str, str]:
            clocks = {"depart": model.depart, "arrive": model.arrive}
            return {k: format_clock(self._time_s(v) + shift_s) for k, v in clocks.items() if v}

        stated = self.model_fields_set & Trip.model_fields.keys()
        fields = {name: getattr(self, name) for name in stated}
        fields.update(shifted(self))
        if self.calls:
            fields["calls"] = [call.replace(**shifted(call)) for call in self.calls]
        if self.allowance_percent is not None:
            del fields["arrive"]
        return Trip(**fields)

    def _workings(self, train: str, route: Route, times: Schedule) -> Iterator[Working]:
        stops = route.stops[:: -1 if self.reverse else 1]
        start, end = (place(self.route, stops[i]) for i in (times.first_stop, times.last_stop))
        depart_s, arrive_s = self._time_s(self.depart), self._time_s(self.arrive)
        for shift_s in self._shifts_s():
            span_s = depart_s + shift_s, arrive_s + shift_s
            yield Working(self._trip(shift_s), train, start, end, *span_s, self.min_turnaround_s)


def service_trips(
    services: Any, routes: Mapping[str, Route | None], trains: Collection[str]
) -> tuple[list[Working], list[tuple[str, str]]]:
    """The trips of the sound services, and the faults of the others. None is a faulty route."""
    if not isinstance(services, list | tuple):
        return [], [("services", f"must be a list, written [[services]], not {quote(services)}")]
    found: list[Working] = []
    problems = []
    for index, given in enumerate(services):
        key = f"services[{index}]"
        try:
            if not isinstance(given, Mapping | Service):
                raise InputError(f"must be a table of a service's keys, not {quote(given)}")
            found += _trips(check_model("", given, Service), routes, trains, len(found))
        except InputError as error:
            problems += [(f"{key}.{k}" if k else key, fault) for k, fault in error.problems]
    return found, problems


def _trips(
    service: Service, routes: Mapping[str, Route | None], trains: Collection[str], before: int
) -> list[Working]:
    problems, times = [], None
    train = next(iter(trains)) if service.train is None and len(trains) == 1 else service.train
    if train not in trains:
        fault = "is required" if train is None else f"there is no train {train!r}"
        problems.append(("train", f"{fault}; {suggest(train or '', trains)}"))
    if (count := before + len(service._shifts_s())) > MOST_TRIPS:
        fault = f"brings the day to {count:,} trips, but it can have {MOST_TRIPS:,}"
        problems.append(("every_min", f"{fault}; check it and until"))
    sound = {name: route for name, route in routes.items() if route}
    if service.route in sound or service.route not in routes:
        try:
            times = schedule(service, sound)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    return list(service._workings(train or "", sound[service.route], times)) if times else []
