"""The sheet for Kummer (1920): what regenerative braking saves."""

from typing import Annotated

from typer import Context, Option

from battrain import formulas
from battrain.cli.estimate.sheet import Sheet
from battrain.cli.options import AsJson

TITLE = "Kummer (1920): what regenerative braking saves"
EXAMPLE = """--gradient-permille 25 --resistance-permille 5 \\
    --round-trip-efficiency 0.6"""


def design(
    context: Context,
    gradient_permille: Annotated[float, Option(help="The same over the whole line.")],
    resistance_permille: Annotated[float, Option(help="With curves and starts.")] = 5,
    round_trip_efficiency: Annotated[float, Option(help="Feed to wheel and back.")] = 0.6,
    as_json: AsJson = False,
) -> None:
    """The share of a round trip's energy that braking returns, up and down one gradient.

    Kummer's form flatters the saving. The simulator agrees with the energy balance.
    """
    sheet = Sheet(TITLE, context)
    line = {"gradient_permille": gradient_permille, "resistance_permille": resistance_permille}
    for suffix, form, saving in (
        ("", "Kummer's form", formulas.regeneration_saving),
        ("_by_balance", "energy balance", formulas.regeneration_saving_by_balance),
    ):
        at_feed = sheet.solve(saving)
        sheet.add(f"wheel_saving{suffix}", f"Share saved at the wheel, {form}", saving(**line))
        sheet.add(f"regeneration_saving{suffix}", f"Share saved at the feed, {form}", at_feed)
    level, rise = formulas.specific_energy_wh_per_tkm(
        resistance_permille=[resistance_permille, abs(gradient_permille)]
    ).tolist()
    sheet.add("level_wh_per_tkm", "At the wheel on the level", level, "Wh/tkm")
    sheet.add("uphill_wh_per_tkm", "At the wheel uphill", level + rise, "Wh/tkm")
    sheet.show(as_json)
