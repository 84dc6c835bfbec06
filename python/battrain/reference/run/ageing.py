"""Days of wear, and a battery's life under a repeated trace."""

import functools
import math
from collections.abc import Callable

import numpy as np

from battrain.arrays import Array
from battrain.job.ageing import LONGEST_LIFE_YEARS, POWERS, YEAR_DAYS, ChargeTraces, Law
from battrain.reference.physics.ageing import Point, wear_of_day

# The fade slows as the battery ages, so a step is a share of the age.
_FIRST_STEP_DAYS, _STEP_SHARE = 1 / 64, 1 / 16
_BISECTIONS = 40
_WEAR_FIGURES = 10


def increments_of(law: Law, trace: list[Point]) -> Callable[[float], Array]:
    """A day's increments by the state of health: exact at each hundredth, and linear between."""

    @functools.cache
    def node(index: int) -> Array:
        return np.array(wear_of_day(law, trace, index / 100, 100 / index, None)[:3])

    def at(health: float) -> Array:
        place = min(max(1.0, health * 100), 150.0)
        index = int(place)
        return node(index) + (place - index) * (node(index + 1) - node(index))

    return at


def terms_of(cell: str, sums: Array) -> Array:
    return np.power(sums, POWERS[cell])


def health_of(cell: str, sums: Array) -> float:
    calendar, gain, cycle = terms_of(cell, sums)
    return float(1 - calendar + gain - cycle)


def days_until(health: float, cell: str, sums: Array, daily: Array, step: float) -> float:
    early, late = 0.0, step
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        if health_of(cell, sums + daily * middle) > health:
            early = middle
        else:
            late = middle
    return late


def age_one(
    cell: str, increments: Callable[[float], Array], years: int, end_of_life: float, terms: Array
) -> float:
    sums, daily = np.zeros(3), increments(1.0)
    day, life, year = 0.0, math.inf, 1
    while year <= years or (math.isinf(life) and year <= LONGEST_LIFE_YEARS):
        while day < year * YEAR_DAYS:
            until = min(year * YEAR_DAYS, day + max(_FIRST_STEP_DAYS, day * _STEP_SHARE))
            step = until - day
            daily = increments(health_of(cell, sums + daily * step / 2))
            if math.isinf(life) and health_of(cell, sums + daily * step) <= end_of_life:
                life = (day + days_until(end_of_life, cell, sums, daily, step)) / YEAR_DAYS
            sums, day = sums + daily * step, until
        if year <= years:
            terms[year] = terms_of(cell, sums)
        year += 1
    return life


def _each(traces: ChargeTraces) -> list[list[Point]]:
    rows: list[list[Point]] = np.stack(np.broadcast_arrays(*traces), axis=-1).tolist()
    return rows


def wear(
    law: Law, traces: ChargeTraces, state_of_health: Array, cycles: Array | None, threads: int
) -> Array:
    figures = np.empty((_WEAR_FIGURES, len(traces.soc)))
    for day, trace in enumerate(_each(traces)):
        known = None if cycles is None else cycles[day]
        figures[:, day] = wear_of_day(law, trace, state_of_health[day], 1.0, known)
    return figures


def age(
    law: Law, traces: ChargeTraces, years: int, end_of_life: float, threads: int
) -> tuple[Array, Array]:
    terms = np.zeros((len(traces.soc), years + 1, 3))
    life = [
        age_one(law.cell, increments_of(law, trace), years, end_of_life, rows)
        for trace, rows in zip(_each(traces), terms, strict=True)
    ]
    return terms, np.array(life)
