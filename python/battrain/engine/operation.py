"""A scenario made ready to run: each trip's course and plan, and the sites that supply power."""

import dataclasses
import functools
from typing import NamedTuple

from battrain.engine.backend import Backend
from battrain.engine.course import approach, build_course, strength
from battrain.engine.samples import stated
from battrain.job.course import Course
from battrain.job.samples import Samples, Table
from battrain.model import Duty, Electrified, Route, Scenario, Stop, Trip
from battrain.model.duty import Schedule, schedules
from battrain.model.fields import RANGES

_LENGTH = "train.length_m"


class ReadyTrip(NamedTuple):
    trip: Trip
    course: Course
    depart_s: float | None
    turnaround_s: float
    chargers: dict[int, str]  # the label of each stop that has one


@dataclasses.dataclass(frozen=True)
class Operation:
    scenario: Scenario
    trains: dict[str, Samples]
    duties: tuple[tuple[ReadyTrip, ...], ...]
    sites: tuple[str, ...]


def prepare(scenario: Scenario, backend: Backend, step_m: float) -> Operation:
    """Plan each distinct trip once, for the stated values of its train and the conditions."""
    builder = _Builder(scenario, backend, step_m)
    duties = tuple(builder.duty(duty) for duty in scenario.duties)
    return Operation(scenario, builder.trains, duties, tuple(builder.sites))


class _Builder:
    def __init__(self, scenario: Scenario, backend: Backend, step_m: float) -> None:
        self.scenario, self.backend, self.step_m = scenario, backend, step_m
        self.trains = {
            name: stated(train, train.battery, scenario.conditions)
            for name, train in scenario.trains.items()
        }
        self.sites: dict[str, int] = {}
        self.directed = functools.cache(self._directed)
        self.course = functools.cache(self._course)

    def duty(self, duty: Duty) -> tuple[ReadyTrip, ...]:
        ready: list[ReadyTrip] = []
        came: tuple[Route, int] | None = None
        reach_m = self.scenario.trains[duty.train].length_m
        if _LENGTH in self.scenario.uncertainty:
            reach_m = RANGES[_LENGTH].high
        for trip, schedule in zip(duty.trips, schedules(duty, self.scenario.routes), strict=True):
            route = self.directed(trip.route, trip.reverse)[0]
            behind = approach(*came, route, schedule.first_stop, reach_m) if came else ()
            came = route, schedule.last_stop
            any_time = dataclasses.replace(schedule, depart_s=0)
            course = self.course(
                duty.train, trip.route, trip.reverse, any_time, trip.allowance_percent, behind
            )
            stops = self.scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
            served = [stops[index] for index in schedule.halts]
            chargers = {index: stop.label for index, stop in enumerate(served) if stop.charger_kw}
            this = ReadyTrip(trip, course, schedule.depart_s, 0.0, chargers)
            ready.append(_after(ready[-1], this, duty) if ready else this)
        return tuple(ready)

    def _directed(self, name: str, reverse: bool) -> tuple[Route, dict[Stop | Electrified, str]]:
        """The route in the direction of travel, and its sites' names, the same both ways."""
        route = self.scenario.routes[name]
        names = [stop.name or f"{name} {stop.label}" for stop in route.stops]
        wires = [
            wire.name or f"{name} wire km {wire.from_m / 1000:g}–{wire.to_m / 1000:g}"
            for wire in route.electrified
        ]
        if reverse:
            route, names, wires = route.reversed(), names[::-1], wires[::-1]
        places: list[Stop | Electrified] = [*route.stops, *route.electrified]
        return route, dict(zip(places, names + wires, strict=True))

    def _course(
        self,
        train: str,
        name: str,
        reverse: bool,
        schedule: Schedule,
        allowance: float | None,
        behind: Table,
    ) -> Course:
        route, site_names = self.directed(name, reverse)
        course = build_course(
            route,
            schedule,
            self.step_m,
            lambda place: self.sites.setdefault(site_names[place], len(self.sites)),
        )._replace(approach=behind)
        return self.backend.planned(course, facing(self.trains[train], reverse), allowance)


def facing(samples: Samples, reverse: bool) -> Samples:
    """The samples as a trip meets them: in reverse, a headwind is a tailwind."""
    key = "conditions.headwind_kmh"
    return (
        samples._replace(values=samples.values | {key: -samples.values[key]})
        if reverse
        else samples
    )


def _after(before: ReadyTrip, this: ReadyTrip, duty: Duty) -> ReadyTrip:
    """`this` with its layover. Where two routes describe the terminus, the better supply counts."""
    end, start = before.course.stops[-1], this.course.stops[0]
    chargers = this.chargers
    if end.charger_kw > start.charger_kw:
        start = start._replace(
            charger_kw=end.charger_kw, connect_s=end.connect_s, charger_site=end.charger_site
        )
        chargers = chargers | {0: before.chargers[len(before.course.stops) - 1]}
    if strength(end.wire_kw) > strength(start.wire_kw):
        start = start._replace(wire_kw=end.wire_kw, wire_site=end.wire_site)
    return this._replace(
        course=this.course._replace(stops=(start, *this.course.stops[1:])),
        turnaround_s=max(duty.min_turnaround_s, end.dwell_s, start.dwell_s),
        chargers=chargers,
    )
