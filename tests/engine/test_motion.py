"""Motion against closed forms, and against a plain integrator that shares no code with it."""

import math

import numpy as np
import pytest

import battrain as bt
from support import ideal_train, line, railcar

G = 9.80665


@pytest.fixture(params=["native", "reference"])
def simulate(request):
    return lambda *args, **options: bt.simulate(*args, **options, engine=request.param)


def test_a_trapezium(simulate):
    run = simulate(ideal_train(), line(3000, speed_limit_kmh=72))
    assert run.running_time_s == pytest.approx(3000 / 20 + 20 / 0.5, rel=1e-5)
    assert run.wheel_traction_kwh == pytest.approx(1e5 * 20**2 / 2 / 3.6e6, rel=1e-5)
    assert run.wheel_braking_kwh == pytest.approx(run.wheel_traction_kwh, rel=1e-5)
    assert run.peak_traction_kw == pytest.approx(50 * 20, rel=1e-5)
    assert run.distance_km == 3
    assert list(dict.fromkeys(run.trace["phase"])) == ["standing", "traction", "holding", "braking"]


@pytest.mark.parametrize("length_m", [0.1, 10, 200])
def test_a_leg_too_short_to_reach_the_limit(simulate, length_m):
    run = simulate(ideal_train(), line(length_m))
    assert run.running_time_s == pytest.approx(2 * math.sqrt(length_m / 0.5), rel=1e-5)


def test_a_start_at_constant_power(simulate):
    run = simulate(
        ideal_train(max_force_kn=None, max_power_kw=500), line(9000, speed_limit_kmh=108)
    )
    start_s, start_m = 1e5 * 30**2 / 2 / 5e5, 1e5 * 30**3 / 3 / 5e5
    assert run.running_time_s == pytest.approx(start_s + (9000 - start_m) / 30 + 30, rel=5e-4)
    assert run.peak_traction_kw == pytest.approx(500)


def test_a_start_against_air_resistance(simulate):
    run = simulate(ideal_train(davis_c_n_per_mps2=40), line(20_000, speed_limit_kmh=200))
    trace = run.trace
    pulling = trace["phase"] == "traction"
    exact = np.sqrt(5e4 / 40 * -np.expm1(-2 * 40 * trace["position_m"][pulling] / 1e5))
    assert trace["speed_kmh"][pulling] / 3.6 == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("power_kw", [15, 60, 400])
def test_a_long_climb_settles_at_the_balancing_speed(simulate, power_kw):
    route = bt.Route(
        position_m=[0, 2000, 22_000], gradient_permille=[0, 30], speed_limit_kmh=[80, 80]
    )
    trace = simulate(ideal_train(max_power_kw=power_kw), route).trace
    late = (trace["position_m"] > 12_000) & (trace["position_m"] < 21_000)
    assert trace["speed_kmh"][late] / 3.6 == pytest.approx(
        power_kw * 1e3 / (1e5 * G * 0.03), rel=1e-3
    )


def test_momentum_carries_a_train_until_it_stalls(simulate):
    route = bt.Route(
        position_m=[0, 1000, 9000], gradient_permille=[0, 70], speed_limit_kmh=[72, 72]
    )
    run, slowing = simulate(ideal_train(), route), G * 0.07 - 0.5
    assert (run.status, run.failure_trip) == ("stalled", 0)
    assert run.failure_position_m == pytest.approx(1000 + 20**2 / 2 / slowing, rel=1e-5)
    assert run.failure_time_s == pytest.approx(70 + 20 / slowing, rel=1e-3)
    assert run.distance_km * 1000 == pytest.approx(run.failure_position_m)


def test_a_train_that_cannot_start(simulate):
    run = simulate(ideal_train(), line(gradient_permille=60))
    assert (run.status, run.failure_position_m, run.running_time_s) == ("stalled", 0, 0)


def test_a_limit_holds_until_the_rear_has_left_it(simulate):
    route = bt.Route(position_m=[0, 1000, 5000], gradient_permille=[0, 0], speed_limit_kmh=[36, 72])
    short, long = (simulate(ideal_train(length_m=m), route).running_time_s for m in (0, 300))
    assert long - short == pytest.approx(300 / 10 - 300 / 20, rel=1e-4)


@pytest.mark.parametrize(("model", "rise_m"), [("point", 20), ("distributed", 18)])
def test_the_height_that_each_mass_model_gains(simulate, model, rise_m):
    route = bt.Route(
        position_m=[0, 1000, 3000], gradient_permille=[0, 10], speed_limit_kmh=[60, 60]
    )
    run = simulate(ideal_train(length_m=400, mass_model=model), route)
    work_kwh = run.wheel_traction_kwh - run.wheel_braking_kwh
    assert work_kwh == pytest.approx(1e5 * G * rise_m / 3.6e6, rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "permille"),
    [
        ({"curve_radius_m": [-400]}, 1.435),
        ({"curve_radius_m": [400], "gauge_m": 1}, 1),
        ({"curve_radius_m": [380], "curve_model": "roeckl"}, 2),
        ({"curve_radius_m": [280], "curve_model": "roeckl"}, 2),
        ({"curve_radius_m": [120], "curve_model": "roeckl", "gauge_m": 1}, 4),
        ({"curve_radius_m": [math.inf], "extra_resistance_permille": [3]}, 3),
    ],
)
def test_line_resistance_is_the_same_both_ways(simulate, fields, permille):
    for route in (line(**fields), line(**fields).reversed()):
        run = simulate(ideal_train(), route)
        work_kwh = run.wheel_traction_kwh - run.wheel_braking_kwh
        assert work_kwh == pytest.approx(1e5 * G * permille * 5 / 3.6e6, rel=1e-5)


