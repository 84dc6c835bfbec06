"""Sizing the regional fleet of 1.0.0, against that release, on all cores."""

import time
from pathlib import Path

import battrain as bt

SCENARIO = Path(__file__).parents[1] / "tests" / "fixtures" / "regional-1.0.toml"


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def margin(curve, capacity_kwh):
    """How far the bound on the answer's failures lies over their share: the price of doubt."""
    at = list(curve["capacity_kwh"]).index(capacity_kwh)
    return (1 - curve["lower_bound"][at]) / (1 - curve["reliability"][at])


def test_sizing_against_the_release(benchmark, baseline, row):
    setup = f"scenario = bt.read_scenario({str(SCENARIO)!r})"
    _, released_s = timed(baseline.work("sizing = bt.size_battery(scenario)", setup))
    released = baseline.value("sizing.to_dict()", setup)
    scenario = bt.read_scenario(SCENARIO)
    sizing = benchmark.pedantic(bt.size_battery, (scenario,), rounds=2)
    _, stricter_s = timed(lambda: bt.size_battery(scenario, reliability=0.9999))
    row("Sizing for 0.999, against 1.0.0", released_s / benchmark.stats.stats.min, "×", least=10)
    row("Sizing for 0.9999, against 1.0.0 for 0.999", released_s / stricter_s, "×", least=1)
    row("Sizing, days simulated", sizing.simulated_days)
    row("Sizing, days simulated by 1.0.0", sum(released["curve"]["samples"]))
    row("Sizing, bound over share of failed days", margin(sizing.curve, sizing.capacity_kwh), "×")
    row("The same in 1.0.0", margin(released["curve"], released["capacity_kwh"]), "×")
    assert sizing.interval_kwh[0] / 1.03 < released["capacity_kwh"] < sizing.capacity_kwh * 1.03
