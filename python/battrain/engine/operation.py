"""A scenario made ready to run: each trip's course and plan, their order, and the sites."""

import dataclasses
import functools
import math
from typing import Any, NamedTuple

from battrain.engine.backend import Backend
from battrain.engine.course import approach, build_course, strength
from battrain.engine.nights import DAYS_PER_RUN, settled
from battrain.engine.samples import stated
from battrain.engine.threads import thread_pool
from battrain.engine.weather import ways, weather_job
from battrain.job.course import Course, Halt
from battrain.job.fleet import Fleet, SiteJob, TripJob, Way
from battrain.job.samples import Samples, Table
from battrain.model import Duty, Electrified, Route, Scenario, Site, Stop, Trip
from battrain.model.duty import Schedule, schedules
from battrain.model.fields import RANGES
from battrain.model.roster import roster
from battrain.model.site import site_names

_LENGTH = "train.length_m"


class TripLabel(NamedTuple):
    """What the engines need not know of a trip."""

    index: int  # type: ignore[assignment]  # within its duty
    reverse: bool
    chargers: dict[int, str]  # the label of each stop that has one


@dataclasses.dataclass(frozen=True)
class Operation:
    scenario: Scenario
    fleet: Fleet  # at the stated values
    labels: tuple[TripLabel, ...]  # of the fleet's trips
    sites: tuple[str, ...]

    @functools.cached_property
    def trips_of(self) -> list[list[int]]:
        """For each duty, its trips among the fleet's."""
        found: list[list[int]] = [[] for _ in self.scenario.duties]
        for index, trip in enumerate(self.fleet.trips):
            found[trip.duty].append(index)
        return found

    def course(self, trip: int) -> Course:
        return self.fleet.courses[self.fleet.trips[trip].course]


def prepare(scenario: Scenario, backend: Backend, step_m: float) -> Operation:
    """Plan each distinct trip once, for the stated values of its train and the conditions. With
    nights, let the stated days settle."""
    builder = _Builder(scenario, backend, step_m)
    legs = [builder.legs(duty) for duty in scenario.duties]
    tomorrow, moves = roster(scenario.duties, scenario.routes) if scenario.nights else ((), {})
    yesterday = {duty: (legs[before][-1], before in moves) for before, duty in enumerate(tomorrow)}
    turns = [
        (
            number,
            index,
            leg,
            (own[index - 1], False) if index else yesterday.get(number, (None, False)),
        )
        for number, own in enumerate(legs)
        for index, leg in enumerate(own)
    ]
    courses = builder.plans([builder.task(duty, leg, *before) for duty, _, leg, before in turns])
    trips = [
        builder.trip(course, duty, index, leg, *before)
        for course, (duty, index, leg, before) in zip(courses, turns, strict=True)
    ]
    sites = [_site(scenario.sites.get(name)) for name in builder.sites]
    if any(site.shared for site in sites):
        due_s = builder.departures_s([job for job, _ in trips])
        trips = [trips[i] for i in sorted(range(len(trips)), key=due_s.__getitem__)]
    jobs, labels = zip(*trips, strict=True)
    days_per_run, weather = DAYS_PER_RUN if tomorrow else 1, weather_job(scenario.weather)
    fleet = Fleet(builder.courses, jobs, sites, tomorrow, days_per_run, weather=weather)
    return Operation(
        scenario, settled(fleet, backend) if tomorrow else fleet, labels, tuple(builder.sites)
    )


def facing(values: dict[str, Any], reverse: bool) -> dict[str, Any]:
    """The values as a trip meets them: in reverse, a headwind is a tailwind."""
    key = "conditions.headwind_kmh"
    return values | {key: -values[key]} if reverse and key in values else values


def _site(site: Site | None) -> SiteJob:
    if site is None:
        return SiteJob()
    limits = [math.nan if x is None else x for x in (site.power_kw, site.plugs, site.grid_kw)]
    return SiteJob(True, limits[0], limits[1], limits[2])


class _Leg(NamedTuple):
    """A trip on its own."""

    trip: Trip
    schedule: Schedule
    route: Route  # in the direction of travel
    course: Course  # with no plan
    chargers: dict[int, str]


class _PlanTask(NamedTuple):
    """All that a plan depends on."""

    train: str
    route: str
    reverse: bool
    schedule: Schedule  # from a departure at 0
    allowance: float | None
    behind: Table


