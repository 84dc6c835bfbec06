"""Refuses a header that does not make a table, and shows the `columns` that would mend it."""

from collections.abc import Sequence

from battrain.errors import InputError, listed, quote
from battrain.io.tables.columns import IGNORE, line_for
from battrain.io.tables.header import MOST_COLUMNS, Column, Header, Layout, best_of, label_of, needs
from battrain.io.tables.units import Quantity, pieces, unit_in

_BLANK = "NAME (UNIT)"


def only_header(headers: list[Header], layout: Layout) -> Header:
    """The header of the one sheet that holds the whole table."""
    best = best_of(headers, layout)
    sheets = [h.reading.sheet for h in headers if not h.missing(layout)]
    if len(sheets) > 1:
        raise InputError(
            f"{best.reading.place}: is one of several sheets that hold {layout.title} "
            f"({quote(sheets)}); choose one, as in sheet={sheets[0]!r}"
        )
    check_header(best, layout)
    return best


def _meaning(quantity: Quantity, cell: str) -> str:
    """With the header's own unit, or else a blank for it, since a unit is never guessed."""
    if quantity.units is None or quantity.clock:
        return quantity.name
    return f"{quantity.name} ({unit_in(cell, quantity) or 'UNIT'})"


def _fitting(
    header: Header, layout: Layout, group: Sequence[str], indices: Sequence[int]
) -> dict[int, str]:
    """The columns that may be one of `group`: by a word of their header, or else by its unit."""
    named = {index: layout.known.mentioned(header.cells[index]) for index in indices}
    found = {index: q for index, q in named.items() if q and q.key in group}
    first = next(quantity for quantity in layout.quantities if quantity.key == group[0])
    unnamed = [index for index in indices if named[index] is None]
    found = found or {i: first for i in unnamed if first.units and unit_in(header.cells[i], first)}
    if not found and len(indices) == len(unnamed) == 1:
        found = {unnamed[0]: first} if len(pieces(header.cells[unnamed[0]])) == 1 else {}
    return {index: _meaning(quantity, header.cells[index]) for index, quantity in found.items()}


def advice(header: Header, layout: Layout, indices: Sequence[int]) -> str:
    """The `columns` to write for these unknown columns, filled in as far as their headers tell."""

    def line(meanings: dict[int, str]) -> str:
        return line_for({label_of(header, i): meanings[i] for i in sorted(meanings)})

    blank, lacking = list(indices[:20]), header.missing(layout)
    meanings: dict[int, str] = {}
    for group in lacking * 2:  # what is settled in the first round may leave one choice
        if group in lacking and len(found := _fitting(header, layout, group, blank)) == 1:
            if len(blank) == 1 < len(lacking) and not layout.is_telling(header.cells[blank[0]]):
                break
            meanings |= found
            blank.remove(*found)
            lacking.remove(group)
    if len(lacking) == 1 and len(found := _fitting(header, layout, lacking[0], blank)) == 2:
        choice = " or ".join(line(meanings | found | {other: IGNORE}) for other in [*found][::-1])
    elif meanings and not lacking:
        choice = line(meanings)
    else:
        names = ", ".join(quantity.name for quantity in layout.quantities)
        choice = line(meanings | dict.fromkeys(blank, _BLANK))
        return f'say what a column is with {choice}, or "{IGNORE}"; the names are {names}'
    units = ", with the unit in place of UNIT" if "(UNIT)" in choice else ""
    return f"if this is what the table means, give {choice}{units}"


def check_header(header: Header, layout: Layout) -> None:
    place, row = header.reading.place, f"row {header.number}"
    unknown = [index for index, cell in header.unknown.items() if cell][:50]
    if not header.columns:
        is_named = len(unknown) > 1 and not any(header.cells[i][0].isdigit() for i in unknown)
        raise InputError(
            f"{place}: has no header that is known (it starts {quote(header.cells)}); "
            f"{needs(layout)}, between commas, semicolons or tabs"
            + (f"; {advice(header, layout, unknown)}" if is_named else "")
        )
    if any(header.cells[MOST_COLUMNS:]):
        raise InputError(f"{place}: has more than {MOST_COLUMNS:,} columns; delete the unused ones")
    problems = []
    first: dict[str, Column] = {}
    for column in header.columns:
        other = first.setdefault(column.quantity.key, column)
        if other is not column:
            both = f"{quote(other.header)} and {quote(column.header)}"
            lines = [line_for({label_of(header, c.index): IGNORE}) for c in (column, other)]
            remedy = f"keep the first with {lines[0]}, or the second with {lines[1]}"
            problems.append((row, f"{both} both give {column.quantity.key}; {remedy}"))
    meant = set()
    for index in unknown:
        cell = header.cells[index]
        near = None if layout.known.match(cell) else layout.known.nearest(cell)
        if near and near.key not in first:
            meant.add(near.key)
            label = label_of(header, index)
            lines = [line_for({label: meaning}) for meaning in (_meaning(near, cell), IGNORE)]
            remedy = f"did you mean {near.key!r}? If so, give {lines[0]}; if not, {lines[1]}"
            problems.append((row, f"unknown column {quote(cell)}; {remedy}"))
    if groups := [group for group in header.missing(layout) if meant.isdisjoint(group)]:
        lacking = ", or ".join(" or ".join(group[:2]) for group in groups)
        found = ", ".join(quote(cell) for cell in header.cells[:20] if cell)
        remedy = advice(header, layout, unknown) if unknown else "add one"
        problems.append((row, f"no column gives {lacking} among {found}; {remedy}"))
    if problems:
        raise listed(problems, place)
