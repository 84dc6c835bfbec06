"""A small valid document of each format."""

import support


def schema(name, version):
    return {"schema": f"https://railtoolkit.org/schema/{name}.json", "schema_version": version}


def running_path(version, sections, points):
    path = {"id": "1", "name": "a", "characteristic_sections": sections}
    return schema("running-path", version) | {"paths": [path | {"points_of_interest": points}]}


def profile(rows, **units):
    return {"units": {k.replace("_", " "): unit for k, unit in units.items()}, "values": rows}


TRACK = {
    "metadata": {"id": "a"},
    "altitude": {"unit": "m", "value": 1},
    "stops": {"unit": "km", "values": [0, 0.5, 1]},
    "speed limits": profile([[0, 20], [100, 30]], position="m", velocity="m/s"),
    "gradients": profile([[0, 1], [200, -1]], position="m", slope="permil"),
    "curvatures": profile(
        [[0, "infinity", 300], [50, 300, -400]],
        position="m",
        radius_at_start="m",
        radius_at_end="m",
    ),
}
TRAIN = {
    "mass": {"unit": "kg", "value": 9e4},
    "rho": {"unit": "%", "value": 6},
    "max traction force": {"unit": "kN", "value": 100},
    "max pn braking force": {"unit": "kN", "value": 100},
    "max deceleration": {"unit": "m/s^2", "value": 0.5},
}
VEHICLE = {"name": "a", "length": 9, "mass": 50, "rotation_mass": 1.1, "air_resistance": 3}
STOCK = schema("rolling-stock", "2022.05") | {
    "trains": [{"name": "a", "id": "1", "formation": ["a", "b"]}],
    "vehicles": [
        VEHICLE | {"id": "b", "vehicle_type": "passenger", "load_limit": 5, "a_braking": -1},
        VEHICLE
        | {"id": "a", "vehicle_type": "multiple unit", "mass_traction": 20}
        | {"tractive_effort": [[0, 9e4], [9, 8e4], [90, 1e4]]},
    ],
}
OLD_PATH = running_path("2022.05", [[0, 80, 1], [50, 60, 0], [99, 60, 0]], [[9, "a", "rear"]])
NEW_PATH = running_path(
    "2024.07",
    [{"position": 99, "speed": 80}, {"position": 50, "resistance": 1}, {"position": 0, "speed": 9}],
    [{"position": 9, "label": "a", "measure": "middle"}],
)
ROUTE = {
    "position_m": [0, 500],
    "gradient_permille": [1],
    "speed_limit_kmh": [80],
    "curve_radius_m": [500],
    "stops": [{"name": "a", "position_m": 100, "charger_kw": 50}],
    "electrified": [{"from_m": 0, "to_m": 50}],
}
TRIP = {"route": "b", "depart": "06:00", "calls": [{"stop": "a", "depart": "06:01"}]}
SCENARIO = {
    "format": 1,
    "timetable": {"file": "trips", "train": "a", "min_turnaround_s": 60, "encoding": "utf-8"},
    "routes": {
        "a": {"file": "line", "dwell_s": 9, "stops": [{"name": "x", "position_m": 500}]},
        "b": ROUTE | {"dwell_s": 9},
        "c": {"file": "table", "decimal": ".", "stops": [{"name": "a"}]},
    },
    "trains": {
        "a": {
            "file": "train",
            "id": "1",
            "battery": {"ratings": {"hours": [5], "capacity_kwh": [9]}},
        },
        "b": support.railcar().model_dump(exclude_unset=True),
    },
    "duties": [{"name": "A", "train": "a", "trips": [TRIP, {"route": "a", "origin": "x"}]}],
    "conditions": {"adhesion": 0.2},
    "uncertainty": {
        "train": {"payload_t": {"distribution": {"scipy": "gamma", "a": 2}}},
        "conditions.charger_availability": [{"distribution": "bernoulli", "p": 1, "charger": "a"}],
    },
}
SERVICE = {"route": "a", "depart": "22:05", "arrive": "22:23", "every_min": 30, "until": "23:05"}
SERVICES = {
    "format": 1,
    "trains": {"a": SCENARIO["trains"]["b"]},
    "routes": {
        "a": {
            "file": "table",
            "columns": {"km": "position (km)"},
            "stops": [{"name": "a", "charger_kw": 50}],
            "electrified": [{"name": "w", "from_stop": "a", "to_stop": "b"}],
        }
    },
    "services": [SERVICE, SERVICE | {"reverse": True, "min_turnaround_s": 60}],
    "sites": {"a": {"power_kw": 40, "plugs": 1, "grid_kw": 9}, "w": {"power_kw": 500}},
    "options": {"x": {"routes.a.stops.a": {"charger_kw": 9}, "services[1].reverse": False}},
}
