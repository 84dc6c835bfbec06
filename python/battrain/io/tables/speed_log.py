"""A logged speed trace, for `replay`."""

from collections.abc import Mapping

import numpy as np

from battrain.arrays import Array, Range
from battrain.errors import InputError
from battrain.files import PathLike
from battrain.io.source import read_bytes
from battrain.io.tables import units
from battrain.io.tables.header import Layout
from battrain.io.tables.log_times import log_times, spread
from battrain.io.tables.table import Table, open_table
from battrain.io.tables.units import Quantity
from battrain.model.route import FASTEST_KMH

MOST_SAMPLES = 5_000_000

_HARDEST_MPS2 = 5  # a track brake gives about 3
_COUNT = units.Units(("",), {})

LAYOUT = Layout(
    "a speed log",
    (
        Quantity(
            "time_s",
            "time t elapsed elapsed_time timestamp datetime clock time_of_day zeit uhrzeit temps",
            units.TIME,
            Range(-1e12, 1e12),
            bare_units="s sec seconds",
            usual=(10, 1e6),
            increasing=True,
            clock=True,
            further="second sekunde seconde zeitstempel datum_uhrzeit datum_zeit heure horodatage "
            "date_heure utc gps_time local_time",
        ),
        Quantity(
            "speed_kmh",
            "speed velocity v train_speed gps_speed geschwindigkeit vitesse",
            units.SPEED,
            Range(0, 1e4),
            bare_units="km/h kph mph m/s",
            usual=(0, FASTEST_KMH),
            further="v_ist ist_geschwindigkeit geschw actual_speed vitesse_réelle",
        ),
        Quantity("date", "", further="date datum"),
        Quantity("hour", "", _COUNT, Range(0, 1e4), further="hour hours h hh stunde std heures"),
        Quantity("minute", "", _COUNT, Range(0, 1e6), further="minute minutes min mm"),
        Quantity(
            "millisecond", "", _COUNT, Range(0, 999), further="millisecond milliseconds msec millis"
        ),
    ),
    required=(("time_s",), ("speed_kmh",)),
    most_rows=MOST_SAMPLES,
    homonyms={"ms": ("speed (m/s)", "time (ms)", "millisecond")},
)


def read_speed_log(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> dict[str, Array]:
    """The columns "time_s" and "speed_kmh" of a CSV, TSV or xlsx file.

    Pass them on as `replay(train, route, **log)`. The units come from the header. Clock times and
    Unix times are counted from the first row. `sheet`, `encoding` and `decimal` ("." or ",") are
    needed only where the file is ambiguous. `columns` says what a header means, as in
    {"Tacho": "speed (km/h)"}.
    """
    raw = read_bytes(path)
    with open_table(
        raw, path, LAYOUT, sheet=sheet, encoding=encoding, decimal=decimal, columns=columns
    ) as table:
        return _log(table)


def _log(table: Table) -> dict[str, Array]:
    if len(table.rows) < 2:
        raise InputError(f"{table.place}: a speed log needs two rows or more under its header")
    time = log_times(table)
    order = -1 if len(time) > 2 and time[0] > time[-1] and np.all(np.diff(time) <= 0) else 1
    time = spread(time[::order])
    table.check_increasing("time_s", time, "correct the time, or give each run a file of its own")
    speed = table.require("speed_kmh", table.numbers("speed_kmh"), "fill it in or delete the row")
    _warn_of_units(table, order * time[::order], speed)
    return {"time_s": time, "speed_kmh": speed[::order].copy()}


def _warn_of_units(table: Table, time: Array, speed: Array) -> None:
    fastest = int(np.argmax(speed))
    if speed[fastest] > FASTEST_KMH:
        fault = f"{speed[fastest]:g} km/h is implausible; check the value and its unit"
        table.warn("speed_kmh", fastest, fault)
        return
    # Over at least a second, so that the noise of a fast logger does not count.
    change = np.abs(np.diff(speed)) / 3.6 / np.maximum(np.diff(time), 1)
    hardest = int(np.argmax(change))
    if change[hardest] > _HARDEST_MPS2:
        fault = f"the speed changes by {change[hardest]:.3g} m/s² or more, which no train does"
        table.warn("speed_kmh", hardest + 1, f"{fault}; check the values and units")
