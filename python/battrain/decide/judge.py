"""Tries a battery's capacity on a study's days."""

import bisect
import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.decide.fade import Aged, aged_for
from battrain.decide.outcome import Outcome, Runs, merged, outcome
from battrain.decide.search import Trial
from battrain.decide.wear import at_health
from battrain.engine.operation import Operation, prepare
from battrain.errors import InputWarning
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.drift import drift_warnings
from battrain.study.runs import RunTally, design_effect, longest_spell
from battrain.study.sampling import days_of
from battrain.study.tally import failure_bounds
from battrain.study.workers import Span, in_order, spans

FIRST_DAYS = 1024  # a candidate may be given up after these
_KEPT_FAILURES, _KEPT_RUNS = 2, 24  # the worst runs: for each failure allowed, and more


def with_capacity(scenario: Scenario, name: str, capacity_kwh: float) -> Scenario:
    train = scenario.trains[name]
    assert train.battery is not None
    with warnings.catch_warnings():  # a candidate is ours, however implausible
        warnings.simplefilter("ignore", InputWarning)
        sized = train.replace(battery=train.battery.replace(capacity_kwh=capacity_kwh))
        return scenario.replace(trains={**scenario.trains, name: sized})


class Candidates:
    """A study's days with another capacity. Planning is costly, so the latest are kept."""

    def __init__(
        self, days: Days, step_m: float, years: int | None = None, executor: Any = None
    ) -> None:
        """With `years`, each capacity has aged for so long."""
        self.stated, self.step_m, self._years, self._executor = days, step_m, years, executor
        self._aged: dict[float, Aged] = {}
        self._new = functools.lru_cache(8)(self._planned)
        self.simulated = 0  # days, with any capacity
        self.operation = functools.lru_cache(8)(self._operation)

    def days(self, capacity_kwh: float) -> Days:
        return dataclasses.replace(self.stated, operation=self.operation(capacity_kwh))

    def aged(self, capacity_kwh: float) -> Aged:
        assert self._years is not None
        if capacity_kwh not in self._aged:
            days = dataclasses.replace(self.stated, operation=self._new(capacity_kwh))
            self._aged[capacity_kwh] = aged_for(days, self._years, self._executor)
        return self._aged[capacity_kwh]

    def _operation(self, capacity_kwh: float) -> Operation:
        new = self._new(capacity_kwh)
        if self._years is None:
            return new
        return at_health(new, self.aged(capacity_kwh).health, self.stated.backend)

    def _planned(self, capacity_kwh: float) -> Operation:
        days, scenario = self.stated, self.stated.operation.scenario
        assert days.train is not None
        battery = scenario.trains[days.train].battery
        if battery and battery.capacity_kwh == capacity_kwh:
            return days.operation
        return prepare(with_capacity(scenario, days.train, capacity_kwh), days.backend, self.step_m)


