"""Has a study's missing days run, by whichever way is quickest, and gathers what they yield."""

import contextlib
import dataclasses
import itertools
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np

from battrain.engine.results import Columns
from battrain.errors import InputError
from battrain.study import division, tree, workers
from battrain.study.days import Days
from battrain.study.folder import NotSharedError, opened_outbox, save
from battrain.study.share import Keep, Task, Yield, joined
from battrain.study.store import Store
from battrain.study.summary import Summary, merged
from battrain.study.workers import Span

# Without `out`, the rows are held in memory.
_MOST_BYTES_HELD = 8e9
# A few seconds of work, of which Dask's scheduler and client take a few milliseconds.
CHUNKS_PER_SHARE = 16


@dataclasses.dataclass
class Collector:
    days: Days
    samples: int
    keep: Keep
    chunk_size: int | None
    store: Store | None
    report: Callable[[int, int], object]
    summary: Summary | None = None
    _held: Columns = dataclasses.field(default_factory=dict)
    _failed: list[Columns] = dataclasses.field(default_factory=list)
    _failed_bytes: int = 0
    _told: int = 0
    _allocating: threading.Lock = dataclasses.field(default_factory=threading.Lock)

    @property
    def columns(self) -> Columns:
        if self.store:
            return self.store.columns(self.store.files())
        return joined(self._failed) if self._failed else self._held

    def on_threads(self, gaps: Sequence[Span], pool: Any) -> None:
        """On a pool of this process, or with none, on this thread."""
        count = workers.worker_count(pool) if pool else 1
        shares = itertools.islice(division.shares(self.days, gaps, count, self.chunk_size), count)
        days, task = division.for_each_chunk(self.days, len(list(shares))), self._task()

        def held_at_once(days: Days, first: int, count: int) -> Yield:
            found = task(days, first, count)
            self._hold(*found.rows)
            return found._replace(rows=[])

        is_held = self.keep == "all" and not self.store
        self._in_order(held_at_once if is_held else task, days, gaps, pool, count)

    def on_executor(self, gaps: Sequence[Span], executor: Any) -> None:
        if gaps and workers.is_dask(executor):
            if self.store:
                gaps = self._stored_by_workers(gaps, executor, self.store)
            elif self.keep == "failures":
                return self._in_a_tree(self._task(), gaps, executor)
        return self._in_order(
            self._task(), self.days, gaps, executor, workers.worker_count(executor)
        )

    def _stored_by_workers(self, gaps: Sequence[Span], client: Any, store: Store) -> Sequence[Span]:
        """The days that are left, as not all the workers share the folder."""
        with contextlib.suppress(NotSharedError), opened_outbox(store.folder) as outbox:
            if not tree.is_shared(client, outbox):
                return gaps
            self._in_a_tree(dataclasses.replace(self._task(), outbox=outbox), gaps, client)
            return []
        self.summary, gaps = store.survey(self.days.operation.scenario, store.chunks(store.files()))
        return gaps

    def _task(self) -> Task:
        size = division.largest_chunk(self.days, self.chunk_size)
        return Task(self.keep, size, self.store.label if self.store else None)

    def _in_a_tree(self, task: Task, gaps: Sequence[Span], client: Any) -> None:
        count = workers.worker_count(client)
        work = division.shares(self.days, gaps, count, self.chunk_size, CHUNKS_PER_SHARE)
        self._take(tree.in_a_tree(task, self.days, work, client), gaps)

    def _in_order(
        self,
        task: Callable[[Days, int, int], Yield],
        days: Days,
        gaps: Sequence[Span],
        executor: Any,
        count: int,
    ) -> None:
        work = division.shares(days, gaps, count, self.chunk_size)
        with contextlib.closing(workers.in_order(task, days, work, executor)) as yields:
            self._take(((each.summary.days, each) for each in yields), gaps)

    def _take(
        self, yields: Generator[tuple[int, Yield | None], None, None], gaps: Sequence[Span]
    ) -> None:
        done = self.samples - sum(count for _, count in gaps)
        self._tell(done)
        with contextlib.closing(yields):
            for count, found in yields:
                if found:
                    self._add(found)
                done += count
                self._tell(done)

    def _tell(self, done: int) -> None:
        if done > self._told:
            self._told = done
            self.report(done, self.samples)

    def _add(self, found: Yield) -> None:
        for name, content in found.files.items():
            assert self.store
            save(self.store.folder, name, content)
        for rows in found.rows:
            (self._hold if self.keep == "all" else self._hold_failed)(rows)
        self.summary = merged(self.summary, found.summary)

    def _hold(self, rows: Columns) -> None:
        with self._allocating:
            if not self._held:
                _check_memory(self.samples, self.samples * sum(v.itemsize for v in rows.values()))
                self._held = {name: np.empty(self.samples, v.dtype) for name, v in rows.items()}
        first = int(rows["day"][0])
        for name, values in rows.items():
            self._held[name][first : first + len(values)] = values

    def _hold_failed(self, rows: Columns) -> None:
        if len(rows["day"]) or not self._failed:
            self._failed.append(rows)
            self._failed_bytes += sum(values.nbytes for values in rows.values())
            day_bytes = sum(values.itemsize for values in rows.values())
            _check_memory(self._failed_bytes // day_bytes, self._failed_bytes)


def _check_memory(days: int, size: int) -> None:
    if size > _MOST_BYTES_HELD:
        raise InputError(
            f"samples: the rows of {days:,} days would take {size / 1e9:,.0f} GB "
            "of memory; give out= (or --out) a folder to stream them to"
        )
