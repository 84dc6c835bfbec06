"""A vehicle's day: layovers, lateness, midnight, and what is carried from trip to trip."""

import numpy as np
import pytest

import battrain as bt
from support import ideal_train, line

TRIP_S, KINETIC_KWH = 240, 1e5 * 20**2 / 2 / 3.6e6
STOPS = [
    bt.Stop(name="Town", position_m=0),
    bt.Stop(name="Port", position_m=4000, charger_kw=36, connect_s=60),
]
SHUTTLE = line(4000, speed_limit_kmh=72, stops=STOPS)


@pytest.fixture(params=["native", "reference"])
def day(request):
    def simulate(*trips, route=SHUTTLE, train=None, conditions=None, **duty):
        scenario = bt.Scenario(
            routes={"line": route},
            trains={
                "unit": train or ideal_train(battery={"capacity_kwh": 100, "initial_soc": 0.5})
            },
            duties=[
                {
                    "name": "A",
                    "train": "unit",
                    "trips": [{"route": "line"} | t for t in trips],
                    **duty,
                }
            ],
            conditions=conditions or {},
        )
        return bt.simulate_day(scenario, engine=request.param)

    return simulate


def test_a_layover_charges(day):
    result = day({"depart": "06:00"}, {"depart": "06:20", "reverse": True})
    duty, charged_kwh = result.duties["A"], 36 * (1200 - TRIP_S - 60) / 3600
    assert duty.charger_kwh == pytest.approx(charged_kwh, rel=1e-5)
    assert duty.final_soc == pytest.approx(0.5 + (charged_kwh - 2 * KINETIC_KWH) / 100, rel=1e-5)
    assert (duty.running_time_s, duty.distance_km, duty.lateness_s) == pytest.approx(
        (480, 8, 0), rel=1e-5
    )
    load = result.site_load_kw["Port"]
    assert load[24:26] == pytest.approx([36 * 600 / 900, 36 * 300 / 900], rel=1e-4)
    assert np.count_nonzero(load) == 2


def test_a_late_arrival_shortens_the_charge_and_delays_the_next_trip(day):
    trips = {"depart": "06:00"}, {"depart": "06:05", "reverse": True}
    duty = day(*trips, min_turnaround_s=150).duties["A"]
    assert (duty.lateness_s, duty.charger_kwh) == pytest.approx((90, 0.9), rel=1e-4)
    assert duty.trace["time_s"][-1] == pytest.approx(6 * 3600 + 2 * TRIP_S + 150, abs=0.01)


@pytest.mark.parametrize("written", ["00:10", "24:10"])
def test_past_midnight(day, written):
    result = day({"depart": "23:50"}, {"depart": written, "reverse": True})
    assert result.duties["A"].trace["time_s"][-1] == pytest.approx(87_000 + TRIP_S, abs=0.01)
    assert np.flatnonzero(result.site_load_kw["Port"]).tolist() == [0, 95]


def test_a_headwind_is_a_tailwind_in_reverse(day):
    train = ideal_train(davis_c_n_per_mps2=5)
    back = day({"reverse": True}, train=train, conditions={"headwind_kmh": 30}).duties["A"]
    pushed = bt.simulate(train, SHUTTLE.reversed(), conditions=bt.Conditions(headwind_kmh=-30))
    assert back.net_kwh == pytest.approx(pushed.net_kwh, rel=1e-5)


def test_a_failure_names_its_trip_and_its_place_on_the_route_as_written(day):
    train = ideal_train(battery={"capacity_kwh": 1.5 * KINETIC_KWH})
    result = day({"depart": "06:00"}, {"reverse": True}, {}, train=train)
    duty = result.duties["A"]
    assert (result.status, duty.failure_trip, duty.distance_km) == ("depleted", 1, 12)
    assert duty.failure_position_m == pytest.approx(3800, abs=1)
    assert duty.failure_time_s == pytest.approx(6 * 3600 + TRIP_S + 800**0.5, abs=0.1)
    assert duty.shortfall_kwh == pytest.approx(1.5 * KINETIC_KWH, rel=1e-5)


