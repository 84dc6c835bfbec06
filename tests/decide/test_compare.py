"""compare, and the intervals of its differences."""

import dataclasses
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure

import battrain as bt
import studies
from battrain.decide.paired import failure_difference, mean_difference
from battrain.report.content import findings_of
from battrain.study.tally import failure_bounds
from fleets import Page

pytestmark = pytest.mark.filterwarnings("ignore:.*The answer leans on a free night")
CAPACITY = "trains.unit.battery.capacity_kwh"
HOSTILE = "=<b>$x$</b>"
ENDS = ("", "_low", "_high")


def difference(result, name, figure):
    index = list(result.studies).index(name)
    return [result.columns[f"{figure}_difference{end}"][index] for end in ENDS]


@pytest.fixture(scope="module")
def coin():
    options = {"small": {CAPACITY: 80}, HOSTILE: {"trains.unit.auxiliary_kw": 10}}
    return bt.compare(studies.coin().replace(options=options), samples=2000)


def test_each_study_is_that_of_the_changed_scenario(coin):
    assert list(coin.studies) == coin.columns["option"].tolist() == ["base", "small", HOSTILE]
    for name, changes in ("base", {}), ("small", {CAPACITY: 80}):
        alone = bt.run_study(coin.scenario.changed(changes), samples=2000)
        assert coin.studies[name].to_dict() == alone.to_dict()


def test_the_differences_hold_their_closed_forms(coin):
    """The auxiliaries take 0 to 100 kWh, so 20 kWh less fail on a further fifth of the days."""
    for name, figure, truth in (
        ("small", "failure", 0.2),
        ("small", "net_kwh", 0),
        ("small", "lowest_soc", (50 + studies.STARTS_KWH) * (1 / 100 - 1 / 80)),
        (HOSTILE, "failure", -studies.STARTS_KWH / 100),
        (HOSTILE, "net_kwh", -40),
    ):
        _, low, high = difference(coin, name, figure)
        assert low < truth < high, (name, figure)
    failures = coin.columns["failures"]
    assert coin.columns["spoilt_days"].tolist() == [0, failures[1] - failures[0], 0]
    assert coin.columns["mended_days"].tolist() == [0, 0, failures[0]]
    assert coin.notes == (f"For {HOSTILE!r}: Not drawn, unlike in the base: train.auxiliary_kw.",)


def test_pairing_narrows_the_interval(coin):
    _, low, high = difference(coin, "small", "lowest_soc")
    apart = math.hypot(*(coin.studies[n].columns["lowest_soc"].std() for n in ("base", "small")))
    assert high - low < 2 * 1.96 * apart / math.sqrt(2000) / 4


def test_threads_and_an_executor_change_nothing_and_progress_counts_all_days(coin):
    told = []
    with ThreadPoolExecutor(2) as pool:
        again = bt.compare(
            coin.scenario,
            samples=2000,
            threads=1,
            executor=pool,
            progress=lambda *n: told.append(n),
        )
    assert again.to_dict() == coin.to_dict()
    assert (told == sorted(told), told[-1]) == (True, (6000, 6000))


