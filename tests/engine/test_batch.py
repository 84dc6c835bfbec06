"""A sample's result is its own: the same alone, in any company, on any number of threads."""

import numpy as np
import pytest

import battrain as bt
from battrain import _core
from battrain.model.fields import RANGES, stated_value
from battrain.model.thermal import Thermal
from random_cases import case
from support import line, railcar


@pytest.fixture(params=_core.INSTRUCTION_SETS)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("BATTRAIN_ISA", request.param)


def mixed_columns(train, count, seed):
    """Samples so unlike that their lanes are seldom in the same phase, and some fail."""
    rng = np.random.default_rng(seed)
    columns = {
        "train.payload_t": train.mass_t * rng.exponential(0.7, count),
        "train.max_speed_kmh": rng.uniform(30, 160, count),
        "train.braking_mps2": rng.uniform(0.2, 1.1, count),
        "train.min_regen_speed_kmh": rng.choice([0, 10], count),
        "conditions.headwind_kmh": rng.uniform(-60, 60, count),
        "conditions.charger_availability": rng.choice([0, 1], count),
        "conditions.late_departure_s": rng.choice([0, 5, 40, 600], count),
    }
    if seed % 2:
        columns["conditions.adhesion"] = rng.uniform(0.03, 0.3, count)
    if train.battery:
        columns["battery.peukert_exponent"] = rng.choice([1, 1.2], count)
        columns["battery.capacity_kwh"] = train.battery.capacity_kwh * rng.uniform(0.3, 3, count)
    return columns


def assert_identical(found, expected):
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, err_msg=name)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("allowance_percent", [None, 8])
def test_neighbours_and_threads_change_no_bit(allowance_percent):
    for seed in range(12):
        train, route, conditions = case(seed)
        columns = mixed_columns(train, 75, seed)

        def run(rows, threads=1, train=train, route=route, conditions=conditions, columns=columns):
            chosen = {key: values[rows] for key, values in columns.items()}
            options = {"conditions": conditions, "allowance_percent": allowance_percent}
            return bt.simulate_batch(train, route, chosen, threads=threads, **options).columns

        whole = run(slice(None))
        shuffled = np.random.default_rng(seed).permutation(75)
        for rows, threads in ((shuffled, 3), (slice(40, 43), 1), ([7], 2), ([74], 1)):
            assert_identical(run(rows, threads), {name: v[rows] for name, v in whole.items()})


@pytest.mark.parametrize("name", _core.INSTRUCTION_SETS[1:])
def test_instruction_sets_agree(name, monkeypatch):
    for seed in range(25):
        train, route, conditions = case(seed)
        batches = []
        for isa in ("scalar", name):
            monkeypatch.setenv("BATTRAIN_ISA", isa)
            columns = mixed_columns(train, 40, seed)
            batches.append(bt.simulate_batch(train, route, columns, conditions=conditions))
        scalar, vector = batches
        assert (vector.status == scalar.status).all()
        for figure in ("running_time_s", "wheel_traction_kwh", "battery_out_kwh", "final_soc"):
            expected = pytest.approx(getattr(scalar, figure), rel=1e-5, abs=1e-5, nan_ok=True)
            assert getattr(vector, figure) == expected, (seed, figure)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("BATTRAIN_ISA", "avx9000")
    with pytest.raises(bt.InputError, match=r"BATTRAIN_ISA.*avx9000.*scalar"):
        bt.simulate(railcar(), line())


def test_the_core_knows_every_field():
    assert {key for key in _core.FIELDS if not key.startswith("trip.")} == {
        *RANGES,
        *(f"thermal.{name}" for name in Thermal.model_fields),
    }


