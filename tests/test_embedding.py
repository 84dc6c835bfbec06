"""What a program that embeds battrain relies on."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import battrain as bt
from support import line, railcar

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")
PAYLOADS = np.arange(200.0) / 8


def energies(payloads=PAYLOADS):
    return bt.simulate_batch(
        railcar(), line(), {"train.payload_t": payloads}, threads=2
    ).net_kwh.tolist()


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def test_a_simulation_loads_no_heavy_package_and_prints_nothing():
    done = python(
        "import sys, battrain as bt\n"
        "s = bt.example()\n"
        "bt.simulate(s.trains['railcar'], s.routes['valley']).trace\n"
        "heavy = {'scipy', 'matplotlib', 'typer', 'rich', 'click', 'yaml', 'pyarrow', 'pandas'}\n"
        "assert not heavy & set(sys.modules), heavy & set(sys.modules)"
    )
    assert done.stdout + done.stderr == ""


def test_the_public_names():
    assert all(getattr(bt, name) is not None for name in bt.__all__)
    assert set(bt.__all__) <= set(dir(bt))
    assert (Path(bt.__file__).parent / "py.typed").exists()
    with pytest.raises(AttributeError, match="simulat"):
        bt.simulat  # noqa: B018


def test_a_missing_extra_names_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r'pip install "battrain\[parquet\]"'):
        bt.run_study(bt.example("park-railway"), samples=1, out=tmp_path)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        read_only,
        pl.Series,
        lambda values: pd.Series(values, index=np.arange(200)[::-1]),
        lambda values: pd.Series(values, dtype="Float64"),
        lambda values: np.repeat(values, 3)[::3],
        lambda values: values[::-1].copy()[::-1],
        lambda values: values.astype(np.float32),
        lambda values: values.astype(">f8"),
        lambda values: np.frombuffer(b"x" + values.tobytes(), offset=1),
    ],
)
def test_any_kind_of_array(convert):
    assert energies(convert(PAYLOADS)) == energies()
    battery, times = bt.Battery(capacity_kwh=50), np.arange(201)
    found, expected = (
        bt.discharge(battery, time_s=times, power_kw=p) for p in (convert(PAYLOADS), PAYLOADS)
    )
    assert found.final_soc == expected.final_soc


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_data_frames_in_and_out(frame):
    batch = bt.simulate_batch(railcar(), line(), frame({"train.payload_t": PAYLOADS}))
    assert frame(batch.columns)["net_kwh"].to_list() == energies()


def test_results_can_be_pickled_with_their_traces():
    run = bt.simulate(railcar(), line(), running_time_s=400)
    assert pickle.loads(pickle.dumps(run)).trace["soc"].tolist() == run.trace["soc"].tolist()


def test_many_threads_at_once():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(energies, [PAYLOADS] * 32)) == [energies()] * 32


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_after_a_fork():
    before = energies()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(energies).get(timeout=60) == before


def test_python_runs_while_the_core_does():
    """With no switch interval, this thread gets the interpreter only if the core lets go of it."""
    arguments, events = (railcar(), line(200_000), {"train.payload_t": np.zeros(500)}), []
    worker = threading.Thread(target=lambda: events.append(bt.simulate_batch(*arguments, step_m=5)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        worker.join(0.005)
        events.append("meanwhile")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert events[0] == "meanwhile"


@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_hours_of_work(threads):
    code = f"""
import os, signal, threading, numpy as np, battrain as bt
signal.signal(signal.SIGINT, signal.default_int_handler)
train = bt.example().trains["railcar"]
route = bt.Route(position_m=[0, 1e6], gradient_permille=[0], speed_limit_kmh=[80])
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
columns = {{"train.payload_t": np.zeros(2_000_000)}}
bt.simulate_batch(train, route, columns, step_m=2, threads={threads})
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.returncode == -signal.SIGINT
    assert "KeyboardInterrupt" in done.stderr
