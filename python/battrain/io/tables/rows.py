"""The rows of a CSV, TSV or xlsx file, each with its number in the file."""

import contextlib
import csv
import dataclasses
import datetime
import io
import itertools
import math
import re
import threading
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from battrain.errors import InputError, quote, require, suggest
from battrain.files import PathLike
from battrain.io.source import MOST_WORKBOOK_BYTES, ZIP_MARK, check_unpacked, decode
from battrain.io.tables.numbers import Cell

MOST_CELLS = 50_000_000
MOST_SHEETS = 1000
_SHEET_ROWS = 1_048_576  # the format's own limit
_SEPARATORS = ",;\t|"
_END = "\0"  # decode() lets no text with this through
_FILTERS = threading.Lock()  # warnings.catch_warnings swaps a global list

Row = tuple[int, list[Cell]]


@dataclasses.dataclass(frozen=True)
class Reading:
    """One way to read a file as a table: a sheet, or its text split at one separator."""

    place: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""


def too_long(place: str, most_rows: int) -> InputError:
    return InputError(
        f"{place}: has more rows than the limit of {most_rows:,}; thin it out or split it"
    )


@contextlib.contextmanager
def readings(
    raw: bytes, path: PathLike, sheet: str | None, encoding: str | None, most_rows: int
) -> Iterator[list[Reading]]:
    """The ways to read `raw`, of which the header decides."""
    if raw.startswith(ZIP_MARK):
        if encoding is not None:
            raise InputError(f"{path}: encoding: a workbook declares its own; leave it out")
        with _workbook(raw, path) as book:
            yield _sheets(book, path, sheet)
        return
    if sheet is not None:
        raise InputError(f"{path}: sheet: is {quote(sheet)}, but this is no workbook; leave it out")
    text = unicodedata.normalize("NFC", decode(raw, path, encoding))
    if _plainly_too_long(text, most_rows):
        raise too_long(str(path), most_rows)
    if sum(map(text.count, _SEPARATORS)) > MOST_CELLS:
        raise _too_many_cells(str(path))
    yield [Reading(str(path), partial(_text_rows, text, s, path), s) for s in _SEPARATORS]


def _plainly_too_long(text: str, most_rows: int) -> bool:
    """Without parsing. There is room for titles, and for an empty line after each row."""
    lines, most = max(map(text.count, "\r\n")), most_rows + 1000
    return lines > 2 * most or (lines > most and re.subn("[0-9][^\r\n]*", "", text)[1] > most)


def _too_many_cells(place: str) -> InputError:
    return InputError(f"{place}: has more than {MOST_CELLS:,} cells; delete the unused columns")


def lines_of(text: str) -> Iterator[str]:
    """The lines one at a time, whichever system ended them."""
    return (match[0] for match in re.finditer("[^\r\n]*+(?:\r\r\n|\r\n?|\n)|[^\r\n]+", text))


def csv_rows(lines: Iterable[str], separator: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """Each record and the line that it starts on. An open quote would swallow all that follows."""
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END] or number != reader.line_num:
                    raise csv.Error
                return
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{place}: row {number}: a cell has no end; look for a " that is not closed'
        ) from None


def _text_rows(text: str, separator: str, path: PathLike) -> Iterator[Row]:
    for number, cells in csv_rows(lines_of(text), separator, str(path)):
        yield number, [" ".join(cell.split()) for cell in cells]


@contextlib.contextmanager
def _damage_reported(path: PathLike) -> Iterator[None]:
    """openpyxl raises almost anything for a damaged file."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as an xlsx workbook ({quote(str(error))}); "
            "save it again as xlsx or CSV"
        ) from None


@contextlib.contextmanager
def _workbook(raw: bytes, path: PathLike) -> Iterator[Any]:
    with _damage_reported(path), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_unpacked(path, archive.infolist(), MOST_WORKBOOK_BYTES)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path}: is a zip archive but no xlsx workbook; save as xlsx or CSV")
    openpyxl = require("openpyxl", "xlsx", f"Reading {path}")
    with _FILTERS, warnings.catch_warnings():
        # It warns of styles and extensions that it would drop on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_reported(path):
            book = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
        with contextlib.closing(book):
            yield book


def _sheets(book: Any, path: PathLike, name: str | None) -> list[Reading]:
    sheets = {str(sheet.title): sheet for sheet in book.worksheets}
    if name is None:
        sheets = {title: s for title, s in sheets.items() if s.sheet_state == "visible"}
    elif isinstance(name, str) and name in sheets:
        sheets = {name: sheets[name]}
    else:
        raise InputError(f"{path}: there is no sheet {quote(name)}; {suggest(name, sheets)}")
    if not 1 <= len(sheets) <= MOST_SHEETS:
        raise InputError(f'{path}: has {len(sheets)} visible sheets; name one with sheet="..."')
    places = {title: f"{path}, sheet {title!r}" for title in sheets}
    return [
        Reading(places[title], partial(_sheet_rows, sheet, places[title]), sheet=title)
        for title, sheet in sheets.items()
    ]


def _sheet_rows(sheet: Any, place: str) -> Iterator[Row]:
    count = 0
    with _damage_reported(place):
        sheet.reset_dimensions()  # some programs declare too few rows, or a million too many
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            count += len(cells)
            if number > _SHEET_ROWS:
                raise too_long(place, _SHEET_ROWS)
            if count > MOST_CELLS:
                raise _too_many_cells(place)
            yield number, [_shown(cell) for cell in cells]


def _shown(cell: Any) -> Cell:
    """A cell as the user sees it: a percentage with its sign, a time as on a clock."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        form = cell.number_format or ""
        # A sign in quotes or after a backslash is only a label, and does not scale the value.
        if "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form):
            return f"{100 * value:.12e} %"
        return float(value)
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a time past 24:00
        value -= datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return unicodedata.normalize("NFC", " ".join(str(value).split()))
