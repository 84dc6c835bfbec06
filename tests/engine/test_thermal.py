"""The pack's temperature, against the analytic solution, on both engines."""

import functools
import math

import numpy as np
import pytest

import battrain as bt
from engine.shuttles import TRIP_KWH, duty, fleet, route
from random_cases import case

near = functools.partial(pytest.approx, rel=2e-4, abs=2e-3)
# With the defaults, the time constant is 10 kg × 1000 J/(kg K) over 0.5 W/K.
TAU_S, DAY_S = 20_000, 10 * 3600 + 240
A = duty("A", "06:00", "16:00")


@pytest.fixture(params=["native", "reference"])
def day(request):
    def simulate(air_c, thermal, line=None, battery=None, **more):
        battery = {"thermal": thermal} | (battery or {})
        scenario = fleet(
            line or route(), A, battery=battery, conditions={"temperature_c": air_c}, **more
        )
        return bt.simulate_day(scenario, engine=request.param).duties["A"]

    return simulate


def test_a_pack_left_alone_cools_to_the_air(day):
    found = day(-10, {"initial_c": 20, "heater_w_per_kwh": 0})
    since_s = found.trace["time_s"] - 6 * 3600
    assert found.trace["pack_c"] == near(-10 + 30 * np.exp(-since_s / TAU_S))
    assert found.mean_pack_c == near(-10 - 30 * math.expm1(-DAY_S / TAU_S) * TAU_S / DAY_S)
    assert (found.highest_pack_c, found.thermal_kwh) == (20, 0)


def test_the_heater_runs_in_full_until_the_set_point_and_then_holds_it(day):
    """20 kW would bring the pack from −10 to 30 °C, and 12.5 kW hold it at 15."""
    found, warming_s = day(-10, {"initial_c": -10}), TAU_S * math.log(40 / 15)
    since_s = found.trace["time_s"] - 6 * 3600
    assert found.trace["pack_c"] == near(np.minimum(30 - 40 * np.exp(-since_s / TAU_S), 15))
    assert found.thermal_kwh == near((20 * warming_s + 12.5 * (DAY_S - warming_s)) / 3600)
    assert found.auxiliary_kwh == near(found.thermal_kwh)
    assert found.battery_out_kwh == near(found.thermal_kwh + 2 * TRIP_KWH)


def test_the_cooler_takes_its_heat_over_the_cop(day):
    found = day(35, {})
    assert (found.mean_pack_c, found.thermal_kwh) == near((25, 5 / 2.5 * DAY_S / 3600))
    assert day(35, {"cooler_w_per_kwh": 2}).mean_pack_c == near(31)


def test_the_losses_warm_the_pack(day):
    battery = {"charge_efficiency": 0.9, "peukert_exponent": 1.2}
    sealed = {"conductance_w_per_k_per_kwh": 0, "cooler_w_per_kwh": 0}
    found = day(20, sealed, route(port={"charger_kw": 300}), battery)
    lost_kwh = 0.1 * found.battery_in_kwh + found.rate_loss_kwh
    assert found.rate_loss_kwh > 1
    assert found.final_pack_c == near(20 + lost_kwh * 3.6e6 / 1e7)


def test_the_pack_and_not_the_air_sets_the_capacity(day):
    """On a wire that feeds only the standing train, so that the heater takes nothing lasting."""
    battery = {"temperature_table": [(-20, 0.5), (20, 1)], "initial_soc": 1}
    line = route(port={"charger_kw": 300})
    drop = 1 - day(-20, {"initial_c": -20, "heater_w_per_kwh": 40}, line, battery).final_soc
    assert drop == pytest.approx((TRIP_KWH + 17.5 / 15) / (1000 * (0.5 + 0.5 * 35 / 40)), rel=1e-3)
    assert 1 - day(-20, None, line, battery).final_soc == pytest.approx(TRIP_KWH / 500, rel=1e-3)


def test_a_stabled_train_heats_its_pack_through_the_night(day):
    line, train = route(town={"charger_kw": 300}), {"auxiliary_kw": 5, "stabled_kw": 0}
    found = day(-5, {"initial_c": -5}, line, nights=True, train=train)
    assert (found.thermal_kwh, found.mean_pack_c) == near((24 * 10, 15))
    assert found.charger_kwh == near(found.auxiliary_kwh + 2 * TRIP_KWH)


def test_without_it_there_is_no_temperature(day):
    found = day(-5, None)
    assert (found.thermal_kwh, "pack_c" in found.trace) == (0, False)
    assert np.isnan([found.final_pack_c, found.mean_pack_c, found.highest_pack_c]).all()


def test_on_random_runs_the_engines_agree_and_the_ledger_balances():
    for seed in range(25):
        train, line, conditions = case(seed)
        if train.battery is None:
            continue
        train = train.replace(battery=train.battery.replace(thermal={"initial_c": 2 * seed - 15}))
        run, twin = (
            bt.simulate(train, line, conditions=conditions, engine=e)
            for e in ("native", "reference")
        )
        for name in ("thermal_kwh", "final_pack_c", "mean_pack_c", "final_soc", "net_kwh"):
            assert getattr(run, name) == near(getattr(twin, name)), (seed, name)
        used = (
            run.wheel_traction_kwh / train.traction_efficiency + run.auxiliary_kwh + run.dumped_kwh
        )
        assert run.net_kwh + run.regenerated_kwh == pytest.approx(used, rel=1e-5), seed


def test_a_row_is_the_same_in_any_chunk():
    battery = {"chemistry": "lfp", "thermal": {}}
    drawn = {"conditions.temperature_c": {"distribution": "normal", "mean": 10, "sd": 15}}
    scenario = fleet(
        route(town={"charger_kw": 300}), A, battery=battery, nights=True, uncertainty=drawn
    )
    one, other = (bt.run_study(scenario, samples=700, chunk_size=n).columns for n in (700, 50))
    assert len(set(one["thermal_kwh"])) > 500
    for name in ("thermal_kwh", "highest_pack_c", "lowest_soc"):
        np.testing.assert_array_equal(one[name], other[name])


def test_what_cannot_be_or_is_not_used():
    with pytest.raises(bt.InputError, match=r"thermal\.heat_under_c: must be at most cool_over_c"):
        bt.Battery(capacity_kwh=1, thermal={"heat_under_c": 30})
    with pytest.warns(bt.InputWarning, match="thermal: is not used"):
        bt.discharge(bt.Battery(capacity_kwh=1, thermal={}), time_s=[0, 1], power_kw=[1])
