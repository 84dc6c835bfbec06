"""The C++ core. battrain.reference offers the same functions in plain Python."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.job.ageing import ChargeTraces, Law
from battrain.job.course import Course
from battrain.job.fleet import Fleet, Wanted
from battrain.job.samples import Samples

_Array = NDArray[np.float64]

FIELDS: tuple[str, ...]
FIGURES: tuple[str, ...]
DAY_FIGURES: tuple[str, ...]
SITE_FIGURES: tuple[str, ...]
DISCHARGE_FIGURES: tuple[str, ...]
INSTRUCTION_SETS: tuple[str, ...]

def pack_lanes(instruction_set: str) -> int:
    """How many samples it runs side by side."""

def simulate(
    course: Course, samples: Samples, traced: bool, threads: int, instruction_set: str
) -> tuple[_Array, _Array]:
    """Figures [figure, sample] and the trace [point, column]."""

def simulate_days(
    fleet: Fleet, days: int, wanted: Wanted, threads: int, instruction_set: str
) -> tuple[_Array, _Array, NDArray[np.float32], dict[int, _Array], list[_Array], tuple[Any, ...]]:
    """Figures [duty, day figure, day] and [site, site figure, day]; loads [day, site, quarter];
    by trip, [day, stop, (time, soc, reached)] and the last day's trace; and an Evening's fields."""

def plan(
    course: Course, samples: Samples, allowance_percent: float
) -> tuple[_Array, _Array, _Array, _Array, float]:
    """The fields of a Plan."""

def replay(
    course: Course, samples: Samples, time_s: _Array, speed_kmh: _Array, traced: bool
) -> tuple[_Array, _Array]:
    """Figures [figure, 1] and the trace [point, column]."""

def discharge(
    samples: Samples,
    time_s: _Array,
    power_kw: _Array,
    traced: bool,
    threads: int,
    instruction_set: str,
) -> tuple[_Array, _Array]:
    """Figures [discharge figure, sample] and the state of charge [sample, time]."""

def wear(
    law: Law, traces: ChargeTraces, state_of_health: _Array, cycles: _Array | None, threads: int
) -> _Array:
    """The rows of a Wear, [figure, trace]."""

def age(
    law: Law, traces: ChargeTraces, years: int, end_of_life: float, threads: int
) -> tuple[_Array, _Array]:
    """The terms [trace, year, term] and the years to the end of life [trace]."""
