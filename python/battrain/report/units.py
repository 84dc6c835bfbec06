"""Kilometres or miles. Results are always metric: only what is shown of them is converted."""

import contextlib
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


def shown() -> Units:
    return _SHOWN.get()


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
