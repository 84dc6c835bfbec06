"""The trips of a day's traces, as the plots take them."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.results import Sizing
from battrain.engine.backend import Backend
from battrain.engine.day import Draws, last_day
from battrain.engine.operation import prepare
from battrain.engine.results import Day, VehicleDay
from battrain.errors import InputWarning
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Duty
from battrain.report.hard_days import STATED, closeup
from battrain.study.results import Study


class Way(NamedTuple):
    """The charge on one trip, with the layover before it."""

    duty: Duty
    trip: int
    position_m: Array
    soc: Array
    spare: float  # the least, over the floor
    fails: bool  # at its last point

    @property
    def route(self) -> str:
        return self.duty.trips[self.trip].route


def usual_day(result: Day | Study | Sizing) -> Day:
    """The day itself, or that at the stated values."""
    if isinstance(result, Sizing):
        return last_day(prepare(result.scenario, Backend(), result.step_m), Draws(), Backend(), ())
    return result if isinstance(result, Day) else closeup(result).day(STATED)


def charged_day(result: Day | Study) -> Day:
    """That at the stated values, without its night."""
    step_m = result.step_m if isinstance(result, Study) else DEFAULT_STEP_M
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # it is not the user's
        duties = [duty.replace(next=None) for duty in result.scenario.duties]
        scenario = result.scenario.replace(nights=False, duties=duties)
        return last_day(prepare(scenario, Backend(), step_m), Draws(), Backend(), ())


def until_failure(run: VehicleDay, *names: str) -> list[Array]:
    """Columns of the trace. What follows a failure did not happen."""
    trace, time_s = run.trace, run.trace["time_s"]
    if run.status != "depleted":  # any other failure ends the trace itself
        return [trace[name] for name in names]
    count = max(int(time_s.searchsorted(run.failure_time_s)), 1)
    ends: dict[str, Any] = {"trip": run.failure_trip, "position_m": run.failure_position_m}
    return [
        np.append(
            trace[name][:count], ends.get(name, np.interp(run.failure_time_s, time_s, trace[name]))
        )
        for name in names
    ]


def ways_of(day: Day) -> Iterator[Way]:
    """Of the trains that have a battery."""
    for duty in day.scenario.duties:
        run = day.duties[duty.name]
        if run.train.battery is None:
            continue
        trips, position_m, soc = until_failure(run, "trip", "position_m", "soc")
        for trip in np.unique(trips).astype(int).tolist():
            own = trips == trip
            spare = float(soc[own].min()) - run.train.battery.min_soc
            yield Way(duty, trip, position_m[own], soc[own], spare, trip == run.failure_trip)


def weakest_routes(result: Day | Study | Sizing) -> list[str]:
    """By their failures, then by the lowest charge of the usual day, then by their traffic."""
    scenario, day, failures = result.scenario, usual_day(result), Counter[str]()
    trips = Counter(trip.route for duty in scenario.duties for trip in duty.trips)
    for duty in scenario.duties:
        if isinstance(result, Study):
            for place in result.duties[duty.name].places:
                failures[place.route] += place.days
        elif (trip := day.duties[duty.name].failure_trip) is not None:
            failures[duty.trips[trip].route] += 1
    spare = dict.fromkeys(trips, math.inf)
    for way in ways_of(day):
        spare[way.route] = min(spare[way.route], way.spare)
    return sorted(
        trips, key=lambda n: (-failures[n], spare[n], -trips[n] * scenario.routes[n].length_m)
    )


def battery_routes(result: Day | Study) -> list[str]:
    """Those that a train with a battery runs on, the weakest first."""
    scenario = result.scenario
    duties = (duty for duty in scenario.duties if scenario.trains[duty.train].battery)
    used = {trip.route for duty in duties for trip in duty.trips}
    return [name for name in weakest_routes(result) if name in used]
