"""The first page, and the plots and units of what follows it."""

import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from rich.console import Console

import battrain as bt
import fleets
from battrain.decide.measures import Larger, Measure
from battrain.decide.remedies import Remedies, Remedy
from battrain.model.fields import RANGES
from battrain.report import answers, sheet
from battrain.report.causes import factors
from battrain.report.content import findings_of
from battrain.report.names import input_name
from battrain.report.places import spots
from battrain.report.terminal import as_text
from battrain.report.traces import weakest_routes
from engine.shuttles import TRIP_KWH, duty, fleet, route
from fleets import Page, flowing

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
AIR, A = "conditions.temperature_c", duty("A", "06:00", "07:00")


def heated(capacity_kwh, **fields):
    drawn = {
        AIR: {"distribution": "uniform", "low": -20, "high": 16},
        "conditions.late_departure_s": {"distribution": "uniform", "low": 0, "high": 9},
    }
    battery, train = {"capacity_kwh": capacity_kwh, "initial_soc": 1}, {"heating_kw_per_k": 1}
    return fleet(route(), A, battery=battery, train=train, uncertainty=drawn, **fields)


def test_the_cold_of_the_failing_days_is_that_of_their_rows_also_where_only_they_are_kept(tmp_path):
    whole = bt.run_study(heated(40), samples=300)
    air_c, failed = whole.columns[AIR], whole.columns["status"] != "completed"
    cold, late = factors(whole)
    assert (cold.key, cold.stands_out, late.stands_out) == (AIR, True, False)
    assert cold[2:4] == pytest.approx((air_c[failed].mean(), air_c.mean()))
    assert answers.why(whole).lead == "What sets them apart is cold."
    pytest.importorskip("pyarrow")
    bt.run_study(heated(40), samples=300, keep="failures", out=tmp_path, chunk_size=100)
    assert factors(bt.read_study(tmp_path)) == [cold, late]


@pytest.mark.parametrize("keep", ["all", "failures"])
def test_with_no_failure_the_closest_days_are_shown_and_with_no_success_nothing_is_blamed(keep):
    found = answers.why(bt.run_study(heated(99), samples=1000, keep=keep))
    assert (found.question, found.lead) == (
        "Which days come closest to failing?",
        "What sets them apart is cold.",
    )
    found = answers.why(bt.run_study(heated(6), samples=200, keep=keep))
    assert found.lead.startswith("Not by bad luck: it fails on the easiest day too, short by 5.")


@pytest.mark.parametrize("nights", [False, True])
def test_the_site_that_was_down_is_named_and_not_the_one_that_is_not_needed(nights):
    down = {"outages": {"per_year": 30, "mean_hours": 4}}
    line = route(town={"charger_kw": 1e-3}, port={"charger_kw": 100})
    scenario = fleet(
        line,
        duty("A", "06:00", "06:30", "07:00", "07:30", reverse=True),
        battery={"capacity_kwh": 2.5 * TRIP_KWH, "initial_soc": 1},
        sites={"Town": down, "Port": down},
        nights=nights,
    )
    port, town = factors(bt.run_study(scenario, samples=3200))
    assert (port.key, port.on_hard_days, port.stands_out) == ("Port", 1, True)
    assert port.on_all_days < 0.15
    assert not town.stands_out


def test_a_missed_charge_counts_only_where_the_train_would_have_charged():
    drawn = {"distribution": "bernoulli", "p": 0.9, "per": "trip"}
    scenario = fleet(
        route(town={"charger_kw": 100}, port={"charger_kw": 100}),
        A,
        battery={"capacity_kwh": 1.5 * TRIP_KWH, "initial_soc": 1},
        uncertainty={"conditions.charger_availability": drawn},
    )
    study = bt.run_study(scenario, samples=500)
    assert [each[:4] for each in factors(study)] == [
        ("missed", "conditions.charger_availability", 1, study.failure_probability)
    ]


def test_a_place_counts_once_and_the_weakest_route_is_not_the_busiest():
    def on(name, line, *departures, **how):
        own = duty(name, *departures, **how)
        return own | {"trips": [trip | {"route": line} for trip in own["trips"]]}

    load = {"distribution": "uniform", "low": 0, "high": 99, "per": "vehicle"}
    wired = route(electrified=[{"from_m": 0, "to_m": 4000}])
    scenario = fleet(route(), A, battery={"capacity_kwh": 10, "initial_soc": 1}).replace(
        routes={"busy": wired, "up": route(), "down": route().reversed()},
        duties=[
            on("A", "busy", "06:00", "07:00"),
            on("B", "up", "06:00"),
            on("C", "down", "06:00"),
        ],
        uncertainty={"train.payload_t": load},
    )
    study = bt.run_study(scenario, samples=100)
    (spot,) = spots(study)
    assert (len(study.places), spot.days, set(spot.routes)) == (2, study.failures, {"up", "down"})
    assert weakest_routes(study)[-1] == "busy"


def test_the_failing_days_are_drawn_to_where_they_meet_the_floor():
    study = fleets.study()
    failed_km = study.columns["failure_position_m"][study.columns["status"] != "completed"] / 1000
    ax = bt.plot.route_charge(study, Figure().subplots())
    at_km, soc = ax.collections[0].get_offsets().T
    assert np.isin(at_km.round(4), failed_km.round(4)).all()
    assert soc.tolist() == pytest.approx([0.1] * len(soc), abs=2e-3)
    assert {"Wire", "Charger", "Failing days"} < {t.get_text() for t in ax.get_legend().texts}


