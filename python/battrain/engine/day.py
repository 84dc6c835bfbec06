"""Runs a fleet's days, at the stated values or with drawn ones."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.backend import Backend, DaysOutput, Engine, named_trace
from battrain.engine.caveats import caveats, weak_grids
from battrain.engine.operation import Operation, facing, prepare
from battrain.engine.results import Columns, Day, SiteDay, VehicleDay
from battrain.engine.weather import median_day_caveat, midnights_s
from battrain.errors import warn
from battrain.job.course import DEFAULT_STEP_M
from battrain.job.figures import STATUSES
from battrain.job.fleet import Wanted
from battrain.model import Scenario
from battrain.model.base import check_model


class Drawn(NamedTuple):
    """One trip's sampled values: by field, and the availability by charger."""

    fields: dict[str, Array]
    chargers: dict[str, Array]


class Draws(NamedTuple):
    """The sampled values of some days, of which the first begins a run."""

    days: int = 1
    trips: Sequence[Sequence[Drawn]] = ()  # by duty and trip
    outages_s: Mapping[str, Array] = {}  # by site
    dates: NDArray[Any] | None = None  # each day's place among those of the weather


def run_days(operation: Operation, draws: Draws, backend: Backend, wanted: Wanted) -> DaysOutput:
    """Positions are along the route as it is written, also on a trip in reverse."""
    fleet, trips = operation.fleet, []
    for trip, label in zip(fleet.trips, operation.labels, strict=True):
        fields, chargers = draws.trips[trip.duty][label.index] if draws.trips else ({}, {})
        by_stop = {i: chargers[name] for i, name in label.chargers.items() if name in chargers}
        values = trip.train.values | facing(fields, label.reverse)
        train = trip.train._replace(count=draws.days, values=values, charger_availability=by_stop)
        trips.append(trip._replace(train=train))
    sites = [
        site._replace(outages_s=draws.outages_s.get(name))
        for site, name in zip(fleet.sites, operation.sites, strict=True)
    ]
    fleet = fleet._replace(trips=trips, sites=sites)
    if (weather := operation.scenario.weather) and draws.dates is not None:
        midnight_s = midnights_s(weather, draws.dates)
        fleet = fleet._replace(weather=fleet.weather._replace(midnight_s=midnight_s))
    output = backend.simulate_days(fleet, draws.days, wanted)
    failed_on, position_m = output.duties["failure_trip"], output.duties["failure_position_m"]
    for duty in np.flatnonzero(output.duties["status"].any(axis=1)):
        for index in np.unique(failed_on[duty][failed_on[duty] >= 0]):
            days, job = failed_on[duty] == index, operation.trips_of[duty][int(index)]
            position_m[duty, days] = _as_written(operation, job, position_m[duty, days])
    return output


def simulate_day(
    scenario: Scenario, *, step_m: float = DEFAULT_STEP_M, engine: Engine = "native"
) -> Day:
    """One day of the whole fleet at the scenario's stated values, with nothing drawn. With nights
    it is the day to which such days settle, and begins with the night before it. With a weather
    file it has the weather of the file's median day by temperature."""
    backend = Backend(engine)
    operation = prepare(check_model("scenario", scenario, Scenario), backend, step_m)
    which = [median_day_caveat(weather)] if (weather := operation.scenario.weather) else []
    day = last_day(operation, Draws(), backend, [*which, *caveats(operation)])
    for message in day.warnings:
        warn(message)
    return day


def last_day(operation: Operation, draws: Draws, backend: Backend, warnings: Sequence[str]) -> Day:
    """The last of the days, which are of one run."""
    scenario, output = operation.scenario, run_days(operation, draws, backend, Wanted(sites=True))
    traces, duties = _Traces(operation, draws, backend), {}
    for index, duty in enumerate(scenario.duties):
        figures: dict[str, Any] = {
            n: values[index, -1].item() for n, values in output.duties.items()
        }
        del figures["departure_s"], figures["first_soc"]
        figures["status"] = STATUSES[int(figures["status"])]
        trip = figures["failure_trip"]
        figures["failure_trip"] = None if math.isnan(trip) else int(trip)
        record = functools.partial(traces.of, index)
        duties[duty.name] = VehicleDay(**figures, train=scenario.trains[duty.train], _record=record)
    loads = dict(zip(operation.sites, output.load_kw[-1].astype(np.float64), strict=True))
    weak = (
        {}
        if draws.trips
        else weak_grids(scenario, {name: load.mean() for name, load in loads.items()})
    )
    sites = {
        name: _site_day(
            {n: values[index, -1].item() for n, values in output.sites.items()},
            scenario.sites[name].grid_kw,
            name in weak,
        )
        for index, name in enumerate(operation.sites)
        if name in scenario.sites
    }
    date = None
    if scenario.weather:
        hours = scenario.weather.record
        date = str(hours.dates[hours.median_day if draws.dates is None else draws.dates[-1]])
    return Day(
        date=date,
        scenario=scenario,
        duties=duties,
        sites=sites,
        site_load_kw=loads,
        warnings=(*warnings, *weak.values()),
    )


def _site_day(figures: dict[str, Any], grid_kw: float | None, is_weak: bool) -> SiteDay:
    if grid_kw is None:
        figures.update(store_kwh=None, store_kw=None)
    else:
        figures["store_kw"] = max(figures["highest_kw"] - grid_kw, 0.0)
        figures["store_kwh"] = math.inf if is_weak else figures["store_kwh"]
    return SiteDay(**figures)


def _as_written(operation: Operation, trip: int, position_m: Array) -> Array:
    if not operation.labels[trip].reverse:
        return position_m
    start, end = operation.course(trip).position_m[[0, -1]].tolist()
    written: Array = end - (position_m - start)
    return written


@dataclasses.dataclass
class _Traces:
    """Runs the day again when the first of its traces is asked for."""

    operation: Operation
    draws: Draws
    backend: Backend

    @functools.cached_property
    def _by_trip(self) -> list[Array]:
        return run_days(self.operation, self.draws, self.backend, Wanted(traces=True)).traces

    def of(self, duty: int) -> Columns:
        parts, covered_km = [], 0.0
        for index, trip in enumerate(self.operation.trips_of[duty]):
            if not len(self._by_trip[trip]):  # the day has ended
                break
            part = named_trace(self._by_trip[trip])
            position_m = part["position_m"]
            part["position_m"] = _as_written(self.operation, trip, position_m)
            part["distance_km"] = covered_km + (position_m - position_m[0]) / 1000
            part["trip"] = np.full(len(position_m), index)
            covered_km = part["distance_km"][-1]
            parts.append(part)
        trace = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        trace["time_s"] = np.maximum.accumulate(trace["time_s"])
        return trace
