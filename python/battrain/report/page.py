"""The report: one page of HTML that needs no script, no network and no other file."""

import functools
import html
import itertools
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

from matplotlib.axes import Axes

from battrain.decide.compare import Comparison
from battrain.decide.cost import Cost
from battrain.decide.results import Life, Sizing
from battrain.engine.results import Day, Run
from battrain.files import REPORT, PathLike, atomically, check_output
from battrain.model import Route
from battrain.report import (
    inputs,
    markup,
    plot_answers,
    plot_compare,
    plot_day,
    plot_life,
    plot_line,
)
from battrain.report.blocks import Findings, Table
from battrain.report.compare_findings import options_table
from battrain.report.content import Content
from battrain.report.ledger import balance, ledger_of, ledger_table
from battrain.report.markup import element
from battrain.report.printable import printable
from battrain.report.ranking import busiest_sites
from battrain.report.site_findings import LOADS, SITE_TABLES
from battrain.report.study_findings import sensitivity_table, study_findings
from battrain.report.svg import inline_svg
from battrain.report.words import count, exact
from battrain.study.fan import FAN_DAYS
from battrain.study.results import Study
from battrain.version import VERSION

_MOST_ROUTES, _MOST_FANS, _MOST_SITES = 4, 3, 6
_SHORT_ROWS, _OPEN_ROWS, _OPEN_TABLES = 15, 120, 40
_WIDE_FIELD = 42
_Plot = Callable[..., Axes]
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_page(content: Content, path: PathLike) -> None:
    path = check_output(path, REPORT)
    page = _Page(content).html()
    with atomically(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


class _Page:
    def __init__(self, content: Content) -> None:
        self.content, self.result = content, content.result
        self.numbers = itertools.count(1)

    @property
    def run(self) -> Run | Day | Study:
        """What the plots through the day are of: for a sizing, the study of its battery."""
        run = self.content.study or self.result
        assert not isinstance(run, Sizing | Life | Cost | Comparison)
        return run

    @functools.cached_property
    def findings_of_run(self) -> Findings:
        study = self.content.study
        return study_findings(study) if study else self.content.findings

    def _sections(self) -> list[tuple[str, Iterator[str]]]:
        if isinstance(self.result, Life):
            return [("Through the years", self._life())]
        if isinstance(self.result, Comparison):
            return [("The options", self._options(self.result))]
        if isinstance(self.result, Cost):
            return [("Costs", map(_table, self.content.findings.tables))]
        return [
            ("Reliability against capacity", self._capacity()),
            (self._results_title(), self._results()),
            ("Along the line", self._line()),
            ("Charge" if isinstance(self.run, Run) else "Charge through the day", self._charge()),
            ("Energy ledger", self._ledger()),
            ("Sensitivities", self._sensitivity()),
            ("Site loads", self._sites()),
        ]

    def html(self) -> str:
        findings = self.content.findings
        style = resources.files("battrain.report").joinpath("page.css").read_text(encoding="utf-8")
        parts = [
            "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>",
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            "<meta name='viewport' content='width=device-width, initial-scale=1'>",
            f"<title>{html.escape(printable(findings.title))}</title>",
            f"<style>\n{style}</style>\n</head>\n<body>",
            f"<header>{element('h1', findings.title)}{element('p', findings.basis)}</header>",
            *self._verdict(),
            *(_section(title, body) for title, body in self._sections()),
            _section("Inputs and assumptions", self._inputs(), "inputs"),
            element("footer", f"Made with battrain {VERSION}. {findings.basis}."),
            "</body>\n</html>\n",
        ]
        return "\n".join(filter(None, parts))

    def _figure(self, caption: str, height_in: float, plot: _Plot, of: object, **which: Any) -> str:
        draw = functools.partial(plot, of, **which)
        number = next(self.numbers)
        return (
            f"<figure><div role='img' aria-labelledby='figure-{number}'>"
            f"{inline_svg(draw, height_in, number)}</div><figcaption id='figure-{number}'>"
            f"{markup.text(f'Figure {number}. {caption}')}</figcaption></figure>"
        )

    def _verdict(self) -> Iterator[str]:
        findings = self.content.findings
        kind = {True: " passed", False: " failed", None: ""}[findings.passed]
        yield f"<section class='verdict{kind}'>{element('p', findings.verdict, 'answer')}"
        yield markup.warnings(findings)
        yield from (element("p", remark) for remark in findings.remarks)
        yield "</section>"
        if notes := findings.other_notes(*self.content.warnings):
            yield element("h3", "Notes") + markup.bullets(notes)

    def _life(self) -> Iterator[str]:
        caption = "Every year meets the same days. A band spans a type's vehicles, and a bar is a "
        yield self._figure(caption + "95% interval.", 3.4, plot_life.life, self.result)
        yield from map(_table, self.content.findings.tables)

    def _options(self, result: Comparison) -> Iterator[str]:
        caption = "Every option meets the base's days. The vertical line is the base."
        yield self._figure(caption, plot_compare.height_in(result), plot_compare.comparison, result)
        yield from map(
            _table, [*self.content.findings.tables, options_table(result.scenario.options)]
        )

    def _capacity(self) -> Iterator[str]:
        if isinstance(self.result, Sizing):
            caption = "Every capacity meets the same days. Its lower bound must reach the target."
            yield self._figure(caption, 3, plot_answers.reliability, self.result)
            yield from map(_table, self.content.findings.tables)

    def _results_title(self) -> str:
        if not isinstance(self.result, Sizing):
            return "Results"
        return f"The fleet with the {'sized' if self.result.capacity_kwh else 'stated'} battery"

    def _results(self) -> Iterator[str]:
        found = self.findings_of_run
        if isinstance(self.result, Sizing):
            yield element("p", f"From a short study: {found.basis}. {found.verdict}", "lead")
        tables = [table for table in found.tables if table.title not in SITE_TABLES]
        yield from map(_table, [*tables, *filter(None, [self.content.draws])])

    def _line(self) -> Iterator[str]:
        result = self.result
        assert not isinstance(result, Life | Cost | Comparison)
        routes: dict[str | None, Route]
        if isinstance(result, Run):
            routes = {None: result.route}
        else:
            busiest = plot_line.busiest_routes(result.scenario)
            routes = {name: result.scenario.routes[name] for name in busiest}
            yield _selection(len(routes), _MOST_ROUTES, "busiest", "routes")
        which = "one trip" + " at the stated values" * isinstance(result, Study | Sizing)
        for name, route in itertools.islice(routes.items(), _MOST_ROUTES):
            about = f"{route.name or name}: {which}" if name is not None else "The run"
            caption = f"{about}. Thin vertical lines are stops."
            height_in = 3.9 if any(stop.name for stop in route.stops) else 3.1
            yield self._figure(caption, height_in, plot_line.profile, result, route=name)

    def _charge(self) -> Iterator[str]:
        run = self.run
        if isinstance(run, Study):
            duties = plot_day.battery_duties(run)
            yield _selection(len(duties), _MOST_FANS, "weakest", "duties")
            days = count(min(run.samples, FAN_DAYS), "day")
            for duty in duties[:_MOST_FANS]:
                caption = f"Duty {duty}: percentiles of the charge at its stops, over {days}."
                caption += " It starts with what the night left." * run.scenario.nights
                yield self._figure(caption, 2.6, plot_day.charge, run, duty=duty)
        elif isinstance(run, Day) and plot_day.battery_duties(run):
            caption = "The duties' charge, the weakest in bold."
            caption += " Each begins with the night before it." * run.scenario.nights
            yield self._figure(caption, 3.2, plot_day.charge, run)
        elif isinstance(run, Run) and run.train.battery:
            yield self._figure("The battery's charge.", 2.5, plot_day.charge, run)

    def _ledger(self) -> Iterator[str]:
        rows = sum(map(len, balance(ledger_of(self.run))))
        whose = {Run: "The run's energy", Day: "The fleet's energy", Study: "The mean day's energy"}
        caption = f"{whose[type(self.run)]}, as it enters and leaves the DC link."
        yield self._figure(caption, 1.2 + 0.19 * rows, plot_answers.ledger, self.run)
        yield _table(ledger_table(self.run), captioned=False)

    def _sensitivity(self) -> Iterator[str]:
        if found := self.content.sensitivity:
            table, rows = sensitivity_table(found), min(len(found.total), plot_answers.MOST_INPUTS)
            caption = f"{table.title} (seed {found.seed})."
            yield self._figure(caption, 1.2 + 0.26 * rows, plot_answers.sensitivity, found)
            yield _table(table, captioned=False)

    def _sites(self) -> Iterator[str]:
        if isinstance(self.run, Day | Study):
            sites = busiest_sites(self.run)
            tables = (table for table in self.findings_of_run.tables if table.title in SITE_TABLES)
            yield from (_table(table, captioned=table.title != LOADS) for table in tables)
            yield _selection(len(sites), _MOST_SITES, "busiest", "sites")
            for site in sites[:_MOST_SITES]:
                caption = f"{site}: the load by quarter-hour, less what trains feed back."
                yield self._figure(caption, 2.4, plot_day.site_load, self.run, site=site)

    def _inputs(self) -> Iterator[str]:
        result = self.result
        rows, assumptions = [("battrain version", VERSION)], list(inputs.ASSUMPTIONS)
        if isinstance(result, Run):
            tables = inputs.run_inputs(result)
        else:
            tables = inputs.scenario_inputs(result.scenario)
            assumptions += inputs.fleet_assumptions(result.scenario)
        if isinstance(result, Study | Sizing | Life | Cost | Comparison):
            rows = [("battrain version", result.version), ("seed", str(result.seed))]
            rows += [("samples", f"{result.samples:,}"), ("step_m", exact(result.step_m))]
            assumptions += inputs.study_assumptions(result.scenario)
        yield _fields(Table("Calculation", (), "ll", rows))
        yield element("h3", "The model") + markup.bullets(assumptions)
        yield element("p", "Below, * marks a default or a chemistry's typical value.", "note")
        for table in tables:
            may_open = len(tables) <= _OPEN_TABLES or table.title == "Uncertainty"
            yield _table(table, may_open=may_open)


def _section(title: str, body: Iterator[str], kind: str = "") -> str:
    inside = "\n".join(filter(None, body))
    opening = f"<section class='{kind}'>" if kind else "<section>"
    return f"{opening}{element('h2', title)}\n{inside}</section>" if inside else ""


def _selection(total: int, most: int, which: str, things: str) -> str:
    return element("p", f"The {most} {which} of {total:,} {things}.", "lead") * (total > most)


def _table(table: Table, *, captioned: bool = True, may_open: bool = True) -> str:
    """A long table is folded, and printed only once it has been opened."""
    table = table.shortened(inputs.MOST_ROWS)
    if not table.head and len(table.rows) <= _OPEN_ROWS:
        return _fields(table)
    most = 3 * table.most_at_a_glance if table.most_at_a_glance else _OPEN_ROWS
    if may_open and len(table.rows) <= most:
        shown = markup.table(table, captioned=captioned)
        return f"<div class='short'>{shown}</div>" if len(table.rows) <= _SHORT_ROWS else shown
    glance = markup.table(table.at_a_glance()) if table.most_at_a_glance else ""
    summary = element("summary", f"{table.title}: {count(len(table.rows) + table.left_out, 'row')}")
    return f"{glance}<details>{summary}{markup.table(table, captioned=False)}</details>"


def _fields(table: Table) -> str:
    pairs = [(name, " ".join(rest).strip()) for name, *rest in table.rows]
    items = "".join(
        ("<div class='wide'>" if len(name + value) > _WIDE_FIELD else "<div>")
        + f"{element('dt', name)}{element('dd', value)}</div>"
        for name, value in pairs
    )
    note = element("p", table.note, "note") if table.note else ""
    return f"<div class='short'>{element('h3', table.title)}<dl>{items}</dl>{note}</div>"