def test_the_duties_diagram_has_each_trip_and_the_charge_between():
    day = bt.simulate_day(fleet(route(port={"charger_kw": 1}), A))
    running, charging = bt.plot.duties(day, Figure().subplots()).collections
    minutes = [
        [(60 * path.get_extents().intervalx - 360).round(2).tolist() for path in bars.get_paths()]
        for bars in (running, charging)
    ]
    assert minutes == [[[0, 4], [60, 64]], [[4, 60]]]


def test_the_terminal_says_short_by_and_has_no_negative_charge():
    study = bt.run_study(heated(6), samples=20)
    for result in (study, study.day(0), study.day(0).duties["A"]):
        text = flowing(as_text(findings_of(result), Console(file=io.StringIO(), width=100)))
        assert re.search(r"short by [\d.]+ kWh", text)
        assert not re.search(r"-\d[\d.]* ?%", text)


def test_every_input_has_a_plain_name():
    assert [key for key in RANGES if re.search("[._]", input_name(key))] == []
    assert input_name("duty.a.b.train.payload_t (train x)") == "load (train x), duty a.b"


def test_in_miles_nothing_is_metric_before_the_inputs_and_every_note_is_there(tmp_path):
    small = fleets.small()
    spare = small.routes["branch"].replace(notes=["Credit for an unused route."])
    wind = {"conditions.headwind_kmh": {"distribution": "normal", "mean": 0, "sd": 9}}
    scenario = small.replace(
        routes={**small.routes, "spare": spare}, uncertainty={**small.uncertainty, **wind}
    )
    study = bt.run_study(scenario, samples=60)
    bt.write_report(study, tmp_path / "r.html", units="miles", sensitivity=False)
    source = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", source)[:4] == [
        "Does it work?",
        "Why do the failing days fail?",
        "What would mend it?",
        "At what cost?",
    ]
    text = flowing(Page(source).text).partition("Inputs and assumptions")[0]
    assert re.findall(r".{20}\b(?:km|kilometres?)\b", text) == []
    assert "The line is 3.73 miles long" in text
    per_km = study.to_dict()["tender"]["trains"]["railcar"]["stated_day"]["net_kwh_per_km"]
    assert f"{per_km * 1.609344:.3g} kWh/mile" in text
    assert "Credit for an unused route." in text
    assert bt.plot.profile(study, Figure().subplots()).get_xlabel() == "Position, km"


def test_the_flag_for_miles(capsys):
    assert " miles on " in fleets.command(capsys, "run", "park-railway", "--units", "miles")[1]
    assert " km on " in fleets.command(capsys, "run", "park-railway")[1]
    status, _, err = fleets.command(capsys, "run", "--units", "mile")
    assert (status, "--units: unknown 'mile'; did you mean 'miles'?" in err) == (2, True)


@pytest.mark.parametrize(
    ("capacity_kwh", "samples", "lead"),
    [
        (99, 1, "Too few days were simulated to tell."),
        (6, 1, "Too few days were simulated to tell."),
        (99, 100, "Yes, on every day that was simulated."),
        (6, 100, "No: it fails every day."),
    ],
)
def test_a_few_days_give_no_verdict(capacity_kwh, samples, lead):
    study = bt.run_study(heated(capacity_kwh), samples=samples)
    assert answers.does_it_work(study, findings_of(study)).lead == lead


def test_a_measure_that_mends_few_days_is_not_the_answer():
    few = Remedies(17, [Remedy(Measure(Larger("railcar", 99)), 1, 0, 10, 20)])
    found = answers.what_mends(fleets.study(), few)
    assert few.best is None
    assert found.lead.startswith("No single measure mends most of the 17 failing days")
    assert found.details[0] == "A battery of 99 kWh would mend 1 of them."


def test_a_fleet_without_a_battery_is_not_sent_to_design():
    scenario = fleet(route(), A)
    plain = scenario.replace(trains={"unit": scenario.trains["unit"].replace(battery=None)})
    assert answers.what_mends(bt.run_study(plain, samples=1), None).details == []


def test_long_warnings_leave_room_for_the_answers_and_follow_in_full():
    long = "A move by night is not simulated: " + "duty A sleeps here; " * 40
    first = answers.Answer("Does it work?", "Yes.", warnings=[long, "Short."])
    text = flowing(Page("".join(sheet.answers(first, answers.Answer("At what cost?", "1")))).text)
    early, _, late = text.partition("At what cost?")
    assert "A move by night is not simulated (in full below). Warning: Short." in early
    assert long.strip() in late


def test_a_fleet_that_is_flat_by_the_morning_still_has_its_trips_drawn():
    scenario = fleet(route(), A, train={"auxiliary_kw": 5}, nights=True)
    ax = bt.plot.route_charge(bt.run_study(scenario, samples=2), Figure().subplots())
    assert ax.get_legend().texts[0].get_text() == "If charged by night →"
    assert np.nanmax(ax.lines[0].get_xdata()) == pytest.approx(4)


def test_the_credit_of_a_route_that_only_an_option_has_is_in_the_report(tmp_path):
    options = {"mapped": {"routes.line.notes": ["© OpenStreetMap contributors"]}}
    found = bt.compare(fleet(route(), A).replace(options=options), samples=1)
    bt.write_report(found, tmp_path / "r.html")
    front = (tmp_path / "r.html").read_text(encoding="utf-8").partition("Appendix")[0]
    assert "© OpenStreetMap contributors" in front
