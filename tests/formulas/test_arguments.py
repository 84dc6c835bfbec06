"""What every formula promises about its arguments, and the designs that they refuse."""

import inspect
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import battrain as bt
from battrain import formulas as f

FORMULAS = [getattr(f, name) for name in f.__all__ if name.islower()]
LISTS = {
    f.fit_peukert_exponent: {"hours": [5, 20], "capacity_kwh": [185, 225]},
    f.fewest_braked_vehicles: {"vehicle_masses_t": [5, 6]},
}
COUNTS = (f.axle_count, f.cell_count, f.fewest_braked_vehicles)
VALUES = {
    "adhesion": 0.2,
    "braked_mass_share": 0.5,
    "depth_of_discharge": 0.8,
    "efficiency": 0.8,
    "peukert_exponent": 1.2,
    "power_limit_w_per_kg": 9,
    "pump_efficiency": 0.8,
    "rate_exponent": 0.3,
    "resistance_n_per_kg": 0.05,
    "round_trip_efficiency": 0.5,
    "stop_spacing_m": 500,
    "train_mass_t": 100,
}
each_formula = pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.__name__)


def valid(formula):
    names = inspect.signature(formula).parameters
    return {name: VALUES.get(name, 3) for name in names} | LISTS.get(formula, {})


def figures(result):
    return list(result.values()) if isinstance(result, dict) else [result]


@each_formula
def test_numbers_give_plain_numbers(formula):
    arguments = valid(formula)
    for kind in (lambda value: value, np.float32, np.asarray):
        result = formula(**{name: kind(value) for name, value in arguments.items()})
        assert {type(item) for item in figures(result)} == {int if formula in COUNTS else float}


@each_formula
def test_each_argument_broadcasts(formula):
    arguments = valid(formula)
    for name, value in arguments.items():
        cases = np.multiply.outer([[1.0], [1.1]], value)
        cases.flags.writeable = False
        alone = [figures(formula(**arguments | {name: case[0].tolist()})) for case in cases]
        for index, result in enumerate(figures(formula(**arguments | {name: cases}))):
            assert result.shape == (2, 1)
            assert result[:, 0] == pytest.approx([row[index] for row in alone], rel=1e-9)
        assert all(item.size == 0 for item in figures(formula(**arguments | {name: cases[:0]})))


@each_formula
def test_bad_values_are_refused_by_name(formula):
    arguments = valid(formula)
    for name in arguments:
        for bad in (np.nan, np.inf, -2000, "3", True, 1j, 10**400, [0.5, np.nan], [[1], [1, 2]]):
            with pytest.raises(bt.InputError, match=name):
                formula(**arguments | {name: bad})


@each_formula
def test_extreme_values_give_a_number_or_an_input_error(formula):
    arguments = valid(formula)
    for name in arguments:
        for extreme in (0, 5e-324, 1e-30, 1, 1000):
            try:
                result = figures(formula(**arguments | {name: extreme}))
            except bt.InputError:
                continue
            assert all(item >= 0 for item in result), (name, extreme)


@each_formula
def test_each_names_its_source_and_can_be_sent_to_a_worker(formula):
    assert re.search(r"\w \((1876|1903|1920|1923|1980)\)|Peukert's law", formula.__doc__)
    assert pickle.loads(pickle.dumps(formula)) is formula


CLIMB = {
    "resistance_permille": 5,
    "gradient_permille": 30,
    "specific_power_w_per_kg": 11,
    "efficiency": 0.85,
}
HAULED = CLIMB | {"train_mass_t": 100}
LIMITED = {"base_mass_t": 16, "power_limit_w_per_kg": 2.9}


@pytest.mark.parametrize(
    ("formula", "arguments", "message"),
    [
        (f.battery_mass_t, HAULED | {"speed_mps": 30}, "limiting speed of 27.24 m/s"),
        (f.battery_mass_t, HAULED | {"speed_mps": f.limiting_speed_mps(**CLIMB)}, "27.24"),
        (f.battery_mass_t, HAULED | {"speed_mps": [5, 28, 29]}, r"speed_mps\[1\]: 28 m/s"),
        (f.battery_mass_t, HAULED | {"speed_mps": 5, "efficiency": 85}, "at most 1, not 85"),
        (f.battery_mass_t, HAULED | {"speed_mps": None}, "speed_mps: must be a number"),
        (f.battery_mass_t, HAULED | {"sped_mps": 5}, "did you mean 'speed_mps'"),
        (f.battery_mass_t, HAULED, "speed_mps: is required"),
        (
            f.battery_mass_t,
            HAULED | {"speed_mps": [1, 2], "train_mass_t": [1, 2, 3]},
            r"train_mass_t has shape \(3,\), speed_mps has shape \(2,\)",
        ),
        (f.nominal_power_kw, LIMITED | {"specific_power_w_per_kg": 2.9}, r"p\* = 2.9 W/kg"),
        (f.start_time_s, {"specific_power_w_per_kg": 1, "speed_mps": 22}, "21.25 m/s"),
        (
            f.running_time_s,
            {"specific_power_w_per_kg": 1, "speed_mps": 5.241, "stop_spacing_m": 100},
            "170.9 m needed",
        ),
        (
            f.best_specific_power_w_per_kg,
            LIMITED | {"stop_spacing_m": 300, "fixed_cost": 5},
            "give both",
        ),
        (f.range_km, valid(f.range_km) | {"battery_mass_t": 101}, "includes the battery"),
        (f.fit_peukert_exponent, {"hours": [5], "capacity_kwh": [9]}, "two ratings or more"),
        (f.fit_peukert_exponent, {"hours": [5, 9], "capacity_kwh": [1, 2, 3]}, "has 3"),
        (f.fit_peukert_exponent, {"hours": [5, 10], "capacity_kwh": [1, 2]}, "one power"),
        (f.fit_peukert_exponent, {"hours": [5, 20], "capacity_kwh": [225, 185]}, "under 1"),
        (
            f.fewest_braked_vehicles,
            {"vehicle_masses_t": [5], "gradient_permille": 70, "adhesion": 0.05},
            "limit of 50 ‰",
        ),
        (
            f.fewest_braked_vehicles,
            {"vehicle_masses_t": [], "gradient_permille": 70, "adhesion": 0.2},
            "must be a list",
        ),
    ],
)
def test_refusals_state_the_limit_or_the_remedy(formula, arguments, message):
    with pytest.raises(bt.InputError, match=message):
        formula(**arguments)


def test_positional_arguments_are_refused():
    with pytest.raises(bt.InputError, match="gradient_permille, adhesion"):
        f.braked_mass_share(70, 0.2)


def test_a_mass_in_kilograms_is_warned_of():
    with pytest.warns(bt.InputWarning, match="looks like kilograms"):
        f.battery_mass_t(**CLIMB, train_mass_t=100_000, speed_mps=5)


def test_a_bare_import_reaches_the_formulas_without_scipy():
    code = (
        "import sys, battrain;"
        "battrain.formulas.optimal_speed_mps(specific_power_w_per_kg=1, stop_spacing_m=300);"
        "assert 'scipy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
