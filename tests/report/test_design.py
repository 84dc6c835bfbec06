"""A design as text, as a plot and as a report."""

import dataclasses
import re

import pytest
from matplotlib.figure import Figure

import battrain as bt
import fleets
from battrain.decide.cost import priced
from battrain.decide.design.result import Layout
from battrain.decide.layout import NewCharger, NewWire, built
from battrain.report import works
from battrain.report.design_answers import design_answers
from battrain.report.design_findings import design_findings, works_table
from battrain.report.units import showing, with_miles
from battrain.report.words import figure
from fleets import ODD_NAMES, Page, flowing

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")


def with_works(design, stated, chargers=(), wires=()):
    scenario = built(stated, chargers=chargers, wires=wires)
    kwh = {name: train.battery.capacity_kwh for name, train in stated.trains.items()}
    base = dataclasses.replace(design.base, scenario=stated)
    return dataclasses.replace(
        design, base=base, scenario=scenario, capacity_kwh=kwh, chargers=chargers, wires=wires
    )


def test_what_to_build_is_priced_as_by_hand():
    design = fleets.design()
    new = (NewCharger("Mill", 100),), (NewWire("branch", 3000, 5000),)
    design = with_works(design, design.base.scenario, *new)
    assert works_table(design, design.cost).rows == [
        ("A battery of 84 kWh, for 2 vehicles", "168,000"),
        ("A charger of 100 kW at Mill", "7,000"),
        ("2.0 km of wire from Mill (km 3.0) to km 5.0", "16,000"),
        ("1 feed from the grid", "1,000"),
        ("In all", "192,000"),
    ]
    with showing("miles"):
        assert "1.2 miles of wire from Mill to mile 3.1" in str(design)


def test_many_works_are_counted_and_not_listed():
    chargers = tuple(NewCharger(stop, 9) for stop in ("Town", "Mill"))
    wires = NewWire("branch", 500, 1000), NewWire("branch", 4000, 5000)
    design = with_works(fleets.design(), fleets.small(), chargers, wires)
    assert works.layout(design, fleets.small()) == (
        "a battery of 84 kWh, 2 chargers and 1.5 km of wire in 2 stretches"
    )


def test_the_first_page_is_of_the_fleet_as_it_stands_and_the_plots_of_the_design(tmp_path):
    design = fleets.design()
    bt.write_report(design, tmp_path / "r.html", sensitivity=False)
    source = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", source)[:4] == [
        "Does it work as it stands?",
        "Why do the failing days fail?",
        "What should be built?",
        "At what cost?",
    ]
    front, _, back = flowing(Page(source).text).partition("Appendix")
    assert f"The fleet fails on {design.base.failures} of 10,000 days" in front
    assert f"With the design it fails on {design.study.failures} of 200 fresh days" in front
    assert "New charger" in front.partition("Figure 1.")[0]
    assert "New charger" not in back.partition("The days in detail")[0]
    assert all(warning in front for warning in design.warnings)


@pytest.mark.parametrize(
    ("changes", "passed"),
    [({}, True), ({"reliability": 0.999}, False), ({"max_lateness_s": -1}, False)],
)
def test_the_fleet_as_it_stands_is_judged_by_the_target(changes, passed):
    design = dataclasses.replace(fleets.design(), **changes)
    assert design_answers(design, design_findings(design))[0].passed is passed


def test_the_days_and_the_stationary_battery_are_those_of_the_designs_own_study():
    scenario = fleets.small().changed({"sites.Quay.grid_kw": 25, "costs.battery_years": 10})
    shown = bt.run_study(scenario, samples=50)
    other = bt.run_study(scenario.changed({"sites.Quay.grid_kw": 29}), samples=90)
    cost = priced(other, {"railcar": 10})
    design = dataclasses.replace(fleets.design(), study=shown, cost=cost, warnings=cost.warnings)
    text = flowing(str(design))
    assert f"{figure(shown.sites['Quay'].store_kwh)} kWh of stationary battery at Quay" in text
    own = [each for each in cost.warnings if each not in other.warnings]
    assert len(own) == 2
    assert not re.search(r"\d", "".join(own))


def test_a_choice_that_rests_on_a_life_of_centuries_says_what_a_credible_one_changes():
    design = fleets.design()

    def cost(kwh, **more):
        changes = {"trains.railcar.battery.capacity_kwh": kwh, **more}
        return priced(bt.run_study(fleets.small().changed(changes), samples=8), {"railcar": 500})

    wired = cost(100, **{"sites.Feeder.new": True, "costs.feed_each": 0})
    rival = Layout(
        capacity_kwh={"railcar": 100}, chargers=(), wires=(), cost=wired, scenario=wired.scenario
    )
    design = dataclasses.replace(design, cost=cost(200), alternatives=(rival,))
    assert design.cost.present_value < wired.present_value
    *_, build, price = design_answers(design, design_findings(design))
    assert "12-year batteries, it is cheaper to have a battery of 100 kWh" in build.details[2]
    assert "to last 500 years; with 12-year batteries it is" in price.lead


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("New wire, up km 0–16.1", "New wire, up km 0–16.1 (mile 0.0–10.0)"),
        ("at km 8.05. At 80 km/h", "at km 8.05 (mile 5.0). At 80 km/h (49.7 mph)"),
        ("its 1,609.3 km on", "its 1,609.3 km (1,000.0 miles) on"),
        ("4 kWh/km, 2 kmh, A4 km, 1,5 km, km 1,5", "4 kWh/km, 2 kmh, A4 km, 1,5 km, km 1,5"),
    ],
)
def test_kilometres_in_a_text_get_their_miles(text, expected):
    design = dataclasses.replace(
        fleets.design(), notes=(f"{text}.",), reason=text, warnings=(text,)
    )
    assert with_miles(text) == text
    with showing("miles"):
        assert flowing(str(design)).count(expected) == 3
        assert flowing(Page(design._repr_html_()).text).count(expected) == 3


def test_the_plot_rings_the_winner():
    design = fleets.design()
    ring = bt.plot.design(design, Figure().subplots()).lines[-1]
    winner = [design.capacity_kwh["railcar"], design.cost.present_value]
    assert ring.get_xydata().tolist() == [pytest.approx(winner)]
    with pytest.raises(bt.InputError, match="no design meets the target"):
        bt.plot.design(dataclasses.replace(design, cost=None))


def test_names_stay_text():
    new = tuple(NewCharger(name, 9) for name in ODD_NAMES[::2])
    design = with_works(fleets.design(), fleets.odd_study().scenario, new)
    design = dataclasses.replace(design, alternatives=())
    assert ODD_NAMES[0] in flowing(str(design))
    assert "\x1b" not in str(design)
    assert "script" not in Page(design._repr_html_()).tags


def test_other_results_print_their_figures():
    assert str(fleets.sizing()) == repr(fleets.sizing())
