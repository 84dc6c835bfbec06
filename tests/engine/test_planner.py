"""Driving to a time."""

import itertools

import numpy as np
import pytest

import battrain as bt
from random_cases import case
from support import ideal_train, line, railcar

HILLS = bt.Route(
    position_m=[0, 3000, 7000, 12_000, 16_000],
    gradient_permille=[8, -14, 2, 5],
    speed_limit_kmh=[100, 120, 120, 80],
    stops=[bt.Stop(position_m=9000, dwell_s=40)],
)


def phases(run):
    return [phase for phase, _ in itertools.groupby(run.trace["phase"])]


def test_the_optimum_without_resistance_is_the_slowest_trapezium():
    run = bt.simulate(ideal_train(), line(5000, speed_limit_kmh=120), running_time_s=400)
    speed = (400 - np.sqrt(400**2 - 8 * 5000)) / 4  # 400 s = 5000 / v + v / 0.5
    assert run.wheel_traction_kwh == pytest.approx(1e5 * speed**2 / 2 / 3.6e6, rel=2e-3)


def test_a_long_level_run_has_the_textbook_phases_and_braking_speed():
    train = ideal_train(rolling_resistance_permille=2, davis_c_n_per_mps2=12, max_force_kn=100)
    run = bt.simulate(train, line(40_000, speed_limit_kmh=160), running_time_s=1800)
    trace = run.trace
    assert phases(run) == ["standing", "traction", "holding", "coasting", "braking"]
    # By the maximum principle, braking begins at U = V − φ(V) / φ′(V), where φ(v) = v · R(v).
    hold, rolling = (
        np.median(trace["speed_kmh"][trace["phase"] == "holding"]) / 3.6,
        1e5 * 9.80665 * 0.002,
    )
    brake = hold - hold * (rolling + 12 * hold**2) / (rolling + 36 * hold**2)
    assert trace["speed_kmh"][trace["phase"] == "coasting"][-1] / 3.6 == pytest.approx(
        brake, rel=0.03
    )


def test_more_time_never_costs_more_traction():
    for seed in range(30):
        train, route, conditions = case(seed, harsh=False)
        before = fastest = bt.simulate(train, route, conditions=conditions)
        for stretch in (1, 1.01, 1.04, 1.1, 1.25, 1.6, 2.5, 5):
            time_s = stretch * fastest.running_time_s
            run = bt.simulate(train, route, conditions=conditions, running_time_s=time_s)
            assert run.running_time_s == pytest.approx(time_s, abs=1), (seed, stretch)
            resolution = 0.005 * fastest.wheel_traction_kwh
            assert run.wheel_traction_kwh <= before.wheel_traction_kwh + resolution, (seed, stretch)
            before = run


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6])
def test_the_reference_plans_the_same(seed):
    train, route, conditions = case(seed)
    options = {"conditions": conditions, "allowance_percent": (3, 8, 20)[seed % 3]}
    native, reference = (
        bt.simulate(train, route, **options, engine=e) for e in ("native", "reference")
    )
    for name in ("running_time_s", "wheel_traction_kwh", "net_kwh"):
        assert getattr(native, name) == pytest.approx(getattr(reference, name), rel=1e-4)


@pytest.mark.parametrize("stretch", [1.0001, 1.2, 3, 20])
@pytest.mark.parametrize(
    "route",
    [
        HILLS,
        line(8000, -45),
        line(8000, 35),
        line(2000, stops=[bt.Stop(position_m=m, dwell_s=15) for m in range(200, 2000, 200)]),
        line(10),
    ],
    ids=["hills", "descent", "climb", "200 m legs", "10 m"],
)
@pytest.mark.parametrize("regen_kw", [None, 1100])
def test_any_time_is_met(route, stretch, regen_kw):
    train = railcar(max_regen_power_kw=regen_kw)
    time_s = stretch * bt.simulate(train, route).running_time_s
    run = bt.simulate(train, route, running_time_s=time_s)
    assert (run.status, run.lateness_s) == ("completed", pytest.approx(0, abs=0.1))
    assert run.running_time_s == pytest.approx(time_s, abs=0.5)


def test_too_short_a_time_is_refused_with_the_fastest():
    fastest_s = bt.simulate(railcar(), HILLS).running_time_s
    with pytest.raises(bt.InputError, match=rf"running_time_s: 600 .* {fastest_s:.2f} s"):
        bt.simulate(railcar(), HILLS, running_time_s=600)


def test_a_train_that_stalls_is_still_a_result():
    assert (
        bt.simulate(ideal_train(), line(gradient_permille=60), running_time_s=900).status
        == "stalled"
    )


