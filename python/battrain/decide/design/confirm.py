"""Sizes the best layouts on fresh draws, and confirms the cheapest by a whole study of them."""

import dataclasses
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.decide.cost import Cost
from battrain.decide.design.capacity import Sizer
from battrain.decide.design.catalogue import Choice
from battrain.decide.design.search import Search, Tried
from battrain.decide.judge import Candidates, Judge
from battrain.engine.nights import DAYS_PER_RUN
from battrain.study.results import Study
from battrain.study.sampling import uncertain_inputs
from battrain.study.tally import failure_bounds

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
    is_costly: bool  # then a runner-up that cannot win is sized and priced as in the search
    ranked: list[Tried] = dataclasses.field(default_factory=list)
    study: Study | None = None  # of the first, once it has passed
    _sized: dict[Choice, Array] = dataclasses.field(default_factory=dict)  # over the search's size

    def run(self) -> None:
        rivals, studies = iter(list(self.search.rivals())[:_MOST_LAYOUTS]), Counter[Choice]()
        while True:
            while len(self.ranked) <= RUNNERS_UP and (rival := next(rivals, None)):
                (self._estimate if self.is_costly and self.ranked else self._size)(rival)
                self.report(len(self.ranked) / (RUNNERS_UP + 1))
            if not self.ranked:
                return
            best = self.ranked[0]
            if best.choice not in self._sized:
                self._size(self.ranked.pop(0))
                continue
            study = self.study_of(best.cost.scenario)
            if self._passes(best, study):
                self.ranked[1:] = [each for each in self.ranked[1:] if self._may_pass(each)]
                self.study = study
                return
            del self.ranked[0]
            studies[best.choice] += 1
            if studies[best.choice] < _MOST_STUDIES:
                failed = study.columns["day"][study.columns["status"] != "completed"]
                self._size(best, best.kwh * _STEP, np.unique(failed // self._days_per_run))

    def _size(self, tried: Tried, least_kwh: Array | None = None, failed_runs: Any = ()) -> None:
        choice, searched = tried.choice, self.search.trials[tried.choice]
        scenario, lost = self.search.parts.built(choice, {}), bool(searched.needs.is_lost.any())
        trial = self.sizer.audited(scenario, tried.kwh, failed_runs, lost)
        if trial.passed:
            kwh = np.maximum(trial.kwh, self._least(choice) if least_kwh is None else least_kwh)
            self._sized[choice] = trial.kwh / searched.kwh
            self._rank(Tried(choice, kwh, self.price(choice, kwh)))

    def _estimate(self, tried: Tried) -> None:
        """On the days at risk of those that were sized, and grown no less than the first was.
        Those days alone can only flatter it, so if it cannot win on them, it needs no others."""
        choice, growth = tried.choice, next(iter(self._sized.values()))
        trial = self.sizer.estimated(self.search.parts.built(choice, {}), tried.kwh * growth)
        if not trial.passed:
            return
        least = np.maximum(trial.kwh, self._least(choice))
        kwh = np.maximum(least, self.search.trials[choice].kwh * growth)
        flattering = self.search.price(choice, least)
        if flattering.present_value < self.ranked[0].value:
            self._size(tried._replace(kwh=kwh))
        elif np.array_equal(kwh, least):
            self._rank(Tried(choice, kwh, flattering))
        else:
            self._rank(Tried(choice, kwh, self.search.price(choice, kwh)))

    def _least(self, choice: Choice) -> Array:
        """The capacities that cost the least, if those are larger than the target needs."""
        own = (each for each in self.search.tried if each.choice == choice)
        kwh = min(own, key=lambda each: each.value).kwh
        return kwh * (not np.array_equal(kwh, self.search.trials[choice].kwh))

    def _rank(self, tried: Tried) -> None:
        self.ranked = sorted([*self.ranked, tried], key=lambda each: each.value)

    def _may_pass(self, tried: Tried) -> bool:
        """A runner-up has no study of its own, but the days that priced it can refute it."""
        study, at_risk = tried.cost.study, self.sizer.at_risk
        least = study.failure_interval[0]
        if at_risk.max_lateness_s is not None:
            is_late = study.columns["lateness_s"] > at_risk.max_lateness_s
            missed = int((is_late | (study.columns["status"] != "completed")).sum())
            least = max(least, failure_bounds(missed, study.samples, self._days_per_run)[0])
        return least <= at_risk.risk

    @property
    def _days_per_run(self) -> int:
        return DAYS_PER_RUN if self.search.parts.scenario.nights else 1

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
