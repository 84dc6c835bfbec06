"""The sheet for Christen (1923): range, with a fixed specific energy or under the rate law."""

from typing import Annotated

from typer import Context, Option

from battrain import formulas
from battrain.cli.estimate.sheet import Sheet
from battrain.cli.options import AsJson
from battrain.errors import InputError, warn

TITLE = "Christen (1923): range, and capacity that falls with rate"
EXAMPLE = """--train-mass-t 100 --battery-mass-t 25 \\
    --specific-energy-wh-per-kg 10 --speed-mps 10"""


def design(
    context: Context,
    train_mass_t: Annotated[float, Option(help="The whole train, with the battery.")],
    battery_mass_t: Annotated[float, Option(help="The battery alone.")],
    specific_energy_wh_per_kg: Annotated[
        float | None, Option(help="For the range with a fixed capacity.")
    ] = None,
    speed_mps: Annotated[float | None, Option(help="For the range under the rate law.")] = None,
    resistance_permille: Annotated[float, Option(help="The mean tractive force.")] = 5,
    efficiency: Annotated[float, Option(help="From the battery to the wheel.")] = 0.75,
    rate_exponent: Annotated[float, Option(help="n, which is Peukert's k less 1.")] = 0.4,
    rate_constant: Annotated[float, Option(help="c, the Wh/kg at 1 W/kg.")] = 13,
    as_json: AsJson = False,
) -> None:
    """How far a train runs on one charge. Give a specific energy, a speed or both.

    The default rate law is that of Oerlikon's lead-acid cells of 1923.
    """
    if specific_energy_wh_per_kg is None and speed_mps is None:
        raise InputError("give --specific-energy-wh-per-kg, --speed-mps or both")
    sheet = Sheet(TITLE, context)
    sheet.work(formulas.specific_energy_wh_per_tkm, "Energy at the wheel", "Wh/tkm")
    if specific_energy_wh_per_kg is not None:
        sheet.work(formulas.range_km, "Range", "km")
        sheet.work(formulas.tonne_km_per_battery_tonne, "For each tonne of battery", "tkm")
    if speed_mps is None:
        sheet.drop(["rate_exponent", "rate_constant"], "without --speed-mps")
    else:
        _add_rate_law(sheet)
    sheet.show(as_json)


def _add_rate_law(sheet: Sheet) -> None:
    distance = sheet.solve(formulas.range_at_speed_km)
    # Christen's train_mass_t includes the battery.
    power = sheet.solve(formulas.battery_power_kw, gradient_permille=0, battery_mass_t=0)
    rate = power / sheet.inputs["battery_mass_t"]
    if rate < 1:
        warn(f"at {rate:.3g} W/kg the rate law gives more than the rating, and the simulator not")
    sheet.add("specific_power_w_per_kg", "At this speed the battery gives", rate, "W/kg")
    sheet.work(formulas.specific_energy_at_rate_wh_per_kg, "and so holds", "Wh/kg")
    sheet.add("range_at_speed_km", "Range under the rate law", distance, "km")
    battery = sheet.solve(formulas.peukert_from_christen)
    sheet.add("capacity_kwh", "For the simulator: capacity", battery["capacity_kwh"], "kWh")
    sheet.add("rated_hours", "rated over", battery["rated_hours"], "h")
    sheet.add("peukert_exponent", "with a Peukert exponent of", battery["peukert_exponent"])
