"""The days at risk: the few on which a search tries its candidates, and the audit of its answer.

A candidate is any `Days` with the same seed and the same length of run. A search calls `count` for
each and `audit` for its answer. If the audit finds failures that `count` missed, they have joined
the days at risk, and the search goes on.

The sample is stratified. Runs that the screen ranks worst are taken from many days, and all the
others from fewer, the audited ones. Each weighs one over the days that it was taken from, so the
estimate does not rest on the screen. `count` leaves some of the sample out, so it can only
understate: what fails it would fail the audit.
"""

import contextlib
import dataclasses
import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.decide.outcome import Outcome, Runs, merged, outcome
from battrain.decide.screen import Screen, lessons
from battrain.engine.threads import thread_pool
from battrain.study.days import Days
from battrain.study.drift import drift_warnings
from battrain.study.runs import longest_spell
from battrain.study.tally import CONFIDENCE
from battrain.study.workers import in_order, spans

# These count days in units of 1 / risk, so the failures of a candidate just at the target.
PLAIN_FAILURES = 100  # the precision to match
_SCREENED, _SCREENED_WITH_NIGHTS, _AUDITED = 300, 192, 20
# These count runs for each day, in units of the risk.
_RANKS, _RANKS_WITH_NIGHTS, _LASTING, _KEPT = (4, 12), (2.5, 6), 2, 2
_SECOND_SHARE = 4  # the second rank is taken from one day in so many
PILOT_DAYS = 2048
_MOST_AT_RISK = 1 / 3  # of the runs; beyond it a screen saves too little
_CHUNK_DAYS, _CHUNK_VALUES = 16_384, 4e6


def is_worth_screening(risk: float, days_per_run: int) -> bool:
    return _KEPT * risk * days_per_run <= _MOST_AT_RISK and risk * PILOT_DAYS <= _AUDITED * 1.1


