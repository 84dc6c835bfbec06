"""Hands a command's result over: to files, then to standard output."""

import dataclasses
import sys
from pathlib import Path

from battrain.cli import common
from battrain.errors import InputError
from battrain.model import Scenario
from battrain.report.content import Content
from battrain.report.export import write_table
from battrain.report.study_findings import sensitivity_table
from battrain.report.text import printable
from battrain.study.sampling import settings_in_use


def wants_sensitivity(scenario: Scenario, asked: bool | None, report: Path | None) -> bool:
    if asked and not settings_in_use(scenario):
        raise InputError("--sensitivity: the scenario has no [uncertainty] to be sensitive to")
    return report is not None if asked is None else asked


def deliver(
    content: Content,
    table: Path | None,
    report: Path | None,
    as_json: bool,
    sensitivity: bool | None = None,
) -> None:
    """Writes the files first, which a closed pipe would cut short, and prints even if they fail."""
    try:
        if table:
            write_table(content.result, table)
            print(printable(f"Wrote {table}"), file=sys.stderr)
        if report:
            from battrain.report.page import write_page

            write_page(content, report)
            print(printable(f"Wrote {report}"), file=sys.stderr)
    except (OSError, InputError):
        _print(content, as_json, sensitivity)
        raise
    _print(content, as_json, sensitivity)


def _print(content: Content, as_json: bool, asked_for_sensitivity: bool | None) -> None:
    drivers, findings = content.sensitivity, content.findings
    if as_json:
        more = {"sensitivity": drivers.to_dict()} if drivers and asked_for_sensitivity else {}
        common.print_json(content.result.to_dict() | more)
        return
    tables = [*findings.tables, *([sensitivity_table(drivers)] if drivers else [])]
    tables += [content.draws] if content.draws else []
    common.print_findings(dataclasses.replace(findings, tables=tables))
