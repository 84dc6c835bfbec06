"""`battrain study`: the Monte Carlo study."""

import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from battrain.cli import options
from battrain.cli.cluster import running
from battrain.cli.deliver import (
    check_outputs,
    deliver,
    noting_warnings,
    wants_sensitivity,
)
from battrain.cli.options import option
from battrain.errors import InputError, quote
from battrain.files import REPORT, check_suffix, refuse_study_name
from battrain.report.content import analysed
from battrain.report.printable import printable
from battrain.study.results import worst_day
from battrain.study.run import run_study
from battrain.study.sampling import uncertain_inputs
from battrain.study.store import FORMATS


def study(
    name: options.ScenarioName = None,
    samples: Annotated[int, option("--samples", "N", "How many days to sample.", min=1)] = 10_000,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    out: Annotated[
        str | None,
        option("--out", "FOLDER", "Stream the days to Parquet files; run again to resume."),
    ] = None,
    keep: Annotated[
        str, option("--keep", "WHICH", "The days to keep rows for: all, or failures.")
    ] = "all",
    table: Annotated[
        Path | None, option("--table", "FILE", "Write the days as .csv, .parquet or .json.")
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    sensitivity: options.WithSensitivity = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find how often the fleet fails, and where and why, over many sampled days."""
    folder = None if out is None or "://" in out else Path(out)
    if keep not in FORMATS:
        raise InputError(f"--keep: must be all or failures, not {quote(keep)}")
    _check_paths(options.files_of(name, settings), folder, table, report)
    with noting_warnings() as warnings:
        scenario = options.load_scenario(name, settings)
        wants_drivers = wants_sensitivity(scenario, sensitivity, report)
        warnings.hold()
        with running(scheduler, threads) as how:
            try:
                result = run_study(
                    scenario, samples=samples, seed=seed, out=folder or out, keep=keep, **how
                )
            except BaseException as error:
                if folder and not isinstance(error, InputError | ImportError):
                    _say_how_to_resume(folder)
                raise
            content = analysed(result, wants_drivers, report is not None, **how)
    deliver(content, warnings, table, report, as_json, sensitivity)
    if not as_json and uncertain_inputs(scenario):
        again = ["battrain run", *([shlex.quote(name)] if name else [])]
        again += [f"--set {shlex.quote(setting)}" for setting in settings or ()]
        again += [f"--day {worst_day(result)[0]} --seed {seed}"]
        print("\nTo see the worst day: " + printable(" ".join(again)))


def _check_paths(
    inputs: Iterable[Path], out: Path | None, table: Path | None, report: Path | None
) -> None:
    if out and out.suffix.lower() in (".csv", ".json", *REPORT) and not out.is_dir():
        flag = "--report" if out.suffix.lower() in REPORT else "--table"
        raise InputError(f"--out: names a folder of Parquet files; for {out}, use {flag}")
    if table:
        refuse_study_name(table, planned=out)
    if out and table and table.resolve() == out.resolve():
        raise InputError(f"--table and --out both name {out}; give each its own")
    if out and report and not out.exists() and report.resolve().parent == out.resolve():
        check_suffix(report, REPORT)
        report = None  # its folder is the study's, which is made and checked next
    check_outputs(table, report, inputs)


def _say_how_to_resume(out: Path) -> None:
    if out.is_dir() and any(out.glob("*.parquet")):
        hint = f"{out} keeps the finished days; run the same command again to resume"
        print(printable(hint), file=sys.stderr)
