"""`battrain size`: the smallest battery that meets a reliability."""

from pathlib import Path
from typing import Annotated

from battrain.cli import options
from battrain.cli.cluster import running
from battrain.cli.deliver import check_outputs, deliver, noting_warnings, wants_sensitivity
from battrain.cli.options import option
from battrain.decide.sizing import size_battery
from battrain.report.content import analysed


def size(
    name: options.ScenarioName = None,
    reliability: options.Reliability = 0.999,
    train: Annotated[
        str | None, option("--train", "NAME", "The train type, if several have a battery.")
    ] = None,
    samples: Annotated[
        int | None,
        option("--samples", "N", "Days for each capacity; unset: what the target needs.", min=1),
    ] = None,
    max_lateness_s: options.MaxLateness = None,
    years: Annotated[
        int | None,
        option("--years", "N", "Age each battery from new, and judge it in this year.", min=1),
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    table: Annotated[
        Path | None, option("--table", "FILE", "Write the curve as .csv, .parquet or .json.")
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    sensitivity: options.WithSensitivity = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the smallest battery that meets a reliability, at 95% confidence."""
    check_outputs(table, report, options.files_of(name, settings))
    with noting_warnings() as warnings:
        scenario = options.load_scenario(name, settings)
        wants_drivers = wants_sensitivity(scenario, sensitivity, report)
        warnings.hold()
        with running(scheduler, threads) as how:
            result = size_battery(
                scenario,
                train=train,
                reliability=reliability,
                seed=seed,
                samples=samples,
                max_lateness_s=max_lateness_s,
                years=years,
                **how,
            )
            content = analysed(result, wants_drivers, report is not None, **how)
    deliver(content, warnings, table, report, as_json, sensitivity)
