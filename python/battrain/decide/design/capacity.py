"""The smallest batteries with which a layout meets the target, found on its days at risk."""

import dataclasses
import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.decide.fade import batteries_of
from battrain.decide.layout import built, rounded_up
from battrain.decide.outcome import spare_charge
from battrain.decide.risk import PILOT_DAYS, DaysAtRisk
from battrain.decide.sizing import fewest_days, is_costly, range_kwh
from battrain.engine.backend import Backend
from battrain.engine.operation import prepare
from battrain.errors import InputError
from battrain.job.figures import ENDS_THE_DAY, STATUSES
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.runs import design_effect, longest_spell
from battrain.study.sampling import uncertain_inputs
from battrain.study.tally import failure_bounds

_ROUGH_DAYS = 256
_RESOLUTION, _ROUGH_RESOLUTION = 1.003, 1.05
_MOST_TRIALS, _LONGEST_STRIDE = 24, 4
_STRIDES_FROM_A_STALL = (2, 1 / 2, 4, 1 / 4, 8, 1 / 8, 32, 1 / 32)
# These count runs for each day that may fail.
_RANKED, _LASTING, _KEPT = 3, 0.1, 1.6
_SPARE_RUNS, _RANKED_SHARE = 8, 0.03  # of all runs, at least
_NEAR = 1.3  # a factor in capacity over which the same days are at risk
_SCREENED_KM = 2e7


class Needs(NamedTuple):
    """Of some days."""

    day: NDArray[Any]
    kwh: Array  # [train type, day]: the capacity that would just do, were all else to stay
    is_lost: NDArray[np.bool_]  # to a stall, a runaway or lateness


def _needs(max_lateness_s: float, days: Days, first: int, count: int) -> Needs:
    rows, scenario = days.rows(first, count), days.operation.scenario
    for own in (f"duty.{duty.name}." for duty in scenario.duties if scenario.nights):
        # A day that never falls under its first charge owes its lowest to the day before.
        rows[own + "lowest_soc"][rows[own + "lowest_soc"] >= rows[own + "first_soc"]] = np.inf
    kwh = [
        battery.capacity_kwh
        * (1 - spare_charge(days, rows, name) / (battery.max_soc - battery.min_soc))
        for name, battery in batteries_of(scenario).items()
    ]
    is_lost = np.isin(rows["status"], STATUSES[ENDS_THE_DAY:]) | (
        rows["lateness_s"] > max_lateness_s
    )
    return Needs(rows["day"], np.maximum(kwh, 0), is_lost)


class Trial(NamedTuple):
    kwh: Array  # by train type
    days: Days
    needs: Needs
    allowed: int  # failed days
    wanted_kwh: Array | None  # None: too many days are lost

    @property
    def passed(self) -> bool:
        return self.wanted_kwh is not None and bool((self.wanted_kwh <= self.kwh).all())

    @property
    def total(self) -> float:
        return float(self.kwh.sum())

    @property
    def lack(self) -> float:
        return math.inf if self.wanted_kwh is None else float(self.wanted_kwh.sum()) - self.total


