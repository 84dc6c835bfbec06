"""What both engines take and return to age a battery."""

from typing import NamedTuple

from battrain.arrays import Array

DAY_S = 86400.0
YEAR_DAYS = 365
LONGEST_LIFE_YEARS = 200
COLD_C = 15.0

Terms = tuple[float, float, float]  # calendar, gain, cycle

# The p of each term, k·z^p.
POWERS: dict[str, Terms] = {
    "lfp": (0.526, 1, 0.828),
    "nmc": (0.708, 1, 0.467),
    "lto": (0.553, 0.473, 0.526),
    "other": (1, 1, 1),
}


class Law(NamedTuple):
    cell: str  # a key of POWERS
    scale: Terms = (1.0, 1.0, 1.0)


class ChargeTraces(NamedTuple):
    """Each is [trace, point]. Times and temperatures may have one row or column for all."""

    time_s: Array
    soc: Array
    temperature_c: Array


class Wear(NamedTuple):
    """What each day does to a battery. Cycles and rates are in the new battery's capacity."""

    increments: Array  # [term, day]: k^(1/p)·Δz, which add up over days
    cycles: Array  # equivalent full ones
    depth: Array
    charge_c: Array  # the peak, as are the next two
    cold_charge_c: Array  # under COLD_C
    discharge_c: Array
    coldest_c: Array
    hottest_c: Array
