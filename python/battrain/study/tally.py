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
_CODE_BITS = 32 - _DROPPED_BITS
_ZERO = 1 << _CODE_BITS - 1  # the code of 0; the others lie either side, in their values' order
_NONE = 2 * _ZERO - 1
_Counted = tuple[NDArray[np.int64], NDArray[np.int64]]  # keys in order, and how often each occurred


def exact_sums(values: Array, starts: Any = None) -> list[int]:
    """In units of 2^-30: the sum of each row, or of each stretch that `starts` begin."""
    whole = np.floor(values)
    fraction = np.subtract(values, whole)
    np.rint(np.multiply(fraction, _FRACTION, out=fraction), out=fraction)
    wholes, fractions = (
        part.sum(axis=1, dtype=np.int64)
        if starts is None
        else np.add.reduceat(part.astype(np.int64), starts)
        for part in (whole, fraction)
    )
    return [a * _FRACTION + b for a, b in zip(wholes.tolist(), fractions.tolist(), strict=True)]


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
    """How often each value occurred in each row of a table, with values rounded so that few are
    distinct. A key is a row's number and a value's code, so all rows are merged at once."""

    def __init__(self, values: Array) -> None:
        values = np.atleast_2d(values)
        finite = np.isfinite(values)
        self._least = values.min(axis=1, initial=math.inf, where=finite)
        self._most = values.max(axis=1, initial=-math.inf, where=finite)
        values = np.where(finite, values, 0)
        self._totals = exact_sums(values)
        np.rint(np.multiply(values, 1 / _FINEST, out=values), out=values)
        bits = np.multiply(values, _FINEST, out=values).astype(np.float32).view(np.int32)
        size = ((bits & 0x7FFFFFFF) + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS
        codes = np.where(finite, _ZERO + np.sign(bits) * size, _NONE)
        codes.sort(axis=1)
        keys = (codes + (np.arange(len(codes), dtype=np.int64) << _CODE_BITS)[:, None]).ravel()
        starts = _starts(keys)
        self._parts: list[_Counted] = [(keys[starts], np.diff(starts, append=len(keys)))]

    def merge(self, *others: "Tally") -> None:
        for other in others:
            self._totals = [a + b for a, b in zip(self._totals, other._totals, strict=True)]
            self._least = np.minimum(self._least, other._least)
            self._most = np.maximum(self._most, other._most)
            self._parts = self._parts + other._parts
        # Parts wait until they outweigh what is merged, so that this is not gone through each time.
        if sum(len(keys) for keys, _ in self._parts) > 3 * len(self._parts[0][0]):
            self.counted()

    def state(self) -> list[Any]:
        """All but what is `counted`, ready for JSON."""
        return [self._totals, self._least.tolist(), self._most.tolist()]

    @classmethod
    def restored(cls, counted: _Counted, state: list[Any]) -> "Tally":
        tally = cls.__new__(cls)
        tally._totals, tally._parts = state[0], [counted]
        tally._least, tally._most = np.array(state[1:])
        return tally

    def __getstate__(self) -> dict[str, Any]:
        self.counted()  # so that a worker does it, and sends less
        return self.__dict__

    def counted(self) -> _Counted:
        if len(self._parts) > 1:
            keys, counts = map(np.concatenate, zip(*self._parts, strict=True))
            order = keys.argsort(kind="stable")
            keys = keys[order]
            starts = _starts(keys)
            self._parts = [(keys[starts], np.add.reduceat(counts[order], starts))]
        return self._parts[0]

    def describe(self, row: int = 0) -> dict[str, float]:
        """The "min", "p0.1" to "p99.9", "max" and "mean"; all NaN if there were no values."""
        names = ["min", *(f"p{percent:g}" for percent in PERCENTILES), "max", "mean"]
        keys, counts = self.counted()
        own = slice(*keys.searchsorted([row << _CODE_BITS, (row << _CODE_BITS) + _NONE]))
        codes, counts = keys[own] - (row << _CODE_BITS) - _ZERO, counts[own]
        count, least, most = int(counts.sum()), float(self._least[row]), float(self._most[row])
        if not count:
            return dict.fromkeys(names, math.nan)
        ranks = np.array(PERCENTILES) / 100 * (count - 1)
        at = np.cumsum(counts).searchsorted([np.floor(ranks), np.ceil(ranks)], side="right")
        sizes = (np.abs(codes[at]) << _DROPPED_BITS).astype(np.int32).view(np.float32)
        values = (np.sign(codes[at]) * sizes.astype(np.float64)).clip(least, most)
        below, above = np.where(at == len(codes) - 1, most, np.where(at == 0, least, values))
        between = below + (above - below) * (ranks % 1)
        mean = min(max(exact_mean(self._totals[row], count), least), most)
        return dict(zip(names, [least, *between.tolist(), most, mean], strict=True))


def _starts(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """Where each distinct key begins, of keys that are in order."""
    is_new = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    return np.flatnonzero(is_new)
