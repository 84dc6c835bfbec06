"""A fleet's life, and sizing for its last year."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import battrain as bt
from engine.shuttles import TRIP_KWH, duty, fleet, route
from studies import setting, uniform

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
A, BUSY = duty("A", "06:00", "07:56"), duty("B", "09:00", "11:00", "13:00", "15:00")
CHARGED, DAY_KWH = route(town={"charger_kw": 100}), 2 * TRIP_KWH
# With no chemistry the fade is linear, and at up to 20 °C as at 20 °C.
TEN_YEARS = {"calendar_years": 10, "calendar_temperature_c": 20, "calendar_soc": 0.5}
CYCLES = {"cycles": 1000, "depth": 0.2, "cycle_temperature_c": 20}  # 200 full ones


def shuttle(*duties, battery, line=CHARGED, temperature_c=20, nights=True, **fields):
    battery = {"capacity_kwh": 40, "initial_soc": None} | battery
    fields |= {"conditions": {"temperature_c": temperature_c}, "nights": nights}
    return fleet(line, *duties or [A], battery=battery, **fields)


def said(result, words):
    return sum(words in warning for warning in result.warnings)


@functools.cache
def drawn():
    load = {"train.auxiliary_kw": uniform(0, 10)}
    return shuttle(battery={"rated_life": TEN_YEARS, "capacity_kwh": 34}, uncertainty=load)


@pytest.mark.parametrize("chemistry", ["lfp", "nmc", "lto"])
def test_a_day_that_never_varies_ages_as_its_trace(chemistry):
    # With no rate law, cold or taper, the swings widen just as age_battery has them.
    battery = {"chemistry": chemistry, "peukert_exponent": 1, "temperature_table": None}
    battery |= {"max_charge_c": None, "max_discharge_c": None, "max_soc": 0.9, "min_soc": 0}
    scenario = shuttle(battery=battery, temperature_c=45, train={"auxiliary_kw": 4})
    trace = bt.simulate_day(scenario).duties["A"].trace
    time_s, soc = trace["time_s"] - trace["time_s"][0], trace["soc"]
    time_s, once = np.unique(time_s * 86400 / time_s[-1], return_index=True)
    full = soc[once].argmax()  # the swings widen from there
    aged = bt.age_battery(
        scenario.trains["unit"].battery,
        time_s=np.append(time_s[full:], time_s[1 : full + 1] + 86400) - time_s[full],
        soc=np.append(soc[once][full:], soc[once][1 : full + 1]),
        temperature_c=45,
        years=6,
    )
    life = bt.battery_life(scenario, years=6)
    assert aged.state_of_health[-1] < 0.97
    assert life.by_year["state_of_health"] == pytest.approx(aged.state_of_health, abs=3e-4)
    assert said(life, "indicative") == 1


def test_a_calendar_life_and_the_year_in_which_the_day_no_longer_fits():
    life = bt.battery_life(
        shuttle(battery={"rated_life": TEN_YEARS, "capacity_kwh": DAY_KWH / 0.87})
    )
    assert life.years["unit"] == pytest.approx(10)
    assert (life.calendar_share, life.cycle_share) == ({"unit": 1}, {"unit": 0})
    assert life.by_year["state_of_health"] == pytest.approx(1 - 0.02 * np.arange(21))
    assert life.by_year["failure_probability"].tolist() == [0] * 7 + [1] * 14
    assert (life.reliability_lost_year, life.reliability_lost_interval) == (7, (7, 7))
    assert said(life, "fails on most days from year 7")


@pytest.mark.parametrize("nights", [True, False])
def test_rosters_age_apart_and_a_shared_one_alike(nights):
    battery = {"rated_life": CYCLES, "capacity_kwh": 400}
    years = 200 * 400 / DAY_KWH / 365
    apart = bt.battery_life(shuttle(A, BUSY, battery=battery, nights=nights), years=1)
    assert apart.years_by_duty == pytest.approx({"A": years, "B": years / 2}, rel=2e-3)
    assert apart.years_range["unit"] == pytest.approx((years / 2, years), rel=2e-3)
    assert apart.years["unit"] == pytest.approx(0.75 * years, rel=2e-3)
    assert said(apart, "outlast year 1,")
    assert said(apart, "has no nights") == (not nights)
    turns = shuttle(A | {"next": "B"}, BUSY | {"next": "A"}, battery=battery, nights=nights)
    shared = bt.battery_life(turns, years=1).years_range["unit"]
    assert shared == pytest.approx((years / 1.5,) * 2, rel=2e-3)


def test_the_weather_counts_by_its_mean_wear_and_not_by_its_mean():
    weather = {"conditions.temperature_c": uniform(20, 40)}
    life = bt.battery_life(
        shuttle(battery={"rated_life": TEN_YEARS}, uncertainty=weather), years=1, samples=32
    )
    assert life.years["unit"] == pytest.approx(10 / (3 / math.log(4)), rel=1e-3)


def test_drawn_days_that_hardly_differ_age_as_the_stated_one():
    """Port's charger gives its charge early in a long wait, which the stops do not show."""
    line = route(town={"charger_kw": 3}, port={"charger_kw": 200})
    stated = shuttle(battery={"chemistry": "nmc"}, line=line, train={"auxiliary_kw": 1})
    nearly = stated.replace(uncertainty={"train.auxiliary_kw": uniform(0.999, 1.001)})
    lives = [bt.battery_life(each, years=1, samples=32).years for each in (stated, nearly)]
    assert lives[1] == pytest.approx(lives[0], rel=1e-3)


