"""The Monte Carlo study."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

from battrain.arrays import MOST_SAMPLES, whole_number
from battrain.engine.backend import Backend, DaysOutput, Engine
from battrain.engine.caveats import caveats, watched_day
from battrain.engine.operation import Operation, prepare
from battrain.engine.results import Columns
from battrain.engine.threads import thread_pool
from battrain.errors import InputError, quote, suggest, warn
from battrain.files import PathLike
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.study.collect import Collector
from battrain.study.days import Days
from battrain.study.evidence import Witnesses
from battrain.study.results import Study
from battrain.study.sampling import warn_of_idle_settings
from battrain.study.share import Keep
from battrain.study.store import FORMATS, Manifest, Store
from battrain.study.summary import Summary
from battrain.study.workers import Progress, Span, backend_for, make_days, reporting
from battrain.version import VERSION


def run_study(
    scenario: Scenario,
    *,
    samples: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
    executor: Any = None,
    out: PathLike | None = None,
    keep: Keep = "all",
    progress: Progress = None,
    chunk_size: int | None = None,
    step_m: float = DEFAULT_STEP_M,
    engine: Engine = "native",
) -> Study:
    """Simulate `samples` days of the whole fleet, each with its own draws.

    `out` is a folder or an fsspec address that takes the rows as Parquet; run the same study into
    it again to resume or extend it. `keep="failures"` keeps rows only for the days that fail.
    `executor` is a concurrent.futures executor or a Dask client. `progress` is True for a bar on
    standard error, or a function of (done, total). The result does not depend on `threads`,
    `executor` or `chunk_size`.
    """
    scenario = check_model("scenario", scenario, Scenario)
    samples = whole_number("samples", samples, 1, MOST_SAMPLES)
    if not isinstance(keep, str) or keep not in FORMATS:
        raise InputError(f"keep: unknown {quote(keep)}; {suggest(keep, FORMATS)}")
    warn_of_idle_settings(scenario)
    backend = backend_for(engine, threads, executor)
    days = make_days(scenario, seed, backend, step_m)
    if chunk_size is not None:
        chunk_size = whole_number("chunk_size", chunk_size, 1)
    own_threads = backend.python_threads if executor is None else 1
    manifest = Manifest(scenario, days.seed, samples, float(step_m), engine, VERSION, keep=keep)
    store = None if out is None else Store(out)

    with (
        reporting(progress, "Days") as report,
        store.claimed(manifest) if store else contextlib.nullcontext(),
        thread_pool(own_threads) as pool,
    ):
        summary, gaps = _resume(store, manifest, days) if store else (None, [(0, samples)])
        collector = Collector(days, samples, keep, chunk_size, store, report, summary)
        watched = pool.submit(watched_day, days.operation) if pool else None
        if executor is None:
            collector.on_threads(gaps, pool)
        else:
            collector.on_executor(gaps, executor)
        summary, columns = collector.summary, collector.columns
        day = watched.result() if watched else None
        if store:
            manifest = manifest._replace(version=store.versions[0], resumed_with=store.versions[1:])
    study = _study(manifest, summary, columns, days.operation, threads, day=day)
    for message in study.warnings:
        warn(message)
    return study


def read_study(folder: PathLike) -> Study:
    """Open a study that `run_study(..., out=folder)` stored. Of an unfinished one it opens the
    days that are there, with a warning. It never changes the folder."""
    store = Store(folder)
    files = store.files()  # once, as a run may be adding to them
    manifest = store.manifest()
    summary, gaps = store.survey(manifest.scenario, store.chunks(files))
    remedy = f"run the study again into this folder, with seed {manifest.seed}, to finish it"
    if summary is None:
        raise InputError(f"{folder}: has none of its {manifest.samples:,} days yet; {remedy}")
    operation = prepare(manifest.scenario, Backend(), manifest.step_m)
    study = _study(manifest, summary, store.columns(files), operation, None, gaps)
    if gaps:
        warn(
            f"{folder}: is unfinished, and lacks {study.missing_samples:,} of its "
            f"{manifest.samples:,} days; the figures are those of the other {study.samples:,}; "
            + remedy
        )
    return study


def _resume(store: Store, manifest: Manifest, days: Days) -> tuple[Summary | None, list[Span]]:
    """Survey a claimed folder, and start it unless its days and new ones would not match."""
    witnesses = Witnesses(days)
    summary, gaps = store.survey(manifest.scenario, witnesses.among(store.chunks(store.files())))
    if difference := witnesses.difference():
        fault = (
            f"{store.folder}: battrain {VERSION}, as installed here, does not repeat the days "
            f"that {store.versions[0]} stored: {difference}"
        )
        if gaps:
            raise InputError(
                f"{fault}. So no days are added. The stored days still open with read_study. Run "
                "the study into a new folder, or finish it with the installation that began it"
            )
        warn(f"{fault}. These are the stored results; for new ones, use a new folder")
    store.start(VERSION if gaps else None)
    return summary, gaps


def _study(
    manifest: Manifest,
    summary: Summary | None,
    columns: Columns,
    operation: Operation,
    threads: int | None,
    gaps: Sequence[Span] = (),
    day: DaysOutput | None = None,
) -> Study:
    assert summary is not None  # a study has at least one day
    findings = summary.findings(manifest.scenario)
    peaks_kw = {name: site.peak_kw for name, site in findings["sites"].items()}
    findings["warnings"] = (*caveats(operation, peaks_kw, day), *findings["warnings"])
    return Study(
        **findings,
        seed=manifest.seed,
        step_m=manifest.step_m,
        version=manifest.version,
        scenario=manifest.scenario,
        columns=columns,
        _gaps=tuple(gaps),
        _has_all_rows=manifest.keep == "all",
        _make_days=functools.partial(_days_again, manifest, threads),
    )


def _days_again(manifest: Manifest, threads: int | None) -> Days:
    if VERSION not in (manifest.version, *manifest.resumed_with):
        warn(
            f"the study was run with battrain {manifest.version}; "
            f"days that {VERSION} runs again may differ from its rows"
        )
    backend = Backend("reference" if manifest.engine == "reference" else "native", threads)
    return make_days(manifest.scenario, manifest.seed, backend, manifest.step_m)
