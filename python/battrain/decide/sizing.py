"""The smallest battery that meets a reliability."""

import bisect
import contextlib
import dataclasses
import functools
import math
import warnings
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from battrain.arrays import MOST_SAMPLES, Range, number, whole_number
from battrain.decide.results import Sizing
from battrain.decide.search import VERBS, Search, Trial
from battrain.engine.operation import prepare
from battrain.engine.results import Columns
from battrain.errors import InputError, InputWarning, quote, suggest
from battrain.job.course import DEFAULT_STEP_M
from battrain.job.figures import STATUSES
from battrain.model import Scenario, Train
from battrain.model.base import check_model
from battrain.model.fields import RANGES
from battrain.study.days import Days
from battrain.study.sampling import settings_for, warn_of_idle_settings
from battrain.study.tally import CONFIDENCE, failure_bounds
from battrain.study.workers import Progress, backend_for, in_order, make_days, reporting, spans
from battrain.version import VERSION

# The search covers this range, and at least a factor of 100 either way from the stated capacity.
_LEAST_KWH_PER_T, _MOST_KWH_PER_T, _LEAST_REACH = 1e-4, 1e4, 100
_FIRST_DAYS = 1024  # a candidate may be given up after these

# Days are chosen so that a battery just at the target fails so many times: the more, the closer
# the confidence bound is to the truth. Cheap scenarios get the most.
_FEWEST_FAILURES, _MOST_FAILURES = 100, 1000
_CANDIDATE_KM = 2e7
_MOST_DAYS = 10**9

_Outcome = tuple[int, Counter[str], float, float]  # days, failures, mean lowest charge and lateness


