"""Kilometres or miles. Results are always metric: only what is shown of them is converted."""

import contextlib
import re
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

from battrain.errors import InputError, quote, suggest

UnitsName = Literal["km", "miles"]


class Units(NamedTuple):
    distances: str  # after a number
    distance: str  # before a position, and after "a" or "/"
    in_full: str
    speed: str
    height: str
    distance_m: float
    height_m: float

    def of_m(self, metres: Any) -> Any:
        return metres / self.distance_m

    def of_km(self, km: Any) -> Any:
        """Of a distance, or of a speed in km/h."""
        return km / (self.distance_m / 1000)

    def of_per_km(self, per_km: Any) -> Any:
        return per_km * (self.distance_m / 1000)


_NAMED = {
    "km": Units("km", "km", "kilometre", "km/h", "m", 1000, 1),
    "miles": Units("miles", "mile", "mile", "mph", "ft", 1609.344, 0.3048),
}
_SHOWN = ContextVar("units", default=_NAMED["km"])

_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
_METRIC = re.compile(
    rf"\bkm (?P<at>-?{_NUMBER})(?:–(?P<to>-?{_NUMBER}))?(?![\w–]|[.,]\d)"
    rf"|(?<![\w.,–-])(?P<size>{_NUMBER}) km(?P<hourly>/h)?(?![\w/])"
)


def shown() -> Units:
    return _SHOWN.get()


def with_miles(text: str) -> str:
    """A text from a result, with miles after its kilometres if miles are shown. The kilometres
    stay, as they may be a part of a name, or a value to find in the scenario."""
    units = shown()

    def both(found: re.Match[str]) -> str:
        given = filter(None, found.group("at", "to", "size"))
        miles = "–".join(f"{units.of_km(float(km.replace(',', ''))):z,.1f}" for km in given)
        if found["at"]:
            return f"{found[0]} ({units.distance} {miles})"
        return f"{found[0]} ({miles} {units.speed if found['hourly'] else units.distances})"

    return text if units is _NAMED["km"] else _METRIC.sub(both, text)


@contextlib.contextmanager
def showing(name: object, key: str = "units") -> Iterator[None]:
    """For all findings, plots and pages that are made within."""
    if not isinstance(name, str) or name not in _NAMED:
        raise InputError(f"{key}: unknown {quote(name)}; {suggest(name, _NAMED)}")
    token = _SHOWN.set(_NAMED[name])
    try:
        yield
    finally:
        _SHOWN.reset(token)
