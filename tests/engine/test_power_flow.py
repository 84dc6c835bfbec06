"""Wires, chargers and regeneration, against sums done by hand."""

import math

import pytest

import battrain as bt
from support import ideal_train, line

KINETIC_KWH = 1e5 * 20**2 / 2 / 3.6e6  # of the ideal train at 72 km/h, reached in 40 s


@pytest.fixture(params=["native", "reference"])
def run(request):
    def simulate(train, conditions=None, step_m=500, length_m=4000, **route):
        route = line(length_m, speed_limit_kmh=72, **route)
        return bt.simulate(train, route, conditions=conditions, step_m=step_m, engine=request.param)

    return simulate


def with_battery(battery=None, **changes):
    return ideal_train(battery={"capacity_kwh": 100} | (battery or {}), **changes)


def wire(**fields):
    return [bt.Electrified(from_m=0, to_m=4000, **fields)]


def test_without_a_battery_the_line_gives_and_takes_all(run):
    r = run(ideal_train(max_regen_force_kn=99, traction_efficiency=0.8, regen_efficiency=0.5))
    assert (r.line_in_kwh, r.line_out_kwh) == pytest.approx(
        (KINETIC_KWH / 0.8, KINETIC_KWH / 2), rel=1e-5
    )
    assert math.isnan(r.lowest_soc)
    assert r.peak_supply_kw == pytest.approx(1250, rel=1e-5)


@pytest.mark.parametrize(
    ("brake", "share"),
    [
        ({}, 0),
        ({"max_regen_force_kn": 20}, 0.4),
        ({"max_regen_power_kw": 500}, 0.75),
        ({"max_regen_power_kw": 5000, "min_regen_speed_kmh": 30}, 1 - (30 / 72) ** 2),
    ],
)
def test_the_electric_brake(run, brake, share):
    assert run(with_battery(**brake)).regenerated_kwh == pytest.approx(
        share * KINETIC_KWH, rel=1e-5
    )


def test_the_battery_covers_what_the_wire_cannot(run):
    r = run(with_battery({"max_charge_c": 0}), electrified=wire(max_power_kw=500))
    assert (r.line_in_kwh, r.battery_out_kwh) == pytest.approx(
        (0.75 * KINETIC_KWH, 0.25 * KINETIC_KWH), rel=2e-3
    )
    assert (r.peak_supply_kw, r.peak_battery_out_kw) == pytest.approx((500, 500), rel=1e-5)


@pytest.mark.parametrize("accepts", [True, False])
def test_surplus_goes_to_the_wire_or_the_resistor(run, accepts):
    r = run(
        with_battery(max_regen_force_kn=99),
        electrified=wire(max_power_kw=2000, accepts_regen=accepts),
    )
    assert (r.battery_in_kwh, r.final_soc, r.peak_battery_in_kw) == (0, 1, 0)
    expected = (KINETIC_KWH, 0) if accepts else (0, KINETIC_KWH)
    assert (r.line_out_kwh, r.dumped_kwh) == pytest.approx(expected, rel=1e-5)


def test_what_is_left_of_the_wire_charges_the_battery(run):
    train = with_battery({"initial_soc": 0, "charge_efficiency": 0.9}, auxiliary_kw=100)
    r = run(train, electrified=wire(max_power_kw=1200))
    assert r.status == "completed"
    assert r.line_in_kwh == pytest.approx(1200 * 240 / 3600, rel=1e-5)
    assert r.final_soc == pytest.approx((1100 * 240 / 3600 - KINETIC_KWH) * 0.9 / 100, rel=1e-5)


def test_the_discharge_limit_cuts_traction_after_the_auxiliaries(run):
    r = run(with_battery({"max_discharge_c": 4}, auxiliary_kw=150, traction_efficiency=0.8))
    assert (r.peak_traction_kw, r.peak_battery_out_kw) == pytest.approx((200, 400), rel=1e-5)
    assert run(with_battery({"max_discharge_c": 1}, auxiliary_kw=150)).status == "stalled"


def stop(**fields):
    return [bt.Stop(position_m=2000, dwell_s=600, **fields)]


