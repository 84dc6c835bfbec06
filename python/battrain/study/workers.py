"""Works through chunks of days, here or on an executor, and reports progress."""

import collections
import contextlib
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from battrain.engine.backend import Backend, Engine, available_cores
from battrain.engine.operation import prepare
from battrain.errors import InputError, quote
from battrain.model import Scenario
from battrain.model.arrays import whole_number
from battrain.study.days import Days
from battrain.study.sampling import check_draws

Progress = bool | Callable[[int, int], object] | None
Span = tuple[int, int]  # the first day, and how many
_Result = TypeVar("_Result")
_QUEUED_PER_WORKER = 3


def make_days(scenario: Scenario, seed: int, backend: Backend, step_m: float) -> Days:
    check_draws(scenario)
    return Days(prepare(scenario, backend, step_m), whole_number("seed", seed, 0), backend)


def backend_for(engine: Engine, threads: int | None, executor: Any) -> Backend:
    """An executor's workers take one thread each, unless the caller says otherwise."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor: must be a concurrent.futures executor or a Dask client, "
            f"not {quote(executor)}"
        )
    return Backend(engine, 1 if threads is None and executor is not None else threads)


def spans(first: int, end: int, size: int) -> Iterator[Span]:
    return ((start, min(size, end - start)) for start in range(first, end, size))


def in_order(
    task: Callable[[Days, int, int], _Result], days: Days, work: Iterable[Span], executor: Any
) -> Generator[_Result, None, None]:
    """`task` on each span. Only a few are queued for each worker, which bounds the memory."""
    if executor is None:
        yield from (task(days, *span) for span in work)
        return
    is_dask = hasattr(executor, "scheduler_info")
    if is_dask:
        workers = sum(executor.nthreads().values())
    else:
        workers = getattr(executor, "_max_workers", None) or available_cores()
    options = {"pure": False} if is_dask else {}
    packed = pickle.dumps(days)  # once; and Dask does not search bytes for tasks
    queued: collections.deque[Any] = collections.deque()
    try:
        for span in work:
            queued.append(executor.submit(_unpack_and_run, task, packed, *span, **options))
            if len(queued) >= _QUEUED_PER_WORKER * max(workers, 1):
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        for future in queued:
            future.cancel()


def _unpack_and_run(
    task: Callable[[Days, int, int], _Result], packed: bytes, first: int, count: int
) -> _Result:
    return task(pickle.loads(packed), first, count)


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
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        raise InputError(
            f"progress: must be True or a function of (done, total), not {quote(progress)}"
        )
