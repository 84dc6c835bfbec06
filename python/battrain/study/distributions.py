"""Each distribution as its distribution function and the inverse, so that any can be truncated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.model import Uncertain


class Law(NamedTuple):
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    before: Callable[[Any], Any] = lambda x: np.nextafter(x, -np.inf)  # the next value down

    def chances(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The chance of a value under `low`, and of one from `low` to `high`."""
        with np.errstate(all="ignore"):
            under = self.cdf(self.before(low))
            return under, np.maximum(self.cdf(high) - under, 0)

    def truncated(self, low: Any, high: Any) -> Callable[[Array], Array]:
        """The quantile function of the part from `low` to `high`."""
        under, within = self.chances(low, high)

        def ppf(uniform: Array) -> Array:
            quantile = np.minimum(np.maximum(under + uniform * within, 1e-300), 1 - 2**-53)
            values: Array = np.minimum(np.maximum(self.ppf(quantile), low), high, dtype=np.float64)
            return values

        return ppf


def law(setting: Uncertain) -> Law:
    kind = setting.distribution
    if not isinstance(kind, str):
        return _frozen(kind)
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


def _frozen(frozen: Any) -> Law:
    if hasattr(frozen.dist, "xk"):  # a table of values and their chances
        values = frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk[0])
        return _discrete(values, np.append(np.cumsum(frozen.dist.pk)[:-1].clip(max=1), 1.0))
    with np.errstate(all="ignore"):
        median, top = frozen.ppf(0.5), frozen.ppf(0.999)
    far = top + 10_000 * (top - median) + 100

    # Where SciPy sums or integrates, it cannot reach a bound such as 1e9, or gets it wrong.
    def cdf(x: Any) -> Any:
        chance = np.where(x > far, 1.0, frozen.cdf(np.where(x > far, median, x)))
        # A circular distribution's goes on counting, by 1 a turn. Mere rounding stays as it is.
        return np.where(abs(chance - 0.5) > 0.5 + 1e-9, chance.clip(0, 1), chance)

    if not hasattr(frozen.dist, "pmf"):
        return Law(cdf, frozen.ppf)
    return Law(
        lambda x: cdf(median + np.floor(x - median)),
        frozen.ppf,
        lambda x: median + np.ceil(x - median) - 0.5,
    )


def _constant(value: float) -> Law:
    return _discrete(np.array([value]), np.array([1.0]))


def _discrete(values: Array, cumulative: Array) -> Law:
    up_to = np.concatenate([[0.0], cumulative])
    return Law(
        lambda x: up_to[values.searchsorted(x, side="right")],
        lambda q: values.take(cumulative.searchsorted(q)),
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
