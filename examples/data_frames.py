"""Data frames in and out: a grid of runs, and the days of a study, in pandas."""

import pandas as pd

import battrain as bt

scenario = bt.example("regional")
train, route = scenario.trains["railcar"], scenario.routes["valley"]

names = ["conditions.temperature_c", "train.payload_t"]
grid = pd.MultiIndex.from_product([[-15, 0, 15, 30], [0, 10, 20]], names=names).to_frame(
    index=False
)
runs = grid.join(pd.DataFrame(bt.simulate_batch(train, route, grid).columns))
print(runs.pivot(index=names[0], columns=names[1], values="net_kwh").round())

days = pd.DataFrame(bt.run_study(scenario, samples=2000, seed=1).columns)
weather = pd.cut(
    days["conditions.temperature_c"], [-40, -5, 5, 50], labels=["frost", "cold", "mild"]
)
print((days["status"] != "completed").groupby(weather, observed=True).mean().rename("failing"))
