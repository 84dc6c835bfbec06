"""What a study costs beside its kernel: time, memory, and the overhead on a Dask cluster."""

import shutil
import subprocess
import sys
import time

import pytest

import battrain as bt
from battrain.engine.backend import Backend
from battrain.engine.job import DEFAULT_STEP_M
from battrain.study.workers import make_days
from support import ROOT

MOST_OVERHEAD = 0.25
MOST_SECONDS = 15
MOST_GROWTH, MOST_MB = 1.2, 500
CORES_ON_PAPER = 1000


@pytest.fixture(scope="module")
def regional():
    scenario = bt.example("regional")
    bt.run_study(scenario, samples=1)  # imports SciPy
    return scenario


def seconds(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start


@pytest.mark.parametrize("threads", [1, 2])
def test_sampling_and_statistics_against_the_kernel(benchmark, regional, monkeypatch, threads):
    """All that is not the kernel counts, the planning of the trips too."""
    simulate, kernel_s = Backend.simulate, []

    def timed(*arguments, **outputs):
        start = time.perf_counter()
        output = simulate(*arguments, **outputs)
        kernel_s.append(time.perf_counter() - start)
        return output

    monkeypatch.setattr(Backend, "simulate", timed)
    total_s = benchmark.pedantic(seconds, [lambda: bt.run_study(regional, threads=threads)])
    overhead = total_s / sum(kernel_s) - 1
    benchmark.extra_info.update(threads=threads, kernel_s=sum(kernel_s), overhead=overhead)
    assert overhead <= MOST_OVERHEAD


def test_the_default_study(benchmark):
    """As a user meets it: a new process, which reads the scenario and prints the findings."""
    command = [sys.executable, "-m", "battrain", "study", "--threads", "2"]
    wall_s = benchmark.pedantic(
        seconds, [lambda: subprocess.run(command, check=True, capture_output=True)]
    )
    benchmark.extra_info.update(days=10_000, wall_s=wall_s)
    assert wall_s < MOST_SECONDS


def peak_mb(call):
    """The most memory that a new process holds for `call`. Linux's own figure starts afresh in a
    child, where getrusage would start from this process's peak."""
    code = f"""
import re, sys
sys.path.insert(0, {str(ROOT / "tests")!r})
import battrain as bt
from study.cases import fleet, duty
case = fleet()
drawn = ("conditions.temperature_c", "train.payload_t")
small = case.replace(duties=[duty()], uncertainty={{key: case.uncertainty[key] for key in drawn}})
{call}
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    output = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE)
    return int(output.stdout) * 1024 / 1e6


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
def test_memory_of_ten_million_days(benchmark, tmp_path):
    pytest.importorskip("pyarrow")
    one = peaks_mb(tmp_path / "study", 1_000_000)
    ten = benchmark.pedantic(peaks_mb, [tmp_path / "study", 10_000_000])
    for name in one:
        benchmark.extra_info[f"{name}_1e6_days_mb"] = one[name]
        benchmark.extra_info[f"{name}_1e7_days_mb"] = ten[name]
        benchmark.extra_info[f"{name}_growth"] = ten[name] / one[name]
    assert max(ten[name] / one[name] for name in one) <= MOST_GROWTH
    assert max(ten.values()) < MOST_MB


@pytest.fixture(scope="module")
def client(regional, tmp_path_factory):
    """One worker in its own process. The scheduler runs in this one, beside the client."""
    distributed = pytest.importorskip("distributed")
    pytest.importorskip("pyarrow")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        bt.run_study(regional, samples=1, executor=client, out=tmp_path_factory.mktemp("warm"))
        yield client


def test_dask_overhead_per_chunk(benchmark, regional, client):
    """On chunks of one day, so that the work hides nothing."""
    chunks = 40
    how = {"samples": chunks, "chunk_size": 1, "threads": 1}
    alone_s = seconds(lambda: bt.run_study(regional, **how))
    dask_s = benchmark.pedantic(seconds, [lambda: bt.run_study(regional, executor=client, **how)])
    benchmark.extra_info["overhead_ms_per_chunk"] = 1000 * (dask_s - alone_s) / chunks


@pytest.mark.parametrize("chunk_size", [None, 16_384])
def test_a_thousand_cores_on_paper(benchmark, regional, client, tmp_path, monkeypatch, chunk_size):
    """The client sends each chunk's job, takes its result, stores the file and merges the summary,
    one chunk at a time, so it keeps at most worker_s / client_s cores busy. To time it alone, the
    worker simulates one chunk and then answers with that at once, as endless cores would."""
    size = chunk_size or make_days(regional, 1, Backend(), DEFAULT_STEP_M).chunk_size
    chunks, arrivals_s = 40, []

    def first_chunk_again(label, days, first, count):
        from distributed import get_worker

        from battrain.study.run import _summarised_chunk

        worker = get_worker()
        if getattr(worker, "days", None) != count:
            start = time.thread_time()
            worker.chunk = _summarised_chunk(label, days, first, count)[1:]
            worker.days, worker.chunk_s = count, time.thread_time() - start
        return (first, count), *worker.chunk

    monkeypatch.setattr("battrain.study.run._summarised_chunk", first_chunk_again)
    how = {"samples": chunks * size, "chunk_size": size, "executor": client, "out": tmp_path}
    how["progress"] = lambda done, total: arrivals_s.append(time.perf_counter())
    benchmark.pedantic(bt.run_study, [regional], how)
    chunk_mb = sum(path.stat().st_size for path in tmp_path.iterdir()) / chunks / 1e6
    shutil.rmtree(tmp_path)

    [worker_s] = client.run(lambda dask_worker: dask_worker.chunk_s).values()
    client_s = (arrivals_s[-1] - arrivals_s[0]) / (chunks - 1)
    busy = min(CORES_ON_PAPER, worker_s / client_s)
    benchmark.extra_info.update(
        days_per_chunk=size,
        worker_s_per_chunk=worker_s,
        client_ms_per_chunk=1000 * client_s,
        mb_per_chunk=chunk_mb,
        busy_cores_of_1000=busy,
        ten_million_days_s=worker_s + 1e7 / size * worker_s / busy,
        stored_mb_per_s=chunk_mb * busy / worker_s,
    )
