"""Draws a site's outages for runs of days."""

from collections.abc import Callable

import numpy as np

from battrain.arrays import Array
from battrain.model.clock import DAY_S
from battrain.model.site import Outages

_YEAR_S = 365 * DAY_S


def draw_outages(outages: Outages, until_s: float, uniforms: Callable[[str, int], Array]) -> Array:
    """[run, outage, (begin, end)] from the day before each run's first midnight, in order and
    apart. One that lasts no time is none. `uniforms` gives one number to a run for each key.

    Those that began earlier and still last are a Poisson number with the mean rate × duration,
    each with an exponential time to go. So the last of them is over by t with the probability
    exp(−rate × duration × exp(−t / duration)).
    """
    rate, mean_s = outages.per_year / _YEAR_S, outages.mean_hours * 3600
    left_s = mean_s * np.log(np.maximum(rate * mean_s / -np.log(uniforms("lasting", 0)), 1))
    begins, ends = [np.full(len(left_s), -float(DAY_S))], [left_s - DAY_S]
    while begins[-1].min() < until_s:
        begins.append(begins[-1] - np.log(uniforms("begin", len(begins))) / rate)
        ends.append(begins[-1] - np.log(uniforms("end", len(ends))) * mean_s)
    end_s = np.minimum(np.maximum.accumulate(ends), until_s)
    begin_s = np.minimum(np.maximum(begins, [begins[0], *end_s[:-1]]), end_s)
    return np.ascontiguousarray(np.stack([begin_s.T, end_s.T], axis=-1))


def down_s(outages_s: Array, days_per_run: int) -> Array:
    """For how much of each day, from midnight to midnight, the site is down."""
    midnights_s = DAY_S * np.arange(days_per_run)
    total = np.zeros((len(outages_s), days_per_run))
    for begin_s, end_s in outages_s.transpose(1, 2, 0)[..., np.newaxis]:
        total += (end_s - midnights_s).clip(0, DAY_S) - (begin_s - midnights_s).clip(0, DAY_S)
    return total.ravel()
