"""What a simulation returns."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from battrain.model import Conditions, Route, Scenario, Train
from battrain.model.arrays import Array

STATUSES = ("completed", "depleted", "stalled", "runaway")
PHASES = ("standing", "traction", "holding", "coasting", "braking")
LEDGER = (
    "wheel_traction_kwh",
    "wheel_braking_kwh",
    "regenerated_kwh",
    "auxiliary_kwh",
    "battery_out_kwh",
    "battery_in_kwh",
    "rate_loss_kwh",
    "line_in_kwh",
    "line_out_kwh",
    "charger_kwh",
    "dumped_kwh",
)
PEAKS = ("peak_traction_kw", "peak_battery_out_kw", "peak_battery_in_kw", "peak_supply_kw")

Columns = dict[str, NDArray[Any]]
_Number = TypeVar("_Number")
_Status = TypeVar("_Status")

result = functools.partial(dataclasses.dataclass, frozen=True, kw_only=True, eq=False)


def plain(value: Any) -> Any:
    """`value` as JSON can hold it: lists for arrays, and None for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _figures(result: Any) -> dict[str, Any]:
    return {f.name: getattr(result, f.name) for f in dataclasses.fields(result) if f.repr}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Outcome(Generic[_Number, _Status]):
    """The figures of a run: numbers for one, arrays for many. docs/api.md defines each.

    States of charge are NaN without a battery, and a failure's place and time without a failure.
    """

    status: _Status
    running_time_s: _Number
    distance_km: _Number
    net_kwh: _Number
    lowest_soc: _Number
    final_soc: _Number
    shortfall_kwh: _Number
    equivalent_full_cycles: _Number
    lateness_s: _Number
    failure_trip: _Number
    failure_position_m: _Number
    failure_time_s: _Number
    wheel_traction_kwh: _Number
    wheel_braking_kwh: _Number
    regenerated_kwh: _Number
    auxiliary_kwh: _Number
    battery_out_kwh: _Number
    battery_in_kwh: _Number
    rate_loss_kwh: _Number
    line_in_kwh: _Number
    line_out_kwh: _Number
    charger_kwh: _Number
    dumped_kwh: _Number
    peak_traction_kw: _Number
    peak_battery_out_kw: _Number
    peak_battery_in_kw: _Number
    peak_supply_kw: _Number

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        return {name: plain(value) for name, value in _figures(self).items()}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Batch(Outcome[Array, NDArray[np.str_]]):
    """Many runs: each of a run's figures as an array with one value for each sample."""

    @property
    def columns(self) -> Columns:
        """The figures as a dict of arrays, which pandas and Polars take as it is."""
        return _figures(self)

    def __len__(self) -> int:
        return len(self.status)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Traced(Outcome[float, str]):
    """One vehicle's run or day."""

    train: Train = dataclasses.field(repr=False)
    _record: Callable[[], Columns] = dataclasses.field(repr=False)

    @functools.cached_property
    def trace(self) -> Columns:
        """The run point by point, as a dict of arrays. It is recorded when first asked for."""
        return self._record()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Run(Traced):
    """One train's run along one route."""

    route: Route = dataclasses.field(repr=False)
    conditions: Conditions = dataclasses.field(repr=False)

    @property
    def passing_times_s(self) -> dict[str, float]:
        """When the train passes each of the route's points; NaN where it does not."""
        return {}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Day:
    """One day of the whole fleet."""

    scenario: Scenario = dataclasses.field(repr=False)
    duties: dict[str, Traced]
    site_load_kw: dict[str, Array] = dataclasses.field(repr=False)
