"""The papers' worked examples: each value as recomputed, and as printed."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from battrain import formulas as f

CELLS = {"specific_power_w_per_kg": 11, "efficiency": 0.85}
SPYRI = {"train_mass_t": 100, "battery_mass_t": 22, "resistance_permille": 5}
CHRISTEN = {"train_mass_t": 100, "battery_mass_t": 25, "resistance_permille": 5, "efficiency": 0.75}


def rounds_to(text):
    """Equal to the digits given."""
    return approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


def with_g_of_981(value, power=1):
    """A value in proportion to g^power, as it comes out with the papers' 9.81 m/s²."""
    return value * (9.81 / 9.80665) ** power


@pytest.mark.parametrize(
    ("resistance", "here", "printed"), [(5, "27.23", "27.2"), (9, "24.44", "24.4")]
)
def test_spyri_limiting_speed(resistance, here, printed):
    speed = f.limiting_speed_mps(resistance_permille=resistance, gradient_permille=30, **CELLS)
    assert with_g_of_981(speed, -1) == rounds_to(here)
    assert speed == rounds_to(printed)


@pytest.mark.parametrize(
    ("train", "gradient", "speed", "here", "printed"),
    [(200, 30, 6.5, "62.7", 62), (100, 25, 5.6, "21.4", 21.5)],
)
def test_spyri_battery_mass(train, gradient, speed, here, printed):
    mass = f.battery_mass_t(
        train_mass_t=train,
        resistance_permille=5,
        gradient_permille=gradient,
        speed_mps=speed,
        **CELLS,
    )
    assert mass == rounds_to(here)
    assert mass == approx(printed, rel=0.012)


@pytest.mark.parametrize(
    ("gradient", "speed", "efficiency", "ps", "kw", "printed"),
    [
        (25, 5.6, 0.85, "273.3", "236.5", (273, 236)),
        (10, 10, 0.83, "244.0", "216.3", (244, 217)),
        (5, 10, 0.80, "162.7", "149.6", (162, 149)),
        (0, 10, 0.75, "81.3", "79.8", (81, 79.5)),
    ],
)
def test_spyri_power(gradient, speed, efficiency, ps, kw, printed):
    case = SPYRI | {"gradient_permille": gradient, "speed_mps": speed}
    wheel = f.wheel_power_kw(**case) / f.KW_PER_PS
    battery = f.battery_power_kw(**case, efficiency=efficiency)
    assert (wheel, with_g_of_981(battery)) == (rounds_to(ps), rounds_to(kw))
    assert (wheel, battery) == approx(printed, rel=0.005)


def test_spyri_curve():
    assert f.curve_resistance_permille(curve_radius_m=250, gauge_m=1.44) == rounds_to("2.3")
    assert f.curve_resistance_permille(curve_radius_m=100, gauge_m=1) == approx(4)


def test_spyri_locomotive():
    heavy = f.locomotive_mass_t(power_kw=790 * f.KW_PER_PS, battery_mass_t=62)
    assert heavy == approx(101.5)  # printed 39 + 62
    assert f.locomotive_mass_t(power_kw=385 * f.KW_PER_PS, battery_mass_t=31) == rounds_to("50")
    assert f.axle_count(mass_t=37, max_axle_load_t=11) == 4
    assert f.axle_count(mass_t=[1, 33, 33.01], max_axle_load_t=11).tolist() == [2, 3, 4]


def test_spyri_budget_and_capacity():
    level = f.battery_power_kw(**SPYRI, gradient_permille=0, speed_mps=10, efficiency=0.75)
    items = [
        f.start_allowance_kwh(starts=9, level_power_kw=level),
        f.brake_pump_energy_kwh(pump_time_h=0.25),
        f.heating_energy_kwh(heated_volume_m3=150, heating_time_h=0.5),
        f.lighting_energy_kwh(lamps=30, lighting_time_h=1),
    ]
    assert items == approx([9, 0.93, 13, 1.2], rel=0.012)
    assert sum(items) == rounds_to("24.2")
    line = SPYRI | {
        "distance_m": [10479, 2632, 5476, 2893, 3800],
        "efficiency": [0.85, 0.83, 0.8, 0.75, 0.85],
    }
    gradients = np.array([25, 10, 5, 0, -25])
    up = f.running_energy_kwh(**line, gradient_permille=gradients)
    # He prints 6.36 for the level, with the time rounded to 0.080 h.
    assert up == approx([122.59, 15.84, 22.65, 79.5 * 2893 / 36_000, 0], rel=0.005)
    up = up.sum() + sum(items)
    down = f.running_energy_kwh(**line, gradient_permille=-gradients).sum() + sum(items)
    assert down == rounds_to("75.2")
    assert with_g_of_981(up) == rounds_to("192.2")
    assert with_g_of_981(up + down) == rounds_to("267.4")
    assert (down, up, up + down) == approx((75, 191.57, 267), rel=0.003)
    capacity = f.pack_capacity_kwh(energy_kwh=up + down)
    assert with_g_of_981(capacity) == rounds_to("356.5")
    assert round(capacity, -1) == 360


