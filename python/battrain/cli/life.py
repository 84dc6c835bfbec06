"""`battrain life`: how long the batteries last, and how reliable the fleet is as they age."""

from pathlib import Path
from typing import Annotated

from battrain.cli import options
from battrain.cli.cluster import running
from battrain.cli.deliver import check_outputs, deliver, noting_warnings
from battrain.cli.options import option
from battrain.decide.life import battery_life
from battrain.report.content import analysed


def life(
    name: options.ScenarioName = None,
    years: Annotated[
        int, option("--years", "N", "How many years to follow the fleet.", min=1)
    ] = 20,
    reliability: Annotated[
        float, option("--reliability", "SHARE", "Name the year in which it is lost.")
    ] = 0.99,
    samples: Annotated[
        int | None,
        option("--samples", "N", "Days for each year; unset: what the target needs.", min=1),
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    table: Annotated[
        Path | None, option("--table", "FILE", "Write the years as .csv, .parquet or .json.")
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find how long the batteries last, and how often the fleet fails as they age."""
    check_outputs(table, report, options.files_of(name, settings))
    with noting_warnings() as warnings:
        scenario = options.load_scenario(name, settings)
        warnings.hold()
        with running(scheduler, threads) as how:
            result = battery_life(
                scenario, years=years, reliability=reliability, samples=samples, seed=seed, **how
            )
    deliver(analysed(result, False, False), warnings, table, report, as_json)
