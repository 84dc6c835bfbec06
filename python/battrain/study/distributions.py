"""Each distribution as its distribution function and the inverse, so that any can be truncated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from battrain.model import Uncertain
from battrain.model.arrays import Array


class Law(NamedTuple):
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]

    def chances(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The chance of a value under `low`, and of one from `low` to `high`."""
        under = self.cdf(np.nextafter(low, -np.inf))
        return under, np.maximum(self.cdf(high) - under, 0)

    def truncated(self, uniform: Array, low: Any, high: Any) -> Array:
        """The values at the quantiles `uniform` of the part from `low` to `high`."""
        under, within = self.chances(low, high)
        quantile = np.clip(under + uniform * within, 1e-300, 1 - 2**-53)
        values: Array = np.clip(self.ppf(quantile), low, high, dtype=np.float64)
        return values


def law(setting: Uncertain) -> Law:
    kind = setting.distribution
    if not isinstance(kind, str):
        return Law(kind.cdf, kind.ppf)
    given: Any = setting  # validation has seen to the parameters that each kind needs
    low, high = given.low or 0.0, 1.0 if given.high is None else given.high
    if kind == "observed":
        values, counts = np.unique(given.values, return_counts=True)
        return _discrete(values, np.cumsum(counts) / counts.sum())
    if kind == "bernoulli":
        return _discrete(np.array([low, high]), np.array([1 - given.p, 1.0]))
    if kind in ("normal", "lognormal"):
        return _bell(kind, given.mean, given.sd)
    if low == high:
        return _constant(low)
    if kind == "beta":
        unit = _beta(given.alpha, given.beta)
    elif kind == "triangular":
        unit = _triangle((given.mode - low) / (high - low))
    else:
        unit = Law(lambda x: x, lambda q: q)
    return Law(
        lambda x: unit.cdf(np.clip((x - low) / (high - low), 0, 1)),
        lambda q: low + (high - low) * unit.ppf(q),
    )


def _constant(value: float) -> Law:
    return _discrete(np.array([value]), np.array([1.0]))


def _discrete(values: Array, cumulative: Array) -> Law:
    up_to = np.concatenate([[0.0], cumulative])
    return Law(
        lambda x: up_to[np.searchsorted(values, x, side="right")],
        lambda q: values[np.searchsorted(cumulative, q)],
    )


def _bell(kind: str, mean: float, sd: float) -> Law:
    from scipy.special import ndtr, ndtri

    sigma = sd if kind == "normal" else math.sqrt(math.log1p(min(sd / mean, 1e100) ** 2))
    if sigma < 1e-100:
        return _constant(mean)
    if kind == "normal":
        return Law(lambda x: ndtr((x - mean) / sd), lambda q: mean + sd * ndtri(q))
    mu = math.log(mean) - sigma**2 / 2
    return Law(
        lambda x: ndtr((np.log(np.maximum(x, 1e-300)) - mu) / sigma),
        lambda q: np.exp(mu + sigma * ndtri(q)),
    )


def _beta(alpha: float, beta: float) -> Law:
    from scipy.special import betainc, betaincinv

    return Law(lambda x: betainc(alpha, beta, x), lambda q: betaincinv(alpha, beta, q))


def _triangle(mode: float) -> Law:
    rise, fall = max(mode, 1e-300), max(1 - mode, 1e-300)
    return Law(
        lambda x: np.where(x < mode, x**2 / rise, 1 - (1 - x) ** 2 / fall),
        lambda q: np.where(q < mode, np.sqrt(q * rise), 1 - np.sqrt((1 - q) * fall)),
    )
