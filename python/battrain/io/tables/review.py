"""Once a sheet's columns are known: reads, names or refuses what it holds beside plain values."""

import bisect
import itertools
import math
import re
from collections.abc import Iterable, Sequence

from battrain.errors import InputError, caution, listed, quote, warn
from battrain.io.tables import units
from battrain.io.tables.cells import RECALCULATE, cell_name
from battrain.io.tables.header import Column
from battrain.io.tables.numbers import Cell
from battrain.io.tables.rows import Reading, Row
from battrain.io.tables.workbook.formats import Clock, Formatted
from battrain.model.route import SECTION_FIELDS

_AT_ONE_PLACE = ("stop", "dwell_s", "charger_kw", "connect_s")
_TIMES = units.Quantity("time", "", clock=True)
_ONLY_LABELS = ("trip",)
_AS_STORED = "is not used: the stored number is in the header's unit"
_PROFILE = ("gradient_permille", "speed_limit_kmh")
_TOTAL = re.compile(r"=\s*(SUM|SUBTOTAL|AVERAGE|MIN|MAX|COUNT)", re.IGNORECASE)
_RATIO = re.compile(r"1 ?(in|:|/)", re.IGNORECASE)


def review(
    reading: Reading, header_row: int, rows: Sequence[int], columns: Iterable[Column]
) -> None:
    """`columns` are those in use, with a cell for each of `rows`. Their cells may be changed."""
    if reading.sheet:
        _Review(reading, header_row, rows, columns).run()


def review_grid(reading: Reading, rows: Sequence[Row]) -> None:
    """Below its titles, any cell of a grid may be a time. The `rows` have one width."""
    body = list(itertools.dropwhile(lambda row: len(row[1]) - row[1].count("") < 2, rows))
    if not (reading.sheet and body):
        return
    columns = [
        Column(_TIMES, cell_name(1, index)[:-1], index, None, list(cells))
        for index, cells in enumerate(zip(*(cells for _, cells in body), strict=True))
    ]
    review(reading, body[0][0] - 1, [number for number, _ in body], columns)
    for index, (_, cells) in enumerate(body):
        cells[:] = [column.cells[index] for column in columns]


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(map(str, names[:5])) + more


