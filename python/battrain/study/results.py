"""What a study returns."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from battrain.arrays import Array, whole_number
from battrain.engine.backend import Backend
from battrain.engine.operation import prepare
from battrain.engine.results import Columns, Day, Result
from battrain.errors import InputError
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.fan import FAN_DAYS, charge_fans
from battrain.study.tender import Tender, tender_figures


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
    failure_interval: tuple[float, float]  # 95%, by Clopper and Pearson, allowing for runs of days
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
    waited_s: float = 0.0  # on a mean day, summed over the trains; as in a SiteDay
    cut_back_s: float = 0.0
    store_kwh: float | None = (
        None  # with grid_kw: what the worst day needs; infinite if none will do
    )
    store_kw: float | None = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Study(Reliability):
    """A Monte Carlo study: the fleet's reliability, each duty's, and each site's load."""

    duties: dict[str, Reliability]
    sites: dict[str, SiteLoad]
    mean_ledger: dict[str, float]  # the fleet's, in kWh a day
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)
    columns: Columns = dataclasses.field(repr=False)
    _make_days: Callable[[], Days] = dataclasses.field(repr=False)
    # The first day and the length of each run of days that an unfinished study lacks.
    _gaps: tuple[tuple[int, int], ...] = dataclasses.field(default=(), repr=False)
    _has_all_rows: bool = dataclasses.field(default=True, repr=False)  # or only the failed days'
    _worst_day: int = dataclasses.field(default=0, repr=False)
    # For each site with outages, the days that have one and the seconds that they take.
    _outages: dict[str, tuple[int, int]] = dataclasses.field(default_factory=dict, repr=False)
    # Each date of the weather on which days fail, how many do, and how many were sampled.
    _dates: tuple[tuple[str, int, int], ...] = dataclasses.field(default=(), repr=False)

    @property
    def failure_dates(self) -> dict[str, int]:
        """With a weather file: how many sampled days fail on each of its dates, if any do. The
        date that is likeliest to fail comes first."""
        return {date: failed for date, failed, _ in self._dates}

    @property
    def missing_samples(self) -> int:
        """How many days an unfinished study lacks. `samples` counts those that it has."""
        return sum(count for _, count in self._gaps)

    def _headline(self) -> dict[str, Any]:
        found = {"missing_samples": self.missing_samples} if self._gaps else {}
        return found | ({"failure_dates": self.failure_dates} if self.scenario.weather else {})

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | self._headline() | {"tender": self._tender.to_dict()}

    def day(self, index: int) -> Day:
        """Run the day of one row again, alone. Its duties have traces."""
        index = whole_number("index", index, 0)
        if not self._has_all_rows:
            if index >= self.failures:
                raise InputError(
                    f"index: the study keeps rows only for its {self.failures:,} failed days, so "
                    f"it has no row {index}"
                )
            return self._days.day(int(self.columns["day"][index]), self.warnings)[0]
        if index >= self.samples:
            raise InputError(f"index: the study has days 0 to {self.samples - 1}, not {index}")
        return self._days.day(_day_at(self, index), self.warnings)[0]

    @functools.cached_property
    def charge_fan(self) -> dict[str, Columns]:
        """For each duty with a battery: at every stop, the median "time_s" of the days that get
        there and the percentiles "p1" to "p99" of the charge. It runs the first days again."""
        first = [_day_at(self, row) for row in range(min(self.samples, FAN_DAYS))]
        runs = np.split(first, np.flatnonzero(np.diff(first) > 1) + 1)
        return charge_fans(self._days, [(int(run[0]), len(run)) for run in runs])

    @functools.cached_property
    def _tender(self) -> Tender:
        return tender_figures(prepare(self.scenario, Backend(), self.step_m))

    @functools.cached_property
    def _days(self) -> Days:
        return self._make_days()


def days_of_study(study: Study) -> Days:
    return study._days


def tender_of(study: Study) -> Tender:
    return study._tender


def worst_day(study: Study) -> tuple[int, int | None]:
    """Its number, and its row if the study has kept one."""
    day = study._worst_day
    if study._has_all_rows:
        return day, day - sum(count for first, count in study._gaps if first < day)
    return day, int(study.columns["day"].searchsorted(day)) if study.failures else None


def failed_dates(study: Study) -> tuple[tuple[str, int, int], ...]:
    """Each date with its failed days and its sampled ones."""
    return study._dates


def outages(study: Study, site: str) -> tuple[int, int]:
    """On how many days the site is down, and for how many seconds in all."""
    return study._outages.get(site, (0, 0))


def _day_at(study: Study, row: int) -> int:
    """The number of the day that has `row` others before it, in a study that may have gaps."""
    day = row
    for first, count in study._gaps:
        if first > day:
            break
        day += count
    return day
