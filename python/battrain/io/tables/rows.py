"""The rows of a CSV, TSV or xlsx file, each with its number in the file."""

import contextlib
import csv
import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

from battrain.errors import InputError, quote, warn
from battrain.files import PathLike
from battrain.io.source import ZIP_MARK, decoded
from battrain.io.tables.cells import RECALCULATE, Marks, cell_name, too_many_cells
from battrain.io.tables.cells import Row as Row
from battrain.io.tables.cells import too_long as too_long
from battrain.io.tables.unused import Unused, report
from battrain.io.tables.workbook.book import chosen_sheets, open_workbook

MOST_CELLS = 50_000_000
_SEPARATORS = ",;\t|"
_END = "\0"  # decode() lets no text with this through


@dataclasses.dataclass(frozen=True)
class Reading:
    """One way to read a file as a table: a sheet, or its text split at one separator."""

    place: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""
    marks: Marks = dataclasses.field(default_factory=Marks, compare=False)
    # Each names what its table left unused, when the file is closed.
    accounts: list[Callable[[], None]] = dataclasses.field(default_factory=list, compare=False)


class Kind(Protocol):
    """What a file's rows need to know of the table that is sought."""

    @property
    def most_rows(self) -> int: ...

    def is_telling(self, text: str) -> bool: ...


@contextlib.contextmanager
def readings(
    raw: bytes, path: PathLike, sheets: Sequence[Any], encoding: str | None, kind: Kind
) -> Iterator[list[Reading]]:
    """The ways to read `raw`, of which the header decides. `sheets` are those that the user chose.

    A reader works within the block. Its end names all that the reader's tables left unused.
    """
    with _ways(raw, path, sheets, encoding, kind) as ways:
        yield ways
    for way in ways:
        for account in way.accounts:
            account()
        way.accounts.clear()  # a table and its reading hold each other, and may be large


@contextlib.contextmanager
def _ways(
    raw: bytes, path: PathLike, sheets: Sequence[Any], encoding: str | None, kind: Kind
) -> Iterator[list[Reading]]:
    names = [name for name in sheets if name is not None]
    if raw.startswith(ZIP_MARK):
        if encoding is not None:
            raise InputError(f"{path}: encoding: a workbook declares its own; leave it out")
        with _sheets(raw, path, names, kind) as found:
            yield found
        return
    for sheet in names:
        raise InputError(f"{path}: sheet: is {quote(sheet)}, but this is no workbook; leave it out")
    with decoded(raw, path, encoding) as stored:
        text = unicodedata.normalize("NFC", stored)
        if _plainly_too_long(text, kind.most_rows):
            raise too_long(str(path), kind.most_rows)
        if sum(map(text.count, _SEPARATORS)) > MOST_CELLS:
            raise too_many_cells(str(path), MOST_CELLS)
        yield [Reading(str(path), partial(_text_rows, text, s, path), s) for s in _SEPARATORS]


def _plainly_too_long(text: str, most_rows: int) -> bool:
    """Without parsing. There is room for titles, and for an empty line after each row."""
    lines, most = max(map(text.count, "\r\n")), most_rows + 1000
    return lines > 2 * most or (lines > most and re.subn("[0-9][^\r\n]*", "", text)[1] > most)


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
def _sheets(raw: bytes, path: PathLike, names: list[Any], kind: Kind) -> Iterator[list[Reading]]:
    with open_workbook(raw, path) as (book, uncalculated):
        from battrain.io.tables.workbook.sheet import Sheet  # needs openpyxl

        found = []
        chosen = {t: s for n in names or [None] for t, s in chosen_sheets(book, path, n).items()}
        for title, stored in chosen.items():
            place = f"{path}, sheet {title!r}"
            sheet = Sheet(stored, place, uncalculated, MOST_CELLS)
            found.append(Reading(place, sheet.rows, sheet=title, marks=sheet.marks))
        try:
            yield found
        except InputError as error:
            raise _with_unsaved(error, found) from None
        rest = [sheet for sheet in book.worksheets if str(sheet.title) not in chosen]
    if names:  # an empty sheet has the size of one cell
        titles = [str(s.title) for s in rest if (s.max_row, s.max_column) != (1, 1)]
        report(str(path), (Unused(f"sheet {quote(t)}", kind.is_telling(t)) for t in titles))
    elif hidden := [str(sheet.title) for sheet in rest]:
        warn(f"{path}: not used: the hidden sheets {quote(hidden)}; unhide any that should count")


def _with_unsaved(error: InputError, sheets: list[Reading]) -> InputError:
    """A header that is not found may be a formula without a value."""
    for sheet in sheets if RECALCULATE not in str(error) else ():
        for at in itertools.islice(sheet.marks.unsaved, 1):
            cell = f"{cell_name(*at)} of {sheet.sheet!r}"
            return InputError(f"{error}. The formula in {cell} has no saved value; {RECALCULATE}")
    return error
