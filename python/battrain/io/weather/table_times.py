"""The times of a weather table, on the timetable's clock."""

import functools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.errors import InputError, listed
from battrain.io.tables.dates import is_date
from battrain.io.tables.table import Table
from battrain.io.tables.times import read_dates, read_times
from battrain.io.tables.units import Units, words
from battrain.io.weather.readings import ASK_ZONE, YEARS, ordinal_of, zone
from battrain.model.clock import DAY_S

COUNT = Units(("",), {})
_RUN_TOGETHER = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[:T]?(\d\d)(\d\d)?$")
_DATE_ALONE = re.compile(r"[^:]{6,30}")
_REMEDY = "fill it in or delete the row"
_PARTS = ("year", "month", "day")
_EXAMPLE = "2025-01-31T06:00Z"


def table_minutes(table: Table, offset_h: float | None) -> tuple[NDArray[Any], str]:
    """Each row's minute, and what was made of the table's zone."""
    keys = [key for key in ("time", "date", "hour") if key in table.columns]
    headers = {word for key in keys for word in words(table.columns[key].header)}
    seconds, own_s = _as_written(table)
    is_zoned = ~np.isnan(own_s)
    if is_zoned.any() and not is_zoned.all():
        odd = int(np.argmax(is_zoned != is_zoned[0]))
        raise table.fault(keys[0], odd, "only some times have a zone; write all alike")
    if not is_zoned.any() and headers & {"utc", "gmt"}:
        own_s = np.zeros(len(seconds))
    if offset_h is None:
        if not (np.nan_to_num(own_s).any() or (headers & {"local", "lst"} and not is_zoned.any())):
            fault = "has times without a zone, which are taken as the timetable's"
            remedy = f"to confirm that, {ASK_ZONE}. If they are UTC, also add (UTC) to their header"
            text = f"{fault}; {remedy}" if np.isnan(own_s[0]) else f"has times in UTC; {ASK_ZONE}"
            raise listed([("utc_offset_h", f"{table.place} {text}")])
        clock = "its local times are the timetable's"
    elif np.isnan(own_s[0]):
        clock = f"its times name no zone, and are taken as the timetable's, {zone(offset_h)}"
    else:
        seconds = seconds - own_s + 3600 * offset_h
        clock = f"its times were moved to the timetable's, which are {zone(offset_h)} all year"
    return (np.rint(seconds) // 60).astype(np.int64), clock


def _as_written(table: Table) -> tuple[Array, Array]:
    """Seconds in days that are numbered as ordinals, and how far ahead of UTC; NaN if not said."""
    key = "time" if "time" in table.columns else "date"
    dates = [""] * len(table.rows)
    if key == "time" or (key in table.columns and "hour" not in table.columns):
        texts = [_with_clock(text) for text in table.texts(key)]
        if all(text.isdigit() and int(text[:9]) <= 24 for text in texts):
            seconds, own_s = _hours_s(np.array(texts, float)), np.full(len(texts), np.nan)
        else:
            times = read_times(texts, functools.partial(table.fault, key))
            seconds, own_s = table.require(key, times.seconds, _REMEDY), times.offset_s
            dates = times.dates
    elif "hour" in table.columns:
        seconds = _hours_s(_count(table, "hour", 24)) + 60 * _count(table, "minute", 59)
        own_s = np.full(len(seconds), np.nan)
    else:
        raise _lacks(table, "time of day")
    return seconds + DAY_S * _ordinals(table, key, dates), own_s


def _with_clock(text: str) -> str:
    """A spreadsheet writes midnight as the date alone."""
    if parts := _RUN_TOGETHER.match(text):
        return "{}-{}-{} {}:{}".format(*parts.groups("00"))
    return f"{text} 00:00" if _DATE_ALONE.fullmatch(text) and is_date(text) else text


def _hours_s(hours: Array) -> Array:
    """Hours from 1 to 24 name their end."""
    return 3600 * (hours - 1 if hours.min() >= 1 and hours.max() == 24 else hours)


def _count(table: Table, key: str, most: int) -> Array:
    if key not in table.columns:
        return np.zeros(len(table.rows))
    table.columns[key].factor = 1.0
    values = table.require(key, table.numbers(key), _REMEDY)
    for index in np.flatnonzero((values < 0) | (values > most) | (values % 1 > 0))[:1].tolist():
        raise table.fault(key, index, f"must be a whole number from 0 to {most}")
    return values


def _ordinals(table: Table, key: str, dates: list[str]) -> Array:
    if not any(dates) and "date" in table.columns:
        key, dates = "date", table.texts("date")
    if any(dates):
        ordinals, *others = read_dates(dates, functools.partial(table.fault, key))
        first, last = (ordinal_of(year, 1, 1) or 0 for year in (YEARS[0], YEARS[-1]))
        for index in np.flatnonzero((ordinals < first) | (ordinals >= last))[:1].tolist():
            raise table.fault(key, index, f"{table.shown(key, index)} has an implausible year")
        if others:
            doubt = "the day and the month could be either way round, and the closer dates are used"
            table.caution(key, 0, f"{doubt}; write them as 2025-01-31 to leave no doubt")
        return ordinals
    if not table.columns.keys() >= set(_PARTS):
        raise _lacks(table, "date")
    parts = np.transpose([_count(table, part, 9999) for part in _PARTS]).tolist()
    found = [ordinal_of(*each) for each in parts]
    if None in found:
        raise table.fault("day", found.index(None), "its year, month and day are not a date")
    return np.array(found, float)


def _lacks(table: Table, what: str) -> InputError:
    return InputError(f"{table.place}: its rows have no {what}; write times such as {_EXAMPLE}")
