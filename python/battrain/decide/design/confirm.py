"""Sizes the best layouts on fresh draws, and confirms the cheapest by a whole study of them."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.decide.cost import Cost
from battrain.decide.design.capacity import Sizer
from battrain.decide.design.catalogue import Choice
from battrain.decide.design.search import Search, Tried
from battrain.decide.judge import Candidates, Judge
from battrain.study.results import Study
from battrain.study.sampling import uncertain_inputs

RUNNERS_UP = 3
_MOST_LAYOUTS, _MOST_STUDIES = 8, 3  # that are sized; of each of them
_STEP = 1.005  # the least by which a battery grows when its study fails


@dataclasses.dataclass
class Final:
    search: Search
    sizer: Sizer  # on the study's days
    price: Callable[[Choice, Array], Cost]
    study_of: Callable[[Any], Study]
    report: Callable[[float], object]
    ranked: list[Tried] = dataclasses.field(default_factory=list)
    study: Study | None = None  # of the first, once it has passed

    def run(self) -> None:
        rivals, studies = iter(list(self.search.rivals())[:_MOST_LAYOUTS]), dict[Choice, int]()
        while True:
            while len(self.ranked) <= RUNNERS_UP and (rival := next(rivals, None)):
                rival = rival if self.ranked else self.search.grown(rival)
                is_sized = np.array_equal(rival.kwh, self.search.trials[rival.choice].kwh)
                self._rank(rival, rival.kwh * (not is_sized), ())
                self.report(len(self.ranked) / (RUNNERS_UP + 1))
            if not self.ranked:
                return
            best = self.ranked[0]
            study = self.study_of(best.cost.scenario)
            if self._passes(best, study):
                self.study = study
                return
            del self.ranked[0]
            studies[best.choice] = studies.get(best.choice, 0) + 1
            if studies[best.choice] < _MOST_STUDIES:
                failed = study.columns["day"][study.columns["status"] != "completed"]
                length = self.sizer.days(study.scenario, best.kwh).days_per_run
                self._rank(best, best.kwh * _STEP, np.unique(failed // length))

    def _rank(self, tried: Tried, least_kwh: Array, failed_runs: Iterable[int]) -> None:
        lost = bool(self.search.trials[tried.choice].needs.is_lost.any())
        trial = self.sizer.audited(
            self.search.parts.built(tried.choice, {}), tried.kwh, failed_runs, lost
        )
        if trial.passed:
            kwh = np.maximum(trial.kwh, least_kwh)
            self.ranked.append(Tried(tried.choice, kwh, self.price(tried.choice, kwh)))
            self.ranked.sort(key=lambda each: each.value)

    def _passes(self, best: Tried, study: Study) -> bool:
        """A study counts no lateness, so a bound on that takes the same days once more."""
        at_risk, days_differ = self.sizer.at_risk, bool(uncertain_inputs(study.scenario))
        if study.failure_interval[1] > at_risk.risk if days_differ else study.failures:
            return False
        if at_risk.max_lateness_s is None:
            return True
        days = self.sizer.days(study.scenario, best.kwh)
        judge = Judge(
            Candidates(days, study.step_m),
            study.samples,
            days_differ,
            1 - at_risk.risk,
            at_risk.max_lateness_s,
            at_risk.executor,
            at_risk.report,
        )
        return judge.tried(days, 0).passed
