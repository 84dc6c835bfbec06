"""A route from a table with one row for each section's start and a last row for the end."""

import re
from typing import Any

import numpy as np

from battrain.arrays import LARGEST, Array, Range
from battrain.errors import InputError, listed, warn
from battrain.files import PathLike
from battrain.io.tables import units
from battrain.io.tables.header import Layout
from battrain.io.tables.table import Table, read_table
from battrain.io.tables.units import Quantity
from battrain.model import route
from battrain.model.base import LONGEST_S

_SHORTEST_USUAL_M = 50
_PLACE = Range(-LARGEST, LARGEST)
_DURATION = Range(0, LONGEST_S)
_STOP_FIELDS = ("dwell_s", "charger_kw", "connect_s")
_NOTHING = ("-", "–", "—")
_STRAIGHT = (*_NOTHING, "∞", "inf", "infinity", "straight")

LAYOUT = Layout(
    "a route table",
    (
        Quantity(
            "position_m",
            "position pos distance dist chainage location offset from start post kilometrage "
            "strecke weg von pk",
            units.LENGTH,
            _PLACE,
            bare_units="m km kilometre kilometer kilometres kilometers mi mile miles",
            usual=(_SHORTEST_USUAL_M, 1e6),
            increasing=True,
        ),
        Quantity("to_m", "to end bis", units.LENGTH, _PLACE, usual=(_SHORTEST_USUAL_M, 1e6)),
        Quantity(
            "gradient_permille",
            "gradient grade slope incline steigung neigung längsneigung pente déclivité",
            units.SLOPE,
            Range(-1000, 1000),
            bare_units="‰ %",
            usual=(0, 150),
        ),
        Quantity(
            "elevation_m",
            "elevation elev height altitude höhe hoehe",
            units.LENGTH,
            _PLACE,
            usual=(5, 5000),
        ),
        Quantity(
            "speed_limit_kmh",
            "speed_limit speed limit line_speed max_speed maximum_speed speed_max vmax v "
            "permitted_speed velocity_limit geschwindigkeit höchstgeschwindigkeit vitesse",
            units.SPEED,
            Range(0.5, 1e4),
            bare_units="km/h kph mph m/s",
            usual=(1, 600),
        ),
        Quantity(
            "curve_radius_m",
            "curve_radius radius curve bogenradius rayon",
            units.LENGTH,
            usual=(15, 1e6),
        ),
        Quantity(
            "extra_resistance_permille",
            "extra_resistance additional_resistance tunnel_resistance",
            units.SLOPE,
            Range(0, 1000),
            usual=(0, 150),
        ),
        Quantity("stop", "stop stops stop_name station station_name halt haltestelle bahnhof gare"),
        Quantity("dwell_s", "dwell dwell_time stop_time haltezeit", units.TIME, _DURATION),
        Quantity(
            "charger_kw", "charger charger_power", units.POWER, Range(0, LARGEST), usual=(10, 1e5)
        ),
        Quantity("connect_s", "connect connect_time connection_time", units.TIME, _DURATION),
    ),
    required=(("position_m",), ("gradient_permille", "elevation_m"), ("speed_limit_kmh",)),
    most_rows=route.MOST_SECTIONS + 1,
)


def route_fields(raw: bytes, path: PathLike, **options: Any) -> dict[str, Any]:
    """The keyword arguments of Route. A stop holds only the fields that the table gives."""
    table = read_table(raw, path, LAYOUT, **options)
    _clear_placeholders(table)
    _continue_at_stops(table)
    position = _positions(table)
    count = len(position) - 1
    fields: dict[str, Any] = {
        "position_m": position,
        **_profile(table, position),
        "speed_limit_kmh": _sections(table, "speed_limit_kmh", count),
        "stops": _stops(table, position),
    }
    for key in route.OPTIONAL_SECTION_FIELDS:
        if key in table.columns:
            fields[key] = np.nan_to_num(table.numbers(key)[:count])
    _check_as_route(table, fields)
    if position[-1] - position[0] < _SHORTEST_USUAL_M:
        length = f"{position[-1] - position[0]:g} m"
        warn(f"{table.place}: the route is only {length} long; check the unit of its positions")
    table.account()
    return fields


def _clear_placeholders(table: Table) -> None:
    """A dash means "none" in the optional columns, and the last row starts no section."""
    for key in (*route.OPTIONAL_SECTION_FIELDS, "stop", *_STOP_FIELDS):
        if column := table.columns.get(key):
            none = _STRAIGHT if key == "curve_radius_m" else _NOTHING
            column.cells = ["" if str(cell).lower() in none else cell for cell in column.cells]
    if table.rows and "to_m" not in table.columns:
        for key in ("gradient_permille", "speed_limit_kmh"):
            column = table.columns.get(key)
            if column and column.cells[-1] in (*_NOTHING, "0", "0.0", "0,0", 0, "end", "End"):
                column.cells[-1] = ""


