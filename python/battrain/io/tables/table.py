"""A table as people save it, read into columns of text or of numbers in battrain's units."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, caution, listed, quote, warn
from battrain.files import PathLike
from battrain.io.spreadsheet import unguarded
from battrain.io.tables.advice import advice, only_header
from battrain.io.tables.columns import Meanings, line_for
from battrain.io.tables.header import Column, Header, Layout, find_headers, label_of, text_of
from battrain.io.tables.numbers import OTHER_MARK, Cell, Numerals
from battrain.io.tables.review import review
from battrain.io.tables.rows import Row, readings, too_long
from battrain.io.tables.units import compact
from battrain.io.tables.unused import Unused, report, speaks_of_units_or_signs

_USUAL_MARK = {",": ".", ";": ",", "\t": ".", "|": "."}  # by the separator between cells
_STATEMENT = re.compile(r"# (\w+)\.(\w+) ?= ?")
_SPLIT_NUMBER = re.compile(r"(?:^|,)[+−-]?\d++,\d++(?:,|$)")


@contextlib.contextmanager
def open_table(
    raw: bytes,
    path: PathLike,
    layout: Layout,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Any = None,
) -> Iterator["Table"]:
    """The table in a CSV, TSV or xlsx file."""
    meanings = Meanings(columns)
    with readings(raw, path, [sheet], encoding, layout) as ways:
        headers = find_headers(ways, layout, meanings)
        meanings.check_met(str(path))
        header = only_header(headers, layout)
        yield Table(header, layout, decimal)
    report_sheets(path, [other for other in headers if other is not header], layout)


def report_sheets(path: PathLike, unread: list[Header], layout: Layout) -> None:
    sheets = [
        Unused(
            f"sheet {quote(header.reading.sheet)}",
            len(header.columns) > 1
            or any(map(layout.is_telling, [header.reading.sheet, *header.cells])),
        )
        for header in unread
        if not header.ignored or header.columns[1:]
    ]
    report(str(path), sheets, "name what is to be read with sheet, or its headers with columns")


class Table:
    """Columns by their key. `rows` holds the file's own number for each row of data.

    All that the file holds is used, named as unused, or refused. A column counts as used once
    `texts`, `numbers` or `take` has given it, and the end of `readings` names the rest.
    """

    def __init__(self, header: Header, layout: Layout, decimal: str | None) -> None:
        self.place = header.reading.place
        if decimal not in (None, ".", ","):
            raise InputError(f'{self.place}: decimal: must be "." or ",", not {quote(decimal)}')
        self.header, self.layout = header, layout
        self.columns = {column.quantity.key: column for column in header.columns}
        self.rows: list[int] = []
        # Titles, comments and footers, by their row. A reader removes those that it acts on.
        self.remarks: dict[int, str] = {}
        self.statements: list[tuple[int, str, str]] = []  # each one's row, field and value
        for title in header.titles:
            self._take_comment(*title)
        self._decimal = decimal
        self._numerals: dict[str, Numerals] = {}
        self._taken: set[str] = set()
        self._unknown: set[int] = set()  # those that hold something
        self._telling: set[int] = set()  # those with a word that bears on the result
        self._overlong: list[int] = []
        self._fill(header.reading.rows())
        self._check_overlong()
        for column in header.columns:
            column.repeat_dittos()
        review(header.reading, header.number, self.rows, header.columns)
        header.reading.accounts.append(self._account)

    def _fill(self, rows: Iterable[Row]) -> None:
        header = self.header
        width, unknown = len(header.cells), header.unknown
        notes: list[Row] = []  # lone remarks: a footer, unless more data follows
        for number, cells in rows:
            empty = cells.count("")
            if number <= header.number or empty == len(cells) or cells == header.cells:
                continue
            is_lone = empty == len(cells) - 1  # as a statement is, once the columns have been moved
            if _is_comment(cells, header) or (
                is_lone and _STATEMENT.match("".join(map(str, cells)))
            ):
                self._take_comment(number, " ".join(map(text_of, cells)).strip())
                continue
            if not self.rows and header.take_units(cells):
                continue
            if len(self.rows) + len(notes) >= self.layout.most_rows:
                raise too_long(self.place, self.layout.most_rows)
            if is_lone and _is_remark(cells):
                notes.append((number, cells))
                continue
            for row in (*notes, (number, cells)):
                self._append(*row, width)
                if unknown:
                    self._note_unknown(row[1], unknown)
            notes.clear()
        self.remarks |= {number: "".join(map(text_of, cells)) for number, cells in notes}

    def _take_comment(self, number: int, text: str) -> None:
        stated = _STATEMENT.match(text)
        if stated and stated[1] == self.layout.stating:
            self.statements.append((number, stated[2], unguarded(text[stated.end() :])))
        elif speaks_of_units_or_signs(text):
            self.remarks[number] = text

    def _note_unknown(self, cells: list[Cell], unknown: Iterable[int]) -> None:
        for index in unknown:
            if (cell := cells[index]) != "":
                self._unknown.add(index)
                if isinstance(cell, str) and self.layout.has_telling_word(cell):
                    self._telling.add(index)

    def _append(self, number: int, cells: list[Cell], width: int) -> None:
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width and (extra := [cell for cell in cells[width:] if cell != ""]):
            raise InputError(
                f"{self.place}: row {number}: {quote(extra[0])} has no header above it; put quotes "
                "round any number or name that holds the separator, or else add the header"
            )
        elif len(cells) > width and self.header.reading.separator == ",":
            is_full = len(cells) - cells.count("") > len(self.layout.required)
            if is_full and _SPLIT_NUMBER.search(",".join(map(text_of, cells))):
                self._overlong.append(len(self.rows))
        self.rows.append(number)
        for column in self.header.columns:
            column.cells.append(cells[column.index])

    def _check_overlong(self) -> None:
        """A decimal comma between commas shifts the rest of its row, which may end in no cell."""
        if len(self._overlong) in (0, len(self.rows)):
            return
        fault = (
            "has more cells than the header; if a number has a decimal comma, write it with a "
            "point, and otherwise delete the last comma"
        )
        overlong = set(self._overlong)
        for column in self.header.columns:
            digits = {i for i, cell in enumerate(column.cells) if text_of(cell).isdigit()}
            is_name = column.quantity.units is None and not column.quantity.clock
            if is_name and digits and digits <= overlong:
                raise self.fault("", min(digits), fault)
        self.caution("", self._overlong[0], fault)

    def take(self, key: str) -> Column:
        """A column that the reader interprets itself."""
        self._taken.add(key)
        return self.columns[key]

    def leave(self, key: str) -> None:
        """Treat a column as an unknown one, since it is not what its header suggests."""
        column = self.columns.pop(key)
        if any(cell != "" for cell in column.cells):
            self._unknown.add(column.index)

    @contextlib.contextmanager
    def trying(self, key: str, *, is_needed: bool = False) -> Iterator[None]:
        """Leave a column that cannot be read, if its header may well mean something else."""
        try:
            yield
        except InputError:
            if is_needed or self.columns[key].is_sure:
                raise
            self.leave(key)

    def _account(self) -> None:
        """Name all that the reader did not use."""
        for key in self.columns.keys() - self._taken:
            self.leave(key)
        cells, indices = self.header.cells, sorted(self._unknown)
        columns = [
            Unused(
                f"column {quote(cells[i]) if cells[i] else i + 1}",
                # One without a header may be the second half of a pair.
                i in self._telling or self.layout.is_telling(cells[i]) or (i > 0 and not cells[i]),
            )
            for i in indices
        ]
        report(self.place, columns, advice(self.header, self.layout, indices))
        remarks = [
            Unused(f"the remark {quote(c.remark)} in {quote(c.header)}", bool(c.quantity.units))
            for c in self.columns.values()
            if c.remark and (c.index not in self.header.given or speaks_of_units_or_signs(c.remark))
        ]
        rows = (
            Unused(f"row {number} ({quote(text)})", speaks_of_units_or_signs(text))
            for number, text in self.remarks.items()
        )
        report(self.place, itertools.chain(remarks, rows))

    def where(self, key: str, index: int) -> str:
        column = f", column {quote(self.columns[key].header)}" if key in self.columns else ""
        return f"row {self.rows[index]}{column}"

    def shown(self, key: str, index: int) -> str:
        return quote(text_of(self.columns[key].cells[index]))

    def fault(self, key: str, index: int, message: str) -> InputError:
        return listed([(self.where(key, index), message)], self.place)

    def warn(self, key: str, index: int, message: str) -> None:
        warn(str(self.fault(key, index, message)))

    def caution(self, key: str, index: int, message: str) -> None:
        caution(str(self.fault(key, index, message)))

    def texts(self, key: str) -> list[str]:
        """A column as text; empty where the table lacks it."""
        if key not in self.columns:
            return [""] * len(self.rows)
        return [text_of(cell) for cell in self.take(key).cells]

    def numbers(
        self,
        key: str,
        respelt: Mapping[int, Cell] | None = None,
        known: Mapping[int, float] | None = None,
    ) -> Array:
        """A column in battrain's unit and within its range; NaN where it is empty or lacking.

        `respelt` cells stand in for the file's, and the `known` ones are read already.
        """
        if key not in self.columns:
            return np.full(len(self.rows), np.nan)
        if changed := {**(respelt or {}), **dict.fromkeys(known or (), "")}:
            cells = enumerate(self.columns[key].cells)
            self._numerals[key] = Numerals([changed.get(index, cell) for index, cell in cells])
        column, numerals = self.take(key), self._numerals_of(key)
        factor = self._factor(column, numerals)
        mark = self._mark(key, factor)
        if (index := numerals.invalid(mark)) is not None:
            example = f"write one such as 1234{mark}5"
            raise self.fault(key, index, f"{self.shown(key, index)} is not a number; {example}")
        values = _scaled(numerals.values(mark), factor)
        if known:
            values[list(known)] = list(known.values())
        valid = column.quantity.valid
        for index in np.flatnonzero(~(valid.holds(values) | np.isnan(values)))[:1].tolist():
            units = column.quantity.units
            unit = f" {units.shown[0]}" if units else ""
            raise self.fault(key, index, valid.fault(float(values[index])) + unit)
        return values

    def require(self, key: str, values: Array, remedy: str = "fill it in") -> Array:
        """`values`, which are the first of the column `key`, if none is missing."""
        for index in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise self.fault(key, index, f"is empty; {remedy}")
        return values

    def check_increasing(self, key: str, values: Array, remedy: str) -> None:
        for index in (np.flatnonzero(np.diff(values) <= 0)[:1] + 1).tolist():
            order = f"{self.shown(key, index)} follows {self.shown(key, index - 1)}"
            raise self.fault(key, index, f"must increase, but {order}; {remedy}")

    def _numerals_of(self, key: str) -> Numerals:
        if key not in self._numerals:
            self._numerals[key] = Numerals(self.columns[key].cells)
        return self._numerals[key]

    def _factor(self, column: Column, numerals: Numerals) -> float:
        """The header's unit, or else the one that every cell carries. Never a guess."""
        key, units = column.quantity.key, column.quantity.units
        assert units is not None
        factor, filled = column.factor, numerals.filled
        if factor is None and numerals.units and len(numerals.units) == filled:
            factor = units.factors.get(compact(next(iter(numerals.units.values()))))
        if factor is None and filled:
            line = line_for({label_of(self.header, column.index): f"{column.quantity.name} (UNIT)"})
            message = f"names no unit that is known; add {units.choice} to the header, "
            message += f"or give {line} with it in place of UNIT"
            where = f"row {self.header.number}, column {quote(column.header)}"
            raise listed([(where, message)], self.place)
        for index, unit in numerals.units.items():
            if units.factors.get(compact(unit)) != factor:
                fault = "is not a number in the column's unit; use one unit throughout"
                raise self.fault(key, index, f"{self.shown(key, index)} {fault}")
        return factor or 1.0

    def _mark(self, key: str, factor: float) -> str:
        """The decimal mark: as given, else as the column proves it, else as the table does."""
        if self._decimal:
            return self._decimal
        numerals = self._numerals_of(key)
        proofs = numerals.proofs()
        if len(proofs) == 2:
            early, late = sorted(proofs.values())
            other = f"{self.shown(key, early)} in row {self.rows[early]}"
            fault = f"{self.shown(key, late)} has another decimal mark than {other}; use one"
            raise self.fault(key, late, fault)
        index = numerals.ambiguous()
        if proofs or index is None or any(numerals.invalid(m) is not None for m in OTHER_MARK):
            return next(iter(proofs), ".")
        marks = self._proved_marks
        if len(marks) != 1:
            marks = self._likely_marks(key, index, factor)
        if len(marks) != 1:
            raise self.fault(
                key,
                index,
                f"{self.shown(key, index)} is ambiguous: its mark may be a decimal mark or a "
                'thousands separator; give decimal="." or decimal=",", or save the numbers '
                "without thousands separators and with other than three decimals",
            )
        return next(iter(marks))

    @functools.cached_property
    def _proved_marks(self) -> set[str]:
        keys = [key for key, column in self.columns.items() if column.quantity.units]
        return {mark for key in keys for mark in self._numerals_of(key).proofs()}

    def _likely_marks(self, key: str, index: int, factor: float) -> set[str]:
        """The marks that remain where every number with a mark looks like 1.234."""
        quantity, separator = self.columns[key].quantity, self.header.reading.separator
        values = {mark: self._numerals_of(key).values(mark) * factor for mark in OTHER_MARK}
        written = "." if "." in text_of(self.columns[key].cells[index]) else ","
        if separator == "," and written == ".":
            return {"."}
        rising = {mark for mark in OTHER_MARK if not np.any(np.diff(values[mark]) <= 0)}
        rising = rising or {mark for mark in OTHER_MARK if not np.any(np.diff(values[mark]) >= 0)}
        if quantity.increasing and len(rising) == 1:
            return rising
        low, high = quantity.usual
        fitting = {m for m in OTHER_MARK if low <= np.nanmax(np.abs(values[m])) <= high}
        if separator == ",":  # "4,000" in quotes, unless only a decimal comma makes sense
            return {"."} if "." in fitting else fitting
        # Nothing is multiplied by a thousand on a likelihood alone.
        is_settled = written == _USUAL_MARK.get(separator) or len(fitting) == 1
        return fitting & {written} if is_settled else set()


def _scaled(values: Array, factor: float) -> Array:
    """Rounded, so that 1.001 km is 1001 m exactly."""
    if factor == 1:
        return values
    with np.errstate(over="ignore"):
        scaled = values * factor
        return np.where(np.abs(scaled) < 1e9, np.round(scaled, 9), scaled)


def _is_comment(cells: list[Cell], header: Header) -> bool:
    """A row that starts with "# ", unless that is a name in a whole row."""
    if not (isinstance(cells[0], str) and cells[0][:2] in ("#", "# ")):
        return False
    named = header.columns[0].index > 0 or header.columns[0].quantity.units is None
    return not (named and len(cells) == len(header.cells) and any(cells[1:]))


def _is_remark(cells: list[Cell]) -> bool:
    """Whether a row's only cell is words, and neither a number nor an error such as #REF!."""
    return bool(
        re.match(
            r"(?!(?i:km|pk)\.? ?\d[\d.,+ ]*$)[^\W\d_]|[*(©`=_]|--|#[a-z]",
            "".join(map(text_of, cells)),
        )
    )