def test_spyri_pack():
    assert f.cell_count(voltage_v=500) == 274  # 273.2, which he rounds to 270
    assert f.cell_count(voltage_v=270 * 1.83) == 270
    assert f.capacity_ah(capacity_kwh=360, voltage_v=500) == approx(720)
    cell = f.cell_mass_kg(battery_mass_t=22, cells=270)
    assert cell == rounds_to("81")
    assert f.specific_charge_ah_per_kg(capacity_ah=720, cell_mass_kg=cell) == rounds_to("9")


@pytest.mark.parametrize(
    ("power", "spacing", "expected"),
    [
        (1, 300, ("5.241", "81.83", "28.60", "85.4", "0.605")),
        (2, 300, ("6.970", "62.64", "22.79", "90.5", "0.569")),
        (1.5, 500, ("7.213", "99.56", "35.16", "144.6", "0.595")),
    ],
)
def test_aslaksen_table(power, spacing, expected):
    speed = f.optimal_speed_mps(specific_power_w_per_kg=power, stop_spacing_m=spacing)
    start = {"specific_power_w_per_kg": power, "speed_mps": speed}
    time, distance = f.start_time_s(**start), f.approximate_start_distance_m(**start)
    running = f.running_time_s(**start, stop_spacing_m=spacing)
    load = f.load_factor(**start, stop_spacing_m=spacing)
    assert (speed, running, time, distance, load) == tuple(map(rounds_to, expected))
    assert f.start_distance_m(**start) / (speed * time) == rounds_to("0.57")
    assert f.approximate_load_factor(**start) == approx(load, rel=0.04)
    assert f.load_factor(**start, stop_spacing_m=spacing, dwell_ratio=1) == approx(load / 2)
    # His equations 23 and 18.
    assert (time / running, distance / spacing) == approx((0.35, 0.28), abs=0.025)


def test_aslaksen_energies():
    start = {"specific_power_w_per_kg": 1, "speed_mps": 5.241, "train_mass_t": 30}
    kinetic_kwh = 30_000 * 5.241**2 / 2 / 3.6e6
    starting = f.start_energy_kwh(**start)
    assert starting == approx(0.933 * 30 * 28.60 / 0.7 / 3600, rel=1e-3)
    assert starting / kinetic_kwh == approx(2.5, abs=0.3)  # his "rough approximation"
    cruising = f.cruise_energy_kwh(**start, stop_spacing_m=300)
    assert (starting + cruising) * 3600 / (30 * 81.83) == rounds_to("0.605")


def test_aslaksen_rules_of_thumb():
    assert f.approximate_load_factor(specific_power_w_per_kg=1, speed_mps=5) == approx(0.46 + 0.13)
    load = f.rule_of_thumb_load_factor(dwell_ratio=1)
    assert load == approx(0.3)
    assert f.required_capacity_kwh(load_factor=load, power_kw=40, operating_time_h=12) == approx(
        144
    )
    limit = f.power_limit_w_per_kg(load_factor=load, operating_time_h=12)
    assert limit == rounds_to("2.9")
    assert limit == approx(1 / (0.0375 * 12 / 2 + 0.12))


def test_aslaksen_typical_railway():
    train = {"base_mass_t": 16.2, "power_limit_w_per_kg": 1 / 0.345}
    assert f.train_mass_t(power_kw=40, **train) == approx(30)
    assert f.nominal_power_kw(specific_power_w_per_kg=40 / 30, **train) == approx(40)


def test_aslaksen_twice_the_power_doubles_the_default_cost_and_saves_under_30_percent():
    power = np.array([1, 2])
    train = {"base_mass_t": 16.2, "power_limit_w_per_kg": 2.9}
    mass = f.train_mass_t(
        power_kw=f.nominal_power_kw(specific_power_w_per_kg=power, **train), **train
    )
    assert mass[1] / mass[0] == rounds_to("2")
    run = {"specific_power_w_per_kg": power, "stop_spacing_m": 300}
    time = f.running_time_s(**run, speed_mps=f.optimal_speed_mps(**run))
    assert 0.7 < time[1] / time[0] < 1


