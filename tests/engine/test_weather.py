"""What the hours of a weather file do to a day."""

import numpy as np
import pytest

import battrain as bt
from battrain.engine.backend import Backend
from battrain.engine.day import run_days
from battrain.job.figures import LEDGER
from battrain.job.fleet import Wanted
from battrain.study.workers import make_days
from climates import heated, table
from engine.random_fleets import rough_fleet
from engine.shuttles import TRIP_S
from support import railcar

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
HOURS = np.arange(24)
# The second day is the median one. An hour's heating in kW is its number from the first midnight.
FALLING = -np.arange(72.0)
TRIP_H = TRIP_S / 3600


def day_of(scenario, engine="native"):
    return bt.simulate_day(scenario, engine=engine).duties["A"]


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_trips_and_layovers_have_their_own_hours_also_after_midnight(tmp_path, engine):
    scenario = heated(table(tmp_path, FALLING), "22:58", "25:30")
    expected = 46 * 2 / 60 + 47 + 48 + 49 * (0.5 + TRIP_H)
    assert day_of(scenario, engine).auxiliary_kwh == pytest.approx(expected, rel=1e-5)


def test_a_late_train_meets_the_hour_in_which_it_runs(tmp_path):
    scenario = heated(table(tmp_path, FALLING), "06:00", conditions={"late_departure_s": 7200})
    assert day_of(scenario).auxiliary_kwh == pytest.approx(30 + 31 + 32 * TRIP_H, rel=1e-5)


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_a_night_has_the_evening_before_and_heats_only_while_awake(tmp_path, engine):
    stabled = {"stabled_kw": 2, "stabled_after_s": 1800, "ready_before_s": 1800}
    fields = {"town": {"charger_kw": 500}, "nights": True}
    weather, day_kwh = table(tmp_path, FALLING), sum(range(30, 44)) + 44 * TRIP_H
    awake = day_of(heated(weather, "06:00", "20:00", **fields), engine)
    night_kwh = 20 * (1 - TRIP_H) + sum(range(21, 30))
    assert awake.auxiliary_kwh == pytest.approx(night_kwh + day_kwh, rel=1e-5)
    parked = day_of(heated(weather, "06:00", "20:00", train=stabled, **fields), engine)
    awake_kwh = (20 + 29 + 30 + 43) / 2 + (30 + 44) * TRIP_H
    assert parked.auxiliary_kwh == pytest.approx(awake_kwh + 2 * (22 - 2 * TRIP_H), rel=1e-5)


def test_the_cold_takes_capacity_by_the_hour(tmp_path):
    battery = {"temperature_table": [(0, 0.5), (10, 1)]}
    day = day_of(heated(table(tmp_path, np.where(HOURS == 7, 0, 10)), battery=battery))
    assert 0.5 - day.final_soc == pytest.approx(day.net_kwh / 2 * (1 / 1000 + 1 / 500), rel=1e-5)


def test_the_pack_cools_towards_each_hour_s_air(tmp_path):
    thermal = {"heater_w_per_kwh": 0, "conductance_w_per_k_per_kwh": 1}  # 10,000 s
    weather = table(tmp_path, np.where(HOURS < 8, 20, 0))
    day = day_of(heated(weather, "06:00", "10:00", battery={"thermal": thermal}))
    assert day.final_pack_c == pytest.approx(20 * np.exp(-(7200 + TRIP_S) / 1e4), rel=1e-4)


def wheel_kwh(route, reverse=False, **fields):
    trips = [{"route": "r", "depart": "06:00", "reverse": reverse}]
    scenario = bt.Scenario(
        routes={"r": route},
        trains={"t": railcar()},
        duties=[{"name": "A", "train": "t", "trips": trips}],
        **fields,
    )
    return day_of(scenario).wheel_traction_kwh


def bent(*bearings, length_m=8000, **fields):
    count = len(bearings)
    return bt.Route(
        position_m=np.linspace(0, length_m, count + 1),
        gradient_permille=[0] * count,
        speed_limit_kmh=[90] * count,
        bearing_deg=bearings,
        **fields,
    )


@pytest.mark.parametrize(
    ("bearing", "reverse", "headwind_kmh"),
    [(60, False, 36), (60, True, -36), (240, False, -36), (150, False, 0), (0, True, -18)],
)
def test_the_wind_s_direction_counts(tmp_path, bearing, reverse, headwind_kmh):
    found = wheel_kwh(bent(bearing), reverse, weather=table(tmp_path, HOURS, 10, 60))
    stated = wheel_kwh(bent(0), conditions={"headwind_kmh": headwind_kmh})
    assert found == pytest.approx(stated, rel=1e-5)


