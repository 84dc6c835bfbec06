"""Tune a train with scipy.optimize over simulate_batch.

Which battery and which motors are the cheapest that cover a line within a time, and keep a reserve?
Differential evolution hands over a whole generation at once, which is one batch.
"""

import numpy as np
from scipy.optimize import differential_evolution

import battrain as bt

COST_PER_KWH, COST_PER_KW = 600, 150  # made up
LONGEST_S, RESERVE_SOC = 3200, 0.3

scenario = bt.example("regional")
train, route = scenario.trains["railcar"], scenario.routes["valley"]
winter = bt.Conditions(temperature_c=-10)


def run(designs):
    capacity_kwh, power_kw = np.reshape(designs, (2, -1))
    columns = {"battery.capacity_kwh": capacity_kwh, "train.max_power_kw": power_kw}
    return bt.simulate_batch(train, route, columns, conditions=winter)


def cost(designs):
    batch = run(designs)
    missed = np.maximum(batch.running_time_s / LONGEST_S - 1, 0)
    missed += np.maximum(RESERVE_SOC - batch.lowest_soc, 0)
    missed += batch.status != "completed"
    return COST_PER_KWH * designs[0] + COST_PER_KW * designs[1] + 1e7 * missed


best = differential_evolution(
    cost,
    [(100, 1500), (300, 2500)],
    vectorized=True,
    updating="deferred",
    polish=False,
    tol=1e-4,
    seed=1,
)
result = run(best.x)
print(f"{best.x[0]:.0f} kWh and {best.x[1]:.0f} kW")
print(f"{result.running_time_s[0]:.0f} s, lowest charge {result.lowest_soc[0]:.2f}")
