"""The result is the same to the last bit, however the work is divided."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from scipy import stats

import battrain as bt
from battrain.study import collect, tree
from studies import assert_failed_days, assert_same, coin, fleet, hour, uniform
from study.cluster import local_cluster


@pytest.fixture(scope="module")
def expected():
    return bt.run_study(fleet(), samples=600, threads=1)


@pytest.mark.parametrize(("threads", "chunk_size"), [(2, None), (7, 257), (1, 63), (None, 599)])
def test_threads_and_chunks(expected, threads, chunk_size):
    found = bt.run_study(fleet(), samples=600, threads=threads, chunk_size=chunk_size)
    assert_same(found, expected)


def test_chunks_of_one_day_and_trains_of_many_lengths():
    case = fleet()
    case = case.replace(uncertainty=case.uncertainty | {"train.length_m": uniform(20, 300)})
    assert_same(bt.run_study(case, samples=20, chunk_size=1), bt.run_study(case, samples=20))


def assert_runs_everything(executor, expected, folder):
    assert_same(bt.run_study(fleet(), samples=600, chunk_size=70, executor=executor), expected)
    for analyse in (
        lambda **how: bt.size_battery(coin(), reliability=0.9, samples=1500, **how),
        lambda **how: bt.sensitivity(fleet(), samples=50, **how),
    ):
        assert analyse(executor=executor).to_dict() == analyse().to_dict()
    pytest.importorskip("pyarrow")
    stored = bt.run_study(fleet(), samples=600, chunk_size=250, executor=executor, out=folder)
    assert_same(stored, expected)


def test_a_thread_pool(expected, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert_runs_everything(pool, expected, tmp_path)


def test_a_process_pool(expected, tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_runs_everything(pool, expected, tmp_path)


def test_only_a_few_chunks_are_queued_and_an_interrupt_cancels_them():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *call):
            self.submitted += 1
            return super().submit(*call)

    def interrupt(done, total):
        raise KeyboardInterrupt

    with Counting(2) as pool, pytest.raises(KeyboardInterrupt):
        bt.run_study(coin(), samples=10**6, chunk_size=10, executor=pool, progress=interrupt)
    assert pool.submitted == 6


def test_the_class_of_an_executor_is_refused():
    with pytest.raises(bt.InputError, match="executor: must be"):
        bt.run_study(coin(), executor=ThreadPoolExecutor)


def own_distribution():
    """Its class is local, so plain pickle cannot send it."""

    class Ramp(stats.rv_continuous):
        def _cdf(self, x):
            return x**2

        def _ppf(self, q):
            return q**0.5

    return hour({"train.auxiliary_kw": Ramp(a=0, b=1)(scale=100)})


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(2, tmp_path_factory.mktemp("dask")) as client:
        yield client


def test_a_dask_cluster(client, expected, tmp_path):
    assert_runs_everything(client, expected, tmp_path)
    found = bt.run_study(fleet(), samples=600, chunk_size=250, executor=client.get_executor())
    assert_same(found, expected)


def test_a_distribution_of_ones_own_reaches_threads_and_dask(client):
    case = own_distribution()
    with ThreadPoolExecutor(2) as pool:
        for executor in (pool, client):
            found = bt.run_study(case, samples=100, chunk_size=40, executor=executor)
            assert_same(found, bt.run_study(case, samples=100))


def test_a_worker_of_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr("battrain.study.workers.VERSION", "99.0")
    with pytest.raises(bt.InputError, match=r"a worker has battrain .*, not 99\.0"):
        bt.run_study(coin(), samples=10, executor=client)


@pytest.fixture
def saved_here(monkeypatch):
    """The names of the files that the client writes for the workers."""
    pytest.importorskip("pyarrow")
    names, save = [], collect.save
    monkeypatch.setattr(collect, "save", lambda *file: (names.append(file[1]), save(*file)))
    monkeypatch.setattr(tree, "BRANCHES", 2)
    return names


def test_dask_workers_store_and_merge_the_days(client, expected, tmp_path, saved_here):
    how, seen = {"samples": 600, "chunk_size": 60, "executor": client}, []
    found = bt.run_study(fleet(), out=tmp_path, progress=lambda done, _: seen.append(done), **how)
    assert_same(found, expected)
    assert seen == list(range(60, 601, 60))
    assert not saved_here
    assert not list(tmp_path.glob(".outbox*"))
    assert_failed_days(bt.run_study(fleet(), keep="failures", **how), expected)


@pytest.mark.parametrize("at_first", [False, True])
def test_a_folder_that_workers_lack_is_filled_by_the_client(
    client, expected, tmp_path, saved_here, monkeypatch, at_first
):
    """Each process has a memory:// of its own. A cluster may also share a folder only in part."""
    if at_first:
        monkeypatch.setattr(tree, "is_shared", lambda *_: True)
    out = f"memory:/{tmp_path.as_posix()}"
    found = bt.run_study(fleet(), samples=600, chunk_size=300, executor=client, out=out)
    assert_same(found, expected)
    assert len(saved_here) == 2


def test_a_study_on_dask_is_cut_short_and_resumed_in_other_chunks(client, expected, tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    pytest.importorskip("pyarrow")
    how = {"samples": 600, "executor": client, "out": tmp_path, "keep": "failures"}
    with pytest.raises(KeyboardInterrupt):
        bt.run_study(fleet(), chunk_size=35, progress=interrupt, **how)
    assert list(tmp_path.glob("days-*"))
    assert_failed_days(bt.run_study(fleet(), **how), expected)


def test_a_dask_worker_is_killed_on_the_way(client, expected, tmp_path, saved_here):
    """One study runs in the middle of another, so that the kill hits both ways of running."""
    (address, pid), _ = client.run(os.getpid).items()
    how, found = {"samples": 600, "chunk_size": 20, "executor": client}, []

    def kill(done, total):
        if done == 100:
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def run_another(done, total):
        if done == 200:
            found.append(bt.run_study(fleet(), progress=kill, **how))

    assert_same(bt.run_study(fleet(), progress=run_another, out=tmp_path, **how), expected)
    assert address not in client.nthreads()
    assert_same(found[0], expected)


def test_a_scheduler_without_battrain_is_told_to_install_it():
    def as_dask_reports_it():
        raise RuntimeError("Error during deserialization of the task graph. This frequently ...")

    class Bare(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(as_dask_reports_it)

    with Bare(1) as pool, pytest.raises(bt.InputError, match=r"install battrain .* scheduler"):
        bt.run_study(coin(), samples=10, executor=pool)
