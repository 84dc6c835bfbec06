"""A study's answers against hand calculations, NumPy and SciPy."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import battrain as bt
import studies
import support
from battrain.study.days import MEASURES
from battrain.study.tally import Tally
from studies import STARTS_KWH, coin, duty, fleet, hour, ideal_train, setting, uniform

AUX = "train.auxiliary_kw"


@pytest.fixture(scope="module")
def study():
    return bt.run_study(fleet(), samples=3000, chunk_size=700)


def test_a_day_fails_exactly_where_the_hand_calculation_says():
    result = bt.run_study(coin(), samples=2000)
    need_kwh = STARTS_KWH + result.columns[AUX]
    np.testing.assert_allclose(result.columns["lowest_soc"], 1 - need_kwh / 100, atol=1e-5)
    np.testing.assert_allclose(result.columns["shortfall_kwh"], (need_kwh - 100).clip(0), atol=1e-3)
    np.testing.assert_array_equal(result.columns["status"] == "depleted", need_kwh > 100)
    assert result.failures == (need_kwh > 100).sum()
    assert result.failure_probability == result.failures / 2000
    exact = stats.binomtest(result.failures, 2000).proportion_ci(0.95, "exact")
    assert result.failure_interval == pytest.approx(tuple(exact))


def test_the_interval_holds_the_true_probability_at_the_stated_rate():
    """Two vehicles draw apart, so the fleet fails with 1 − (1 − p)²."""
    given = {AUX: setting("normal", mean=60, sd=15, per="vehicle")}
    case, seeds = hour(given, duties=[duty("A"), duty("B")]), 200
    each = stats.norm(60, 15).sf(100 - STARTS_KWH) / stats.norm(60, 15).sf(0)
    truth = 1 - (1 - each) ** 2
    studies = [bt.run_study(case, samples=600, seed=seed, threads=1) for seed in range(seeds)]
    misses = sum(not s.failure_interval[0] <= truth <= s.failure_interval[1] for s in studies)
    assert 0 < misses <= stats.binom(seeds, 0.05).ppf(0.99)
    assert stats.binomtest(sum(s.failures for s in studies), 600 * seeds, truth).pvalue > 0.001


@pytest.mark.parametrize("days", [1, 1000])
def test_the_interval_is_honest_with_no_failures_and_with_nothing_else(days):
    never, always = (bt.run_study(coin(*kw), samples=days) for kw in ((0, 50), (95, 100)))
    assert (never.failure_probability, always.failure_probability) == (0, 1)
    assert never.failure_interval == pytest.approx((0, 1 - 0.025 ** (1 / days)))
    assert always.failure_interval == pytest.approx((0.025 ** (1 / days), 1))
    assert never.places == ()


def assert_describes(found, values):
    assert (found["min"], found["max"]) == (values.min(), values.max())
    assert found["mean"] == pytest.approx(values.mean(), rel=1e-9, abs=1e-9)
    for percent in (0.1, 1, 5, 25, 50, 75, 95, 99, 99.9):
        expected = np.percentile(values, percent)
        assert found[f"p{percent}"] == pytest.approx(expected, rel=1 / 8000, abs=1e-6)


def test_percentiles_are_those_of_numpy(study):
    for name in MEASURES:
        assert_describes(study.percentiles[name], study.columns[name])
        assert_describes(study.duties["B"].percentiles[name], study.columns[f"duty.B.{name}"])
    assert_describes(study.sites["Top"].daily_peak_kw, study.columns["site.Top.peak_kw"])


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.normal(size=5000),
        lambda random: -random.lognormal(0, 5, 5000),
        lambda random: random.normal(1000, 1e-3, 5000),
        lambda random: random.choice([0, 0.1, 7.3], 5000),
        lambda random: random.random(2),
    ],
)
def test_streamed_percentiles_keep_their_accuracy_on_awkward_values(draw):
    values = draw(np.random.default_rng(1))
    tally = Tally(values[:0])
    for part in np.array_split(values, 7):
        tally.merge(Tally(part))
    assert_describes(tally.describe(), values)


def test_the_fleet_is_the_worst_or_the_sum_of_its_duties(study):
    def of_duties(name):
        return np.array([study.columns[f"duty.{duty}.{name}"] for duty in "ABC"])

    columns = study.columns
    np.testing.assert_array_equal(columns["lowest_soc"], np.nanmin(of_duties("lowest_soc"), 0))
    np.testing.assert_allclose(columns["net_kwh"], of_duties("net_kwh").sum(0))
    for name in ("lateness_s", "equivalent_full_cycles", "shortfall_kwh"):
        np.testing.assert_array_equal(columns[name], of_duties(name).max(0))
    failed = (of_duties("status") != "completed").any(0)
    np.testing.assert_array_equal(columns["status"] != "completed", failed)
    np.testing.assert_array_equal(columns["failure_duty"] != "", failed)
    earliest = np.fmin.reduce(of_duties("failure_time_s"))
    np.testing.assert_array_equal(columns["failure_time_s"], earliest)


def test_causes_count_the_rows(study):
    assert min(study.causes["depleted"], study.causes["stalled"]) > 10
    for prefix, found in [("", study), *((f"duty.{n}.", d) for n, d in study.duties.items())]:
        status = study.columns[prefix + "status"]
        assert found.causes == {cause: (status == cause).sum() for cause in found.causes}
        assert found.failures == (status != "completed").sum()
        days = [place.days for place in found.places]
        assert days == sorted(days, reverse=True)
        assert sum(days) == found.failures


def test_a_train_without_a_battery_has_no_charge(study):
    assert all(map(math.isnan, study.duties["C"].percentiles["lowest_soc"].values()))
    assert set(study.charge_fan) == {"A", "B"}
    assert json.loads(json.dumps(study.to_dict(), allow_nan=False))["samples"] == 3000


@pytest.mark.parametrize(
    ("reverse", "ends", "position_m"),
    [(False, ("West", "Middle"), 90), (True, ("East", "Middle"), 1910)],
)
def test_a_place_between_stops(reverse, ends, position_m):
    """100 kN take 2.5 kWh in 90 m."""
    case = hour(train=ideal_train(2.5), duties=[duty(reverse=reverse)])
    [place] = bt.run_study(case, samples=3).places
    assert (place.cause, place.route, place.days) == ("depleted", "line", 3)
    assert (place.from_stop, place.to_stop) == ends
    assert place.position_m == pytest.approx(position_m, abs=2)


def test_a_place_at_a_stop():
    [place] = bt.run_study(coin(150, 300), samples=50).places
    assert (place.from_stop, place.to_stop, place.position_m) == ("Middle", "Middle", 1000)


def test_stalls_and_runaways_have_their_probabilities():
    """On 50 ‰ a train needs an adhesion of 0.05 to start uphill, and to hold downhill."""
    duties = [duty("up"), duty("down", reverse=True)]
    given = {"conditions.adhesion": setting("bernoulli", p=0.8, low=0.04, high=0.3)}
    result = bt.run_study(
        studies.scenario(support.line(1000, 50), given, duties=duties), samples=500
    )
    slippery = int((result.columns["conditions.adhesion"] < 0.05).sum())
    assert result.duties["up"].causes == {"depleted": 0, "stalled": slippery, "runaway": 0}
    assert result.duties["down"].causes == {"depleted": 0, "stalled": 0, "runaway": slippery}
    assert result.failures == slippery


def test_a_site_load_by_hand():
    """Two trains take 40 kW each from 23:45 to 00:15, less a third while the charger connects."""
    stop = {"name": "Depot", "position_m": 1000, "dwell_s": 1800, "charger_kw": 40}
    route = support.line(2000, 0, 72, stops=[stop | {"connect_s": 300}])
    given = {"conditions.charger_availability": setting("bernoulli", p=0.75)}
    train = ideal_train(battery={"initial_soc": 0.3})
    duties = [duty(name, depart="23:43:50") for name in "AB"]
    result = bt.run_study(studies.scenario(route, given, train, duties=duties), samples=400)
    working = result.columns["conditions.charger_availability"]
    expected = np.zeros(96)
    expected[[95, 0]] = 80 * 2 / 3, 80
    site = result.sites["Depot"]
    np.testing.assert_allclose(site.highest_load_kw, expected, atol=0.01)
    np.testing.assert_allclose(site.load_kw, expected * working.mean(), atol=0.01)
    np.testing.assert_allclose(result.columns["site.Depot.peak_kw"], 80 * working, atol=0.01)
    assert site.peak_kw == pytest.approx(80, abs=0.01)
    assert site.peak_to_mean == pytest.approx(80 / (expected.mean() * working.mean()), rel=1e-3)


def test_site_loads_add_up_to_the_ledger(study):
    ledger = study.mean_ledger
    assert 24 * study.sites["Top"].mean_kw == pytest.approx(ledger["charger_kwh"], rel=1e-4)
    on_battery = fleet().replace(duties=fleet().duties[:2])
    result = bt.run_study(on_battery, samples=200)
    ledger, wire = result.mean_ledger, result.sites["Wire"]
    assert 24 * wire.mean_kw == pytest.approx(ledger["line_in_kwh"] - ledger["line_out_kwh"], 1e-4)
    assert wire.load_kw.mean() == pytest.approx(result.columns["site.Wire.mean_kw"].mean())


def test_the_mean_ledger_gives_the_mean_energy(study):
    kwh = study.mean_ledger
    net = kwh["battery_out_kwh"] - kwh["battery_in_kwh"] + kwh["line_in_kwh"] - kwh["line_out_kwh"]
    assert net + kwh["charger_kwh"] == pytest.approx(study.columns["net_kwh"].mean())


def test_a_day_run_again_equals_its_row(study):
    columns = study.columns
    firsts = np.unique(columns["status"], return_index=True)[1]
    for index in [*firsts, 701, 2999]:
        day = study.day(index)
        assert (day.status, day.lowest_soc) == (
            columns["status"][index],
            columns["lowest_soc"][index],
        )
        for name, vehicle in day.duties.items():
            for figure in ("status", *MEASURES, "failure_position_m", "failure_time_s"):
                row = columns[f"duty.{name}.{figure}"][index]
                np.testing.assert_array_equal(getattr(vehicle, figure), row)
        assert day.duties["A"].trace["soc"].min() == pytest.approx(
            day.duties["A"].lowest_soc, abs=1e-3
        )
        peak_kw = columns["site.Top.peak_kw"][index]
        assert day.site_load_kw["Top"].max() == pytest.approx(peak_kw, abs=1e-3)


@pytest.mark.parametrize("index", [-1, 3000, 1.0])
def test_a_day_that_the_study_lacks_is_refused(study, index):
    with pytest.raises(bt.InputError, match="index"):
        study.day(index)


def test_the_charge_fan_ends_at_the_percentiles_of_the_last_charge():
    result = bt.run_study(coin(), samples=500)
    fan = result.charge_fan["A"]
    np.testing.assert_allclose(fan["time_s"], [0, 70, 3600], atol=0.01)
    assert fan["p5"][-1] == pytest.approx(np.percentile(result.columns["lowest_soc"], 5))


@pytest.mark.parametrize("stalls_from_permille", [0, 50], ids=["at a stop", "between stops"])
def test_the_charge_fan_keeps_its_times_when_most_days_stall(stalls_from_permille):
    """An adhesion of 0.02 cannot hold 50 per mille, and one of 0.3 never binds."""
    route = bt.Route(
        position_m=[0, 1000, 1200, 4000],
        gradient_permille=[0, 50 - stalls_from_permille, 50],
        speed_limit_kmh=[36, 36, 36],
        stops=[{"position_m": 1000, "dwell_s": 30}],
    )
    slippery = {"conditions.adhesion": setting("bernoulli", p=0.2, low=0.02, high=0.3)}
    case = studies.scenario(route, slippery, ideal_train(500), duties=[duty(trips=2)])
    result = bt.run_study(case, samples=200)
    assert 140 < result.causes["stalled"] < 180
    found = result.charge_fan["A"]["time_s"]
    dry = bt.run_study(case.replace(uncertainty={}), samples=1).charge_fan["A"]["time_s"]
    assert found[1] > dry[1] + 10  # every day gets this far, most of them slowly
    np.testing.assert_allclose(found[2:], dry[2:], atol=0.01)


def test_the_charge_fan_of_a_duty_that_always_stalls_ends_there():
    case = studies.scenario(support.line(2000, 120), duties=[duty(trips=2)])
    result = bt.run_study(case, samples=3)
    time_s = result.charge_fan["A"]["time_s"]
    assert result.causes["stalled"] == 3
    np.testing.assert_allclose(time_s[:2], [0, result.columns["failure_time_s"][0]])
    assert (np.diff(time_s) >= 0).all()


def test_a_study_can_be_pickled(study):
    study.day(0)
    copy = pickle.loads(pickle.dumps(study))
    studies.assert_same(copy, study)
    assert copy.day(5).to_dict() == study.day(5).to_dict()


def test_progress_counts_up_to_the_end(capsys):
    seen = []
    bt.run_study(coin(), samples=250, chunk_size=100, progress=lambda *done: seen.append(done))
    assert seen == [(100, 250), (200, 250), (250, 250)]
    assert capsys.readouterr() == ("", "")
    bt.run_study(coin(), samples=250, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "250/250" in err


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("samples", 0),
        ("samples", 2.5),
        ("samples", 10**12),
        ("seed", -1),
        ("seed", None),
        ("threads", 0),
        ("chunk_size", 0),
        ("step_m", math.nan),
        ("engine", "fast"),
        ("executor", 4),
        ("progress", "yes"),
        ("out", 3),
        ("out", ""),
    ],
)
def test_a_bad_argument_is_named(argument, value):
    with pytest.raises(bt.InputError, match=f"^{argument}: "):
        bt.run_study(hour({AUX: uniform(0, 1)}), **{argument: value})
