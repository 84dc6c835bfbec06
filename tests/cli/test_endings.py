"""The commands when the world around them fails."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fleets
from battrain.cli import cluster

STUDY = ("study", "fleet.toml", "--samples", 400, "--seed", 7)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def start(*arguments, **options):
    command = [sys.executable, "-m", "battrain", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


@posix
def test_ctrl_c_keeps_the_finished_days(battrain):
    pytest.importorskip("pyarrow")
    arguments = ("study", "fleet.toml", "--samples", 10**9, "--out", "days", "--threads", 1)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits SIG_IGN
    process = start(*arguments, stdout=subprocess.PIPE)
    signal.signal(signal.SIGINT, previous)
    with process:
        try:
            while process.poll() is None and not any(Path("days").glob("*.parquet")):
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "to resume" in err
    assert "Traceback" not in err


@posix
def test_a_closed_pipe_is_silent_and_the_file_is_written(battrain):
    reader, writer = os.pipe()
    os.close(reader)
    with start("run", "fleet.toml", "--trace", "day.csv", stdout=writer) as process:
        os.close(writer)
        assert process.communicate()[1] == "Wrote day.csv\n"
    assert process.returncode == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output(battrain):
    with Path("/dev/full").open("w") as full, start("run", "fleet.toml", stdout=full) as process:
        assert process.communicate()[1] == f"error: {os.strerror(errno.ENOSPC)}\n"
    assert process.returncode == 1


def test_a_full_disk_keeps_the_old_file_and_the_result(battrain, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("days.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, out, err = battrain(*STUDY, "--table", "days.csv")
    assert status == 1
    assert "error: days.csv: No space left" in err
    assert "The fleet fails on" in out
    assert Path("days.csv").read_text() == "old"
    assert not list(Path().glob(".*"))


def test_an_unreachable_scheduler(battrain, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as closed:  # bound, so that nobody else has it, but not listening
        closed.bind(("127.0.0.1", 0))
        status, out, err = battrain(*STUDY, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert (status, out) == (2, "")
    assert "cannot reach a Dask scheduler" in err


def test_a_cluster_gives_the_same_result(battrain):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        status, out, err = battrain(*STUDY, "--json", "--scheduler", local.scheduler_address)
        assert status == 0, err
        assert local.scheduler.n_tasks > 0
    assert json.loads(out) == fleets.study().to_dict()
