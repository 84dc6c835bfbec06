"""`battrain compare`: the base and each option, on the same days."""

from pathlib import Path
from typing import Annotated

from battrain.cli import options
from battrain.cli.cluster import running
from battrain.cli.deliver import check_outputs, deliver, noting_warnings
from battrain.cli.options import option
from battrain.decide.compare import compare as compare_options
from battrain.report.content import analysed


def compare(
    name: options.ScenarioName = None,
    vary: Annotated[
        list[str] | None,
        option(
            "--vary",
            "KEY=A,B,C",
            "Try these values in place of the scenario's options; repeated, every combination.",
        ),
    ] = None,
    samples: Annotated[int, option("--samples", "N", "Days for each option.", min=1)] = 10_000,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    table: Annotated[
        Path | None, option("--table", "FILE", "Write the options as .csv, .parquet or .json.")
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Compare the scenario with each of its options, on the same sampled days."""
    check_outputs(table, report, options.files_of(name, settings))
    with noting_warnings() as warnings:
        scenario = options.load_scenario(name, settings, vary)
        warnings.hold()
        with running(scheduler, threads) as how:
            result = compare_options(scenario, samples=samples, seed=seed, **how)
    deliver(analysed(result, False, False), warnings, table, report, as_json)
