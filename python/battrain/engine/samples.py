"""Turns a train, its conditions and the columns that vary them into samples."""

from typing import Any

import numpy as np

from battrain.arrays import Array, as_numbers, check_range
from battrain.errors import InputError, listed, quote
from battrain.job.samples import Samples
from battrain.model import Battery, Conditions, Train
from battrain.model.fields import ORDERED, RANGES, stated_value, unknown_key
from battrain.model.thermal import thermal_values
from battrain.model.train import TRACTION_KEYS, warn_of_unit, warn_of_weak_traction

_NAMES = {
    prefix: [(key, key.partition(".")[2]) for key in RANGES if key.startswith(prefix)]
    for prefix in ("train", "battery", "conditions")
}


def stated(train: Train | None, battery: Battery | None, conditions: Conditions) -> Samples:
    """One sample, with the models' own values."""
    values: dict[str, float | Array] = {
        key: value
        for prefix, model in (("train", train), ("battery", battery), ("conditions", conditions))
        if model is not None
        for key, name in _NAMES[prefix]
        if (value := model.__dict__[name]) is not None
    }
    if train and battery and battery.thermal:
        pack = thermal_values(battery.thermal, battery.chemistry, battery.specific_energy_wh_per_kg)
        values |= {f"thermal.{name}": value for name, value in pack.items()}
    return Samples(
        count=1,
        values=values,
        charger_availability={},
        tractive_effort=(train and train.tractive_effort) or (),
        peukert_table=(battery and battery.peukert_table) or (),
        temperature_table=(battery and battery.temperature_table) or (),
        point_mass=train is not None and train.mass_model == "point",
    )


def varied(samples: Samples, count: int, columns: dict[str, Array]) -> Samples:
    return samples._replace(count=count, values=samples.values | columns)


def checked_columns(columns: Any, train: Train, conditions: Conditions) -> dict[str, Array]:
    """A user's dict or data frame of columns, as valid arrays of one length."""
    keys = columns.keys() if hasattr(columns, "keys") else getattr(columns, "columns", ())
    if not len(keys):
        example = '{"train.payload_t": [0, 10, 20]}'
        raise InputError(f"columns: must be a dict such as {example}, not {quote(columns)}")
    arrays = {key: _column(key, columns[key], train) for key in keys}
    lengths = {key: len(array) for key, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"columns: all need the same length, but {found}")
    count = max(lengths.values(), default=1)
    arrays = {key: array if array.ndim else np.full(count, array) for key, array in arrays.items()}
    _check_together(arrays, train, conditions)
    # By the strongest and lightest train, since a sweep may reach far on purpose.
    if best := {
        key: float(array.min() if key.endswith("_t") else array.max())
        for key, array in arrays.items()
        if key in TRACTION_KEYS and array.size
    }:
        warn_of_weak_traction(train, best)
    return arrays


def _column(key: Any, values: Any, train: Train) -> Array:
    if key not in RANGES:
        raise InputError(f"columns: {unknown_key(key)}")
    if key.startswith("battery.") and train.battery is None:
        raise InputError(f"{key}: the train has no battery; give it one to vary")
    array = as_numbers(key, values)
    if array.ndim > 1:
        raise InputError(f"{key}: must be one value for each sample, not of shape {array.shape}")
    check_range(key, array, RANGES[key])
    # By the least, since a sweep may reach far on purpose.
    warn_of_unit(key.removeprefix("train."), float(array.min()) if array.size else 0)
    return array


def _check_together(arrays: dict[str, Array], train: Train, conditions: Conditions) -> None:
    def value(key: str) -> Any:
        return arrays[key] if key in arrays else stated_value(key, train, conditions)

    if "battery.taper_soc" in arrays and value("battery.max_charge_c") is None:
        raise InputError("battery.taper_soc: needs battery.max_charge_c, the rate that tapers")
    for lower, upper, may_equal in ORDERED:
        if not (lower in arrays or upper in arrays) or value(lower) is None or value(upper) is None:
            continue
        low, high = np.broadcast_arrays(value(lower), value(upper))
        for index in np.flatnonzero(low > high if may_equal else low >= high)[:1]:
            relation = "at most" if may_equal else "under"
            fault = f"must be {relation} {upper} ({high[index]}), not {low[index]}"
            raise listed([(f"{lower}[{index}]", fault)])
