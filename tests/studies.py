"""Scenarios whose days can be worked out by hand, and one that uses everything."""

import numpy as np

import battrain as bt
import support

# 100 t start twice to 20 m/s without loss or regeneration: 2 × ½ m v².
STARTS_KWH = 2 * 0.5 * 100e3 * 20**2 / 3.6e6


def setting(distribution, **fields):
    return {"distribution": distribution, **fields}


def uniform(low, high, **fields):
    return setting("uniform", low=low, high=high, **fields)


def ideal_train(capacity_kwh=100, battery=(), **changes):
    fields = {
        "mass_t": 100,
        "rotating_mass_factor": 1,
        "max_force_kn": 100,
        "braking_mps2": 1,
        "traction_efficiency": 1,
        "battery": {"capacity_kwh": capacity_kwh, **dict(battery)},
    }
    return bt.Train(**(fields | changes))


def duty(name="A", train="unit", trips=1, **trip):
    runs = [{"route": "line", "reverse": bool(index % 2), **trip} for index in range(trips)]
    return {"name": name, "train": train, "trips": runs}


def scenario(route, uncertainty=None, train=None, **changes):
    fields = {
        "routes": {"line": route},
        "trains": {"unit": train or ideal_train()},
        "duties": [duty()],
        "uncertainty": uncertainty or {},
    }
    return bt.Scenario(**(fields | changes))


def hour(uncertainty=None, train=None, **changes):
    """Two level legs of 70 s around a long stop, an hour in all. So the day takes STARTS_KWH, and
    a kWh for each kW of the auxiliaries."""
    stops = [
        {"name": "West", "position_m": 0},
        {"name": "Middle", "position_m": 1000, "dwell_s": 3460},
        {"name": "East", "position_m": 2000},
    ]
    return scenario(support.line(2000, 0, 72, stops=stops), uncertainty, train, **changes)


def coin(low_kw=0, high_kw=100):
    """An hour that fails where the auxiliaries take more than 100 kWh less STARTS_KWH."""
    return hour({"train.auxiliary_kw": uniform(low_kw, high_kw)})


def fleet(names=("A", "B", "C"), site="Top", wire="Wire"):
    """Two train types, a wire, a charger, every kind of draw, and days that deplete or stall."""
    route = bt.Route(
        position_m=[0, 1500, 3000],
        gradient_permille=[5, 30],
        speed_limit_kmh=[80, 60],
        stops=[
            {"name": "Foot", "position_m": 0},
            {"name": "Halt", "position_m": 1500, "dwell_s": 30},
            {"name": site, "position_m": 3000, "charger_kw": 300, "connect_s": 20},
        ],
        electrified=[{"name": wire, "from_m": 0, "to_m": 600, "max_power_kw": 700}],
    )
    trips = [
        {"route": "line", "depart": "23:50", "arrive": "23:56"},
        {"route": "line", "depart": "00:05", "reverse": True},
        {"route": "line"},
    ]
    battery = {"capacity_kwh": 52, "peukert_exponent": 1.05, "max_charge_c": 8, "min_soc": 0.1}
    return bt.Scenario(
        routes={"line": route},
        trains={
            "unit": support.railcar(battery=battery, heating_kw_per_k=2),
            "wired": support.railcar(battery=None),
        },
        duties=[
            {"name": name, "train": train, "trips": trips}
            for name, train in zip(names, ("unit", "unit", "wired"), strict=True)
        ],
        uncertainty={
            "conditions.temperature_c": setting("normal", mean=8, sd=8),
            "conditions.adhesion": uniform(0.02, 0.3, per="vehicle"),
            "battery.state_of_health": setting("beta", alpha=8, beta=1, per="vehicle"),
            "train.payload_t": setting("triangular", low=0, mode=5, high=20, per="trip"),
            "conditions.late_departure_s": setting("lognormal", mean=30, sd=40, per="trip"),
            "conditions.charger_availability": setting("bernoulli", p=0.8, per="trip"),
        },
    )


def assert_same(one, other):
    """Two studies agree to the last bit, in their summaries and their rows."""
    assert one.to_dict() == other.to_dict()
    assert list(one.columns) == list(other.columns)
    for name, values in one.columns.items():
        np.testing.assert_array_equal(values, other.columns[name], err_msg=name)


def assert_failed_days(kept, whole):
    """A study that keeps only its failed days agrees with one that keeps all."""
    assert kept.to_dict() == whole.to_dict()
    assert list(kept.columns) == list(whole.columns)
    failed = whole.columns["status"] != "completed"
    for name, values in kept.columns.items():
        np.testing.assert_array_equal(values, whole.columns[name][failed], err_msg=name)
