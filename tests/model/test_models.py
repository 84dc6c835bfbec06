"""Models are validated, immutable, and can be pickled."""

import copy
import math
import pickle

import numpy as np
import pytest

import battrain as bt
from support import line, railcar


def route(**changes):
    fields = {
        "position_m": [0, 4000, 9000],
        "gradient_permille": [12, -4],
        "speed_limit_kmh": [80, 100],
    }
    return bt.Route(**(fields | changes))


def batch(columns, train=None, **options):
    return bt.simulate_batch(train or railcar(), line(), columns, **options)


def scenario(*trips):
    stops = [{"name": "Mill", "position_m": 4000}]
    duty = {"name": "A", "train": "unit", "trips": [{"route": "line"} | trip for trip in trips]}
    return bt.Scenario(
        routes={"line": route(stops=stops)}, trains={"unit": railcar()}, duties=[duty]
    )


BAD = {
    r"mass_t.*-5": lambda: railcar(mass_t=-5),
    r"mass_t.*nan": lambda: railcar(mass_t=math.nan),
    r"max_power_kw.*inf": lambda: railcar(max_power_kw=math.inf),
    r"mass_t.*'88'.*without quotes": lambda: railcar(mass_t="88"),
    r"payload_t.*True": lambda: railcar(payload_t=True),
    r"mas_t.*3.*'mass_t'": lambda: railcar(mas_t=3),
    r"battery.capacty_kwh.*'capacity_kwh'": lambda: railcar(battery={"capacty_kwh": 3}),
    r"nothing bounds traction": lambda: railcar(max_force_kn=None, max_power_kw=None),
    r"tractive_effort.*increase": lambda: railcar(tractive_effort=[(10, 5), (0, 6)]),
    r"tractive_effort.*-6": lambda: railcar(tractive_effort=[(0, 5), (10, -6)]),
    r"min_soc.*0.9": lambda: bt.Battery(capacity_kwh=1, min_soc=0.9, max_soc=0.5),
    r"initial_soc.*0.95": lambda: bt.Battery(capacity_kwh=1, initial_soc=0.95, max_soc=0.9),
    r"taper_soc.*max_charge_c": lambda: bt.Battery(capacity_kwh=1, taper_soc=0.8),
    r"chemistry.*'lto'.*'nicd'": lambda: bt.Battery(capacity_kwh=1, chemistry="nicd"),
    r"contradict": lambda: bt.Battery.from_ratings(hours=[5, 20], capacity_kwh=[230, 200]),
    r"hours has 2.*capacity_kwh has 1": lambda: bt.Battery.from_ratings(
        hours=[5, 20], capacity_kwh=[2]
    ),
    r"position_m\[2\].*3000": lambda: route(position_m=[0, 4000, 3000]),
    r"gradient_permille\[1\].*nan": lambda: route(gradient_permille=[0, math.nan]),
    r"speed_limit_kmh.*3 values.*2 sections": lambda: route(speed_limit_kmh=[1, 2, 3]),
    r"speed_limit_kmh\[0\].*0": lambda: route(speed_limit_kmh=[0, 80]),
    r"gradient_permille.*numbers": lambda: route(gradient_permille=["a", "b"]),
    r"curve_radius_m\[0\].*nan": lambda: route(curve_radius_m=[math.nan, 0]),
    r"curve_radius_m\[1\].*30": lambda: route(curve_radius_m=[0, 30], curve_model="roeckl"),
    r"stops\[0\].position_m.*9500": lambda: route(stops=[{"position_m": 9500}]),
    r"stops\[1\].*increase": lambda: route(stops=[{"position_m": 50}, {"position_m": 20}]),
    r"overlaps": lambda: route(electrified=[{"from_m": 0, "to_m": 50}, {"from_m": 40, "to_m": 90}]),
    r"trips\[1\].depart.*05:00.*29:00": lambda: scenario({"depart": "06:00"}, {"depart": "05:00"}),
    r"trips\[0\].depart.*later trips": lambda: scenario({}, {"depart": "06:00"}),
    r"depart.*'6h05'": lambda: scenario({"depart": "6h05"}),
    r"origin.*'Mil'.*'Mill'": lambda: scenario({"origin": "Mil"}),
    r"payload_t\[1\].*-1": lambda: batch({"train.payload_t": [0, -1]}),
    r"payload_t\[0\].*inf": lambda: batch({"train.payload_t": [math.inf]}),
    r"'train.paylod_t'.*'train.payload_t'": lambda: batch({"train.paylod_t": [0]}),
    r"payload_t has 2.*mass_t has 1": lambda: batch(
        {"train.payload_t": [0, 1], "train.mass_t": [9]}
    ),
    r"shape \(2, 2\)": lambda: batch({"train.payload_t": np.ones((2, 2))}),
    r"has no battery": lambda: batch({"battery.min_soc": [0]}, railcar(battery=None)),
    r"min_soc\[1\].*max_soc": lambda: batch(
        {"battery.min_soc": [0, 0.6], "battery.max_soc": [1, 0.5]}
    ),
    r"columns: must be a dict": lambda: batch([1, 2]),
    r"threads.*0": lambda: batch({"train.payload_t": [0]}, threads=0),
    r"engine.*'refrence'.*'reference'": lambda: bt.simulate(railcar(), line(), engine="refrence"),
    r"step_m.*-1": lambda: bt.simulate(railcar(), line(), step_m=-1),
    r"running_time_s.*nan": lambda: bt.simulate(railcar(), line(), running_time_s=math.nan),
    r"train: must be a battrain.Train": lambda: bt.simulate(line(), railcar()),
    r"time_s\[2\].*increase": lambda: bt.replay(
        railcar(), line(), time_s=[0, 5, 5], speed_kmh=[0, 1, 2]
    ),
    r"time_s has 2.*speed_kmh has 1": lambda: bt.replay(
        railcar(), line(), time_s=[0, 5], speed_kmh=[0]
    ),
    r"covers 10000 m": lambda: bt.replay(railcar(), line(), time_s=[0, 1000], speed_kmh=[36, 36]),
    r"power_kw has shape \(2,\)": lambda: bt.discharge(
        {"capacity_kwh": 1}, time_s=[0, 1], power_kw=[1, 2]
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_the_field_and_the_value(message):
    with pytest.raises(bt.InputError, match=message):
        BAD[message]()


def test_a_duty_that_jumps_warns():
    with pytest.warns(
        bt.InputWarning, match=r"trips\[1\] starts at 'km 0.000'.*'km 9.000'.*reverse"
    ):
        scenario({}, {})
    scenario({"destination": "Mill"}, {"origin": "Mill"}, {"reverse": True})


def test_implausible_values_warn():
    with pytest.warns(bt.InputWarning, match="88000 looks like kilograms"):
        batch({"train.mass_t": [88_000, 90_000]})
    with pytest.warns(bt.InputWarning, match="88000 looks like kilograms"):
        railcar(mass_t=88_000)
    with pytest.warns(bt.InputWarning, match="300 ‰ at 4000 m"):
        route(gradient_permille=[0, 300])


@pytest.mark.parametrize("model", [railcar(), route(), bt.Conditions(), scenario({})], ids=type)
def test_models_are_values(model):
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model.replace()):
        assert (twin, hash(twin)) == (model, hash(model))
    name = next(iter(type(model).model_fields))
    with pytest.raises(ValueError, match="frozen"):
        setattr(model, name, getattr(model, name))
    with pytest.raises(TypeError):
        type(model)(1)


def test_a_route_s_arrays_and_a_scenario_s_tables_cannot_be_changed():
    positions = np.array([0.0, 4000, 9000])
    made = route(position_m=positions)
    positions[1] = 1
    assert made.position_m[1] == 4000
    for twin in (made, pickle.loads(pickle.dumps(made)), copy.deepcopy(made)):
        with pytest.raises(ValueError, match="read-only"):
            twin.position_m[0] = 5
    with pytest.raises(TypeError, match="immutable"):
        scenario({}).trains["other"] = railcar()


def test_reversing_flips_the_gradients_and_keeps_the_rest():
    forward = route(
        position_m=[1000, 5000, 10_000],
        stops=[{"name": "Mill", "position_m": 2000, "dwell_s": 40}],
        electrified=[{"from_m": 1000, "to_m": 2500}],
    )
    back = forward.reversed()
    assert back.position_m.tolist() == [1000, 6000, 10_000]
    assert (back.gradient_permille.tolist(), back.speed_limit_kmh.tolist()) == ([4, -12], [100, 80])
    assert [(s.name, s.position_m) for s in back.stops] == [
        ("", 1000),
        ("Mill", 9000),
        ("", 10_000),
    ]
    assert (back.electrified[0].from_m, back.electrified[0].to_m) == (8500, 10_000)
    assert back.reversed() == forward


def test_a_chemistry_fills_only_what_was_left_out():
    battery = bt.Battery(capacity_kwh=9, chemistry="lead-acid", rated_hours=5, max_charge_c=None)
    assert (battery.peukert_exponent, battery.rated_hours, battery.taper_soc) == (1.24, 5, None)
    assert battery.replace(chemistry="nmc").peukert_exponent == 1.02
