"""Finds a table's header among title rows, and the column that each of its cells names."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence

from battrain.errors import InputError, caution, listed, quote, suggest
from battrain.io.tables.columns import IGNORE, Meanings, line_for
from battrain.io.tables.numbers import Cell
from battrain.io.tables.rows import Reading
from battrain.io.tables.units import Headers, Match, Quantity, compact, pieces, unit_in, words
from battrain.io.tables.workbook.headers import folded

MOST_TITLE_ROWS = 100
MOST_COLUMNS = 1000


@dataclasses.dataclass(frozen=True)
class Layout:
    """A kind of table. It needs one column from each of the `required` groups of keys."""

    title: str
    quantities: Sequence[Quantity]
    required: Sequence[tuple[str, ...]]
    most_rows: int
    telling: str = ""  # words that mark an unknown column or sheet as one that may matter

    @property
    def known(self) -> Headers:
        return _headers(tuple(self.quantities))

    def is_telling(self, text: str) -> bool:
        """Whether an unknown header or a sheet's name looks as if it bears on the result."""
        is_named = self.known.mentioned(text) or set(self.telling.split()) & set(words(text))
        return bool(is_named) or any(unit_in(text, q) for q in self.quantities if q.units)


_headers = functools.lru_cache(maxsize=16)(Headers)


@dataclasses.dataclass
class Column:
    quantity: Quantity
    header: str
    index: int
    factor: float | None
    cells: list[Cell] = dataclasses.field(default_factory=list)
    unit: str = ""  # compact
    remark: str = ""


@dataclasses.dataclass
class Header:
    reading: Reading
    number: int
    cells: list[str]
    columns: list[Column]
    titles: list[tuple[int, str]] = dataclasses.field(default_factory=list)  # the rows above
    given: dict[int, str] = dataclasses.field(default_factory=dict)  # keys of `columns`, by index
    ignored: set[int] = dataclasses.field(default_factory=set)

    @property
    def keys(self) -> set[str]:
        return {column.quantity.key for column in self.columns}

    def missing(self, layout: Layout) -> list[tuple[str, ...]]:
        return [group for group in layout.required if self.keys.isdisjoint(group)]

    @property
    def unknown(self) -> dict[int, str]:
        """The cells that name no column, by their index."""
        used = {column.index for column in self.columns} | self.ignored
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
            column.factor, column.unit = factor, compact(cells[column.index])
        return True


