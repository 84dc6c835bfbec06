import math

import pytest

import battrain as bt
from engine.shuttles import TRIP_KWH, TRIP_S, duty, fleet, route

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
A = duty("A", "06:00", "07:00")
WIRE = {"from_m": 0, "to_m": 1000}
BATTERY = {"capacity_kwh": 200, "min_soc": 0.1, "max_soc": 0.9, "initial_soc": 0.9}


def near(value):
    return pytest.approx(value, rel=1e-3)


def tender(scenario):
    return bt.run_study(scenario, samples=1).to_dict()["tender"]


def test_a_gap_goes_on_over_the_terminus_unless_a_charger_ends_it():
    found = tender(fleet(route(port={"charger_kw": 1}, electrified=[WIRE]), A))
    unit = found["trains"]["unit"]
    assert (found["line_km"], found["off_wire_km"]) == (4, 3)
    assert (unit["daily_km"], unit["off_wire_km"]) == (8, 6)
    assert (unit["longest_gap_km"], unit["longest_unsupplied_km"]) == (6, 3)


def test_track_that_routes_share_counts_once():
    line = route(electrified=[WIRE])
    stops = [{"name": n, "position_m": m} for n, m in (("Cape", 0), ("Port", 500), ("Town", 4500))]
    onward = bt.Route(
        position_m=[0, 4500], gradient_permille=[0], speed_limit_kmh=[72], stops=stops
    )
    other = {"name": "B", "train": "unit", "trips": [{"route": "onward"}]}
    found = tender(
        fleet(line, A).replace(routes={"line": line, "onward": onward}, duties=[A, other])
    )
    assert (found["line_km"], found["off_wire_km"]) == (4.5, 3.5)


def test_range_and_stranding_by_hand_on_the_stated_and_the_hard_day():
    battery = BATTERY | {"temperature_table": [(-20, 0.5), (20, 1)], "end_of_life": 0.7}
    train = {"auxiliary_kw": 18, "heating_kw_per_k": 1, "comfort_low_c": 10}
    drawn = {"conditions.temperature_c": {"distribution": "uniform", "low": -11, "high": 89}}
    found = tender(fleet(route(), A, battery=battery, train=train, uncertainty=drawn))
    for key, air_c, full_kwh, load_kw in ("stated_day", 20, 200, 18), ("hard_day", -10, 87.5, 38):
        day, trip_kwh = found["trains"]["unit"][key], TRIP_KWH + load_kw * TRIP_S / 3600
        day_kwh = 2 * TRIP_KWH + load_kw * (1 + TRIP_S / 3600)
        assert (day["temperature_c"], day["auxiliary_kw"]) == near((air_c, load_kw))
        assert day["usable_kwh"] == near(0.8 * full_kwh)
        assert day["net_kwh_per_km"] == near(day_kwh / 8)
        assert day["battery_kwh_per_km"] == near(trip_kwh / 4)
        assert day["range_km"] == near(0.8 * full_kwh / trip_kwh * 4)
        assert day["stranded_h"] == near((0.8 * full_kwh - day_kwh) / load_kw)
        assert day["reserve_h"] == near(0.1 * full_kwh / load_kw)


def test_a_fast_discharge_shortens_the_reserve():
    battery = BATTERY | {"peukert_exponent": 1.2, "rated_hours": 20}
    found = tender(fleet(route(), A, battery=battery, train={"auxiliary_kw": 40}))
    assert found["trains"]["unit"]["stated_day"]["reserve_h"] == near(0.5 / math.pow(4, 0.2))


def test_what_does_not_apply_is_null():
    day = tender(fleet(route(electrified=[WIRE | {"to_m": 4000}]), A))["trains"]["unit"]["hard_day"]
    assert day["range_km"] is day["stranded_h"] is None
    scenario = fleet(route(), A)
    plain = {"unit": scenario.trains["unit"].replace(battery=None)}
    assert tender(scenario.replace(trains=plain))["trains"] == {}


@pytest.mark.parametrize(("low", "health"), [(0.5, 0.505), (0.9, 0.8)])
def test_the_hard_day_is_no_healthier_than_the_days_that_are_drawn(low, health):
    drawn = {"battery.state_of_health": {"distribution": "uniform", "low": low, "high": 1}}
    day = tender(fleet(route(), A, battery=BATTERY, uncertainty=drawn))["trains"]["unit"][
        "hard_day"
    ]
    assert (day["state_of_health"], day["usable_kwh"]) == near((health, 160 * health))
