"""A scenario and each of its options, on the same draws."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from battrain.arrays import MOST_SAMPLES, whole_number
from battrain.decide.compare_caveats import comparison_warnings, pairing_notes
from battrain.decide.cost import Cost, priced, wired_study
from battrain.decide.lives import predicted_lives
from battrain.decide.paired import Difference, failure_difference, mean_difference
from battrain.engine.nights import DAYS_PER_RUN
from battrain.engine.results import Columns, Result
from battrain.errors import InputError, listed, warn, withheld
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.model.costs import stated_costs
from battrain.model.options import BASE, under_option, with_option
from battrain.study.results import Study
from battrain.study.run import run_study
from battrain.study.runs import longest_spell
from battrain.study.sampling import check_draws, uncertain_inputs
from battrain.study.workers import Progress, reporting
from battrain.version import VERSION

MEANS = ("lowest_soc", "net_kwh", "lateness_s")
_BESIDE_THE_DAYS = ("name", "notes", "costs", "candidates", "options")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Result):
    """The base and each option, and how each differs from the base on the same days."""

    columns: Columns  # a row for each, the base first
    studies: dict[str, Study]
    costs: dict[str, Cost]  # empty unless the scenario or an option states any
    samples: int
    notes: tuple[str, ...]  # where an option does not meet the base's draws
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)


def compare(
    scenario: Scenario,
    *,
    samples: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Comparison:
    """Study the scenario as "base", and each of its options on the same draws.

    Each difference from the base has a paired 95% interval. Where the scenario has costs, each
    option is priced too. The arguments are as in `run_study`, and `progress` counts all the days.
    """
    scenario = check_model("scenario", scenario, Scenario)
    samples = whole_number("samples", samples, 1, MOST_SAMPLES)
    scenarios, said = _scenarios(scenario)
    is_priced = any(stated_costs(each.costs) for each in scenarios.values())
    how: dict[str, Any] = {"threads": threads, "executor": executor}
    studies: dict[str, Study] = {}
    costs: dict[str, Cost] = {}
    with reporting(progress, "Days") as report:
        for index, (name, each) in enumerate(scenarios.items()):
            tell = functools.partial(_tell, report, index * samples, len(scenarios) * samples)
            try:
                with withheld() as messages:
                    studies[name] = run_study(
                        each, samples=samples, seed=seed, progress=tell, step_m=step_m, **how
                    )
                if is_priced:
                    costs[name] = _cost(studies[name], how)
            except InputError as error:
                raise (error if name == BASE else listed(under_option(name, error))) from None
            said[name] += [*messages, *(costs[name].warnings if is_priced else ())]
    warnings = tuple(comparison_warnings(studies, said, is_priced))
    for message in warnings:
        warn(message)
    rows = [_row(name, study, studies[BASE], costs) for name, study in studies.items()]
    return Comparison(
        columns={key: np.array([row[key] for row in rows]) for key in rows[0]},
        studies=studies,
        costs=costs,
        samples=samples,
        notes=tuple(pairing_notes(scenarios)),
        warnings=warnings,
        seed=studies[BASE].seed,
        step_m=studies[BASE].step_m,
        version=VERSION,
        scenario=scenario,
    )


def _scenarios(scenario: Scenario) -> tuple[dict[str, Scenario], dict[str, list[str]]]:
    """Each with what its changes warn of. All faults are found before any day is run."""
    if not scenario.options:
        raise InputError(
            "options: the scenario has none to compare; add a table such as [options.frost] with "
            '"conditions.temperature_c" = -15, or use --vary'
        )
    check_draws(scenario)
    with withheld() as known:  # given when the scenario was built
        scenario.changed({})
    found, said, problems = {BASE: scenario}, {BASE: list[str]()}, list[tuple[str, str]]()
    for name in scenario.options:
        try:
            with withheld() as messages:
                found[name] = with_option(scenario, name)
            said[name] = [message for message in messages if message not in known]
            check_draws(found[name])
        except InputError as error:
            problems += under_option(name, error) if name in found else error.problems
    if problems:
        raise listed(problems)
    return found, said


def _tell(report: Callable[[int, int], object], before: int, total: int, done: int, _: int) -> None:
    report(before + done, total)


def _cost(study: Study, how: Mapping[str, Any]) -> Cost:
    with withheld():  # the study has given them already
        lives = predicted_lives(study.scenario, seed=study.seed, step_m=study.step_m, **how)
    return priced(study, lives, wired_study(study, **how))


def _row(name: str, study: Study, base: Study, costs: Mapping[str, Cost]) -> dict[str, Any]:
    pair = base.scenario, study.scenario
    before, after = (each.columns["status"] != "completed" for each in (base, study))
    days_per_run = DAYS_PER_RUN if any(each.nights for each in pair) else 1
    spell = max((longest_spell(each) for each in pair if each.nights), default=1)
    is_exact = _have_same_days(*pair) or not any(map(uncertain_inputs, pair))

    def named(figure: str, found: Difference) -> dict[str, float]:
        ends = [found.mean] * 3 if is_exact or math.isnan(found.mean) else found
        return {
            f"{figure}_difference{s}": x for s, x in zip(("", "_low", "_high"), ends, strict=True)
        }

    row = {
        "option": name,
        "failures": study.failures,
        "failure_probability": study.failure_probability,
        "failure_low": study.failure_interval[0],
        "failure_high": study.failure_interval[1],
        **named("failure", failure_difference(before, after, days_per_run, spell)),
        "mended_days": int((before & ~after).sum()),
        "spoilt_days": int((after & ~before).sum()),
    }
    for figure in MEANS:
        row[figure] = study.percentiles[figure]["mean"]
        found = mean_difference(base.columns[figure], study.columns[figure], days_per_run)
        row |= named(figure, found)
    if costs:
        row["present_value"] = costs[name].present_value
        row["present_value_difference"] = costs[name].present_value - costs[BASE].present_value
    return row


def _have_same_days(a: Scenario, b: Scenario) -> bool:
    return all(value == getattr(b, name) for name, value in a if name not in _BESIDE_THE_DAYS)
