"""The reference against the core, on random trains and lines."""

import collections

import numpy as np
import pytest

import battrain as bt
from random_cases import case

SEEDS = range(250)


def test_native_and_reference_agree():
    statuses = collections.Counter()
    for seed in SEEDS:
        train, route, conditions = case(seed)
        native, reference = (
            bt.simulate(train, route, conditions=conditions, engine=engine).to_dict()
            for engine in ("native", "reference")
        )
        statuses[native["status"]] += 1
        for name, value in reference.items():
            if isinstance(value, float):
                value = pytest.approx(value, rel=1e-4, abs=1e-5)
            assert native[name] == value, (seed, name)
    assert min(statuses[s] for s in ("completed", "depleted", "stalled", "runaway")) >= 3


def test_their_traces_agree():
    for seed in range(20):
        train, route, conditions = case(seed)
        native, reference = (
            bt.simulate(train, route, conditions=conditions, engine=engine).trace
            for engine in ("native", "reference")
        )
        assert list(dict.fromkeys(native["phase"])) == list(dict.fromkeys(reference["phase"]))
        for name in ("position_m", "speed_kmh", "soc"):
            found = np.interp(reference["time_s"], native["time_s"], native[name])
            scale = np.nan_to_num(np.abs(reference[name]).max())
            steepest = np.abs(np.diff(reference[name]) / np.diff(reference["time_s"]).clip(1e-3))
            shift = (
                1e-5 * reference["time_s"][-1] * np.nan_to_num(steepest.max(initial=0))
            )  # of the clocks
            assert found == pytest.approx(reference[name], abs=1e-4 * scale + shift, nan_ok=True), (
                seed
            )
