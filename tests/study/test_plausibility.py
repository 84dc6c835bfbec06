"""Circular distributions, and traction that is too weak to be meant."""

import numpy as np
import pytest
from scipy import stats

import battrain as bt
from studies import hour, uniform

KEY = "conditions.headwind_kmh"
UNIT = {"mass_t": 80, "rotating_mass_factor": 1.06, "braking_mps2": 0.6, "max_force_kn": 110}


def draws(setting):
    return bt.run_study(hour({KEY: setting}), samples=150).columns[KEY]


@pytest.mark.parametrize("circular", [stats.vonmises(2, scale=0.5), stats.wrapcauchy(0.4)])
def test_a_circular_distribution_is_drawn_as_scipy_draws_it(circular):
    assert stats.ks_2samp(draws(circular), circular.rvs(5000, random_state=1)).pvalue > 0.01


def test_a_turn_that_scipy_would_wrap_is_drawn_around_its_centre_with_a_warning():
    with pytest.warns(bt.InputWarning, match="vonmises is drawn on a line"):
        found = draws(stats.vonmises(3, loc=20, scale=5))
    standard = stats.vonmises(3).rvs(5000, random_state=1)
    assert stats.ks_2samp((found - 20) / 5, standard).pvalue > 0.01


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"max_force_kn": 0.11}, "max_force_kn"),
        ({"max_power_kw": 1.8}, "max_power_kw"),
        ({"tractive_effort": [(0, 0.11), (90, 0.04)]}, "tractive_effort"),
        ({"battery": {"capacity_kwh": 0.7, "max_discharge_c": 3}}, "capacity_kwh"),
    ],
)
def test_weak_traction_is_warned_of(fields, name):
    with pytest.warns(bt.InputWarning, match=f"{name}.* can hardly move 80 t"):
        bt.Train(**UNIT | fields)


@pytest.mark.filterwarnings("error")
def test_heavy_freight_and_a_wide_sweep_are_not():
    bt.Train(
        **UNIT | {"mass_t": 4000, "payload_t": 15000, "max_force_kn": 600, "max_power_kw": 4000}
    )
    line = bt.Route(position_m=[0, 500], gradient_permille=[0], speed_limit_kmh=[40])
    bt.simulate_batch(bt.Train(**UNIT), line, {"train.max_force_kn": np.array([0.1, 100])})
    with pytest.warns(bt.InputWarning, match="max_force_kn"):
        bt.simulate_batch(bt.Train(**UNIT), line, {"train.max_force_kn": np.array([0.1, 0.2])})


@pytest.mark.filterwarnings("error")
def test_the_candidates_of_a_sizing_are_not():
    train = bt.Train(**UNIT, battery={"capacity_kwh": 300, "max_discharge_c": 2})
    line = bt.Route(position_m=[0, 500], gradient_permille=[0], speed_limit_kmh=[20])
    duty = {"name": "A", "train": "unit", "trips": [{"route": "line"}]}
    case = bt.Scenario(routes={"line": line}, trains={"unit": train}, duties=[duty])
    with pytest.warns(bt.InputWarning, match="free night") as caught:
        assert bt.size_battery(case).curve["capacity_kwh"].min() * 2 < 0.08 * 80
    assert len(caught) == 1


def test_weak_draws_are_warned_of():
    with pytest.warns(bt.InputWarning, match="max_power_kw.*megawatts"):
        bt.run_study(hour({"train.max_power_kw": uniform(0.01, 0.02)}), samples=2)
