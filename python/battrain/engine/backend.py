"""Chooses what runs a job, and how, and gives its raw arrays their names."""

import dataclasses
import math
import os
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain import _core
from battrain.arrays import Array, whole_number
from battrain.engine.results import Columns
from battrain.errors import InputError, quote, suggest
from battrain.job.ageing import ChargeTraces, Law, Wear
from battrain.job.course import Course, Plan
from battrain.job.figures import (
    DAY_FIGURES,
    DISCHARGE_FIGURES,
    FIGURES,
    PHASES,
    SITE_FIGURES,
    STATUSES,
    TRACE_COLUMNS,
)
from battrain.job.fleet import Evening, Fleet, Wanted
from battrain.job.samples import Samples

Engine = Literal["native", "reference"]
ISA_VARIABLE = "BATTRAIN_ISA"
_MOST_THREADS = 4096


class TripOutput(NamedTuple):
    figures: dict[str, Array]
    trace: Array


class DaysOutput(NamedTuple):
    duties: dict[str, Array]  # each figure as [duty, day]
    sites: dict[str, Array]  # each figure as [site, day]
    load_kw: NDArray[np.float32]  # [day, site, quarter-hour]
    at_stops: dict[int, Array]
    traces: list[Array]
    evening: Evening


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def instruction_set() -> str:
    """The one that BATTRAIN_ISA names. With none, the core chooses."""
    name = os.environ.get(ISA_VARIABLE, "").lower()
    if name and name not in _core.INSTRUCTION_SETS:
        choice = ", ".join(_core.INSTRUCTION_SETS)
        raise InputError(f"{ISA_VARIABLE}: cannot run {name!r} here; choose from {choice}")
    return name


def pack_lanes() -> int:
    """How many samples fill the core's packs."""
    return _core.pack_lanes(instruction_set())


@dataclasses.dataclass(frozen=True)
class Backend:
    engine: Engine = "native"
    threads: int | None = 1  # None: every core that the process may use

    def __post_init__(self) -> None:
        engines = ("native", "reference")
        if not isinstance(self.engine, str) or self.engine not in engines:
            raise InputError(
                f"engine: unknown {quote(self.engine)}; {suggest(self.engine, engines)}"
            )
        if self.threads is not None:
            whole_number("threads", self.threads, 1)

    @property
    def thread_count(self) -> int:
        return min(int(self.threads or available_cores()), _MOST_THREADS)

    @property
    def python_threads(self) -> int:
        """How many calls at once gain anything. The reference holds the interpreter lock."""
        return self.thread_count if self.engine == "native" else 1

    def simulate(self, course: Course, samples: Samples, *, traced: bool = False) -> TripOutput:
        figures, trace = self._module().simulate(course, samples, traced, *self._how())
        return TripOutput(dict(zip(FIGURES, figures, strict=True)), trace)

    def simulate_days(self, fleet: Fleet, days: int, wanted: Wanted) -> DaysOutput:
        duties, sites, *more, evening = self._module().simulate_days(
            fleet, days, wanted, *self._how()
        )
        return DaysOutput._make(
            [
                dict(zip(DAY_FIGURES, duties.swapaxes(0, 1), strict=True)),
                dict(zip(SITE_FIGURES, sites.swapaxes(0, 1), strict=True)),
                *more,
                Evening(*evening),
            ]
        )

    def planned(self, course: Course, train: Samples, allowance_percent: float | None) -> Course:
        """The course with a plan, if it has a time to keep."""
        if allowance_percent is None and all(math.isnan(stop.arrive_s) for stop in course.stops):
            return course
        allowance = math.nan if allowance_percent is None else allowance_percent
        plan = Plan(*self._module().plan(course, train, allowance))
        if not np.isnan(plan.latest_s).all():
            return course._replace(plan=plan)
        last = course.stops[-1]  # no slack anywhere: flat out, and due when the plan says
        if math.isnan(last.arrive_s):
            last = last._replace(arrive_s=plan.arrive_s)
        return course._replace(stops=(*course.stops[:-1], last))

    def replay(
        self,
        course: Course,
        train: Samples,
        time_s: Array,
        speed_kmh: Array,
        *,
        traced: bool = False,
    ) -> TripOutput:
        figures, trace = self._module().replay(course, train, time_s, speed_kmh, traced)
        return TripOutput(dict(zip(FIGURES, figures, strict=True)), trace)

    def discharge(
        self, batteries: Samples, time_s: Array, power_kw: Array, *, traced: bool = False
    ) -> tuple[dict[str, Array], Array]:
        figures, soc = self._module().discharge(batteries, time_s, power_kw, traced, *self._how())
        return dict(zip(DISCHARGE_FIGURES, figures, strict=True)), soc

    def wear(self, law: Law, traces: ChargeTraces, health: Array, cycles: Array | None) -> Wear:
        figures = self._module().wear(law, traces, health, cycles, self.thread_count)
        return Wear(figures[:3], *figures[3:])

    def age(
        self, law: Law, traces: ChargeTraces, years: int, end_of_life: float
    ) -> tuple[Array, Array]:
        terms, life = self._module().age(law, traces, years, end_of_life, self.thread_count)
        return terms, life

    def _module(self) -> Any:
        if self.engine == "native":
            return _core
        from battrain import reference

        return reference

    def _how(self) -> tuple[int, str]:
        return self.thread_count, instruction_set()


def status_names(codes: NDArray[Any]) -> NDArray[np.str_]:
    return np.array(STATUSES).take(codes.astype(np.intp))


def named_trace(rows: Array) -> Columns:
    """A raw trace as columns. Times and positions are sums of floats, so they are kept in order."""
    trace: Columns = dict(zip(TRACE_COLUMNS, rows.T.copy(), strict=True))
    for name in ("time_s", "position_m"):
        trace[name] = np.maximum.accumulate(trace[name])
    if np.isnan(trace["pack_c"]).all():
        del trace["pack_c"]
    trace["phase"] = np.array(PHASES).take(trace["phase"].astype(np.intp))
    return trace
