"""Range, and a capacity that falls with the rate of discharge.

F. Christen (1923), Schweizerische Bauzeitung 81/82, no. 4.

G is the whole train's mass and G_A the battery's, K_A the battery's specific energy (kWh/t, which
is Wh/kg), K_L its specific power (kW/t, which is W/kg) and z the mean tractive force in ‰ of the
weight. The default n and c are those of Oerlikon's lead-acid cells.
"""

from battrain.formulas._arguments import POSITIVE, G, Numbers, formula, refuse_where

RATE_EXPONENT = 0.4
RATE_CONSTANT = 13.0


@formula(resistance_permille=POSITIVE)
def range_km(
    *,
    train_mass_t: Numbers,
    battery_mass_t: Numbers,
    specific_energy_wh_per_kg: Numbers,
    resistance_permille: Numbers,
    efficiency: Numbers,
) -> Numbers:
    """The range, S = (G_A/G)(K_A/z)·η·3600/g.

    Christen (1923), equation 2. `train_mass_t` includes the battery.
    """
    share = _battery_share(train_mass_t, battery_mass_t)
    return share * _merit(specific_energy_wh_per_kg, resistance_permille, efficiency)


@formula(resistance_permille=POSITIVE)
def tonne_km_per_battery_tonne(
    *, specific_energy_wh_per_kg: Numbers, resistance_permille: Numbers, efficiency: Numbers
) -> Numbers:
    """The figure of merit, S·G/G_A = 1000·K_A·η / a_s. Christen (1923), equation 3."""
    return _merit(specific_energy_wh_per_kg, resistance_permille, efficiency)


@formula()
def specific_energy_at_rate_wh_per_kg(
    *,
    specific_power_w_per_kg: Numbers,
    rate_exponent: Numbers = RATE_EXPONENT,
    rate_constant: Numbers = RATE_CONSTANT,
) -> Numbers:
    """The rate law, K_A = c / K_L^n, with K_L per kilogram of battery.

    Christen (1923), equation 6. It grows without bound as the rate falls.
    """
    return rate_constant / specific_power_w_per_kg**rate_exponent


@formula(resistance_permille=POSITIVE, battery_mass_t=POSITIVE)
def range_at_speed_km(
    *,
    train_mass_t: Numbers,
    battery_mass_t: Numbers,
    speed_mps: Numbers,
    resistance_permille: Numbers,
    efficiency: Numbers,
    rate_exponent: Numbers = RATE_EXPONENT,
    rate_constant: Numbers = RATE_CONSTANT,
) -> Numbers:
    """The range at a steady speed, with K_A from the rate law at that speed's power.

    Christen (1923), equations 2, 5 and 6. `train_mass_t` includes the battery.
    """
    share = _battery_share(train_mass_t, battery_mass_t)
    specific_power = G * resistance_permille / 1000 * speed_mps / efficiency / share
    specific_energy = rate_constant / specific_power**rate_exponent
    return share * _merit(specific_energy, resistance_permille, efficiency)


def _merit(specific_energy: Numbers, resistance_permille: Numbers, efficiency: Numbers) -> Numbers:
    return specific_energy / resistance_permille * efficiency * 3600 / G


def _battery_share(train_mass_t: Numbers, battery_mass_t: Numbers) -> Numbers:
    refuse_where(
        battery_mass_t > train_mass_t,
        "battery_mass_t",
        "{battery:g} t is more than train_mass_t ({train:g} t), which here includes the battery",
        battery=battery_mass_t,
        train=train_mass_t,
    )
    return battery_mass_t / train_mass_t