def test_a_cooled_pack_ages_at_its_own_temperature():
    cooled = {"rated_life": TEN_YEARS, "thermal": {"cool_over_c": 20, "cooler_w_per_kwh": 100}}
    lives = [
        bt.battery_life(shuttle(battery=each, temperature_c=30), years=1).years["unit"]
        for each in ({"rated_life": TEN_YEARS}, cooled)
    ]
    assert lives == pytest.approx([5, 10], rel=0.02)


def test_each_year_is_a_study_at_its_state_of_health():
    life = bt.battery_life(drawn(), years=8, samples=256, seed=3, reliability=0.9)
    train = drawn().trains["unit"]
    worn = train.replace(battery=train.battery.replace(state_of_health=0.84))
    study = bt.run_study(drawn().replace(trains={"unit": worn}), samples=256, seed=3)
    row = [life.by_year[f"failure_{name}"][8] for name in ("probability", "low", "high")]
    assert study.failures
    assert row == [study.failure_probability, *study.failure_interval]
    first, last = life.reliability_lost_interval
    assert first <= life.reliability_lost_year <= (last or 8)


def test_threads_and_executors_change_nothing():
    run = functools.partial(bt.battery_life, drawn(), years=2, samples=100)
    with ThreadPoolExecutor(3) as executor:
        found = [run(threads=1), run(threads=2), run(executor=executor)]
    assert found[0].to_dict() == found[1].to_dict() == found[2].to_dict()


def test_it_sets_the_state_of_health_and_says_so():
    health = {"battery.state_of_health": uniform(0.5, 0.6, per="vehicle")}
    scenario = shuttle(
        battery={"rated_life": TEN_YEARS, "state_of_health": 0.7}, uncertainty=health
    )
    with pytest.warns(bt.InputWarning, match="0.7 stated for unit and the draws of battery.state"):
        life = bt.battery_life(scenario, years=1)
    assert life.by_year["state_of_health"] == pytest.approx([1, 0.98])


def test_the_peak_charging_rate_is_the_true_one():
    battery = {"chemistry": "lfp", "max_charge_c": None, "charge_efficiency": 1}
    assert said(bt.battery_life(shuttle(battery=battery), years=1), "charging rate is 2.5C")


