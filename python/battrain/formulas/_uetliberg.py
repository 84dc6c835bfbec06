"""How much of a train must be braked to hold it on a gradient.

"Brems-Versuche auf der Uetlibergbahn" (1876), Die Eisenbahn 4/5, no. 15. doi:10.5169/seals-4927

Its one equation is f·B = gradient·T, with adhesion f, braked weight B and total weight T. It
leaves the resistance out, on the safe side. The gradient's sign does not matter.
"""

import numpy as np

from battrain.arrays import Range
from battrain.formulas._arguments import Numbers, formula, refuse_where

_ROUNDING = 1e-12


@formula()
def braked_mass_share(*, gradient_permille: Numbers, adhesion: Numbers) -> Numbers:
    """The least braked share of the weight, B/T = gradient / adhesion. Uetliberg (1876).

    A share over 1 means that no brake on the wheels can hold the train.
    """
    return abs(gradient_permille) / 1000 / adhesion


@formula()
def adhesion_needed(*, gradient_permille: Numbers, braked_mass_share: Numbers = 1.0) -> Numbers:
    """The least adhesion that holds the train, f = gradient / (B/T). Uetliberg (1876)."""
    return abs(gradient_permille) / 1000 / braked_mass_share


@formula(braked_mass_share=Range(0, 1))
def steepest_gradient_permille(*, adhesion: Numbers, braked_mass_share: Numbers = 1.0) -> Numbers:
    """The steepest gradient on which the train is held, f·B/T. Uetliberg (1876)."""
    return 1000 * adhesion * braked_mass_share


@formula(lists=("vehicle_masses_t",))
def fewest_braked_vehicles(
    *, vehicle_masses_t: Numbers, gradient_permille: Numbers, adhesion: Numbers
) -> Numbers:
    """How many vehicles to brake, heaviest first, for B/T ≥ gradient / adhesion. Uetliberg (1876).

    The vehicles lie along the last axis. Raises InputError where all of them are not enough.
    """
    share = abs(gradient_permille) / 1000 / adhesion * (1 - _ROUNDING)
    refuse_where(
        share > 1,
        "gradient_permille",
        "{gradient:g} ‰ is over the limit of {limit:.4g} ‰ that an adhesion of {adhesion:.4g} "
        "holds with every vehicle braked; it takes an adhesion of {needed:.4g}",
        gradient=abs(gradient_permille),
        limit=1000 * adhesion,
        adhesion=adhesion,
        needed=abs(gradient_permille) / 1000,
    )
    braked_t = np.cumsum(-np.sort(-vehicle_masses_t, axis=-1), axis=-1)
    needed_t = share[..., np.newaxis] * braked_t[..., -1:]
    return (braked_t < needed_t).sum(axis=-1) + (share > 0)
