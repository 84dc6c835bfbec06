"""The C++ core. battrain.reference offers the same four functions in plain Python."""

import numpy as np
from numpy.typing import NDArray

from battrain.job.course import Course
from battrain.job.samples import Samples

_Array = NDArray[np.float64]

FIELDS: tuple[str, ...]
FIGURES: tuple[str, ...]
DISCHARGE_FIGURES: tuple[str, ...]
INSTRUCTION_SETS: tuple[str, ...]

def simulate(
    course: Course,
    samples: Samples,
    loads: NDArray[np.float32] | None,
    traced: bool,
    by_stop: bool,
    threads: int,
    instruction_set: str,
) -> tuple[_Array, _Array, _Array]:
    """Figures [figure, sample], the trace [point, column], and [sample, stop, (time, soc)].

    The trip's loads are added to `loads`, which is [sample, site, quarter-hour].
    """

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