def test_every_output_shows_the_options_as_text(coin, tmp_path):
    assert json.loads(json.dumps(coin.to_dict()))["columns"]["option"][2] == HOSTILE
    assert len(repr(coin)) < 300
    bt.write_table(coin, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[3].startswith(f"'{HOSTILE},0,")
    bt.write_report(coin, tmp_path / "r.html")
    for page in (tmp_path / "r.html").read_text(encoding="utf-8"), coin._repr_html_():
        assert ("<b>" in page, "=&lt;b&gt;" in page) == (False, True)
    findings = findings_of(coin)
    assert "more days fail with 'small'" in " ".join(findings.remarks)
    assert f"fewer days fail with {HOSTILE!r}" in " ".join(findings.remarks)
    mean, reach = map(float, findings.tables[0].rows[2][1].split(" ±"))
    found, _, high = difference(coin, "small", "failure")
    assert (mean, mean + reach) == pytest.approx((100 * found, 100 * high), abs=0.11)


def test_the_plot_draws_each_interval(coin):
    panels = bt.plot.comparison(coin, Figure().subplots()).child_axes
    bars = {bar[0, 1]: bar[:, 0] for each in panels[0].collections for bar in each.get_segments()}
    np.testing.assert_allclose(bars[0] / 100, difference(coin, "small", "failure")[1:])


def test_options_with_other_duties_or_nights_say_that_the_pairing_is_partial():
    options = {
        "two": {"duties.B": {"train": "unit", "trips": [{"route": "line"}]}},
        "nights": {"nights": True},
        "same": {},
    }
    stops = {f"routes.line.stops.{name}.charger_kw": 900 for name in ("West", "East")}
    scenario = studies.coin(0, 2).changed(stops).replace(options=options)
    with pytest.warns(bt.InputWarning):
        result = bt.compare(scenario, samples=128)
    assert [note[:32] for note in result.notes] == [
        "For 'two': Its duties or trips d",
        "For 'nights': Only it has nights",
        "For 'same': It changes nothing.",
    ]
    assert difference(result, "same", "failure") == [0, 0, 0]
    # No day fails, and with nights a run of 32 counts as one.
    assert difference(result, "nights", "failure")[2] > 10 * difference(result, "two", "failure")[2]


def test_without_draws_or_a_battery_the_differences_are_exact_or_missing():
    options = {"warm": {"trains.unit.auxiliary_kw": 5}, "wired": {"trains.unit.battery": None}}
    result = bt.compare(studies.hour(options=options), samples=1)
    assert difference(result, "warm", "net_kwh") == pytest.approx([5] * 3, rel=1e-3)
    assert np.isnan(difference(result, "wired", "lowest_soc")).all()
    assert findings_of(result).tables[0].rows[-1][2] == "-"


@pytest.mark.filterwarnings("ignore::battrain.InputWarning")
def test_with_costs_each_option_is_priced_and_what_is_not_paid_for_is_named():
    charger = {"routes.line.stops.Middle.charger_kw": 50}
    options = {"paid": charger | {"sites.Middle.new": True}, "free": charger}
    scenario = studies.coin(0, 50).replace(options=options, costs={"battery_years": 10})
    result = bt.compare(scenario, samples=50)
    alone = bt.life_cycle_cost(scenario.changed(options["paid"]), samples=50)
    assert result.columns["present_value"][1] == alone.present_value
    assert result.costs["paid"].study is result.studies["paid"]
    assert any(w.startswith("For 'free': The cost leaves out") for w in result.warnings)
    assert findings_of(result).tables[0].head[-1] == "Cost"


def test_a_set_temperature_takes_the_place_of_a_weather_files(tmp_path):
    rows = [f"2024-01-{d:02} {h:02}:00,{d}" for d in range(1, 9) for h in range(24)]
    (tmp_path / "w.csv").write_text("\n".join(["time,temperature_c", *rows]))
    scenario = studies.hour(
        train=studies.ideal_train(heating_kw_per_k=1),
        weather={"file": tmp_path / "w.csv", "utc_offset_h": 0},
        options={"frost": {"conditions.temperature_c": -15}},
    )
    with pytest.warns(bt.InputWarning, match="For the base: The weather file has 8 days"):
        result = bt.compare(scenario, samples=20)
    assert result.columns["net_kwh"][1] == pytest.approx(studies.STARTS_KWH + 31, rel=1e-3)
    assert "For 'frost': Not drawn, unlike in the base: conditions.temperature_c." in result.notes


def test_an_options_warning_carries_its_name():
    scenario = studies.coin().replace(options={"watts": {"trains.unit.max_power_kw": 900_000}})
    with pytest.warns(bt.InputWarning, match="For 'watts': max_power_kw: 900000 looks like watts"):
        assert "For 'watts'" in bt.compare(scenario, samples=2).warnings[-1]


def test_faulty_options_are_all_named_before_any_day_is_run():
    options = {"a": {"duties.A.name": "Z"}, "b": {"uncertainty.train.auxiliary_kw.low": -900}}
    scenario = studies.coin().replace(options=options).changed({"duties.A.name": "B"})
    with pytest.raises(bt.InputError, match=r"options.a: .*no 'A'.*\n  options.b: .*outside"):
        bt.compare(scenario, progress=lambda *_: pytest.fail("a day was run"))
    with pytest.raises(bt.InputError, match="has none to compare"):
        bt.compare(studies.coin())


@pytest.mark.parametrize("failures", [0, 1, 5, 50])
def test_against_a_base_that_never_fails_the_upper_bound_is_clopper_and_pearsons(failures):
    found = failure_difference(np.zeros(1000, bool), np.arange(1000) < failures, 1, 1)
    assert found.high == pytest.approx(failure_bounds(failures, 1000)[1], rel=2e-3)


def coverage(truth, interval):
    rng = np.random.default_rng(1)
    return np.mean([low <= truth <= high for _, low, high in (interval(rng) for _ in range(300))])


@pytest.mark.parametrize(
    ("spoilt", "mended", "spoilt_runs"), [(0.001, 0, 0), (0.001, 0.02, 0), (0, 0.01, 0.02)]
)
def test_the_failure_interval_covers_rare_days_and_rare_runs(spoilt, mended, spoilt_runs):
    def interval(rng):
        day, run = rng.random(1600), np.repeat(rng.random(50), 32) < spoilt_runs
        runs = (32, math.inf) if spoilt_runs else (1, 1)
        return failure_difference((day > 1 - mended) & ~run, (day < spoilt) | run, *runs)

    assert coverage(spoilt_runs + (1 - spoilt_runs) * (spoilt - mended), interval) >= 0.95


@pytest.mark.parametrize(
    ("truth", "days_per_run", "change"),
    [
        (0.01, 1, lambda rng: 5 * (rng.random(960) < 0.002)),
        (math.exp(0.5), 1, lambda rng: rng.lognormal(size=960)),
        (0, 32, lambda rng: np.repeat(rng.normal(size=30), 32)),
    ],
)
def test_a_means_interval_covers_rare_skewed_and_lasting_changes(truth, days_per_run, change):
    def interval(rng):
        base = rng.normal(size=960)
        return mean_difference(base, base + change(rng), days_per_run)

    assert coverage(truth, interval) >= 0.95


def test_under_two_runs_bound_nothing():
    assert failure_difference(np.zeros(40, bool), np.ones(40, bool), 32, 1) == (1, -1, 1)
    assert mean_difference(np.zeros(40), np.ones(40), 32) == (1, -math.inf, math.inf)


def test_the_page_shows_the_options_before_long_warnings_in_full(coin, tmp_path):
    long = "For the base, 'a: b' and 3 more: The fleet loses charge by night: " + "so much; " * 90
    bt.write_report(dataclasses.replace(coin, warnings=(long,)), tmp_path / "r.html")
    front, _, back = Page((tmp_path / "r.html").read_text("utf-8")).text.partition("Figure 1.")
    assert "and 3 more: The fleet loses charge by night (in full below)." in front
    assert long in back


@pytest.mark.filterwarnings("ignore::battrain.InputWarning")
def test_the_cheapest_is_also_named_at_a_credible_life():
    rated = {"cycles": 1e5, "depth": 1, "cycle_temperature_c": 25}
    options = {"lasting": {"trains.unit.battery": {"capacity_kwh": 150, "rated_life": rated}}}
    scenario = studies.coin(0, 50).changed({"trains.unit.battery.capacity_kwh": 100})
    result = bt.compare(scenario.replace(options=options, costs={"years": 30}), samples=8)
    stated = bt.life_cycle_cost(
        scenario.changed(options["lasting"] | {"costs.battery_years": 12}), samples=8
    )
    findings = findings_of(result)
    assert "years is 'lasting'" in findings.remarks[-1]
    assert "With 12-year batteries the cheapest is the base" in findings.remarks[-1]
    shown = float(findings.tables[0].rows[1][-1].replace(",", ""))
    assert shown == pytest.approx(stated.present_value, abs=0.5)