def test_aslaksen_rounded_equation_13_raises_the_speed():
    exact = f.optimal_speed_mps(specific_power_w_per_kg=1, stop_spacing_m=300)
    speed = np.linspace(5, 6, 10_001)
    rounded = np.interp(300, (2.2 * speed**3 - 0.05 * speed**4) / (1.3 - 0.06 * speed) ** 2, speed)
    assert 100 * (rounded / exact - 1) == rounds_to("1.2")


def test_christen_range():
    assert with_g_of_981(f.range_km(**CHRISTEN, specific_energy_wh_per_kg=10), -1) == rounds_to(
        "137.6"
    )
    merit = f.tonne_km_per_battery_tonne(
        specific_energy_wh_per_kg=1, resistance_permille=1, efficiency=1
    )
    assert merit == rounds_to("367")


def test_christen_rate_law():
    power = f.battery_power_kw(
        train_mass_t=100, resistance_permille=5, gradient_permille=0, speed_mps=10, efficiency=0.75
    )
    assert with_g_of_981(power / 25) == rounds_to("2.616")
    energy = f.specific_energy_at_rate_wh_per_kg(specific_power_w_per_kg=power / 25)
    assert energy == rounds_to("8.85")
    assert f.range_at_speed_km(**CHRISTEN, speed_mps=10) == rounds_to("121.8")


def test_christen_battery_for_the_simulator():
    battery = f.peukert_from_christen(battery_mass_t=25)
    assert battery == approx({"capacity_kwh": 325, "rated_hours": 13, "peukert_exponent": 1.4})
    law = f.christen_from_peukert(battery_mass_t=25, **battery)
    assert law == approx({"rate_exponent": 0.4, "rate_constant": 13})


def test_peukert_exponent_of_the_trojan_t105():
    """The Xantrex Link 2000 manual: 447 min at 25 A and 225 Ah over 20 h give 1.24."""
    hours = 447 / 60
    exponent = f.fit_peukert_exponent(hours=[20, hours], capacity_kwh=[225, 25 * hours])
    assert exponent == rounds_to("1.24")
    cell = {"capacity_kwh": 225, "rated_hours": 20, "peukert_exponent": exponent}
    assert f.discharge_time_h(**cell, power_kw=25) == approx(hours)
    assert f.capacity_at_power_kwh(**cell, power_kw=[25, 1]) == approx([25 * hours, 225])


@pytest.mark.parametrize(
    ("gradient", "efficiency", "his", "balance"),
    [
        (25, 1, "0.714", "0.667"),
        (25, 0.6, "0.429", "0.400"),
        (25, 0.3, "0.214", "0.200"),
        (10, 1, "0.500", "0.333"),
        (-10, 1, "0.500", "0.333"),
        (4, 1, "0.286", "0.000"),
    ],
)
def test_kummer_saving(gradient, efficiency, his, balance):
    line = {
        "gradient_permille": gradient,
        "resistance_permille": 5,
        "round_trip_efficiency": efficiency,
    }
    assert f.regeneration_saving(**line) == rounds_to(his)
    assert f.regeneration_saving_by_balance(**line) == rounds_to(balance)


def test_kummer_specific_energy():
    assert with_g_of_981(f.specific_energy_wh_per_tkm(resistance_permille=5)) == approx(13.625)


def test_uetliberg():
    assert 1 / f.adhesion_needed(gradient_permille=70) == rounds_to("14.3")
    assert f.braked_mass_share(gradient_permille=70, adhesion=1 / 6) == approx(0.42)
    assert f.steepest_gradient_permille(adhesion=1 / 6, braked_mass_share=0.42) == approx(70)
    share = 2 * 5.5 / (2 * 5.5 + 2 * 5.75)
    assert share == rounds_to("0.489")
    needed = f.adhesion_needed(gradient_permille=[70, 62], braked_mass_share=share)
    assert needed.tolist() == [rounds_to("0.143"), rounds_to("0.127")]


@pytest.mark.parametrize(
    ("masses", "gradient", "expected"),
    [([5.5, 5.5, 5.75, 5.75], 70, 2), ([5.5] * 7, 62, 3), ([10] * 100, 70, 42), ([1, 9], 70, 1)],
)
def test_uetliberg_vehicles(masses, gradient, expected):
    count = f.fewest_braked_vehicles(
        vehicle_masses_t=masses, gradient_permille=gradient, adhesion=1 / 6
    )
    assert count == expected
