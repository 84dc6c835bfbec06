"""A weather file's days in a study, and in what is built on one."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

import battrain as bt
from battrain.decide.screen import Screen, lessons
from battrain.engine.backend import Backend
from battrain.report.content import findings_of
from battrain.study.workers import make_days
from climates import heated, table
from engine.shuttles import TRIP_KWH, TRIP_S

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
DAILY_C = np.array([-5, -40, 0, -30, -10])
DATES = [f"2023-01-0{n}" for n in range(1, 6)]
AWAKE_H = 1 + TRIP_S / 3600
SMALL = {"capacity_kwh": 35, "initial_soc": 1}  # it lasts down to −22 °C


@pytest.fixture
def weather(tmp_path):
    return table(tmp_path, DAILY_C.repeat(24))


def test_each_row_is_the_day_of_its_date_and_the_failing_dates_are_named(weather, tmp_path):
    scenario = heated(weather, battery=SMALL)
    study = bt.run_study(scenario, samples=200, threads=1)
    rows = study.columns
    celsius = DAILY_C[np.searchsorted(DATES, rows["date"])]
    assert rows["conditions.temperature_c"].tolist() == celsius.tolist()
    assert rows["net_kwh"] == pytest.approx(2 * TRIP_KWH - celsius * AWAKE_H, rel=1e-5)
    met = Counter(rows["date"].tolist())
    assert study.failure_dates == {date: met[date] for date in (DATES[1], DATES[3])}
    assert study.to_dict()["failure_dates"] == study.failure_dates
    assert (study.day(7).date, study.day(7).net_kwh) == (rows["date"][7], rows["net_kwh"][7])
    assert "5 days, and cannot show weather rarer than 1 day in 5" in " ".join(study.warnings)
    findings = findings_of(study)
    assert (
        f"It fails on 2 of the weather file's 5 dates: {DATES[1]} and {DATES[3]}."
        in findings.remarks
    )
    [listed] = [each for each in findings.tables if each.title.startswith("Dates")]
    assert listed.rows[0] == [DATES[1], f"{met[DATES[1]]} of {met[DATES[1]]}", *["-40.0"] * 3]
    assert "miss 4 of the weather file's 5 days" in bt.run_study(scenario, samples=1).warnings[-1]


@pytest.mark.parametrize("keep", ["all", "failures"])
def test_a_stored_study_needs_no_file_and_resumes_only_in_its_own_weather(weather, tmp_path, keep):
    pytest.importorskip("pyarrow")
    scenario, how = heated(weather, battery=SMALL), {"out": tmp_path / "days", "keep": keep}
    whole = bt.run_study(scenario, samples=200, threads=2, chunk_size=7)
    bt.run_study(scenario, samples=100, **how)
    (tmp_path / "town.csv").rename(moved := tmp_path / "moved.csv")
    bt.run_study(bt.read_study(how["out"]).scenario, samples=150, **how)
    bt.run_study(scenario.replace(weather=weather | {"file": moved}), samples=200, **how)
    assert bt.read_study(how["out"]).to_dict() == whole.to_dict()
    for other in (None, table(tmp_path, np.zeros(24))):
        with pytest.raises(bt.InputError, match="differs in weather"):
            bt.run_study(scenario.replace(weather=other), samples=200, **how)


def test_a_run_s_days_follow_each_other_and_all_are_equally_likely(tmp_path):
    scenario = heated(table(tmp_path, np.zeros(50 * 24)), town={"charger_kw": 100}, nights=True)
    days = make_days(scenario, 1, Backend(), 500)
    dates = days.sampler(0, 32 * 4000)[0].draws().dates.reshape(-1, 32)
    assert (np.diff(dates) % 50 == 1).all()
    assert np.bincount(dates.ravel()) == pytest.approx(4000 * 32 / 50, rel=0.05)
    chosen = dataclasses.replace(days, runs=np.array([3999, 5]))
    expected = scenario.weather.record.dates[dates[[3999, 5]].ravel()]
    assert chosen.rows(10, 40)["date"].tolist() == expected[10:50].tolist()


def test_the_interval_allows_for_a_cold_spell_that_the_runs_missed(tmp_path):
    """One month fails, and so do scattered days, which make the others look independent."""
    celsius = np.where((np.arange(360) < 30) | (np.arange(360) % 20 == 0), -40, 0)
    scenario = heated(
        table(tmp_path, celsius.repeat(24)),
        battery=SMALL,
        town={"charger_kw": 45},
        nights=True,
    )
    studies = [bt.run_study(scenario, samples=320, seed=seed, threads=1) for seed in range(20)]
    truth = np.mean(celsius < 0)
    assert {
        c
        for s in studies
        for c in s.columns["conditions.temperature_c"][s.columns["status"] != "completed"]
    } == {-40}
    assert min(study.failure_probability for study in studies) < truth / 2
    for study in studies:
        assert study.failure_interval[0] <= truth <= study.failure_interval[1]


def test_of_dates_that_always_fail_the_coldest_comes_first(tmp_path):
    scenario = heated(table(tmp_path, DAILY_C[::-1].repeat(24)), battery=SMALL)
    assert list(bt.run_study(scenario, samples=50, threads=1).failure_dates) == [DATES[3], DATES[1]]


def test_the_stated_day_is_the_median_one(weather):
    with pytest.warns(bt.InputWarning, match="This is 2023-01-05, the weather file's median day"):
        day = bt.simulate_day(heated(weather))
    assert day.to_dict()["date"] == DATES[4]
    assert day.net_kwh == pytest.approx(2 * TRIP_KWH + 10 * AWAKE_H, rel=1e-5)


def test_the_weather_is_one_input_of_a_sensitivity(weather):
    payload = {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 1}}
    found = bt.sensitivity(heated(weather, uncertainty=payload), samples=1000, threads=1)
    assert found.total == pytest.approx({"weather": 1, "train.payload_t": 0}, abs=0.1)


def test_a_battery_is_sized_for_the_coldest_day(weather):
    sizing = bt.size_battery(heated(weather, battery=SMALL), reliability=0.9, samples=300)
    assert 1 <= sizing.capacity_kwh / (2 * TRIP_KWH + 40 * AWAKE_H) <= 1.011
    assert "cannot show weather rarer" in " ".join(sizing.warnings)


def test_the_screen_foresees_the_hard_days_by_their_weather(tmp_path):
    celsius = np.random.default_rng(1).uniform(-40, 10, 100 * 24).round()
    days = make_days(heated(table(tmp_path, celsius)), 1, Backend(), 500)
    scores = Screen.fitted([lessons(days, 0, 300)], 1).scores(days, 300, 300)[0]
    assert np.corrcoef(scores, days.rows(300, 300)["lowest_soc"])[0, 1] > 0.999


def test_a_battery_ages_in_the_file_s_temperatures(tmp_path):
    def life(weather, **fields):
        scenario = heated(weather, battery={"chemistry": "nmc"}, **fields)
        return bt.battery_life(scenario, years=1, samples=32, threads=1)

    days = {"conditions.temperature_c": {"distribution": "observed", "values": [5, 10, 20, 40]}}
    found = life(table(tmp_path, np.repeat([5, 10, 20, 40], 24)))
    assert found.years["unit"] == pytest.approx(
        life(None, uncertainty=days).years["unit"], rel=1e-3
    )
    assert "cannot show weather rarer" in " ".join(found.warnings)
