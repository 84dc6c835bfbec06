"""How a study's days are shared among threads."""

import threading

import pytest

import battrain as bt
from battrain.engine.backend import Backend, pack_lanes
from battrain.study import division
from battrain.study.days import Days
from battrain.study.workers import make_days
from studies import coin


@pytest.mark.parametrize("workers", [1, 2, 3, 64])
@pytest.mark.parametrize("count", [1, 500, 10_000, 1_234_567])
def test_chunks_are_whole_packs_that_the_workers_share_evenly(count, workers):
    days = make_days(bt.example("regional"), 1, Backend(), 500)
    pack, loads = pack_lanes() * days.days_per_run, [0] * workers
    for index, (first, length) in enumerate(division.shares(days, [(0, count)], workers, None)):
        assert first == sum(loads)
        assert first % (pack if count - first >= pack * workers else days.days_per_run) == 0
        loads[index % workers] += length
    assert sum(loads) == count
    assert max(loads) < count / workers + pack


def test_each_thread_draws_and_simulates_whole_chunks(monkeypatch):
    chunk, together, seen = Days.chunk, threading.Barrier(3, timeout=30), set()

    def watched(days, first, count):
        together.wait()
        seen.add((threading.current_thread(), days.backend.threads))
        return chunk(days, first, count)

    monkeypatch.setattr(Days, "chunk", watched)
    bt.run_study(coin(), samples=3 * 48, threads=3)
    assert [threads for _, threads in seen] == [1, 1, 1]


def test_an_interrupt_ends_the_chunks_that_other_threads_are_in(monkeypatch):
    chunk, begun, ends = Days.chunk, threading.Event(), []

    def endless_but_for_the_first(days, first, count):
        if not first:
            begun.wait(30)
            return chunk(days, first, count)
        begun.set()
        with pytest.raises(KeyboardInterrupt):
            chunk(days, first, 200_000)  # many seconds, at this step
        ends.append(first)

    def interrupt(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(Days, "chunk", endless_but_for_the_first)
    with pytest.raises(KeyboardInterrupt):
        bt.run_study(coin(), samples=2, chunk_size=1, threads=2, step_m=0.1, progress=interrupt)
    assert ends == [1]
