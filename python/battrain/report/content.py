"""Decides what is shown of a result, and runs the further analyses that a report needs."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

from battrain.decide.compare import Comparison
from battrain.decide.cost import Cost, priced, wired_study
from battrain.decide.cost_caveats import incredible_lives
from battrain.decide.design.result import Design
from battrain.decide.lives import predicted_lives
from battrain.decide.remedies import Remedies, remedies
from battrain.decide.results import Life, Sensitivity, Sizing
from battrain.decide.sensitivity import sensitivity
from battrain.engine.results import Batch, Day, Result, Run, VehicleDay
from battrain.errors import InputWarning
from battrain.model.costs import ASSUMED_BATTERY_YEARS
from battrain.report.blocks import Findings, Table
from battrain.report.compare_findings import comparison_findings
from battrain.report.cost_findings import cost_findings
from battrain.report.design_findings import design_findings
from battrain.report.hard_days import closeup
from battrain.report.life_findings import life_findings
from battrain.report.markup import fragment
from battrain.report.run_findings import batch_findings, day_findings, run_findings
from battrain.report.sizing_findings import sizing_findings
from battrain.report.study_findings import sensitivity_findings, study_findings
from battrain.study.days import trip_work_km
from battrain.study.results import Study
from battrain.study.run import run_study
from battrain.study.sampling import uncertain_inputs
from battrain.study.workers import Progress, backend_for, reporting

# All runs of a quick sensitivity analysis together cost about as much as the default study.
_SENSITIVITY_KM = 8e7
_FEWEST_DAYS, _MOST_DAYS = 256, 8192
_SIZED_DAYS = 2000
Reported = Run | Day | Study | Sizing | Life | Cost | Comparison | Design


@dataclasses.dataclass(frozen=True)
class Content:
    """What a report shows."""

    result: Reported
    findings: Findings
    study: Study | None = None  # for a sizing or design, that of what it found
    sensitivity: Sensitivity | None = None
    warnings: Sequence[str] = ()  # all that a command gave on the way
    draws: Table | None = None
    cost: Cost | None = None  # of the study's scenario
    remedies: Remedies | None = None


def findings_of(result: Result) -> Findings | None:
    match result:
        case Run() | VehicleDay():
            return run_findings(result)
        case Day():
            return day_findings(result)
        case Batch():
            return batch_findings(result)
        case Study():
            return study_findings(result)
        case Sizing():
            return sizing_findings(result)
        case Life():
            return life_findings(result)
        case Comparison():
            return comparison_findings(result)
        case Cost():
            return cost_findings(result)
        case Design():
            return design_findings(result)
        case Sensitivity():
            return sensitivity_findings(result)
    return None


def as_html(result: Result) -> str | None:
    findings = findings_of(result)
    return None if findings is None else fragment(findings)


def as_plain_text(result: Result) -> str | None:
    from rich.console import Console

    from battrain.report.terminal import as_text

    findings = findings_of(result)
    console = Console(color_system=None, force_jupyter=False, width=100)
    return None if findings is None else as_text(findings, console)


def analysed(
    result: Reported,
    drivers: Sensitivity | bool,
    for_report: bool,
    **how: Any,
) -> Content:
    """A result with its sensitivities, if `drivers` asks for them, and what a report adds."""
    findings, study = findings_of(result), None
    assert findings is not None
    found = drivers if isinstance(drivers, Sensitivity) else None
    with warnings.catch_warnings():  # the result has given them already
        warnings.simplefilter("ignore", InputWarning)
        if for_report and isinstance(result, Sizing):  # with the battery found, or the stated one
            days = min(result.samples, _SIZED_DAYS)
            study = run_study(
                result.scenario, samples=days, seed=result.seed, step_m=result.step_m, **how
            )
        subject = result.study if isinstance(result, Design) else result
        if drivers is True and isinstance(subject, Study | Sizing):
            found = _quick_sensitivity(subject, **how)
        if isinstance(result, Design):
            return Content(result, findings, result.study, found, cost=result.cost)
        content = Content(result, findings, study, found)
        if for_report and isinstance(days_run := study or result, Study):
            is_solved = isinstance(result, Sizing) and result.capacity_kwh is not None
            content = _with_prices(content, days_run, not is_solved, **how)
    return content


def _with_prices(
    content: Content, study: Study, to_mend: bool, progress: Progress = None, **how: Any
) -> Content:
    lives = predicted_lives(study.scenario, seed=study.seed, step_m=study.step_m, **how)
    cost, found = priced(study, lives, wired_study(study, **how)), None
    if to_mend and study.failures:
        executor, again = how.get("executor"), closeup(study)
        backend = backend_for("native", how.get("threads"), executor)
        days = dataclasses.replace(again.days, backend=backend)
        # A battery that lasted for ever would always pass for the cheapest measure.
        years = lives | dict.fromkeys(
            incredible_lives(study.scenario, lives), ASSUMED_BATTERY_YEARS
        )
        with reporting(progress, "Measures") as report:
            found = remedies(days, again.hard.day, study.step_m, years, executor, report)
    return dataclasses.replace(content, cost=cost, remedies=found)


def _quick_sensitivity(result: Study | Sizing, **how: Any) -> Sensitivity | None:
    """Sobol indices on few days: of the lowest charge, or without a battery, of the energy."""
    scenario, seed, samples = result.scenario, result.seed, result.samples
    inputs = uncertain_inputs(scenario)
    if not inputs:
        return None
    routes = [scenario.routes[trip.route] for duty in scenario.duties for trip in duty.trips]
    day_km = sum(trip_work_km(route.length_m, len(route.stops)) for route in routes)
    work_km = day_km * (len(inputs) + 2)
    days = max(min(round(_SENSITIVITY_KM / work_km, -2), samples, _MOST_DAYS), _FEWEST_DAYS)
    has_battery = any(scenario.trains[duty.train].battery for duty in scenario.duties)
    of = "lowest_soc" if has_battery else "net_kwh"
    return sensitivity(scenario, seed=seed, samples=int(days), of=of, step_m=result.step_m, **how)
