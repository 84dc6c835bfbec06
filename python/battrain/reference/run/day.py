"""Whole days of a fleet: run after run, and in each day trip after trip."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.job.figures import (
    DAY_FIGURES,
    ENDS_THE_DAY,
    QUARTER_HOURS,
    SITE_FIGURES,
    TRACE_COLUMNS,
)
from battrain.job.fleet import Evening, Fleet, TripJob, Wanted
from battrain.reference.physics.air import ON_THE_HOUR_S, Air
from battrain.reference.physics.constants import DAY_S, KILO
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.ledger import Outputs
from battrain.reference.physics.timeline import Timeline
from battrain.reference.run.duty_day import DutyDay
from battrain.reference.run.roster import Roster
from battrain.reference.run.trip import run_trip
from battrain.reference.run.workspace import Workspace

NEARLY = 1 - 1e-6


def simulate_days(
    fleet: Fleet, days: int, wanted: Wanted, threads: int, instruction_set: str
) -> tuple[Any, ...]:
    """As battrain._core.simulate_days, on one thread."""
    runs = _Runs(fleet, days, wanted)
    for day in range(days):
        if day % fleet.days_per_run == 0:
            runs.start(day // fleet.days_per_run)
        for trip in range(len(fleet.trips)):
            runs.run_trip(trip, day)
        runs.store(day)
        if fleet.next:
            runs.hand_over()
    loads, evening = runs.loads.astype(np.float32), runs.evening() if wanted.evening else Evening()
    return runs.figures, runs.site_figures, loads, runs.at_stops, runs.traces, evening


class _Runs:
    def __init__(self, fleet: Fleet, days: int, wanted: Wanted) -> None:
        self._fleet, self._days, self._wanted, self._roster = fleet, days, wanted, Roster(fleet)
        self._spaces = [Workspace(course) for course in fleet.courses]
        self.figures = np.empty((self._roster.duties, len(DAY_FIGURES), days))
        self.site_figures = np.zeros((len(fleet.sites), len(SITE_FIGURES), days))
        self.loads = np.zeros((days, len(fleet.sites), QUARTER_HOURS))
        self.at_stops = {
            trip: np.empty((days, len(fleet.courses[fleet.trips[trip].course].stops), 3))
            for trip in wanted.stops_of
        }
        self.traces: list[Array] = [np.empty((0, len(TRACE_COLUMNS)))] * len(fleet.trips)

    def start(self, run: int) -> None:
        given = self._fleet.start
        self._duties = [
            DutyDay(*state)
            for state in itertools.zip_longest(
                given.soc, given.arrived_s, given.pack_c, fillvalue=math.nan
            )
        ]
        self._duties = self._duties or [DutyDay() for _ in range(self._roster.duties)]
        self._timelines: dict[int, Timeline] = {}
        for index, site in enumerate(self._fleet.sites):
            if site.shared:
                left = (given.bookings[index], given.store_kwh[index]) if given.soc else ((), 0.0)
                self._timelines[index] = Timeline(site, *left)
                for outage in () if site.outages_s is None else site.outages_s[run].tolist():
                    self._timelines[index].shut(*outage)

    def run_trip(self, index: int, day: int) -> None:
        trip = self._fleet.trips[index]
        course, so_far, given = (
            self._fleet.courses[trip.course],
            self._duties[trip.duty],
            Inputs(trip.train, day, Air(self._fleet.weather, day, trip.ways)),
        )
        _place(trip, given, so_far)
        traced = self._wanted.traces and day + 1 == self._days and not so_far.has_ended()
        outputs = Outputs(traced, self.loads[day] if self._wanted.sites else None, self._timelines)
        figures, trace, visits = run_trip(
            course, self._spaces[trip.course].mesh(given), given, outputs
        )
        if traced:
            trace[:, 0] += given("clock_s")
            self.traces[index] = trace
        if index in self.at_stops:
            way_m = np.array(
                [stop.position_m - course.stops[0].position_m for stop in course.stops]
            )
            gets_there = (figures["status"] < ENDS_THE_DAY) | (
                KILO * figures["distance_km"] >= NEARLY * way_m
            )
            self.at_stops[index][day] = np.column_stack(
                [visits, gets_there & (not so_far.has_ended())]
            )
        so_far.add(figures, given("clock_s"))

    def store(self, day: int) -> None:
        self.figures[:, :, day] = [[duty.total[n] for n in DAY_FIGURES] for duty in self._duties]
        for site, timeline in self._timelines.items():
            found = timeline.close(
                self._roster.complete_s[site], not self._fleet.next, self.loads[day, site]
            )
            self.site_figures[site, :, day] = [found[name] for name in SITE_FIGURES]

    def hand_over(self) -> None:
        """Each vehicle goes to its next duty. After a failure it has no charge to spare, and a
        train that was stranded is back when it was due."""
        tomorrow = list(self._duties)
        for index, today in enumerate(self._duties):
            last = self._roster.last_trip[index]
            course, arrived_s = self._fleet.courses[last.course], today.arrived_s
            if today.has_ended():
                due_s = course.plan.arrive_s if course.plan else math.nan
                due_s = last.depart_s + np.fmax(course.stops[-1].arrive_s, due_s)
                arrived_s = float(np.fmax(arrived_s, due_s))
            soc = 0.0 if today.total["status"] else today.soc
            tomorrow[self._fleet.next[index]] = DutyDay(soc, arrived_s - DAY_S, today.pack_c)
        self._duties = tomorrow

    def evening(self) -> Evening:
        timelines = [self._timelines.get(site) for site in range(len(self._fleet.sites))]
        return Evening(
            [duty.soc for duty in self._duties],
            [duty.arrived_s for duty in self._duties],
            [list(map(dataclasses.astuple, each.bookings)) if each else [] for each in timelines],
            [each.store_kwh if each else 0.0 for each in timelines],
            [duty.pack_c for duty in self._duties],
        )


def _place(trip: TripJob, given: Inputs, so_far: DutyDay) -> None:
    """Place the trip in its vehicle's day: when it may leave, with what charge, in what air."""
    is_first, is_fresh = not so_far.trips, math.isnan(so_far.arrived_s)
    turnaround = 0.0 if is_fresh else trip.turnaround_s
    ready = 0.0 if is_first else so_far.arrived_s + turnaround
    clock = ready if math.isnan(trip.depart_s) else trip.depart_s
    given.put(recovering=is_first and so_far.soc <= 0)
    if is_first:
        top = given("max_soc", 1)
        so_far.soc = (
            given("initial_soc", top) if is_fresh else min(max(given("min_soc"), so_far.soc), top)
        )
        so_far.total["first_soc"] = so_far.soc if given.has("capacity_kwh") else math.nan
    arrived = 0.0 if is_fresh else so_far.arrived_s - clock
    given.put(
        clock_s=clock, arrived_s=arrived, turnaround_s=turnaround, cancelled=so_far.has_ended()
    )
    if given.air.has_temperature:
        time_s = clock if is_fresh else so_far.arrived_s
        given.put(temperature_c=given.air.this_hour(time_s - ON_THE_HOUR_S)[0])
    if not math.isnan(so_far.pack_c):
        given.put(initial_c=so_far.pack_c)
    if given.has("capacity_kwh"):
        given.put(initial_soc=so_far.soc)
