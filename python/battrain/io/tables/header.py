"""Finds a table's header among title rows, and the column that each of its cells names."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from battrain.errors import InputError, listed, quote
from battrain.io.tables.numbers import Cell
from battrain.io.tables.rows import Reading
from battrain.io.tables.units import Headers, Quantity, compact

MOST_TITLE_ROWS = 100
MOST_COLUMNS = 1000


@dataclasses.dataclass(frozen=True)
class Layout:
    """A kind of table. It needs one column from each of the `required` groups of keys."""

    title: str
    quantities: Sequence[Quantity]
    required: Sequence[tuple[str, ...]]
    most_rows: int


@dataclasses.dataclass
class Column:
    quantity: Quantity
    header: str
    index: int
    factor: float | None
    cells: list[Cell] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Header:
    reading: Reading
    number: int
    cells: list[str]
    columns: list[Column]

    @property
    def keys(self) -> set[str]:
        return {column.quantity.key for column in self.columns}

    def missing(self, layout: Layout) -> list[tuple[str, ...]]:
        return [group for group in layout.required if self.keys.isdisjoint(group)]

    @property
    def unknown(self) -> dict[int, str]:
        """The cells that name no column, by their index."""
        used = {column.index for column in self.columns}
        return {index: cell for index, cell in enumerate(self.cells) if index not in used}

    def take_units(self, row: list[Cell]) -> bool:
        """Whether `row` holds the units under the header; if so, the columns take them."""
        cells = dict(enumerate(map(text_of, row)))
        found = [
            (column, column.quantity.units.factors.get(compact(cells[column.index])))
            for column in self.columns
            if column.quantity.units and cells.get(column.index, "").strip("-–[]()")
        ]
        if not any(cell.strip("-–=[]() ") for cell in cells.values()):  # a rule under the header
            return True
        if not found or any(new is None or c.factor not in (None, new) for c, new in found):
            return False
        for column, factor in found:
            column.factor = factor
        return True


def text_of(cell: Cell) -> str:
    """A cell as text; a spreadsheet stores the name 101 as a number."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def find_header(readings: list[Reading], layout: Layout) -> Header:
    """The row, under any of the `readings`, that names the most columns."""
    known = Headers(layout.quantities)
    found, faults = [], []
    for reading in readings:
        candidates: list[Header] = []
        try:
            candidates.extend(_candidates(reading, known, layout))
        except InputError as error:  # another separator may still split the text
            faults.append(error)
        if candidates:
            found.append(max(candidates, key=lambda header: _merit(header, layout)))
    best = max(found, key=lambda header: _merit(header, layout), default=None)
    if faults and (best is None or best.missing(layout)):
        raise faults[0]
    if best is None:
        raise InputError(f"{readings[0].place}: is empty; {_needs(layout)}")
    sheets = [h.reading.sheet for h in found if h.reading.sheet and not h.missing(layout)]
    if len(sheets) > 1:
        raise InputError(
            f"{best.reading.place}: is one of several sheets that hold {layout.title} "
            f"({quote(sheets)}); choose one, as in sheet={sheets[0]!r}"
        )
    _check(best, known, layout)
    return best


def _merit(header: Header, layout: Layout) -> tuple[int, int]:
    return -len(header.missing(layout)), len(header.keys)


def _candidates(reading: Reading, known: Headers, layout: Layout) -> Iterator[Header]:
    filled = (row for row in reading.rows() if any(cell != "" for cell in row[1]))
    for number, row in itertools.islice(filled, MOST_TITLE_ROWS + 1):
        cells = [text_of(cell) for cell in row[: MOST_COLUMNS + 1]]
        columns = [
            Column(match[0], cell, index, match[1])
            for index, cell in enumerate(cells)
            if cell and (match := known.match(cell))
        ]
        header = Header(reading, number, cells, columns)
        yield header
        if not header.missing(layout):
            return


def _needs(layout: Layout) -> str:
    groups = ", ".join(" or ".join(group) for group in layout.required)
    return f"{layout.title} needs a header row with the columns {groups}"


def _check(header: Header, known: Headers, layout: Layout) -> None:
    place, row = header.reading.place, f"row {header.number}"
    if not header.columns:
        raise InputError(
            f"{place}: has no header that is known (it starts {quote(header.cells)}); "
            f"{_needs(layout)}, between commas, semicolons or tabs"
        )
    if any(header.cells[MOST_COLUMNS:]):
        raise InputError(f"{place}: has more than {MOST_COLUMNS:,} columns; delete the unused ones")
    problems = []
    first: dict[str, Column] = {}
    for column in header.columns:
        other = first.setdefault(column.quantity.key, column)
        if other is not column:
            both = f"{quote(other.header)} and {quote(column.header)}"
            problems.append((row, f"{both} both give {column.quantity.key}; keep one"))
    meant = set()
    for cell in list(header.unknown.values())[:50]:
        near = known.nearest(cell) if cell else None
        if near and near.key not in first:
            meant.add(near.key)
            problems.append((row, f"unknown column {quote(cell)}; did you mean {near.key!r}?"))
    for group in header.missing(layout):
        if meant.isdisjoint(group):
            found = ", ".join(quote(cell) for cell in header.cells[:20] if cell)
            problems.append((row, f"no column gives {' or '.join(group)} among {found}; add one"))
    if problems:
        raise listed(problems, place)
