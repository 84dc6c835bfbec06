"""Opens a workbook within limits, and chooses among its sheets."""

import contextlib
import io
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from battrain.errors import InputError, quote, require, suggest
from battrain.files import PathLike
from battrain.io.source import MOST_WORKBOOK_BYTES, check_unpacked

MOST_SHEETS = 1000
_FILTERS = threading.RLock()  # warnings.catch_warnings swaps a global list


@contextlib.contextmanager
def damage_reported(path: PathLike) -> Iterator[None]:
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
def open_workbook(raw: bytes, path: PathLike) -> Iterator[tuple[Any, bool]]:
    """openpyxl's workbook, and whether the file says that its formulas are yet to be calculated."""
    with damage_reported(path), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_unpacked(path, archive.infolist(), MOST_WORKBOOK_BYTES)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path}: is a zip archive but no xlsx workbook; save as xlsx or CSV")
        index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    openpyxl = require("openpyxl", "xlsx", f"Reading {path}")
    with _FILTERS, warnings.catch_warnings():
        # It warns of styles and extensions that it would drop on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        with damage_reported(path):
            book = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
        with contextlib.closing(book):
            yield book, re.search(rb'fullCalcOnLoad="(1|true)"', index) is not None


def chosen_sheets(book: Any, path: PathLike, name: str | None) -> dict[str, Any]:
    """The sheet of this `name`, or else the visible ones, by their titles."""
    sheets = {str(sheet.title): sheet for sheet in book.worksheets}
    if name is None:
        sheets = {title: s for title, s in sheets.items() if s.sheet_state == "visible"}
    elif isinstance(name, str) and name in sheets:
        sheets = {name: sheets[name]}
    else:
        raise InputError(f"{path}: there is no sheet {quote(name)}; {suggest(name, sheets)}")
    if not 1 <= len(sheets) <= MOST_SHEETS:
        raise InputError(f'{path}: has {len(sheets)} visible sheets; name one with sheet="..."')
    return sheets
