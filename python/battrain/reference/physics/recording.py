"""A site's load, by quarter-hour of the day."""

import itertools
import math

from battrain.arrays import Array
from battrain.job.figures import QUARTER_HOURS
from battrain.reference.physics.constants import KILO, QUARTER_HOUR_S


def deposit(load_kw: Array, start_s: float, time: float, energy: float) -> None:
    """Spread `energy` evenly over `time`."""
    for at, span in by_quarter_hour(start_s, time):
        quarter = int((at + span / 2) // QUARTER_HOUR_S) % QUARTER_HOURS
        load_kw[quarter] += energy * span / time / (KILO * QUARTER_HOUR_S)


def by_quarter_hour(start_s: float, time: float) -> list[tuple[float, float]]:
    """The time cut at the clock's quarter-hours, as (start, length) pairs."""
    first, last = int(start_s // QUARTER_HOUR_S), math.ceil((start_s + time) / QUARTER_HOUR_S)
    edges = [start_s, *(k * QUARTER_HOUR_S for k in range(first + 1, last)), start_s + time]
    return [(a, b - a) for a, b in itertools.pairwise(edges) if b > a]
