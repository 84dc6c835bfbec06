"""What a study returns."""

import dataclasses
import functools
from collections.abc import Callable

from battrain.arrays import Array, whole_number
from battrain.engine.day import one_day
from battrain.engine.results import Columns, Day, Result
from battrain.errors import InputError
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.fan import charge_fans


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Place(Result):
    """Where failures of one cause happen: between two stops, or at one if both are the same."""

    cause: str
    route: str
    from_stop: str
    to_stop: str
    position_m: float  # their mean, along the route as it is written
    days: int


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Reliability(Result):
    """How the fleet, or one duty, fared. A day fails if a train runs flat, stalls or runs away."""

    samples: int
    failures: int
    failure_probability: float
    failure_interval: tuple[float, float]  # 95%, by Clopper and Pearson
    causes: dict[str, int]
    places: tuple[Place, ...]  # the most frequent first
    percentiles: dict[str, dict[str, float]]  # such as ["lowest_soc"]["p5"]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class SiteLoad(Result):
    """The load on a charger or a wire, less what trains feed back, by quarter-hour of the day."""

    load_kw: Array  # the mean over all days
    highest_load_kw: Array  # the highest on any day
    mean_kw: float
    peak_kw: float
    peak_to_mean: float
    daily_peak_kw: dict[str, float]  # percentiles of each day's highest quarter-hour


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Study(Reliability):
    """A Monte Carlo study: the fleet's reliability, each duty's, and each site's load."""

    duties: dict[str, Reliability]
    sites: dict[str, SiteLoad]
    mean_ledger: dict[str, float]  # the fleet's, in kWh a day
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)
    columns: Columns = dataclasses.field(repr=False)
    _make_days: Callable[[], Days] = dataclasses.field(repr=False)

    def day(self, index: int) -> Day:
        """Run one of the sampled days again, alone. Its duties have traces."""
        index = whole_number("index", index, 0)
        if index >= self.samples:
            raise InputError(f"index: the study has days 0 to {self.samples - 1}, not {index}")
        days = self._days
        return one_day(days.operation, days.sampler(index, 1), days.backend)

    @functools.cached_property
    def charge_fan(self) -> dict[str, Columns]:
        """For each duty with a battery: at every stop, the median "time_s" of the days that get
        there and the percentiles "p1" to "p99" of the charge. It runs the first days again."""
        return charge_fans(self._days, self.samples)

    @functools.cached_property
    def _days(self) -> Days:
        return self._make_days()
