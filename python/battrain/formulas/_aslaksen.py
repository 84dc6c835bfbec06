"""Power and speed for short, level runs between stops.

E. W. Aslaksen (1980), Bulletin SEV/VSE 71, no. 1. doi:10.5169/seals-905194

p is the motors' input power for each kilogram of train, v the nominal speed, L the distance
between stops, α the resistance, η the motors' efficiency, a = η·p/v, and s the dwell over the
running time. During a start the thrust falls linearly in time from twice nominal to nominal.
Braking takes as long and as far as starting. Defaults are Aslaksen's figures.
"""

from typing import NamedTuple

import numpy as np

from battrain.errors import InputError
from battrain.formulas._arguments import Numbers, formula, refuse_where

EFFICIENCY = 0.85
RESISTANCE_N_PER_KG = 0.06
_START_CONVERTER_EFFICIENCY = 0.7
_CRUISE_CONVERTER_EFFICIENCY = 0.8
_START_MEAN_POWER = 0.933  # the mean of voltage × current over a start, as a share of nominal
_START_DISTANCE = 0.57  # L_b / (v·T_b)
_TIME_LOST = 2 * (1 - _START_DISTANCE)  # by a start and a stop, in units of T_b


class _Drive(NamedTuple):
    """A train's p, η and α, and what follows from them for a speed v and a spacing L."""

    power: Numbers
    efficiency: Numbers
    resistance: Numbers

    @property
    def mean_wheel_power(self) -> Numbers:
        """1.5·η·p: the mean thrust of a start, times v."""
        return 1.5 * self.efficiency * self.power

    def start_time(self, speed: Numbers) -> Numbers:
        surplus = self.mean_wheel_power - self.resistance * speed
        refuse_where(
            surplus <= 0,
            "speed_mps",
            "{speed:g} m/s is never reached, as the resistance takes the whole thrust at "
            "{limit:.4g} m/s; lower the speed or raise the specific power",
            speed=speed,
            limit=np.divide(self.mean_wheel_power, self.resistance),
        )
        return speed**2 / surplus

    def cruise_time(self, speed: Numbers, spacing: Numbers) -> Numbers:
        least = 2 * _START_DISTANCE * speed * self.start_time(speed)
        refuse_where(
            spacing < least,
            "stop_spacing_m",
            "{spacing:g} m is less than the {least:.4g} m needed to reach {speed:g} m/s and stop "
            "again; lower the speed or raise the specific power",
            spacing=spacing,
            least=least,
            speed=speed,
        )
        return (spacing - least) / speed

    def running_time(self, speed: Numbers, spacing: Numbers) -> Numbers:
        return 2 * self.start_time(speed) + self.cruise_time(speed, spacing)

    def start_j_per_kg(self, speed: Numbers) -> Numbers:
        return _START_MEAN_POWER * self.power * self.start_time(speed) / _START_CONVERTER_EFFICIENCY

    def cruise_j_per_kg(self, speed: Numbers, spacing: Numbers) -> Numbers:
        work = self.resistance * speed * self.cruise_time(speed, spacing)
        return work / (_CRUISE_CONVERTER_EFFICIENCY * self.efficiency)

    def optimal_speed(self, spacing: Numbers) -> Numbers:
        # With v₀ the root for α = 0, κ = α·v₀/(1.5·η·p) and v = v₀·z/(1 + κz), equation 12 is
        # z³(1 + κz/2)/(1 + κz)² = 1. That is nearly straight in logarithms, so Newton's method
        # reaches full precision in five steps from anywhere.
        free = (spacing * self.mean_wheel_power / (2 * _TIME_LOST)) ** (1 / 3)
        kappa = self.resistance * free / self.mean_wheel_power
        z = 1.0
        for _ in range(6):
            r = kappa * z
            slope = 3 + r / (2 + r) - 2 * r / (1 + r)
            z = z * (z**3 * (1 + r / 2) / (1 + r) ** 2) ** (-1 / slope)
        return free * z / (1 + kappa * z)

    def time_elasticity(self, spacing: Numbers) -> Numbers:
        """−d(ln T_f)/d(ln p) at the optimal speed, where the speed's own change does not count."""
        speed = self.optimal_speed(spacing)
        start = self.start_time(speed)
        gain = _TIME_LOST * start**2 * self.mean_wheel_power / speed**2
        return gain / self.running_time(speed, spacing)


