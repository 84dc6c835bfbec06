"""Results that others published or solved independently, at default settings."""

import csv

import numpy as np
import pytest

import battrain as bt
from support import data, fastest_runs, published_train


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_fastest_runs(engine):
    runs = fastest_runs()["runs"]
    assert len(runs) >= 6
    for case in runs:
        route = bt.read_route(data(case["route"]), dwell_s=case["dwell_s"])
        route = route.reversed() if case["reverse"] else route
        run, expected = (
            bt.simulate(published_train(case["train"]), route, engine=engine),
            case["expected"],
        )
        assert run.status == expected["status"]
        assert run.running_time_s == pytest.approx(expected["running_time_s"], rel=0.001), case
        for name in ("wheel_traction_kwh", "wheel_braking_kwh"):
            assert getattr(run, name) == pytest.approx(expected[name], rel=0.0025), case
        net_tolerance = 0.0025 * expected["wheel_traction_kwh"]
        assert run.net_kwh == pytest.approx(expected["net_kwh"], abs=net_tolerance), case
        for name in {"lowest_soc", "final_soc"} & expected.keys():
            assert getattr(run, name) == pytest.approx(expected[name], abs=0.001), case


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_replay_of_the_altrios_run(engine):
    train = bt.Train(
        mass_t=455,
        rotating_mass_factor=461 / 455,
        length_m=36,
        rolling_resistance_permille=1.546,
        davis_a_n=322.08,
        davis_c_n_per_mps2=10.013,
        max_force_kn=667.2,
        braking_mps2=0.3,
    )
    log = bt.read_speed_log(data("altrios/taconite-speed-trace.csv"))
    run = bt.replay(train, bt.read_route(data("altrios/taconite.csv")), **log, engine=engine)
    assert run.wheel_traction_kwh == pytest.approx(810.5, rel=0.005)
    assert run.wheel_braking_kwh == pytest.approx(306.0, rel=0.005)


def test_optimal_driving():
    rows = list(csv.DictReader(data("expected/optimal-driving.csv").read_text().splitlines()))
    assert len(rows) >= 6
    for row in rows:
        route, time_s = (
            bt.read_route(data(f"ttobench/{row['track']}.json")),
            float(row["running_time_s"]),
        )
        run = bt.simulate(published_train("virm"), route, running_time_s=time_s)
        assert run.running_time_s == pytest.approx(time_s, abs=1), row
        assert 0.99 <= run.net_kwh / float(row["optimal_net_kwh"]) <= 1.015, row


# Hours and capacities, slowest first: Trojan's T-105 datasheet, and About:Energy's BPX data.
RATINGS = {
    "lead-acid": ([100, 20, 10, 5], [250, 225, 207, 185]),
    "lfp": ([20.70, 2.004, 0.971, 0.473], [6.750, 6.350, 6.024, 5.683]),
    "nmc": ([20.94, 2.082, 1.035, 0.512], [48.62, 47.51, 46.51, 44.75]),
}


def hours_until_flat(battery, power_kw, engine="native"):
    result = bt.discharge(battery, time_s=[0, 1000 * 3600], power_kw=[power_kw], engine=engine)
    return result.failure_time_s / 3600


@pytest.mark.parametrize("engine", ["native", "reference"])
@pytest.mark.parametrize("cell", RATINGS)
def test_a_battery_passes_through_every_rating(cell, engine):
    hours, capacities = RATINGS[cell]
    battery = bt.Battery.from_ratings(hours=hours[::-1], capacity_kwh=capacities[::-1])
    for time_h, capacity in zip(hours, capacities, strict=True):
        assert hours_until_flat(battery, capacity / time_h, engine) == pytest.approx(
            time_h, rel=1e-3
        )


@pytest.mark.parametrize("cell", RATINGS)
def test_a_rating_left_out_is_predicted(cell):
    hours, capacities = RATINGS[cell]
    battery = bt.Battery.from_ratings(
        hours=np.delete(hours, 2), capacity_kwh=np.delete(capacities, 2)
    )
    assert hours_until_flat(battery, capacities[2] / hours[2]) == pytest.approx(hours[2], rel=0.02)


def test_the_xantrex_manual_s_exponent():
    battery = bt.Battery.from_ratings(hours=[20, 447 / 60], capacity_kwh=[225, 25 * 447 / 60])
    assert battery.peukert_exponent == pytest.approx(1.24, abs=0.005)
