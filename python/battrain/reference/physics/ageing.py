"""The ageing laws, and what one day of a trace adds to their terms.

The coefficients are those of NREL's BLAST-Lite 1.1.1, but for the sign of LTO's calendar power.
"""

import itertools
import math

from battrain.job.ageing import COLD_C, DAY_S, POWERS, Law

Point = tuple[float, float, float]  # time, charge, temperature

_ZERO_CELSIUS_K = 273.15
_RESTING_C = 0.01  # a slower change of charge has no part in the mean rate
_SAMPLES_PER_CHARGE, _SAMPLES_PER_KELVIN = 200, 4


def graphite_potential(soc: float) -> float:
    x = 0.0085 + 0.7715 * soc
    return (
        0.6379
        + 0.5416 * math.exp(-305.5309 * x)
        - 0.044 * math.tanh((x - 0.1958) / 0.1088)
        - 0.1978 * math.tanh((x - 1.0571) / 0.0854)
        - 0.6875 * math.tanh((x + 0.0117) / 0.0529)
        - 0.0175 * math.tanh((x - 0.5692) / 0.0875)
    )


def doubling_each_ten_kelvin(kelvin: float) -> float:
    return math.exp2((max(kelvin, 293.15) - 298.15) / 10)


def calendar_rate(cell: str, soc: float, kelvin: float) -> float:
    """Each k is for time in days, or for equivalent full cycles."""
    if cell == "lfp":
        return 83700 * math.exp(-(5210 + 3560 * graphite_potential(soc)) / kelvin)
    if cell == "nmc":
        anode = math.cbrt(graphite_potential(soc) / 0.123)
        return 36.2 * math.pow(1e-4, 0.708) * math.exp(-4.4 * anode / (kelvin / 308.15) ** 3)
    if cell == "lto":
        return 7.86e10 * math.exp((3.94 * soc - 35.8) * 318.15 / kelvin)
    return 1e-4 * doubling_each_ten_kelvin(kelvin)


def gain_rate(cell: str, soc: float, kelvin: float) -> float:
    return 3.11e11 * math.exp((1.07 * soc - 34.8) * 318.15 / kelvin) if cell == "lto" else 0.0


def cycle_rate_by_heat(cell: str, kelvin: float) -> float:
    """The cycle term's k is the product of this and the next."""
    if cell == "lfp":
        return math.exp(2190 / kelvin)
    if cell == "nmc":
        return math.pow(kelvin / 308.15, 3 * 0.458)
    if cell == "lto":
        return math.exp(-8.33 * 318.15 / kelvin)
    return doubling_each_ten_kelvin(kelvin)


def cycle_rate_by_use(cell: str, depth: float, rate_c: float) -> float:
    if cell == "lfp":
        return 4.38e-8 + 1.55e-8 * depth + 1.68e-7 * rate_c
    if cell == "nmc":
        return 0.844 * math.pow(1e-5, 0.467) * math.pow(depth**2 * math.sqrt(rate_c), 0.458)
    if cell == "lto":
        return 1.29 + 7.83e-5 * rate_c + 4.02 * depth**3
    return 1e-4


def clipped(soc: float) -> float:
    return min(max(soc, 0.0), 1.0)


def wear_of_day(
    law: Law, trace: list[Point], health: float, widening: float, cycles: float | None
) -> list[float]:
    """The figures of a Wear, with the swings about the first charge multiplied by `widening`."""
    first = trace[0][1]
    points = [(time, first + (soc - first) * widening, celsius) for time, soc, celsius in trace]
    calendar = gain = heat = moved = crept = charge = cold_charge = discharge = 0.0
    for (start, soc, celsius), (end, next_soc, next_celsius) in itertools.pairwise(points):
        time, swing, warming = end - start, next_soc - soc, next_celsius - celsius
        pieces = 1 + int(min(abs(swing), 5) * _SAMPLES_PER_CHARGE)
        pieces += int(abs(warming) * _SAMPLES_PER_KELVIN)
        for piece in range(pieces):
            share = (piece + 0.5) / pieces
            here, kelvin = clipped(soc + swing * share), _ZERO_CELSIUS_K + celsius + warming * share
            calendar += calendar_rate(law.cell, here, kelvin) * time / pieces
            gain += gain_rate(law.cell, here, kelvin) * time / pieces
            heat += cycle_rate_by_heat(law.cell, kelvin) * time / pieces

        rate = swing * 3600 / time if time > 0 else 0.0
        distance = abs(clipped(next_soc) - clipped(soc))
        moved += distance
        if time > 0 and abs(rate) < _RESTING_C:
            crept += distance
        charge, discharge = max(charge, rate), max(discharge, -rate)
        if min(celsius, next_celsius) < COLD_C:
            cold_charge = max(cold_charge, rate)

    times, socs, temperatures = zip(*points, strict=True)
    period = times[-1] - times[0]
    daily, depth = health * DAY_S / period, clipped(max(socs)) - clipped(min(socs))
    if cycles is None:
        cycles = daily * moved / 2
    rate_c = max(0.0, 2 * cycles - daily * crept) / 24
    exposures = calendar, gain, heat * cycle_rate_by_use(law.cell, depth, rate_c)
    added = [
        math.pow(scale * exposure / period, 1 / power) * amount
        for scale, exposure, power, amount in zip(
            law.scale, exposures, POWERS[law.cell], (1, 1, cycles), strict=True
        )
    ]
    peaks = [health * peak for peak in (charge, cold_charge, discharge)]
    return [*added, cycles, depth, *peaks, min(temperatures), max(temperatures)]