def test_a_stall_ends_the_day(day):
    hill = bt.Route(
        position_m=[0, 1000, 4000], gradient_permille=[0, -70], speed_limit_kmh=[72, 72]
    )
    train = ideal_train(auxiliary_kw=36, battery={"capacity_kwh": 100})
    duty = day(
        {"depart": "08:00"}, {"reverse": True}, {"depart": "09:00"}, route=hill, train=train
    ).duties["A"]
    assert (duty.status, duty.failure_trip, duty.failure_position_m) == ("stalled", 1, 4000)
    assert (duty.distance_km, duty.auxiliary_kwh) == pytest.approx((4, TRIP_S / 100), rel=1e-5)
    assert duty.trace["trip"].max() == 1


def test_a_wire_s_load_is_what_it_gave_less_what_it_took(day):
    route = SHUTTLE.replace(
        electrified=[{"name": "Feed", "from_m": 0, "to_m": 3000, "max_power_kw": 400}]
    )
    train = ideal_train(max_regen_force_kn=50, auxiliary_kw=20, battery={"capacity_kwh": 30})
    trips = {"depart": "06:14"}, {"depart": "06:27", "reverse": True}, {"depart": "07:00"}
    result = day(*trips, route=route, train=train)
    duty = result.duties["A"]
    assert duty.line_out_kwh > 1
    assert result.site_load_kw["Feed"].sum() / 4 == pytest.approx(
        duty.line_in_kwh - duty.line_out_kwh, rel=1e-5
    )


THROUGH = line(
    9000, speed_limit_kmh=72, stops=[{"name": "Mill", "position_m": 3000, "dwell_s": 30}]
)


def test_a_trip_over_part_of_the_route(day):
    duty = day({"destination": "Mill"}, {"origin": "Mill", "reverse": True}, route=THROUGH).duties[
        "A"
    ]
    assert duty.distance_km == 6
    assert (duty.trace["position_m"].max(), duty.trace["position_m"][-1]) == (3000, 0)


def test_times_at_an_intermediate_stop(day):
    calls = [{"stop": "Mill", "arrive": "06:04", "depart": "06:06"}]
    train = ideal_train(davis_c_n_per_mps2=5)
    duty = day(
        {"depart": "06:00", "arrive": "06:13", "calls": calls}, route=THROUGH, train=train
    ).duties["A"]
    time_s = duty.trace["time_s"] - 6 * 3600
    assert time_s[duty.trace["position_m"] == 3000][[0, -1]] == pytest.approx([240, 360], abs=0.1)
    assert (time_s[-1], duty.lateness_s) == pytest.approx((780, 0), abs=0.1)


def test_an_impossible_timetable_is_lateness(day):
    assert day({"depart": "06:00", "arrive": "06:03"}).duties["A"].lateness_s == pytest.approx(
        60, abs=0.01
    )


@pytest.mark.parametrize(
    ("position_m", "gradient_permille", "turn_m"),
    [
        ([0, 2000, 5000], [0, 40], 5000),
        ([0, 2000, 5000], [0, -35], 5000),
        ([0, 2000, 4700, 4900, 5000], [0, 10, -30, 25], 5000),
        ([0, 2000, 3100, 5000], [0, 30, -10], 3000),
    ],
)
@pytest.mark.parametrize("allowance_percent", [None, 20])
def test_a_long_train_that_reverses_on_a_slope_gains_no_energy(
    day, position_m, gradient_permille, turn_m, allowance_percent
):
    hill = bt.Route(
        position_m=position_m,
        gradient_permille=gradient_permille,
        speed_limit_kmh=[60] * len(gradient_permille),
        stops=[{"name": "Turn", "position_m": turn_m}],
    )
    there = {"destination": "Turn", "allowance_percent": allowance_percent}
    back = {"origin": "Turn", "reverse": True, "allowance_percent": allowance_percent}
    train = ideal_train(length_m=600, max_force_kn=70)
    duty = day(there, back, route=hill, train=train).duties["A"]
    assert duty.distance_km == pytest.approx(turn_m / 500)
    assert duty.wheel_braking_kwh == pytest.approx(duty.wheel_traction_kwh, rel=1e-4)


