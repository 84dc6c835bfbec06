"""The smallest battery that meets a reliability."""

import contextlib
import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from battrain.engine.backend import Backend
from battrain.engine.job import DEFAULT_STEP_M
from battrain.engine.results import STATUSES, Columns
from battrain.errors import InputError, quote, suggest
from battrain.model import Scenario
from battrain.model.arrays import Range, number, whole_number
from battrain.model.base import check_model
from battrain.model.fields import RANGES
from battrain.study.days import Days
from battrain.study.results import Sizing
from battrain.study.sampling import settings_for
from battrain.study.tally import CONFIDENCE, failure_bounds
from battrain.study.workers import Progress, backend_for, in_order, make_days, reporting, spans
from battrain.version import VERSION

_RESOLUTION = 1.01
_STRIDE = 1.5
_WIDEST = 1e4  # the search stays within this factor of the stated capacity
_FIRST_DAYS = 1024  # a candidate may be given up after these

# Days are chosen so that a battery just at the target fails so many times: the more, the closer
# the confidence bound is to the truth. Cheap scenarios get the most.
_FEWEST_FAILURES, _MOST_FAILURES = 30, 1000
_CANDIDATE_KM = 2e7
_MOST_DAYS = 10**9


@dataclasses.dataclass
class _Trial:
    capacity_kwh: float
    days: int = 0
    causes: Counter[str] = dataclasses.field(default_factory=Counter)
    first_lowest_soc: float = math.nan  # the mean over the first days, which every trial has
    passed: bool = False

    @property
    def failures(self) -> int:
        return self.causes.total()

    @property
    def badness(self) -> tuple[float, float, float]:
        """Orders trials also where every day fails, so the search knows which way to go."""
        ended = self.failures - self.causes["depleted"]
        return self.failures / self.days, ended / self.days, -self.first_lowest_soc


