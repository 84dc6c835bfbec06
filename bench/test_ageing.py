"""Ageing, against BLAST-Lite."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import battrain as bt
from battrain.engine.ageing import law_of, wear_of_days
from timing import best

BATTERY = bt.Battery(capacity_kwh=500, chemistry="nmc")
TRACES, YEARS, CELSIUS = 1000, 10, 27


def shuttle_days(count, trips):
    """Trips of random depth, each with its recharge, after a night, on whole minutes."""
    minutes = np.r_[0, 1440 - np.arange(2 * trips, -1, -1) * (540 // trips)]
    soc = np.full((count, len(minutes)), 0.9)
    soc[:, 2::2] -= np.random.default_rng(1).uniform(0.1, 0.4, (count, trips))
    return 60.0 * minutes, soc


@pytest.fixture(scope="module")
def blast(blast_python):
    """BLAST-Lite's best time for one trace, and its results for the first two."""
    time_s, soc = shuttle_days(2, 12)
    job = {"time_s": time_s.tolist(), "soc": soc.tolist(), "temperature_c": CELSIUS, "years": YEARS}
    command = [blast_python, Path(__file__).with_name("blast_peer.py")]
    done = subprocess.run(
        command, input=json.dumps(job), text=True, check=True, capture_output=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    return min(found["seconds"]), found["state_of_health"]


@pytest.mark.parametrize("given", ["corners", "minutes"])
def test_against_blast_lite(benchmark, row, blast, given):
    time_s, soc = shuttle_days(TRACES, 12)
    if given == "minutes":
        corners, time_s = time_s, np.arange(0, 86401, 60.0)
        soc = np.array([np.interp(time_s, corners, trace) for trace in soc])

    def work():
        return bt.age_battery(
            BATTERY, time_s=time_s, soc=soc, temperature_c=CELSIUS, years=YEARS, threads=1
        )

    seconds, (peer_s, peer_health) = best(benchmark, work, 3) / TRACES, blast
    assert work().state_of_health[:2, -1] == pytest.approx(peer_health, abs=0.001)
    row(f"Ten years of ageing, a trace of {len(time_s):,} points", seconds * 1e6, "µs")
    row("  against BLAST-Lite 1.1.1", peer_s / seconds, "×", least=1000)


def test_days_of_wear(benchmark, row):
    time_s, soc = shuttle_days(50_000, 74)
    celsius = np.random.default_rng(2).normal(15, 8, len(soc))
    seconds = best(benchmark, lambda: wear_of_days(law_of(BATTERY), time_s, soc, celsius), 3)
    row("Wear of days of 150 points, on one thread", len(soc) / seconds, "days/s")
