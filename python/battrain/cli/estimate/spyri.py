"""The sheet for Spyri (1903): locomotive, energy budget and pack."""

from typing import Annotated, NamedTuple

from typer import Context, Option

from battrain import formulas
from battrain.arrays import Range, number
from battrain.cli.estimate.sheet import Sheet
from battrain.cli.options import AsJson
from battrain.errors import InputError, warn, within

TITLE = "Spyri (1903): a battery locomotive for a branch line"
EXAMPLE = """--train-mass-t 100 --gradient-permille 25 \\
    --speed-mps 5.6 --battery-mass-t 22 --section 10479:25:5.6 \\
    --section 2632:10:10:0.83 --section 5476:5:10:0.8 \\
    --section 2893:0:10:0.75 --section 3800:-25:5.6"""

_SECTION_FORM = "LENGTH_M:PERMILLE:MPS[:EFFICIENCY]"
_WITH_SECTIONS = (
    *("starts", "pump_time_h", "pump_power_kw", "heated_volume_m3", "heating_time_h"),
    *("lamps", "lighting_time_h", "depth_of_discharge", "voltage_v", "cell_voltage_v"),
)


class _Section(NamedTuple):
    """A section's energy in each direction, and its powers at the battery."""

    outward_kwh: float
    return_kwh: float
    peak_kw: float
    level_kw: float
    steepness: float


def design(
    context: Context,
    train_mass_t: Annotated[float, Option(help="With the locomotive, without the battery.")],
    gradient_permille: Annotated[float, Option(help="The ruling gradient.")],
    speed_mps: Annotated[float, Option(help="The speed on that gradient.")],
    resistance_permille: Annotated[float, Option(help="Rolling resistance.")] = 5,
    curve_radius_m: Annotated[float | None, Option(help="Adds to the resistance.")] = None,
    gauge_m: Annotated[float, Option(help="For the curve's resistance.")] = 1.435,
    specific_power_w_per_kg: Annotated[float, Option(help="Per kilogram of battery.")] = 11,
    efficiency: Annotated[float, Option(help="From the battery to the wheel.")] = 0.85,
    battery_mass_t: Annotated[float | None, Option(help="Unset: the least that does.")] = None,
    max_axle_load_t: Annotated[float, Option(help="What the track bears.")] = 11,
    section: Annotated[
        list[str] | None,
        Option(
            metavar="TEXT",
            help=f"{_SECTION_FORM}, once for each part of the line, outward. Adds the round "
            "trip's energy and the pack, to which the options below apply.",
        ),
    ] = None,
    starts: Annotated[int, Option(help="On each one-way trip.")] = 9,
    pump_time_h: Annotated[float, Option(help="The brake pump, on each trip.")] = 0.25,
    pump_power_kw: Annotated[float, Option(help="The brake pump's output.")] = 2.942,
    heated_volume_m3: Annotated[float, Option(help="Heated at 175 W each.")] = 150,
    heating_time_h: Annotated[float, Option(help="On each trip.")] = 0.5,
    lamps: Annotated[int, Option(help="Of 40 W each.")] = 30,
    lighting_time_h: Annotated[float, Option(help="On each trip.")] = 1,
    depth_of_discharge: Annotated[float, Option(help="After one round trip.")] = 0.75,
    voltage_v: Annotated[float, Option(help="The pack's voltage.")] = 500,
    cell_voltage_v: Annotated[float, Option(help="One cell under load.")] = 1.83,
    as_json: AsJson = False,
) -> None:
    """The battery that hauls a train and itself up a gradient, and the locomotive around it.

    The defaults are Spyri's figures of 1903, for lead-acid cells.
    """
    sheet = Sheet(TITLE, context)
    if curve_radius_m is None:
        sheet.drop(["gauge_m"], "without --curve-radius-m")
    else:
        number("resistance_permille", resistance_permille, Range(0))  # before the curve hides it
        curve = sheet.work(formulas.curve_resistance_permille, "Curve resistance", "‰")
        sheet.known["resistance_permille"] += curve
    _add_battery(sheet, battery_mass_t)
    _add_locomotive(sheet, train_mass_t, sheet.known["battery_mass_t"])
    if section:
        _add_pack(sheet, _add_budget(sheet, [_read_section(sheet, text) for text in section]))
    else:
        sheet.drop(_WITH_SECTIONS, "without a --section")
    sheet.show(as_json)


