"""The smallest battery that meets a reliability."""

import dataclasses
import math
from typing import Any

from battrain.arrays import MOST_SAMPLES, Range, number, whole_number
from battrain.decide.judge import FIRST_DAYS, Judge, with_capacity
from battrain.decide.results import Sizing
from battrain.decide.search import Search
from battrain.engine.caveats import caveats, losing_rosters
from battrain.engine.operation import prepare
from battrain.errors import InputError, quote, suggest, warn
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario, Train
from battrain.model.base import check_model
from battrain.model.fields import RANGES
from battrain.study.days import Days
from battrain.study.sampling import settings_for, uncertain_inputs, warn_of_idle_settings
from battrain.study.tally import CONFIDENCE, failure_bounds
from battrain.study.workers import Progress, backend_for, make_days, reporting
from battrain.version import VERSION

# The search covers this range, and at least a factor of 100 either way from the stated capacity.
_LEAST_KWH_PER_T, _MOST_KWH_PER_T, _LEAST_REACH = 1e-4, 1e4, 100

# Days are chosen so that a battery just at the target fails so many times: the more, the closer
# the confidence bound is to the truth. Cheap scenarios get the most.
_FEWEST_FAILURES, _MOST_FAILURES = 100, 1000
_FEWEST_RUNS = 4  # that fail, should the days of a run all fail together
_CANDIDATE_KM = 2e7
_MOST_DAYS = 10**9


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
    own = [duty for duty in scenario.duties if duty.train == name]
    running = scenario if scenario.sites else scenario.replace(duties=own)  # others take a share
    days = make_days(running, seed, backend_for("native", threads, executor), step_m)
    days, days_differ = dataclasses.replace(days, train=name), bool(uncertain_inputs(running))
    drawn = {setting.field for setting in settings_for(scenario, name)}
    samples = _samples(reliability, samples, days, days_differ)
    vehicle: Any = scenario.trains[name]
    specific_energy = vehicle.battery.specific_energy_wh_per_kg
    has_mass = specific_energy is not None or "battery.specific_energy_wh_per_kg" in drawn

    with reporting(progress, "Days of the candidate") as report:
        judge = Judge(
            days, name, step_m, samples, days_differ, reliability, max_lateness_s, executor, report
        )
        search = Search(
            judge.run, *_range_kwh(vehicle), has_mass, reliability, judge.allowed_share()
        )
        found = search.smallest(vehicle.battery.capacity_kwh)
        report(samples, samples)  # the last candidate may have been given up early
    operation = days.operation if found is None else judge.operation(found)
    losing = losing_rosters(operation, name) if found is None and scenario.nights else []
    reason = " ".join(losing) or (search.why_none() if found is None else search.why(found))
    if len(running.duties) < len(scenario.duties):  # the others may crowd a charger
        whole = scenario.replace(trains=operation.scenario.trains)
        operation = prepare(whole, days.backend, step_m)
    warnings = [each for each in caveats(operation) if each not in losing]
    warnings += [] if found is None else judge.doubts(search.trials, found)
    for message in warnings:
        warn(message)
    if len(own) < len(scenario.duties):
        reason += f" Only the duties of {name} count; those of other trains may still fail."
    return Sizing(
        train=name,
        reliability=reliability,
        max_lateness_s=max_lateness_s,
        capacity_kwh=found,
        battery_mass_t=found / specific_energy if found and specific_energy else None,
        reason=reason,
        warnings=tuple(warnings),
        curve=judge.curve([trial for _, trial in sorted(search.trials.items())]),
        samples=samples,
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=scenario if found is None else with_capacity(scenario, name, found),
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


def _samples(reliability: float, given: int | None, days: Days, days_differ: bool) -> int:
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
    fewest = max(_FEWEST_FAILURES, _FEWEST_RUNS * days.days_per_run)
    low, high = (failures / (1 - reliability) for failures in (fewest, _MOST_FAILURES))
    if low > _MOST_DAYS:
        raise InputError(
            f"reliability: {reliability} needs {low:.0e} days for each candidate; "
            "lower it, or give samples"
        )
    return max(FIRST_DAYS, round(min(max(_CANDIDATE_KM / days.work_km, low), high)))
