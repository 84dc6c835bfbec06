"""The sheet for the Uetliberg trials (1876): how much of a train must be braked."""

from typing import Annotated

from typer import Context, Option

from battrain import formulas
from battrain.cli.estimate.sheet import Sheet
from battrain.cli.options import AsJson
from battrain.errors import warn

TITLE = "Uetliberg (1876): how much of a train must be braked"
EXAMPLE = """--gradient-permille 70 --adhesion 0.1667 \\
    --vehicle-mass-t 5.5 --vehicle-mass-t 5.5 \\
    --vehicle-mass-t 5.75 --vehicle-mass-t 5.75 --braked-mass-share 0.489"""


def design(
    context: Context,
    gradient_permille: Annotated[float, Option(help="The steepest descent.")],
    adhesion: Annotated[float, Option(help="Between wheel and rail.")] = 0.1667,
    braked_mass_share: Annotated[float, Option(help="The share that is in fact braked.")] = 1,
    vehicle_mass_t: Annotated[
        list[float] | None, Option(help="Once for each vehicle, to count those to brake.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The braked share of the weight that holds a train on a descent, resistance left out."""
    sheet = Sheet(TITLE, context)
    # Also for a train that is not listed, since this refuses a descent that nothing holds.
    fewest = sheet.solve(formulas.fewest_braked_vehicles, vehicle_masses_t=vehicle_mass_t or [1])
    least = sheet.work(formulas.braked_mass_share, "Least braked share of the weight")
    if vehicle_mass_t:
        sheet.add("fewest_braked_vehicles", "Fewest vehicles to brake, heaviest first", fewest)
    braked = f"with {braked_mass_share:g} braked"
    sheet.work(formulas.adhesion_needed, f"Adhesion needed {braked}")
    sheet.work(formulas.steepest_gradient_permille, f"Steepest gradient held {braked}", "‰")
    if braked_mass_share < least * (1 - 1e-12):
        warn(f"braked_mass_share: {braked_mass_share:g} runs away; it takes at least {least:.4g}")
    sheet.show(as_json)
