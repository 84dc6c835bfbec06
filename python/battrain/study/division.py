"""Divides a study's days into chunks that fill the core's lanes and keep all workers busy."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from battrain.engine.backend import pack_lanes
from battrain.study.days import Days
from battrain.study.workers import Span

_LARGEST_CHUNK = 2**20
_FEWEST_RUNS = 8  # one register of AVX2, which the core takes for so few


def largest_chunk(days: Days, given: int | None) -> int:
    if given:
        return min(given, _LARGEST_CHUNK)
    pack = pack_lanes() * days.days_per_run
    held = min(max(days.chunk_size(1), days.chunk_size(2)), _LARGEST_CHUNK)
    return held // pack * pack or held  # the memory may not hold a pack


def shares(
    days: Days, gaps: Sequence[Span], workers: int, given: int | None, chunks: int = 1
) -> Iterator[Span]:
    """Shares of the `given` size. With none, they are whole packs: rounds in which each worker has
    `chunks` of the largest chunk, and a last round that divides the rest evenly."""
    left, run = sum(count for _, count in gaps), days.days_per_run
    pack, largest = pack_lanes() * run, largest_chunk(days, given) * (1 if given else chunks)
    size, turns = largest, itertools.cycle(range(workers))
    for first, count in gaps:
        end = first + count
        while first < end:
            if not next(turns) and not given:
                unit = pack if left >= pack * workers else run
                size = min(max(-(-left // (unit * workers)) * unit, _FEWEST_RUNS * run), largest)
            share = min(size, end - first)
            yield first, share
            first, left = first + share, left - share


def for_each_chunk(days: Days, chunks: int) -> Days:
    """A thread takes a whole chunk. Only where chunks are too few does each get several."""
    threads = max(days.backend.thread_count // max(chunks, 1), 1)
    return dataclasses.replace(days, backend=dataclasses.replace(days.backend, threads=threads))
