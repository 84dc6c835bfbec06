"""A table as people save it, read into columns of text or of numbers in battrain's units."""

import functools
import re
from collections.abc import Iterable

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, listed, quote, warn
from battrain.files import PathLike
from battrain.io.tables.header import Column, Header, Layout, find_header, text_of
from battrain.io.tables.numbers import OTHER_MARK, Cell, Numerals
from battrain.io.tables.rows import Row, readings, too_long
from battrain.io.tables.units import compact

_USUAL_MARK = {",": ".", ";": ",", "\t": ".", "|": "."}  # by the separator between cells


def read_table(
    raw: bytes,
    path: PathLike,
    layout: Layout,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "Table":
    """The table in a CSV, TSV or xlsx file. Warns of the columns that `layout` does not know."""
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: decimal: must be "." or ",", not {quote(decimal)}')
    with readings(raw, path, sheet, encoding, layout.most_rows) as ways:
        header = find_header(ways, layout)
        table = Table(header, decimal)
        unused = table.fill(header.reading.rows(), layout.most_rows)
    if unused:
        keys = ", ".join(quantity.key for quantity in layout.quantities)
        warn(f"{table.place}: not used: {', '.join(unused[:20])}; {layout.title} has {keys}")
    return table


class Table:
    """Columns by their key. `rows` holds the file's own number for each row of data."""

    def __init__(self, header: Header, decimal: str | None) -> None:
        self.place = header.reading.place
        self.columns = {column.quantity.key: column for column in header.columns}
        self.rows: list[int] = []
        self._header = header
        self._decimal = decimal
        self._numerals: dict[str, Numerals] = {}

    def fill(self, rows: Iterable[Row], most_rows: int) -> list[str]:
        """Take the rows under the header, and return a description of what was left unused."""
        header = self._header
        width, unknown = len(header.cells), header.unknown
        filled: set[int] = set()
        notes: list[Row] = []  # lone remarks: a footer, unless more data follows
        for number, cells in rows:
            empty = cells.count("")
            if number <= header.number or empty == len(cells) or cells == header.cells:
                continue
            if _is_comment(cells, header) or (not self.rows and header.take_units(cells)):
                continue
            if len(self.rows) + len(notes) >= most_rows:
                raise too_long(self.place, most_rows)
            if empty == len(cells) - 1 and _is_remark(cells):
                notes.append((number, cells))
                continue
            for row in (*notes, (number, cells)):
                self._append(*row, width)
            notes.clear()
            if unknown:
                filled.update(i for i, cell in enumerate(cells) if cell != "" and i in unknown)
        unused = [f"column {quote(unknown[i]) if unknown[i] else i + 1}" for i in sorted(filled)]
        return unused + [f"row {n} ({quote(''.join(map(text_of, row)))})" for n, row in notes[:20]]

    def _append(self, number: int, cells: list[Cell], width: int) -> None:
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width and (extra := [cell for cell in cells[width:] if cell != ""]):
            raise InputError(
                f"{self.place}: row {number}: {quote(extra[0])} has no header above it; add one, "
                "or put quotes round any number or name that holds the separator"
            )
        self.rows.append(number)
        for column in self._header.columns:
            column.cells.append(cells[column.index])

    def where(self, key: str, index: int) -> str:
        column = f", column {quote(self.columns[key].header)}" if key in self.columns else ""
        return f"row {self.rows[index]}{column}"

    def shown(self, key: str, index: int) -> str:
        return quote(text_of(self.columns[key].cells[index]))

    def fault(self, key: str, index: int, message: str) -> InputError:
        return listed([(self.where(key, index), message)], self.place)

    def warn(self, key: str, index: int, message: str) -> None:
        warn(str(self.fault(key, index, message)))

    def texts(self, key: str) -> list[str]:
        """A column as text; empty where the table lacks it."""
        if key not in self.columns:
            return [""] * len(self.rows)
        return [text_of(cell) for cell in self.columns[key].cells]

    def numbers(self, key: str) -> Array:
        """A column in battrain's unit and within its range; NaN where it is empty or lacking."""
        if key not in self.columns:
            return np.full(len(self.rows), np.nan)
        column, numerals = self.columns[key], self._numerals_of(key)
        factor = self._factor(column, numerals)
        mark = self._mark(key, factor)
        if (index := numerals.invalid(mark)) is not None:
            example = f"write one such as 1234{mark}5"
            raise self.fault(key, index, f"{self.shown(key, index)} is not a number; {example}")
        values = _scaled(numerals.values(mark), factor)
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
        factor, filled = column.factor, len(column.cells) - column.cells.count("")
        if factor is None and numerals.units and len(numerals.units) == filled:
            factor = units.factors.get(compact(next(iter(numerals.units.values()))))
        if factor is None and filled:
            example = f"{column.header.partition('(')[0].strip()[:40]} ({units.shown[0]})"
            message = f"names no unit that is known; add {units.choice}, as in {example!r}"
            where = f"row {self._header.number}, column {quote(column.header)}"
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
        quantity, separator = self.columns[key].quantity, self._header.reading.separator
        values = {mark: self._numerals_of(key).values(mark) * factor for mark in OTHER_MARK}
        written = "." if "." in text_of(self.columns[key].cells[index]) else ","
        if separator == "," and written == ".":
            return {"."}
        rising = {mark for mark in OTHER_MARK if not np.any(np.diff(values[mark]) <= 0)}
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
    return bool(re.match(r"[^\W\d_]|[*(©`=_]|--|#[a-z]", "".join(map(text_of, cells))))
