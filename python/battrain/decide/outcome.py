"""What a search needs to know of some days: which failed, and which came nearest to it."""

import dataclasses
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.results import Columns
from battrain.job.figures import STATUSES
from battrain.study.days import Days
from battrain.study.drift import late_fall
from battrain.study.runs import RunTally
from battrain.study.sampling import settings_for

CAUSES = (*STATUSES[1:], "late")
_FLOOR = "battery.min_soc"


class Runs(NamedTuple):
    """One entry for each run. Without nights, a run is a day."""

    number: NDArray[Any]
    failed: NDArray[Any]  # days, as [run, cause]
    spare: Array  # the least charge over min_soc
    lateness_s: Array

    def taken(self, which: NDArray[Any]) -> "Runs":
        return Runs._make(column[which] for column in self)

    def joined(self, other: "Runs") -> "Runs":
        return Runs._make(map(np.concatenate, zip(self, other, strict=True)))

    def worst(self, weight: Array, total: float, by_lateness: bool) -> "Runs":
        """The worst in each way of failing, until their weights make up `total`."""
        ended = self.failed[:, 1:3].sum(axis=1)
        keep = np.zeros(len(weight), bool)
        ways = [(self.spare, np.isfinite(self.spare)), (-ended, ended > 0)]
        for key, counts in ways + [(-self.lateness_s, ~keep)] * by_lateness:
            order = np.flatnonzero(counts)[np.argsort(key[counts], kind="stable")]
            keep[order[np.cumsum(weight[order]) - weight[order] < total]] = True
        return self.taken(keep)


@dataclasses.dataclass
class Outcome:
    days: int
    runs: Runs
    means: dict[str, float]
    tally: RunTally | None  # with nights

    @property
    def causes(self) -> Counter[str]:
        return Counter(dict(zip(CAUSES, self.runs.failed.sum(axis=0).tolist(), strict=True)))


def outcome(max_lateness_s: float | None, days: Days, first: int, count: int) -> Outcome:
    """Of days from the beginning of a run."""
    rows, days_per_run = days.rows(first, count), days.days_per_run
    failed = np.zeros((count, len(CAUSES)), np.int64)
    failed[:, :-1] = rows["status"][:, np.newaxis] == np.array(STATUSES[1:])
    if max_lateness_s is not None:
        failed[:, -1] = ~failed.any(axis=1) & (rows["lateness_s"] > max_lateness_s)
    starts, tally = np.arange(0, count, days_per_run), None
    runs = Runs(
        rows["day"][starts] // days_per_run,
        np.add.reduceat(failed, starts),
        np.fmin.reduceat(spare_charge(days, rows), starts),
        np.fmax.reduceat(rows["lateness_s"], starts),
    )
    if days_per_run > 1:
        fall = late_fall(days.operation.scenario, rows, days_per_run)
        tally = RunTally(days_per_run, rows["day"], {"failed": failed.sum(axis=1), "fall": fall})
    means = {name: float(rows[name].mean()) for name in ("lowest_soc", "lateness_s", "net_kwh")}
    return Outcome(count, runs, means, tally)


def merged(tally: RunTally | None, more: RunTally | None) -> RunTally | None:
    if tally and more:
        tally.merge(more)
    return tally or more


def spare_charge(days: Days, rows: Columns, train: str | None = None) -> Array:
    """Each day's least charge over min_soc: of one train type, or of all."""
    scenario, least = days.operation.scenario, np.full(len(rows["day"]), np.inf)
    for duty in scenario.duties:
        battery, own = scenario.trains[duty.train].battery, f"duty.{duty.name}."
        if battery is None or own + "lowest_soc" not in rows or train not in (None, duty.train):
            continue
        floor: Any = battery.min_soc
        for name in (s.name for s in settings_for(scenario, duty.train) if s.field == _FLOOR):
            floor = rows.get(own + name, rows.get(name, floor))
        shortfall = rows[own + "shortfall_kwh"] / battery.capacity_kwh
        spare = rows[own + "lowest_soc"] - floor
        # A floor that is drawn by trip is in no row, but the shortfall knows of it.
        least = np.fmin(least, np.where(shortfall > 0, np.fmin(spare, -shortfall), abs(spare)))
    return least
