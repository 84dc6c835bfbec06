"""Nights, shared sites and warnings, as a reader is shown them."""

import io
import json

import pytest
from matplotlib.figure import Figure
from rich.console import Console

import battrain as bt
import fleets
from battrain.io.scenario.toml import scenario_text
from battrain.report import inputs, site_findings, words
from battrain.report.content import findings_of
from battrain.report.terminal import as_text
from engine.shuttles import TRIP_KWH, duty, fleet, route
from fleets import Page, flowing

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
A = duty("A", "06:00", "07:56")
CHARGER = {"charger_kw": 100}


def rows(result, title):
    return next(list(map(list, t.rows)) for t in findings_of(result).tables if t.title == title)


def shown(result):
    return flowing(as_text(findings_of(result), Console(file=io.StringIO(), width=100)))


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(-3000, "23:10 the evening before"), (-57_600.01, "08:00 the day before"), (89_220, "24:47")],
)
def test_a_time_names_its_day(seconds, text):
    assert words.clock(seconds) == text


def test_a_move_stands_once_under_the_verdict_and_the_night_fails_where_it_is_spent(tmp_path):
    moved = fleet(route(town=CHARGER), duty("A", "06:00"), train={"auxiliary_kw": 5}, nights=True)
    day = bt.simulate_day(moved)
    bt.write_report(day, tmp_path / "day.html")
    page = Page((tmp_path / "day.html").read_text(encoding="utf-8"))
    for text in (shown(day), flowing(Page(day._repr_html_()).text), flowing(page.text)):
        assert "1 of 1 duty fails. Warning: A move by night" in text
        assert text.count("A move by night") == text.count("loses charge") == 1
        assert "runs flat at 06:04 the day before, in its night at Port." in text
    text = shown(bt.run_study(moved, samples=3))
    assert "On 3 days it runs flat in the night before at Port." in text


@pytest.mark.parametrize(
    "command",
    ["run", "run --day 3", "study --samples 8 --sensitivity", "size --reliability 0.5 --samples 9"],
)
def test_a_command_gives_a_warning_once(command, tmp_path, capsys):
    drawn = {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 9}}
    (tmp_path / "free.toml").write_text(scenario_text(fleet(route(), A, uncertainty=drawn)))
    arguments = [*command.split(), tmp_path / "free.toml"]
    _, out, err = fleets.command(capsys, *arguments)
    assert (flowing(out).count("Warning: The answer leans on"), "free night" in err) == (1, False)
    _, out, err = fleets.command(capsys, *arguments, "--json")
    (warning,) = json.loads(out)["warnings"]
    assert err.count(warning) == 1


def test_the_roster_and_the_stationary_battery():
    early, late = duty("early", "06:00", "07:56", next="late"), duty("late", "20:00", "21:56")
    sites = {"Town": {"power_kw": 80, "plugs": 1, "grid_kw": 20}}
    how = {"nights": True, "sites": sites}
    day = bt.simulate_day(fleet(route(town=CHARGER), early, late, **how))
    assert [(row[0], *row[3:]) for row in rows(day, "Roster")] == [
        ("early", "late", "20:00"),
        ("late", "early", "06:00"),
    ]
    cut_back_min = 4 * TRIP_KWH / 80 * 60
    assert rows(day, site_findings.SHARED) == [
        ["Town", "80 kW, 1 plug", "0", f"{cut_back_min:.1f}", "80.0"]
    ]
    assert [row[2] for row in rows(day, site_findings.HELD_UP)] == [f"{cut_back_min / 2:.2f}"] * 2
    assert rows(day, site_findings.STORES)[0][-2:] == [f"{2 * TRIP_KWH * 60 / 80:.2f}", "60.0"]
    load = bt.plot.site_load(day, Figure().subplots())
    assert {20, 80} < {line.get_ydata()[0] for line in load.lines}
    assert load.get_ylim()[1] > 80
    charge = bt.plot.charge(day, Figure().subplots())
    assert charge.xaxis.get_major_formatter()(-3) == "21:00"


def test_outages_alone_make_days_differ():
    sites = {"Town": {"outages": {"per_year": 100, "mean_hours": 2}}}
    study = bt.run_study(fleet(route(town=CHARGER), A, nights=True, sites=sites), samples=64)
    assert "every day is the same" not in shown(study)
    assert "Days come in runs of 32" in shown(study)
    hours = study.columns["site.Town.outage_s"].mean() / 3600 * 365
    assert float(rows(study, site_findings.SHARED)[0][-1]) == pytest.approx(hours, rel=0.01)


@pytest.mark.parametrize("is_on", [False, True])
def test_the_assumptions_are_those_of_the_scenario(is_on):
    scenario = fleet(route(town=CHARGER), A, nights=is_on, sites={"Town": {}} if is_on else {})
    text = " ".join(inputs.fleet_assumptions(scenario))
    assert ("initial_soc" in text, "do not share" in text) == (not is_on, not is_on)
    assert ("Sites" in [table.title for table in inputs.scenario_inputs(scenario)]) == is_on


def test_the_inputs_name_the_stops_that_a_trip_passes():
    stops = [{"name": name, "position_m": 2000 * index} for index, name in enumerate("ABC")]
    fast = A | {"trips": [{"route": "line", "passes": ["B"]}]}
    trips = inputs.scenario_inputs(fleet(route().replace(stops=stops), fast))[-1]
    assert trips.rows[0][-1] == "flat out; passes B"


@pytest.mark.parametrize("site", ["Town", "Feeder"])
def test_the_assumptions_name_the_error_on_a_shared_wire(site):
    wire = {"name": "Feeder", "from_m": 0, "to_m": 1000, "max_power_kw": 500}
    scenario = fleet(route(town=CHARGER).replace(electrified=[wire]), A, sites={site: {}})
    text = " ".join(inputs.fleet_assumptions(scenario))
    assert ("a shorter step_m" in text) == (site == "Feeder")


def test_a_hopeless_sizing_counts_only_the_days_that_it_ran():
    drawn = {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 10}}
    scenario = fleet(route(), A, nights=True, uncertainty=drawn)
    sizing = bt.size_battery(scenario, samples=20_000)
    days = int(max(sizing.curve["samples"]))
    assert sizing.capacity_kwh is None
    assert days < 20_000
    assert f"on {days:,} sampled days" in findings_of(sizing).basis
