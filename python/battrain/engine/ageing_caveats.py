"""What a predicted life rests on, and where its stresses leave the range that was tested."""

from typing import NamedTuple

from battrain.job.ageing import COLD_C, Wear
from battrain.model import Battery


class _Tested(NamedTuple):
    coldest_c: float
    hottest_c: float
    least_depth: float
    charge_c: float
    cold_charge_c: float  # at 10 °C
    discharge_c: float


_TESTED = {
    "lfp": _Tested(10, 45, 0.8, 0.65, 0.16, 1),
    "nmc": _Tested(10, 45, 0.8, 1.75, 0.3, 1.75),
    "lto": _Tested(30, 60, 0, 10, 10, 10),
}
_ROUNDING = 1e-6


def ageing_warnings(battery: Battery, wear: Wear) -> list[str]:
    """Sentences on the battery's law, and on each stress of these days outside its tests."""
    found = _basis(battery)
    if battery.chemistry == "lto":
        found.append(
            "LTO's calendar loss is taken to grow as time to the power 0.553. The published model "
            "has -0.553, which looks like an error of sign."
        )
    if not wear.depth.size:
        return found
    if battery.chemistry in _TESTED:
        return found + _stresses(battery.chemistry, wear)
    return found + _beyond_rating(battery, wear)


def _basis(battery: Battery) -> list[str]:
    rated, has_law = battery.rated_life, battery.chemistry in _TESTED
    if rated is None:
        return [
            "The life is indicative only: it is that of one published cell of this chemistry, "
            "tested for three years at most, and other cells and whole packs can last far less. "
            "The supplier's figures are better (give them as battery.rated_life)."
        ]
    found = [
        f"The {part} ageing is indicative only, as battery.rated_life has no {figure}."
        if has_law
        else f"No {part} ageing is counted, as battery.rated_life has no {figure}, so the life "
        "can be much shorter."
        for part, figure in (("cycle", "cycles"), ("calendar", "calendar_years"))
        if getattr(rated, figure) is None
    ]
    if not has_law:
        found.append(
            "This battery has no tested ageing law. Away from the supplier's conditions its fade "
            "is assumed to follow time and throughput, whatever the depth, charge and rate, and "
            "to double with each 10 °C over 20 °C."
        )
    return found


def _stresses(chemistry: str, wear: Wear) -> list[str]:
    tested = _TESTED[chemistry]
    law = f"the {chemistry.upper()} law was tested"
    span = f"the {tested.coldest_c:g} to {tested.hottest_c:g} °C at which {law}"
    found = []
    if (coldest := wear.coldest_c.min()) < tested.coldest_c:
        found.append(f"The cells' temperature falls to {coldest:.3g} °C, under {span}.")
    if (hottest := wear.hottest_c.max()) > tested.hottest_c:
        found.append(f"The cells' temperature rises to {hottest:.3g} °C, over {span}.")
    depths = wear.depth[wear.depth > _ROUNDING]
    if depths.size and depths.min() < tested.least_depth - _ROUNDING:
        found.append(
            f"The depth of discharge is as little as {depths.min():.2g}, under the "
            f"{tested.least_depth:g} to 1 at which {law}."
        )
    unseen = "The law does not see the peak, nor any lithium plating, so the life can be shorter."
    for name, peaks, limit, where in (
        ("charging rate", wear.charge_c, tested.charge_c, ""),
        (
            f"charging rate under {COLD_C:g} °C",
            wear.cold_charge_c,
            tested.cold_charge_c,
            " at 10 °C",
        ),
    ):
        if peaks.max() > limit + _ROUNDING and not (where and limit == tested.charge_c):
            found.append(
                f"The peak {name} is {peaks.max():.3g}C, over the {limit:g}C at which "
                f"{law}{where}. {unseen}"
            )
    if (peak := wear.discharge_c.max()) > tested.discharge_c + _ROUNDING:
        found.append(
            f"The peak discharging rate is {peak:.3g}C, over the {tested.discharge_c:g}C at "
            f"which {law}."
        )
    return found


def _beyond_rating(battery: Battery, wear: Wear) -> list[str]:
    """Without a law, the supplier's test is all that was tested."""
    if (rated := battery.rated_life) is None or rated.depth is None:
        return []
    rate_c = rated.rate_c(battery.chemistry)
    return [
        f"The {name} is {values.max():.3g}{unit}, over the {limit:g}{unit} of the supplier's "
        "cycles, so the life can be shorter."
        for name, values, limit, unit in (
            ("depth of discharge", wear.depth, rated.depth, ""),
            ("peak charging rate", wear.charge_c, rate_c, "C"),
            ("peak discharging rate", wear.discharge_c, rate_c, "C"),
        )
        if values.max() > limit + _ROUNDING
    ]