def _positions(table: Table) -> Array:
    position = table.require("position_m", table.numbers("position_m"))
    falling = len(position) > 2 and np.all(np.diff(position) < 0)
    remedy = "sort the rows by position, with one row for each"
    if falling:
        remedy = "list the line by rising position, and run it with reverse = true"
    table.check_increasing("position_m", position, remedy)
    if "to_m" in table.columns and table.rows:
        ends = table.require("to_m", table.numbers("to_m"))
        for index in np.flatnonzero(np.abs(ends[:-1] - position[1:]) > 1e-3)[:1].tolist():
            following = table.shown("position_m", index + 1)
            fault = f"{table.shown('to_m', index)} is not where the next row starts ({following})"
            raise table.fault("to_m", index, f"{fault}; close the gap")
        if ends[-1] <= position[-1]:
            raise table.fault("to_m", -1, f"{table.shown('to_m', -1)} must be past the row's start")
        position = np.append(position, ends[-1])
    if len(position) < 2:
        raise InputError(
            f"{table.place}: has {'one row' if table.rows else 'no rows'} under its header; "
            "give a row for each section's start and a last row for the end"
        )
    return position


def _continue_at_stops(table: Table) -> None:
    """A row that only marks a stop continues the section before it."""
    columns = [table.columns[key] for key in route.SECTION_FIELDS if key in table.columns]
    for index, name in enumerate(table.texts("stop")):
        if name and index and all(column.cells[index] == "" for column in columns):
            for column in columns:
                column.cells[index] = column.cells[index - 1]


def _sections(table: Table, key: str, count: int) -> Array:
    remedy = "give every section a value, even if it does not change"
    return table.require(key, table.numbers(key)[:count], remedy)


def _profile(table: Table, position: Array) -> dict[str, Any]:
    count = len(position) - 1
    height = table.numbers("elevation_m")
    known = np.flatnonzero(~np.isnan(height))
    if "gradient_permille" in table.columns:
        gradient = _sections(table, "gradient_permille", count)
        if not known.size:
            return {"gradient_permille": gradient}
        rise = np.concatenate([[0], np.cumsum(gradient * np.diff(position) / 1000)])
        _compare_heights(table, height[known] - rise[known], known, np.ptp(height[known]))
        start = float(height[known[0]] - rise[known[0]])
        return {"gradient_permille": gradient, "start_elevation_m": start}
    if len(height) != len(position):
        raise InputError(
            f"{table.place}: the end has no elevation; drop the column "
            f"{table.columns['to_m'].header!r} and add a last row for the end"
        )
    for index in (0, count):
        if np.isnan(height[index]):
            raise table.fault("elevation_m", index, "is empty; both ends need their elevation")
    with np.errstate(over="ignore"):
        rise = np.diff(np.interp(position, position[known], height[known]))
        gradient = np.round(1000 * rise / np.diff(position), 9)
    for index in np.flatnonzero(~(np.abs(gradient) <= 1000))[:1].tolist():
        fault = f"makes a gradient of {gradient[index]:.0f} ‰; check the value and both units"
        raise table.fault("elevation_m", index + 1, fault)
    return {"gradient_permille": gradient, "start_elevation_m": float(height[0])}


def _compare_heights(table: Table, offset: Array, rows: Any, span_m: float) -> None:
    """Both columns describe one profile, so a mismatch shows a wrong unit or sign."""
    error = np.abs(offset - offset[0])
    worst = int(np.argmax(error))
    if error[worst] > 2 + 0.1 * span_m:
        fault = f"is {error[worst]:.0f} m from where the gradients lead; the gradients are used"
        table.warn("elevation_m", rows[worst], f"{fault}, so check their unit and sign")


def _stops(table: Table, position: Array) -> list[dict[str, Any]]:
    """A stop is a row with a name, a dwell time or a charger."""
    names = table.texts("stop")
    given = {key: table.numbers(key) for key in _STOP_FIELDS if key in table.columns}
    marked = np.array([bool(name) for name in names])
    if all(name.casefold() in units.FLAGS for name in names if name):  # "x" or "no", not names
        marked = np.array([units.FLAGS.get(name.casefold(), False) for name in names])
        names = [""] * len(names)
    for values in given.values():
        marked |= values > 0
    rows = np.flatnonzero(marked).tolist()
    stops = [
        {"name": names[row], "position_m": float(position[row])}
        | {key: float(values[row]) for key, values in given.items() if not np.isnan(values[row])}
        for row in rows
    ]
    for row, gap in zip(rows[1:], np.diff(position[rows]), strict=True):
        if gap < route.CLOSEST_STOPS_M:
            raise table.fault("stop", row, f"is only {gap:g} m after the stop before; keep one")
    return stops


def _check_as_route(table: Table, fields: dict[str, Any]) -> None:
    """Put the table's rows to whatever else Route refuses."""
    count = len(fields["position_m"]) - 1
    # Gradients, limits and stops are checked already, and the caller's Route warns of them.
    plain: dict[str, Any] = {
        "gradient_permille": np.zeros(count),
        "speed_limit_kmh": np.ones(count),
        "stops": (),
    }
    try:
        route.Route(**fields | plain)
    except InputError as error:
        problems = []
        for key, message in error.problems:
            cell = re.fullmatch(r"(\w+)\[(\d+)]", key)
            place = table.where(cell[1], int(cell[2])) if cell else table.where(key, -1)
            problems.append((place, message))
        raise listed(problems, table.place) from None
