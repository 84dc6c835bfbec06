"""The mean difference between two studies of the same days, with its 95% interval.

The interval is Gaffke's: a quantile of the mean of the runs of days under Dirichlet weights, with
one more run on the side in question for what the sample may have missed. It is to any
figure what Clopper and Pearson's is to a share. The quantile comes from three moments.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.study.tally import CONFIDENCE

_LEVEL = (1 + CONFIDENCE) / 2
_EVEN = 1e-4  # a skewness under which the normal quantile is as good


class Difference(NamedTuple):
    mean: float
    low: float
    high: float


def failure_difference(
    base: NDArray[Any], option: NDArray[Any], days_per_run: int, spell: float
) -> Difference:
    """Of the share of days that fail. One rare draw can spoil a `spell` of days, so the missed run
    is that bad; or as bad as the worst seen, or as a whole run shared among those that differ."""
    sums, days = _by_run(option.astype(float) - base, days_per_run)
    missed = max(
        min(spell, days.max()), days.max() / (np.count_nonzero(sums) + 1), np.abs(sums).max()
    )
    mean, low, high = _bounded(sums, days, -missed, missed)
    return Difference(mean, max(low, -1.0), min(high, 1.0))


def mean_difference(base: Array, option: Array, days_per_run: int) -> Difference:
    """Over the days that have the figure in both. The missed run is as far out as any that was
    seen, or else differs by the figure's whole range on one day."""
    differences = option - base
    is_known = np.isfinite(differences)
    if not is_known.any():
        return Difference(math.nan, math.nan, math.nan)
    sums, days = _by_run(differences, days_per_run)
    mean = sums.sum() / days.sum()
    spans = (np.ptp(values[is_known]) for values in (base, option))
    missed = max(*spans, np.abs(sums - mean * days).max())
    return _bounded(sums, days, mean * days.mean() - missed, mean * days.mean() + missed)


def _by_run(values: Array, days_per_run: int) -> tuple[Array, Array]:
    """The sum of each run's known values, and their number."""
    is_known, starts = np.isfinite(values), np.arange(0, len(values), days_per_run)
    days = np.add.reduceat(is_known.astype(float), starts)
    return np.add.reduceat(np.where(is_known, values, 0), starts)[days > 0], days[days > 0]


def _bounded(sums: Array, days: Array, least: float, most: float) -> Difference:
    from scipy.special import ndtri, stdtrit

    mean, whole_runs = float(sums.sum() / days.sum()), days.sum() / days.max()
    if whole_runs < 2:
        return Difference(mean, -math.inf, math.inf)
    runs = (sums - mean * days) / days.mean()  # so that a short run counts for less
    few = float(stdtrit(whole_runs - 1, _LEVEL) / ndtri(_LEVEL))
    low, high = (
        mean + side * few * _upper(side * np.append(runs, missed / days.mean() - mean))
        for side, missed in ((-1, least), (1, most))
    )
    return Difference(mean, min(low, mean), max(high, mean))


def _upper(values: Array) -> float:
    from scipy.special import gammaincinv, ndtri

    count, mean = len(values), float(values.mean())
    if not (spread := float(values.std())):
        return mean
    skew = float(np.mean(((values - mean) / spread) ** 3)) * 2 * math.sqrt(count + 1) / (count + 2)
    quantile = ndtri(_LEVEL)
    if abs(skew) > _EVEN:  # of the gamma distribution with this skewness
        shape = 4 / skew**2
        quantile = (gammaincinv(shape, _LEVEL if skew > 0 else 1 - _LEVEL) - shape) * skew / 2
    return float(mean + quantile * spread / math.sqrt(count + 1))
