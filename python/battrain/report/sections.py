"""The sections that a client reads. Each gives its HTML, or nothing where it does not apply."""

import dataclasses
from collections.abc import Iterator, Sequence

from battrain.decide.cost import Cost, own_warnings
from battrain.decide.design.result import Design
from battrain.engine.results import Day
from battrain.report import markup, plot_design, plot_duties, sheet
from battrain.report.blocks import present
from battrain.report.cost_findings import summary_table
from battrain.report.design_findings import capacities_table, runners_up_table
from battrain.report.markup import element
from battrain.report.plot_route import route_charge
from battrain.report.sheet import Figures, section
from battrain.report.site_findings import LOADS, STORES, site_tables
from battrain.report.tender_findings import line_sentence, tender_tables
from battrain.report.traces import battery_routes
from battrain.study.results import Study
from battrain.study.tender import Tender

MOST_ROUTES, _MOST_TRAINS = 2, 2
CLIENTS_TABLES = (LOADS, STORES)
_STATED = "The stated day has every input at its stated value."


def charge_along_the_line(
    figure: Figures,
    run: Day | Study,
    further: bool = False,
    title: str = "The charge along the line",
) -> str:
    """Of the weakest routes, or of the `further` ones that follow them."""
    names, drawn = battery_routes(run), list[str]()
    for name in names[MOST_ROUTES * further :][:MOST_ROUTES]:
        route = run.scenario.routes[name]
        caption = f"{route.name or name}."
        if name == names[0]:
            caption += " Each line is one trip. A train runs flat where it meets the floor."
            caption += f" {_STATED}" * isinstance(run, Study)
        height_in = 2.8 + 0.8 * any(stop.name for stop in route.stops) + 0.5 * (len(names) == 1)
        drawn.append(figure(caption, height_in, route_charge, run, route=name))
    if further:
        return section("The charge on the next weakest routes", drawn)
    chosen = sheet.selection(len(names), MOST_ROUTES, "weakest", "routes")
    return section(title, [chosen, *drawn])


def duties(figure: Figures, run: Day | Study) -> str:
    total, most = len(run.duties), plot_duties.MOST_DUTIES
    caption = "Each row is one vehicle's day."
    if isinstance(run, Study):
        caption = "Each row is one vehicle on the stated day. "
        caption += (
            "A cross is the first failure of a sampled day, and on the right is the share of days "
            "on which the duty fails."
            if run.failures
            else "On the right is its lowest charge of all days."
        )
    rows = min(total, most)
    drawn = figure(caption, 1.1 + min(0.26 * rows, 0.8 + 0.11 * rows), plot_duties.duties, run)
    return section("The duties", [sheet.selection(total, most, "weakest", "duties"), drawn])


def tender(figures: Tender) -> str:
    def body() -> Iterator[str]:
        yield element("p", line_sentence(figures), "lead")
        for index, (name, train) in enumerate(figures.trains.items()):
            tables = "".join(map(sheet.table, tender_tables(name, train)))
            folded = f"<details>{element('summary', f'Train: {name}')}{tables}</details>"
            yield f"<div class='short'>{tables}</div>" if index < _MOST_TRAINS else folded

    return section("Figures for a tender", body())


def supply(run: Day | Study) -> str:
    tables = (table for table in site_tables(run) if table.title in CLIENTS_TABLES)
    return section("What the grid must give", map(sheet.table, tables))


def costs(cost: Cost) -> str:
    doubts = markup.warnings(own_warnings(cost))
    return section("Costs", [sheet.table(summary_table(cost)), doubts, markup.bullets(cost.notes)])


def other_designs(figure: Figures, design: Design) -> str:
    if (cost := design.cost) is None or not (
        design.alternatives or len(design.by_capacity["chargers"]) > 1
    ):
        return ""
    sizes = capacities_table(design, cost)
    drawn = figure(f"{sizes.title}. {sizes.note}", 2.7, plot_design.design, design)
    runners_up = map(sheet.table, present(runners_up_table(design, cost)))
    return section(
        "What else would work",
        [*runners_up, drawn, sheet.table(dataclasses.replace(sizes, note=""))],
    )


def notes(texts: Sequence[str], title: str = "Notes") -> str:
    return section(title, [markup.bullets(texts)] if texts else [], "notes")
