"""Sobol indices of cases that can be worked out by hand."""

import json
import pickle

import numpy as np
import pytest

import battrain as bt
from studies import coin, duty, hour, ideal_train, uniform

AUX, HEATING, COLD = "train.auxiliary_kw", "train.heating_kw_per_k", "conditions.temperature_c"
IDLE = "train.cooling_kw_per_k"


def additive():
    """The hour takes aux + 2 (16 − temperature) kWh more, with variances of 3 to 12."""
    given = {AUX: uniform(0, 6), COLD: uniform(0, 6), IDLE: uniform(0, 5)}
    return hour(given, ideal_train(heating_kw_per_k=2))


def assert_indices(result, first_order, total):
    for found, errors, expected in (
        (result.first_order, result.first_order_error, first_order),
        (result.total, result.total_error, total),
    ):
        assert found.keys() == expected.keys()
        for name, share in expected.items():
            assert errors[name] < 0.025
            assert found[name] == pytest.approx(share, abs=2 * errors[name])


def test_an_additive_case():
    result = bt.sensitivity(additive())
    shares = {COLD: 0.8, AUX: 0.2, IDLE: 0}
    assert_indices(result, shares, shares)
    assert list(result.total) == list(result.first_order) == list(shares)
    assert result.variance == pytest.approx(15 / 100**2, rel=0.02)


def test_a_case_with_an_interaction():
    """The product of two uniforms from 0 has a variance of 7 parts: 3 from each, and 1 shared."""
    case = hour({HEATING: uniform(0, 3), COLD: uniform(-4, 16)})
    result = bt.sensitivity(case, of="net_kwh", samples=40_000)
    assert_indices(result, {HEATING: 3 / 7, COLD: 3 / 7}, {HEATING: 4 / 7, COLD: 4 / 7})


def test_all_draws_of_a_setting_are_one_input():
    """Four trips draw apart (4 × 3) and share the weather (4² × 0.75)."""
    given = {AUX: uniform(0, 6, per="trip"), COLD: uniform(0, 3)}
    duties = [duty(name, trips=2) for name in "AB"]
    case = hour(given, ideal_train(heating_kw_per_k=1), duties=duties)
    shares = {AUX: 0.5, COLD: 0.5}
    assert_indices(bt.sensitivity(case, of="net_kwh", samples=20_000), shares, shares)


def test_the_errors_hold_the_truth_about_as_often_as_stated():
    case = additive()
    results = [bt.sensitivity(case, samples=400, seed=seed, threads=1) for seed in range(60)]
    for name in ("first_order", "total"):
        off = [(getattr(r, name)[COLD] - 0.8) / getattr(r, f"{name}_error")[COLD] for r in results]
        assert np.std(off) * 1.96 == pytest.approx(1, abs=3 / (2 * 60) ** 0.5)


def test_a_result_that_does_not_vary_has_no_drivers():
    result = bt.sensitivity(coin(), of="lateness_s", samples=100)
    assert (result.variance, result.first_order, result.total) == (0, {AUX: 0}, {AUX: 0})


def test_the_result_can_be_pickled_and_written_as_json():
    seen = []
    result = bt.sensitivity(coin(), samples=100, progress=lambda *done: seen.append(done))
    assert seen[-1] == (300, 300)
    assert pickle.loads(pickle.dumps(result)).to_dict() == json.loads(json.dumps(result.to_dict()))


@pytest.mark.parametrize(
    ("case", "arguments", "message"),
    [
        (hour(), {}, "uncertainty: no duty has any"),
        (coin(), {"of": "lowest_sok"}, "did you mean 'lowest_soc'"),
        (coin(), {"samples": 1}, "samples: .* at least 2"),
        (coin(), {"samples": 10**12}, "samples: .* at most"),
        (hour({AUX: uniform(0, 1)}, ideal_train().replace(battery=None)), {}, 'try "net_kwh"'),
    ],
)
def test_bad_input_is_refused(case, arguments, message):
    with pytest.raises(bt.InputError, match=message):
        bt.sensitivity(case, **arguments)
