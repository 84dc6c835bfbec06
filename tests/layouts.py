"""Small random design problems, and their answer by trying every layout.

That builds each scenario by hand, and uses only `size_battery` and `life_cycle_cost`.
"""

import itertools
import math
import warnings

import numpy as np

import battrain as bt
import support

POWERS = {"max_power_kw": 1500, "standstill_power_kw": 400}
DRAWS = {
    "conditions.temperature_c": {"distribution": "normal", "mean": 8, "sd": 9},
    "battery.state_of_health": {"distribution": "uniform", "low": 0.8, "high": 1},
    "conditions.charger_availability": {"distribution": "bernoulli", "p": 0.95, "per": "trip"},
}


def case(seed, *, drawn=False, nights=False, cells=4):
    """A shuttle on a hilly line, with prices at which any kind of layout may win."""
    random = np.random.default_rng(seed)
    grid_m = 1000 * int(random.integers(2, 7))
    wired_m = grid_m * int(random.integers(0, 2) or nights)
    length_m = wired_m + cells * grid_m
    middle_m = round(length_m * random.uniform(0.35, 0.65), -2) + 50
    route = bt.Route(
        position_m=np.linspace(0, length_m, 7),
        gradient_permille=random.uniform(-10, 16, 6).round(1),
        speed_limit_kmh=random.choice([70, 90, 110], 6),
        stops=[
            {"name": "Town", "position_m": 0},
            {"name": "Mill", "position_m": middle_m, "dwell_s": int(random.integers(30, 240))},
            {"name": "Quay", "position_m": length_m},
        ],
        electrified=[{"name": "Main", "from_m": 0, "to_m": wired_m, **POWERS}] * bool(wired_m),
    )
    battery = {"chemistry": "lto", "capacity_kwh": 300, "min_soc": 0.15, "max_soc": 0.95}
    battery |= {"specific_energy_wh_per_kg": 70, "max_charge_c": float(random.choice([2, 4, 8]))}
    train = support.railcar(auxiliary_kw=30, heating_kw_per_k=2, battery=battery)
    every_s = 60 * (round(length_m / 1000) + 8 + int(random.integers(2, 15)))
    trips = [
        {"route": "line", "reverse": bool(i % 2), "depart": f"{t // 3600}:{t // 60 % 60:02}"}
        for i, t in enumerate(
            range(21600, 21600 + 2 * int(random.integers(2, 5)) * every_s, every_s)
        )
    ]
    scale = 10 ** random.uniform(-1.6, -0.4)
    costs = {
        "battery_years": [None, 8, 12][seed % 3],
        "battery_per_kwh": random.uniform(500, 1500),
        "wire_per_km": 5e5 * scale * random.uniform(0.1, 1),
        "feed_each": 2e6 * scale * random.uniform(0, 1),
        "charger_each": 1e6 * scale * random.uniform(0.3, 2),
        "charger_per_kw": 1000 * scale * random.uniform(0.2, 1),
        "peak_per_kw_year": random.choice([0, 10, 40]),
    }
    return bt.Scenario(
        routes={"line": route},
        trains={"railcar": train},
        duties=[{"name": "A", "train": "railcar", "trips": trips}],
        nights=nights,
        uncertainty=DRAWS if drawn else {},
        costs=costs,
        candidates=[
            {"route": "line", "stop": "Quay", "charger_kw": [300, 900]},
            {"route": "line", "stop": "Mill", "charger_kw": [1200]},
            {"route": "line", "from_m": wired_m, "grid_m": grid_m, **POWERS},
        ],
    )


def every_layout(scenario):
    route, (*chargers, wire) = scenario.routes["line"], scenario.candidates
    edges = np.arange(wire.from_m, route.length_m + 1, wire.grid_m).tolist()
    for *powers, laid in itertools.product(
        *([0, *each.charger_kw] for each in chargers),
        itertools.product([False, True], repeat=len(edges) - 1),
    ):
        kw = {each.stop: power for each, power in zip(chargers, powers, strict=True) if power}
        wires = []
        for is_laid, cells in itertools.groupby(range(len(laid)), laid.__getitem__):
            if is_laid and (cells := list(cells)):
                ends = {"from_m": edges[cells[0]], "to_m": edges[cells[-1] + 1]}
                wires.append(bt.Electrified(name=f"Wire {cells[0]}", **ends, **POWERS))
        built = route.replace(
            stops=[stop.replace(charger_kw=kw.get(stop.name, 0)) for stop in route.stops],
            electrified=[*route.electrified, *wires],
        )
        sites = {name: {"new": True} for name in [*kw, *(each.name for each in wires)]}
        yield scenario.replace(routes={"line": built}, sites=sites, candidates=())


def cheapest(scenario, reliability, samples=None):
    """The least present value, and its scenario."""
    best = math.inf, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bt.InputWarning)
        for layout in every_layout(scenario):
            sizing = bt.size_battery(layout, reliability=reliability, samples=samples)
            if sizing.capacity_kwh is not None:
                value = bt.life_cycle_cost(sizing.scenario).present_value
                best = min(best, (value, sizing.scenario), key=lambda each: each[0])
    return best
