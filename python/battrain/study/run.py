"""The Monte Carlo study."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from battrain.arrays import MOST_SAMPLES, whole_number
from battrain.engine.backend import Backend, DaysOutput, Engine
from battrain.engine.caveats import caveats, watched_day
from battrain.engine.operation import Operation, prepare
from battrain.engine.results import Columns
from battrain.engine.threads import thread_pool
from battrain.errors import InputError, warn
from battrain.files import PathLike
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.study import division
from battrain.study.chunk_file import Label, encode
from battrain.study.days import Chunk, Days
from battrain.study.evidence import Witnesses
from battrain.study.results import Study
from battrain.study.sampling import warn_of_idle_settings
from battrain.study.store import Manifest, Store
from battrain.study.summary import Summary
from battrain.study.workers import (
    Progress,
    Span,
    backend_for,
    in_order,
    make_days,
    reporting,
    worker_count,
)
from battrain.version import VERSION

# Without `out`, the rows are held in memory.
_MOST_BYTES_HELD = 8e9


def run_study(
    scenario: Scenario,
    *,
    samples: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
    executor: Any = None,
    out: PathLike | None = None,
    progress: Progress = None,
    chunk_size: int | None = None,
    step_m: float = DEFAULT_STEP_M,
    engine: Engine = "native",
) -> Study:
    """Simulate `samples` days of the whole fleet, each with its own draws.

    `out` is a folder that takes the rows as Parquet; run the same study into it again to resume
    or extend it. `executor` is a concurrent.futures executor or a Dask client. `progress` is True
    for a bar on standard error, or a function of (done, total). The result does not depend on
    `threads`, `executor` or `chunk_size`.
    """
    scenario = check_model("scenario", scenario, Scenario)
    samples = whole_number("samples", samples, 1, MOST_SAMPLES)
    warn_of_idle_settings(scenario)
    backend = backend_for(engine, threads, executor)
    days = make_days(scenario, seed, backend, step_m)
    if chunk_size is not None:
        chunk_size = whole_number("chunk_size", chunk_size, 1)
    own_threads = backend.python_threads if executor is None else 1
    manifest = Manifest(scenario, days.seed, samples, float(step_m), engine, VERSION)
    store = None if out is None else Store(out)
    held = _HeldRows(samples)

    with (
        reporting(progress, "Days") as report,
        store.claimed(manifest) if store else contextlib.nullcontext(),
        thread_pool(own_threads) as pool,
    ):
        summary, gaps = _resume(store, manifest, days) if store else (None, [(0, samples)])
        done = samples - sum(count for _, count in gaps)
        if done:
            report(done, samples)
        task = functools.partial(_summarised_chunk, store.label if store else None)
        keep = store.write if store else held.add
        workers = own_threads if executor is None else worker_count(executor)
        work = division.shares(days, gaps, workers, chunk_size)
        opening = list(itertools.islice(work, workers))
        work = itertools.chain(opening, work)
        each = division.for_each_chunk(days, len(opening)) if pool else days
        watched = pool.submit(watched_day, days.operation) if pool else None
        with contextlib.closing(in_order(task, each, work, pool or executor)) as chunks:
            for (first, count), rows, part in chunks:
                keep(first, rows)
                summary = _merged(summary, part)
                done += count
                report(done, samples)
        day = watched.result() if watched else None
        columns = store.columns(store.files()) if store else held.columns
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
    summary, gaps = _survey(manifest, store.chunks(files))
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
    summary, gaps = _survey(manifest, witnesses.among(store.chunks(store.files())))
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


class _HeldRows:
    def __init__(self, samples: int) -> None:
        self._samples = samples
        self.columns: Columns = {}

    def add(self, first: int, rows: Columns) -> None:
        if not self.columns:
            size = self._samples * sum(values.itemsize for values in rows.values())
            if size > _MOST_BYTES_HELD:
                raise InputError(
                    f"samples: the rows of {self._samples:,} days would take {size / 1e9:,.0f} GB "
                    "of memory; give out= (or --out) a folder to stream them to"
                )
            self.columns = {n: np.empty(self._samples, v.dtype) for n, v in rows.items()}
        for name, values in rows.items():
            self.columns[name][first : first + len(values)] = values


def _summarised_chunk(
    label: Label | None, days: Days, first: int, count: int
) -> tuple[Span, Any, Summary]:
    """The rows, as a file's bytes if they are to be stored, and their summary. The worker does
    all it can, as what is left to the client bounds a cluster's speed."""
    chunk = days.chunk(first, count)
    rows = chunk.rows if label is None else encode(chunk, label)
    return (first, count), rows, Summary(days.operation.scenario, chunk)


def _merged(summary: Summary | None, part: Summary) -> Summary:
    if summary is None:
        return part
    summary.merge(part)
    return summary


def _survey(manifest: Manifest, finished: Iterable[Chunk]) -> tuple[Summary | None, list[Span]]:
    """The summary of the finished chunks, and the days that they leave out."""
    summary, gaps, end = None, [], 0
    for chunk in finished:
        gaps.append((end, chunk.first - end))
        end = chunk.first + len(chunk.rows["day"])
        summary = _merged(summary, Summary(manifest.scenario, chunk))
    gaps.append((end, manifest.samples - end))
    return summary, [gap for gap in gaps if gap[1] > 0]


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
