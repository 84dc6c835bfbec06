"""Tries a battery's capacity on a study's days."""

import bisect
import contextlib
import dataclasses
import functools
import math
import warnings
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from battrain.decide.search import VERBS, Trial
from battrain.engine.operation import Operation, prepare
from battrain.engine.results import Columns
from battrain.errors import InputWarning
from battrain.job.figures import STATUSES
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.drift import drift_warnings, late_fall
from battrain.study.runs import RunTally, design_effect
from battrain.study.tally import failure_bounds
from battrain.study.workers import in_order, spans

FIRST_DAYS = 1024  # a candidate may be given up after these


class _Outcome(NamedTuple):
    days: int
    causes: Counter[str]
    means: dict[str, float]
    runs: RunTally | None


def with_capacity(scenario: Scenario, name: str, capacity_kwh: float) -> Scenario:
    train = scenario.trains[name]
    assert train.battery is not None
    with warnings.catch_warnings():  # a candidate is ours, however implausible
        warnings.simplefilter("ignore", InputWarning)
        sized = train.replace(battery=train.battery.replace(capacity_kwh=capacity_kwh))
        return scenario.replace(trains={**scenario.trains, name: sized})


def _outcome(max_lateness_s: float | None, days: Days, first: int, count: int) -> _Outcome:
    rows = days.rows(first, count)
    causes = Counter({cause: int((rows["status"] == cause).sum()) for cause in STATUSES[1:]})
    failed, runs = rows["status"] != "completed", None
    if max_lateness_s is not None:
        late = ~failed & (rows["lateness_s"] > max_lateness_s)
        causes["late"], failed = int(late.sum()), failed | late
    if days.days_per_run > 1:
        fall = late_fall(days.operation.scenario, rows, days.days_per_run)
        runs = RunTally(days.days_per_run, rows["day"], {"failed": failed, "fall": fall})
    means = {name: float(rows[name].mean()) for name in ("lowest_soc", "lateness_s", "net_kwh")}
    return _Outcome(count, causes, means, runs)


@dataclasses.dataclass(frozen=True)
class Judge:
    """Tries capacities, each until it has passed or has failed too often to pass."""

    days: Days
    train: str
    step_m: float
    samples: int
    days_differ: bool
    reliability: float
    max_lateness_s: float | None
    executor: Any
    report: Callable[[int, int], object]

    def operation(self, capacity_kwh: float) -> Operation:
        candidate = with_capacity(self.days.operation.scenario, self.train, capacity_kwh)
        return prepare(candidate, self.days.backend, self.step_m)

    def run(self, capacity_kwh: float) -> Trial:
        days = dataclasses.replace(self.days, operation=self.operation(capacity_kwh))
        trial, runs = Trial(capacity_kwh), None
        with contextlib.closing(self._outcomes(days)) as outcomes:
            for outcome in outcomes:
                if not trial.days:
                    means, runs = outcome.means, outcome.runs
                    trial.first_lowest_soc, trial.first_lateness_s = (
                        means["lowest_soc"],
                        means["lateness_s"],
                    )
                elif runs and outcome.runs:
                    runs.merge(outcome.runs)
                trial.days += outcome.days
                trial.causes += outcome.causes
                self.report(trial.days, self.samples)
                if self._lower_bound(trial.failures, self.samples) < self.reliability:
                    break
        if runs:
            trial.design_effect = design_effect(runs.runs("failed"), unseen=False)
            trial.doubts = drift_warnings(runs.runs("fall"), days.days_per_run, means["net_kwh"])
        trial.passed = (
            self._lower_bound(trial.failures, self.samples, trial.design_effect) >= self.reliability
        )
        return trial

    def doubts(self, trials: dict[float, Trial], found_kwh: float) -> list[str]:
        """A candidate with no failure cannot show how its days hang together, but the one below
        it can."""
        found, below = trials[found_kwh], [kwh for kwh in trials if kwh < found_kwh]
        effect = trials[max(below)].design_effect if below and not found.failures else 1
        if self._lower_bound(found.failures, found.days, effect) >= self.reliability:
            return found.doubts
        enough = math.ceil(
            failure_bounds(0, found.days, effect)[1] * found.days / (1 - self.reliability) * 1.1
        )
        return [
            *found.doubts,
            f"The days of a run fail together, so {found.days:,} days are too few to be sure that "
            f"{found_kwh:g} kWh meets the target; use at least {enough:,} samples.",
        ]

    def allowed_share(self) -> float:
        """The share of failed days that divides the candidates that pass from the others."""
        too_many = bisect.bisect_left(
            range(self.samples + 1),
            True,
            key=lambda failures: self._lower_bound(failures, self.samples) < self.reliability,
        )
        return (too_many - 0.5) / self.samples

    def _outcomes(self, days: Days) -> Generator[_Outcome, None, None]:
        """The first days go alone, so that a hopeless candidate does not fill a cluster.
        A trial can end after any chunk, so their size must not depend on the threads."""
        first = min(FIRST_DAYS, self.samples)
        for work in (
            [(0, first)],
            spans(first, self.samples, days.chunk_size(1 + (days.days_per_run > 1))),
        ):
            yield from in_order(
                functools.partial(_outcome, self.max_lateness_s), days, work, self.executor
            )

    def _lower_bound(self, failures: int, days: int, effect: float = 1) -> float:
        """That of the interval which a study reports; where nothing is drawn, the plain truth."""
        return (
            1 - failure_bounds(failures, days, effect)[1]
            if self.days_differ
            else float(not failures)
        )

    def curve(self, trials: list[Trial]) -> Columns:
        columns: dict[str, list[Any]] = {
            "capacity_kwh": [trial.capacity_kwh for trial in trials],
            "reliability": [1 - trial.failures / trial.days for trial in trials],
            "lower_bound": [self._lower_bound(t.failures, t.days, t.design_effect) for t in trials],
            "meets_target": [trial.passed for trial in trials],
            "samples": [trial.days for trial in trials],
            "lateness_s": [trial.first_lateness_s for trial in trials],
        }
        columns |= {cause: [trial.causes[cause] for trial in trials] for cause in VERBS}
        return {name: np.array(values) for name, values in columns.items()}
