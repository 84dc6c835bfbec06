"""Power, battery mass, energy budget and pack of a battery locomotive.

H. Spyri (1903), Schweizerische Bauzeitung 41/42, no. 10. doi:10.5169/seals-24037

Q is the train's mass without its battery, X the battery's, f the resistance and i the gradient.
Defaults are Spyri's figures.
"""

import numpy as np

from battrain.formulas._arguments import NOT_NEGATIVE, G, Numbers, count_up, formula, refuse_where

KW_PER_PS = 75 * G / 1000


@formula(speed_mps=NOT_NEGATIVE)
def wheel_power_kw(
    *,
    train_mass_t: Numbers,
    resistance_permille: Numbers,
    gradient_permille: Numbers,
    speed_mps: Numbers,
    battery_mass_t: Numbers = 0.0,
) -> Numbers:
    """The power that holds a speed, (Q + X)(f + i)·g·v; negative where the train must brake.

    Spyri (1903), equation 1. `battery_mass_t` is added to `train_mass_t`.
    """
    mass_t = train_mass_t + battery_mass_t
    return _force_kn(mass_t, resistance_permille + gradient_permille) * speed_mps


@formula(speed_mps=NOT_NEGATIVE)
def battery_power_kw(
    *,
    train_mass_t: Numbers,
    resistance_permille: Numbers,
    gradient_permille: Numbers,
    speed_mps: Numbers,
    efficiency: Numbers,
    battery_mass_t: Numbers = 0.0,
) -> Numbers:
    """The wheel power over the efficiency, and nothing where gravity drives the train.

    Spyri (1903), equation 1 and his cases a to d. `battery_mass_t` is added to `train_mass_t`.
    """
    pull_permille = np.maximum(resistance_permille + gradient_permille, 0)
    return _force_kn(train_mass_t + battery_mass_t, pull_permille) * speed_mps / efficiency


@formula(unbounded=True)
def limiting_speed_mps(
    *,
    resistance_permille: Numbers,
    gradient_permille: Numbers,
    specific_power_w_per_kg: Numbers,
    efficiency: Numbers,
) -> Numbers:
    """The speed at which a battery can just move itself, 1000·W·η / (g(f + i)).

    Spyri (1903), equation 5, with W per kilogram of battery. Infinite where f + i is not positive.
    """
    pull_permille = resistance_permille + gradient_permille
    return _limit_mps(pull_permille, specific_power_w_per_kg * efficiency)


@formula(speed_mps=NOT_NEGATIVE)
def battery_mass_t(
    *,
    train_mass_t: Numbers,
    resistance_permille: Numbers,
    gradient_permille: Numbers,
    speed_mps: Numbers,
    specific_power_w_per_kg: Numbers,
    efficiency: Numbers,
) -> Numbers:
    """The battery that hauls itself and the train, X = Q(f + i)·v / (1000·W·η/g − (f + i)·v).

    Spyri (1903), equation 3, derived anew from his equation 2. `train_mass_t` is without the
    battery, and W is per kilogram of battery. Raises InputError at or over the limiting speed.
    """
    pull_permille = resistance_permille + gradient_permille
    limit_mps = _limit_mps(pull_permille, specific_power_w_per_kg * efficiency)
    refuse_where(
        speed_mps >= limit_mps,
        "speed_mps",
        "{speed:g} m/s is at or over the limiting speed of {limit:.4g} m/s ({kmh:.4g} km/h), at "
        "which a battery can move only itself; lower the speed or raise the specific power",
        speed=speed_mps,
        limit=limit_mps,
        kmh=3.6 * limit_mps,
    )
    return train_mass_t * speed_mps / (limit_mps - speed_mps)


@formula()
def curve_resistance_permille(*, curve_radius_m: Numbers, gauge_m: Numbers = 1.435) -> Numbers:
    """400 × gauge / radius. Spyri (1903), under equation 5, after Blondel and Dubois."""
    return 400 * gauge_m / curve_radius_m


@formula(power_kw=NOT_NEGATIVE)
def locomotive_mass_t(
    *, power_kw: Numbers, battery_mass_t: Numbers = 0.0, mass_kg_per_ps: Numbers = 50.0
) -> Numbers:
    """50 kg for each PS at the wheel, plus the battery. Spyri (1903), after Blondel and Dubois."""
    return power_kw / KW_PER_PS * mass_kg_per_ps / 1000 + battery_mass_t