def test_several_types_and_one_without_a_battery():
    scenario = shuttle(A, BUSY, duty("C", "17:00", "19:00"), battery={"rated_life": TEN_YEARS})
    unit, (a, b, c) = scenario.trains["unit"], scenario.duties
    lasting = TEN_YEARS | {"calendar_years": 100, "state_of_health": 0.95}
    trains = {
        "unit": unit,
        "lasting": unit.replace(battery=unit.battery.replace(rated_life=lasting)),
        "wired": unit.replace(battery=None),
    }
    duties = [a, b.replace(train="lasting"), c.replace(train="wired")]
    life = bt.battery_life(scenario.replace(trains=trains, duties=duties), years=2)
    assert life.years == pytest.approx({"unit": 10, "lasting": 400})
    assert life.by_year["lowest_state_of_health"][2] == pytest.approx(0.96)
    assert "lasting last 400 years" in life._repr_html_()
    assert said(life, "over 40 years, as the law gives lasting")
    with pytest.raises(bt.InputError, match="nothing ages"):
        bt.battery_life(scenario.replace(trains=trains, duties=duties[2:]))


@pytest.mark.parametrize("nights", [True, False])
@pytest.mark.parametrize("line", [route(), route(gradient_permille=90)], ids=["flat", "stalls"])
def test_a_fleet_that_fails_from_the_start(line, nights):
    battery, load = {"chemistry": "lfp", "capacity_kwh": 5}, {"train.auxiliary_kw": uniform(0, 1)}
    scenario = shuttle(battery=battery, line=line, nights=nights, uncertainty=load)
    life = bt.battery_life(scenario, years=1, samples=32)
    assert life.reliability_lost_year == 0
    assert 0 < life.by_year["state_of_health"][1] < 1
    assert said(life, "fails on most days even when new")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "years"),
        ({"years": 2.5}, "years"),
        ({"reliability": 99}, "reliability"),
        ({"samples": 0}, "samples"),
        ({}, r"trains\.unit\.battery\.rated_life: .* has no ageing law"),
    ],
)
@pytest.mark.parametrize("function", [bt.battery_life, functools.partial(bt.size_battery, years=5)])
def test_bad_input(function, arguments, message):
    battery = {"rated_life": TEN_YEARS} if arguments else {}
    with pytest.raises(bt.InputError, match=message):
        function(shuttle(battery=battery), **arguments)


def test_each_capacity_is_sized_with_its_own_ageing():
    """The cycles take the same kWh from any battery, and so a smaller share of a larger one."""
    sizing = bt.size_battery(shuttle(battery={"rated_life": CYCLES}), years=3)
    needed_kwh = DAY_KWH * (1 + 3 * 365 * 0.2 / 200)
    assert 0.998 * needed_kwh <= sizing.capacity_kwh <= 1.011 * needed_kwh
    assert sizing.state_of_health == pytest.approx(DAY_KWH / needed_kwh, rel=0.012)
    assert sizing.scenario.trains["unit"].battery.state_of_health == sizing.state_of_health
    assert said(sizing, "reaches its end_of_life")


def test_a_sized_battery_is_reliable_in_its_last_year():
    load = {"train.auxiliary_kw": setting("normal", mean=20, sd=3)}
    scenario = shuttle(battery={"rated_life": TEN_YEARS}, nights=False, uncertainty=load)
    options = {"reliability": 0.95, "samples": 2000}
    sizing = bt.size_battery(scenario, years=5, **options)
    low, high = sizing.interval_kwh
    assert low <= (DAY_KWH + 2 * stats.norm.ppf(0.95, 20, 3)) / 0.9 <= high
    life = bt.battery_life(sizing.scenario, years=8, **options)
    assert life.reliability_lost_interval[0] == 6


def test_a_type_that_is_not_sized_keeps_its_drawn_health():
    health = {"battery.state_of_health": uniform(0.9, 1)}
    scenario = shuttle(A, BUSY, battery={"rated_life": TEN_YEARS}, uncertainty=health)
    unit, (a, b) = scenario.trains["unit"], scenario.duties
    both = {"trains": {"unit": unit, "other": unit}, "duties": [a, b.replace(train="other")]}
    sized = bt.size_battery(scenario.replace(**both), train="unit", years=5).scenario
    assert sized.trains["unit"].battery.state_of_health == pytest.approx(0.9)
    assert [each.train for each in sized.uncertainty["battery.state_of_health"]] == ["other"]
