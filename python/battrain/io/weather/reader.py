"""Tells a weather file's format by its content, and joins several files."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from battrain.arrays import Range, number
from battrain.errors import InputError, keeping_cautions, listed, quote
from battrain.files import PathLike
from battrain.io.overrides import take_unknown
from battrain.io.source import (
    MOST_FILE_BYTES,
    ZIP_MARK,
    check_size,
    check_unpacked,
    decode,
    read_bytes,
    unreadable,
)
from battrain.io.weather.days import as_record
from battrain.io.weather.readings import Readings
from battrain.io.weather.stations import EPW_MARK, ISD_LITE_MARK, read_epw, read_isd_lite
from battrain.io.weather.table import read_table
from battrain.model.base import refuse
from battrain.model.weather import FILE_OPTIONS

_GZIP_MARK = b"\x1f\x8b"
_OFFSETS_H = Range(-12, 14)
_HEAD_BYTES = 400
_EPW_MEMBER = re.compile(r"(^|/)[^./][^/]*\.epw$", re.IGNORECASE)


def weather_fields(table: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a Weather, for a table that names one file or several."""
    given = dict(table)
    refuse(take_unknown(given, ["file", "name", "ignore", *FILE_OPTIONS]))
    file = given.pop("file")
    paths = list(file) if isinstance(file, list | tuple) else [file]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise listed([("file", f"must be the name of a file, or several, not {quote(file)}")])
    options = {name: given.pop(name) for name in FILE_OPTIONS if name in given}
    options = {name: value for name, value in options.items() if value is not None}
    if (offset_h := options.pop("utc_offset_h", None)) is not None:
        offset_h = number("utc_offset_h", offset_h, _OFFSETS_H)
    with keeping_cautions() as kept:
        parts, typical = zip(*(_read(path, offset_h, options) for path in paths), strict=True)
        record = as_record(parts, _joined([str(path) for path in paths]))
    name = _joined([Path(path).name for path in paths])
    clocks = "; ".join(dict.fromkeys(part.clock for part in parts))
    span = "of a typical year" if any(typical) else f"from {record.dates[0]} to {record.dates[-1]}"
    days = f"{len(record.dates):,} day{'s' * (len(record.dates) != 1)}"
    notes = [f"{name} gives {days} {span}; {clocks}.", *kept]
    for path in sorted(paths, key=lambda path: -len(str(path))):  # the notes travel
        notes = [note.replace(str(path), Path(path).name) for note in notes]
    fields = {"name": name, "typical": any(typical), "notes": notes, "hours": record.packed()}
    return fields | given


def _joined(names: list[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"


def _read(path: PathLike, offset_h: float | None, options: dict[str, Any]) -> tuple[Readings, bool]:
    """Also whether it is a typical year."""
    raw = read_bytes(path)
    if raw.startswith(_GZIP_MARK):
        raw = _unpacked(raw, path)
    elif raw.startswith(ZIP_MARK):
        raw = _zipped_epw(raw, path) or raw
    head = raw[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", "ignore")
    is_epw = EPW_MARK.match(head) and (
        b"DATA PERIODS" in raw.replace(b"\0", b"").upper() or ".epw" in str(path).lower()
    )
    if raw.startswith(ZIP_MARK) or not (is_epw or ISD_LITE_MARK.match(head)):
        return read_table(raw, path, offset_h, **options), False
    fault = f"applies only to a table, and {path} is {'EPW' if is_epw else 'ISD-Lite'}"
    refuse((name, f"{fault}; leave it out") for name in options if name != "encoding")
    text = decode(raw, path, options.get("encoding"))
    return (
        read_epw(text, path, offset_h) if is_epw else (read_isd_lite(text, path, offset_h), False)
    )


def _zipped_epw(packed: bytes, path: PathLike) -> bytes | None:
    """EPW is published in an archive with other files on the same climate. None for a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(packed))
    except Exception:  # zipfile and its decoders raise many kinds
        return None
    found = [m for m in archive.infolist() if _EPW_MEMBER.search(m.filename)]
    if len(found) > 1:
        names = quote([member.filename for member in found])
        raise InputError(f"{path}: holds {names}; unpack it, and name those to use")
    check_unpacked(path, found, MOST_FILE_BYTES)
    try:
        return archive.read(found[0]) if found else None
    except Exception as error:
        raise unreadable(path, error) from None


def _unpacked(packed: bytes, path: PathLike) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            raw = file.read(MOST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file ({error}); get it again") from None
    check_size(path, len(raw), MOST_FILE_BYTES, "unpacks to at least")
    return raw
