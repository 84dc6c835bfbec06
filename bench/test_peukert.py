"""The Peukert integrator on a batch of power traces, against the reference and NumPy."""

import functools

import numpy as np
import pytest

import battrain as bt
from battrain import _core
from battrain.engine.backend import available_cores
from timing import best, best_in_turn

TRACES, STEPS = 4096, 1000
TIME_S = np.arange(STEPS + 1.0)
BATTERY = bt.Battery(
    capacity_kwh=600, peukert_exponent=1.05, charge_efficiency=0.96, initial_soc=0.8
)


@functools.cache
def power_kw():
    """A third of it charges, but never to the top, which NumPy could not follow in one pass."""
    return np.random.default_rng(1).uniform(-400, 800, (TRACES, STEPS))


def with_battrain(traces=TRACES, threads=1, **options):
    return bt.discharge(
        BATTERY, time_s=TIME_S, power_kw=power_kw()[:traces], threads=threads, **options
    )


def with_numpy():
    """The final and the lowest charge: in place, and in blocks that stay in the cache."""
    b, ends = BATTERY, []
    per_kw = np.diff(TIME_S) / (3600 * b.capacity_kwh)
    for power in np.split(power_kw(), TRACES // 32):
        drawn = np.maximum(power * (b.rated_hours / b.capacity_kwh), 1)
        np.power(drawn, b.peukert_exponent - 1, out=drawn)
        drawn -= (power < 0) * (1 - b.charge_efficiency)
        drawn *= power
        drawn *= per_kw
        np.cumsum(drawn, axis=1, out=drawn)
        ends.append((drawn[:, -1].copy(), np.maximum(drawn.max(axis=1), 0)))
    return b.initial_soc - np.concatenate(ends, axis=1)


@functools.cache
def baselines_per_s():
    reference_s, numpy_s = best_in_turn(
        [lambda: with_battrain(32, engine="reference"), with_numpy], 60
    )
    return 32 * STEPS / reference_s, TRACES * STEPS / numpy_s


def test_baselines(benchmark, row):
    ours = with_battrain()
    assert with_numpy() == pytest.approx(np.array([ours.final_soc, ours.lowest_soc]), abs=1e-6)
    for name, per_s in zip(
        ("reference", "NumPy"), benchmark.pedantic(baselines_per_s), strict=True
    ):
        row(f"Peukert, {name}", per_s / 1e6, "M steps/s")


@pytest.mark.parametrize("isa", _core.INSTRUCTION_SETS)
def test_one_core(benchmark, row, monkeypatch, isa):
    monkeypatch.setenv("BATTRAIN_ISA", isa)
    per_s, widest = (
        TRACES * STEPS / best(benchmark, with_battrain, 100),
        isa == _core.INSTRUCTION_SETS[-1],
    )
    reference, numpy = baselines_per_s()
    row(f"Peukert, {isa}", per_s / 1e6, "M steps/s")
    row("  against the reference", per_s / reference, "×", least=300 if widest else None)
    row("  against NumPy", per_s / numpy, "×", least=3 if widest else None)


@pytest.mark.skipif(available_cores() < 2, reason="needs two cores")
def test_two_threads(benchmark, row):
    one_s, two_s = benchmark.pedantic(
        best_in_turn, [[with_battrain, lambda: with_battrain(threads=2)], 400]
    )
    row("Peukert, two threads", TRACES * STEPS / two_s / 1e6, "M steps/s")
    row("  against one", one_s / two_s, "×")
