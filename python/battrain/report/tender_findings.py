"""The figures that tenders ask for, as tables."""

import math
from collections.abc import Callable

from battrain.report import words
from battrain.report.blocks import Table
from battrain.report.units import shown
from battrain.report.words import MISSING, figure
from battrain.study.tender import Endurance, Tender, TrainFigures


def line_sentence(tender: Tender) -> str:
    line, unwired = words.distance(tender.line_km), words.distance(tender.off_wire_km)
    if not tender.off_wire_km:
        wires = "All of it has a wire."
    elif math.isclose(tender.off_wire_km, tender.line_km):
        wires = "None of it has a wire."
    else:
        wires = f"{unwired} of it have no wire."
    return f"The line is {line} long, with shared track counted once. {wires}"


def tender_tables(name: str, train: TrainFigures) -> list[Table]:
    return [_work(name, train), _endurance(train)]


def _work(name: str, train: TrainFigures) -> Table:
    rows = [
        ("Vehicles", f"{train.vehicles:,}"),
        ("Battery, when new", f"{train.capacity_kwh:,.6g} kWh"),
        ("Distance a day, all vehicles", words.distance(train.daily_km)),
        ("Of that, off the wire", words.distance(train.off_wire_km)),
        ("Longest gap in the wire", words.distance(train.longest_gap_km)),
        ("Longest without wire or charger", words.distance(train.longest_unsupplied_km)),
    ]
    return Table(f"Train: {name}", (), "lr", rows)


def _hours(hours: float) -> str:
    if math.isinf(hours):
        return "no load"
    minutes = math.floor(60 * hours)
    return f"{minutes // 60:,} h {minutes % 60:02} min" if minutes >= 60 else f"{minutes} min"


def _endurance(train: TrainFigures) -> Table:
    units = shown()

    def per_distance(per_km: float) -> str:
        text = f"{figure(units.of_per_km(per_km))} kWh/{units.distance}"
        return text if math.isfinite(per_km) else MISSING

    lines: dict[str, Callable[[Endurance], str]] = {
        "Air temperature": lambda day: f"{day.temperature_c:z.0f} °C",
        "Battery health": lambda day: f"{day.state_of_health:.0%}",
        "Usable energy": lambda day: f"{figure(day.usable_kwh)} kWh",
        "Energy over the whole day": lambda day: per_distance(day.net_kwh_per_km),
        "From the battery, off the wire": lambda day: per_distance(day.battery_kwh_per_km),
        "Range off the wire": lambda day: (
            words.distance(day.range_km) if math.isfinite(day.range_km) else MISSING
        ),
        "Auxiliaries, with heating or cooling": lambda day: f"{figure(day.auxiliary_kw)} kW",
        "Stranded at the day's lowest charge, they stay on for": lambda day: _hours(day.stranded_h),
        "On the charge under the floor, for another": lambda day: _hours(day.reserve_h),
    }
    rows = [(text, show(train.stated_day), show(train.hard_day)) for text, show in lines.items()]
    note = (
        "A gap goes on where a train turns back. The hard day has the most aged battery, and the "
        "cold or the heat of 1 day in 100, whichever shortens the range more. The range is that of "
        "the timetable's own running."
    )
    return Table("", ("", "Stated day", "Hard day"), "lrr", rows, note)
