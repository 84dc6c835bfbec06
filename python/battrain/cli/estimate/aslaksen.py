"""The sheet for Aslaksen (1980): power, speed and battery for short runs between stops."""

from typing import Annotated

from typer import Context, Option

from battrain import formulas
from battrain.cli.estimate.sheet import Sheet
from battrain.cli.options import AsJson
from battrain.errors import warn

TITLE = "Aslaksen (1980): power and speed for short runs between stops"
EXAMPLE = """--specific-power-w-per-kg 1 \\
    --stop-spacing-m 300 --operating-time-h 12 --dwell-ratio 1"""


def design(
    context: Context,
    stop_spacing_m: Annotated[float, Option(help="The distance between stops.")],
    specific_power_w_per_kg: Annotated[
        float | None,
        Option(help="Motor input per kilogram of train. Unset: the best value for its cost."),
    ] = None,
    speed_mps: Annotated[float | None, Option(help="Unset: the optimal nominal speed.")] = None,
    base_mass_t: Annotated[float, Option(help="The loaded train less battery and drive.")] = 16.2,
    operating_time_h: Annotated[float, Option(help="Between two charges.")] = 12,
    dwell_ratio: Annotated[float, Option(help="Dwell over running time.")] = 1,
    specific_energy_wh_per_kg: Annotated[float, Option(help="The battery's, usable.")] = 16,
    equipment_kg_per_w: Annotated[float, Option(help="The mass of the drive.")] = 0.12,
    efficiency: Annotated[float, Option(help="The motors' efficiency.")] = 0.85,
    resistance_n_per_kg: Annotated[float, Option(help="Running resistance.")] = 0.06,
    time_value_exponent: Annotated[
        float, Option(help="A run 1% shorter is worth this many percent more.")
    ] = 1,
    fixed_cost: Annotated[
        float | None, Option(help="With --cost-per-kw. Unset: the cost follows the mass.")
    ] = None,
    cost_per_kw: Annotated[float | None, Option(help="Of drive and battery together.")] = None,
    as_json: AsJson = False,
) -> None:
    """The gearing, running time, energy and mass of a train that stops often on level track.

    The power limit, the capacity and the masses use Aslaksen's rule of thumb for the load factor,
    as he does. The defaults are his figures of 1980, for lead-acid cells.
    """
    sheet = Sheet(TITLE, context)
    rule = sheet.solve(formulas.rule_of_thumb_load_factor)
    limit = sheet.work(formulas.power_limit_w_per_kg, "Power limit p*", "W/kg", load_factor=rule)
    sheet.add("advised_power_w_per_kg", "Advised at most, p*/2", limit / 2, "W/kg")
    best = sheet.work(formulas.best_specific_power_w_per_kg, "Best value for its cost", "W/kg")
    specific = best if specific_power_w_per_kg is None else specific_power_w_per_kg
    sheet.add("specific_power_w_per_kg", "Specific power of this design", specific, "W/kg")
    power = sheet.work(formulas.nominal_power_kw, "Nominal power", "kW")
    sheet.work(formulas.train_mass_t, "Whole train", "t", power_kw=power)
    if specific > limit / 2:
        warn(f"specific_power_w_per_kg: {specific:.4g} is over the advised p*/2 = {limit / 2:.4g}")
    _add_run(sheet)
    sheet.add("rule_of_thumb_load_factor", "Load factor, rule of thumb", rule)
    capacity = sheet.solve(formulas.required_capacity_kwh, load_factor=rule, power_kw=power)
    sheet.add("capacity_kwh", "Capacity, by the rule of thumb", capacity, "kWh")
    sheet.add("battery_mass_t", "Battery", capacity / specific_energy_wh_per_kg, "t")
    sheet.show(as_json)


def _add_run(sheet: Sheet) -> None:
    optimal = sheet.work(formulas.optimal_speed_mps, "Optimal nominal speed", "m/s")
    speed = sheet.known.setdefault("speed_mps", optimal)
    sheet.add("speed_kmh", "Nominal speed of this design", 3.6 * speed, "km/h")
    sheet.work(formulas.start_time_s, "A start takes", "s")
    sheet.work(formulas.start_distance_m, "", "m")
    sheet.work(formulas.running_time_s, "From stop to stop", "s")
    sheet.work(formulas.start_energy_kwh, "Energy to start", "kWh")
    sheet.work(formulas.cruise_energy_kwh, "Energy to cruise", "kWh")
    sheet.work(formulas.load_factor, "Load factor")