@formula()
def axle_count(*, mass_t: Numbers, max_axle_load_t: Numbers) -> Numbers:
    """The fewest equally loaded axles under a vehicle, and at least two. Spyri (1903), example."""
    return np.maximum(count_up(mass_t / max_axle_load_t), 2)


@formula()
def running_energy_kwh(
    *,
    train_mass_t: Numbers,
    resistance_permille: Numbers,
    gradient_permille: Numbers,
    distance_m: Numbers,
    efficiency: Numbers,
    battery_mass_t: Numbers = 0.0,
) -> Numbers:
    """The energy from the battery over one section, and nothing where gravity drives the train.

    Spyri (1903), item 5 of the budget: power × time, from which the speed cancels.
    `battery_mass_t` is added to `train_mass_t`.
    """
    pull_permille = np.maximum(resistance_permille + gradient_permille, 0)
    return _force_kn(train_mass_t + battery_mass_t, pull_permille) * distance_m / efficiency / 3600


@formula()
def start_allowance_kwh(
    *,
    starts: Numbers,
    level_power_kw: Numbers,
    start_time_s: Numbers = 30.0,
    start_power_factor: Numbers = 1.5,
) -> Numbers:
    """Each start as 30 s at 1.5 times the battery's power on the level. Spyri (1903), item 1."""
    return starts * start_time_s * start_power_factor * level_power_kw / 3600


@formula()
def brake_pump_energy_kwh(
    *, pump_time_h: Numbers, pump_power_kw: Numbers = 4 * KW_PER_PS, pump_efficiency: Numbers = 0.8
) -> Numbers:
    """The air pump's energy; by default it gives 4 PS. Spyri (1903), item 2 of the budget."""
    return pump_power_kw / pump_efficiency * pump_time_h


@formula()
def heating_energy_kwh(
    *, heated_volume_m3: Numbers, heating_time_h: Numbers, heating_w_per_m3: Numbers = 175.0
) -> Numbers:
    """Volume × power for each cubic metre × time. Spyri (1903), item 3 of the budget."""
    return heated_volume_m3 * heating_w_per_m3 * heating_time_h / 1000


@formula()
def lighting_energy_kwh(
    *, lamps: Numbers, lighting_time_h: Numbers, lamp_power_w: Numbers = 40.0
) -> Numbers:
    """Lamps × power × time; a lamp is 16 candles at 2.5 W. Spyri (1903), item 4 of the budget."""
    return lamps * lamp_power_w * lighting_time_h / 1000


@formula()
def pack_capacity_kwh(*, energy_kwh: Numbers, depth_of_discharge: Numbers = 0.75) -> Numbers:
    """The capacity that gives `energy_kwh` between charges. Spyri (1903), his first principle."""
    return energy_kwh / depth_of_discharge


@formula()
def cell_count(*, voltage_v: Numbers, cell_voltage_v: Numbers = 1.83) -> Numbers:
    """The fewest cells in series that reach the voltage. Spyri (1903), the pack."""
    return count_up(voltage_v / cell_voltage_v)


@formula(capacity_kwh=NOT_NEGATIVE)
def capacity_ah(*, capacity_kwh: Numbers, voltage_v: Numbers) -> Numbers:
    """The charge of the pack, and so of each cell in its one string. Spyri (1903), the pack."""
    return 1000 * capacity_kwh / voltage_v


@formula()
def cell_mass_kg(*, battery_mass_t: Numbers, cells: Numbers) -> Numbers:
    """What one cell may weigh. Spyri (1903), the pack."""
    return 1000 * battery_mass_t / cells


@formula(capacity_ah=NOT_NEGATIVE)
def specific_charge_ah_per_kg(*, capacity_ah: Numbers, cell_mass_kg: Numbers) -> Numbers:
    """What the pack asks of a cell, to hold against a datasheet. Spyri (1903), the pack."""
    return capacity_ah / cell_mass_kg


def _force_kn(mass_t: Numbers, pull_permille: Numbers) -> Numbers:
    return mass_t * G * pull_permille / 1000


def _limit_mps(pull_permille: Numbers, wheel_w_per_kg: Numbers) -> Numbers:
    return np.where(pull_permille > 0, 1000 * wheel_w_per_kg / (G * pull_permille), np.inf)[()]
