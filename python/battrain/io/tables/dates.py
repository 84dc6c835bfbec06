"""Dates as people write them, with English, German or French names of months and weekdays."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Iterable

_MONTHS = (
    "january januar janner janvier",
    "february februar fevrier",
    "march marz maerz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august aout",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
_WEEKDAYS = (
    "mondays montags lundis",
    "tuesdays dienstags mardis",
    "wednesdays weds mittwochs mercredis",
    "thursdays donnerstags jeudis",
    "fridays freitags vendredis",
    "saturdays samstags sonnabends samedis",
    "sundays sonntags dimanches",
)
_YEARLESS = 2000  # a leap year, so that 29 Feb is a date


def _by_prefix(names: tuple[str, ...], shortest: int) -> dict[str, int]:
    return {
        name[:length]: index
        for index, spellings in enumerate(names)
        for name in spellings.split()
        for length in range(shortest, len(name) + 1)
    }


_MONTH = {name: index + 1 for name, index in _by_prefix(_MONTHS, 3).items() if name != "jui"}
WEEKDAY = _by_prefix(_WEEKDAYS, 2) | {"di": 1}
"""From Monday, 0. "di" is German here; French shortens Sunday to "dim" or, beside "lu", "di"."""


def plain(text: str) -> str:
    """`text` in lower case and without accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def _meanings(text: str) -> dict[str, int]:
    """The date's ordinal under each order of day, month and year in which it is a date."""
    text = re.sub(r"[t ]00:00(:00)?$", "", plain(text[:60]))
    if re.search(r"[^a-z\d ,./-]", text):
        return {}
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
    words = [part for part in parts if part.isalpha()]
    # "mar" is March, unless it is mardi before another month or a date in figures.
    if words and words[0] == parts[0] and words[0] in WEEKDAY and len(parts) == 4:
        del parts[0], words[0]
    numbers = [part for part in parts if part.isdigit()]
    if len(words) == 1 and words[0] in _MONTH and len(numbers) in (1, 2):
        day, year = [*numbers, str(_YEARLESS)][:2][:: -1 if len(numbers[0]) == 4 else 1]
        orders = dict.fromkeys(("dmy", "mdy"), (year, str(_MONTH[words[0]]), day))
    elif words or len(numbers) != 3:
        return {}
    elif len(numbers[0]) == 4:
        orders = dict.fromkeys(("dmy", "mdy"), (numbers[0], numbers[1], numbers[2]))
    else:
        first, second, year = numbers
        orders = {"dmy": (year, second, first), "mdy": (year, first, second)}
        if "." in text:
            orders["mdy"] = orders["dmy"]
    found = {}
    for order, (year, month, day) in orders.items():
        with contextlib.suppress(ValueError, OverflowError):
            if len(year) in (2, 4):
                full = int(year) + 2000 * (len(year) == 2)
                found[order] = datetime.date(full, int(month), int(day)).toordinal()
    return found


def is_date(text: str) -> bool:
    return bool(_meanings(text))


def date_readings(texts: Iterable[str]) -> list[dict[str, int]]:
    """Each way to read all `texts` as ordinals of dates: none, one, or two for 03/04/2025.

    A table spans days rather than months, so the reading with the shortest span comes first.
    """
    meanings = {text: _meanings(text) for text in dict.fromkeys(texts)}
    found: list[dict[str, int]] = []
    for order in ("dmy", "mdy"):
        if meanings and all(order in meaning for meaning in meanings.values()):
            reading = {text: meaning[order] for text, meaning in meanings.items()}
            found += [reading] * (reading not in found)
    return sorted(found, key=lambda reading: max(reading.values()) - min(reading.values()))
