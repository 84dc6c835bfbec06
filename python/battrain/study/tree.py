"""Runs a study on a Dask cluster so that the client handles neither the rows nor most summaries."""

import functools
import itertools
import pickle
from collections.abc import Generator, Iterator
from typing import Any

from battrain.study.days import Days
from battrain.study.folder import NotSharedError, Outbox
from battrain.study.share import Task, Yield, together
from battrain.study.workers import QUEUED_PER_WORKER, Cluster, Span, advising, check_version

# The client takes one summary for BRANCHES ** _LEVELS shares. More levels would leave more to be
# run again when a worker is lost with the summaries that it holds.
BRANCHES, _LEVELS = 16, 2


def is_shared(client: Any, outbox: Outbox) -> bool:
    """Whether a worker can write to the folder. Each checks again for itself."""
    with advising():
        return bool(client.submit(_can_write, outbox, pure=False).result())


def in_a_tree(
    task: Task, days: Days, work: Iterator[Span], client: Any
) -> Generator[tuple[int, Yield | None], None, None]:
    """How many more days are finished, as they are; and now and then what many have yielded."""
    from distributed import as_completed

    cluster = Cluster(client, functools.partial(task, days))
    # As a task's result, which workers take from each other and the scheduler can make again.
    job = client.submit(bytes, cluster.packed, pure=False)
    finished: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
    running: dict[Any, tuple[int, int]] = {}  # the level, and a share's days
    waiting: list[list[Any]] = [[] for _ in range(_LEVELS)]

    def start(future: Any, level: int, count: int = 0) -> None:
        running[future] = level, count
        finished.add(future)

    def merge(level: int) -> None:
        start(client.submit(together, *waiting[level], pure=False, priority=1), level + 1)
        waiting[level] = []

    try:
        with advising():
            while True:
                while len(running) < QUEUED_PER_WORKER * cluster.count() and (
                    span := next(work, None)
                ):
                    start(
                        client.submit(_share, cluster.version, job, *span, pure=False), 0, span[1]
                    )
                if not running:
                    if not any(waiting):
                        return
                    merge(next(level for level, futures in enumerate(waiting) if futures))
                future = next(finished)
                level, count = running.pop(future)
                if level == _LEVELS or future.status in ("error", "cancelled"):
                    yield count, future.result()
                    continue
                waiting[level].append(future)
                if len(waiting[level]) == BRANCHES:
                    merge(level)
                if count:
                    yield count, None
    finally:
        # Dask drops the tasks that nobody wants. Cancelling a tree can trip its scheduler.
        for future in itertools.chain(running, *waiting, [job]):
            future.release()


def _can_write(outbox: Outbox) -> bool:
    try:
        outbox.check()
    except NotSharedError:
        return False
    return True


_unpacked = functools.lru_cache(maxsize=1)(pickle.loads)


def _share(version: str, packed: bytes, first: int, count: int) -> Any:
    check_version(version)
    return _unpacked(packed)(first, count)
