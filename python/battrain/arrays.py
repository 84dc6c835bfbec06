"""Checks on columns of numbers, whatever they arrive as: lists, pandas columns or arrays."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.errors import PRINTABLE_BITS, InputError, listed, quote

Array = NDArray[np.float64]

# Far beyond any railway, and small enough that products stay finite in single precision.
MOST_SAMPLES = 10**12  # the files of a study number their days with twelve digits
LARGEST = 1e9


@dataclasses.dataclass(frozen=True)
class Range:
    """The finite values from `low` to `high`; `low` itself only where `closed`."""

    low: float = -math.inf
    high: float = math.inf
    closed: bool = True

    def holds(self, values: Any) -> Any:
        above = values >= self.low if self.closed else values > self.low
        return above & (values <= self.high) & np.isfinite(values)

    def fault(self, value: float) -> str:
        """Why `value`, which is outside the range, is refused."""
        if not math.isfinite(value):
            return f"must be a finite number, not {value}"
        if value > self.high:
            return f"must be at most {self.high:g}, not {value}"
        return f"must be {'at least' if self.closed else 'greater than'} {self.low:g}, not {value}"


def as_numbers(key: str, values: Any) -> Array:
    """`values` as float64, without a copy where they already are."""
    try:
        array = np.asarray(values)
        if np.ma.is_masked(values):
            array = np.ma.filled(values.astype(np.float64), np.nan)
        if array.dtype.kind == "O" and not any(isinstance(x, str | bytes) for x in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise listed([(key, f"must be numbers, in rows of one length, not {quote(values)}")])
    return np.require(array, np.float64, "A")


def check_range(key: str, array: Array, valid: Range) -> None:
    """Refuse the first value outside `valid`, by its index."""
    if array.size == 0 or (valid.holds(array.min()) and valid.holds(array.max())):
        return
    index = np.unravel_index(np.argmin(valid.holds(array)), array.shape)
    where = f"[{', '.join(map(str, index))}]" if index else ""
    raise listed([(key + where, valid.fault(float(array[index])))])


def column(key: str, values: Any, valid: Range) -> Array:
    """`values` as a one-dimensional float64 array within `valid`."""
    array = as_numbers(key, values)
    if array.ndim != 1:
        found = quote(values) if array.ndim == 0 else f"an array of shape {array.shape}"
        raise listed([(key, f"must be a list of numbers, not {found}")])
    check_range(key, array, valid)
    return array


def number(key: str, value: Any, valid: Range) -> float:
    """`value` as one float within `valid`."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{key}: must be a number, not {quote(value)}")
    check_range(key, as_numbers(key, value), valid)
    return float(value)


def whole_number(key: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{key}: must be a whole number of at least {least}, not {quote(value)}")
    if most is not None and value > most:
        raise InputError(f"{key}: must be at most {most:,}, not {quote(value)}")
    if int(value).bit_length() > PRINTABLE_BITS:
        raise InputError(f"{key}: is {quote(value)}; give a smaller one")
    return int(value)


def check_increasing(key: str, array: Array) -> None:
    """Refuse the first value that does not exceed the one before it."""
    back = np.flatnonzero(np.diff(array) <= 0)
    if back.size:
        index = int(back[0]) + 1
        fault = f"must increase, but {array[index]} follows {array[index - 1]}"
        raise listed([(f"{key}[{index}]", fault)])


def indices_by(keys: Iterable[str]) -> dict[str, list[int]]:
    """Where each key stands among `keys`."""
    found: dict[str, list[int]] = {}
    for index, key in enumerate(keys):
        found.setdefault(key, []).append(index)
    return found
