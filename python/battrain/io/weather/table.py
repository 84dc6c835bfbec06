"""An hourly table, with the units in its headers."""

import math
import re
from typing import Any

import numpy as np

from battrain.arrays import Array, Range
from battrain.errors import InputError
from battrain.files import PathLike
from battrain.io.tables import units
from battrain.io.tables.header import Layout, text_of
from battrain.io.tables.table import Table, open_table
from battrain.io.tables.units import Quantity, Units, compact
from battrain.io.weather.readings import Readings
from battrain.io.weather.table_times import COUNT, table_minutes

_MOST_ROWS = 2_000_000


def _spelt(words: str, factor: float) -> dict[str, float]:
    return dict.fromkeys(map(compact, words.split()), factor)


_KELVIN, _FAHRENHEIT = _spelt("K kelvin", 1), _spelt("F degF deg_fahrenheit fahrenheit", 5 / 9)
_DEGREES = Units(
    ("°C", "°F", "K"),
    _spelt("C degC degrees_C celsius deg_celsius degrees_celsius Grad_C", 1)
    | _spelt("degrees_F degrees_fahrenheit", 5 / 9)
    | _FAHRENHEIT
    | _KELVIN,
)
_WIND = Units(
    ("m/s", "km/h", "mph", "kn"),
    {unit: kmh / 3.6 for unit, kmh in units.SPEED.factors.items()}
    | _spelt("ms-1", 1)
    | _spelt("kn kt kts knot knots", 1852 / 3600),
)
_ANGLE = Units(units.ANGLE.shown, {**units.ANGLE.factors, **_spelt("10s_deg", 10)})
_ANY = Range(-1e9, 1e9)  # Readings checks them, in its own units
_NOTHING = frozenset(["", "na", "nan", "null", "none", "m", "missing", "vrb", "var", "variable"])
_CODE = re.compile(r"(?:[-−]?99(?:9+(?:[.,](?:9+|0+))?)|[-−]99(?:[.,][09]+)?)")
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {name: 22.5 * index for index, name in enumerate(_POINTS.split())}

LAYOUT = Layout(
    "a weather table",
    (
        Quantity(
            "time",
            "time timestamp datetime zeit uhrzeit zeitstempel heure horodatage",
            clock=True,
            further="utc valid valid_time local_time time_local datetime_local date_time_lst "
            "time_lst datum_uhrzeit datum_zeit mess_datum date_heure",
        ),
        Quantity("date", "", clock=True, further="date datum"),
        Quantity("year", "", COUNT, further="year jahr année yr"),
        Quantity("month", "", COUNT, further="month monat mois mo"),
        Quantity("day", "", COUNT, further="day tag jour dy"),
        Quantity("hour", "", COUNT, clock=True, further="hour stunde hr"),
        Quantity("minute", "", COUNT, further="minute"),
        Quantity(
            "temperature_c",
            "temperature temp air_temperature air_temp temperatur lufttemperatur",
            _DEGREES,
            _ANY,
            usual=(0, 330),
            further="t t2m temperature_2m dry_bulb dry_bulb_temperature temp_air tmp "
            "outside_temperature outdoor_temperature ambient_temperature",
        ),
        Quantity(
            "wind_speed_mps",
            "wind_speed windgeschwindigkeit vitesse_du_vent",
            _WIND,
            _ANY,
            usual=(0, 120),
            further="wind wind_spd wspd ws ws10m wind_speed_10m vent",
        ),
        Quantity(
            "wind_direction_deg",
            "wind_direction wind_dir windrichtung direction_du_vent",
            _ANGLE,
            _ANY,
            usual=(0, 360),
            further="direction wdir wd wd10m wind_direction_10m wind_from",
        ),
    ),
    required=(("time", "date", "year"), ("temperature_c",)),
    most_rows=_MOST_ROWS,
    telling="zone timezone offset",
)


def read_table(raw: bytes, path: PathLike, offset_h: float | None, **options: Any) -> Readings:
    with open_table(raw, path, LAYOUT, **options) as table:
        if not table.rows:
            raise InputError(f"{table.place}: has no rows under its header")
        minutes, clock = table_minutes(table, offset_h)
        values = np.full((3, len(minutes)), np.nan)
        values[0] = _temperatures_c(table)
        if "wind_speed_mps" in table.columns:
            values[1] = _numbers(table, "wind_speed_mps", {"calm": 0})
            values[2] = _numbers(table, "wind_direction_deg", _COMPASS | {"calm": math.nan})
        return Readings(minutes, values, lambda i: f"{table.place}: row {table.rows[i]}", clock)


def _numbers(table: Table, key: str, words: dict[str, float]) -> Array:
    """NaN for the usual signs of a missing value."""
    known = {}
    for index, text in enumerate(table.texts(key)):
        word = compact(text) if text[:1].isalpha() or len(text) < 3 else text
        if word in words:
            known[index] = words[word]
        elif word in _NOTHING or text == "#N/A" or _CODE.fullmatch(text):
            known[index] = math.nan
    return table.numbers(key, known=known)


def _temperatures_c(table: Table) -> Array:
    """The table has scaled the degrees, and knows nothing of their zero."""
    values, column = _numbers(table, "temperature_c", {}), table.columns["temperature_c"]
    unit = column.unit
    for index in np.flatnonzero(~np.isnan(values))[: column.factor is None]:
        unit = compact(re.sub(r"[\d.,+−-]", "", text_of(column.cells[index])))
    if _DEGREES.factors.get(unit, 1) != 1:
        return values - 32 * 5 / 9
    return values - 273.15 * (unit in _KELVIN)
