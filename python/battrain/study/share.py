"""One worker's share of a study. The worker does all it can, as what is left bounds the speed."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from battrain.engine.results import Columns
from battrain.study.chunk_file import Label, chunk_name, encode
from battrain.study.days import Days
from battrain.study.digest import FINGERPRINT_DAYS, Digest, digest_files, fingerprint
from battrain.study.folder import Outbox, save
from battrain.study.summary import Summary, merged
from battrain.study.workers import spans

Keep = Literal["all", "failures"]


class Yield(NamedTuple):
    """What some days leave for the client to do: to merge, to hold and to store."""

    summary: Summary
    rows: list[Columns]
    files: dict[str, bytes]


@dataclasses.dataclass(frozen=True)
class Task:
    keep: Keep
    chunk_size: int
    label: Label | None  # if the rows are to be stored
    outbox: Outbox | None = None  # if the worker stores them

    def __call__(self, days: Days, first: int, count: int) -> Yield:
        if self.outbox:
            self.outbox.check()
        summary, rows, mark = None, [], 0
        files: dict[str, bytes] = {}
        for span in spans(first, first + count, self.chunk_size):
            chunk = days.chunk(*span)
            summary = merged(summary, Summary(days.operation.scenario, chunk))
            if self.keep == "failures":
                failed = np.flatnonzero(chunk.rows["status"] != "completed")
                rows.append({name: values[failed] for name, values in chunk.rows.items()})
                if self.label and chunk.first == first:
                    assert chunk.days >= min(count, FINGERPRINT_DAYS)
                    mark = fingerprint(chunk.rows)
            elif self.label:
                content = encode(chunk.rows, chunk.totals._asdict(), self.label, not chunk.first)
                files |= self._unsaved({chunk_name(chunk.first): content})
            else:
                rows.append(chunk.rows)
        assert summary is not None
        if self.keep == "failures" and self.label:
            digest = Digest(first, count, joined(rows), summary, mark)
            return Yield(summary, [], self._unsaved(digest_files(digest, self.label)))
        return Yield(summary, rows, files)

    def _unsaved(self, files: dict[str, bytes]) -> dict[str, bytes]:
        if not self.outbox:
            return files
        for name, content in files.items():
            save(self.outbox.folder, name, content, self.outbox)
        return {}


def together(*yields: Yield) -> Yield:
    """Leaves them as they are, since Dask may hand them to a task again."""
    summary = copy.deepcopy(yields[0].summary)
    summary.merge(*(each.summary for each in yields[1:]))
    rows = [part for each in yields for part in each.rows]
    files = {name: content for each in yields for name, content in each.files.items()}
    return Yield(summary, [joined(rows)] if rows else [], files)


def joined(parts: Sequence[Columns]) -> Columns:
    """In the order of their days."""
    order = np.concatenate([part["day"] for part in parts]).argsort(kind="stable")
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
