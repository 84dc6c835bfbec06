"""Streamed statistics. They count in integers, so they merge to the same bits in any order."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array

PERCENTILES = (0.1, 1, 5, 25, 50, 75, 95, 99, 99.9)
CONFIDENCE = 0.95
_FRACTION = 2**30
_DROPPED_BITS = 10  # of a float's 23, which leaves a value within 1 part in 16,000
_FINEST = 2.0**-20


def exact_sum(values: Array) -> int:
    """The sum, in units of 2^-30."""
    whole = np.floor(values)
    fraction = np.rint((values - whole) * _FRACTION)
    return int(whole.astype(np.int64).sum()) * _FRACTION + int(fraction.astype(np.int64).sum())


def exact_mean(total: int, count: int) -> float:
    return total / (count * _FRACTION)


def failure_bounds(failures: float, count: float, design_effect: float = 1) -> tuple[float, float]:
    """Clopper and Pearson's interval, which holds the probability at least 95% of the time.
    Days that hang together count as fewer, by their `design_effect`."""
    from scipy.special import betaincinv

    failures, count = failures / design_effect, count / design_effect
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(failures, count - failures + 1, tail) if failures else 0
    high = betaincinv(failures + 1, count - failures, 1 - tail) if failures < count else 1
    return float(low), float(high)


class Tally:
    """How often each value occurred, with values rounded so that few are distinct."""

    def __init__(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        self._total = exact_sum(values)
        self._least = float(values.min(initial=math.inf))
        self._most = float(values.max(initial=-math.inf))
        bits = (np.rint(values / _FINEST) * _FINEST).astype(np.float32).view(np.int32)
        rounded = ((bits + (1 << _DROPPED_BITS - 1)) & -(1 << _DROPPED_BITS)).view(np.float32)
        self._values: NDArray[Any]
        self._values, self._counts = np.unique(rounded, return_counts=True)

    def merge(self, other: "Tally") -> None:
        self._total += other._total
        self._least, self._most = min(self._least, other._least), max(self._most, other._most)
        at = np.searchsorted(self._values, other._values)
        known = at < len(self._values)
        known[known] = self._values[at[known]] == other._values[known]
        self._counts[at[known]] += other._counts[known]
        if not known.all():
            self._values = np.insert(self._values, at[~known], other._values[~known])
            self._counts = np.insert(self._counts, at[~known], other._counts[~known])

    def describe(self) -> dict[str, float]:
        """The "min", "p0.1" to "p99.9", "max" and "mean"; all NaN if there were no values."""
        names = ["min", *(f"p{percent:g}" for percent in PERCENTILES), "max", "mean"]
        count = int(self._counts.sum())
        if not count:
            return dict.fromkeys(names, math.nan)
        ranks, cumulative = np.array(PERCENTILES) / 100 * (count - 1), np.cumsum(self._counts)
        values = self._values.astype(np.float64).clip(self._least, self._most)
        values[0], values[-1] = self._least, self._most
        below, above = (
            values[np.searchsorted(cumulative, rank, side="right")]
            for rank in (np.floor(ranks), np.ceil(ranks))
        )
        between = below + (above - below) * (ranks % 1)
        mean = min(max(exact_mean(self._total, count), self._least), self._most)
        return dict(zip(names, [self._least, *between.tolist(), self._most, mean], strict=True))