@dataclasses.dataclass(frozen=True)
class Count:
    """A candidate's share of failed days."""

    causes: Array  # the share of each
    low: float  # of the 95% interval
    high: float
    runs: Runs  # all that failed, and the nearest to it
    weight: Array  # of each of their days
    doubts: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class DaysAtRisk:
    risk: float  # the share of days that may fail
    max_lateness_s: float | None
    executor: Any
    report: Callable[[int, int], object]
    samples: int = 0  # the days that were screened
    simulated: int = 0
    _audited: range = range(0)  # of runs
    _ranks: list[tuple[NDArray[Any], int]] = dataclasses.field(default_factory=list)
    _at_risk: NDArray[Any] = dataclasses.field(default_factory=lambda: np.zeros(0, np.int64))
    _counted: deque[tuple[Days, Runs]] = dataclasses.field(default_factory=lambda: deque(maxlen=4))

    def choose(self, days: Days) -> Count:
        """Fit the screen on a candidate that is roughly right, rank the days, and simulate the
        worst to see which are at risk. The days of the fit are no part of the sample."""
        length = days.days_per_run
        first = PILOT_DAYS // length
        runs = self._runs(_SCREENED_WITH_NIGHTS if length > 1 else _SCREENED, days)
        self.samples, fewer = runs * length, runs // _SECOND_SHARE
        self._audited = range(first, first + self._runs(_AUDITED, days))
        per_day = self.risk * self.samples
        first_rank, second_rank = _RANKS_WITH_NIGHTS if length > 1 else _RANKS
        ranked, *lasting = self.ranked(days, PILOT_DAYS, self.samples, second_rank * per_day)
        top = [ranked[: math.ceil(first_rank * per_day)]]
        top += [each[: math.ceil(_LASTING * per_day / length)] for each in lasting]
        self._ranks = [(ranked[ranked < first + fewer], fewer), (np.concatenate(top), runs)]
        self._at_risk = self._ranked
        found = self.count(days)
        self._at_risk = self._worst(found.runs, length).number
        return found

    def ranked(self, days: Days, first: int, count: int, most: float) -> list[NDArray[Any]]:
        """The worst runs among these days, in each of the screen's ways."""
        length = days.days_per_run
        screen = Screen.fitted(list(self.each(lessons, days, 0, PILOT_DAYS)), length)
        size = _CHUNK_VALUES / len(days.operation.labels) / 8
        size = int(min(max(size, length), _CHUNK_DAYS)) // length * length
        best = _Lowest(math.ceil(most))
        for scores in self.each(screen.scores, days, first, count, size):
            best.add(scores)
        return [first // length + each for each in best.places()]

    def count(self, days: Days) -> Count:
        """On the days at risk alone."""
        parts = [each.runs for each in self._chosen(days, self._at_risk)]
        runs = functools.reduce(Runs.joined, parts)
        self._counted.append((days, runs))
        return self._count(days, runs)

    def audit(self, days: Days) -> Count:
        """On the whole sample. Where the screen has missed so much that plain sampling would be
        more precise, more days are audited, up to as many as plain sampling takes."""
        length, audited, ranked = days.days_per_run, self._audited, self._ranked
        parts = [runs for counted, runs in self._counted if counted.operation is days.operation]
        for runs in parts:
            ranked = np.setdiff1d(ranked, runs.number)
        parts += [each.runs for each in self._chosen(days, ranked[ranked >= audited.stop])]
        means: dict[str, float] = {}
        tally, done = None, audited.start
        while done < self._audited.stop:
            span = done * length, (self._audited.stop - done) * length
            for each in self.each(self._outcome, days, *span):
                parts.append(self._notable(each))
                tally, means = merged(tally, each.tally), means or each.means
            done = self._audited.stop
            runs = functools.reduce(Runs.joined, parts)
            runs = runs.taken(np.unique(runs.number, return_index=True)[1])
            self._audited = range(audited.start, audited.start + self._needed(days, runs))
        self._at_risk = np.union1d(self._at_risk, self._worst(runs, length).number)
        doubts = drift_warnings(tally.runs("fall"), length, means["net_kwh"]) if tally else []
        return dataclasses.replace(self._count(days, runs), doubts=doubts)

    @property
    def audited_runs(self) -> int:
        return len(self._audited)

    @property
    def _ranked(self) -> NDArray[Any]:
        return np.unique(np.concatenate([runs for runs, _ in self._ranks]))

    def _needed(self, days: Days, runs: Runs) -> int:
        """The runs to audit, so that the variance is no more than in plain sampling."""
        failed, length = runs.failed.sum(axis=1), days.days_per_run
        now = len(self._audited)
        left = failed[self._taken_from(runs.number) == now]
        bunch = _bunch(failed)
        rate = min(float(left @ left) / (now * length), self.risk * bunch)
        allowed = 0.75 * bunch * self.risk**2 / PLAIN_FAILURES
        needed = (rate + math.sqrt(rate**2 + 4 * allowed * bunch**2)) / (2 * allowed) / length
        if needed <= now:
            return now
        most = self._runs(max(PLAIN_FAILURES, 4 * length), days)
        return min(max(math.ceil(needed), 3 * now // 2), most)

    def _count(self, days: Days, runs: Runs) -> Count:
        length = days.days_per_run
        weight = 1 / (self._taken_from(runs.number) * length)
        failed = runs.failed.sum(axis=1)
        low, high = weighted_bounds(
            failed * weight,
            _bunch(failed) / (len(self._audited) * length),
            min(longest_spell(days.operation.scenario), length) / self.samples,
        )
        return Count((runs.failed * weight[:, np.newaxis]).sum(axis=0), low, high, runs, weight)

    def _taken_from(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """For each run, among how many all its like were taken."""
        among = np.full(len(numbers), float(len(self._audited)))
        for ranked, runs in self._ranks:
            among[np.isin(numbers, ranked)] = max(runs, len(self._audited))
        return among

    def _worst(self, runs: Runs, length: int) -> Runs:
        weight = 1 / (self._taken_from(runs.number) * length)
        return runs.worst(weight, _KEPT * self.risk, self.max_lateness_s is not None)

    def _notable(self, found: Outcome) -> Runs:
        """Few enough to keep for any number of days."""
        runs, each = found.runs, np.ones(len(found.runs.number))
        most = 8 * _KEPT * self.risk * found.days + 8
        worst = runs.worst(each, most, self.max_lateness_s is not None)
        return runs.taken(runs.failed.any(axis=1) | np.isin(runs.number, worst.number))

    def _runs(self, failures: int, days: Days) -> int:
        return math.ceil(round(failures / self.risk) / days.days_per_run)

    @property
    def _outcome(self) -> Callable[[Days, int, int], Outcome]:
        return functools.partial(outcome, self.max_lateness_s)

    def _chosen(self, days: Days, runs: NDArray[Any]) -> Iterator[Outcome]:
        chosen = dataclasses.replace(days, runs=runs)
        return self.each(self._outcome, chosen, 0, len(runs) * days.days_per_run)

    def each(
        self,
        task: Callable[[Days, int, int], Any],
        days: Days,
        first: int,
        count: int,
        size: int = 0,
    ) -> Iterator[Any]:
        """Without a `size`, the task simulates the days."""
        self.simulated += 0 if size else count
        # The core has threads of its own.
        threads = days.backend.python_threads if size and self.executor is None else 1
        size = size or days.chunk_size(1 + (days.days_per_run > 1))
        work = spans(first, first + count, size)
        with (
            thread_pool(threads) as pool,
            contextlib.closing(in_order(task, days, work, pool or self.executor)) as parts,
        ):
            for index, part in enumerate(parts, 1):
                self.report(min(index * size, count), count)
                yield part


class _Lowest:
    """The places of the lowest scores in each row, from one part after another."""

    def __init__(self, most: int) -> None:
        self._most, self._seen = most, 0
        self._kept: list[tuple[Array, NDArray[Any]]] = []

    def add(self, scores: Array) -> None:
        places = self._seen + np.arange(scores.shape[1])
        self._seen += len(places)
        self._kept = self._kept or [(np.zeros(0), places[:0])] * len(scores)
        for way, (new, (old, at)) in enumerate(zip(scores, self._kept, strict=True)):
            enters = new < (old[-1] if len(old) == self._most else np.inf)
            both = np.concatenate([old, new[enters]])
            order = np.argsort(both, kind="stable")[: self._most]
            self._kept[way] = both[order], np.concatenate([at, places[enters]])[order]

    def places(self) -> list[NDArray[Any]]:
        return [at for _, at in self._kept]


def _bunch(failed: NDArray[Any]) -> float:
    """How many days fail in the run of a typical failed day."""
    return max(float(failed @ failed) / max(int(failed.sum()), 1), 1)


def weighted_bounds(shares: Array, unseen: float, spell: float) -> tuple[float, float]:
    """The 95% interval of a weighted sum of rare counts, from gamma distributions with its mean
    and variance. The upper end counts one failure more, where it would weigh most (`unseen`), and
    allows for a run that is spoilt for a `spell`, as a study's design effect does."""
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, chance: float) -> float:
        return min(float(gammaincinv(mean**2 / variance, chance)) * variance / mean, 1.0)

    share, variance, tail = math.fsum(shares), math.fsum(shares**2), (1 - CONFIDENCE) / 2
    extra = max(unseen, spell)
    wider = variance + extra**2
    high = quantile(share + max(unseen, wider / (share + extra)), wider, 1 - tail)
    return quantile(share, variance, tail) if share else 0.0, high
