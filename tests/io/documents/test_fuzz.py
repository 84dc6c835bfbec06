"""Damaged documents give a model or an InputError. BATTRAIN_FUZZ sets how many are tried."""

import contextlib
import copy
import json
import os
import random

import pytest
import tomli_w
import yaml

import battrain as bt
import support
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.toml import scenario_text

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

ROUNDS = int(os.environ.get("BATTRAIN_FUZZ", "150"))
VALUES = [
    *(None, True, 0, -1, 2, 0.5, 1e-320, 1e308, -1e308, 10**400, float("nan"), float("inf")),
    *("", "x", "none", "infinity", "25:61", "\0", ".", "x" * 5000, "train", "line"),
    *([], [[]], [1], [None], [[1, 2]], ["x", {}], {}, {"x": 1}, {"file": "line"}, {"": []}),
]
PIECES = [*b"\0\t\n\r \"#%&'*,-.0:<=>?[\\]e{|}!\x85\xc3\xff"]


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
SEEDS = {
    "track": (bt.read_route, TRACK),
    "old path": (bt.read_route, OLD_PATH),
    "new path": (bt.read_route, NEW_PATH),
    "route": (lambda path: bt.read_route(path, dwell_s=1, stops=[{"name": "a"}]), ROUTE),
    "train": (bt.read_train, TRAIN),
    "stock": (bt.read_train, STOCK),
    "scenario": (bt.read_scenario, SCENARIO),
}


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def with_other_values(document, rng):
    document = copy.deepcopy(document)
    for _ in range(rng.randint(1, 2)):
        found = list(places(document))
        (parent, key), (source, name) = rng.choice(found), rng.choice(found)
        if rng.random() < 0.2:
            del parent[key]
        else:
            parent[key] = copy.deepcopy(rng.choice(VALUES) if rng.random() < 0.8 else source[name])
    return json.dumps(document).encode()


def with_other_bytes(text, rng):
    raw = bytearray(text.encode())
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(raw))
        raw[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(PIECES, k=rng.randint(0, 2))
    return raw


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_documents(name, tmp_path):
    read, document = SEEDS[name]
    (tmp_path / "line").write_text(json.dumps(TRACK))
    (tmp_path / "train").write_text(json.dumps(STOCK))
    (tmp_path / "trips").write_text("duty,route,depart\nB,a,07:00\n")
    (tmp_path / "table").write_text("km,‰,km/h,stop\n0,1,80,a\n1,,,b\n", encoding="utf-8")
    texts = [json.dumps(document), yaml.safe_dump(document), tomli_w.dumps(document)]
    path, rng = tmp_path / "damaged", random.Random(name)
    for text in texts:
        path.write_text(text)
        assert read(path)
    for index in range(ROUNDS):
        damage = with_other_bytes(rng.choice(texts), rng) if index % 3 == 0 else None
        path.write_bytes(damage or with_other_values(document, rng))
        model = None
        with contextlib.suppress(bt.InputError):
            model = read(path)
        if isinstance(model, bt.Scenario):
            data = scenario_to_dict(model)
            path.write_text(scenario_text(model), encoding="utf-8")
            assert (
                scenario_to_dict(read(path)) == scenario_to_dict(scenario_from_dict(data)) == data
            )
