"""Simulates a range of days, and lays them out as rows."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.backend import Backend, DaysOutput, pack_lanes, status_names
from battrain.engine.day import last_day, run_days
from battrain.engine.operation import Operation
from battrain.engine.results import Columns, Day
from battrain.job.figures import LEDGER, QUARTER_HOURS
from battrain.job.fleet import Wanted
from battrain.model import Scenario, Site
from battrain.study.outages import down_s
from battrain.study.sampling import Sampler, days_of
from battrain.study.tally import exact_sums

# How the fleet's figure follows from its duties': the worst, or the sum.
MEASURES: dict[str, np.ufunc] = {
    "lowest_soc": np.fmin,
    "net_kwh": np.add,
    "lateness_s": np.maximum,
    "equivalent_full_cycles": np.maximum,
    "shortfall_kwh": np.maximum,
}
FAILURE = ("failure_trip", "failure_position_m", "failure_time_s")
LOAD_UNITS_PER_KW = 1000

_CHUNK_KM = 2e6  # about a quarter of a second
_KM_PER_STOP = 8  # a start and a stop cost as much to simulate
_CHUNK_BYTES = 32e6
_BYTES_PER_DAY, _BYTES_PER_DUTY, _BYTES_PER_SITE = 1000, 400, 20 * QUARTER_HOURS
_BYTES_PER_TRIP = 24


def measures(scenario: Scenario) -> dict[str, np.ufunc]:
    """With those that only nights, shared sites or a pack's temperature give a meaning to."""
    of_nights = {"first_soc": np.fmin, "final_soc": np.fmin} if scenario.nights else {}
    of_sites = {"waited_s": np.add, "cut_back_s": np.add} if scenario.sites else {}
    is_thermal = any(train.battery and train.battery.thermal for train in scenario.trains.values())
    of_packs = {"thermal_kwh": np.add, "highest_pack_c": np.fmax} if is_thermal else {}
    return MEASURES | of_nights | of_sites | of_packs


def site_measures(site: Site) -> list[str]:
    return ["waited_s", "cut_back_s", "highest_kw", *["store_kwh"] * (site.grid_kw is not None)]


def trip_work_km(length_m: float, stops: int) -> float:
    """The cost of simulating a trip, as a length of plain line."""
    return length_m / 1000 + _KM_PER_STOP * stops


class Totals(NamedTuple):
    """What the rows do not hold, in integers: the fleet's ledger and each site's quarter-hours."""

    ledger: list[int]
    load_sum: list[list[int]]
    load_max: list[list[int]]


class Chunk(NamedTuple):
    first: int
    rows: Columns
    totals: Totals

    @property
    def days(self) -> int:
        return len(self.rows["day"])


