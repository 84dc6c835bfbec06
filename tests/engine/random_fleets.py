"""Seeded random fleets that crowd their sites."""

import warnings

import numpy as np

import battrain as bt
import random_cases
from battrain.model.clock import format_clock
from engine import shuttles
from support import ideal_train


def _maybe(rng, chance, value):
    return value if rng.random() < chance else None


def _site(rng, most_kw, plugs, outages):
    return {
        "power_kw": _maybe(rng, 0.75, round(most_kw * rng.uniform(0.5, 1.8), 1)),
        "plugs": _maybe(rng, 0.6 * plugs, int(rng.integers(1, 3))),
        "outages": _maybe(rng, 0.7 * outages, {"per_year": 300, "mean_hours": rng.uniform(1, 8)}),
    }


def _rostered(rng, duties):
    for train in sorted({duty["train"] for duty in duties}):
        own = [duty for duty in duties if duty["train"] == train]
        for duty, other in zip(own, rng.permutation(len(own)), strict=True):
            duty["next"] = own[other]["name"]
    return duties


def _stabling(rng, stabled_kw):
    return {
        "stabled_kw": _maybe(rng, 0.7, stabled_kw),
        "stabled_after_s": rng.uniform(0, 900),
        "ready_before_s": rng.uniform(0, 900),
    }


def _shuttle(rng):
    charge_c, auxiliary_kw = _maybe(rng, 0.7, rng.uniform(0.3, 2)), rng.choice([0, 3, 8])
    battery = {
        "capacity_kwh": rng.uniform(60, 200),
        "initial_soc": rng.uniform(0.5, 0.9),
        "min_soc": 0.1,
        "max_soc": rng.uniform(0.9, 0.98),
        "charge_efficiency": rng.uniform(0.85, 1),
        "max_charge_c": charge_c,
        "taper_soc": charge_c and _maybe(rng, 0.7, rng.uniform(0.6, 0.85)),
    }
    return ideal_train(
        battery=battery, auxiliary_kw=auxiliary_kw, **_stabling(rng, auxiliary_kw / 3)
    )


def shuttle_fleet(seed, *, nights, wire=False, outages=False):
    """Trains whose trips have closed forms. Under a `wire` they leave minutes apart."""
    rng = np.random.default_rng(seed)
    town, port = (
        {"charger_kw": rng.uniform(30, 120), "connect_s": rng.choice([0, 90, 300])} for _ in "ab"
    )
    sites = {
        "Town": _site(rng, town["charger_kw"], True, outages),
        "Port": _site(rng, port["charger_kw"], True, outages),
    }
    wires = []
    if wire:
        limits = {"max_power_kw": rng.uniform(100, 600), "standstill_power_kw": 0}
        wires = [{"name": "Wire", "from_m": 0, "to_m": 4000, **limits}]
        sites["Wire"] = _site(rng, limits["max_power_kw"], False, outages)
    duties, first_s = [], rng.choice([6, 22]) * 3600
    for index in range(rng.integers(2, 6)):
        gaps_s = rng.integers(250, 500 if wire else 3600, 2 * rng.integers(1, 4))
        departures = map(format_clock, first_s + np.cumsum(gaps_s))
        duties.append(shuttles.duty(f"D{index}", *departures, train=str(rng.choice(["a", "b"]))))
    return bt.Scenario(
        routes={"line": shuttles.route(town, port, electrified=wires)},
        trains={"a": _shuttle(rng), "b": _shuttle(rng)},
        duties=_rostered(rng, duties),
        sites=sites,
        nights=nights,
    )


def rough_fleet(seed, *, nights=None):
    """Any train on any line: late, stalled, untimed, past midnight, and of drawn lengths."""
    rng = np.random.default_rng([seed, 1])
    train, route, conditions = random_cases.case(seed, harsh=seed % 4 == 0)
    power_kw = train.max_power_kw
    battery = train.battery or bt.Battery(capacity_kwh=power_kw)
    train = train.replace(
        battery=battery, **_stabling(rng, train.auxiliary_kw * rng.choice([0, 0.3]))
    )
    stops = [stop.replace(name=f"S{i}") for i, stop in enumerate(route.stops)]
    for end in (0, -1):
        charger = {"charger_kw": power_kw * rng.uniform(0.1, 0.6), "connect_s": rng.uniform(0, 90)}
        stops[end] = stops[end].replace(**charger)
    wires = [wire.replace(name="Wire") for wire in route.electrified]
    if wires and rng.random() < 0.4:
        wires[0] = wires[0].replace(from_m=stops[0].position_m)
    sites = {s.name: _site(rng, s.charger_kw, True, True) for s in stops if s.charger_kw}
    sites |= {wire.name: _site(rng, wire.max_power_kw, False, True) for wire in wires}
    sites["S0"]["grid_kw"] = stops[0].charger_kw / 2
    duties, hours = [], rng.choice([0, 6, 23, 24], 2)
    for index in range(rng.integers(2, 5)):
        first_s = 3600 * hours[index % 2 * (seed % 5 < 2)]
        times_s = first_s + np.cumsum(rng.integers(1, 1500, rng.choice([2, 2, 3, 4])))
        duty = shuttles.duty(f"D{index}", *map(format_clock, times_s), min_turnaround_s=120)
        for trip in duty["trips"]:
            trip["allowance_percent"] = _maybe(rng, 0.3, 10)
        for trip in duty["trips"][1:]:
            trip["depart"] = _maybe(rng, 0.8, trip["depart"])
        duties.append(duty)
    uncertainty = {
        "conditions.late_departure_s": _uniform(0, 400, "trip"),
        "conditions.haste": _uniform(0, 1, "trip"),
        "conditions.adhesion": _uniform(0.03, 0.3, "day"),
        "battery.state_of_health": _uniform(0.7, 1, "vehicle"),
        "train.length_m": {"distribution": "observed", "values": [20, 150], "per": "vehicle"},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bt.InputWarning)
        return bt.Scenario(
            routes={"line": route.replace(stops=stops, electrified=wires)},
            trains={"unit": train},
            duties=duties if seed % 5 < 2 else _rostered(rng, duties),
            conditions=conditions.replace(charger_availability=1),
            sites={n: site for n, site in sites.items() if n == "S0" or rng.random() < 0.85},
            nights=bool(seed % 3) if nights is None else nights,
            uncertainty={key: each for key, each in uncertainty.items() if rng.random() < 0.7},
        )


def _uniform(low, high, per):
    return {"distribution": "uniform", "low": low, "high": high, "per": per}