def test_each_leg_has_its_own_direction(tmp_path):
    corner = bent(0, 90, length_m=16_000, stops=[{"position_m": 8000}])
    legs = [wheel_kwh(bent(0), conditions={"headwind_kmh": kmh}) for kmh in (36, 0)]
    assert wheel_kwh(corner, weather=table(tmp_path, HOURS, 10, 0)) == pytest.approx(sum(legs))


def test_a_curved_leg_is_close_to_the_drag_section_by_section(tmp_path):
    """The exact case is a calm one, with each section's wind as a resistance at its own speed."""
    bearings, train = np.linspace(0, 180, 80), railcar()
    route = bent(*bearings)
    for direction in (45, 90, 225, 270):
        wind, exact = 10 * np.cos(np.radians(bearings - direction)), route
        for _ in range(2):
            trace = bt.simulate(train, exact).trace
            middles = route.position_m[1:] - 50
            speed = np.interp(middles, trace["position_m"], trace["speed_kmh"]) / 3.6
            drag_n = 4 * ((speed + wind) * abs(speed + wind) - speed**2)
            exact = route.replace(gradient_permille=drag_n / (90 * 9.80665))
        found = wheel_kwh(route, weather=table(tmp_path, HOURS, 10, direction))
        assert found == pytest.approx(wheel_kwh(exact), rel=0.0125)


def test_without_bearings_the_wind_adds_the_mean_drag_of_all_directions(tmp_path):
    weather, route = table(tmp_path, HOURS, 10, 0), bent(0).replace(bearing_deg=None)
    around = [wheel_kwh(bent(bearing), weather=weather) for bearing in range(0, 360, 60)]
    with pytest.warns(bt.InputWarning, match="direction does not count on 'r'"):
        found = wheel_kwh(route, weather=weather)
    assert found - wheel_kwh(route) == pytest.approx(np.mean(around) - wheel_kwh(route), rel=0.02)


def in_rough_weather(seed, folder):
    rng, scenario = np.random.default_rng(seed), rough_fleet(seed)
    weather = table(folder, *rng.uniform([-25, 0, 0], [35, 15, 360], (120, 3)).T.round(1))
    changes = {"weather": weather, "trains.unit.heating_kw_per_k": 0.5}
    changes |= {"trains.unit.battery.temperature_table": [(-20, 0.7), (20, 1)]}
    changes |= {"trains.unit.battery.thermal": {"heater_w_per_kwh": 5}} if seed % 2 else {}
    for name, route in scenario.routes.items():
        changes[f"routes.{name}.bearing_deg"] = rng.uniform(0, 360, len(route.gradient_permille))
    return make_days(scenario.changed(changes), seed, Backend(), 500)


@pytest.mark.parametrize("seed", range(2))
def test_the_engines_agree_and_the_ledger_balances(tmp_path, seed):
    days = in_rough_weather(seed, tmp_path)
    draws, train = days.sampler(0, 2)[0].draws(), days.operation.scenario.trains["unit"]
    kwh, reference = (
        run_days(days.operation, draws, Backend(engine), Wanted()).duties
        for engine in ("native", "reference")
    )
    turnover_kwh = sum(reference[name] for name in LEDGER).max()
    for name in LEDGER:
        assert abs(kwh[name] - reference[name]).max() <= 1e-4 * turnover_kwh, name
    assert kwh["lowest_soc"] == pytest.approx(reference["lowest_soc"], abs=1e-3)
    came = sum(kwh[f"{name}_kwh"] for name in ("battery_out", "line_in", "charger", "regenerated"))
    went = sum(kwh[f"{name}_kwh"] for name in ("auxiliary", "battery_in", "line_out", "dumped"))
    went += kwh["wheel_traction_kwh"] / train.traction_efficiency
    assert came == pytest.approx(went, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_a_day_does_not_depend_on_its_neighbours_in_the_pack(tmp_path, seed):
    days = in_rough_weather(seed, tmp_path)
    run = days.days_per_run
    together, alone = days.rows(0, 10 * run), days.rows(3 * run, run)
    for name, values in alone.items():
        np.testing.assert_array_equal(values, together[name][3 * run : 4 * run], name)
