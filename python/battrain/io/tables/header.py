"""Finds a table's header among title rows, and the column that each of its cells names."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence

from battrain.errors import InputError, caution, listed, quote, suggest
from battrain.io.tables.columns import IGNORE, Meanings
from battrain.io.tables.numbers import Cell
from battrain.io.tables.rows import Reading
from battrain.io.tables.units import Headers, Match, Quantity, compact, pieces, unit_in, words
from battrain.io.tables.unused import speaks_of_signs
from battrain.io.tables.workbook.headers import folded

MOST_TITLE_ROWS = 100
MOST_COLUMNS = 1000
_DITTOS = frozenset(['"', "”", "〃", "ditto", "Ditto", "dito", "dto.", "do."])


@dataclasses.dataclass(frozen=True)
class Layout:
    """A kind of table. It needs one column from each of the `required` groups of keys."""

    title: str
    quantities: Sequence[Quantity]
    required: Sequence[tuple[str, ...]]
    most_rows: int
    telling: str = ""  # words that mark an unknown column or sheet as one that may matter
    # Headers with several meanings, of which the first that no other column has holds.
    homonyms: Mapping[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    stating: str = ""  # the model whose fields a row such as "# route.name = Valley" may give

    @property
    def known(self) -> Headers:
        return _headers(tuple(self.quantities))

    def has_telling_word(self, text: str) -> bool:
        return text[:1].isalpha() and not set(self.telling.split()).isdisjoint(words(text))

    def is_telling(self, text: str) -> bool:
        """Whether an unknown header or a sheet's name looks as if it bears on the result."""
        is_named = self.known.mentioned(text) or self.has_telling_word(text)
        return bool(is_named) or any(unit_in(text, q) for q in self.quantities if q.units)


_headers = functools.lru_cache(maxsize=16)(Headers)


@dataclasses.dataclass(eq=False)
class Column:
    quantity: Quantity
    header: str
    index: int
    factor: float | None
    cells: list[Cell] = dataclasses.field(default_factory=list)
    unit: str = ""  # compact
    remark: str = ""
    is_sure: bool = True  # else its header may mean something else

    def repeat_dittos(self) -> None:
        cells = self.cells
        if self.quantity.key != "stop" and not _DITTOS.isdisjoint(cells):
            for index in range(1, len(cells)):
                cells[index] = cells[index - (cells[index] in _DITTOS)]


@dataclasses.dataclass(eq=False)
class Header:
    reading: Reading
    number: int
    cells: list[str]
    columns: list[Column]
    titles: list[tuple[int, str]] = dataclasses.field(default_factory=list)  # the rows above
    given: dict[int, str] = dataclasses.field(default_factory=dict)  # keys of `columns`, by index
    ignored: set[int] = dataclasses.field(default_factory=set)
    rivals: list[Column] = dataclasses.field(default_factory=list)  # that gave way to another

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
        forms = {
            c
            for c, _ in found
            if c.quantity.units and compact(cells[c.index]) in c.quantity.units.forms
        }
        plain = [(c, new) for c, new in found if c not in forms]
        if not found or any(new is None or c.factor not in (None, new) for c, new in plain):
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
        raise InputError(f"{readings[0].place}: is empty; {needs(layout)}")
    found = found if readings[0].sheet else [best_of(found, layout)]
    for header in found:
        meanings.meet(header.cells, header.given.values())
    return found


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
        elif found and _has_foreign_unit(found) and (units := found.quantity.units):
            fault = f"{quote(meaning)} has no unit that is known; write {units.choice}"
        else:
            continue
        raise listed([("columns", f"{quote(key)}: {fault}")], place)


def _has_foreign_unit(match: Match) -> bool:
    return bool(match.remark) and not match.unit and not speaks_of_signs(match.remark)


def _candidates(reading: Reading, layout: Layout, meanings: Meanings) -> Iterator[Header]:
    def is_known(cell: str) -> object:
        return meanings.key_of(cell, reading.sheet) or layout.known.match(cell)

    rows = (row for row in reading.rows() if any(cell != "" for cell in row[1]))
    filled = folded(rows, reading.marks, is_known)
    for number, row in itertools.islice(filled, MOST_TITLE_ROWS + 1):
        header = Header(reading, number, [text_of(cell) for cell in row[: MOST_COLUMNS + 1]], [])
        _name_columns(header, layout, meanings)
        yield header
        if not header.missing(layout):
            return


def _name_columns(header: Header, layout: Layout, meanings: Meanings) -> None:
    matches: dict[int, Match] = {}
    sheet, known = header.reading.sheet, layout.known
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
    for index in sorted(matches.keys() - header.given.keys()):
        if senses := layout.homonyms.get(header.cells[index].casefold().strip("()[]")):
            taken = {match.quantity.key for i, match in matches.items() if i != index}
            free = (m for m in map(known.match, senses) if m and m.quantity.key not in taken)
            matches[index] = next(free, matches[index])
    # What the user names comes first, then a quantity's own names, then its further ones.
    ranks = {i: (i in header.given) + match.is_sure for i, match in matches.items()}
    top = {matches[i].quantity.key: ranks[i] for i in sorted(ranks, key=ranks.__getitem__)}
    unsure = [matches[i].quantity.key for i in ranks if not ranks[i]]
    for index, match in matches.items():
        key = match.quantity.key
        column = Column(match.quantity, header.cells[index], index, match.factor)
        column.unit, column.remark, column.is_sure = match.unit, match.remark, match.is_sure
        is_first = ranks[index] == top[key] and (ranks[index] or unsure.count(key) == 1)
        (header.columns if is_first else header.rivals).append(column)


def needs(layout: Layout) -> str:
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
