"""What regenerative braking saves on a round trip over one gradient.

W. Kummer (1920), Schweizerische Bauzeitung 75/76, no. 11. doi:10.5169/seals-36432

s is the gradient, whose sign does not matter on a round trip, w the resistance and η·η′ the
efficiency from the feed to the wheel and back. His equations have no numbers.
"""

import numpy as np

from battrain.formulas._arguments import G, Numbers, formula


@formula()
def specific_energy_wh_per_tkm(*, resistance_permille: Numbers) -> Numbers:
    """The energy at the wheel for a mean tractive force z, a = z·g/3.6.

    Kummer (1920), the equation for a₁; Christen's a_s.
    """
    return resistance_permille * G / 3.6


@formula()
def regeneration_saving(
    *,
    gradient_permille: Numbers,
    resistance_permille: Numbers,
    round_trip_efficiency: Numbers = 1.0,
) -> Numbers:
    """The share of the energy saved, in Kummer's form: η·η′·s / (2w + s).

    Kummer (1920), the equations of figures 1 and 2. An efficiency of 1 gives the saving at the
    wheel. He charges the descent for its resistance, although gravity pays for it, so this is
    never less than `regeneration_saving_by_balance`.
    """
    gradient = abs(gradient_permille)
    return round_trip_efficiency * _share(gradient, 2 * resistance_permille + gradient)


@formula()
def regeneration_saving_by_balance(
    *,
    gradient_permille: Numbers,
    resistance_permille: Numbers,
    round_trip_efficiency: Numbers = 1.0,
) -> Numbers:
    """The share of the energy saved, by the energy balance: η·η′·max(0, s − w) / (s + w).

    The round trip of Kummer (1920), as the simulator runs it. An efficiency of 1 gives the saving
    at the wheel.
    """
    gradient = abs(gradient_permille)
    braking = gradient - resistance_permille
    return round_trip_efficiency * _share(braking, gradient + resistance_permille)


def _share(recovered: Numbers, spent: Numbers) -> Numbers:
    return np.where(recovered > 0, recovered / spent, 0.0)
