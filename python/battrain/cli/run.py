"""`battrain run`: one day of a scenario, or one trip."""

import dataclasses
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from battrain.cli import options
from battrain.cli.deliver import Noted, check_outputs, deliver, noting_warnings
from battrain.cli.options import option, refuse_given
from battrain.cli.trip import run_trip
from battrain.engine.backend import Backend
from battrain.engine.caveats import caveats
from battrain.engine.day import Draws, last_day, simulate_day
from battrain.errors import InputError, warn
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.clock import DAY_S
from battrain.model.roster import ends
from battrain.report.blocks import Table
from battrain.report.content import Content
from battrain.report.names import input_name, input_value
from battrain.report.ranking import weakest_first
from battrain.report.run_findings import day_findings, run_findings
from battrain.report.words import clock
from battrain.study.days import Days
from battrain.study.workers import make_days

_LAST_DAY = 2**62
_MOST_DRAWS = 12


def run(
    name: options.ScenarioName = None,
    day: Annotated[
        int | None, option("--day", "N", "Run this sampled day of a study again; the first is 0.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "That study's seed; unset: 1.")] = None,
    train: Annotated[Path | None, option("--train", "FILE", "One trip: the train.")] = None,
    route: Annotated[Path | None, option("--route", "FILE", "One trip: the route.")] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="Start from the far end.")] = False,
    dwell_s: Annotated[
        float | None, option("--dwell-s", "N", "At the stops on the way that have no dwell.")
    ] = None,
    running_time_s: Annotated[
        float | None, option("--running-time-s", "N", "Keep to this time on the least energy.")
    ] = None,
    allowance_percent: Annotated[
        float | None, option("--allowance-percent", "N", "Or to the fastest time plus this.")
    ] = None,
    log: Annotated[Path | None, option("--log", "FILE", "Or replay this speed log.")] = None,
    settings: Annotated[
        list[str] | None,
        option(
            "--set",
            "KEY=VALUE",
            "Change a value of the scenario, or of one trip as in train.payload_t=12; repeatable.",
        ),
    ] = None,
    trace: Annotated[
        Path | None, option("--trace", "FILE", "Write the trace as .csv, .parquet or .json.")
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    as_json: options.AsJson = False,
) -> None:
    """Run one day of a scenario at its stated values, one sampled day, or one trip."""
    trip: dict[str, Any] = {
        "reverse": reverse or None,
        "dwell_s": dwell_s,
        "running_time_s": running_time_s,
        "allowance_percent": allowance_percent,
        "log": log,
    }
    check_outputs(trace, report, chain(options.files_of(name, settings), (train, route, log)))
    with noting_warnings() as warnings:
        if train is None and route is None:
            refuse_given(trip, "applies only to one trip; add --train FILE and --route FILE")
            content = _day(name, settings, day, seed, warnings)
        else:
            if train is None or route is None or name is not None:
                raise InputError("give either a scenario, or both --train FILE and --route FILE")
            refuse_given({"day": day, "seed": seed}, "applies only to a scenario; leave it out")
            content = _trip(train, route, settings or [], trip)
    deliver(content, warnings, trace, report, as_json)


def _trip(train: Path, route: Path, settings: list[str], given: dict[str, Any]) -> Content:
    result, driving = run_trip(train, route, settings, **given)
    title = f"{result.train.name or train.name} on {result.route.name or route.name}"
    return Content(result, dataclasses.replace(run_findings(result, f", {driving}"), title=title))


def _day(
    name: str | None, settings: list[str] | None, day: int | None, seed: int | None, warnings: Noted
) -> Content:
    if day is None:
        refuse_given({"seed": seed}, "the stated day draws nothing; add --day N for a sampled one")
    scenario = options.load_scenario(name, settings)
    warnings.hold()
    if day is not None:
        return _sampled_day(scenario, day, 1 if seed is None else seed)
    result = simulate_day(scenario)
    return Content(result, day_findings(result, ", at the stated values"))


def _sampled_day(scenario: Scenario, day: int, seed: int) -> Content:
    if not 0 <= day <= _LAST_DAY:
        raise InputError(f"--day: must be from 0 to {_LAST_DAY:.1e}, not {day}")
    days = make_days(scenario, seed, Backend(), DEFAULT_STEP_M)
    stated = last_day(days.operation, Draws(), days.backend, caveats(days.operation))
    result, drawn = days.day(day, stated.warnings)  # one day cannot show that a grid is too weak
    for message in result.warnings:
        warn(message)
    findings = day_findings(result, f": sampled day {day} of seed {seed}")
    weakest = f"duty.{weakest_first(result)[0]}."
    keys = sorted(drawn, key=lambda k: (k.startswith("duty."), not k.startswith(weakest)))
    rows = [
        *_outages(days, day),
        *((input_name(key), input_value(key, drawn[key])) for key in keys),
    ]
    note = "What is drawn for each trip is not listed."
    draws = Table("Drawn for this day", (), "lr", rows, note, _MOST_DRAWS) if rows else None
    return Content(result, findings, draws=draws)


def _outages(days: Days, day: int) -> Iterator[tuple[str, str]]:
    """Those that can touch the day: with nights, also those of the day before."""
    sampler, lead = days.sampler(day, 1)
    scenario = days.operation.scenario
    from_s = -DAY_S * scenario.nights
    until_s = max(DAY_S, *(ends(duty, scenario.routes)[1].time_s for duty in scenario.duties))
    for site, outages_s in sampler.draws().outages_s.items():
        for begin_s, end_s in (outages_s[0] - lead * DAY_S).tolist():
            if max(begin_s, from_s) < min(end_s, until_s):
                yield f"outage at {site}", f"{clock(begin_s)} to {clock(end_s)}"
