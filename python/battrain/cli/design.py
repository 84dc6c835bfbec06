"""`battrain design`: the cheapest batteries, chargers and wires that meet a reliability."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from battrain.cli import options
from battrain.cli.cluster import running
from battrain.cli.deliver import check_outputs, deliver, noting_warnings
from battrain.cli.options import option
from battrain.decide.design.result import Design
from battrain.decide.design.run import INTERRUPTED
from battrain.decide.design.run import design as find_design
from battrain.errors import InputError
from battrain.io.scenario.writer import write_scenario
from battrain.report.content import analysed
from battrain.report.printable import printable


def design(
    name: options.ScenarioName = None,
    reliability: options.Reliability = 0.999,
    samples: Annotated[
        int | None,
        option("--samples", "N", "Days that confirm it; unset: what the target needs.", min=1),
    ] = None,
    max_lateness_s: options.MaxLateness = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    out: Annotated[
        Path | None, option("--out", "FILE.toml", "Write the scenario with the design built.")
    ] = None,
    table: Annotated[
        Path | None,
        option("--table", "FILE", "Write cost against battery size as .csv, .parquet or .json."),
    ] = None,
    report: options.Report = None,
    units: options.Units = "km",
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the cheapest batteries, chargers and wires that meet a reliability."""
    check_outputs(table, report, options.files_of(name, settings), scenario=out)
    with noting_warnings() as warnings:
        scenario = options.load_scenario(name, settings)
        warnings.hold()
        with running(scheduler, threads) as how, _quiet_solver():
            result = find_design(
                scenario,
                reliability=reliability,
                seed=seed,
                samples=samples,
                max_lateness_s=max_lateness_s,
                **how,
            )
            is_cut_short = INTERRUPTED in result.warnings
            unwritten = _save(result, out) if out else None  # before more work can be interrupted
            for_report = report is not None
            content = analysed(result, for_report and not is_cut_short, for_report, **how)
    deliver(content, warnings, table, report, as_json)
    if unwritten:
        raise unwritten
    if is_cut_short:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _quiet_solver() -> Iterator[None]:
    """Some builds of HiGHS print a stray line past Python, which would spoil the JSON."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def _save(result: Design, path: Path) -> Exception | None:
    """Returns a failure, which must not keep the result of a long search from being shown."""
    if result.cost is None:
        print(printable(f"Did not write {path}, as no design meets the target"), file=sys.stderr)
        return None
    try:
        write_scenario(result.scenario, path)
    except (OSError, InputError) as error:
        return error
    print(printable(f"Wrote {path}"), file=sys.stderr)
    return None
