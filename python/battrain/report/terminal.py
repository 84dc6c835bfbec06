"""Findings on a terminal."""

from collections.abc import Iterator

import rich.table
from rich.console import Console, RenderableType
from rich.text import Text

from battrain.report.blocks import Findings, Table
from battrain.report.printable import printable
from battrain.report.units import with_miles

_WIDEST = 100


def as_text(findings: Findings, console: Console) -> str:
    """The findings, laid out for `console`. Every string is plain text, never Rich's markup."""
    with console.capture() as captured:
        for part in _parts(findings):
            console.print(part, width=min(console.width, _WIDEST))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _parts(findings: Findings) -> Iterator[RenderableType]:
    yield from (_text(findings.title), _text(findings.basis), "")
    yield _text(findings.verdict, "bold")
    for warning in findings.warnings:
        yield _text(f"Warning: {with_miles(warning)}", "bold red")
    yield from map(_text, findings.remarks)
    for table in map(Table.at_a_glance, findings.tables):
        yield from ("", _text(table.title, "bold"), as_grid(table))
        if table.footnote:
            yield _indented("", table.footnote)
    if notes := findings.other_notes():
        yield from ("", _text("Notes", "bold"))
        yield from (_indented("- ", with_miles(note)) for note in notes)


def as_grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(
        box=None, show_header=bool(table.head), header_style="dim", padding=(0, 0, 0, 2)
    )
    for head, side in zip(table.head or [""] * len(table.align), table.align, strict=True):
        grid.add_column(Text(head), justify="left" if side == "l" else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid


def _indented(bullet: str, text: str) -> rich.table.Table:
    grid = rich.table.Table.grid()
    grid.add_column(width=2 + len(bullet))
    grid.add_column(overflow="fold")
    grid.add_row(f"  {bullet}", _text(text))
    return grid
