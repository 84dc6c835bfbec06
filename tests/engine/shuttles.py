"""Fleets on a level line whose days can be worked out by hand."""

import battrain as bt
from support import ideal_train, line

# A trip takes 240 s, and the kinetic energy of 100 t at 20 m/s.
TRIP_S, TRIP_KWH = 240, 1e5 * 20**2 / 2 / 3.6e6


def route(town=None, port=None, **fields):
    stops = [
        {"name": "Town", "position_m": 0, **(town or {})},
        {"name": "Port", "position_m": 4000, **(port or {})},
    ]
    return line(4000, speed_limit_kmh=72, stops=stops, **fields)


def duty(name, *departures, reverse=False, **fields):
    """To Port and back in turn."""
    trips = [
        {"route": "line", "depart": depart, "reverse": bool(index % 2) != reverse}
        for index, depart in enumerate(departures)
    ]
    return {"name": name, "train": "unit", "trips": trips, **fields}


def fleet(line, *duties, battery=None, train=None, **fields):
    battery = {"capacity_kwh": 1000, "initial_soc": 0.5} | (battery or {})
    unit = ideal_train(battery=battery, **train or {})
    return bt.Scenario(routes={"line": line}, trains={"unit": unit}, duties=duties, **fields)
