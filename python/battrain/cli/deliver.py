"""Hands a command's result over: to files, then to standard output."""

import contextlib
import dataclasses
import functools
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from battrain.errors import InputError
from battrain.files import REPORT, SCENARIO, TABLE, check_output, refuse_study_name
from battrain.model import Scenario
from battrain.report.content import Content
from battrain.report.export import write_table
from battrain.report.printable import printable
from battrain.report.study_findings import sensitivity_table
from battrain.report.terminal import as_text
from battrain.study.sampling import uncertain_inputs


def console() -> Console:
    """A console on which names from users' files stay text: no markup, emoji or colouring."""
    return Console(markup=False, emoji=False, highlight=False)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def check_free(path: Path, force: bool) -> None:
    if not force and os.path.lexists(path):
        raise InputError(f"{path}: exists; choose another name with --out, or add --force")


def check_outputs(
    table: Path | None,
    report: Path | None,
    inputs: Iterable[str | Path | None],
    scenario: Path | None = None,
) -> None:
    """Refuse an output that cannot be written, or that would replace an input."""
    for path in filter(None, (table, report)):
        refuse_study_name(path)
    outputs = ((table, TABLE), (report, REPORT), (scenario, SCENARIO))
    there = [path for path, suffixes in outputs if path and check_output(path, suffixes).exists()]
    read = [name for name in inputs if name and os.path.isfile(name)] if there else []  # noqa: PTH113
    for path in there:
        if any(map(path.samefile, read)):
            raise InputError(f"{path}: is an input of this command; write to another file")


class Noted:
    """The warnings of a command, each once, as a report must list what was assumed."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self._show = warnings.showwarning
        self._held: dict[str, Callable[[], None]] | None = None

    def note(self, message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if str(message) in self.messages:
            return
        self.messages.append(str(message))
        show = functools.partial(self._show, message, *args, **kwargs)
        if self._held is None:
            show()
        else:
            self._held[str(message)] = show

    def hold(self) -> None:
        """Keep back those that follow, as the result may show them under its verdict."""
        self._held = {}

    def release(self, but: Sequence[str] = ()) -> None:
        held, self._held = self._held or {}, None
        for message, show in held.items():
            if message not in but:
                show()


@contextlib.contextmanager
def noting_warnings() -> Iterator[Noted]:
    noted = Noted()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = noted.note
            yield noted
    except BaseException:
        noted.release()
        raise


def wants_sensitivity(scenario: Scenario, asked: bool | None, report: Path | None) -> bool:
    if asked and not uncertain_inputs(scenario):
        raise InputError("--sensitivity: the scenario has no [uncertainty] to be sensitive to")
    return report is not None if asked is None else asked


def deliver(
    content: Content,
    noted: Noted,
    table: Path | None,
    report: Path | None,
    as_json: bool,
    sensitivity: bool | None = None,
) -> None:
    """Writes the files first, which a closed pipe would cut short, and prints even if they fail."""
    noted.release(but=() if as_json else content.findings.warnings)
    try:
        if table:
            write_table(content.result, table)
            print(printable(f"Wrote {table}"), file=sys.stderr)
        if report:
            from battrain.report.page import write_page

            write_page(dataclasses.replace(content, warnings=noted.messages), report)
            print(printable(f"Wrote {report}"), file=sys.stderr)
    except (OSError, InputError):
        _print(content, as_json, sensitivity)
        raise
    _print(content, as_json, sensitivity)


def _print(content: Content, as_json: bool, asked_for_sensitivity: bool | None) -> None:
    drivers, findings = content.sensitivity, content.findings
    if as_json:
        more = {"sensitivity": drivers.to_dict()} if drivers and asked_for_sensitivity else {}
        print_json(content.result.to_dict() | more)
        return
    tables = [*findings.tables, *([sensitivity_table(drivers)] if drivers else [])]
    tables += [content.draws] if content.draws else []
    print(as_text(dataclasses.replace(findings, tables=tables), console()))