def text_of(cell: Cell) -> str:
    """A cell as text; a spreadsheet stores the name 101 as a number."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def find_headers(readings: list[Reading], layout: Layout, meanings: Meanings) -> list[Header]:
    """For each sheet that is not empty, or for a text file, the row that names the most columns."""
    _check_meanings(meanings, layout, readings[0].place)
    found, faults = [], []
    for reading in readings:
        candidates: list[Header] = []
        try:
            candidates.extend(_candidates(reading, layout, meanings))
        except InputError as error:  # another separator may still split the text
            faults.append(error)
        if candidates:
            found.append(best_of(candidates, layout))
            rows = [(h.number, " ".join(filter(None, h.cells))) for h in candidates]
            found[-1].titles = [row for row in rows if row[0] < found[-1].number]
    if faults and not (found and best_of(found, layout).columns[1:]):
        raise faults[0]
    for fault in faults if readings[0].sheet else ():
        caution(f"{fault}; this sheet is not used")
    if not found:
        raise InputError(f"{readings[0].place}: is empty; {_needs(layout)}")
    found = found if readings[0].sheet else [best_of(found, layout)]
    for header in found:
        meanings.meet(header.cells, header.given.values())
    return found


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


def best_of(headers: list[Header], layout: Layout) -> Header:
    def merit(header: Header) -> tuple[int, int, int]:
        # Where nothing is known, the header is the first of the widest rows.
        return -len(header.missing(layout)), len(header.keys), sum(map(bool, header.cells))

    return max(headers, key=merit)


def _check_meanings(meanings: Meanings, layout: Layout, place: str) -> None:
    names = [quantity.name for quantity in layout.quantities]
    for key, meaning in meanings.given.items():
        found = layout.known.match(meaning)
        if found is None and meaning != IGNORE:
            remedy = suggest(pieces(meaning)[0], [*names, IGNORE])
            fault = f"{quote(meaning)} is nothing that {layout.title} has; {remedy}"
        elif found and found.remark and not found.unit and (units := found.quantity.units):
            fault = f"{quote(meaning)} has no unit that is known; write {units.choice}"
        else:
            continue
        raise listed([("columns", f"{quote(key)}: {fault}")], place)


def _candidates(reading: Reading, layout: Layout, meanings: Meanings) -> Iterator[Header]:
    def is_known(cell: str) -> object:
        return meanings.key_of(cell, reading.sheet) or layout.known.match(cell)

    rows = (row for row in reading.rows() if any(cell != "" for cell in row[1]))
    filled = folded(rows, reading.marks, is_known)
    for number, row in itertools.islice(filled, MOST_TITLE_ROWS + 1):
        header = Header(reading, number, [text_of(cell) for cell in row[: MOST_COLUMNS + 1]], [])
        _name_columns(header, layout.known, meanings)
        yield header
        if not header.missing(layout):
            return


def _name_columns(header: Header, known: Headers, meanings: Meanings) -> None:
    matches: dict[int, Match] = {}
    sheet = header.reading.sheet
    has_words = sum(cell[:1].isalpha() for cell in header.cells) > 1
    for index, cell in enumerate(header.cells):
        key = meanings.key_of(f"column {index + 1}", sheet) if has_words else None
        key = key or meanings.key_of(cell, sheet)
        if key is None:
            match = known.match(cell) if cell else None
        else:
            header.given[index] = key
            match = known.meant(meanings.given[key], cell)
            if match is None:
                header.ignored.add(index)
        if match:
            matches[index] = match
    # What the user names comes first, then a quantity's own names, then its further ones.
    ranks = {i: (i in header.given) + match.is_sure for i, match in matches.items()}
    top = {matches[i].quantity.key: ranks[i] for i in sorted(ranks, key=ranks.__getitem__)}
    unsure = [matches[i].quantity.key for i in ranks if not ranks[i]]
    for index, match in matches.items():
        key = match.quantity.key
        if ranks[index] == top[key] and (ranks[index] or unsure.count(key) == 1):
            column = Column(match.quantity, header.cells[index], index, match.factor)
            column.unit, column.remark = match.unit, match.remark
            header.columns.append(column)


def _needs(layout: Layout) -> str:
    groups = ", ".join(" or ".join(group[:2]) for group in layout.required)
    return f"{layout.title} needs a header row with the columns {groups}"


def label_of(header: Header, index: int) -> str:
    """The key of `columns` that means this column and no other in its row."""
    cell = header.cells[index]
    return (
        cell
        if cell and len(cell) <= 200 and header.cells.count(cell) == 1
        else f"column {index + 1}"
    )


def _meaning(quantity: Quantity, cell: str) -> str:
    """With the header's own unit, or else a blank for it, since a unit is never guessed."""
    if quantity.units is None or quantity.clock:
        return quantity.name
    return f"{quantity.name} ({unit_in(cell, quantity) or 'UNIT'})"


def advice(header: Header, layout: Layout, indices: Sequence[int]) -> str:
    """The `columns` to write for these unknown columns, filled in as far as their headers tell."""
    lacking = [
        q for group in header.missing(layout) for q in layout.quantities if q.key == group[0]
    ]
    meanings = dict.fromkeys(indices[:20], "NAME (UNIT)" if lacking else IGNORE)
    blank = list(meanings)
    for quantity in lacking[:]:
        cells = {i: header.cells[i] for i in blank}
        fitting = [i for i in blank if layout.known.mentioned(cells[i]) is quantity]
        fitting = fitting or [i for i in blank if quantity.units and unit_in(cells[i], quantity)]
        if len(fitting) == 1:
            meanings[fitting[0]] = _meaning(quantity, cells[fitting[0]])
            blank.remove(fitting[0])
            lacking.remove(quantity)
    if len(lacking) == len(blank) == 1:
        meanings[blank[0]] = _meaning(lacking[0], header.cells[blank[0]])
    elif not lacking and header.missing(layout):
        meanings = {i: meaning for i, meaning in meanings.items() if i not in blank}
    line = line_for({label_of(header, i): meaning for i, meaning in meanings.items()})
    if "NAME (UNIT)" in meanings.values() or not header.missing(layout):
        names = ", ".join(quantity.name for quantity in layout.quantities)
        return f"say what a column is with {line}, choosing from {IGNORE}, {names}"
    units = ", with the unit in place of UNIT" if "(UNIT)" in line else ""
    return f"if this is what the table means, give {line}{units}"


def check_header(header: Header, layout: Layout) -> None:
    place, row = header.reading.place, f"row {header.number}"
    unknown = [index for index, cell in header.unknown.items() if cell][:50]
    if not header.columns:
        is_named = len(unknown) > 1 and not any(header.cells[i][0].isdigit() for i in unknown)
        raise InputError(
            f"{place}: has no header that is known (it starts {quote(header.cells)}); "
            f"{_needs(layout)}, between commas, semicolons or tabs"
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