def test_an_allowance_is_on_the_time_in_motion():
    fastest_s = bt.simulate(railcar(), HILLS).running_time_s
    run = bt.simulate(railcar(), HILLS, allowance_percent=10)
    assert run.running_time_s == pytest.approx((fastest_s - 40) * 1.1 + 40, abs=0.2)


def test_slack_goes_to_the_leg_where_it_saves_most():
    whole = bt.Route(
        position_m=[0, 5000, 10_000],
        gradient_permille=[0, 0],
        speed_limit_kmh=[40, 140],
        stops=[{"position_m": 5000}],
    )
    evenly = sum(
        bt.simulate(railcar(), line(5000, 0, kmh), allowance_percent=6).net_kwh for kmh in (40, 140)
    )
    assert bt.simulate(railcar(), whole, allowance_percent=6).net_kwh < 0.95 * evenly


def test_other_samples_reach_the_platform_about_on_time():
    time_s = 1.15 * bt.simulate(railcar(), HILLS).running_time_s
    columns = {"train.payload_t": [0, 30, 0, 30, 0], "conditions.headwind_kmh": [0, 0, 70, 70, -70]}
    batch = bt.simulate_batch(railcar(), HILLS, columns, running_time_s=time_s)
    assert (batch.status == "completed").all()
    assert batch.distance_km.tolist() == [16] * 5
    assert batch.running_time_s[:4] == pytest.approx(time_s, rel=0.01)
    assert batch.running_time_s[4] < time_s  # with the wind behind it, a train coasts and is early
    assert batch.lateness_s == pytest.approx(np.maximum(batch.running_time_s - time_s, 0), abs=1e-3)


def test_a_late_train_makes_up_time_on_little_more_than_the_least_energy():
    train = railcar(auxiliary_kw=0)
    fastest_s = bt.simulate(train, HILLS).running_time_s
    late_s = np.array([0, 15, 50, 80, 100, 160])
    columns = {"conditions.late_departure_s": late_s}
    batch = bt.simulate_batch(train, HILLS, columns, running_time_s=fastest_s + 100)
    assert batch.lateness_s == pytest.approx([0, 0, 0, 0, 0, 60], abs=0.5)
    assert batch.running_time_s + late_s == pytest.approx(
        np.maximum(late_s, 100) + fastest_s, abs=3
    )
    for net_kwh, delay_s in zip(batch.net_kwh[:4], late_s, strict=False):
        least_kwh = bt.simulate(train, HILLS, running_time_s=fastest_s + 100 - delay_s).net_kwh
        assert net_kwh == pytest.approx(least_kwh, rel=0.03)


def test_the_plan_keeps_over_the_regeneration_cut_out_on_a_descent():
    route = bt.Route(
        position_m=[0, 3000, 6000], gradient_permille=[0, -30], speed_limit_kmh=[80, 80]
    )
    slowest = {}
    for kmh in (0, 20):
        trace = bt.simulate(railcar(min_regen_speed_kmh=kmh), route, running_time_s=1800).trace
        slowest[kmh] = trace["speed_kmh"][np.abs(trace["position_m"] - 4500) < 1200].min()
    assert slowest[0] < 20 <= slowest[20]


def test_time_that_cannot_be_spent_over_the_cut_out_costs_little():
    train, route = (
        railcar(min_regen_speed_kmh=30, auxiliary_kw=0, battery=None),
        line(4000, -20, 60),
    )
    by_hand = bt.Route(
        position_m=[0, 3800, 4000], gradient_permille=[-20, -20], speed_limit_kmh=[31, 8.5]
    )
    rival = bt.simulate(train, by_hand)
    for engine in ("native", "reference"):
        run = bt.simulate(train, route, running_time_s=rival.running_time_s, engine=engine)
        assert run.net_kwh <= rival.net_kwh


def test_a_cut_out_does_not_make_time_cost_traction():
    train = railcar(mass_t=500, min_regen_speed_kmh=30, battery=None)
    route = bt.Route(
        position_m=[0, 2000, 2800, 3100],
        gradient_permille=[-25, 20, -10],
        speed_limit_kmh=[60, 80, 40],
    )
    traction = [
        bt.simulate(train, route, allowance_percent=a).wheel_traction_kwh
        for a in (30, 40, 100, 150)
    ]
    assert (np.diff(traction) < 0.05).all()


def test_a_stop_that_is_coasted_into_keeps_its_plan():
    """The train rolls down, and climbs to the stop mostly by its momentum."""
    train, route, conditions = case(140)
    fastest_s = bt.simulate(train, route, conditions=conditions).running_time_s
    default, fine = (
        bt.simulate(train, route, conditions=conditions, running_time_s=2.2 * fastest_s, step_m=m)
        for m in (500, 100)
    )
    assert default.wheel_traction_kwh == pytest.approx(fine.wheel_traction_kwh, rel=0.01)
