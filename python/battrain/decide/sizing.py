"""The smallest battery that meets a reliability."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from battrain.arrays import MOST_SAMPLES, Range, number, whole_number
from battrain.decide.fade import MOST_YEARS, assumptions, from_new, with_health
from battrain.decide.hopeless import loses_with_any_battery
from battrain.decide.judge import FIRST_DAYS, Candidates, Judge, with_capacity
from battrain.decide.precision import precision
from battrain.decide.results import Sizing
from battrain.decide.risk import PLAIN_FAILURES, DaysAtRisk, is_worth_screening
from battrain.decide.screened import ROUGH_DAYS, Screened, rough
from battrain.decide.search import VERBS, Search, Trial
from battrain.engine.caveats import caveats, losing_rosters, weak_grids
from battrain.engine.operation import prepare
from battrain.engine.results import Columns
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
_MOST_FAILURES = 1000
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
    years: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Sizing:
    """The smallest capacity, to 1%, with which all duties of `train` complete on at least the
    share `reliability` of days, by the lower end of the 95% interval.

    Every candidate meets the same draws, and its mass and its power limits follow its capacity.
    Without `samples`, as many days are drawn as the target needs, and where that pays only those
    at risk are simulated, with an audit of the others. A day with a train later than
    `max_lateness_s` fails too. `estimate_kwh` and `interval_kwh` say how well the capacity is
    known. Where none will do, `capacity_kwh` is None and `reason` says why.

    With `years`, each candidate starts new and ages on its duties, and is judged at the end of
    that year.
    """
    scenario = check_model("scenario", scenario, Scenario)
    name = _train_to_size(scenario, train)
    reliability = checked_reliability(reliability)
    years = None if years is None else whole_number("years", years, 1, MOST_YEARS)
    if max_lateness_s is not None:
        max_lateness_s = number("max_lateness_s", max_lateness_s, Range(0))
    warn_of_idle_settings(scenario)
    own = [duty for duty in scenario.duties if duty.train == name]
    running = scenario if scenario.sites else scenario.replace(duties=own)  # others take a share
    assumed = [] if years is None else list(assumptions(running))
    running = running if years is None else from_new(running)
    days = make_days(running, seed, backend_for("native", threads, executor), step_m)
    days, days_differ = dataclasses.replace(days, train=name), bool(uncertain_inputs(running))
    drawn = {setting.field for setting in settings_for(scenario, name)}
    given, samples = samples, days_needed(reliability, samples, days, days_differ)
    vehicle: Any = scenario.trains[name]
    stated_kwh, candidates = vehicle.battery.capacity_kwh, Candidates(days, step_m, years, executor)
    specific_energy = vehicle.battery.specific_energy_wh_per_kg
    has_mass = specific_energy is not None or "battery.specific_energy_wh_per_kg" in drawn

    with reporting(progress, "Days of the candidate") as report:
        judge = Judge(
            candidates, samples, days_differ, reliability, max_lateness_s, executor, report
        )
        search = Search(
            judge.run, *range_kwh(vehicle), has_mass, reliability, judge.allowed_share()
        )
        at_risk = DaysAtRisk(1 - reliability, max_lateness_s, executor, report)
        found = estimate_kwh = interval_kwh = None
        if hopeless := loses_with_any_battery(rough(judge), stated_kwh):
            search.trials = {stated_kwh: hopeless}
        elif given is None and days_differ and _is_screened(reliability, samples, days):
            found = Screened(judge, at_risk).smallest(search, stated_kwh)
        else:
            found = search.smallest(stated_kwh)
        if found is not None:
            run = search.run
            if not at_risk.samples and days_differ and (worst := search.trials[found].worst):
                run = functools.partial(judge.run_on, worst[0].number)
            estimate_kwh, interval_kwh = precision(search, run, found)
        samples = at_risk.samples or samples
        report(samples, samples)  # the last candidate may have been given up early
    operation = days.operation if found is None else candidates.operation(found)
    losing = losing_rosters(operation, name) if found is None and scenario.nights else []
    reason = " ".join(losing) or (search.why_none() if found is None else search.why(found))
    if len(running.duties) < len(scenario.duties):  # the others may crowd a charger
        whole = scenario.replace(trains=operation.scenario.trains)
        operation = prepare(whole, days.backend, step_m)
    warnings = [each for each in caveats(operation) if each not in losing]
    warnings += grid_warnings(dataclasses.replace(days, operation=operation), samples)
    warnings += [] if found is None else search.trials[found].doubts
    sized, health = scenario if found is None else with_capacity(scenario, name, found), None
    if years is not None:
        aged = candidates.aged(found or stated_kwh)
        warnings += [*assumed, *aged.warnings[name]]
        sized = with_health(sized, aged.lowest)
        health = None if found is None else aged.lowest[name]
    for message in warnings:
        warn(message)
    if len(own) < len(scenario.duties):
        reason += f" Only the duties of {name} count; those of other trains may still fail."
    return Sizing(
        train=name,
        reliability=reliability,
        max_lateness_s=max_lateness_s,
        years=years,
        state_of_health=health,
        capacity_kwh=found,
        estimate_kwh=estimate_kwh,
        interval_kwh=interval_kwh,
        battery_mass_t=found / specific_energy if found and specific_energy else None,
        reason=reason,
        warnings=tuple(warnings),
        curve=_curve([trial for _, trial in sorted(search.trials.items())]),
        samples=samples,
        simulated_days=candidates.simulated + at_risk.simulated,
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=sized,
    )


def checked_reliability(reliability: float) -> float:
    reliability = number("reliability", reliability, Range())
    if not 0 < reliability < 1:
        raise InputError(f"reliability: must lie between 0 and 1, such as 0.999, not {reliability}")
    return reliability


def _is_screened(reliability: float, samples: int, days: Days) -> bool:
    """A scenario that is cheap to run gets more days in its place."""
    return is_costly(samples, days) and is_worth_screening(1 - reliability, days.days_per_run)


def is_costly(samples: int, days: Days) -> bool:
    """Whether they are more work than `days_needed` gives a scenario that is cheap to run."""
    return samples * days.work_km > _CANDIDATE_KM * 1.01


def grid_warnings(days: Days, samples: int) -> list[str]:
    """The search does not follow the sites' loads, so this takes their means from a few days."""
    scenario = days.operation.scenario
    if all(site.grid_kw is None for site in scenario.sites.values()):
        return []
    rows = days.chunk(0, min(samples, 2 * ROUGH_DAYS)).rows
    mean_kw = {name: float(rows[f"site.{name}.mean_kw"].mean()) for name in days.operation.sites}
    return list(weak_grids(scenario, mean_kw).values())


