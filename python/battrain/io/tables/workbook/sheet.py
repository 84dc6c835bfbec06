"""One sheet's rows, streamed, with merged cells filled in and all else noted in its Marks."""

import contextlib
import datetime
import functools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

# The public reader either streams or knows of merged and hidden cells, and never does both.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import COMMENTS_NS, SHEET_MAIN_NS

from battrain.io.tables.cells import Marks, Merge, Row, too_long, too_many_cells
from battrain.io.tables.numbers import Cell
from battrain.io.tables.workbook.book import damage_reported
from battrain.io.tables.workbook.formats import Clock, duration, number_cell

_SHEET_ROWS = 1_048_576  # the format's own limits
_SHEET_COLUMNS = 16_384
_MERGE = re.compile(rb"""mergeCell\s[^<>]{0,100}?ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})""")
_YES = ("1", "true")


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        # A formula that gives "" is saved as text, with an empty value.
        if formula is not None and (element.get("t") != "str" or len(element) == 1):
            cell["formula"] = f"={formula.text or '...'}"
        return cell


class Sheet:
    def __init__(self, sheet: Any, place: str, uncalculated: bool, most_cells: int) -> None:
        self._most_cells = most_cells
        self.marks = Marks()
        self._sheet, self._place, self._uncalculated = sheet, place, uncalculated
        self._style = functools.cache(self._read_style)

    def rows(self) -> Iterator[Row]:
        with damage_reported(self._place):
            waiting = self._merges[::-1]
            active: list[tuple[Merge, Cell]] = []
            headed: set[int] = set()  # the columns with something of their own so far
            count = 0
            for number, cells in self._stored_rows():
                active = [(merge, value) for merge, value in active if merge.bottom >= number]
                while waiting and waiting[-1].top <= number:
                    merge = waiting.pop()
                    if merge.top == number and merge.left < len(cells):
                        active.append((merge, cells[merge.left]))
                if self._merges:
                    own = [index for index, cell in enumerate(cells) if cell != ""]
                    for merge, value in active if own else ():
                        count += _spread(merge, value, cells, headed if len(own) > 1 else set())
                    headed.update(own)
                count += len(cells)
                if count > self._most_cells:
                    raise too_many_cells(self._place, self._most_cells)
                yield number, cells
            self.marks.comments = dict(self._comments())

    def _stored_rows(self) -> Iterator[Row]:
        last, marks = 0, self.marks
        with self._sheet._get_source() as source:
            parser: Any = _Parser(source, self._sheet._shared_strings, data_only=True)
            for number, stored in parser.parse():
                if number > _SHEET_ROWS:
                    raise too_long(self._place, _SHEET_ROWS)
                if number <= last:
                    raise ValueError(f"row {number} follows row {last}")
                last = number
                if parser.row_dimensions.pop(str(number), {}).get("hidden") in _YES:
                    marks.hidden_rows.add(number)
                cells: list[Cell] = [""] * max((cell["column"] for cell in stored), default=0)
                for cell in stored:
                    cells[cell["column"] - 1] = self._cell(cell, (number, cell["column"] - 1))
                yield number, cells
        marks.hidden_columns = [
            range(int(column["min"]) - 1, int(column.get("max", column["min"])))
            for column in parser.column_dimensions.values()
            if column.get("hidden") in _YES
        ]

    def _cell(self, cell: dict[str, Any], at: tuple[int, int]) -> Cell:
        value = cell["value"]
        if "formula" in cell:
            if value is None:
                self.marks.unsaved[at] = cell["formula"]
            elif self._uncalculated and value == 0:
                self.marks.zeros[at] = cell["formula"]
            else:  # so they were calculated after all
                self._uncalculated = False
                self.marks.zeros.clear()
        if value is None:
            return ""
        code, struck = self._style(cell["style_id"] or 0)
        if struck:
            self.marks.struck[at] = ""
        if cell["data_type"] == "e":
            self.marks.errors[at] = str(value)
        if type(value) in (int, float) and math.isfinite(value):
            return number_cell(float(value), code, self._sheet.parent.epoch)
        if isinstance(value, datetime.datetime) and value.year <= 1900:  # a time past 24:00
            value -= datetime.datetime(1899, 12, 31)
        if isinstance(value, datetime.timedelta):
            return duration(value.total_seconds())
        return unicodedata.normalize("NFC", " ".join(str(value).split()))

    def _read_style(self, index: int) -> tuple[str, bool]:
        """The number format, and whether the text is struck through."""
        cell = ReadOnlyCell(self._sheet, 1, 1, None, style_id=index)
        code, struck = "General", False
        with contextlib.suppress(IndexError):  # some programs write no styles
            code = cell.number_format or code
            struck = bool(cell.font.strike)
        return code, struck

    @functools.cached_property
    def _merges(self) -> list[Merge]:
        """From the top down. They stand after the rows, and parsing those twice would be slow."""
        found: set[bytes] = set()
        with self._sheet._get_source() as source:
            tail = b""
            while chunk := source.read(2**20):
                text = tail + chunk
                found.update(m[1] for m in _MERGE.finditer(text) if m.end() < len(text))
                tail = text[-200:]
        bounds: list[Any] = [range_boundaries(span.decode()) for span in found]
        self.marks.merges = sorted(
            Merge(top, bottom, left - 1, min(right, _SHEET_COLUMNS) - 1)
            for left, top, right, bottom in bounds
        )
        return self.marks.merges

    def _comments(self) -> Iterator[tuple[tuple[int, int], str]]:
        archive = self._sheet.parent._archive
        relations = get_rels_path(self._sheet._worksheet_path)  # type: ignore[no-untyped-call]
        if relations not in archive.NameToInfo:
            return
        for relation in get_dependents(archive, relations).find(COMMENTS_NS):
            if relation.target not in archive.NameToInfo:
                continue
            tree = ElementTree.fromstring(archive.read(relation.target))
            for comment in tree.iter(f"{{{SHEET_MAIN_NS}}}comment"):
                row, column = coordinate_to_tuple(comment.get("ref", ""))
                # A threaded comment's text comes after a notice for older programs.
                text = "".join(comment.itertext()).rpartition("\nComment:\n")[2]
                yield (row, column - 1), " ".join(text.split())


def _spread(merge: Merge, value: Cell, cells: list[Cell], headed: set[int]) -> int:
    """Fill a merged cell's part of a row, and return the work done.

    Sideways only a number or a time spreads, and only under a header: text is merged for room.
    """
    is_value = not isinstance(value, str) or isinstance(value, Clock) or value[:1].isdigit()
    across = range(merge.left + 1, merge.right + 1) if is_value and headed else range(0)
    for index in (merge.left, *(index for index in across if index in headed)):
        cells += [""] * (index + 1 - len(cells))
        cells[index] = value
    return 1 + len(across)