@formula()
def start_time_s(
    *,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """The time to reach the nominal speed, T_b = v / (1.5a − α). Aslaksen (1980), equation 10."""
    return _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg).start_time(speed_mps)


@formula()
def start_distance_m(
    *,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """The length of a start, L_b = T_b²(5a/6 − α/2). Aslaksen (1980), equation 11, exact form."""
    time = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg).start_time(speed_mps)
    thrust = efficiency * specific_power_w_per_kg / speed_mps
    return time**2 * (5 * thrust / 6 - resistance_n_per_kg / 2)


@formula()
def approximate_start_distance_m(
    *,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """L_b ≈ 0.57·v² / (1.5a − α), on which the rest builds. Aslaksen (1980), equation 11."""
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    return _START_DISTANCE * speed_mps * drive.start_time(speed_mps)


@formula()
def running_time_s(
    *,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    stop_spacing_m: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """From stop to stop, T_f = 2·T_b + (L − 2·L_b)/v. Aslaksen (1980), under equation 11."""
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    return drive.running_time(speed_mps, stop_spacing_m)


@formula()
def optimal_speed_mps(
    *,
    specific_power_w_per_kg: Numbers,
    stop_spacing_m: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """The nominal speed, and so the gearing, with the shortest running time.

    Aslaksen (1980), equation 12: the root of L = (2.58·η·p·v³ − 0.86·α·v⁴) / (1.5·η·p − α·v)².
    """
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    return drive.optimal_speed(stop_spacing_m)


@formula()
def start_energy_kwh(
    *,
    train_mass_t: Numbers,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """What one start takes from the battery, W₁ = 0.933·P·T_b / 0.7.

    Aslaksen (1980), equation 15 before rounding. `train_mass_t` is the whole train's.
    """
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    return train_mass_t * drive.start_j_per_kg(speed_mps) / 3600


@formula()
def cruise_energy_kwh(
    *,
    train_mass_t: Numbers,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    stop_spacing_m: Numbers,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """What holding the speed takes from the battery, W₂ = α·m·v(T_f − 2·T_b) / (0.8·η).

    Aslaksen (1980), equation 19. `train_mass_t` is the whole train's.
    """
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    return train_mass_t * drive.cruise_j_per_kg(speed_mps, stop_spacing_m) / 3600


@formula()
def load_factor(
    *,
    specific_power_w_per_kg: Numbers,
    speed_mps: Numbers,
    stop_spacing_m: Numbers,
    dwell_ratio: Numbers = 0.0,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """The battery's mean power over the nominal power, q = (W₁ + W₂) / (P·T_f(1 + s)).

    Aslaksen (1980), equation 20.
    """
    drive = _Drive(specific_power_w_per_kg, efficiency, resistance_n_per_kg)
    energy = drive.start_j_per_kg(speed_mps) + drive.cruise_j_per_kg(speed_mps, stop_spacing_m)
    period = drive.running_time(speed_mps, stop_spacing_m) * (1 + dwell_ratio)
    return energy / (specific_power_w_per_kg * period)


@formula()
def approximate_load_factor(
    *, specific_power_w_per_kg: Numbers, speed_mps: Numbers, dwell_ratio: Numbers = 0.0
) -> Numbers:
    """q ≈ (0.46 + 0.026·v/p)/(1 + s), at the optimal speed. Aslaksen (1980), equation 24."""
    return (0.46 + 0.026 * speed_mps / specific_power_w_per_kg) / (1 + dwell_ratio)


@formula()
def rule_of_thumb_load_factor(*, dwell_ratio: Numbers = 0.0) -> Numbers:
    """q ≈ 0.6/(1 + s), at the optimal speed. Aslaksen (1980), equation 25."""
    return 0.6 / (1 + dwell_ratio)


@formula()
def required_capacity_kwh(
    *, load_factor: Numbers, power_kw: Numbers, operating_time_h: Numbers
) -> Numbers:
    """The energy used between two charges, q·P·T_A. Aslaksen (1980), equation 7."""
    return load_factor * power_kw * operating_time_h


@formula()
def power_limit_w_per_kg(
    *,
    load_factor: Numbers,
    operating_time_h: Numbers,
    specific_energy_wh_per_kg: Numbers = 16.0,
    equipment_kg_per_w: Numbers = 0.12,
) -> Numbers:
    """The specific power at which battery and drive are the whole train, p* = 1/(c₁ + c₃).

    Aslaksen (1980), under equation 26, with c₁ = q·T_A / specific energy. He advises p ≤ p*/2.
    """
    return 1 / (load_factor * operating_time_h / specific_energy_wh_per_kg + equipment_kg_per_w)


@formula()
def train_mass_t(
    *, power_kw: Numbers, base_mass_t: Numbers, power_limit_w_per_kg: Numbers
) -> Numbers:
    """The whole train, m = (c₁ + c₃)·P + c₂ + load. Aslaksen (1980), equation 26.

    `base_mass_t` is c₂ + load: all that does not grow with the power.
    """
    return power_kw / power_limit_w_per_kg + base_mass_t


@formula()
def nominal_power_kw(
    *, specific_power_w_per_kg: Numbers, base_mass_t: Numbers, power_limit_w_per_kg: Numbers
) -> Numbers:
    """The power that gives the whole train a specific power, P = p(c₂ + load) / (1 − p/p*).

    Aslaksen (1980), equation 26 solved for P. Raises InputError at or over p*.
    """
    refuse_where(
        specific_power_w_per_kg >= power_limit_w_per_kg,
        "specific_power_w_per_kg",
        "{power:g} W/kg is at or over the limit p* = {limit:.4g} W/kg, at which battery and drive "
        "are the whole train; choose at most {half:.4g} W/kg (p*/2), or charge more often",
        power=specific_power_w_per_kg,
        limit=power_limit_w_per_kg,
        half=power_limit_w_per_kg / 2,
    )
    headroom = power_limit_w_per_kg - specific_power_w_per_kg
    return specific_power_w_per_kg * base_mass_t * power_limit_w_per_kg / headroom


@formula()
def best_specific_power_w_per_kg(
    *,
    stop_spacing_m: Numbers,
    base_mass_t: Numbers,
    power_limit_w_per_kg: Numbers,
    time_value_exponent: Numbers = 1.0,
    fixed_cost: Numbers = None,
    cost_per_kw: Numbers = None,
    efficiency: Numbers = EFFICIENCY,
    resistance_n_per_kg: Numbers = RESISTANCE_N_PER_KG,
) -> Numbers:
    """The specific power with the best ratio of value to cost, each at its optimal speed.

    Aslaksen (1980), section 6, which gives no formula. Here the value is
    T_f^−`time_value_exponent`, by default the mean speed. The cost is `fixed_cost` +
    `cost_per_kw` × P in any currency, the battery included; by default it is in proportion to
    the train's mass.
    """
    if (fixed_cost is None) != (cost_per_kw is None):
        raise InputError("fixed_cost and cost_per_kw: give both, or neither for a cost by mass")
    # With x = p/p*, the cost is in proportion to 1 + weight·x/(1 − x).
    weight = 1.0
    if fixed_cost is not None:
        weight = cost_per_kw * base_mass_t * power_limit_w_per_kg / fixed_cost
    # Bisect for the x at which 1% more power adds as many percent to the value as to the cost.
    x, step = 0.5, 0.25
    for _ in range(40):
        drive = _Drive(x * power_limit_w_per_kg, efficiency, resistance_n_per_kg)
        value_gain = time_value_exponent * drive.time_elasticity(stop_spacing_m)
        cost_gain = weight * x / ((1 - x) * (1 - x + weight * x))
        x, step = x + step * np.sign(value_gain - cost_gain), step / 2
    return x * power_limit_w_per_kg
