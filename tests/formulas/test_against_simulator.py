"""The simulator confirms each paper within 0.5%, where the paper's assumptions hold."""

import numpy as np
import pytest

import battrain as bt
from battrain import formulas as f
from support import line


def confirms(value):
    return pytest.approx(value, rel=0.005)


def plain_train(**fields):
    """A train as the papers see it: constant resistance, no rotating mass and no auxiliaries."""
    plain = {"rotating_mass_factor": 1, "braking_mps2": 0.5, "rolling_resistance_permille": 5}
    return bt.Train(**(plain | fields))


def steady(train, **route):
    """What 5 km more add to a run's figures, which leaves out the start and the stop."""
    short, long = (bt.simulate(train, line(length_m, **route)) for length_m in (5000, 10_000))
    assert short.status == long.status == "completed"
    return lambda name: getattr(long, name) - getattr(short, name)


@pytest.mark.parametrize(
    ("gradient", "speed", "efficiency"),
    [(25, 5.6, 0.85), (10, 10, 0.83), (5, 10, 0.8), (0, 10, 0.75)],
)
def test_spyri_power_on_a_constant_climb(gradient, speed, efficiency):
    train = plain_train(
        mass_t=122, max_force_kn=80, traction_efficiency=efficiency, battery={"capacity_kwh": 360}
    )
    more = steady(train, gradient_permille=gradient, speed_limit_kmh=3.6 * speed)
    hours = more("running_time_s") / 3600
    case = {"train_mass_t": 122, "resistance_permille": 5}
    case |= {"gradient_permille": gradient, "speed_mps": speed}
    assert more("wheel_traction_kwh") / hours == confirms(f.wheel_power_kw(**case))
    drawn = f.battery_power_kw(**case, efficiency=efficiency)
    assert more("battery_out_kwh") / hours == confirms(drawn)


def test_spyri_battery_holds_the_speed_that_it_was_sized_for():
    mass_t = f.battery_mass_t(
        train_mass_t=100,
        resistance_permille=5,
        gradient_permille=25,
        speed_mps=5.6,
        specific_power_w_per_kg=11,
        efficiency=0.85,
    )
    cells = {"specific_energy_wh_per_kg": 16, "max_discharge_c": 11 / 16}
    train = plain_train(mass_t=100, max_force_kn=80, battery={"capacity_kwh": 16 * mass_t} | cells)
    assert 5000 / steady(train, gradient_permille=25)("running_time_s") == confirms(5.6)


@pytest.mark.parametrize(("power", "spacing"), [(1, 300), (2, 300), (1.5, 500)])
def test_aslaksen_start(power, spacing):
    speed = f.optimal_speed_mps(specific_power_w_per_kg=power, stop_spacing_m=spacing)
    start = {"specific_power_w_per_kg": power, "speed_mps": speed}
    time, distance = f.start_time_s(**start), f.start_distance_m(**start)
    # His thrust falls linearly in time; equation 9, integrated, gives the speed at each time.
    thrust, x = 0.85 * power / speed, np.linspace(0, 1, 41)
    speeds = time * ((2 * thrust - 0.06) * x - thrust * x**2 / 2)
    train = plain_train(
        mass_t=30,
        rolling_resistance_permille=60 / 9.80665,
        tractive_effort=np.column_stack([3.6 * speeds, 30 * thrust * (2 - x)]),
        braking_mps2=1000,
    )
    # Free to run faster, and stopped dead after L_b, it has taken T_b to reach v.
    run = bt.simulate(train, line(distance))
    assert run.running_time_s == confirms(time)
    assert run.trace["speed_kmh"].max() / 3.6 == confirms(speed)
    # Braking evenly, it loses the same time as in his mirror image of the start.
    train = train.replace(braking_mps2=speed / (2 * (time - distance / speed)))
    run = bt.simulate(train, line(spacing, speed_limit_kmh=3.6 * speed))
    assert run.running_time_s == confirms(f.running_time_s(**start, stop_spacing_m=spacing))


def test_christen_range_under_the_rate_law():
    battery = f.peukert_from_christen(battery_mass_t=25)
    train = plain_train(mass_t=100, max_force_kn=20, traction_efficiency=0.75, battery=battery)
    assert 5 / -steady(train, speed_limit_kmh=36)("final_soc") == confirms(121.8)
    run = bt.replay(train, line(130_000), time_s=[0, 13_000], speed_kmh=[36, 36])
    assert run.status == "depleted"
    assert run.failure_position_m / 1000 == confirms(121.8)


@pytest.mark.parametrize("power", [10, 25, 200])
def test_peukert_run_time(power):
    battery = {"capacity_kwh": 325, "rated_hours": 13, "peukert_exponent": 1.4}
    half_s = 1800 * f.discharge_time_h(**battery, power_kw=power)
    result = bt.discharge(bt.Battery(**battery), time_s=[0, half_s], power_kw=[power])
    assert result.final_soc == confirms(0.5)


@pytest.mark.parametrize(("gradient", "efficiency"), [(25, 1), (25, 0.6), (25, 0.3), (10, 1)])
def test_regeneration_follows_the_balance_and_not_kummers_form(gradient, efficiency):
    each_way = efficiency**0.5
    train = plain_train(
        mass_t=100, max_force_kn=100, traction_efficiency=each_way, regen_efficiency=each_way
    )
    climb = line(40_000, gradient, speed_limit_kmh=5)  # he has no starts, so make them slight
    without, regenerating = (
        sum(bt.simulate(kind, route).net_kwh for route in (climb, climb.reversed()))
        for kind in (train, train.replace(max_regen_force_kn=500))
    )
    case = {"gradient_permille": gradient, "resistance_permille": 5}
    case |= {"round_trip_efficiency": efficiency}
    assert 1 - regenerating / without == confirms(f.regeneration_saving_by_balance(**case))
    assert 1 - regenerating / without < 0.95 * f.regeneration_saving(**case)


@pytest.mark.parametrize(("factor", "status"), [(0.995, "runaway"), (1.005, "completed")])
def test_uetliberg_braked_share(factor, status):
    share = f.braked_mass_share(gradient_permille=70, adhesion=1 / 6)
    train = plain_train(
        mass_t=22.5,
        max_force_kn=20,
        rolling_resistance_permille=0,
        braked_mass_share=factor * share,
    )
    route = bt.Route(
        position_m=[0, 200, 3200, 3700], gradient_permille=[0, -70, 0], speed_limit_kmh=[20] * 3
    )
    assert bt.simulate(train, route, conditions=bt.Conditions(adhesion=1 / 6)).status == status
