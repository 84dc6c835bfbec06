"""What a study costs beside its kernel: time, memory, and the overhead on a Dask cluster."""

import shutil
import subprocess
import sys
import time

import pytest

import battrain as bt
from battrain.engine.backend import Backend
from battrain.job.course import DEFAULT_STEP_M
from battrain.study.workers import make_days
from study.cluster import local_cluster
from support import ROOT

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


@pytest.mark.parametrize("threads", [1, 2])
def test_sampling_and_statistics_against_the_kernel(benchmark, row, regional, monkeypatch, threads):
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
    name = f"Study, time beyond its kernel, threads={threads}"
    row(name, 100 * overhead, "%", most=100 * MOST_OVERHEAD)


def test_the_default_study(benchmark, row):
    """As a user meets it: a new process, which reads the scenario and prints the findings."""
    command = [sys.executable, "-m", "battrain", "study", "--threads", "2"]
    wall_s = benchmark.pedantic(
        seconds, [lambda: subprocess.run(command, check=True, capture_output=True)]
    )
    row("Default study, 10,000 days on two threads", wall_s, "s", most=MOST_SECONDS)


def peak_mb(call):
    """The most memory that a new process holds for `call`. Linux's own figure starts afresh in a
    child, where getrusage would start from this process's peak."""
    code = f"""
import re, sys
sys.path.insert(0, {str(ROOT / "tests")!r})
import battrain as bt
from studies import fleet, duty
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


@pytest.mark.parametrize("chunk_size", [None, 16_384])
def test_a_thousand_cores_on_paper(
    benchmark, row, regional, client, tmp_path, monkeypatch, chunk_size
):
    """The client sends each chunk's job, takes its result, stores the file and merges the summary,
    one chunk at a time, so it keeps at most worker_s / client_s cores busy. To time it alone, the
    worker simulates one chunk and then answers with that at once, as endless cores would."""
    size = chunk_size or make_days(regional, 1, Backend(), DEFAULT_STEP_M).chunk_size(threads=1)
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
    name = f"Dask, {CORES_ON_PAPER:,} cores on paper, chunks of {size:,} days"
    row(f"{name}: kept busy", busy, "cores")
    row(f"{name}: ten million days", worker_s + 1e7 / size * worker_s / busy, "s")
    row(f"{name}: stored", chunk_mb * busy / worker_s, "MB/s")