def _curve(trials: list[Trial]) -> Columns:
    columns: dict[str, list[Any]] = {
        "capacity_kwh": [trial.capacity_kwh for trial in trials],
        "reliability": [1 - trial.share for trial in trials],
        "lower_bound": [1 - trial.high for trial in trials],
        "meets_target": [trial.passed for trial in trials],
        "samples": [trial.days for trial in trials],
        "lateness_s": [trial.first_lateness_s for trial in trials],
    }
    columns |= {cause: [trial.causes[cause] for trial in trials] for cause in VERBS}
    return {name: np.array(values) for name, values in columns.items()}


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
    refuse_drawn_capacity(scenario, name)
    return name


def refuse_drawn_capacity(scenario: Scenario, name: str) -> None:
    if any(setting.field == "battery.capacity_kwh" for setting in settings_for(scenario, name)):
        raise InputError(
            'uncertainty."battery.capacity_kwh": a capacity cannot be both drawn and sized; '
            "draw battery.state_of_health in its place"
        )


def range_kwh(train: Train) -> tuple[float, float]:
    assert train.battery is not None
    mass_t, stated_kwh = train.mass_t + train.payload_t, train.battery.capacity_kwh
    valid = RANGES["battery.capacity_kwh"]
    return (
        max(min(mass_t * _LEAST_KWH_PER_T, stated_kwh / _LEAST_REACH), valid.low),
        min(max(mass_t * _MOST_KWH_PER_T, stated_kwh * _LEAST_REACH), valid.high),
    )


def fewest_days(reliability: float) -> int:
    """Independent ones, which show it if none fails."""
    return math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log(reliability))


def days_needed(reliability: float, given: int | None, days: Days, days_differ: bool) -> int:
    if given is not None:
        given = whole_number("samples", given, 1, MOST_SAMPLES)
        if days_differ and 1 - failure_bounds(0, given)[1] < reliability:
            fewest = fewest_days(reliability)
            raise InputError(
                f"samples: even with no failure, {given} days cannot show a reliability of "
                f"{reliability}; use at least {max(fewest, given + 1)}"
            )
        return given
    if not days_differ:
        return 1
    fewest = max(PLAIN_FAILURES, _FEWEST_RUNS * days.days_per_run)
    low, high = (failures / (1 - reliability) for failures in (fewest, _MOST_FAILURES))
    if low > _MOST_DAYS:
        raise InputError(
            f"reliability: {reliability} needs {low:.0e} days for each candidate; "
            "lower it, or give samples"
        )
    return max(FIRST_DAYS, round(min(max(_CANDIDATE_KM / days.work_km, low), high)))
