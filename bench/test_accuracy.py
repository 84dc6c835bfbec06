"""The error of the default step, against a step a hundred times shorter, on random cases."""

import numpy as np

import battrain as bt
from random_cases import case

CASES = 1500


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