@dataclasses.dataclass(frozen=True)
class Judge:
    """Tries capacities on all days, each until it has passed or has failed too often to pass."""

    candidates: Candidates
    samples: int
    days_differ: bool
    reliability: float
    max_lateness_s: float | None
    executor: Any
    report: Callable[[int, int], object]

    def run(self, capacity_kwh: float) -> Trial:
        return self.tried(self.candidates.days(capacity_kwh), capacity_kwh)

    def tried(self, days: Days, capacity_kwh: float) -> Trial:
        trial, tally, worst = Trial(capacity_kwh), None, None
        first = min(FIRST_DAYS, self.samples)
        # The first days go alone, so that a hopeless candidate does not fill a cluster.
        with contextlib.closing(self._outcomes(days, (0, first), (first, self.samples))) as parts:
            for part in parts:
                if not trial.days:
                    means = part.means
                    trial.first_lowest_soc = means["lowest_soc"]
                    trial.first_lateness_s = means["lateness_s"]
                tally = merged(tally, part.tally)
                worst = self._worst(worst.joined(part.runs) if worst else part.runs)
                trial.days += part.days
                trial.causes += part.causes
                self.report(trial.days, self.samples)
                if self._lower_bound(trial.failures, self.samples) < self.reliability:
                    break
        if tally:
            trial.design_effect = self._effect(tally, self._can_be_sure)
            trial.doubts = drift_warnings(tally.runs("fall"), days.days_per_run, means["net_kwh"])
            trial.doubts += self._too_few(trial, self._effect(tally, True))
        trial.passed = (
            self._lower_bound(trial.failures, self.samples, trial.design_effect) >= self.reliability
        )
        return self._completed(trial, worst)

    def run_on(self, runs: NDArray[Any], capacity_kwh: float) -> Trial:
        """As if no other run could fail, which can only flatter the capacity."""
        days = dataclasses.replace(self.candidates.days(capacity_kwh), runs=runs)
        count = int((days_of(runs, days.days_per_run) < self.samples).sum())
        parts = list(self._outcomes(days, (0, count)))
        trial = Trial(capacity_kwh, self.samples)
        for part in parts:
            trial.causes += part.causes
        if tally := functools.reduce(merged, (part.tally for part in parts)):
            failed = tally.runs("failed")
            failed[days.days_per_run, 0] += (self.samples - count) // days.days_per_run
            trial.design_effect = design_effect(+failed, unseen=False)
        return self._completed(trial, functools.reduce(Runs.joined, (p.runs for p in parts)))

    def allowed_share(self) -> float:
        """The share of failed days that divides the candidates that pass from the others."""
        too_many = bisect.bisect_left(
            range(self.samples + 1),
            True,
            key=lambda failures: self._lower_bound(failures, self.samples) < self.reliability,
        )
        return (too_many - 0.5) / self.samples

    @property
    def _can_be_sure(self) -> bool:
        """Whether the days are enough to rule out a bad run that they do not show. If they are
        not, no capacity could pass, so the answer does without and warns of it."""
        days_per_run = self.candidates.stated.days_per_run
        return self._lower_bound(0, self.samples, days_per_run) >= self.reliability

    def _effect(self, tally: RunTally, unseen: bool) -> float:
        spell = longest_spell(self.candidates.stated.operation.scenario) if unseen else 1
        return design_effect(tally.runs("failed"), unseen, spell)

    def _too_few(self, trial: Trial, effect: float) -> list[str]:
        if self._lower_bound(trial.failures, trial.days, effect) >= self.reliability:
            return []
        runs = math.log(0.025) / math.log(self.reliability)
        enough = math.ceil(runs) * self.candidates.stated.days_per_run
        return [
            f"The days of a run can fail together, so {trial.days:,} days are too few to be sure "
            f"that this battery meets the target; use at least {enough:,} samples."
        ]

    def _worst(self, runs: Runs) -> Runs:
        most = _KEPT_FAILURES * (1 - self.reliability) * self.samples + _KEPT_RUNS
        return runs.worst(np.ones(len(runs.number)), most, self.max_lateness_s is not None)

    def _completed(self, trial: Trial, worst: Runs | None) -> Trial:
        trial.low = trial.high = float(bool(trial.failures))
        if self.days_differ:
            trial.low, trial.high = failure_bounds(trial.failures, trial.days, trial.design_effect)
        if worst and len(worst.number):
            trial.worst = worst, np.full(len(worst.number), 1 / trial.days)
        return trial

    def _outcomes(self, days: Days, *ranges: Span) -> Generator[Outcome, None, None]:
        """A trial can end after any chunk, so their size must not depend on the threads."""
        task = functools.partial(outcome, self.max_lateness_s)
        size = days.chunk_size(1 + (days.days_per_run > 1))
        for first, end in ranges:
            work = spans(first, end, size if first or days.runs is not None else end)
            with contextlib.closing(in_order(task, days, work, self.executor)) as parts:
                for part in parts:
                    self.candidates.simulated += part.days
                    yield part

    def _lower_bound(self, failures: int, days: int, effect: float = 1) -> float:
        """That of the interval which a study reports; where nothing is drawn, the plain truth."""
        return (
            1 - failure_bounds(failures, days, effect)[1]
            if self.days_differ
            else float(not failures)
        )