class _Review:
    def __init__(
        self, reading: Reading, header_row: int, rows: Sequence[int], columns: Iterable[Column]
    ) -> None:
        self.place, self.marks = reading.place, reading.marks
        self.header_row, self.rows = header_row, rows
        self.columns = {column.index: column for column in columns}

    def run(self) -> None:
        self._formulas()
        self._merges()
        self._set_aside()
        self._comments()
        for column in self.columns.values():
            if column.quantity.clock:
                self._times(column)
            if column.quantity.units:
                self._numbers(column)

    def _span(self, top: int, bottom: int) -> range:
        """The indices of the rows of data from `top` to `bottom`."""
        return range(bisect.bisect_left(self.rows, top), bisect.bisect(self.rows, bottom))

    def _counts(self, column: int) -> bool:
        return column in self.columns and self.columns[column].quantity.key not in _ONLY_LABELS

    def _used(self, cells: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        return [(row, c) for row, c in cells if self._counts(c) and self._span(row, row)]

    def _fault(self, row: int, column: int, message: str) -> InputError:
        where = f"row {row}, column {quote(self.columns[column].header)}"
        return listed([(where, message)], self.place)

    def _formulas(self) -> None:
        unsaved, zeros, errors = self.marks.unsaved, self.marks.zeros, self.marks.errors
        for (row, column), formula in unsaved.items():
            is_data = self._span(row, row) or (row > self.header_row and not _TOTAL.match(formula))
            if is_data and self._counts(column):
                fault = f"the formula {quote(formula)} was saved without its value"
                raise self._fault(row, column, f"{fault}; {RECALCULATE}")
        if unsaved:
            names = _some([cell_name(*at) for at in unsaved])
            say = caution if any(row == self.header_row for row, _ in unsaved) else warn
            say(f"{self.place}: not used: the formulas without a saved value in {names}")
        if used := self._used(zeros):
            caution(
                f"{self.place}: every formula was saved as 0 and not calculated, and 0 was read in "
                f"{_some([cell_name(*at) for at in used])}; {RECALCULATE}"
            )
        for at in self._used(errors)[:1]:
            fault = f"shows the error {quote(errors[at])}; mend its formula, or clear the cell"
            raise self._fault(*at, fault)

    def _merges(self) -> None:
        once, across = [], []
        filled_down: dict[int, list[Column]] = {}
        for merge in self.marks.merges:
            span = self._span(merge.top, merge.bottom)
            used = [c for i, c in self.columns.items() if merge.left <= i <= merge.right]
            if not (span and used):
                continue
            name = f"{cell_name(merge.top, merge.left)}:{cell_name(merge.bottom, merge.right)}"
            for column in used:
                if merge.top <= self.header_row:  # a header that reaches down is no value
                    column.cells[span.start : span.stop] = [""] * len(span)
                elif column.quantity.key in _AT_ONE_PLACE and column.cells[span[0]] != "":
                    column.cells[span.start + 1 : span.stop] = [""] * (len(span) - 1)
                    once += [name] if len(span) > 1 else []
                elif column.quantity.units:
                    for index in self._span(merge.top + 1, merge.bottom):
                        filled_down.setdefault(index, []).append(column)
            filled = [column.cells[span[0]] != "" for column in used]
            if len(used) > 1 and any(filled) and not all(c.quantity.clock for c in used):
                across.append(name)
        self._unfill_stops(filled_down)
        if once:
            caution(
                f"{self.place}: a stop is at one place, so the merged cells {_some(once)} were "
                "read at their first row only; unmerge them, and fill the row of the stop"
            )
        if across:
            caution(
                f"{self.place}: the cells {_some(across)} are merged across columns; a number "
                "was read in each column, and text in the first. Unmerge them if that is wrong"
            )

    def _unfill_stops(self, filled_down: dict[int, list[Column]]) -> None:
        """A stop's row without values of its own continues the whole section before it."""
        named = {column.quantity.key: column for column in self.columns.values()}
        for index, filled in filled_down.items() if "stop" in named else ():
            own = [
                column.cells[index]
                for key, column in named.items()
                if key in _PROFILE and all(column is not other for other in filled)
            ]
            if named["stop"].cells[index] != "" and own and own.count("") == len(own):
                for column in filled:
                    if column.quantity.key in SECTION_FIELDS:
                        column.cells[index] = ""

    def _set_aside(self) -> None:
        """What is hidden or struck through may be meant to count, or not."""
        marks = self.marks
        hidden = [c for i, c in self.columns.items() if any(i in r for r in marks.hidden_columns)]
        struck = [(r, c) for r, c in marks.struck if r == self.header_row and self._counts(c)]
        found: dict[str, Sequence[object]] = {
            "hidden or filtered rows": sorted(r for r in marks.hidden_rows if self._span(r, r)),
            "hidden columns": [quote(column.header) for column in hidden],
            "struck-through cells": [cell_name(*at) for at in struck + self._used(marks.struck)],
        }
        for what, names in found.items():
            if names:
                caution(
                    f"{self.place}: {what} were read like the others ({_some(names)}); "
                    "delete any that should not count"
                )

    def _comments(self) -> None:
        comments = self.marks.comments
        names = [f"{cell_name(*at)} ({quote(text)})" for at, text in comments.items()]
        if names:
            say = caution if any(column in self.columns for _, column in comments) else warn
            say(f"{self.place}: not used: the comments on {_some(names)}")

    def _times(self, column: Column) -> None:
        """605 and 6.1 are shown as 0605, 06:05 or 6.10."""
        if column.quantity.units:  # a log's numbers are in its header's unit
            return
        short = []
        for index, cell in enumerate(column.cells):
            if isinstance(cell, Clock) and not re.search("[hd]", cell.form.clock):
                short.append(index)
            elif isinstance(cell, Formatted) and 0 <= cell < 1e6:
                digits = cell.form.digits
                if re.fullmatch(r"[0#]{1,2}[:h]?00(:?00)?", digits) and cell.is_integer():
                    text = f"{cell:0{6 if len(re.sub('[:h]', '', digits)) > 4 else 4}.0f}"
                    column.cells[index] = re.sub(r"(?<=\d\d)(?=(\d\d)+$)", ":", text)
                elif re.fullmatch(r"[0#]{1,2}\.00", digits) and round(cell, 2) == cell:
                    column.cells[index] = f"{cell:.2f}"
        for index in short[:1]:
            fault = f"is read as {column.cells[index]}, but its number format hides the hours"
            caution(str(self._fault(self.rows[index], column.index, f"{fault}; use hh:mm:ss")))

    def _take(self, column: Column, values: dict[int, float]) -> None:
        """Put in `values`, which are in battrain's unit, unless other numbers lack a unit."""
        others = (cell for index, cell in enumerate(column.cells) if index not in values)
        if values and not column.factor and not any(re.search("[1-9]", str(c)) for c in others):
            column.factor = 1.0
        for index, value in values.items() if column.factor else ():
            column.cells[index] = round(value / (column.factor or 1), 9)

    def _numbers(self, column: Column) -> None:
        values: dict[int, float] = {}
        doubts: dict[str, str] = {}
        cells = {i: cell for i, cell in enumerate(column.cells) if isinstance(cell, Formatted)}
        largest = max(map(abs, cells.values()), default=0)
        for index, cell in cells.items():
            try:
                meant, doubt = _meaning(cell, column, largest)
            except InputError as error:
                raise self._fault(self.rows[index], column.index, str(error)) from None
            if isinstance(meant, str):
                column.cells[index] = meant
            elif meant is not None:
                values[index] = meant
            if doubt and doubt not in doubts:
                fault = f"the number format {quote(cell.form.code)} {doubt}"
                doubts[doubt] = str(self._fault(self.rows[index], column.index, fault))
        for message in doubts.values():
            caution(message)
        self._take(column, values)


def _meaning(cell: Formatted, column: Column, largest: float) -> tuple[Cell | None, str]:
    """The text shown, a value in battrain's unit or None for the stored one; and any doubt."""
    assert column.quantity.units
    form, stated, factors = cell.form, column.factor, column.quantity.units.factors
    is_notation = bool(column.unit) and stated is None  # such as miles and chains
    labels = (units.compact(label) for label in (form.after, form.before) if label)
    unit = next(filter(None, map(factors.get, labels)), None)
    if _RATIO.fullmatch(form.before) and not unit:
        # A section of its own says in words that the line falls.
        sign = "-" if (cell < 0 and not (form.after and ";" in form.code)) or form.minus else ""
        return f"{sign}1 in {abs(cell):.15g} {form.after}".strip() if cell else 0.0, ""
    if re.search(r"[0#] ?\+ ?000(\.|$)", form.digits) and "km" in factors:
        if is_notation:
            whole, rest = divmod(abs(cell), 1000)
            return f"{'-' if cell < 0 else ''}{whole:.0f}+{rest:07.3f}".removesuffix(".000"), ""
        if stated == 1000 and largest < 1000:
            return None, _AS_STORED
        return float(cell) if stated in (None, 1000) else None, ""
    doubt = _AS_STORED if (form.minus and cell > 0) or "/" in form.digits else ""
    if unit and not is_notation:
        if stated in (None, unit):
            return cell * form.scale * unit, doubt
        if cell and not math.isclose(form.scale * unit, stated or 0):
            shown = f"its number format {quote(form.code)} shows another unit than the header"
            raise InputError(f"{shown}; correct one of them")
        return None, doubt
    if form.scale != 1 and math.isclose((stated or 0) * form.scale, 1):
        return float(cell), "shows thousands, and was read as it is shown"
    is_labelled = re.search(r"[^\W\d]|[°‰%]", form.after) and (unit or not is_notation)
    return None, _AS_STORED if form.scale != 1 or is_labelled else doubt
