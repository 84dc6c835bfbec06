"""The report: one page of HTML that needs no script, no network and no other file."""

import html
from collections.abc import Iterator
from importlib import resources

from battrain.decide.compare import Comparison
from battrain.decide.cost import Cost
from battrain.decide.design.result import Design
from battrain.decide.results import Life, Sizing, tender_of_stated
from battrain.engine.results import Day, Run
from battrain.files import REPORT, PathLike, atomically, check_result_file
from battrain.report import (
    answers,
    appendix,
    plot_answers,
    plot_compare,
    plot_life,
    sections,
    sheet,
)
from battrain.report.blocks import Findings, present
from battrain.report.compare_findings import options_table
from battrain.report.content import Content
from battrain.report.cost_findings import cost_tables
from battrain.report.design_answers import design_answers
from battrain.report.markup import element
from battrain.report.printable import printable
from battrain.report.sheet import section
from battrain.report.study_findings import study_findings
from battrain.study.results import Study, tender_of
from battrain.version import VERSION

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_NOTES = 8  # before the appendix


def write_page(content: Content, path: PathLike) -> None:
    path = check_result_file(path, REPORT)
    page = _Page(content).html()
    with atomically(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


class _Page:
    """The parts are generators, so that the figures are numbered as they come."""

    def __init__(self, content: Content) -> None:
        self.content, self.result, self.findings = content, content.result, content.findings
        self.figure = sheet.Figures()
        self.study = self.result if isinstance(self.result, Study) else content.study
        scenarios = [] if isinstance(self.result, Run) else [self.result.scenario]
        if isinstance(self.result, Comparison):  # an option may bring a route, and its credit
            scenarios += [study.scenario for study in self.result.studies.values()]
        more = [
            note for each in scenarios for route in each.routes.values() for note in route.notes
        ]
        more += [*(self.study.warnings if self.study else ()), *content.warnings]
        costs = content.cost.notes if content.cost else ()
        self.notes = [note for note in self.findings.other_notes(*more) if note not in costs]

    def html(self) -> str:
        findings = self.findings
        style = resources.files("battrain.report").joinpath("page.css").read_text(encoding="utf-8")
        parts = [
            "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>",
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            "<meta name='viewport' content='width=device-width, initial-scale=1'>",
            f"<title>{html.escape(printable(findings.title))}</title>",
            f"<style>\n{style}</style>\n</head>\n<body>",
            f"<header>{element('h1', findings.title)}{element('p', findings.basis)}</header>",
            *self._answers(),
            sections.notes(self.notes[:_MOST_NOTES]),
            *self._body(),
            f"<div class='appendix'>{element('h1', 'Appendix')}",
            sections.notes(self.notes[_MOST_NOTES:], "Further notes"),
            *self._appendix(),
            appendix.all_inputs(self.result),
            "</div>",
            element("footer", f"Made with battrain {VERSION}. {findings.basis}."),
            "</body>\n</html>\n",
        ]
        return "\n".join(filter(None, parts))

    def _answers(self) -> Iterator[str]:
        result, study, findings = self.result, self.study, self.findings
        remedies, cost = self.content.remedies, self.content.cost
        if isinstance(result, Design):
            yield from sheet.answers(*design_answers(result, findings))
            return
        if study is None or cost is None:
            options = self._options(result) if isinstance(result, Comparison) else ""
            yield from sheet.answers(answers.verdict("", findings), evidence=options)
            return
        first = answers.does_it_work(study, findings)
        mending: answers.Answer | None = answers.what_mends(study, remedies, cost)
        if isinstance(result, Sizing):
            first = answers.sizing_verdict(result, findings, study)
            mending = mending if remedies else None
        best = remedies.best if remedies else None
        price = answers.what_it_costs(cost, study, best, bool(remedies))
        yield from sheet.answers(first, *present(answers.why(study), mending, price))

    def _options(self, result: Comparison) -> str:
        caption = "Every option meets the base's days. The vertical line is the base."
        drawn = self.figure(
            caption, plot_compare.height_in(result), plot_compare.comparison, result
        )
        tables = [*self.findings.tables, options_table(result.scenario.options)]
        return section("The options", [drawn, *map(sheet.table, tables)])

    def _body(self) -> Iterator[str]:
        result, figure = self.result, self.figure
        match result:
            case Run():
                yield appendix.tables("Results", self.findings.tables)
                yield from (appendix.speeds(figure, result), appendix.charge(figure, result))
            case Day():
                yield appendix.tables("Results", [*self.findings.tables[:1], self.content.draws])
                yield from self._fleet(result)
            case Life():
                caption = "Every year meets the same days. A band spans a type's vehicles, and a "
                drawn = figure(caption + "bar is a 95% interval.", 3.4, plot_life.life, result)
                yield section("Through the years", [drawn, *map(sheet.table, self.findings.tables)])
                yield sections.tender(tender_of_stated(result))
            case Cost():
                yield appendix.tables("Costs", self.findings.tables)
                yield sections.tender(tender_of(result.study))
            case Sizing():
                caption = (
                    "Every capacity meets the same days. Its lower bound must reach the target."
                )
                drawn = figure(caption, 3, plot_answers.reliability, result)
                yield section("Reliability against capacity", [drawn])
        if self.study:
            yield from self._fleet(self.study)
        if self.content.cost:
            yield sections.costs(self.content.cost)
        if isinstance(result, Design):
            yield sections.other_designs(figure, result)

    def _fleet(self, run: Day | Study) -> Iterator[str]:
        title = "The charge along the line"
        if isinstance(self.result, Design):
            title += f", with the {'design' if self.result.cost else 'nearest layout'}"
        yield sections.charge_along_the_line(self.figure, run, title=title)
        yield sections.duties(self.figure, run)
        yield sections.tender(tender_of(run)) if isinstance(run, Study) else ""
        yield sections.supply(run)

    def _appendix(self) -> Iterator[str]:
        result, study, figure = self.result, self.study, self.figure
        if isinstance(result, Run):
            yield appendix.ledger(figure, result)
        elif isinstance(result, Day):
            yield from self._details(result, self.findings, 1)
        elif isinstance(result, Design):
            title = "The charge along the line as it stands"
            yield sections.charge_along_the_line(figure, result.base, title=title)
            yield from self._details(result.study, study_findings(result.study))
        elif study:
            yield appendix.tables("The search", self.findings.tables) * (study is not result)
            yield from self._details(study, study_findings(study))
        if self.content.cost:
            yield appendix.tables("Cost items", cost_tables(self.content.cost)[1:])

    def _details(self, run: Day | Study, findings: Findings, shown: int = 0) -> Iterator[str]:
        """Without the first tables, which are `shown` already."""
        figure, above = self.figure, sections.CLIENTS_TABLES
        tables = (sheet.table(each) for each in findings.tables[shown:] if each.title not in above)
        remarks = " ".join([f"{findings.basis}.", findings.verdict, *findings.remarks])
        yield section(
            "The days in detail" if isinstance(run, Study) else "The day in detail",
            [element("p", remarks) * isinstance(run, Study), *tables],
        )
        yield sections.charge_along_the_line(figure, run, further=True)
        yield appendix.charge(figure, run)
        yield appendix.speeds(figure, run)
        yield appendix.ledger(figure, run)
        yield appendix.sensitivities(figure, self.content.sensitivity)
        yield appendix.site_loads(figure, run)
