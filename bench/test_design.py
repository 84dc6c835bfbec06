"""The cheapest design: its time against 1.0.0's sizing, and its cost against every layout's."""

import pytest

import battrain as bt
import layouts
from test_sizing import SCENARIO, timed

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

CHEAP_WIRE = {"battery_per_kwh": 2000, "battery_years": 12, "wire_per_km": 3e5, "feed_each": 5e5}


def with_every_candidate(scenario):
    stops = [
        bt.Candidate(route="valley", stop=stop.name, charger_kw=[400, 800, 1600], connect_s=30)
        for stop in scenario.routes["valley"].stops
    ]
    wire = bt.Candidate(route="valley", from_m=7300, grid_m=1000, max_power_kw=2000)
    return scenario.replace(candidates=[*stops, wire])


def test_design_against_the_release_sizing(benchmark, baseline, row):
    setup = f"scenario = bt.read_scenario({str(SCENARIO)!r})"
    _, released_s = timed(baseline.work("sizing = bt.size_battery(scenario)", setup))
    old = with_every_candidate(bt.read_scenario(SCENARIO))
    new = with_every_candidate(bt.example("regional"))
    best = benchmark.pedantic(bt.design, (old,), rounds=1)
    row(
        "Design, 1.0.0's fleet, over its sizing",
        benchmark.stats.stats.min / released_s,
        "×",
        most=1,
    )
    with_nights, seconds = timed(lambda: bt.design(new))
    row("The same with nights and shared sites", seconds / released_s, "×", most=1)
    wired, seconds = timed(lambda: bt.design(new.replace(costs=CHEAP_WIRE)))
    row("The same at prices where wires win", seconds / released_s, "×", most=1)
    assert best.confirmed
    assert with_nights.confirmed
    assert wired.confirmed
    assert wired.wires


@pytest.mark.parametrize(
    ("name", "seeds", "kind"),
    [
        ("stated days", range(10), {}),
        ("with nights", range(200, 210), {"nights": True}),
        ("drawn days", range(100, 106), {"drawn": True, "cells": 3}),
        ("drawn, with nights", range(300, 304), {"drawn": True, "nights": True, "cells": 3}),
    ],
)
def test_design_against_every_layout(benchmark, row, name, seeds, kind):
    cases = [layouts.case(seed, **kind) for seed in seeds]
    samples = 4000 if "drawn" in kind else None
    found = benchmark.pedantic(
        lambda: [bt.design(each, reliability=0.9, samples=samples) for each in cases], rounds=1
    )
    worst = max(
        best.cost.present_value / layouts.cheapest(each, 0.9, samples)[0]
        for each, best in zip(cases, found, strict=True)
    )
    row(f"Design, dearer than the best layout at worst, {name}", 100 * (worst - 1), "%", most=1)
