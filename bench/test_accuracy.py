"""The error of the default step against a much shorter one, flat out and on a plan."""

import itertools

import numpy as np

import battrain as bt
from random_cases import case
from support import data, published_train

CASES = 1500
STRETCHES = (1.02, 1.05, 1.15, 1.4)  # of the fastest time


def errors_percent():
    found = []
    for train, route, conditions in map(case, range(CASES)):
        default, fine = (
            bt.simulate(train, route, conditions=conditions, step_m=m) for m in (500, 5)
        )
        if {default.status, fine.status} <= {"completed", "depleted"}:
            time = (default.running_time_s - fine.running_time_s) / fine.running_time_s
            traction = (
                default.wheel_traction_kwh - fine.wheel_traction_kwh
            ) / fine.wheel_traction_kwh
            net = (default.net_kwh - fine.net_kwh) / fine.wheel_traction_kwh
            found.append((time, traction, net))
    return 100 * np.abs(found)


def test_the_default_step(benchmark, row):
    errors = benchmark.pedantic(errors_percent)
    for name, values in zip(("time", "traction", "net energy"), errors.T, strict=True):
        for percentile in (50, 99, 100):
            row(f"Error in {name}, percentile {percentile}", np.percentile(values, percentile), "%")


def plan_errors_percent():
    """Net energy can be near zero downhill, so half the traction is the least that it counts as."""
    paths = sorted(data("ttobench/FORMAT.md").parent.glob("*.json"))
    routes = [bt.read_route(path, dwell_s=30) for path in paths if "VIRM" not in path.name]
    routes += [route.reversed() for route in routes]
    found = []
    for train, route in itertools.product(map(published_train, ("virm", "railcar")), routes):
        fastest_s = bt.simulate(train, route).running_time_s
        for stretch in STRETCHES:
            default, fine = (
                bt.simulate(train, route, running_time_s=stretch * fastest_s, step_m=m)
                for m in (500, 100)
            )
            scale = max(abs(fine.net_kwh), fine.wheel_traction_kwh / 2)
            found.append((default.net_kwh - fine.net_kwh) / scale)
    return 100 * np.abs(found)


def test_the_default_step_on_a_plan(benchmark, row):
    errors = benchmark.pedantic(plan_errors_percent)
    for percentile in (50, 99, 100):
        name = f"Error in net energy on {len(errors)} plans, percentile {percentile}"
        row(name, np.percentile(errors, percentile), "%")
