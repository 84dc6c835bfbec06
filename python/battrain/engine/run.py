"""One train on one route: a single run, a batch of variants, or the replay of a log."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import Array, Range, check_increasing, column, number
from battrain.engine.backend import Backend, Engine, TripOutput, named_trace, status_names
from battrain.engine.course import build_course, whole_route
from battrain.engine.results import Batch, Columns, Run
from battrain.engine.samples import checked_columns, stated, varied
from battrain.errors import InputError
from battrain.job.course import DEFAULT_STEP_M, Course
from battrain.job.figures import STATUSES
from battrain.job.samples import Samples
from battrain.model import Conditions, Route, Train
from battrain.model.base import LONGEST_S, check_model

_ROUNDING_S = 0.01
# A log may overrun the route by this much, as odometers and coarse sampling do.
_OVERRUN_SHARE, _OVERRUN_M = 0.01, 20


def simulate(
    train: Train,
    route: Route,
    *,
    conditions: Conditions | None = None,
    running_time_s: float | None = None,
    allowance_percent: float | None = None,
    step_m: float = DEFAULT_STEP_M,
    engine: Engine = "native",
) -> Run:
    """Run `train` along `route`, flat out or to a time on the least energy.

    `running_time_s` includes the dwell at intermediate stops; `allowance_percent` is added to the
    fastest time in motion. `step_m` is the longest step, and scales every other bound on the
    error. A train that runs flat, stalls or runs away is a result: see `Run.status`.
    """
    train, route, conditions = _models(train, route, conditions)
    backend, samples = Backend(engine), stated(train, train.battery, conditions)
    course = _course(backend, route, samples, running_time_s, allowance_percent, step_m)
    return _run(functools.partial(backend.simulate, course, samples), train, route, conditions)


def simulate_batch(
    train: Train,
    route: Route,
    columns: Mapping[str, ArrayLike],
    *,
    conditions: Conditions | None = None,
    running_time_s: float | None = None,
    allowance_percent: float | None = None,
    threads: int | None = None,
    step_m: float = DEFAULT_STEP_M,
    engine: Engine = "native",
) -> Batch:
    """Run one sample for each row of `columns`, a dict or a data frame.

    Its keys are numeric fields, such as "train.payload_t", "battery.capacity_kwh" or
    "conditions.temperature_c". A running time is planned once, for the stated train, and every
    sample follows that plan. `threads` defaults to every core that the process may use.
    """
    train, route, conditions = _models(train, route, conditions)
    backend, samples = Backend(engine, threads), stated(train, train.battery, conditions)
    arrays = checked_columns(columns, train, conditions)
    course = _course(backend, route, samples, running_time_s, allowance_percent, step_m)
    count = len(next(iter(arrays.values())))
    figures: dict[str, Any] = backend.simulate(course, varied(samples, count, arrays)).figures
    del figures["departure_s"]
    figures["failure_trip"] = np.where(figures["status"] > 0, 0, np.nan)
    figures["status"] = status_names(figures["status"])
    return Batch(**figures)


def replay(
    train: Train,
    route: Route,
    *,
    time_s: ArrayLike,
    speed_kmh: ArrayLike,
    conditions: Conditions | None = None,
    step_m: float = DEFAULT_STEP_M,
    engine: Engine = "native",
) -> Run:
    """The energy that `train` takes for a logged run from the start of `route`.

    The speed is linear between the logged times. The log is taken as it is: limits on speed,
    force and power do not cut it, and the peak powers show what it asks for.
    """
    train, route, conditions = _models(train, route, conditions)
    times, speeds = _speed_log(time_s, speed_kmh, route)
    course = build_course(route, whole_route(route), step_m)
    samples = stated(train, train.battery, conditions)
    job = functools.partial(Backend(engine).replay, course, samples, times, speeds)
    return _run(job, train, route, conditions)


def _models(train: Train, route: Route, conditions: Any) -> tuple[Train, Route, Conditions]:
    return (
        check_model("train", train, Train),
        check_model("route", route, Route),
        check_model("conditions", {} if conditions is None else conditions, Conditions),
    )


def _course(
    backend: Backend,
    route: Route,
    train: Samples,
    running_time_s: float | None,
    allowance_percent: float | None,
    step_m: float,
) -> Course:
    if running_time_s is not None and allowance_percent is not None:
        raise InputError("running_time_s and allowance_percent both set the time; give one")
    if allowance_percent is not None:
        allowance_percent = number("allowance_percent", allowance_percent, Range(0, 10_000))
    if running_time_s is not None:
        running_time_s = number("running_time_s", running_time_s, Range(high=LONGEST_S))
    course = build_course(route, whole_route(route, running_time_s), step_m)
    if running_time_s is not None:
        flat_out = backend.simulate(course, train).figures
        fastest_s = float(flat_out["running_time_s"][0])
        arrives = STATUSES[int(flat_out["status"][0])] in ("completed", "depleted")
        if arrives and running_time_s < fastest_s - _ROUNDING_S:
            raise InputError(
                f"running_time_s: {running_time_s:g} is shorter than the fastest run, which takes "
                f"{fastest_s:.2f} s; allow at least that"
            )
    return backend.planned(course, train, allowance_percent)


def _speed_log(time_s: ArrayLike, speed_kmh: ArrayLike, route: Route) -> tuple[Array, Array]:
    times = column("time_s", time_s, Range(-1e12, 1e12))
    speeds = column("speed_kmh", speed_kmh, Range(0, 1e4))
    if len(times) != len(speeds) or len(times) < 2:
        raise InputError(
            f"time_s has {len(times)} values and speed_kmh has {len(speeds)}; "
            "give one speed for each of two or more times"
        )
    check_increasing("time_s", times)
    distance_m = float(np.sum(np.diff(times) * (speeds[1:] + speeds[:-1]))) / 2 / 3.6
    if distance_m > route.length_m * (1 + _OVERRUN_SHARE) + _OVERRUN_M:
        raise InputError(
            f"speed_kmh: the log covers {distance_m:.0f} m, but the route is only "
            f"{route.length_m:.0f} m long; check the units, or extend the route"
        )
    return times.copy(), speeds.copy()  # the trace is recorded later, from these


def _trace(job: Callable[..., TripOutput]) -> Columns:
    return named_trace(job(traced=True).trace)


def _run(job: Callable[..., TripOutput], train: Train, route: Route, conditions: Conditions) -> Run:
    figures: dict[str, Any] = {name: values.item() for name, values in job().figures.items()}
    del figures["departure_s"]
    figures["status"] = STATUSES[int(figures["status"])]
    figures["failure_trip"] = None if math.isnan(figures["failure_time_s"]) else 0
    record = functools.partial(_trace, job)
    return Run(**figures, train=train, route=route, conditions=conditions, _record=record)
