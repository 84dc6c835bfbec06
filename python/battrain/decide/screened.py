"""Searches the capacities on the days at risk, and audits the answer."""

import dataclasses
from collections import Counter

from battrain.decide.judge import Judge
from battrain.decide.outcome import CAUSES
from battrain.decide.risk import Count, DaysAtRisk
from battrain.decide.search import Search, Trial

ROUGH_DAYS = 256
_ROUGH = 1.6  # a factor in capacity that is near enough to fit the screen


def rough(judge: Judge) -> Judge:
    """On few days, and given up on none of them."""
    return dataclasses.replace(judge, samples=ROUGH_DAYS, reliability=0.5)


@dataclasses.dataclass
class Screened:
    judge: Judge
    at_risk: DaysAtRisk
    _roughly: dict[float, Trial] = dataclasses.field(default_factory=dict)

    def smallest(self, search: Search, stated_kwh: float) -> float | None:
        """Leaves its trials in `search`."""
        first = dataclasses.replace(search, run=self._rough, trials={}, resolution=_ROUGH)
        first.allowed_share = 4 / ROUGH_DAYS
        start_kwh = first.smallest(stated_kwh)
        if start_kwh is None:
            search.trials = first.trials
            return None
        count = self.at_risk.choose(self.judge.candidates.days(start_kwh))
        search.run, search.bound = self.run, lambda trial: trial.high
        search.trials = {kwh: trial for kwh, trial in first.trials.items() if not trial.passed}
        search.known = list(first.trials.values())
        search.trials[start_kwh] = self._trial(start_kwh, count)
        audited: set[float] = set()
        while (found := search.smallest(start_kwh)) is not None and found not in audited:
            sample = self.at_risk.audited_runs
            trial = self._trial(found, self.at_risk.audit(self.judge.candidates.days(found)))
            if self.at_risk.audited_runs > sample:  # the days have other weights
                audited, search.trials = set(), {}
            elif not trial.passed:  # the others have not met the days that it failed on
                search.trials = {
                    kwh: each
                    for kwh, each in search.trials.items()
                    if kwh in audited or not each.passed
                }
            search.trials[found], start_kwh = trial, found
            audited.add(found)
        return found

    def run(self, capacity_kwh: float) -> Trial:
        count = self.at_risk.count(self.judge.candidates.days(capacity_kwh))
        return self._trial(capacity_kwh, count)

    def _rough(self, capacity_kwh: float) -> Trial:
        """It passes unless it plainly fails."""
        if capacity_kwh not in self._roughly:
            trial = self._roughly[capacity_kwh] = rough(self.judge).run(capacity_kwh)
            trial.passed, trial.worst = trial.low <= 2 * self.at_risk.risk, None
        return self._roughly[capacity_kwh]

    def _trial(self, capacity_kwh: float, count: Count) -> Trial:
        """The worst days say nothing of the usual lateness, so that is from a few plain ones."""
        samples, usual = self.at_risk.samples, self._rough(capacity_kwh)
        days = (round(share * samples) for share in count.causes)
        return Trial(
            capacity_kwh,
            samples,
            +Counter(dict(zip(CAUSES, days, strict=True))),
            usual.first_lowest_soc,
            usual.first_lateness_s,
            count.low,
            count.high,
            doubts=count.doubts,
            passed=count.high <= self.at_risk.risk,
            worst=(count.runs, count.weight),
        )
