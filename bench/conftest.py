"""`pytest bench` runs every benchmark, and ends with one table of the ratios and their targets."""

import json
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from baseline import COMMIT, Baseline
from battrain import _core
from battrain.engine.backend import available_cores

HERE = Path(__file__).parent
ALTRIOS = "altrios==1.1.0"
BLAST = "blast-lite==1.1.1"
ROWS = pytest.StashKey[list]()


def _environment(name, requirement):
    """The interpreter that BATTRAIN_NAME_PYTHON names, or that of .venv-name."""
    if given := os.environ.get(f"BATTRAIN_{name.upper()}_PYTHON"):
        return given
    folder = HERE.parent / f".venv-{name}"
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    installed = folder / "installed.txt"
    if installed.exists() and installed.read_text() == requirement:
        return python
    venv.create(folder, with_pip=True)
    command = [python, "-I", "-m", "pip", "install", "-q", requirement]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        pytest.skip(f"{requirement} cannot be installed here: {done.stderr[-300:]}")
    installed.write_text(requirement)
    return python


@pytest.fixture(scope="session")
def baseline():
    """Release 1.0.0, built from this repository's history."""
    release = Baseline(_environment("baseline", f"git+{HERE.parent.as_uri()}@{COMMIT}"))
    yield release
    release.close()


@pytest.fixture(scope="session")
def altrios_python():
    """ALTRIOS pins old packages, so it gets an environment of its own."""
    return _environment("altrios", ALTRIOS)


@pytest.fixture(scope="session")
def altrios(altrios_python):
    """The kilometres of ALTRIOS's run, and the best of its times."""
    command = [altrios_python, HERE / "altrios_peer.py", "60"]
    found = json.loads(
        subprocess.run(command, check=True, capture_output=True).stdout.splitlines()[-1]
    )
    return found["km"], min(found["seconds"])


@pytest.fixture(scope="session")
def blast_python():
    """BLAST-Lite pins NumPy 1, so it gets an environment of its own."""
    return _environment("blast", BLAST)


@pytest.fixture
def row(request, benchmark):
    """Adds a figure to the table. A target that is missed fails the benchmark."""
    rows, missed = request.config.stash.setdefault(ROWS, []), []

    def add(name, value, unit="", *, least=None, most=None):
        target = f"≥ {least:,g}" if least else f"≤ {most:,g}" if most else ""
        met = not (least and value < least) and not (most and value > most)
        figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        rows.append((name, f"{figure} {unit}".rstrip(), target + ("" if met else "  MISSED")))
        benchmark.extra_info[name] = value
        missed.extend([] if met else [f"{name}: {figure}, against {target}"])

    yield add
    assert not missed, missed


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    rows = config.stash.get(ROWS, [])
    if not rows:
        return
    terminalreporter.section("battrain")
    terminalreporter.line(
        f"{_processor()}, {available_cores()} cores, {_core.INSTRUCTION_SETS[-1]}"
    )
    names, figures = (max(len(row[column]) for row in rows) for column in (0, 1))
    for name, figure, target in rows:
        terminalreporter.line(f"{name:<{names}}  {figure:>{figures}}  {target}".rstrip())
    terminalreporter.line(
        "ALTRIOS steps by one second and looks up efficiency maps: "
        "its ratios compare the time to an answer, not the same arithmetic."
    )


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()
