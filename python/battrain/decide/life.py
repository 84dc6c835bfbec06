"""How long a fleet's batteries last, and how reliable it is in each year."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import MOST_SAMPLES, Array, whole_number
from battrain.decide.fade import (
    CREDIBLE_YEARS,
    MOST_YEARS,
    FleetFade,
    History,
    assumptions,
    batteries_of,
    from_new,
)
from battrain.decide.outcome import Outcome, merged, outcome
from battrain.decide.results import Life
from battrain.decide.sizing import checked_reliability, grid_warnings
from battrain.decide.wear import at_health
from battrain.engine.backend import Backend
from battrain.engine.caveats import caveats
from battrain.engine.results import Columns
from battrain.engine.threads import thread_pool
from battrain.errors import InputError, warn
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.study.days import Days
from battrain.study.drift import drift_warnings
from battrain.study.runs import design_effect, longest_spell
from battrain.study.sampling import uncertain_inputs, warn_of_idle_settings
from battrain.study.tally import failure_bounds
from battrain.study.workers import Progress, backend_for, in_order, make_days, reporting, spans
from battrain.version import VERSION

# A year has as many days as this much line allows, in whole packs of runs, and at least so many
# that a fleet just at the target fails this often.
_YEAR_KM, _PACK_DAYS, _MOST_PACKS, _FAILURES = 4e6, 1536, 6, 15
_MOST_DAYS = 10**8


class _Year(NamedTuple):
    failures: int
    low: float
    high: float
    net_kwh: float
    doubts: list[str]


def battery_life(
    scenario: Scenario,
    *,
    years: int = 20,
    reliability: float = 0.99,
    seed: int = 1,
    samples: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Life:
    """Age the fleet's batteries from new, through its rosters, nights and weather.

    The result's `years` are those until each train type's state of health reaches its
    `end_of_life`, also if that is later than the `years` for which `by_year` has rows. Each row is
    a study of `samples` days, on the same draws. The result does not depend on `threads` or
    `executor`.
    """
    scenario = check_model("scenario", scenario, Scenario)
    years, reliability = (
        whole_number("years", years, 1, MOST_YEARS),
        checked_reliability(reliability),
    )
    if not (batteries := batteries_of(scenario)):
        raise InputError("scenario: no duty's train has a battery, so nothing ages; give one")
    warn_of_idle_settings(scenario)
    backend = backend_for("native", threads, executor)
    days = make_days(from_new(scenario), seed, backend, step_m)
    samples = _samples(samples, reliability, days)
    with (
        reporting(progress, "Days") as report,
        thread_pool(backend.python_threads if executor is None else 1) as pool,
    ):
        days = dataclasses.replace(days, backend=Backend()) if pool else days
        fade = FleetFade(days, pool or executor)
        fade.simulate_down_to(min(battery.end_of_life for battery in batteries.values()))
        histories = {name: fade.of(name, years, to_the_end=True) for name in batteries}
        health = fade.health(list(histories.values()))
        found = list(_years(days, health, samples, pool or executor, report))
    by_year = _columns(scenario, histories, health, found, samples)

    messages = [*caveats(days.operation), *grid_warnings(days, samples), *assumptions(scenario)]
    messages += _decline(found)
    for name, history in histories.items():
        messages += [*fade.law_warnings(name, history), *_doubts(name, history, by_year)]
    for message in messages:
        warn(message)

    def first_over(column: str) -> int | None:
        return next((n for n, x in enumerate(by_year[column]) if 1 - x < reliability), None)

    calendar = {name: _calendar_share(each) for name, each in histories.items()}
    return Life(
        years={name: float(each.years.mean()) for name, each in histories.items()},
        years_range={n: (float(a.years.min()), float(a.years.max())) for n, a in histories.items()},
        years_by_duty={
            scenario.duties[duty].name: float(life)
            for each in histories.values()
            for duty, life in zip(each.duties, each.years, strict=True)
        },
        calendar_share=calendar,
        cycle_share={name: 1 - share for name, share in calendar.items()},
        reliability=reliability,
        reliability_lost_year=first_over("failure_probability"),
        reliability_lost_interval=(first_over("failure_high"), first_over("failure_low")),
        by_year=by_year,
        samples=samples,
        warnings=tuple(messages),
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=scenario,
    )


def _samples(given: int | None, reliability: float, days: Days) -> int:
    if given is not None:
        return whole_number("samples", given, 1, MOST_SAMPLES)
    if not uncertain_inputs(days.operation.scenario):
        return days.days_per_run
    needed = _FAILURES / (1 - reliability)
    if needed > _MOST_DAYS:
        raise InputError(
            f"reliability: {reliability} needs {needed:.0e} days for each year; "
            "lower it, or give samples"
        )
    cheap = min(int(_YEAR_KM / days.work_km / _PACK_DAYS), _MOST_PACKS)
    return _PACK_DAYS * max(math.ceil(needed / _PACK_DAYS), cheap)


def _part(health: Array, samples: int, days: Days, first: int, count: int) -> Outcome:
    """The days are counted through all the years."""
    year, first = divmod(first, samples)
    operation = at_health(days.operation, health[year].tolist(), days.backend)
    return outcome(None, dataclasses.replace(days, operation=operation), first, count)


def _years(
    days: Days, health: Array, samples: int, executor: Any, report: Callable[[int, int], object]
) -> Iterator[_Year]:
    scenario, total = days.operation.scenario, len(health) * samples
    # Of one size on every machine, as their means are added up.
    size = _PACK_DAYS * max(min(int(_YEAR_KM / days.work_km / _PACK_DAYS), _MOST_PACKS), 1)
    work = [span for at in range(0, total, samples) for span in spans(at, at + samples, size)]
    parts = in_order(functools.partial(_part, health, samples), days, work, executor)
    failures, net_kwh, tally = 0, 0.0, None
    for part, (first, count) in zip(parts, work, strict=True):
        failures += part.causes.total()
        net_kwh += part.means["net_kwh"] * count / samples
        tally = merged(tally, part.tally)
        report(first + count, total)
        if (first + count) % samples:
            continue
        bounds = (failures / samples,) * 2  # where nothing is drawn, there is no doubt
        if uncertain_inputs(scenario):
            spell = longest_spell(scenario)
            effect = design_effect(tally.runs("failed"), spell=spell) if tally else 1
            bounds = failure_bounds(failures, samples, effect)
        doubts = drift_warnings(tally.runs("fall"), days.days_per_run, net_kwh) if tally else []
        yield _Year(failures, *bounds, net_kwh, doubts)
        failures, net_kwh, tally = 0, 0.0, None


def _columns(
    scenario: Scenario,
    histories: dict[str, History],
    health: Array,
    found: list[_Year],
    samples: int,
) -> Columns:
    duties = sorted(duty for each in histories.values() for duty in each.duties)
    columns: Columns = {
        "year": np.arange(len(found)),
        "state_of_health": health[:, duties].mean(axis=1),
        "lowest_state_of_health": health[:, duties].min(axis=1),
        "failure_probability": np.array([year.failures / samples for year in found]),
        "failure_low": np.array([year.low for year in found]),
        "failure_high": np.array([year.high for year in found]),
        "net_kwh": np.array([year.net_kwh for year in found]),
    }
    columns |= {f"train.{n}.state_of_health": a.health.mean(axis=1) for n, a in histories.items()}
    return columns | {
        f"duty.{scenario.duties[i].name}.state_of_health": health[:, i] for i in duties
    }


def _calendar_share(history: History) -> float:
    lost = history.calendar.sum() + history.cycle.sum()
    return float(np.clip(history.calendar.sum() / lost, 0, 1)) if lost > 0 else math.nan


def _decline(found: list[_Year]) -> list[str]:
    """The first sign, if any, that the fleet loses charge from day to day."""
    for year, each in enumerate(found):
        if each.doubts:
            return [f"{f'In year {year}' if year else 'When new'}: {each.doubts[0]}"]
    return []


def _doubts(train: str, history: History, by_year: Columns) -> Iterator[str]:
    last, longest = int(by_year["year"][-1]), history.years.max()
    if longest > CREDIBLE_YEARS:
        yield (
            f"No test of a cell supports a life of over {CREDIBLE_YEARS} years, as the law gives "
            f"{train}. Read it as: something that the law leaves out will end this life."
        )
    elif longest > last:
        yield (
            f"Batteries of {train} outlast year {last}, after which the reliability was not "
            "followed. Give more years to see it at their end of life."
        )
    failing = np.flatnonzero(by_year["failure_probability"] >= 0.5)
    if len(failing) and failing[0] < longest:
        when = f"from year {failing[0]}" if failing[0] else "even when new"
        yield (
            f"The fleet fails on most days {when}. The life of {train} is counted as if it worked "
            "its duties all the same."
        )
