"""Peukert's law in power form, as the simulator integrates it.

A battery that gives E over H hours gives E / max(1, P·H/E)^(k − 1) at the power P: there is no
credit under the rated power. Christen's (1923) K_A·K_L^n = c is this law with k = 1 + n.
"""

import numpy as np

from battrain.errors import InputError
from battrain.formulas._arguments import POSITIVE, Numbers, formula, refuse_where
from battrain.formulas._christen import RATE_CONSTANT, RATE_EXPONENT


@formula()
def capacity_at_power_kwh(
    *,
    capacity_kwh: Numbers,
    power_kw: Numbers,
    peukert_exponent: Numbers,
    rated_hours: Numbers = 5.0,
) -> Numbers:
    """The energy given at a steady power, E / max(1, P·H/E)^(k − 1). Peukert's law."""
    return _capacity(capacity_kwh, power_kw, peukert_exponent, rated_hours)


@formula()
def discharge_time_h(
    *,
    capacity_kwh: Numbers,
    power_kw: Numbers,
    peukert_exponent: Numbers,
    rated_hours: Numbers = 5.0,
) -> Numbers:
    """The run time at a steady power: H·(E/(P·H))^k over the rated power. Peukert's law."""
    return _capacity(capacity_kwh, power_kw, peukert_exponent, rated_hours) / power_kw


@formula(lists=("hours", "capacity_kwh"))
def fit_peukert_exponent(*, hours: Numbers, capacity_kwh: Numbers) -> Numbers:
    """The k of Peukert's law, P^k·t = constant, by least squares of ln t on ln P.

    The ratings lie along the last axis; two are met exactly. Ampere-hours serve as well as
    kilowatt-hours. `Battery.from_ratings` passes through every rating instead.
    """
    counts = hours.shape[-1], capacity_kwh.shape[-1]
    if counts[0] != counts[1] or counts[0] < 2:
        raise InputError(
            f"hours has {counts[0]} values and capacity_kwh has {counts[1]}; "
            "give one of each for two ratings or more"
        )
    log_time, log_power = _centred(np.log(hours)), _centred(np.log(capacity_kwh / hours))
    spread = (log_power**2).sum(axis=-1)
    refuse_where(spread < 1e-20, "hours", "the ratings are all at one power; add one at another")
    exponent = -(log_power * log_time).sum(axis=-1) / spread
    refuse_where(
        exponent < 1 - 1e-9,
        "capacity_kwh",
        "the ratings give an exponent of {exponent:.4g}, which is under 1; check their order, as "
        "a faster rating has more power and no more energy",
        exponent=exponent,
    )
    return np.maximum(exponent, 1)


@formula(battery_mass_t=POSITIVE)
def peukert_from_christen(
    *,
    battery_mass_t: Numbers,
    rate_exponent: Numbers = RATE_EXPONENT,
    rate_constant: Numbers = RATE_CONSTANT,
    rated_hours: Numbers = None,
) -> dict[str, Numbers]:
    """The `capacity_kwh`, `rated_hours` and `peukert_exponent` of a Battery under the rate law.

    Christen (1923), equation 6, with K_L = K_A/H. By default the rating is at 1 kW/t, so H = c.
    The two laws agree from the rated power upwards.
    """
    hours = rate_constant if rated_hours is None else rated_hours
    exponent = 1 + rate_exponent
    specific_energy = hours * (rate_constant / hours) ** (1 / exponent)
    return {
        "capacity_kwh": battery_mass_t * specific_energy,
        "rated_hours": hours,
        "peukert_exponent": exponent,
    }


@formula(battery_mass_t=POSITIVE)
def christen_from_peukert(
    *,
    battery_mass_t: Numbers,
    capacity_kwh: Numbers,
    peukert_exponent: Numbers,
    rated_hours: Numbers = 5.0,
) -> dict[str, Numbers]:
    """The `rate_exponent` n and `rate_constant` c of a battery. Christen (1923), equation 6."""
    exponent = peukert_exponent - 1
    specific_energy = capacity_kwh / battery_mass_t
    return {
        "rate_exponent": exponent,
        "rate_constant": specific_energy * (specific_energy / rated_hours) ** exponent,
    }


def _capacity(rated_kwh: Numbers, power_kw: Numbers, exponent: Numbers, hours: Numbers) -> Numbers:
    return rated_kwh / np.maximum(power_kw * hours / rated_kwh, 1) ** (exponent - 1)


def _centred(values: Numbers) -> Numbers:
    return values - values.mean(axis=-1, keepdims=True)