def _add_battery(sheet: Sheet, chosen_t: float | None) -> None:
    sheet.work(formulas.limiting_speed_mps, "Limiting speed", "m/s")
    least = sheet.work(formulas.battery_mass_t, "Least battery mass", "t")
    if chosen_t is not None:
        if number("battery_mass_t", chosen_t, Range(0, closed=False)) < least:
            warn(f"battery_mass_t: {chosen_t:g} t cannot give the power; it takes {least:.4g} t")
        sheet.add("chosen_battery_mass_t", "Chosen battery mass", chosen_t, "t")


def _add_locomotive(sheet: Sheet, train_t: float, battery_t: float) -> None:
    sheet.add("total_mass_t", "Whole train", train_t + battery_t, "t")
    power = sheet.work(formulas.wheel_power_kw, "Power at the wheel", "kW")
    if power <= 0:
        raise InputError(
            f"gradient_permille: the train needs no power at {sheet.known['speed_mps']:g} m/s on "
            f"{sheet.known['gradient_permille']:g} ‰; give the steepest climb and the speed on it"
        )
    sheet.add("wheel_power_ps", "", power / formulas.KW_PER_PS, "PS")
    sheet.work(formulas.battery_power_kw, "Power at the battery", "kW")
    mass = sheet.work(
        formulas.locomotive_mass_t, "Locomotive with its battery", "t", power_kw=power
    )
    sheet.work(formulas.axle_count, "Axles", mass_t=mass)
    if mass - battery_t >= train_t:
        warn(
            f"train_mass_t: {train_t:g} t leaves nothing to haul, as the locomotive "
            f"weighs {mass - battery_t:.4g} t without its battery; lower the speed"
        )


def _read_section(sheet: Sheet, text: str) -> _Section:
    try:
        length, gradient, speed, *own = map(float, text.split(":"))
        (efficiency,) = own or [sheet.known["efficiency"]]
    except ValueError:
        raise InputError(
            f"--section: must be {_SECTION_FORM}, such as 2632:10:10, not {text!r}"
        ) from None
    part = {"efficiency": efficiency, "distance_m": length, "speed_mps": speed}
    with within(f"--section {text}"):
        outward, back = (
            sheet.solve(formulas.running_energy_kwh, **part, gradient_permille=slope)
            for slope in (gradient, -gradient)
        )
        peak, level = (
            sheet.solve(formulas.battery_power_kw, **part, gradient_permille=slope)
            for slope in (abs(gradient), 0)
        )
        if speed == 0:
            raise InputError("speed_mps: must be greater than 0")
    return _Section(outward, back, peak, level, abs(gradient))


def _add_budget(sheet: Sheet, sections: list[_Section]) -> float:
    level_kw = min(sections, key=lambda section: section.steepness).level_kw
    each_way = (
        sheet.work(formulas.start_allowance_kwh, "Starts, each way", "kWh", level_power_kw=level_kw)
        + sheet.work(formulas.brake_pump_energy_kwh, "Brake pump, each way", "kWh")
        + sheet.work(formulas.heating_energy_kwh, "Heating, each way", "kWh")
        + sheet.work(formulas.lighting_energy_kwh, "Light, each way", "kWh")
    )
    outward = each_way + sum(section.outward_kwh for section in sections)
    back = each_way + sum(section.return_kwh for section in sections)
    sheet.add("outward_kwh", "Outward trip, with running", outward, "kWh")
    sheet.add("return_kwh", "Return trip, with running", back, "kWh")
    peak_kw = max(section.peak_kw for section in sections)
    sheet.add("peak_battery_power_kw", "Most power on any section", peak_kw, "kW")
    return sheet.add("round_trip_kwh", "Round trip", outward + back, "kWh")


def _add_pack(sheet: Sheet, energy_kwh: float) -> None:
    capacity = sheet.solve(formulas.pack_capacity_kwh, energy_kwh=energy_kwh)
    sheet.add("capacity_kwh", "Capacity", capacity, "kWh")
    sheet.work(formulas.capacity_ah, "", "Ah")
    cells = sheet.work(formulas.cell_count, "Cells in series")
    sheet.work(formulas.cell_mass_kg, "Mass of a cell", "kg", cells=cells)
    sheet.work(formulas.specific_charge_ah_per_kg, "A cell must hold", "Ah/kg")
    sheet.add("specific_energy_wh_per_kg", "", capacity / sheet.known["battery_mass_t"], "Wh/kg")
