"""What must hold on any train and route."""

import collections
import warnings

import numpy as np
import pytest

import battrain as bt
from battrain.model.fields import RANGES
from random_cases import case

SEEDS = range(250)


def test_the_ledger_balances():
    for seed in SEEDS:
        train, route, conditions = case(seed)
        r = bt.simulate(train, route, conditions=conditions)
        given = r.battery_out_kwh + r.line_in_kwh + r.charger_kwh + r.regenerated_kwh
        drive = r.wheel_traction_kwh / train.traction_efficiency
        used = drive + r.auxiliary_kwh + r.battery_in_kwh + r.line_out_kwh + r.dumped_kwh
        assert given == pytest.approx(used, rel=2e-6), seed
        net = drive + r.auxiliary_kwh - r.regenerated_kwh + r.dumped_kwh
        assert r.net_kwh == pytest.approx(net, abs=2e-6 * given), seed
        assert r.regenerated_kwh <= r.wheel_braking_kwh * train.regen_efficiency * (1 + 1e-6)


def test_the_charge_follows_the_ledger():
    for seed in SEEDS:
        train, route, conditions = case(seed)
        if (battery := train.battery) is None or battery.temperature_table:
            continue
        r = bt.simulate(train, route, conditions=conditions)
        gained = r.battery_in_kwh * battery.charge_efficiency - r.battery_out_kwh - r.rate_loss_kwh
        change = gained / (battery.capacity_kwh * battery.state_of_health)
        assert r.final_soc == pytest.approx(battery.initial_soc + change, abs=1e-5), seed
        assert r.lowest_soc <= r.final_soc <= battery.max_soc
        assert r.lowest_soc == pytest.approx(r.trace["soc"].min(), abs=1e-6)


def test_no_round_trip_creates_energy():
    for seed in range(100):
        train, route, _ = case(seed, harsh=False)
        lossless = train.replace(
            traction_efficiency=1,
            regen_efficiency=1,
            max_regen_power_kw=1e6,
            max_regen_force_kn=None,
            min_regen_speed_kmh=0,
            auxiliary_kw=0,
            mass_model="point",
            battery=None,
        )
        net_kwh = sum(bt.simulate(lossless, way).net_kwh for way in (route, route.reversed()))
        weight_n = (train.mass_t + train.payload_t) * 9806.65
        rolling_kwh = weight_n * train.rolling_resistance_permille * 2 * route.length_m / 3.6e9
        assert net_kwh > rolling_kwh, seed


def limit_under_train(train, route, front_m):
    start, end = route.position_m[:-1, None], route.position_m[1:, None]
    under = (start <= front_m) & (front_m - train.length_m < end)
    limits = np.where(under, route.speed_limit_kmh[:, None], np.inf).min(axis=0)
    return np.minimum(limits, train.max_speed_kmh or np.inf)


@pytest.mark.parametrize("allowance_percent", [None, 10])
def test_no_limit_is_exceeded(allowance_percent):
    for seed in range(120):
        train, route, conditions = case(seed)
        run = bt.simulate(train, route, conditions=conditions, allowance_percent=allowance_percent)
        position, speed = run.trace["position_m"], run.trace["speed_kmh"]
        between = (position[1:] + position[:-1]) / 2  # v² is linear from point to point
        moved = np.diff(position) > 1e-3
        fastest = np.maximum(speed[1:], speed[:-1])
        assert (fastest <= limit_under_train(train, route, between))[moved].all(), seed
        assert (
            run.trace["wheel_power_kw"].max() <= train.max_power_kw * 1.01 or not train.max_force_kn
        )
        if run.status in ("completed", "depleted"):
            assert all(
                speed[np.abs(position - s.position_m) < 1e-6].min() == 0 for s in route.stops
            )


def test_results_converge_as_the_step_shrinks():
    errors = collections.defaultdict(list)
    for seed in range(40):
        train, route, conditions = case(seed, harsh=False)
        runs = {
            m: bt.simulate(train, route, conditions=conditions, step_m=m)
            for m in (500, 250, 100, 5)
        }
        for step_m, run in runs.items():
            time = run.running_time_s / runs[5].running_time_s - 1
            energy = (run.net_kwh - runs[5].net_kwh) / runs[5].wheel_traction_kwh
            errors[step_m].append((abs(time), abs(energy)))
    mean = {step_m: np.mean(values, axis=0) for step_m, values in errors.items()}
    assert (mean[500] < (3e-4, 5e-4)).all()
    assert (mean[250] < mean[500] / 2).all()
    assert (mean[100] < mean[250] / 2).all()


def test_extreme_values_neither_hang_nor_give_nan():
    rng, ran = np.random.default_rng(1), 0
    for seed in range(400):
        train, route, conditions = case(seed)
        columns = {}
        for key in rng.choice([k for k in RANGES if train.battery or "battery" not in k], 3):
            valid = RANGES[key]
            columns[str(key)] = [rng.choice([valid.high, valid.low if valid.closed else 1e-30])]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bt.InputWarning)
            try:
                batch = bt.simulate_batch(train, route, columns, conditions=conditions)
            except bt.InputError:
                continue
        ran += 1
        for name in (
            "running_time_s",
            "net_kwh",
            "wheel_traction_kwh",
            "distance_km",
            "shortfall_kwh",
        ):
            assert np.isfinite(getattr(batch, name)).all(), (seed, columns, name)
    assert ran > 250
