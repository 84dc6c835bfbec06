"""The sheet for Spyri (1903): locomotive, energy budget and pack."""

from typing import Annotated, NamedTuple

import typer
from typer import Option

from battrain import formulas
from battrain.arrays import Range, number
from battrain.cli.common import AsJson
from battrain.cli.estimate.sheet import Sheet
from battrain.errors import InputError, warn

TITLE = "Spyri (1903): a battery locomotive for a branch line"
EXAMPLE = """--train-mass-t 100 --gradient-permille 25 \\
    --speed-mps 5.6 --battery-mass-t 22 --section 10479:25:5.6 \\
    --section 2632:10:10:0.83 --section 5476:5:10:0.8 \\
    --section 2893:0:10:0.75 --section 3800:-25:5.6"""

_SECTION_FORM = "LENGTH_M:PERMILLE:MPS[:EFFICIENCY]"
_PUMP = ("pump_time_h", "pump_power_kw")
_HEATING = ("heated_volume_m3", "heating_time_h")
_LIGHTING = ("lamps", "lighting_time_h")
_PACK = ("depth_of_discharge", "voltage_v", "cell_voltage_v")


class _Section(NamedTuple):
    """A section's energy in each direction, and its powers at the battery."""

    outward_kwh: float
    return_kwh: float
    peak_kw: float
    level_kw: float
    steepness: float


