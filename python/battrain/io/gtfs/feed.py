"""The tables of a feed, streamed from a zip or a folder."""

import contextlib
import dataclasses
import difflib
import math
import os
import posixpath
import zipfile
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from battrain.errors import InputError, InputWarning, caution, quote
from battrain.files import PathLike, as_path
from battrain.io import source
from battrain.io.gtfs.text import UNDECODED, streamed_lines, whole_text
from battrain.io.tables.rows import csv_rows, lines_of

_READ_WHOLE_BYTES = 32 * 2**20
_TABLES = ("routes", "trips", "stop_times", "stops", "calendar", "calendar_dates")
_OPTIONAL = ("frequencies", "shapes", "transfers", "agency")
_FILES = frozenset(f"{name}.txt" for name in (*_TABLES, *_OPTIONAL))


@dataclasses.dataclass(frozen=True)
class Feed:
    path: PathLike
    openers: dict[str, Callable[[], IO[Any]]]  # by the table's name
    encoding: str | None

    def has(self, name: str) -> bool:
        return name in self.openers

    def caution(self, message: str) -> None:
        caution(f"{self.path}: {message}")

    def fault(self, name: str, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.path}: {name}: row {row}, column {column!r}: {message}")

    def number(self, name: str, row: int, column: str, text: str, most: float = 1e12) -> float:
        """A cell as a number within ±`most`; NaN if it is empty."""
        if not text:
            return math.nan
        with contextlib.suppress(ValueError):
            if abs(value := float(text)) <= most:
                return value
        fault = f"must be a number from {-most:g} to {most:g}, not {quote(text)}"
        raise self.fault(name, row, column, fault)

    def whole_number(self, name: str, row: int, column: str, text: str) -> int:
        digits = text.removesuffix(".0")  # as pandas writes a column with gaps
        if not (digits.isdecimal() and len(digits) < 19):
            raise self.fault(name, row, column, f"must be a whole number, not {quote(text)}")
        return int(digits)

    def check_count(self, count: int, most: int, things: str) -> None:
        if count > most:
            fault = f"has more {things} on this day than the limit of {most:,}"
            raise InputError(f"{self.path}: {fault}; choose fewer routes")

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and its cells in the columns asked for; `only` filters on the first."""
        place = f"{self.path}: {name}"
        if not self.has(name):
            raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs")
        with contextlib.closing(self._lines(name, place)) as lines:
            rows = (row for row in csv_rows(lines, ",", place) if any(map(str.strip, row[1])))
            header = [cell.strip().lower() for cell in next(rows, (0, list(required)))[1]]
            self._check_text(place, 1, header)
            indices, width = _indices(place, header, required, optional), len(header)
            others = [column for column in header if column not in (*required, *optional)]
            for found, meant in _misspelt(others, set(optional) - set(header), 0.88):
                self.caution(f"{name}: the column {found!r} was not used; did you mean {meant!r}?")
            for number, cells in rows:
                if len(cells) != width:
                    if any(map(str.strip, cells[width:])):
                        fault = "has more cells than the header; put quotes round text with commas"
                        raise InputError(f"{place}: row {number}: {fault}")
                    cells += [""] * (width - len(cells))
                if only is None or cells[indices[0]].strip() in only:
                    used = [cells[i].strip() if i >= 0 else "" for i in indices]
                    self._check_text(place, number, used)
                    yield number, used

    def rows_if_any(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[tuple[int, list[str]]]:
        """The rows of a table that a day can do without, as far as they can be read."""
        try:
            yield from self.rows(name, required, optional) if self.has(name) else ()
        except InputError as error:
            caution(f"{error}. The rest of this table was not used.")

    def _check_text(self, place: str, row: int, cells: list[str]) -> None:
        if UNDECODED in "".join(cells):
            raise InputError(
                f"{place}: row {row}: is not valid {self.encoding or 'UTF-8'}; save the table as "
                'UTF-8, or name its encoding, such as encoding="cp1250"'
            )

    def _lines(self, name: str, place: str) -> Generator[str, None, None]:
        try:
            with self.openers[name]() as stream:
                head = stream.read(_READ_WHOLE_BYTES)
                text = len(head) < _READ_WHOLE_BYTES and whole_text(head, place, self.encoding)
                yield from lines_of(text) if text else streamed_lines(stream, place, self.encoding)
        except (InputError, InputWarning, MemoryError):
            raise
        except Exception as error:  # each way of packing has its own for damage
            raise source.unreadable(place, error) from None


def _indices(
    place: str, header: list[str], required: Sequence[str], optional: Sequence[str]
) -> list[int]:
    for column in (*required, *optional):
        if header.count(column) > 1:
            raise InputError(f"{place}: has the column {column!r} twice; keep one")
        if column in required and column not in header:
            raise InputError(
                f"{place}: has no column {column!r} among {quote(header)}; "
                "GTFS needs the header on the first line, with commas between the columns"
            )
    return [header.index(c) if c in header else -1 for c in (*required, *optional)]


def _misspelt(found: Iterable[str], missing: set[str], cutoff: float) -> Iterator[tuple[str, str]]:
    for name in found:
        for meant in difflib.get_close_matches(name[:100], missing, 1, cutoff):
            yield name, meant


def _check_names(path: PathLike, names: Iterable[str]) -> None:
    """Name the files that look like a table which the feed lacks."""
    files = {name.lower() for name in names}
    stems = {posixpath.splitext(name)[0]: name for name in sorted(files - _FILES)}
    for stem, meant in _misspelt(stems, {name[:-4] for name in _FILES - files}, 0.8):
        caution(f"{path}: {quote(stems[stem])} was not used; did you mean '{meant}.txt'?")


def open_feed(path: PathLike, encoding: str | None, stack: contextlib.ExitStack) -> Feed:
    """A feed that can be read until `stack` closes."""
    source.check_encoding(path, encoding)
    if os.path.isdir(as_path(path)):  # noqa: PTH112 (Path.is_dir can raise)
        files = _in_folder(Path(path))
        size = sum(map(source.file_size, files.values()))
        source.check_size(path, size, source.MOST_FEED_BYTES)
        return Feed(path, {name: partial(f.open, "rb") for name, f in files.items()}, encoding)
    source.check_size(path, source.file_size(path), source.MOST_FEED_BYTES)
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{source.unreadable(path, error)}; give a GTFS zip or folder") from None
    members = _in_archive(path, archive)
    source.check_unpacked(path, members.values(), source.MOST_FEED_BYTES)
    return Feed(path, {name: partial(archive.open, m) for name, m in members.items()}, encoding)


def _in_folder(path: Path) -> dict[str, Path]:
    try:
        marks = [*path.glob("stop_times.txt")] or [*path.glob("*/stop_times.txt")]
        folder = marks[0].parent if len(marks) == 1 else path
        files = {file.name.lower(): file for file in folder.iterdir()}
    except OSError as error:
        raise source.unreadable(path, error) from None
    _check_names(path, files)
    return {name: file for name, file in files.items() if name in _FILES}


def _in_archive(path: PathLike, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The feed's files, which people often zip together with their folder."""
    folders: dict[str, dict[str, zipfile.ZipInfo]] = {}
    for member in archive.infolist():
        folder, name = posixpath.split(member.filename.replace("\\", "/"))
        if name.lower() in _FILES:
            folders.setdefault(folder, {})[name.lower()] = member
    _check_names(path, (posixpath.basename(n.replace("\\", "/")) for n in archive.namelist()))
    # Tables that only qualify a feed do not make one.
    extras = {"agency.txt", "transfers.txt"}
    folders = {folder: files for folder, files in folders.items() if files.keys() - extras}
    if "" not in folders and len(folders) > 1:
        raise InputError(
            f"{path}: holds several feeds, {quote(list(folders))}; unpack it and give one"
        )
    return folders.get("") or next(iter(folders.values()), {})
