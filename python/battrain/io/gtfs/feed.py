"""The tables of a feed, streamed from a zip or a folder."""

import contextlib
import dataclasses
import io
import math
import os
import posixpath
import zipfile
from collections.abc import Callable, Container, Generator, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from battrain.errors import InputError, InputWarning, quote
from battrain.files import PathLike, as_path
from battrain.io import source
from battrain.io.tables.rows import csv_rows, lines_of

LONGEST_LINE = 2**20
_READ_WHOLE_BYTES = 32 * 2**20
_TABLES = ("routes", "trips", "stop_times", "stops", "calendar", "calendar_dates")
_FILES = frozenset(f"{name}.txt" for name in (*_TABLES, "frequencies", "shapes"))


@dataclasses.dataclass(frozen=True)
class Feed:
    path: PathLike
    openers: dict[str, Callable[[], IO[Any]]]  # by the table's name
    encoding: str | None

    def has(self, name: str) -> bool:
        return name in self.openers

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
            indices, width = _indices(place, header, required, optional), len(header)
            for number, cells in rows:
                if len(cells) != width:
                    if any(map(str.strip, cells[width:])):
                        fault = "has more cells than the header; put quotes round text with commas"
                        raise InputError(f"{place}: row {number}: {fault}")
                    cells += [""] * (width - len(cells))
                if only is None or cells[indices[0]].strip() in only:
                    yield number, [cells[i].strip() if i >= 0 else "" for i in indices]

    def _lines(self, name: str, place: str) -> Generator[str, None, None]:
        try:
            with self.openers[name]() as stream:
                head = stream.read(_READ_WHOLE_BYTES)
                if len(head) < _READ_WHOLE_BYTES:
                    yield from lines_of(source.decode(head, place, self.encoding))
                    return
                codec = source.marked_encoding(head) or self.encoding or source.wide_encoding(head)
                stream.seek(0)
                with io.TextIOWrapper(stream, codec or "utf-8", "replace") as text:
                    yield from _bounded_lines(text, place)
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


def _bounded_lines(text: IO[str], place: str) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE or "\0" in line:
            fault = f"has zero bytes or a line of over {LONGEST_LINE:,} characters"
            raise InputError(f"{place}: {fault}, so it is no table; fetch the feed again")
        yield line.lstrip("\ufeff")


@contextlib.contextmanager
def open_feed(path: PathLike, encoding: str | None) -> Iterator[Feed]:
    source.check_encoding(path, encoding)
    if os.path.isdir(as_path(path)):  # noqa: PTH112 (Path.is_dir can raise)
        files = _in_folder(Path(path))
        size = sum(map(source.file_size, files.values()))
        source.check_size(path, size, source.MOST_FEED_BYTES)
        yield Feed(path, {name: partial(f.open, "rb") for name, f in files.items()}, encoding)
        return
    source.check_size(path, source.file_size(path), source.MOST_FEED_BYTES)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{source.unreadable(path, error)}; give a GTFS zip or folder") from None
    with archive:
        members = _in_archive(path, archive)
        source.check_unpacked(path, members.values(), source.MOST_FEED_BYTES)
        yield Feed(path, {name: partial(archive.open, m) for name, m in members.items()}, encoding)


def _in_folder(path: Path) -> dict[str, Path]:
    try:
        marks = [*path.glob("stop_times.txt")] or [*path.glob("*/stop_times.txt")]
        folder = marks[0].parent if len(marks) == 1 else path
        return {file.name.lower(): file for file in folder.iterdir() if file.name.lower() in _FILES}
    except OSError as error:
        raise source.unreadable(path, error) from None


def _in_archive(path: PathLike, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The feed's files, which people often zip together with their folder."""
    folders: dict[str, dict[str, zipfile.ZipInfo]] = {}
    for member in archive.infolist():
        folder, name = posixpath.split(member.filename.replace("\\", "/"))
        if name.lower() in _FILES:
            folders.setdefault(folder, {})[name.lower()] = member
    if "" not in folders and len(folders) > 1:
        raise InputError(
            f"{path}: holds several feeds, {quote(list(folders))}; unpack it and give one"
        )
    return folders.get("") or next(iter(folders.values()), {})
