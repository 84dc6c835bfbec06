"""The two formats with fixed columns: EnergyPlus's EPW and NOAA's ISD-Lite."""

import csv
import datetime
import math
import re
from collections.abc import Iterator

import numpy as np

from battrain.errors import InputError, listed, quote
from battrain.files import PathLike
from battrain.io.weather.readings import ASK_ZONE, Readings, ordinal_of, zone
from battrain.model.record import HOURS, MOST_DAYS

EPW_MARK = re.compile(r'\s*"?LOCATION"?,', re.IGNORECASE)
ISD_LITE_MARK = re.compile(r"\s*\d{4}(?: +\d\d?){3}(?: +-?\d+){5}")
_MOST_LINES = 2 * HOURS * MOST_DAYS
_EPW_COLUMNS = {"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4}
_EPW_COLUMNS |= {"temperature": 6, "wind speed": 21, "wind direction": 20}
_EPW_MISSING = np.array([[99.9], [999], [999]])
_ISD_COLUMNS = {"year": 0, "month": 1, "day": 2, "hour": 3}
_ISD_COLUMNS |= {"temperature": 4, "wind speed": 8, "wind direction": 7}
_ISD_MISSING, _ISD_PER_UNIT = -9999, np.array([[10], [10], [1]])
_TYPICAL = re.compile(r"\b(?:TMY|IWEC|CWEC|TRY\b|typical)", re.IGNORECASE)
_LEAP = 2000


def read_epw(text: str, path: PathLike, offset_h: float | None) -> tuple[Readings, bool]:
    """Also whether it is a typical year. Its days follow each other whatever their years."""
    lines = list(_lines(text, path))
    own_h = _epw_offset_h(*lines[0], path)
    if offset_h not in (None, own_h):
        fault = f"is {offset_h:g}, but {path} states {own_h:g}; leave it out, or correct the file"
        raise listed([("utc_offset_h", fault)])
    first = next((i for i, (_, line) in enumerate(lines) if line.lstrip('" ')[:1].isdigit()), None)
    if first is None:
        raise InputError(f"{path}: has a header, but no hours; get the whole file")
    numbers = [number for number, _ in lines[first:]]
    rows = [
        _numbers(line.split(","), _EPW_COLUMNS, f"{path}: line {n}") for n, line in lines[first:]
    ]
    days: dict[int, int] = {}
    minutes, day, before = [], 0, None
    for number, (year, month, day_of_month, hour, minute, *_) in zip(numbers, rows, strict=True):
        place = f"{path}: line {number}"
        if hour not in range(1, HOURS + 1) or minute not in range(61):
            raise InputError(
                f"{place}: an EPW file's hours run from 1 to 24, and its minutes to 60"
            )
        if (year, month, day_of_month) != before:
            ordinal = _date(year + 1900 * (year < 100), month, day_of_month, place)
            day = day + _days_between(days[day], ordinal, place) if days else ordinal
            days[day], before = ordinal, (year, month, day_of_month)
        # The hour and the minute are those at which the interval ends.
        minutes.append(60 * (HOURS * day + int(hour) - 1) + (int(minute) - 1) % 60)
    values = np.array(rows)[:, 5:].T
    values[values >= _EPW_MISSING] = np.nan
    is_mixed = any(abs(ordinal - day) > 300 for day, ordinal in days.items())
    clock = f"its times are the standard time that it states, {zone(own_h)}"
    readings = Readings(
        np.array(minutes), values, lambda i: f"{path}: line {numbers[i]}", clock, days
    )
    return readings, is_mixed or bool(_TYPICAL.search(lines[0][1]))


def _epw_offset_h(number: int, line: str, path: PathLike) -> float:
    """From the end, as a place's name may hold a comma."""
    try:
        cells = next(csv.reader([line.rstrip(", ")]))
        if len(cells) >= 10 and -12 <= (offset_h := float(cells[-2])) <= 14:
            return offset_h
    except (ValueError, csv.Error):
        pass
    raise InputError(
        f"{path}: line {number}: has no time zone from -12 to 14 as the ninth of its ten fields; "
        "correct it"
    )


def _days_between(before: int, after: int, place: str) -> int:
    """By the months and days alone. A file may leave out 29 February."""
    a, b = (datetime.date.fromordinal(each) for each in (before, after))
    steps = (b.replace(year=_LEAP) - a.replace(year=_LEAP)).days
    if (a.year == b.year and (steps <= 0 and (a.month, b.month) != (12, 1))) or not steps:
        raise InputError(f"{place}: {b} follows {a}; put the rows in order")
    skips_leap_day = (a.month, a.day) < (2, 29) < (b.month, b.day)
    return steps % 366 - skips_leap_day


def read_isd_lite(text: str, path: PathLike, offset_h: float | None) -> Readings:
    if offset_h is None:
        raise listed([("utc_offset_h", f"{path} is ISD-Lite, whose times are UTC; {ASK_ZONE}")])
    numbers, rows, minutes = [], [], []
    for number, line in _lines(text, path):
        place = f"{path}: line {number}"
        year, month, day, hour, *values = _numbers(line.split(), _ISD_COLUMNS, place)
        if hour not in range(HOURS):
            raise InputError(f"{place}: the hour must be from 0 to 23, not {hour:g}")
        minutes.append(60 * (HOURS * _date(year, month, day, place) + int(hour)))
        numbers.append(number)
        rows.append(values)
    tenths = np.array(rows).T
    return Readings(
        np.array(minutes) + round(60 * offset_h),
        np.where(tenths == _ISD_MISSING, np.nan, tenths / _ISD_PER_UNIT),
        lambda i: f"{path}: line {numbers[i]}",
        f"its times are UTC, and the timetable's are {zone(offset_h)} all year",
    )


def _lines(text: str, path: PathLike) -> Iterator[tuple[int, str]]:
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise InputError(f"{path}: has over {_MOST_LINES:,} lines; cut it down to fewer years")
    lines = enumerate(re.split(r"\r*\n|\r", text), start=1)
    return ((number, line) for number, line in lines if line.strip(", \t"))


def _numbers(cells: list[str], columns: dict[str, int], place: str) -> list[float]:
    """NaN for an empty cell."""
    if len(cells) <= (last := max(columns.values())):
        raise InputError(
            f"{place}: has {len(cells)} fields, and needs at least {last + 1}; if the file was "
            "cut short, get it again or delete the line"
        )
    found = []
    for name, index in columns.items():
        try:
            found.append(float(cells[index].strip('" ') or math.nan))
        except ValueError:
            fault = f"{quote(cells[index])} is not a number"
            raise InputError(f"{place}, field {index + 1} (the {name}): {fault}") from None
    return found


def _date(year: float, month: float, day: float, place: str) -> int:
    if ordinal := ordinal_of(year, month, day):
        return ordinal
    raise InputError(f"{place}: year {year:g}, month {month:g}, day {day:g} is not a date")