def test_adhesion_bounds_traction_and_makes_the_train_brake_earlier(simulate):
    train = ideal_train(driven_mass_share=0.25, braked_mass_share=0.4)
    run = simulate(train, line(5000, speed_limit_kmh=72), conditions=bt.Conditions(adhesion=0.1))
    assert run.status == "completed"
    assert run.running_time_s == pytest.approx(250 + 10 / (0.025 * G) + 10 / (0.04 * G), rel=1e-5)


def test_a_runaway_begins_where_the_brakes_are_needed(simulate):
    route = bt.Route(
        position_m=[0, 1000, 3000, 5000], gradient_permille=[0, -50, 0], speed_limit_kmh=[36] * 3
    )
    wet = bt.Conditions(adhesion=0.1)
    run = simulate(ideal_train(braked_mass_share=0.49), route, conditions=wet)
    assert (run.status, run.failure_position_m) == ("runaway", 1000)
    assert (
        simulate(ideal_train(braked_mass_share=0.51), route, conditions=wet).status == "completed"
    )


@pytest.mark.parametrize(("wind_kmh", "air_mps"), [(36, 30), (-36, 10), (-108, -10)])
def test_wind(simulate, wind_kmh, air_mps):
    train, windy = ideal_train(davis_c_n_per_mps2=5), bt.Conditions(headwind_kmh=wind_kmh)
    trace = simulate(train, line(speed_limit_kmh=72), conditions=windy).trace
    force = trace["wheel_force_kn"][trace["phase"] == "holding"]
    assert force.size
    assert force == pytest.approx(5 * air_mps * abs(air_mps) / 1000, rel=1e-5)


def test_only_intermediate_dwell_counts(simulate):
    stops = [bt.Stop(position_m=m, dwell_s=40) for m in (0, 2000, 4000)]
    slow = bt.Conditions(extra_dwell_s=7)
    run = simulate(ideal_train(), line(4000, speed_limit_kmh=72, stops=stops), conditions=slow)
    assert run.running_time_s == pytest.approx(2 * 140 + 47, rel=1e-5)


def test_passing_times(simulate):
    points = [
        bt.Point(name="early", position_m=100),
        bt.Point(name="cleared", position_m=1000, measure="rear"),
        bt.Point(name="never", position_m=2990, measure="middle"),
    ]
    times = simulate(
        ideal_train(length_m=100), line(3000, speed_limit_kmh=72, points=points)
    ).passing_times_s
    assert times == pytest.approx(
        {"early": 20, "cleared": 75, "never": math.nan}, rel=1e-5, nan_ok=True
    )


def brute_force(train, route, dx=0.1):
    """Time and wheel energies from model equations alone, in tiny Euler steps."""
    x = np.arange(dx / 2, route.length_m, dx)
    height = lambda at: np.interp(at, route.position_m, route.elevation_m)  # noqa: E731
    behind = np.minimum(x - train.length_m, 0) * route.gradient_permille[0] / 1000
    gradient = (height(x) - height(x - train.length_m) - behind) / train.length_m
    top = np.full(len(x) + 1, train.max_speed_kmh / 3.6)
    nodes = np.arange(len(top)) * dx
    for start, end, limit in zip(
        route.position_m, route.position_m[1:], route.speed_limit_kmh, strict=False
    ):
        under = (nodes >= start) & (nodes <= end + train.length_m)
        top[under] = np.minimum(top[under], limit / 3.6)
    top[-1] = 0
    braking = 2 * train.braking_mps2 * nodes
    ceiling = np.minimum.accumulate((top**2 + braking)[::-1])[::-1] - braking
    mass, v, time, work = train.mass_t * 1000, 0.0, 0.0, [0.0, 0.0]
    inertia = mass * train.rotating_mass_factor
    for slope, most in zip(gradient.tolist(), ceiling[1:].tolist(), strict=True):
        drag = (
            mass * G * (slope + train.rolling_resistance_permille / 1000)
            + train.davis_c_n_per_mps2 * v * v
        )
        pull = 1000 * min(train.max_force_kn, train.max_power_kw / max(v, 1e-9))
        w = max(min(v * v + 2 * dx * (pull - drag) / inertia, most), 0)
        energy = inertia * (w - v * v) / 2 + drag * dx
        work[energy < 0] += abs(energy) / 3.6e6
        time, v = time + 2 * dx / (v + math.sqrt(w)), math.sqrt(w)
    return time, *work


@pytest.mark.parametrize("seed", range(8))
def test_against_tiny_euler_steps(seed):
    rng = np.random.default_rng(seed)
    route = bt.Route(
        position_m=np.cumsum([0, *rng.integers(20, 900, 15)]),
        gradient_permille=rng.uniform(-25, 25, 15),
        speed_limit_kmh=rng.choice([50, 80, 80, 120, 120], 15),
    )
    train = railcar(length_m=rng.uniform(20, 400), max_power_kw=rng.uniform(300, 1500))
    run, (time_s, traction_kwh, braking_kwh) = bt.simulate(train, route), brute_force(train, route)
    assert run.running_time_s == pytest.approx(time_s, rel=0.001)
    assert run.wheel_traction_kwh == pytest.approx(traction_kwh, rel=0.0025)
    assert run.wheel_braking_kwh == pytest.approx(braking_kwh, rel=0.0025)
