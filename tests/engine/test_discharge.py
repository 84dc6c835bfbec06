"""The Peukert integrator."""

import math

import numpy as np
import pytest

import battrain as bt
from battrain import _core


@pytest.fixture(params=[*_core.INSTRUCTION_SETS, "reference"])
def discharge(request, monkeypatch):
    engine = "reference" if request.param == "reference" else "native"
    if engine == "native":
        monkeypatch.setenv("BATTRAIN_ISA", request.param)

    def run(time_s, power_kw, conditions=None, **fields):
        battery = bt.Battery(**({"capacity_kwh": 600} | fields))
        return bt.discharge(
            battery, time_s=time_s, power_kw=power_kw, conditions=conditions, engine=engine
        )

    return run


def test_peukert_s_law(discharge):
    result = discharge([0, 1800, 3600], [300, 150], peukert_exponent=1.05)
    drawn = 150 * 2.5**0.05 + 75 * 1.25**0.05
    assert result.final_soc == pytest.approx(1 - drawn / 600, abs=1e-6)
    assert result.rate_loss_kwh == pytest.approx(drawn - 225, rel=1e-5)
    assert result.soc == pytest.approx([1, 1 - 150 * 2.5**0.05 / 600, 1 - drawn / 600], abs=1e-6)
    assert result.status == "completed"


@pytest.mark.parametrize("exponent", [1.001, 1.05, 1.4, 3])
def test_the_error_of_the_vector_power(discharge, exponent):
    rate = np.geomspace(1.1, 1e4, 2000)
    result = discharge([0, 1], 120 * rate[:, None], peukert_exponent=exponent)
    factor = 1 + result.rate_loss_kwh / result.battery_out_kwh
    assert factor == pytest.approx(rate ** (exponent - 1), rel=5e-6)


def test_no_credit_below_the_rated_rate(discharge):
    result = discharge([0, 36_000], [30], peukert_exponent=1.3)
    assert (result.final_soc, result.rate_loss_kwh) == (pytest.approx(0.5), 0)


def test_health_and_cold_shrink_the_capacity(discharge):
    fields = {"state_of_health": 0.8, "temperature_table": [(-20, 0.5), (20, 1)]}
    for celsius, factor in ((0, 0.75), (-40, 0.5), (35, 1)):
        result = discharge([0, 3600], [60], bt.Conditions(temperature_c=celsius), **fields)
        assert result.final_soc == pytest.approx(1 - 0.1 / 0.8 / factor)


def test_running_flat(discharge):
    result = discharge([100, 3700, 7300, 10_900], [300, 300, -600], min_soc=0.25)
    assert (result.status, result.final_soc) == ("depleted", pytest.approx(1))
    assert result.failure_time_s == pytest.approx(100 + 5400)
    assert (result.lowest_soc, result.shortfall_kwh) == pytest.approx((0, 150), abs=1e-4)


def test_only_what_the_battery_accepts_counts(discharge):
    result = discharge([0, 3600], [-200], initial_soc=0.8, max_soc=0.9, charge_efficiency=0.75)
    assert result.final_soc == 0.9
    assert (result.battery_in_kwh, result.dumped_kwh) == pytest.approx((80, 120), rel=1e-5)


def test_power_limits(discharge):
    result = discharge([0, 600, 1200], [1500, -900], max_discharge_c=2, max_charge_c=0.5)
    assert (result.battery_out_kwh, result.unserved_kwh) == pytest.approx((200, 50))
    assert (result.battery_in_kwh, result.dumped_kwh) == pytest.approx((50, 100))


@pytest.mark.parametrize("steps", [1, 7, 3600])
def test_the_taper_is_exact_for_any_step(discharge, steps):
    fields = {"initial_soc": 0.5, "max_charge_c": 2, "taper_soc": 0.8}
    result = discharge(np.linspace(0, 1800, steps + 1), np.full(steps, -600), **fields)
    # At 1 C until the limit, 2 C · (1 − soc) / 0.2, has fallen to that: at 0.9, after 0.4 h.
    assert result.final_soc == pytest.approx(1 - 0.1 * math.exp(-0.1 / 0.1), abs=2e-6)


def test_a_long_trace_loses_no_digits(discharge):
    result = discharge(np.arange(200_001) / 10, np.full(200_000, 100.0))
    assert result.final_soc == pytest.approx(1 - 100 * 20_000 / 3600 / 600, abs=2e-6)


@pytest.mark.parametrize("shape", [(1, 1), (5, 15), (37, 70), (70, 33)])
def test_each_row_is_its_own_trace(discharge, shape):
    rng = np.random.default_rng(0)
    power, time = rng.uniform(-900, 1500, shape), np.cumsum(rng.uniform(1, 200, shape[1] + 1))
    whole = discharge(time, power, chemistry="nmc")
    assert whole.soc.shape == (shape[0], shape[1] + 1)
    alone = [discharge(time, row, chemistry="nmc") for row in power]
    for name in ("final_soc", "lowest_soc", "dumped_kwh", "status"):
        assert getattr(whole, name).tolist() == [getattr(each, name) for each in alone]
    battery = bt.Battery(capacity_kwh=600, chemistry="nmc")
    exact = bt.discharge(battery, time_s=time, power_kw=power, engine="reference")
    assert whole.soc == pytest.approx(exact.soc, abs=1e-5)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_power_that_is_not_finite_is_named(discharge, bad):
    power = np.ones((40, 50))
    power[33, 20] = bad
    with pytest.raises(bt.InputError, match=rf"power_kw\[33, 20\].*{bad}"):
        discharge(np.arange(51), power, max_discharge_c=1)
