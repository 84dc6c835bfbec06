"""The sections that an engineer checks the answer by."""

from collections.abc import Iterable, Iterator

from battrain.decide.design.result import Design
from battrain.decide.results import Sensitivity
from battrain.engine.results import Day, Run
from battrain.model import Route
from battrain.report import inputs, markup, plot_answers, plot_day, plot_line, sheet
from battrain.report.blocks import Table
from battrain.report.content import Reported
from battrain.report.ledger import balance, ledger_note, ledger_of
from battrain.report.markup import element
from battrain.report.ranking import busiest_sites
from battrain.report.sections import MOST_ROUTES
from battrain.report.sheet import Figures, section
from battrain.report.study_findings import sensitivity_table
from battrain.report.traces import weakest_routes
from battrain.report.units import with_miles
from battrain.report.words import count, exact
from battrain.study.fan import FAN_DAYS
from battrain.study.results import Study
from battrain.version import VERSION

_MOST_SITES, _OPEN_TABLES = 4, 40


def tables(title: str, shown: Iterable[Table | None]) -> str:
    return section(title, map(sheet.table, filter(None, shown)))


def speeds(figure: Figures, run: Run | Day | Study) -> str:
    def body() -> Iterator[str]:
        routes: dict[str | None, Route]
        if isinstance(run, Run):
            routes = {None: run.route}
        else:
            names = weakest_routes(run)
            routes = {name: run.scenario.routes[name] for name in names[:MOST_ROUTES]}
            yield sheet.selection(len(names), MOST_ROUTES, "weakest", "routes")
        which = "one trip" + " at the stated values" * isinstance(run, Study)
        for name, route in routes.items():
            about = f"{route.name or name}: {which}" if name is not None else "The run"
            caption = f"{about}. Thin vertical lines are stops."
            height_in = 3.9 if any(stop.name for stop in route.stops) else 3.1
            yield figure(caption, height_in, plot_line.profile, run, route=name)

    return section("Speed and height", body())


def charge(figure: Figures, run: Run | Day | Study) -> str:
    if isinstance(run, Run):
        drawn = run.train.battery and figure("The battery's charge.", 2.5, plot_day.charge, run)
        return section("Charge", [drawn or ""])
    if not (duties := plot_day.battery_duties(run)):
        return ""
    if isinstance(run, Study):
        days = count(min(run.samples, FAN_DAYS), "day")
        caption = (
            f"Duty {duties[0]}, the weakest: percentiles of the charge at its stops, over {days}."
        )
        caption += " It starts with what the night left." * run.scenario.nights
    else:
        caption = "The duties' charge, the weakest in bold."
        caption += " Each begins with the night before it." * run.scenario.nights
    return section("Charge through the day", [figure(caption, 3, plot_day.charge, run)])


def ledger(figure: Figures, run: Run | Day | Study) -> str:
    rows = sum(map(len, balance(ledger_of(run))))
    whose = {Run: "The run's energy", Day: "The fleet's energy", Study: "The mean day's energy"}
    caption = f"{whose[type(run)]}, as it enters and leaves the DC link. {ledger_note(run)}"
    return section("Energy ledger", [figure(caption, 1.2 + 0.19 * rows, plot_answers.ledger, run)])


def sensitivities(figure: Figures, found: Sensitivity | None) -> str:
    if found is None:
        return ""
    table, rows = sensitivity_table(found), min(len(found.total), plot_answers.MOST_INPUTS)
    caption = f"{table.title} (seed {found.seed})."
    drawn = figure(caption, 1.2 + 0.26 * rows, plot_answers.sensitivity, found)
    return section("Sensitivities", [drawn, sheet.table(table, captioned=False)])


def site_loads(figure: Figures, run: Day | Study) -> str:
    sites, caption = busiest_sites(run), "the load by quarter-hour, less what trains feed back."
    drawn = (
        figure(f"{with_miles(site)}: {caption}", 2.4, plot_day.site_load, run, site=site)
        for site in sites[:_MOST_SITES]
    )
    return section(
        "Site loads", [sheet.selection(len(sites), _MOST_SITES, "busiest", "sites"), *drawn]
    )


def all_inputs(result: Reported) -> str:
    rows, assumptions = [("battrain version", VERSION)], list(inputs.ASSUMPTIONS)
    if isinstance(result, Run):
        given = inputs.run_inputs(result)
    else:
        given = inputs.scenario_inputs(result.scenario)
        assumptions += inputs.fleet_assumptions(result.scenario)
    if not isinstance(result, Run | Day):
        rows = [("battrain version", result.version), ("seed", str(result.seed))]
        samples = result.study.samples if isinstance(result, Design) else result.samples
        rows += [("samples", f"{samples:,}"), ("step_m", exact(result.step_m))]
        assumptions += inputs.study_assumptions(result.scenario)
    key = "Below, each input has the name and the unit of its key, and * marks a default or a "
    body = [
        sheet.fields(Table("Calculation", (), "ll", rows)),
        element("h3", "The model") + markup.bullets(assumptions),
        element("p", key + "chemistry's typical value.", "note"),
        *(
            sheet.table(each, may_open=len(given) <= _OPEN_TABLES or each.title == "Uncertainty")
            for each in given
        ),
    ]
    return section("Inputs and assumptions", body, "inputs")