BUSY_ROUTE = bt.Route(
    position_m=[0, 2000, 4000, 7000],
    gradient_permille=[10, -25, 3],
    speed_limit_kmh=[70, 100, 160],
    stops=[bt.Stop(position_m=2500, dwell_s=200, charger_kw=900)],
)
BUSY_TRAIN = railcar(
    payload_t=10,
    length_m=80,
    davis_a_n=300,
    davis_b_n_per_mps=10,
    max_speed_kmh=110,
    driven_mass_share=0.9,
    braked_mass_share=0.4,
    max_regen_force_kn=50,
    max_regen_power_kw=700,
    min_regen_speed_kmh=8,
    heating_kw_per_k=2,
    cooling_kw_per_k=2,
    stabled_kw=5,
    battery={
        "chemistry": "nmc",
        "capacity_kwh": 400,
        "specific_energy_wh_per_kg": 90,
        "min_soc": 0.2,
        "initial_soc": 0.8,
    },
)


@pytest.mark.parametrize("key", RANGES)
def test_any_field_can_vary_and_gives_the_single_run(key):
    conditions = bt.Conditions(
        temperature_c=5, headwind_kmh=9, adhesion=0.15, extra_dwell_s=9, late_departure_s=9
    )
    value = stated_value(key, BUSY_TRAIN, conditions)
    values = [value, value * 0.9 if RANGES[key].holds(value * 0.9) else value * 1.1, value]
    batch = bt.simulate_batch(BUSY_TRAIN, BUSY_ROUTE, {key: values}, conditions=conditions)
    owner, _, name = key.partition(".")
    for index, value in enumerate(values):
        train, changed = BUSY_TRAIN, conditions
        if owner == "conditions":
            changed = conditions.replace(**{name: value})
        elif owner == "train":
            train = train.replace(**{name: value})
        else:
            train = train.replace(battery=train.battery.replace(**{name: value}))
        run = bt.simulate(train, BUSY_ROUTE, conditions=changed)
        found = {n: v[index] for n, v in batch.columns.items() if n != "failure_trip"}
        assert_identical(found, {n: getattr(run, n) for n in found})


def test_the_reference_runs_batches_too():
    columns = mixed_columns(BUSY_TRAIN, 6, 1) | {"train.length_m": [10, 300] * 3}
    native, reference = (
        bt.simulate_batch(BUSY_TRAIN, BUSY_ROUTE, columns, allowance_percent=10, engine=engine)
        for engine in ("native", "reference")
    )
    assert native.net_kwh == pytest.approx(reference.net_kwh, rel=1e-4)
    assert native.running_time_s == pytest.approx(reference.running_time_s, rel=1e-4)


def test_an_empty_batch_and_a_scalar_column():
    assert len(bt.simulate_batch(railcar(), line(), {"train.payload_t": []})) == 0
    batch = bt.simulate_batch(
        railcar(), line(), {"train.payload_t": [0, 9], "train.auxiliary_kw": 0}
    )
    assert batch.auxiliary_kwh.tolist() == [0, 0]
    assert (batch.status == "completed").all()


@pytest.mark.parametrize(
    "change",
    [
        {"position_m": [0, 2100, 4000, 7000]},
        {"gradient_permille": [10, -20, 3]},
        {"speed_limit_kmh": [70, 90, 160]},
        {"stops": [{"position_m": 2600}]},
        {"electrified": [{"from_m": 0, "to_m": 900, "max_power_kw": 300}]},
        {"electrified": [{"from_m": 0, "to_m": 800, "max_power_kw": 200}]},
    ],
)
def test_the_mesh_kept_from_the_last_call_is_not_used_for_another_line(change):
    wired = BUSY_ROUTE.replace(electrified=[{"from_m": 0, "to_m": 800, "max_power_kw": 300}])
    bt.simulate(BUSY_TRAIN, wired)
    after_its_neighbour = bt.simulate(BUSY_TRAIN, wired.replace(**change)).to_dict()
    bt.simulate(railcar(), line())
    assert after_its_neighbour == bt.simulate(BUSY_TRAIN, wired.replace(**change)).to_dict()
