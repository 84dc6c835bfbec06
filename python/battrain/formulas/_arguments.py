"""What every formula does around its equation: check, broadcast, and unwrap scalars."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import numpy as np

from battrain.arrays import LARGEST, Range, as_numbers, check_range
from battrain.errors import InputError, listed, quote, suggest, warn

# A number, or anything that NumPy reads as an array of numbers. Numbers in give a float out.
Numbers: TypeAlias = Any

G = 9.80665

POSITIVE = Range(0, LARGEST, closed=False)
NOT_NEGATIVE = Range(0, LARGEST)
_SHARE = Range(0, 1, closed=False)

# A keyword means the same in every formula. Those not listed must be POSITIVE.
_RANGES = {
    "adhesion": _SHARE,
    "braked_mass_share": _SHARE,
    "depth_of_discharge": _SHARE,
    "efficiency": _SHARE,
    "pump_efficiency": _SHARE,
    "round_trip_efficiency": Range(0, 1),
    "gradient_permille": Range(-1000, 1000),
    "resistance_permille": Range(0, 1000),
    "peukert_exponent": Range(1, 3),
    "rate_exponent": Range(0, 2),
} | dict.fromkeys(
    (
        "battery_mass_t",
        "distance_m",
        "dwell_ratio",
        "energy_kwh",
        "equipment_kg_per_w",
        "heated_volume_m3",
        "heating_time_h",
        "heating_w_per_m3",
        "lamps",
        "level_power_kw",
        "lighting_time_h",
        "pump_power_kw",
        "pump_time_h",
        "resistance_n_per_kg",
        "starts",
    ),
    NOT_NEGATIVE,
)
_LOOKS_LIKE_KILOGRAMS_T = {"train_mass_t": 20_000, "base_mass_t": 20_000}

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def formula(
    *, lists: tuple[str, ...] = (), unbounded: bool = False, **ranges: Range
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Make a public formula of an equation, which then sees only valid float64 values.

    `ranges` replace a keyword's usual range. The last axis of the `lists` holds items that the
    equation reduces. Only an `unbounded` formula may return infinity.
    """

    def decorate(equation: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        parameters = inspect.signature(equation).parameters
        valid = {name: ranges.get(name, _RANGES.get(name, POSITIVE)) for name in parameters}
        required = {name for name, p in parameters.items() if p.default is p.empty}
        optional = {name for name, p in parameters.items() if p.default is None}
        place = equation.__name__

        @functools.wraps(equation)
        def checked(*positional: Any, **given: Any) -> Any:
            if positional or not required <= given.keys() <= valid.keys():
                raise _bad_call(place, positional, given, list(valid), required)
            values = {
                name: _value(name, value, valid[name])
                for name, value in given.items()
                if value is not None or name not in optional
            }
            shape = _common_shape(values, lists)
            with np.errstate(all="ignore"):
                result = cast(Any, equation)(**values)
            if isinstance(result, dict):
                return {key: _result(place, item, shape, unbounded) for key, item in result.items()}
            return _result(place, result, shape, unbounded)

        return checked

    return decorate


def refuse_where(broken: Any, key: str, message: str, **values: Numbers) -> None:
    """Refuse the first case that is `broken`, with its own `values` put into `message`."""
    if not (broken.any() if broken.ndim else broken):
        return
    index = np.unravel_index(np.argmax(broken), broken.shape)
    case = {name: np.broadcast_to(value, broken.shape)[index] for name, value in values.items()}
    where = f"[{', '.join(map(str, index))}]" if index else ""
    raise listed([(key + where, message.format(**case))])


def count_up(ratio: Numbers) -> Numbers:
    """The least whole number that covers `ratio`, which may be a rounding error too large."""
    refuse_where(ratio > 1e12, "", "the count, {ratio:g}, is absurd; check the units", ratio=ratio)
    return np.ceil(ratio * (1 - 1e-13)).astype(np.int64)


def _bad_call(
    place: str,
    positional: tuple[Any, ...],
    given: dict[str, Any],
    names: list[str],
    required: set[str],
) -> InputError:
    if positional:
        return InputError(f"{place}: give each value by its keyword: {', '.join(names)}")
    unknown = [
        (key, f"unknown keyword; {suggest(key, names)}") for key in given if key not in names
    ]
    missing = [(key, "is required") for key in names if key in required and key not in given]
    return listed(unknown + missing, place)


def _value(name: str, value: Any, valid: Range) -> Any:
    if value is None or isinstance(value, bool):
        raise listed([(name, f"must be a number or an array of numbers, not {quote(value)}")])
    if isinstance(value, int | float) and valid.low < value <= valid.high:
        numbers = np.float64(value)  # the usual case, at a tenth of the cost
    else:
        array = as_numbers(name, value)
        check_range(name, array, valid)
        numbers = cast(Any, array[()])
    if name in _LOOKS_LIKE_KILOGRAMS_T:
        most = numbers.max(initial=0) if numbers.ndim else numbers
        if most >= _LOOKS_LIKE_KILOGRAMS_T[name]:
            warn(f"{name}: {most:g} looks like kilograms, but is read as tonnes")
    return numbers


def _common_shape(values: dict[str, Any], lists: tuple[str, ...]) -> tuple[int, ...]:
    for name in lists:
        if not values[name].ndim or not values[name].shape[-1]:
            raise listed([(name, f"must be a list of numbers, not {values[name].tolist()}")])
    arrays = {name: value.shape for name, value in values.items() if value.ndim}
    if not arrays:
        return ()
    try:
        return np.broadcast_shapes(*(s[:-1] if name in lists else s for name, s in arrays.items()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {shape}" for name, shape in arrays.items())
        raise InputError(f"{shapes}; give arrays of one shape, or shapes that broadcast") from None


def _result(place: str, result: Any, shape: tuple[int, ...], unbounded: bool) -> Any:
    if shape:
        result = np.array(np.broadcast_to(result, shape))
        finite = bool(np.isfinite(result).all())
    else:
        result = np.asarray(result).item()
        finite = math.isfinite(result)
    if not finite and not unbounded:
        raise InputError(f"{place}: these values give no finite result; check their units")
    return result