class _Builder:
    def __init__(self, scenario: Scenario, backend: Backend, step_m: float) -> None:
        self.scenario, self.backend, self.step_m = scenario, backend, step_m
        self.sites: dict[str, int] = {}
        self.courses: list[Course] = []
        self.train = functools.cache(self._train)
        self.directed = functools.cache(self._directed)
        self.course = functools.cache(self._course)
        self.approaches: dict[tuple[Any, ...], Table] = {}
        self.ways: dict[int, list[Way]] = {}
        self.numbers: dict[tuple[int, str], int] = {}

    def legs(self, duty: Duty) -> list[_Leg]:
        found = []
        for trip, schedule in zip(duty.trips, schedules(duty, self.scenario.routes), strict=True):
            stops = self.scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
            chargers = {
                n: stops[i].label for n, i in enumerate(schedule.halts) if stops[i].charger_kw
            }
            course = self.course(
                trip.route, trip.reverse, dataclasses.replace(schedule, depart_s=0)
            )
            found.append(
                _Leg(trip, schedule, self.directed(trip.route, trip.reverse)[0], course, chargers)
            )
        return found

    def task(self, number: int, leg: _Leg, before: _Leg | None, moved: bool) -> _PlanTask:
        duty, trip = self.scenario.duties[number], leg.trip
        behind = self._approach(duty, before, leg) if before and not moved else ()
        schedule = dataclasses.replace(leg.schedule, depart_s=0)
        return _PlanTask(
            duty.train, trip.route, trip.reverse, schedule, trip.allowance_percent, behind
        )

    def plans(self, tasks: list[_PlanTask]) -> list[Course]:
        distinct = list(dict.fromkeys(tasks))
        with thread_pool(min(self.backend.python_threads, len(distinct))) as pool:
            found = dict(
                zip(distinct, (pool.map if pool else map)(self._planned, distinct), strict=True)
            )
        return [found[task] for task in tasks]

    def trip(
        self, course: Course, number: int, index: int, leg: _Leg, before: _Leg | None, moved: bool
    ) -> tuple[TripJob, TripLabel]:
        """A trip with its layover. A vehicle that is `moved` has spent that where it ended."""
        duty, trip, schedule = self.scenario.duties[number], leg.trip, leg.schedule
        start, chargers, turnaround_s = leg.course.stops[0], leg.chargers, 0.0
        if before:
            turnaround_s = max(
                duty.min_turnaround_s, before.course.stops[-1].dwell_s, start.dwell_s
            )
            start, chargers = _layover(before, leg, moved)
        key = id(course), repr(start)
        if key not in self.numbers:
            self.numbers[key] = len(self.courses)
            self.courses.append(course._replace(stops=(start, *course.stops[1:])))
        depart_s = math.nan if schedule.depart_s is None else schedule.depart_s
        job = TripJob(
            number, self.numbers[key], self.train(duty.train, trip.reverse), depart_s, turnaround_s
        )
        if self.scenario.weather:
            if id(course) not in self.ways:
                self.ways[id(course)] = ways(leg.route, course, job.train, self.backend)
            job = job._replace(ways=self.ways[id(course)])
        return job, TripLabel(index, trip.reverse, chargers)

    def departures_s(self, trips: list[TripJob]) -> list[float]:
        """When each trip is to depart. One with no time does so when the stated train is ready."""
        found: list[float] = []
        for before, trip in zip([None, *trips], trips, strict=False):
            latest_s = found[-1] if before and before.duty == trip.duty else 0.0
            if before and before.duty == trip.duty and math.isnan(trip.depart_s):
                run = self.backend.simulate(self.courses[before.course], before.train)
                latest_s += float(run.figures["running_time_s"][0]) + trip.turnaround_s
            found.append(latest_s if math.isnan(trip.depart_s) else max(latest_s, trip.depart_s))
        return found

    def _approach(self, duty: Duty, before: _Leg, leg: _Leg) -> Table:
        is_drawn = _LENGTH in self.scenario.uncertainty
        reach_m = RANGES[_LENGTH].high if is_drawn else self.scenario.trains[duty.train].length_m
        end, start = before.schedule.last_stop, leg.schedule.first_stop
        key = id(before.route), end, id(leg.route), start, reach_m
        if key not in self.approaches:
            self.approaches[key] = approach(before.route, end, leg.route, start, reach_m)
        return self.approaches[key]

    def _train(self, name: str, reverse: bool) -> Samples:
        train = self.scenario.trains[name]
        samples = stated(train, train.battery, self.scenario.conditions)
        return samples._replace(values=facing(samples.values, reverse))

    def _directed(self, name: str, reverse: bool) -> tuple[Route, dict[Stop | Electrified, str]]:
        """The route in the direction of travel, and its sites' names, the same both ways."""
        route = self.scenario.routes[name]
        names, wires = site_names(name, route)
        if reverse:
            route, names, wires = route.reversed(), names[::-1], wires[::-1]
        places: list[Stop | Electrified] = [*route.stops, *route.electrified]
        return route, dict(zip(places, names + wires, strict=True))

    def _course(self, name: str, reverse: bool, schedule: Schedule) -> Course:
        route, names = self.directed(name, reverse)
        return build_course(
            route,
            schedule,
            self.step_m,
            lambda place: self.sites.setdefault(names[place], len(self.sites)),
        )

    def _planned(self, task: _PlanTask) -> Course:
        course = self.course(task.route, task.reverse, task.schedule)._replace(approach=task.behind)
        return self.backend.planned(course, self.train(task.train, task.reverse), task.allowance)


def _layover(before: _Leg, leg: _Leg, moved: bool) -> tuple[Halt, dict[int, str]]:
    """The trip's first stop and its chargers. Where two routes describe the terminus, the better
    supply counts."""
    end, start, chargers = before.course.stops[-1], leg.course.stops[0], leg.chargers
    if moved or end.charger_kw > start.charger_kw:
        start = start._replace(
            charger_kw=end.charger_kw, connect_s=end.connect_s, charger_site=end.charger_site
        )
        chargers = chargers | {0: before.chargers.get(len(before.course.stops) - 1, "")}
    if moved or strength(end.wire_kw) > strength(start.wire_kw):
        start = start._replace(wire_kw=end.wire_kw, wire_site=end.wire_site)
    return start, chargers