def test_trains_of_drawn_lengths_gain_no_energy_on_a_route_for_each_direction():
    up = bt.Route(
        position_m=[0, 2000, 4800, 5000], gradient_permille=[0, 30, 5], speed_limit_kmh=[60] * 3
    )
    scenario = bt.Scenario(
        routes={"up": up, "down": up.reversed()},
        trains={"unit": ideal_train(max_force_kn=70)},
        duties=[{"name": "A", "train": "unit", "trips": [{"route": "up"}, {"route": "down"}]}],
        uncertainty={"train.length_m": {"distribution": "uniform", "low": 50, "high": 700}},
    )
    ledger = bt.run_study(scenario, samples=8).mean_ledger
    assert ledger["wheel_braking_kwh"] == pytest.approx(ledger["wheel_traction_kwh"], rel=1e-4)


def test_reversing_does_not_ease_a_start_uphill(day):
    train = ideal_train(length_m=300, max_force_kn=30, braking_mps2=0.3)
    duty = day({}, {"reverse": True}, route=line(4000, -35), train=train).duties["A"]
    assert (duty.status, duty.failure_trip, duty.failure_position_m) == ("stalled", 1, 4000)


@pytest.mark.parametrize("tapers", [False, True])
def test_the_trace_follows_the_charge_through_a_long_layover(day, tapers):
    taper = {"max_charge_c": 0.36, "taper_soc": 0.7} if tapers else {}
    train = ideal_train(battery={"capacity_kwh": 100, "initial_soc": 0.5} | taper)
    trace = day({"depart": "06:00"}, {"depart": "09:00", "reverse": True}, train=train)
    trace, hours = trace.duties["A"].trace, np.linspace(0, 2.9, 200)
    time_s = 6 * 3600 + TRIP_S + 60 + 3600 * hours
    soc = np.minimum(0.5 - KINETIC_KWH / 100 + 0.36 * hours, 1)
    if tapers:
        since_knee = hours - (0.2 + KINETIC_KWH / 100) / 0.36
        soc = np.where(since_knee > 0, 1 - 0.3 * np.exp(-since_knee * 0.36 / 0.3), soc)
    else:
        power_kw = trace["supply_power_kw"][trace["time_s"].searchsorted(time_s[[20, 180]])]
        assert power_kw == pytest.approx([36, 0], abs=0.05)
    assert np.interp(time_s, trace["time_s"], trace["soc"]) == pytest.approx(soc, abs=3e-4)


HALT = {"name": "Mill", "position_m": 1500, "dwell_s": 600, "charger_kw": 500}
STOPPING = line(4000, speed_limit_kmh=72, stops=[STOPS[0], HALT, STOPS[1]])


def test_a_trip_that_passes_a_stop_runs_as_on_a_line_without_it(day):
    trips = {"depart": "06:00", "arrive": "06:05"}, {"depart": "06:20", "reverse": True}
    through = day(*(trip | {"passes": ["Mill"]} for trip in trips), route=STOPPING)
    assert through.to_dict() == day(*trips).to_dict()


@pytest.mark.parametrize(
    ("trip", "message"),
    [
        ({"passes": ["Mil"]}, "passes: the route has no stop 'Mil'; did you mean 'Mill'"),
        ({"passes": ["Port"]}, "passes: 'Port' is not between"),
        (
            {"passes": ["Mill"], "depart": "06:00", "calls": [{"stop": "Mill", "depart": "06:09"}]},
            "'Mill' is also in passes",
        ),
    ],
)
def test_what_cannot_be_passed(day, trip, message):
    with pytest.raises(bt.InputError, match=message):
        day(trip, route=STOPPING)
