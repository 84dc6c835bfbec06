"""What a simulation returns."""

import collections
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from battrain import hooks
from battrain.arrays import Array
from battrain.engine.display import as_text
from battrain.model import Conditions, Route, Scenario, Train

Columns = dict[str, NDArray[Any]]
_Number = TypeVar("_Number")
_Status = TypeVar("_Status")
_Index = TypeVar("_Index")


def plain(value: Any) -> Any:
    """`value` as JSON can hold it: lists for arrays, and None for NaN."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _figures(result: Any) -> dict[str, Any]:
    return {f.name: getattr(result, f.name) for f in dataclasses.fields(result) if f.repr}


class Result:
    """What every result can do."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # so dataclass leaves it

    def __repr__(self) -> str:
        return as_text(type(self).__name__, self._headline() | _figures(self))

    def _repr_html_(self) -> str | None:
        return hooks.render(self) if hooks.render else None

    def _headline(self) -> dict[str, Any]:
        """The figures that are worked out from the fields, and shown before them."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        return {name: plain(value) for name, value in _figures(self).items()}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Outcome(Result, Generic[_Number, _Status, _Index]):
    """The figures of a run: numbers for one, arrays for many. See docs/reference/python.md.

    States of charge are NaN without a battery, the pack's temperatures without its thermal model,
    and a failure's place and time without a failure.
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
    failure_trip: _Index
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
    thermal_kwh: _Number
    final_pack_c: _Number
    mean_pack_c: _Number
    highest_pack_c: _Number


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Batch(Outcome[Array, NDArray[np.str_], Array]):
    """Many runs: each of a run's figures as an array with one value for each sample."""

    @property
    def columns(self) -> Columns:
        """The figures as a dict of arrays, which pandas and Polars take as it is."""
        return _figures(self)

    def __len__(self) -> int:
        return len(self.status)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class _Traced(Outcome[float, str, int | None]):
    train: Train = dataclasses.field(repr=False)
    _record: Callable[[], Columns] = dataclasses.field(repr=False)

    @functools.cached_property
    def trace(self) -> Columns:
        """The run point by point, as a dict of arrays. It is recorded when first asked for."""
        return self._record()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Run(_Traced):
    """One train's run along one route."""

    route: Route = dataclasses.field(repr=False)
    conditions: Conditions = dataclasses.field(repr=False)

    @property
    def passing_times_s(self) -> dict[str, float]:
        """When the train passes each of the route's points; NaN where it does not.

        A name that several points share is followed by each one's position.
        """
        points = self.route.points
        uses = collections.Counter(point.name for point in points)
        behind_m = {"front": 0, "middle": self.train.length_m / 2, "rear": self.train.length_m}
        return {
            point.name + (f" ({point.measure} at {point.position_m} m)" * (uses[point.name] > 1)): (
                self._time_at(point.position_m + behind_m[point.measure])
            )
            for point in points
        }

    def _time_at(self, position_m: float) -> float:
        """The acceleration is constant from one point of the trace to the next."""
        at, time_s, speed = (self.trace[name] for name in ("position_m", "time_s", "speed_kmh"))
        if position_m > at[-1] + 1e-3:
            return math.nan
        after = min(int(np.searchsorted(at, position_m)), len(at) - 1)
        if after == 0 or at[after] <= position_m:
            return float(time_s[after])
        before = after - 1
        share = (position_m - at[before]) / (at[after] - at[before])
        first, last = speed[before], speed[after]
        there = math.sqrt(first**2 + share * (last**2 - first**2))
        share *= (first + last) / (first + there)
        return float(time_s[before] + share * (time_s[after] - time_s[before]))

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        return super().to_dict() | {"passing_times_s": plain(self.passing_times_s)}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class VehicleDay(_Traced):
    """One duty on one day. Times count from midnight, so those of the night before are negative."""

    waited_s: float  # for a shared site that had no plug or no power for it
    cut_back_s: float  # with less from a shared site than it could have taken


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class SiteDay(Result):
    """A shared site on one day. The times are the sums over all trains."""

    waited_s: float
    cut_back_s: float
    highest_kw: float  # at any moment
    store_kwh: float | None  # the stationary battery that grid_kw needs; infinite if none will do
    store_kw: float | None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Day(Result):
    """One day of the whole fleet."""

    scenario: Scenario = dataclasses.field(repr=False)
    duties: dict[str, VehicleDay]
    sites: dict[str, SiteDay]  # those that the scenario describes
    warnings: tuple[str, ...]  # where the answer looks better than it is
    site_load_kw: dict[str, Array] = dataclasses.field(repr=False)
    date: str | None = dataclasses.field(default=None, repr=False)  # of its weather, from a file

    @property
    def status(self) -> str:
        """That of the duty that fails first, or "completed"."""
        failed = [duty for duty in self.duties.values() if duty.status != "completed"]
        return min(failed, key=lambda duty: duty.failure_time_s).status if failed else "completed"

    @property
    def lowest_soc(self) -> float:
        """The fleet's worst."""
        return float(np.fmin.reduce([duty.lowest_soc for duty in self.duties.values()]))

    @property
    def net_kwh(self) -> float:
        """The fleet's sum."""
        return sum(duty.net_kwh for duty in self.duties.values())

    def _headline(self) -> dict[str, Any]:
        found = {"status": self.status, "lowest_soc": self.lowest_soc, "net_kwh": self.net_kwh}
        return found | ({"date": self.date} if self.date else {})

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        more: dict[str, Any] = plain(self._headline() | {"site_load_kw": self.site_load_kw})
        return more | super().to_dict()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Discharge(Result):
    """A battery after a power trace: numbers for one trace, arrays for one trace to a row."""

    status: Any
    lowest_soc: Any
    final_soc: Any
    shortfall_kwh: Any
    failure_time_s: Any
    battery_out_kwh: Any
    battery_in_kwh: Any
    rate_loss_kwh: Any
    unserved_kwh: Any
    dumped_kwh: Any
    _record: Callable[[], Array] = dataclasses.field(repr=False)

    @functools.cached_property
    def soc(self) -> Array:
        """The state of charge at each time. It is worked out when first asked for; a batch of
        traces is not copied for that, so leave the array unchanged until then."""
        return self._record()