@dataclasses.dataclass
class Sizer:
    """Judges on the first `samples` days of its seed, as if they were a part of `planned` days
    whose interval must show the target."""

    at_risk: DaysAtRisk
    seed: int
    samples: int
    planned: int
    backend: Backend
    step_m: float
    days_per_run: int | None = None  # in place of the study's, as short runs are cheaper to choose
    caution: float = 1  # the share of the allowed failures that is used

    _pool: NDArray[Any] = dataclasses.field(init=False, default_factory=lambda: np.zeros(0, int))

    def estimated(self, scenario: Scenario, start_kwh: Array) -> Trial:
        """The trial that passes, or else the nearest to it: on the days that were at risk with
        other layouts, or with none of those, roughly. Either can only flatter this one."""
        if not len(self._pool):
            is_rough = self.samples > _ROUGH_DAYS
            return _closed(self._trials(scenario, None), scenario, start_kwh, is_rough)
        first = self._trials(scenario, self._pool)(start_kwh)
        return _closed(self._trials(scenario, self._worst_runs(first)), scenario, first, False)

    def audited(self, scenario: Scenario, kwh: Array, known: Any = (), lost: bool = False) -> Trial:
        """Likewise on its own days at risk, and the runs `known` to be. With `lost`, some days
        fail otherwise than by running flat."""
        runs, lost = np.array(known, int), lost or self.at_risk.max_lateness_s is not None
        for _ in range(3):
            first = self._at_risk(scenario, kwh, lost)
            runs = np.union1d(runs, self._worst_runs(first))
            run = self._trials(scenario, runs if self.samples > _ROUGH_DAYS else None)
            trial = _closed(run, scenario, kwh if len(known) else first, False)
            near = _RESOLUTION**2 if self._follows_lateness(first.days) else _NEAR
            if not trial.passed or abs(np.log(trial.kwh / kwh)).max() < math.log(near):
                break
            kwh = trial.kwh
        if self.samples > _ROUGH_DAYS:
            self._pool = np.union1d(self._pool, runs)
        return trial

    def may_pass(self, scenario: Scenario) -> bool:
        """By a few days. It tells whether a battery that is large enough is too heavy."""
        return self._trials(scenario, None)(stated_kwh(scenario)).passed

    def days(self, scenario: Scenario, kwh: Array) -> Days:
        sized = built(scenario, capacity_kwh=dict(zip(batteries_of(scenario), kwh, strict=True)))
        operation = prepare(sized, self.backend, self.step_m)
        if scenario.nights and self.days_per_run:
            fleet = operation.fleet._replace(days_per_run=self.days_per_run)
            operation = dataclasses.replace(operation, fleet=fleet)
        return Days(operation, self.seed, self.backend)

    def _trials(self, scenario: Scenario, runs: NDArray[Any] | None) -> Callable[[Array], Trial]:
        """On these runs, or roughly: on the first few days, of which some may fail."""

        def run(kwh: Array) -> Trial:
            days = self.days(scenario, kwh)
            if runs is not None or self.samples <= _ROUGH_DAYS:
                return self._tried(kwh, days, runs)
            needs = self._simulated(days, _ROUGH_DAYS)
            allowed = round(_ROUGH_DAYS * min(0.05 + 3 * self.at_risk.risk, 0.95))
            return Trial(kwh, days, needs, allowed, _wanted(needs, allowed, fleet(scenario)))

        return run

    def _at_risk(self, scenario: Scenario, kwh: Array, has_lost: bool) -> Trial:
        """On all days, or on those that the screen picks. That knows only of charge."""
        days, runs = self.days(scenario, kwh), None
        failures = self.at_risk.risk * self.samples
        most = max(
            _RANKED * failures + _SPARE_RUNS, _RANKED_SHARE * self.samples / days.days_per_run
        )
        saved = self.samples - 2 * (PILOT_DAYS + most * days.days_per_run)
        if saved * days.work_km > _SCREENED_KM and not has_lost:
            ranked, *lasting = self.at_risk.ranked(days, 0, self.samples, most)
            few = math.ceil(_LASTING * failures)
            runs = np.unique(np.concatenate([ranked, *(each[:few] for each in lasting)]))
        return self._tried(kwh, days, runs)

    def _tried(self, kwh: Array, days: Days, runs: NDArray[Any] | None) -> Trial:
        count = self.samples if runs is None else len(runs) * days.days_per_run
        needs = self._simulated(dataclasses.replace(days, runs=runs), min(count, self.samples))
        allowed = self._allowed(days, _by_badness(needs, kwh) // days.days_per_run)
        wanted = _wanted(needs, allowed, fleet(days.operation.scenario))
        return Trial(kwh, days, needs, allowed, wanted)

    def _simulated(self, days: Days, count: int) -> Needs:
        lateness_s = self.at_risk.max_lateness_s
        task = functools.partial(_needs, math.inf if lateness_s is None else lateness_s)
        parts = zip(*self.at_risk.each(task, days, 0, count), strict=True)
        return Needs._make(np.concatenate(each, axis=-1) for each in parts)

    def _follows_lateness(self, days: Days) -> bool:
        """The days that need the most charge are not those that a smaller battery makes late. So
        where all days are cheap, they are run again at the size that was found."""
        is_cheap = self.samples > _ROUGH_DAYS and not is_costly(self.samples, days)
        return is_cheap and self.at_risk.max_lateness_s is not None

    def _worst_runs(self, trial: Trial) -> NDArray[Any]:
        """Of each train type, as any one may get all the days that can fail."""
        found, count = [], math.ceil(_KEPT * trial.allowed) + _SPARE_RUNS
        if self._follows_lateness(trial.days):
            count = max(count, int(trial.needs.is_lost.sum()))
        for own in trial.needs.kwh[:, np.newaxis]:
            runs = _by_badness(trial.needs._replace(kwh=own), np.ones(1)) // trial.days.days_per_run
            found.append(runs[np.sort(np.unique(runs, return_index=True)[1])[:count]])
        return np.unique(np.concatenate(found))

    def _allowed(self, days: Days, worst_runs: NDArray[Any]) -> int:
        """How many of the worst days may fail, by the interval that a study would give them."""
        scenario, length = days.operation.scenario, days.days_per_run
        if not uncertain_inputs(scenario):
            return 0
        share, risk = self.samples / self.planned, self.at_risk.risk

        def is_allowed(failures: int) -> bool:
            effect = 1.0
            if length > 1:
                by_run = Counter(worst_runs[: round(failures * share)].tolist())
                runs = Counter((length, count) for count in by_run.values())
                runs[length, 0] = self.samples // length - len(by_run)
                effect = design_effect(+runs, spell=longest_spell(scenario))
            return failure_bounds(failures, self.planned, effect)[1] <= risk

        low, high = 0, math.ceil(risk * self.planned)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if is_allowed(middle) else (low, middle)
        return int(low * share * self.caution)


def refuse_too_few(samples: int, reliability: float, days: Days) -> None:
    """Where no day fails, a study counts each run as one day."""
    length, risk = days.days_per_run, 1 - reliability
    if uncertain_inputs(days.operation.scenario) and failure_bounds(0, samples, length)[1] > risk:
        raise InputError(
            f"samples: even with no failure, {samples} days in runs of {length} cannot show a "
            f"reliability of {reliability}; use at least {fewest_days(reliability) * length}"
        )


def fleet(scenario: Scenario) -> Array:
    """The vehicles of each train type with a battery."""
    counts = Counter(duty.train for duty in scenario.duties)
    return np.array([counts[name] for name in batteries_of(scenario)], float)


def stated_kwh(scenario: Scenario) -> Array:
    return np.array([each.capacity_kwh for each in batteries_of(scenario).values()])


def _by_badness(needs: Needs, kwh: Array) -> NDArray[Any]:
    share = np.where(needs.is_lost, np.inf, (needs.kwh / kwh[:, np.newaxis]).max(axis=0))
    return needs.day[np.argsort(-share, kind="stable")]


def _wanted(needs: Needs, allowed: int, vehicles: Array) -> Array | None:
    """The capacities with which so many days fail. Train types share those days: each round gives
    some to the type that saves the most by them."""
    left = allowed - int(needs.is_lost.sum())
    kwh = needs.kwh[:, ~needs.is_lost]
    if left < 0 or not kwh.size:
        return None
    left = min(left, kwh.shape[1] - 1)
    while left:
        order = np.argsort(-kwh, axis=1, kind="stable")[:, : left + 1]
        falling = np.take_along_axis(kwh, order, axis=1)
        saved = vehicles[:, np.newaxis] * (falling[:, :1] - falling[:, 1:]) / np.arange(1, left + 1)
        train, last = (0, left - 1) if len(kwh) == 1 else divmod(int(saved.argmax()), left)
        kwh, left = np.delete(kwh, order[train, : last + 1], axis=1), left - last - 1
    return np.asarray(kwh.max(axis=1))


def _closed(
    run: Callable[[Array], Trial], scenario: Scenario, start: Array | Trial, is_rough: bool
) -> Trial:
    """All train types together. That can leave one with some to spare where another decides, so
    then each alone."""
    least, most = np.transpose([range_kwh(scenario.trains[n]) for n in batteries_of(scenario)])
    resolution = _ROUGH_RESOLUTION if is_rough else _RESOLUTION
    best = _smallest(run, start, least, most, resolution)
    for train in range(len(least)) if len(least) > 1 and best.passed else ():
        assert best.wanted_kwh is not None
        if best.kwh[train] > max(best.wanted_kwh[train], least[train]) * resolution**2:
            best = _alone(run, best, train, least, resolution)
    return best


def _alone(
    run: Callable[[Array], Trial], passed: Trial, train: int, least: Array, resolution: float
) -> Trial:
    """With one type's battery the smallest, and the others as they are."""
    is_own, whole = np.arange(len(least)) == train, {}

    def own_part(trial: Trial) -> Trial:
        whole[trial.kwh[train]], wanted = trial, trial.wanted_kwh
        if wanted is None or (wanted > trial.kwh)[~is_own].any():
            return trial._replace(kwh=trial.kwh[is_own], wanted_kwh=None)
        return trial._replace(kwh=trial.kwh[is_own], wanted_kwh=wanted[is_own])

    def run_own(kwh: Array) -> Trial:
        return own_part(run(np.where(is_own, kwh, passed.kwh)))

    found = _smallest(run_own, own_part(passed), least[is_own], passed.kwh[is_own], resolution)
    return whole[found.kwh[0]]


def _smallest(
    run: Callable[[Array], Trial],
    start: Array | Trial,
    least: Array,
    most: Array,
    resolution: float,
) -> Trial:
    """By the secant of what the batteries lack, within the sizes that are known to be too small,
    and those that pass or are too heavy."""
    trials = [start] if isinstance(start, Trial) else []

    def attempt(kwh: Array) -> Trial:
        trials.append(run(np.array([rounded_up(x) for x in kwh.clip(least, most)])))
        return trials[-1]

    first = start if isinstance(start, Trial) else attempt(start)
    # The middle of the range is about 1 kWh a tonne.
    for kwh in [*np.outer(_STRIDES_FROM_A_STALL, first.kwh), np.sqrt(least * most)]:
        if trials[-1].wanted_kwh is None:
            attempt(kwh)
    while sound := [trial for trial in trials if trial.wanted_kwh is not None]:
        passed = [trial for trial in sound if trial.passed]
        best = min(passed, key=lambda t: t.total) if passed else min(sound, key=lambda t: t.lack)
        last, wanted = sound[-1], np.maximum(sound[-1].wanted_kwh, least)  # type: ignore[arg-type]
        short = [t for t in sound if t.lack > 0 and not (passed and t.total > best.total)]
        anchor = best.total if passed else max(t.total for t in short or [last])
        lost = [trial.total for trial in trials if trial.wanted_kwh is None]
        low = max([t.total for t in short] + [x for x in lost if x < anchor], default=0)
        high = min([t.total for t in passed] + [x for x in lost if x > anchor], default=math.inf)
        is_close = last is best and passed and (last.kwh <= wanted * resolution).all()
        if is_close or high <= low * resolution or low >= most.sum() or len(trials) >= _MOST_TRIALS:
            return best
        total = _guess(sound) * resolution**0.3
        total = min(max(total, last.total / _LONGEST_STRIDE**2), last.total * _LONGEST_STRIDE)
        if not low < total < high:
            total = (
                math.sqrt(low * high) if 0 < low < high < math.inf else max(2 * low, 0) or high / 2
            )
        if not passed and len(short) > 2 and short[-1].lack > short[-2].lack > short[-3].lack:
            return best  # more battery only lacks more
        attempt(wanted * total / wanted.sum())
    return first


def _guess(trials: list[Trial]) -> float:
    last = trials[-1]
    if len(trials) < 2 or last.total == trials[-2].total:
        return last.total + last.lack
    slope = (last.lack - trials[-2].lack) / (last.total - trials[-2].total)
    return last.total - last.lack / min(slope, -1e-3)