def design(
    context: typer.Context,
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
    train = sheet.take("train_mass_t", "resistance_permille")
    if curve_radius_m is None:
        sheet.drop(["gauge_m"], "without --curve-radius-m")
    else:
        number("resistance_permille", resistance_permille, Range(0))  # before the curve hides it
        curve = formulas.curve_resistance_permille(**sheet.take("curve_radius_m", "gauge_m"))
        sheet.add("curve_resistance_permille", "Curve resistance", curve, "‰")
        train["resistance_permille"] += curve
    train["battery_mass_t"] = _add_battery(sheet, train)
    _add_locomotive(sheet, train)
    if section:
        sections = [_read_section(text, train, efficiency) for text in section]
        _add_pack(sheet, _add_budget(sheet, sections), train["battery_mass_t"])
    else:
        sheet.drop(["starts", *_PUMP, *_HEATING, *_LIGHTING, *_PACK], "without a --section")
    sheet.show(as_json)


def _add_battery(sheet: Sheet, train: dict[str, float]) -> float:
    climb = sheet.take("gradient_permille", "specific_power_w_per_kg", "efficiency")
    limit = formulas.limiting_speed_mps(resistance_permille=train["resistance_permille"], **climb)
    least = formulas.battery_mass_t(**train, **climb, **sheet.take("speed_mps"))
    sheet.add("limiting_speed_mps", "Limiting speed", limit, "m/s")
    sheet.add("battery_mass_t", "Least battery mass", least, "t")
    chosen = sheet.inputs["battery_mass_t"]
    if chosen is None:
        return float(least)
    if number("battery_mass_t", chosen, Range(0, closed=False)) < least:
        warn(f"battery_mass_t: {chosen:g} t cannot give the power; it takes {least:.4g} t")
    return sheet.add("chosen_battery_mass_t", "Chosen battery mass", chosen, "t")


def _add_locomotive(sheet: Sheet, train: dict[str, float]) -> None:
    climb = train | sheet.take("gradient_permille", "speed_mps")
    power = formulas.wheel_power_kw(**climb)
    if power <= 0:
        raise InputError(
            f"gradient_permille: the train needs no power at {climb['speed_mps']:g} m/s on "
            f"{climb['gradient_permille']:g} ‰; give the steepest climb and the speed on it"
        )
    sheet.add("total_mass_t", "Whole train", train["train_mass_t"] + train["battery_mass_t"], "t")
    sheet.add("wheel_power_kw", "Power at the wheel", power, "kW")
    sheet.add("wheel_power_ps", "", power / formulas.KW_PER_PS, "PS")
    drawn = formulas.battery_power_kw(**climb, **sheet.take("efficiency"))
    sheet.add("battery_power_kw", "Power at the battery", drawn, "kW")
    mass = formulas.locomotive_mass_t(power_kw=power, battery_mass_t=train["battery_mass_t"])
    sheet.add("locomotive_mass_t", "Locomotive with its battery", mass, "t")
    axles = formulas.axle_count(mass_t=mass, **sheet.take("max_axle_load_t"))
    sheet.add("axle_count", "Axles", axles)
    bare = mass - train["battery_mass_t"]
    if bare >= train["train_mass_t"]:
        warn(
            f"train_mass_t: {train['train_mass_t']:g} t leaves nothing to haul, as the locomotive "
            f"weighs {bare:.4g} t without its battery; lower the speed"
        )


def _read_section(text: str, train: dict[str, float], efficiency: float) -> _Section:
    try:
        length, gradient, speed, *own = map(float, text.split(":"))
        (efficiency,) = own or [efficiency]
    except ValueError:
        raise InputError(
            f"--section: must be {_SECTION_FORM}, such as 2632:10:10, not {text!r}"
        ) from None
    drive = train | {"efficiency": efficiency}
    try:
        outward, back = (
            formulas.running_energy_kwh(**drive, gradient_permille=slope, distance_m=length)
            for slope in (gradient, -gradient)
        )
        peak, level = (
            formulas.battery_power_kw(**drive, gradient_permille=slope, speed_mps=speed)
            for slope in (abs(gradient), 0)
        )
        if speed == 0:
            raise InputError("speed_mps: must be greater than 0")
    except InputError as error:
        raise InputError(f"--section {text}: {error}") from None
    return _Section(outward, back, peak, level, abs(gradient))


def _add_budget(sheet: Sheet, sections: list[_Section]) -> float:
    level_kw = min(sections, key=lambda section: section.steepness).level_kw
    starts = formulas.start_allowance_kwh(level_power_kw=level_kw, **sheet.take("starts"))
    pump = formulas.brake_pump_energy_kwh(**sheet.take(*_PUMP))
    heating = formulas.heating_energy_kwh(**sheet.take(*_HEATING))
    lighting = formulas.lighting_energy_kwh(**sheet.take(*_LIGHTING))
    each_way = (
        sheet.add("start_allowance_kwh", "Starts, each way", starts, "kWh")
        + sheet.add("brake_pump_energy_kwh", "Brake pump, each way", pump, "kWh")
        + sheet.add("heating_energy_kwh", "Heating, each way", heating, "kWh")
        + sheet.add("lighting_energy_kwh", "Light, each way", lighting, "kWh")
    )
    outward = each_way + sum(section.outward_kwh for section in sections)
    back = each_way + sum(section.return_kwh for section in sections)
    sheet.add("outward_kwh", "Outward trip, with running", outward, "kWh")
    sheet.add("return_kwh", "Return trip, with running", back, "kWh")
    peak_kw = max(section.peak_kw for section in sections)
    sheet.add("peak_battery_power_kw", "Most power on any section", peak_kw, "kW")
    return sheet.add("round_trip_kwh", "Round trip", outward + back, "kWh")


def _add_pack(sheet: Sheet, energy_kwh: float, battery_mass_t: float) -> None:
    capacity = formulas.pack_capacity_kwh(energy_kwh=energy_kwh, **sheet.take("depth_of_discharge"))
    cells = formulas.cell_count(**sheet.take("voltage_v", "cell_voltage_v"))
    charge = formulas.capacity_ah(capacity_kwh=capacity, **sheet.take("voltage_v"))
    cell_mass = formulas.cell_mass_kg(battery_mass_t=battery_mass_t, cells=cells)
    specific = formulas.specific_charge_ah_per_kg(capacity_ah=charge, cell_mass_kg=cell_mass)
    sheet.add("capacity_kwh", "Capacity", capacity, "kWh")
    sheet.add("capacity_ah", "", charge, "Ah")
    sheet.add("cell_count", "Cells in series", cells)
    sheet.add("cell_mass_kg", "Mass of a cell", cell_mass, "kg")
    sheet.add("specific_charge_ah_per_kg", "A cell must hold", specific, "Ah/kg")
    sheet.add("specific_energy_wh_per_kg", "", capacity / battery_mass_t, "Wh/kg")
