"""A design as text, as a plot and as a report."""

import dataclasses
import re

import pytest
from matplotlib.figure import Figure

import battrain as bt
import fleets
from battrain.decide.layout import NewCharger, NewWire, built
from battrain.report import works
from battrain.report.design_answers import design_answers
from battrain.report.design_findings import design_findings, works_table
from battrain.report.units import showing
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
