"""A battery's ageing law, the wear of days, and the state of health that it leaves."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import Array
from battrain.engine.ageing_caveats import ageing_warnings
from battrain.engine.backend import Backend
from battrain.errors import listed
from battrain.job.ageing import (
    DAY_S,
    LONGEST_LIFE_YEARS,
    POWERS,
    YEAR_DAYS,
    ChargeTraces,
    Law,
    Wear,
)
from battrain.model import Battery
from battrain.model.rated_life import RatedLife

__all__ = ["Fade", "Law", "Wear", "ageing_warnings", "fade_of", "law_of", "wear_of_days"]

_WIDEST_LOG_SCALE = 30.0
_BISECTIONS = 44


class Fade(NamedTuple):
    """The three add up to 1. The calendar part is net of what LTO gains in storage."""

    state_of_health: Array
    calendar: Array
    cycle: Array


def law_of(battery: Battery) -> Law:
    """The law of the battery's chemistry, scaled to its supplier's figures."""
    cell = battery.chemistry if battery.chemistry in POWERS else "other"
    if (rated := battery.rated_life) is not None:
        rate_c = rated.rate_c(battery.chemistry)
        return _scaled(cell, rated, rated.state_of_health or battery.end_of_life, rate_c)
    if cell == "other":
        kind = "lead-acid" if battery.chemistry else "a battery without a chemistry"
        remedy = (
            "give the supplier's cycles, depth and cycle_temperature_c, or calendar_years, "
            "calendar_temperature_c and calendar_soc, or both"
        )
        if not battery.chemistry:
            remedy += "; or set chemistry to 'lfp', 'nmc' or 'lto'"
        raise listed([("battery.rated_life", f"{kind} has no ageing law; {remedy}")])
    return Law(cell)


def wear_of_days(
    law: Law,
    time_s: ArrayLike,
    soc: ArrayLike,
    temperature_c: ArrayLike,
    *,
    state_of_health: ArrayLike = 1.0,
    cycles: ArrayLike | None = None,
    backend: Backend | None = None,
) -> Wear:
    """What each day adds to the terms, with no widening. The values are trusted.

    `soc` is [day, point], in shares of the capacity that is left. `time_s` is [day, point] or
    [point], and spans 24 hours; a point may repeat. `temperature_c` is a number, [day] or
    [day, point], and `state_of_health` a number or [day]. `cycles`, for days whose points miss
    small swings, is [day]: half the energy stored and drawn, over the new battery's capacity.
    """
    charges, celsius = np.asarray(soc, np.float64), np.asarray(temperature_c, np.float64)
    traces = ChargeTraces(
        np.atleast_2d(np.asarray(time_s, np.float64)),
        charges,
        celsius if celsius.ndim == 2 else celsius.reshape(-1, 1),
    )
    health = np.broadcast_to(np.asarray(state_of_health, np.float64), len(charges))
    known = None if cycles is None else np.asarray(cycles, np.float64)
    return (backend or Backend()).wear(law, traces, health, known)


def fade_of(law: Law, sums: ArrayLike) -> Fade:
    """The fade after days whose increments add up to `sums`, which is [term, ...]."""
    rows = np.asarray(sums, np.float64)
    return fade_from_terms(*(row**p for row, p in zip(rows, POWERS[law.cell], strict=True)))


def fade_from_terms(calendar: Array, gain: Array, cycle: Array) -> Fade:
    net = calendar - gain
    lost = np.maximum(net + cycle, 1.0)  # no more than all of it
    return Fade(np.maximum(1 - net - cycle, 0.0), net / lost, cycle / lost)


@functools.lru_cache(maxsize=64)
def _scaled(cell: str, rated: RatedLife, health: float, rate_c: float) -> Law:
    law = Law(cell, (0.0, 0.0, 0.0)) if cell == "other" else Law(cell)
    if rated.calendar_years is not None:
        stored = np.full((1, 2), rated.calendar_soc)
        day = wear_of_days(Law(cell), [0, DAY_S], stored, np.array(rated.calendar_temperature_c))
        lost = (day.increments[0, 0] * rated.calendar_years * YEAR_DAYS) ** POWERS[cell][0]
        # The supplier's figure is net of any gain, which can outweigh the law's own loss.
        law = Law(cell, (float((1 - health) / lost), 0.0, law.scale[2]))
    if rated.cycles is not None and rated.depth is not None:
        cycle_s = 2 * 3600 * rated.depth / rate_c
        test = ChargeTraces(
            np.array([[0, cycle_s / 2, cycle_s]]),
            np.array([[1, 1 - rated.depth, 1]]),
            np.array([[rated.cycle_temperature_c]]),
        )
        law = _lasting(law, test, rated.cycles * cycle_s / DAY_S / YEAR_DAYS, health)
    return law


def _lasting(law: Law, test: ChargeTraces, years: float, health: float) -> Law:
    """The law whose cycle term is scaled so that, with its calendar term, the test ends on time."""

    def with_scale(log_scale: float) -> Law:
        return law._replace(scale=(*law.scale[:2], math.exp(log_scale)))

    def life(log_scale: float) -> float:
        return float(Backend().age(with_scale(log_scale), test, 0, health)[1][0])

    low, high = -_WIDEST_LOG_SCALE, _WIDEST_LOG_SCALE
    if years >= (longest := min(life(low), LONGEST_LIFE_YEARS)):
        fault = (
            f"these cycles take {years:.3g} years, but without any wear from them the battery "
            f"lasts {longest:.3g}; give the test's cycle_rate_c, or a longer calendar_years"
        )
        raise listed([("battery.rated_life.cycles", fault)])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if life(middle) > years else (low, middle)
    return with_scale(high)