@dataclasses.dataclass(frozen=True)
class Days:
    """Everything that a worker needs to simulate any of a study's days."""

    operation: Operation
    seed: int
    backend: Backend
    redrawn: frozenset[str] = frozenset()
    train: str | None = None  # if set, the rows are only of its duties
    runs: NDArray[Any] | None = None  # if set, `first` and `count` go through these runs' days

    @property
    def days_per_run(self) -> int:
        return self.operation.fleet.days_per_run

    @functools.cached_property
    def work_km(self) -> float:
        """The cost of one day, as a length of plain line."""
        courses = map(self.operation.course, range(len(self.operation.labels)))
        return sum(
            trip_work_km(c.stops[-1].position_m - c.stops[0].position_m, len(c.stops))
            for c in courses
        )

    def chunk_size(self, threads: int) -> int:
        """Enough days to keep the lanes and the threads full, and few enough to hold."""
        operation = self.operation
        day_bytes = _BYTES_PER_DAY + _BYTES_PER_DUTY * len(operation.scenario.duties)
        day_bytes += _BYTES_PER_SITE * len(operation.sites) + _BYTES_PER_TRIP * len(
            operation.labels
        )
        days = min(max(_CHUNK_KM / self.work_km, 2048) * threads, _CHUNK_BYTES / day_bytes)
        full = 256  # days that fill the lanes, which hold one run each
        if (
            self.days_per_run > 1
            and (wide := pack_lanes() * self.days_per_run * threads) * day_bytes < 8 * _CHUNK_BYTES
        ):
            full = wide
        return max(full, int(days) // full * full)

    def sampler(self, first: int, count: int) -> tuple[Sampler, int]:
        """For these days and those before them in the first one's run, and how many those are."""
        lead = first % self.days_per_run
        span = first - lead, count + lead
        return Sampler(self.operation, self.seed, *span, self.redrawn, self.runs), lead

    def numbers(self, first: int, count: int) -> NDArray[Any]:
        if self.runs is None:
            return np.arange(first, first + count)
        return days_of(self.runs, self.days_per_run)[first : first + count]

    def day(self, number: int, warnings: Sequence[str]) -> tuple[Day, dict[str, float]]:
        """One day alone, and what was drawn for it by day or by vehicle."""
        sampler, _ = self.sampler(number, 1)
        day = last_day(self.operation, sampler.draws(), self.backend, warnings)
        return day, {name: float(values[-1]) for name, values in sampler.columns.items()}

    def rows(self, first: int, count: int) -> Columns:
        """The days' rows, without the sites'."""
        return self._simulate(first, count, Wanted())[0]

    def chunk(self, first: int, count: int) -> Chunk:
        rows, output, outages_s = self._simulate(first, count, Wanted(sites=True))
        loads = output.load_kw[-count:]
        # In whole watts, which add up to the same in any order.
        np.rint(np.multiply(loads, LOAD_UNITS_PER_KW, out=loads), out=loads)
        peaks, sums = loads.max(axis=2).astype(np.int64), loads.sum(axis=2, dtype=np.int64)
        for index, name in enumerate(self.operation.sites):
            found = {
                "peak_kw": peaks[:, index] / LOAD_UNITS_PER_KW,
                "mean_kw": sums[:, index] / (LOAD_UNITS_PER_KW * QUARTER_HOURS),
            }
            if site := self.operation.scenario.sites.get(name):
                found |= {n: output.sites[n][index, -count:] for n in site_measures(site)}
            if name in outages_s:
                found["outage_s"] = down_s(outages_s[name], self.days_per_run)[
                    first % self.days_per_run :
                ][:count]
            rows |= {f"site.{name}.{figure}": values for figure, values in found.items()}
        ledger = [sum(exact_sums(output.duties[name][:, -count:])) for name in LEDGER]
        highest = loads.max(axis=0).astype(np.int64)
        totals = Totals(ledger, loads.sum(axis=0, dtype=np.int64).tolist(), highest.tolist())
        return Chunk(first, rows, totals)

    def _simulate(
        self, first: int, count: int, wanted: Wanted
    ) -> tuple[Columns, DaysOutput, Mapping[str, Array]]:
        scenario, (sampler, lead) = self.operation.scenario, self.sampler(first, count)
        draws = sampler.draws()
        output = run_days(self.operation, draws, self.backend, wanted)
        folds = measures(scenario)
        own = [i for i, duty in enumerate(scenario.duties) if self.train in (None, duty.train)]
        figures = {name: output.duties[name][own, lead:] for name in ("status", *folds, *FAILURE)}
        names = [scenario.duties[index].name for index in own]
        rows: Columns = {"day": self.numbers(first, count)}
        if scenario.weather and draws.dates is not None:
            rows["date"] = scenario.weather.record.dates[draws.dates[lead:]]
        rows |= _fleet(names, figures, folds)
        for index, name in enumerate(names):
            rows |= {f"duty.{name}.{figure}": values[index] for figure, values in figures.items()}
            rows[f"duty.{name}.status"] = status_names(figures["status"][index])
        return (
            rows | {n: values[lead:] for n, values in sampler.columns.items()},
            output,
            draws.outages_s,
        )


def _fleet(names: list[str], figures: dict[str, Array], folds: dict[str, np.ufunc]) -> Columns:
    """The fleet's figures. A day's failure is that of the duty that fails first."""
    first = np.nan_to_num(figures["failure_time_s"], nan=np.inf).argmin(axis=0)
    of_first = {n: figures[n][first, np.arange(len(first))] for n in ("status", *FAILURE)}
    status = of_first.pop("status")
    failure_duty = np.array(["", *names]).take(np.where(status > 0, first + 1, 0))
    # Duty by duty, as NumPy's own reduction adds in an order that depends on the chunk's shape.
    found = {n: functools.reduce(fold, figures[n]) for n, fold in folds.items()}
    return {"status": status_names(status), **found, "failure_duty": failure_duty, **of_first}
