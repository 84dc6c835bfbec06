"""Times as people write them: 6:05, 0605, 6.05, 6h05, 6:05 pm, 25:10:30, with a date or a zone."""

import dataclasses
import functools
import re
from collections.abc import Callable, Sequence

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, caution, quote
from battrain.io.tables.dates import date_readings, is_date
from battrain.model.clock import DAY_S

Fault = Callable[[int, str], InputError]
"""Places a message at the cell of this index."""

_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
_ZONES_H |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_FRACTIONS_S = {"¼": 15, "½": 30, "¾": 45, "H": 30}  # British working timetables print ½ as H
_TIME = re.compile(
    r"(?:(?P<date>\S.{3,38}?\w),?(?:(?<=\d)T| (?:at |um |à )?))??"
    r"(?:(?P<h>\d{1,3})(?::| ?h ?|[.,](?=\d\d(?!\d)))(?P<m>[0-5]\d)"
    r"(?:[:.m](?P<s>[0-5]\d)(?:[.,](?P<part>\d{1,9})|:(?P<ms>\d{3}))?s?)?"
    r"|(?P<short_h>\d\d?)[ +]?(?P<short_m>[0-5]\d)"
    r"|(?P<long_h>\d\d?)(?P<long_m>[0-5]\d)(?P<long_s>[0-5]\d)(?:[.,](?P<long_part>\d{1,9}))?"
    r"|(?P<whole_h>\d\d?)(?= ?(?:h|uhr|[ap]\.?m)))"
    r"(?: ?(?P<fraction>[¼½¾])|(?<=\d{4})(?-i:(?P<letter>H)))?(?: ?(?:uhr|hrs|h))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES_H)}))?"
    r"(?: ?(?P<sign>[+-])(?P<zone_h>\d\d|(?<=[ct][+-])\d)(?::?(?P<zone_m>\d\d))?)?"
    r"(?: ?\(?\+(?P<days>\d)\)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"(\d{1,2})(?:[.,](\d+))?")
_is_date = functools.lru_cache(maxsize=64)(is_date)


@dataclasses.dataclass
class Times:
    """Cells as their clocks show them. NaN, or an empty date, stands for what is not written."""

    seconds: Array
    offset_s: Array  # ahead of UTC
    dates: list[str]


def is_time(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _match(text))


def _match(text: str) -> re.Match[str] | None:
    match = _TIME.fullmatch(text) if len(text) < 80 else None
    return None if match and match["date"] and not _is_date(match["date"]) else match


def rough_seconds(text: str) -> float:
    """One time without its neighbours, which is enough to tell the order of a table. Or NaN."""
    if number := _NUMBER.fullmatch(text):
        return 3600 * int(number[1]) + 60 * int((number[2] or "").ljust(2, "0")[:2])
    match = _match(text)
    return _on_the_clock(match) if match else np.nan


def read_times(texts: Sequence[str], fault: Fault, *, need_seconds: bool = False) -> Times:
    """The times of one table, which settle together what a bare number means."""
    times = Times(np.full(len(texts), np.nan), np.full(len(texts), np.nan), [""] * len(texts))
    numbers = {}
    for index, text in enumerate(texts):
        if not text:
            continue
        if not need_seconds and (number := _NUMBER.fullmatch(text)):
            numbers[index] = number
            continue
        match = _match(text)
        if not match or np.isnan(seconds := _on_the_clock(match)):
            example = "06:05:30" if need_seconds else "06:05 or 25:10:30"
            raise fault(index, f"{text[:40]!r} is not a time such as {example}")
        if need_seconds and not (match["s"] or match["long_s"] or match["date"]):
            doubt = f"{text!r} may be hours and minutes or minutes and seconds"
            raise fault(index, f"{doubt}; write hh:mm:ss, or end the header in (hh:mm) or (mm:ss)")
        times.seconds[index], times.dates[index] = seconds, match["date"] or ""
        if match["zone"] or match["sign"]:
            times.offset_s[index] = _offset_s(match)
    if numbers:
        in_hundreds = any(re.fullmatch(r"\d{3,4}", text) for text in texts)
        times.seconds[list(numbers)] = _numbers_s(numbers, in_hundreds, fault)
    return times


def _on_the_clock(match: re.Match[str]) -> float:
    hours = int(match["h"] or match["short_h"] or match["long_h"] or match["whole_h"])
    if match["half"]:
        if not 1 <= hours <= 12:
            return np.nan
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    minutes = int(match["m"] or match["short_m"] or match["long_m"] or 0)
    part = match["part"] or match["ms"] or match["long_part"] or 0
    seconds = float(f"{match['s'] or match['long_s'] or 0}.{part}")
    seconds += _FRACTIONS_S.get(match["fraction"] or match["letter"], 0)
    return DAY_S * int(match["days"] or 0) + 3600 * hours + 60 * minutes + seconds


def _offset_s(match: re.Match[str]) -> int:
    if not match["sign"]:
        return 3600 * _ZONES_H.get(match["zone"].casefold(), 0)
    offset = 3600 * int(match["zone_h"]) + 60 * int(match["zone_m"] or 0)
    return -offset if match["sign"] == "-" else offset


def _numbers_s(numbers: dict[int, re.Match[str]], in_hundreds: bool, fault: Fault) -> list[float]:
    """A spreadsheet drops zeros: it keeps 6.10 as 6.1, 6.00 as 6, and 0005 as 5."""
    parts = {index: (int(match[1]), match[2] or "") for index, match in numbers.items()}
    decimals = {digits for _, digits in parts.values()}
    if max(map(len, decimals)) > 4 and all(whole < 2 for whole, _ in parts.values()):
        # Times that have lost their format are fractions of a day.
        return [DAY_S * float(f"{whole}.{digits}") for whole, digits in parts.values()]
    in_minutes = decimals == {""}
    for index, (whole, digits) in parts.items():
        is_clock = len(digits) <= 2 and digits < "6"
        if not (in_hundreds and whole < 60 if in_minutes else is_clock):
            raise fault(index, f"{numbers[index][0]!r} is not a time such as 06:05, 0605 or 6.05")
    if in_minutes:
        return [60 * whole for whole, _ in parts.values()]
    if decimals <= {"", "0", "00", "25", "5", "50"} or max(map(len, decimals)) == 1:
        for index in [i for i, (_, digits) in parts.items() if digits.strip("0")][:1]:
            clock = f"{parts[index][0]}:{parts[index][1]:0<2}"
            doubt = f"{numbers[index][0]!r} is read as {clock}, and not as decimal hours"
            caution(str(fault(index, f"{doubt}; write the times with a colon to leave no doubt")))
    return [3600 * whole + 60 * int(f"{digits:0<2}") for whole, digits in parts.values()]


def read_dates(dates: Sequence[str], fault: Fault) -> list[Array]:
    """The ordinal of each date, under each reading of them. The likeliest comes first."""
    if readings := date_readings(dates):
        return [np.array([reading[date] for date in dates], float) for reading in readings]
    first = {date: index for index, date in reversed(list(enumerate(dates)))}
    for date, index in sorted(first.items(), key=lambda item: item[1]):
        if not is_date(date):
            found = f"{quote(date)} is not a date" if date else "has no date, as others have"
            raise fault(index, f"{found}; write one such as 2025-03-31")
    raise fault(max(first.values()), "the dates change their form; write all as 2025-03-31")


def over_midnight(seconds: Array) -> Array:
    """Times in order, where a step back by more than half a day is the next day."""
    days = np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -DAY_S / 2)
    return np.asarray(seconds + DAY_S * days)
