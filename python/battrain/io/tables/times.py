"""A column of times: "6:05", "6:05 pm", "25:10:30", or a date and a time."""

import contextlib
import datetime
import re

import numpy as np

from battrain.arrays import Array
from battrain.io.tables.table import Table
from battrain.model.clock import DAY_S

_TIME = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4}),?[T ])?"
    r"(?P<h>\d{1,3})[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d{1,9})?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?|Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
)


def holds_clock(table: Table, key: str) -> bool:
    return any(isinstance(cell, str) and ":" in cell for cell in table.columns[key].cells[:100])


def clock_seconds(table: Table, key: str, *, need_seconds: bool = False) -> Array:
    """Seconds after the column's first midnight; NaN for an empty cell."""
    seconds = np.full(len(table.rows), np.nan)
    dated: dict[str, list[int]] = {}
    for index, text in enumerate(table.texts(key)):
        if not text:
            continue
        match = _TIME.fullmatch(text)
        if not match or (match["half"] and not 1 <= int(match["h"]) <= 12):
            example = "06:05:30" if need_seconds else "06:05 or 25:10:30"
            raise table.fault(key, index, f"{text[:40]!r} is not a time such as {example}")
        if need_seconds and not (match["s"] or match["date"]):
            fault = f"{text!r} may be hours and minutes or minutes and seconds; write hh:mm:ss"
            raise table.fault(key, index, fault)
        seconds[index] = _time_of_day(match)
        dated.setdefault(match["date"] or "", []).append(index)
    if len(dated) > 1:
        for date, days in _days(table, key, dated).items():
            seconds[dated[date]] += days * DAY_S
    return seconds


def _time_of_day(match: re.Match[str]) -> float:
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 3600 * hours + 60 * int(match["m"]) + float((match["s"] or "0").replace(",", "."))
    if match["zone"]:
        offset = 3600 * abs(int(match["zone"])) + 60 * int(match["zone_m"] or 0)
        seconds -= -offset if match["zone"][0] == "-" else offset
    return seconds


def _days(table: Table, key: str, dated: dict[str, list[int]]) -> dict[str, int]:
    """Each date's days after the earliest. A table spans days, not months: that settles 01/02."""
    readings = []
    for form in _DATE_FORMS:
        with contextlib.suppress(ValueError):
            days = [datetime.datetime.strptime(date, form).toordinal() for date in dated]
            readings.append(np.subtract(days, min(days)).tolist())
    if not readings:
        index = list(dated.values())[1][0]
        fault = "changes the form of the date; write every time as 2025-03-31 06:05:00, or no dates"
        raise table.fault(key, index, f"{table.shown(key, index)} {fault}")
    return dict(zip(dated, min(readings, key=max), strict=True))


def over_midnight(seconds: Array) -> Array:
    """Times in order, where a step back by more than half a day is the next day."""
    days = np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -DAY_S / 2)
    return np.asarray(seconds + DAY_S * days)
