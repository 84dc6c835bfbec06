"""Simulates a range of days, and lays them out as rows."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.engine.backend import Backend, status_names
from battrain.engine.day import add_up, empty_loads, run_trips
from battrain.engine.operation import Operation
from battrain.engine.results import Columns
from battrain.job.figures import LEDGER, QUARTER_HOURS
from battrain.study.sampling import Sampler
from battrain.study.tally import exact_sum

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


@dataclasses.dataclass(frozen=True)
class Days:
    """Everything that a worker needs to simulate any of a study's days."""

    operation: Operation
    seed: int
    backend: Backend
    redrawn: frozenset[str] = frozenset()

    @property
    def work_km(self) -> float:
        """The cost of one day, as a length of plain line."""
        courses = [trip.course for duty in self.operation.duties for trip in duty]
        return sum(
            trip_work_km(c.stops[-1].position_m - c.stops[0].position_m, len(c.stops))
            for c in courses
        )

    def chunk_size(self, threads: int) -> int:
        """Enough days to keep the lanes and the threads full, and few enough to hold."""
        duties, sites = len(self.operation.duties), len(self.operation.sites)
        day_bytes = _BYTES_PER_DAY + _BYTES_PER_DUTY * duties + _BYTES_PER_SITE * sites
        days = min(max(_CHUNK_KM / self.work_km, 2048) * threads, _CHUNK_BYTES / day_bytes)
        return max(256, int(days) // 256 * 256)

    def sampler(self, first: int, count: int) -> Sampler:
        return Sampler(self.operation.scenario, self.seed, first, count, self.redrawn)

    def rows(self, first: int, count: int) -> Columns:
        """The days' rows, without the sites' loads."""
        return self._simulate(first, count)[0]

    def chunk(self, first: int, count: int) -> Chunk:
        loads = empty_loads(self.operation, count)
        rows, ledger = self._simulate(first, count, loads=loads)
        # In whole watts, which add up to the same in any order.
        np.rint(np.multiply(loads, LOAD_UNITS_PER_KW, out=loads), out=loads)
        peaks, sums = loads.max(axis=2).astype(np.int64), loads.sum(axis=2, dtype=np.int64)
        for index, site in enumerate(self.operation.sites):
            rows[f"site.{site}.peak_kw"] = peaks[:, index] / LOAD_UNITS_PER_KW
            rows[f"site.{site}.mean_kw"] = sums[:, index] / (LOAD_UNITS_PER_KW * QUARTER_HOURS)
        highest = loads.max(axis=0).astype(np.int64)
        totals = Totals(ledger, loads.sum(axis=0, dtype=np.int64).tolist(), highest.tolist())
        return Chunk(first, rows, totals)

    def _simulate(self, first: int, count: int, **outputs: Any) -> tuple[Columns, list[int]]:
        sampler = self.sampler(first, count)
        duties, ledger = {}, [0] * len(LEDGER)
        for index, duty in enumerate(self.operation.scenario.duties):
            total = add_up(
                run_trips(self.operation, index, count, sampler, self.backend, **outputs)
            )
            ledger = [
                so_far + exact_sum(total[n]) for so_far, n in zip(ledger, LEDGER, strict=True)
            ]
            duties[duty.name] = {name: total[name] for name in ("status", *MEASURES, *FAILURE)}
        rows: Columns = {"day": np.arange(first, first + count)} | _fleet(duties)
        for name, figures in duties.items():
            rows |= {f"duty.{name}.{figure}": values for figure, values in figures.items()}
            rows[f"duty.{name}.status"] = status_names(figures["status"])
        return rows | sampler.columns, ledger


def _fleet(duties: dict[str, dict[str, Array]]) -> Columns:
    """The fleet's figures. A day's failure is that of the duty that fails first."""

    def stacked(name: str) -> Array:
        return np.array([figures[name] for figures in duties.values()])

    first = np.nan_to_num(stacked("failure_time_s"), nan=np.inf).argmin(axis=0)
    of_first = {n: stacked(n)[first, np.arange(len(first))] for n in ("status", *FAILURE)}
    status = of_first.pop("status")
    failure_duty = np.array(["", *duties]).take(np.where(status > 0, first + 1, 0))
    # Duty by duty, as NumPy's own reduction adds in an order that depends on the chunk's shape.
    measures = {n: functools.reduce(fold, stacked(n)) for n, fold in MEASURES.items()}
    return {"status": status_names(status), **measures, "failure_duty": failure_duty, **of_first}
