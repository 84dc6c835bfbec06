"""Works through chunks of days, here or on an executor, and reports progress."""

import collections
import contextlib
import functools
import itertools
import math
import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from battrain.arrays import whole_number
from battrain.engine.backend import Backend, Engine, available_cores
from battrain.engine.operation import prepare
from battrain.errors import InputError, quote
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.plausibility import warn_of_draws
from battrain.study.sampling import check_draws
from battrain.version import VERSION

Progress = bool | Callable[[int, int], object] | None
Span = tuple[int, int]  # the first day, and how many
_Result = TypeVar("_Result")
QUEUED_PER_WORKER = 3
_RECOUNT_S = 1.0


def make_days(scenario: Scenario, seed: int, backend: Backend, step_m: float) -> Days:
    check_draws(scenario)
    warn_of_draws(scenario)
    return Days(prepare(scenario, backend, step_m), whole_number("seed", seed, 0), backend)


def backend_for(engine: Engine, threads: int | None, executor: Any) -> Backend:
    """An executor's workers take one thread each, unless the caller says otherwise."""
    can_submit = callable(getattr(executor, "submit", None)) and not isinstance(executor, type)
    if executor is not None and not can_submit:
        raise InputError(
            "executor: must be a concurrent.futures executor or a Dask client, "
            f"not {quote(executor)}"
        )
    if getattr(executor, "asynchronous", False):
        raise InputError("executor: the Dask client must be made without asynchronous=True")
    return Backend(engine, 1 if threads is None and executor is not None else threads)


def is_dask(executor: Any) -> bool:
    return hasattr(executor, "scheduler_info")


def worker_count(executor: Any) -> int:
    if is_dask(executor):
        return max(int(sum(executor.nthreads().values())), 1)
    return getattr(executor, "_max_workers", None) or available_cores()


def spans(first: int, end: int, size: int) -> Iterator[Span]:
    return ((start, min(size, end - start)) for start in range(first, end, size))


def in_order(
    task: Callable[[Days, int, int], _Result], days: Days, work: Iterable[Span], executor: Any
) -> Generator[_Result, None, None]:
    """`task` on each span. Only a few are queued for each worker, which bounds the memory."""
    job = functools.partial(task, days)
    if executor is None:
        yield from itertools.starmap(job, work)
        return
    workers = (Cluster if is_dask(executor) else _Pool)(executor, job)
    queued: collections.deque[Any] = collections.deque()
    try:
        with advising():
            for span in work:
                queued.append(workers.submit(span))
                if len(queued) >= QUEUED_PER_WORKER * workers.count():
                    yield queued.popleft().result()
            while queued:
                yield queued.popleft().result()
    finally:
        workers.cancel(list(queued))


@contextlib.contextmanager
def advising() -> Iterator[None]:
    """Says what to do about a cluster that lacks battrain."""
    try:
        yield
    except Exception as error:
        if not _is_missing_package(error):
            raise
        raise InputError(
            f"executor: the cluster cannot load the work; install battrain {VERSION} on the Dask "
            "scheduler as well as on every worker"
        ) from error


def _is_missing_package(error: Exception) -> bool:
    """A Dask scheduler unpickles each task, and reports a failure with an error of its own."""
    signs = "No module named 'battrain", "deserialization of the task graph"
    return any(sign in f"{error} {error.__cause__}" for sign in signs)


class _Pool:
    def __init__(self, executor: Any, job: Callable[[int, int], Any]) -> None:
        self._executor, self._job = executor, job

    def count(self) -> int:
        return worker_count(self._executor)

    def submit(self, span: Span) -> Any:
        return self._executor.submit(self._job, *span)

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class Cluster:
    """A Dask client. The job goes as bytes, which Dask does not search for tasks, and with every
    chunk, so a lost worker takes nothing with it that cannot be had again."""

    def __init__(self, client: Any, job: Callable[[int, int], Any]) -> None:
        import cloudpickle  # type: ignore[import-untyped]

        self._client, self.packed = client, cloudpickle.dumps(job)
        self.version = VERSION
        self._count, self._counted_at = 1, -math.inf

    def count(self) -> int:
        """Asked again from time to time, as a cluster may still be starting, or grow."""
        if time.monotonic() > self._counted_at + _RECOUNT_S:
            self._count = worker_count(self._client)
            self._counted_at = time.monotonic()
        return self._count

    def submit(self, span: Span) -> Any:
        return self._client.submit(_simulate_days, self.version, self.packed, *span, pure=False)

    def cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(futures)


def _simulate_days(version: str, packed: bytes, first: int, count: int) -> Any:
    check_version(version)
    return pickle.loads(packed)(first, count)


def check_version(version: str) -> None:
    if version != VERSION:
        raise InputError(
            f"executor: a worker has battrain {VERSION}, not {version}; install the same on all"
        )


@contextlib.contextmanager
def reporting(progress: Progress, what: str) -> Iterator[Callable[[int, int], object]]:
    """A function of (done, total): the caller's own, a bar on standard error, or nothing."""
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield lambda done, total: None
    elif progress is True:
        from rich import progress as rich
        from rich.console import Console

        columns = (what, rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeElapsedColumn())
        with rich.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(what, total=None)

            def show(done: int, total: int) -> None:
                bar.tasks[0].finished_time = None  # or the clock stops when a sizing first fills it
                bar.update(task, completed=done, total=total)

            yield show
    else:
        raise InputError(
            f"progress: must be True or a function of (done, total), not {quote(progress)}"
        )