@pytest.mark.parametrize("availability", [1, 0.5, 0])
def test_a_charger_needs_time_to_connect(run, availability):
    train, day = (
        with_battery({"initial_soc": 0.2}),
        bt.Conditions(charger_availability=availability),
    )
    r = run(train, day, stops=stop(charger_kw=300, connect_s=120))
    assert r.charger_kwh == pytest.approx(availability * 300 * 480 / 3600, rel=1e-5)


def test_a_standing_train_draws_the_wire_s_lower_limit(run):
    supply = [bt.Electrified(from_m=1999.999, to_m=2000, max_power_kw=900, standstill_power_kw=60)]
    r = run(
        with_battery({"initial_soc": 0.2}),
        stops=stop(charger_kw=300, connect_s=300),
        electrified=supply,
    )
    assert (r.line_in_kwh, r.charger_kwh) == pytest.approx((5, 25), abs=0.02)


def test_charging_does_not_depend_on_the_step(run):
    battery = {"initial_soc": 0.8, "max_charge_c": 3, "taper_soc": 0.7}
    start = 0.8 - KINETIC_KWH / 100
    charged_kwh = 100 * (1 - start) * -math.expm1(-600 / 360)
    for step_m in (1000, 500, 20):
        r = run(with_battery(battery), stops=stop(charger_kw=900), step_m=step_m)
        assert r.charger_kwh == pytest.approx(charged_kwh, rel=1e-5)


@pytest.mark.parametrize(("celsius", "kw"), [(-4, 10 + 20 * 2), (20, 10), (34, 10 + 10 * 3)])
def test_heating_and_cooling(run, celsius, kw):
    train = ideal_train(auxiliary_kw=10, heating_kw_per_k=2, cooling_kw_per_k=3)
    r = run(train, bt.Conditions(temperature_c=celsius), stops=stop())
    assert r.auxiliary_kwh == pytest.approx(kw * 880 / 3600, rel=1e-5)


def test_depletion_has_a_place_and_a_time_and_the_run_goes_on(run):
    r = run(with_battery({"min_soc": 0.9}, auxiliary_kw=100))
    time_s = (10 - KINETIC_KWH) / 100 * 3600
    assert (r.status, r.distance_km) == ("depleted", 4)
    assert r.failure_time_s == pytest.approx(time_s, rel=1e-5)
    assert r.failure_position_m == pytest.approx(400 + 20 * (time_s - 40), rel=1e-5)
    assert r.shortfall_kwh == pytest.approx(KINETIC_KWH + 100 * 240 / 3600 - 10, rel=1e-5)


def test_a_battery_with_a_specific_energy_weighs(run):
    r = run(with_battery({"specific_energy_wh_per_kg": 5}))
    assert r.wheel_traction_kwh == pytest.approx(1.2 * KINETIC_KWH, rel=1e-5)


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_replay_by_hand(engine):
    train = with_battery(rolling_resistance_permille=2, auxiliary_kw=36, max_regen_force_kn=999)
    route = line(2000, 5, stops=[bt.Stop(position_m=1000, charger_kw=72, connect_s=20)])
    log = {"time_s": [10, 50, 70, 90, 150, 210], "speed_kmh": [0, 72, 72, 0, 0, 0]}
    r = bt.replay(train, route, **log, engine=engine)
    climbing_n = 1e5 * 9.80665 * 0.007
    assert (r.running_time_s, r.distance_km, r.auxiliary_kwh) == pytest.approx((200, 1, 2))
    assert r.wheel_traction_kwh == pytest.approx(KINETIC_KWH + climbing_n * 800 / 3.6e6)
    assert r.wheel_braking_kwh == pytest.approx(KINETIC_KWH - climbing_n * 200 / 3.6e6)
    assert r.charger_kwh == pytest.approx(2)
    assert r.trace["speed_kmh"].max() == pytest.approx(72)


@pytest.mark.parametrize("engine", ["native", "reference"])
@pytest.mark.parametrize("halt_s", [99.9, 100.1])
def test_a_log_that_overruns_the_end_keeps_its_wire(engine, halt_s):
    route = line(1000, electrified=[bt.Electrified(from_m=900, to_m=1000, max_power_kw=36)])
    log = {"time_s": [0, 50, halt_s, 1100], "speed_kmh": [0, 72, 0, 0]}
    r = bt.replay(with_battery({"initial_soc": 0.5}), route, **log, engine=engine)
    assert r.line_in_kwh == pytest.approx(10.2, abs=0.05)
