"""What a study costs beside its kernel: time, memory, and the overhead on a Dask cluster."""

import shutil
import subprocess
import sys
import time

import pytest

import battrain as bt
from battrain.engine.backend import Backend
from battrain.job.course import DEFAULT_STEP_M
from battrain.study import collect, division, tree
from battrain.study.workers import make_days
from study.cluster import local_cluster
from support import ROOT
from timing import process_peak_mb

MOST_OVERHEAD = 0.25
MOST_SECONDS = 15
MOST_GROWTH, MOST_MB = 1.2, 500
CORES_ON_PAPER = 1000


@pytest.fixture(scope="module")
def regional():
    scenario = bt.read_scenario(ROOT / "tests/fixtures/regional-1.0.toml")
    bt.run_study(scenario, samples=1)  # imports SciPy
    return scenario


def seconds(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start


def test_sampling_and_statistics_against_the_kernel(benchmark, row, regional, monkeypatch):
    """All that is not the kernel counts, the planning of the trips too."""
    simulate, kernel_s = Backend.simulate_days, []

    def timed(*arguments, **outputs):
        start = time.perf_counter()
        output = simulate(*arguments, **outputs)
        kernel_s.append(time.perf_counter() - start)
        return output

    monkeypatch.setattr(Backend, "simulate_days", timed)
    total_s = benchmark.pedantic(seconds, [lambda: bt.run_study(regional, threads=1)])
    overhead = total_s / sum(kernel_s) - 1
    name = "Study, time beyond its kernel"
    row(name, 100 * overhead, "%", most=100 * MOST_OVERHEAD)


def test_the_default_study(benchmark, row):
    """As a user meets it: a new process, which reads the scenario and prints the findings."""
    command = [sys.executable, "-m", "battrain", "study", "--threads", "2"]
    wall_s = benchmark.pedantic(
        seconds, [lambda: subprocess.run(command, check=True, capture_output=True)]
    )
    row("Default study, 10,000 days on two threads", wall_s, "s", most=MOST_SECONDS)


def peak_mb(call):
    code = f"""
import sys
sys.path.insert(0, {str(ROOT / "tests")!r})
import battrain as bt
from studies import fleet, duty
case = fleet()
drawn = ("conditions.temperature_c", "train.payload_t")
small = case.replace(duties=[duty()], uncertainty={{key: case.uncertainty[key] for key in drawn}})
{call}
"""
    return process_peak_mb(code)


def peaks_mb(folder, days):
    """Of a new study, of resuming it without its last three chunks, and of reading it."""
    run = f"bt.run_study(small, samples={days}, out={str(folder)!r})"
    try:
        peaks = {"run": peak_mb(run)}
        for path in sorted(folder.glob("*.parquet"))[-3:]:
            path.unlink()
        return peaks | {"resume": peak_mb(run), "read": peak_mb(f"bt.read_study({str(folder)!r})")}
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_of_ten_million_days(benchmark, row, tmp_path):
    pytest.importorskip("pyarrow")
    one = peaks_mb(tmp_path / "study", 1_000_000)
    ten = benchmark.pedantic(peaks_mb, [tmp_path / "study", 10_000_000])
    growth = max(ten[name] / one[name] for name in one)
    row("Stored study, peak memory for ten million days", max(ten.values()), "MB", most=MOST_MB)
    row("Stored study, that against one million days", growth, "×", most=MOST_GROWTH)


@pytest.fixture(scope="module")
def client(regional, tmp_path_factory):
    pytest.importorskip("pyarrow")
    with local_cluster(1, tmp_path_factory.mktemp("dask")) as client:
        bt.run_study(regional, samples=1, executor=client, out=tmp_path_factory.mktemp("warm"))
        yield client


def test_dask_overhead_per_chunk(benchmark, row, regional, client):
    """On chunks of one day, so that the work hides nothing."""
    chunks = 40
    how = {"samples": chunks, "chunk_size": 1, "threads": 1}
    alone_s = seconds(lambda: bt.run_study(regional, **how))
    dask_s = benchmark.pedantic(seconds, [lambda: bt.run_study(regional, executor=client, **how)])
    row("Dask, overhead for each chunk", 1000 * (dask_s - alone_s) / chunks, "ms")


@pytest.mark.parametrize("keep", ["all", "failures"])
def test_a_thousand_cores_on_paper(benchmark, row, regional, client, monkeypatch, tmp_path, keep):
    """The client sends each task, hears of its end and merges what the tree gives it, so it keeps
    at most worker_s / client_s cores busy. The scheduler is in its process, and counts with it. To
    time them alone, the worker runs one task and then answers with that at once, as endless cores
    would. It merges in earnest, as that sets the size of what the client takes."""
    days = make_days(regional, 1, Backend(), DEFAULT_STEP_M)
    size, tasks = division.largest_chunk(days, None) * collect.CHUNKS_PER_SHARE, tree.BRANCHES**2

    def first_share_again(version, packed, first, count):
        from distributed import get_worker

        from battrain.study.tree import _share

        worker = get_worker()
        if getattr(worker, "packed", None) != packed:
            worker.packed, start = packed, time.thread_time()
            worker.share = _share(version, packed, first, count)
            worker.share_s = time.thread_time() - start
        return worker.share

    monkeypatch.setattr(tree, "_share", first_share_again)
    clock_s = []
    how = {"samples": tasks * size, "executor": client, "out": tmp_path, "keep": keep}
    how["progress"] = lambda done, total: clock_s.append(time.process_time())
    benchmark.pedantic(bt.run_study, [regional], how)
    client_s = (time.process_time() - clock_s[0]) / (tasks - 1)
    task_mb = sum(path.stat().st_size for path in tmp_path.iterdir()) / 1e6
    shutil.rmtree(tmp_path)

    [worker_s] = client.run(lambda dask_worker: dask_worker.share_s).values()
    name = f"Dask on paper, keep={keep!r}"
    row(f"{name}: one client keeps busy", worker_s / client_s, "cores", least=CORES_ON_PAPER)
    row(f"{name}: {CORES_ON_PAPER:,} of them store", task_mb * CORES_ON_PAPER / worker_s, "MB/s")