def size_battery(
    scenario: Scenario,
    *,
    train: str | None = None,
    reliability: float = 0.999,
    seed: int = 1,
    samples: int | None = None,
    max_lateness_s: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Sizing:
    """The smallest capacity, to 1%, with which all duties of `train` complete on at least the
    share `reliability` of days, by the lower end of the 95% interval.

    Every candidate meets the same draws, and its mass and its power limits follow its capacity.
    `samples` defaults to what the target needs. A day with a train later than `max_lateness_s`
    fails too. Where no capacity will do, `capacity_kwh` is None and `reason` says why.
    """
    scenario = check_model("scenario", scenario, Scenario)
    name = _train_to_size(scenario, train)
    reliability = number("reliability", reliability, Range())
    if not 0 < reliability < 1:
        raise InputError(f"reliability: must lie between 0 and 1, such as 0.999, not {reliability}")
    if max_lateness_s is not None:
        max_lateness_s = number("max_lateness_s", max_lateness_s, Range(0))
    warn_of_idle_settings(scenario)
    own = scenario.replace(duties=[duty for duty in scenario.duties if duty.train == name])
    days = make_days(own, seed, backend_for("native", threads, executor), step_m)
    drawn = {setting.field for setting in settings_for(scenario, name)}
    samples = _samples(reliability, samples, days.work_km, bool(drawn))
    vehicle: Any = scenario.trains[name]
    specific_energy = vehicle.battery.specific_energy_wh_per_kg
    has_mass = specific_energy is not None or "battery.specific_energy_wh_per_kg" in drawn

    with reporting(progress, "Days of the candidate") as report:
        judge = _Judge(
            days, name, step_m, samples, bool(drawn), reliability, max_lateness_s, executor, report
        )
        search = Search(
            judge.run, *_range_kwh(vehicle), has_mass, reliability, judge.allowed_share()
        )
        found = search.smallest(vehicle.battery.capacity_kwh)
        report(samples, samples)  # the last candidate may have been given up early
    reason = search.why_none() if found is None else search.why(found)
    if len(own.duties) < len(scenario.duties):
        reason += f" Only the duties of {name} count; those of other trains may still fail."
    return Sizing(
        train=name,
        reliability=reliability,
        max_lateness_s=max_lateness_s,
        capacity_kwh=found,
        battery_mass_t=found / specific_energy if found and specific_energy else None,
        reason=reason,
        curve=judge.curve([trial for _, trial in sorted(search.trials.items())]),
        samples=samples,
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=scenario if found is None else _with_capacity(scenario, name, found),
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
    if not isinstance(name, str) or name not in choice:
        raise InputError(
            f"train: {quote(name)} is no battery train on a duty; {suggest(name, choice)}"
        )
    if any(setting.field == "battery.capacity_kwh" for setting in settings_for(scenario, name)):
        raise InputError(
            'uncertainty."battery.capacity_kwh": a capacity cannot be both drawn and sized; '
            "draw battery.state_of_health in its place"
        )
    return name


def _range_kwh(train: Train) -> tuple[float, float]:
    assert train.battery is not None
    mass_t, stated_kwh = train.mass_t + train.payload_t, train.battery.capacity_kwh
    valid = RANGES["battery.capacity_kwh"]
    return (
        max(min(mass_t * _LEAST_KWH_PER_T, stated_kwh / _LEAST_REACH), valid.low),
        min(max(mass_t * _MOST_KWH_PER_T, stated_kwh * _LEAST_REACH), valid.high),
    )


def _samples(reliability: float, given: int | None, work_km: float, days_differ: bool) -> int:
    if given is not None:
        given = whole_number("samples", given, 1, MOST_SAMPLES)
        if days_differ and 1 - failure_bounds(0, given)[1] < reliability:
            fewest = math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log(reliability))
            raise InputError(
                f"samples: even with no failure, {given} days cannot show a reliability of "
                f"{reliability}; use at least {max(fewest, given + 1)}"
            )
        return given
    if not days_differ:
        return 1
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
    with warnings.catch_warnings():  # a candidate is ours, however implausible
        warnings.simplefilter("ignore", InputWarning)
        sized = train.replace(battery=train.battery.replace(capacity_kwh=capacity_kwh))
        return scenario.replace(trains={**scenario.trains, name: sized})


def _outcome(max_lateness_s: float | None, days: Days, first: int, count: int) -> _Outcome:
    rows = days.rows(first, count)
    causes = Counter({cause: int((rows["status"] == cause).sum()) for cause in STATUSES[1:]})
    if max_lateness_s is not None:
        causes["late"] = int(
            (rows["lateness_s"][rows["status"] == "completed"] > max_lateness_s).sum()
        )
    return count, causes, float(rows["lowest_soc"].mean()), float(rows["lateness_s"].mean())


@dataclasses.dataclass(frozen=True)
class _Judge:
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

    def run(self, capacity_kwh: float) -> Trial:
        candidate = _with_capacity(self.days.operation.scenario, self.train, capacity_kwh)
        operation = prepare(candidate, self.days.backend, self.step_m)
        days, trial = dataclasses.replace(self.days, operation=operation), Trial(capacity_kwh)
        with contextlib.closing(self._outcomes(days)) as outcomes:
            for count, causes, lowest_soc, lateness_s in outcomes:
                if not trial.days:
                    trial.first_lowest_soc, trial.first_lateness_s = lowest_soc, lateness_s
                trial.days += count
                trial.causes += causes
                self.report(trial.days, self.samples)
                trial.passed = self._lower_bound(trial.failures, self.samples) >= self.reliability
                if not trial.passed:
                    break
        return trial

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
        first = min(_FIRST_DAYS, self.samples)
        for work in ([(0, first)], spans(first, self.samples, days.chunk_size(threads=1))):
            yield from in_order(
                functools.partial(_outcome, self.max_lateness_s), days, work, self.executor
            )

    def _lower_bound(self, failures: int, days: int) -> float:
        """That of the interval which a study reports; where nothing is drawn, the plain truth."""
        return 1 - failure_bounds(failures, days)[1] if self.days_differ else float(not failures)

    def curve(self, trials: list[Trial]) -> Columns:
        columns: dict[str, list[Any]] = {
            "capacity_kwh": [trial.capacity_kwh for trial in trials],
            "reliability": [1 - trial.failures / trial.days for trial in trials],
            "lower_bound": [self._lower_bound(trial.failures, trial.days) for trial in trials],
            "meets_target": [trial.passed for trial in trials],
            "samples": [trial.days for trial in trials],
            "lateness_s": [trial.first_lateness_s for trial in trials],
        }
        columns |= {cause: [trial.causes[cause] for trial in trials] for cause in VERBS}
        return {name: np.array(values) for name, values in columns.items()}
