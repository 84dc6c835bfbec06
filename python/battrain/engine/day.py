"""Runs duties: trip after trip, carrying the charge and the clock from each to the next."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.backend import Backend, Engine, TripOutput, named_trace
from battrain.engine.operation import Operation, ReadyTrip, facing, prepare
from battrain.engine.results import Columns, Day, VehicleDay
from battrain.engine.samples import varied
from battrain.job.course import DEFAULT_STEP_M
from battrain.job.figures import LEDGER, PEAKS, QUARTER_HOURS, STATUSES
from battrain.model import Scenario
from battrain.model.base import check_model

_SUMMED = (*LEDGER, "running_time_s", "distance_km", "net_kwh", "equivalent_full_cycles")
_GREATEST = (*PEAKS, "shortfall_kwh", "lateness_s")
_FAILURE = ("status", "failure_trip", "failure_position_m", "failure_time_s")
_ENDS_THE_DAY = STATUSES.index("stalled")
_TRIPS_DRAWN_TOGETHER = 12


class Drawn(NamedTuple):
    """One trip's sampled values: by field, and the availability by charger."""

    fields: dict[str, Array]
    chargers: dict[str, Array]


Draws = Callable[[int, int], Drawn]  # of a duty and a trip, by their indices


def nothing_drawn(duty: int, trip: int) -> Drawn:
    return Drawn({}, {})


def empty_loads(operation: Operation, count: int) -> NDArray[np.float32]:
    return np.zeros((count, len(operation.sites), QUARTER_HOURS), np.float32)


def run_trips(
    operation: Operation, duty: int, count: int, draws: Draws, backend: Backend, **outputs: Any
) -> Iterator[TripOutput]:
    """Each trip of a duty on `count` days. Times count from midnight, and positions are along
    the route as it is written, also on a trip in reverse."""
    train = operation.trains[operation.scenario.duties[duty].train]
    carried: dict[str, Array] = {"trip.cancelled": np.zeros(count)}
    trips = operation.duties[duty]
    arrived_s = np.full(count, float(trips[0].depart_s or 0))
    for index, drawn in enumerate(_drawn_ahead(draws, duty, len(trips))):
        ready = trips[index]
        scheduled = ready.depart_s
        clock_s = arrived_s + ready.turnaround_s if scheduled is None else np.full(count, scheduled)
        timing = {"trip.clock_s": clock_s, "trip.arrived_s": arrived_s - clock_s}
        samples = facing(varied(train, count, drawn.fields | carried | timing), ready.trip.reverse)
        samples.values["trip.turnaround_s"] = ready.turnaround_s
        chargers = {i: drawn.chargers[n] for i, n in ready.chargers.items() if n in drawn.chargers}
        output = backend.simulate(
            ready.course, samples._replace(charger_availability=chargers), **outputs
        )
        figures = output.figures
        arrived_s = clock_s + figures.pop("departure_s") + figures["running_time_s"]
        figures["failure_trip"] = np.where(figures["status"] > 0, index, np.nan)
        figures["failure_time_s"] += clock_s
        figures["failure_position_m"] = _as_written(ready, figures["failure_position_m"])
        if len(output.trace):
            output.trace[:, 0] += clock_s[0]
        ended = np.maximum(carried["trip.cancelled"], figures["status"] >= _ENDS_THE_DAY)
        carried = {"trip.cancelled": ended}
        if "battery.capacity_kwh" in train.values:
            carried["battery.initial_soc"] = figures["final_soc"]
        yield output
        if ended.all() and outputs.get("traced"):
            return


def _drawn_ahead(draws: Draws, duty: int, trips: int) -> Iterator[Drawn]:
    """Several trips in a row, since each run of the kernel leaves the processor's caches cold."""
    for first in range(0, trips, _TRIPS_DRAWN_TOGETHER):
        end = min(first + _TRIPS_DRAWN_TOGETHER, trips)
        yield from [draws(duty, trip) for trip in range(first, end)]


def add_up(trips: Iterable[TripOutput]) -> dict[str, Array]:
    """A duty's figures from its trips'. It keeps its first failure, unless a later one ends it."""
    total: dict[str, Array] = {}
    for trip in trips:
        figures = trip.figures
        if not total:
            total = {name: values.copy() for name, values in figures.items()}
            continue
        running = total["status"] < _ENDS_THE_DAY
        for name in _SUMMED:
            total[name] += figures[name]
        where = True if running.all() else running  # NumPy is slower with a mask
        for name in _GREATEST:
            np.maximum(total[name], figures[name], out=total[name], where=where)
        np.minimum(total["lowest_soc"], figures["lowest_soc"], out=total["lowest_soc"], where=where)
        np.copyto(total["final_soc"], figures["final_soc"], where=where)
        takes_over = (total["status"] == 0) | (running & (figures["status"] >= _ENDS_THE_DAY))
        failed = np.flatnonzero(takes_over & (figures["status"] > 0))
        for name in _FAILURE:
            total[name][failed] = figures[name][failed]
    return total


def simulate_day(
    scenario: Scenario, *, step_m: float = DEFAULT_STEP_M, engine: Engine = "native"
) -> Day:
    """One day of the whole fleet at the scenario's stated values, with nothing drawn."""
    backend = Backend(engine)
    operation = prepare(check_model("scenario", scenario, Scenario), backend, step_m)
    return one_day(operation, nothing_drawn, backend)


def one_day(operation: Operation, draws: Draws, backend: Backend) -> Day:
    scenario, loads = operation.scenario, empty_loads(operation, 1)
    duties = {}
    for index, duty in enumerate(scenario.duties):
        total = add_up(run_trips(operation, index, 1, draws, backend, loads=loads))
        figures: dict[str, Any] = {name: values.item() for name, values in total.items()}
        figures["status"] = STATUSES[int(figures["status"])]
        trip = figures["failure_trip"]
        figures["failure_trip"] = None if math.isnan(trip) else int(trip)
        record = functools.partial(_trace, operation, index, draws, backend)
        duties[duty.name] = VehicleDay(**figures, train=scenario.trains[duty.train], _record=record)
    site_loads = dict(zip(operation.sites, loads[0].astype(np.float64), strict=True))
    return Day(scenario=scenario, duties=duties, site_load_kw=site_loads)


def _as_written(ready: ReadyTrip, position_m: Array) -> Array:
    if not ready.trip.reverse:
        return position_m
    start, end = float(ready.course.position_m[0]), float(ready.course.position_m[-1])
    return end - (position_m - start)


def _trace(operation: Operation, duty: int, draws: Draws, backend: Backend) -> Columns:
    parts, covered_km = [], 0.0
    for index, output in enumerate(run_trips(operation, duty, 1, draws, backend, traced=True)):
        part = named_trace(output.trace)
        position_m = part["position_m"]
        part["position_m"] = _as_written(operation.duties[duty][index], position_m)
        part["distance_km"] = covered_km + (position_m - position_m[0]) / 1000
        part["trip"] = np.full(len(position_m), index)
        covered_km = part["distance_km"][-1]
        parts.append(part)
    trace = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    trace["time_s"] = np.maximum.accumulate(trace["time_s"])
    return trace
