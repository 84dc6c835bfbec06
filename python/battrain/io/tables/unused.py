"""Names what a reader left of a file, and judges whether that may change the result."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from battrain.errors import caution, warn

_MOST_NAMED = 20
_UNIT = (
    r"(?:k?m|km/h|kph|mph|m/s|mi|ft|min|ms|[km]w|(?:kilo)?m[eè]t(?:er|re)[sn]?|miles?|meilen|feet"
    r"|yards|chains|per ?(?:cent|mille?)|pro(?:zent|mille)|pour ?(?:cent|mille)|degrees|knots"
    r"|minute[sn]|second[es]*|sekunden)(?!\w)"
)
_UNITS = re.compile(
    rf"[%‰]|\b(?:in|en) {_UNIT}|[(\[:=] ?{_UNIT}(?! ?\d)|\b1 in\b|[x×] ?10+\b"
    r"|\b(?:units?|einheit(?:en)?|unités?|tenths|utc|gmt)\b",
    re.IGNORECASE,
)
_SIGNS = re.compile(
    r"\b(?:posit|n[eé]gat)i[vf]|\b(?:signs?|signes?|vorzeichen|minus|plus|moins)\b"
    r"|(?<![\w+-])[+−-] ?(?:=|is\b|ve\b)|= ?[+−-](?!\d)|\([+−-]\)|(?<![\w+])\+(?! ?\d)"
    r"|\b(?:(?:down|up)hill|berg(?:ab|auf)|falling|rising|fallend|steigend)",
    re.IGNORECASE,
)


class Unused(NamedTuple):
    what: str
    matters: bool  # it looks as if it changes the result


def speaks_of_signs(text: str) -> bool:
    return _SIGNS.search(text[:1000]) is not None


def speaks_of_units_or_signs(text: str) -> bool:
    return _UNITS.search(text[:1000]) is not None or speaks_of_signs(text)


def report(place: str, unused: Iterable[Unused], remedy: str = "") -> None:
    """One warning for what is harmless, and one that stays with the result for the rest."""
    unused = list(unused)
    for matters, say, lead in (
        (False, warn, "not used"),
        (True, caution, "may change the result, but is not used"),
    ):
        if named := [item.what for item in unused if item.matters == matters]:
            more = len(named) - _MOST_NAMED
            text = ", ".join(named[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
            say(f"{place}: {lead}: {text}" + (f"; {remedy}" if remedy else ""))