def size_battery(
    scenario: Scenario,
    *,
    train: str | None = None,
    reliability: float = 0.999,
    seed: int = 1,
    samples: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Sizing:
    """The smallest capacity, to 1%, with which all duties of `train` complete on at least the
    share `reliability` of days, at 95% confidence.

    Every candidate meets the same draws, and its mass and its power limits follow its capacity.
    `samples` defaults to what the target needs. Where no capacity will do, `capacity_kwh` is None
    and `reason` says why.
    """
    scenario = check_model("scenario", scenario, Scenario)
    name = _train_to_size(scenario, train)
    reliability = number("reliability", reliability, Range())
    if not 0 < reliability < 1:
        raise InputError(f"reliability: must lie between 0 and 1, such as 0.999, not {reliability}")
    backend = backend_for("native", threads, executor)
    own = scenario.replace(duties=[duty for duty in scenario.duties if duty.train == name])
    days = make_days(own, seed, backend, step_m)
    samples = _samples(reliability, samples, days.work_km)
    stated_kwh: float = own.trains[name].battery.capacity_kwh  # type: ignore[union-attr]

    with reporting(progress, "Days of the candidate") as report:
        judge = _Judge(own, name, days, step_m, samples, reliability, executor, report)
        found = _search(judge.trial, judge.trials, stated_kwh)
    sized = scenario if found is None else _with_capacity(scenario, name, found)
    specific_energy = getattr(sized.trains[name].battery, "specific_energy_wh_per_kg", None)
    return Sizing(
        train=name,
        reliability=reliability,
        capacity_kwh=found,
        battery_mass_t=found / specific_energy if found and specific_energy else None,
        reason=_reason(judge.trials, found, specific_energy is not None),
        curve=_curve(judge.trials),
        samples=samples,
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=sized,
    )


def _train_to_size(scenario: Scenario, name: str | None) -> str:
    used = dict.fromkeys(duty.train for duty in scenario.duties)
    choice = [each for each in used if scenario.trains[each].battery]
    if name is None and len(choice) == 1:
        name = choice[0]
    if not choice:
        raise InputError("train: no duty's train has a battery; give one a battery to start from")
    if name is None:
        raise InputError(f"train: say which to size; {suggest('', choice)}")
    if name not in choice:
        raise InputError(
            f"train: {quote(name)} is no battery train on a duty; {suggest(name, choice)}"
        )
    if any(setting.field == "battery.capacity_kwh" for setting in settings_for(scenario, name)):
        raise InputError(
            'uncertainty."battery.capacity_kwh": a capacity cannot be both drawn and sized; '
            "draw battery.state_of_health in its place"
        )
    return name


def _samples(reliability: float, given: int | None, work_km: float) -> int:
    fewest = math.ceil(math.log(1 - CONFIDENCE) / math.log(reliability))
    if given is not None:
        if whole_number("samples", given, 1) < fewest:
            raise InputError(
                f"samples: even with no failure, {given} days cannot show a reliability of "
                f"{reliability}; use at least {fewest}"
            )
        return int(given)
    low, high = (failures / (1 - reliability) for failures in (_FEWEST_FAILURES, _MOST_FAILURES))
    if low > _MOST_DAYS:
        raise InputError(
            f"reliability: {reliability} needs {low:.0e} days for each candidate; "
            "lower it, or give samples"
        )
    return max(_FIRST_DAYS, round(min(max(_CANDIDATE_KM / work_km, low), high)))


def _with_capacity(scenario: Scenario, name: str, capacity_kwh: float) -> Scenario:
    train = scenario.trains[name]
    assert train.battery is not None
    sized = train.replace(battery=train.battery.replace(capacity_kwh=capacity_kwh))
    return scenario.replace(trains={**scenario.trains, name: sized})


def _outcome(days: Days, first: int, count: int) -> tuple[int, Counter[str], float]:
    rows = days.rows(first, count)
    causes = Counter({cause: int((rows["status"] == cause).sum()) for cause in STATUSES[1:]})
    return count, causes, float(rows["lowest_soc"].mean())


@dataclasses.dataclass
class _Judge:
    """Tries capacities, each until it has passed or has failed too often to pass."""

    scenario: Scenario
    train: str
    days: Days
    step_m: float
    samples: int
    reliability: float
    executor: Any
    report: Callable[[int, int], object]
    trials: dict[float, _Trial] = dataclasses.field(default_factory=dict)

    def trial(self, capacity_kwh: float) -> _Trial:
        capacity_kwh = float(f"{capacity_kwh:.4g}")
        if capacity_kwh not in self.trials:
            self.trials[capacity_kwh] = self._run(capacity_kwh)
        return self.trials[capacity_kwh]

    def _run(self, capacity_kwh: float) -> _Trial:
        candidate = _with_capacity(self.scenario, self.train, capacity_kwh)
        backend: Backend = self.days.backend
        days, trial = (
            make_days(candidate, self.days.seed, backend, self.step_m),
            _Trial(capacity_kwh),
        )
        first = min(_FIRST_DAYS, self.samples)
        work = itertools.chain([(0, first)], spans(first, self.samples, days.chunk_size))
        with contextlib.closing(in_order(_outcome, days, work, self.executor)) as outcomes:
            for count, causes, lowest_soc in outcomes:
                if not trial.days:
                    trial.first_lowest_soc = lowest_soc
                trial.days += count
                trial.causes += causes
                self.report(trial.days, self.samples)
                trial.passed = _lower_bound(trial.failures, self.samples) >= self.reliability
                if not trial.passed:
                    break
        return trial


def _lower_bound(failures: int, days: int) -> float:
    return 1 - failure_bounds(failures, days, 1 - CONFIDENCE)[1]


def _search(
    trial: Callable[[float], _Trial], tried: dict[float, _Trial], stated_kwh: float
) -> float | None:
    """Finds a capacity that passes, walks down to one that fails, and halves the gap."""
    valid = RANGES["battery.capacity_kwh"]
    least, most = max(stated_kwh / _WIDEST, valid.low), min(stated_kwh * _WIDEST, valid.high)
    high = _any_that_passes(trial, tried, stated_kwh, least, most)
    if high is None:
        return None
    low, stride = max((kwh for kwh in tried if kwh < high), default=None), _STRIDE
    while low is None and high > least * _RESOLUTION:
        smaller, stride = trial(max(high / stride, least)), stride * _STRIDE
        low, high = (None, smaller.capacity_kwh) if smaller.passed else (smaller.capacity_kwh, high)
    while low is not None and high > low * _RESOLUTION:
        middle = trial(math.sqrt(low * high))
        low, high = (low, middle.capacity_kwh) if middle.passed else (middle.capacity_kwh, high)
    return high


def _any_that_passes(
    trial: Callable[[float], _Trial],
    tried: dict[float, _Trial],
    stated_kwh: float,
    least: float,
    most: float,
) -> float | None:
    """Too small a battery runs flat and too heavy a one stalls, so those that pass may be a narrow
    range. This scans up, then down, then closes in on the best of the failures."""
    strides = range(math.ceil(math.log(_WIDEST) / math.log(_STRIDE)))
    upwards = [stated_kwh * _STRIDE**n for n in strides]
    downwards = [stated_kwh / _STRIDE**n for n in strides]
    for capacity_kwh in upwards + downwards:
        if least <= capacity_kwh <= most and (this := trial(capacity_kwh)).passed:
            return this.capacity_kwh
    best, stride = min(tried.values(), key=lambda each: each.badness), _STRIDE
    while stride > math.sqrt(_RESOLUTION) and not best.passed:
        stride = math.sqrt(stride)
        nearby = [
            min(max(best.capacity_kwh * factor, least), most) for factor in (1 / stride, stride)
        ]
        best = min([best, *map(trial, nearby)], key=lambda each: (not each.passed, each.badness))
    return min((kwh for kwh, each in tried.items() if each.passed), default=None)


def _how_it_fails(trial: _Trial) -> str:
    verbs = {"depleted": "runs flat", "stalled": "stalls", "runaway": "runs away"}
    return " and ".join(
        f"{verbs[cause]} on {100 * count / trial.days:.3g}% of days"
        for cause, count in trial.causes.most_common()
    )


def _reason(tried: dict[float, _Trial], found: float | None, has_mass: bool) -> str:
    if found is not None:
        smaller = max((kwh for kwh in tried if kwh < found), default=None)
        if smaller is None:
            return f"Even {found:g} kWh, the least tried, meets the target: the duties barely need a battery."
        reason = (
            f"{found:g} kWh meets the target. With {smaller:g} kWh a train "
            f"{_how_it_fails(tried[smaller])}, too often to show it."
        )
        return (
            reason
            + (not has_mass) * " The battery has no specific energy, so its mass stayed the same."
        )
    best, largest = min(tried.values(), key=lambda each: each.badness), tried[max(tried)]
    reason = (
        f"No capacity from {min(tried):g} to {max(tried):g} kWh meets the target. The best is "
        f"{best.capacity_kwh:g} kWh, with which a train {_how_it_fails(best)}."
    )
    if has_mass and largest.badness[:2] > best.badness[:2]:
        return f"{reason} A larger battery is too heavy: with the largest, a train {_how_it_fails(largest)}."
    if best.causes["depleted"] < best.failures:
        return f"{reason} More capacity does not cure that: look at traction, adhesion and brakes."
    if has_mass:
        return f"{reason} A larger battery spends what it adds on carrying its own mass."
    return reason


def _curve(tried: dict[float, _Trial]) -> Columns:
    trials = [tried[kwh] for kwh in sorted(tried)]
    columns: dict[str, list[Any]] = {
        "capacity_kwh": [trial.capacity_kwh for trial in trials],
        "reliability": [1 - trial.failures / trial.days for trial in trials],
        "lower_bound": [_lower_bound(trial.failures, trial.days) for trial in trials],
        "meets_target": [trial.passed for trial in trials],
        "samples": [trial.days for trial in trials],
    }
    columns |= {cause: [trial.causes[cause] for trial in trials] for cause in STATUSES[1:]}
    return {name: np.array(values) for name, values in columns.items()}
