"""What a study that keeps only its failed days has of a range of days, and its two files."""

import json
import zlib
from typing import NamedTuple

from battrain.engine.results import Columns
from battrain.errors import InputError
from battrain.study.chunk_file import REMEDY, Label, chunk_name, encode, read_columns
from battrain.study.folder import Location
from battrain.study.summary import Summary

FINGERPRINT_DAYS = 48


class Digest(NamedTuple):
    first: int
    days: int
    rows: Columns  # of the failed days
    summary: Summary
    fingerprint: int


def fingerprint(rows: Columns) -> int:
    """Of the first days, by which a later run can tell whether it repeats them."""
    first = {name: values[:FINGERPRINT_DAYS].tolist() for name, values in rows.items()}
    return zlib.crc32(json.dumps(first).encode())


def digest_files(digest: Digest, label: Label) -> dict[str, bytes]:
    """In the order of writing: a summary counts only once its days' file is there."""
    span = {"first": digest.first, "days": digest.days}
    counted, state = digest.summary.state()
    name, about = chunk_name(digest.first), span | {"fingerprint": digest.fingerprint}
    return {
        _summary_name(name): encode(counted, span | {"summary": state}, label, packed=True),
        name: encode(digest.rows, about, label, with_scenario=not digest.first),
    }


def read_digest(folder: Location, name: str, study: str) -> Digest:
    rows, about = read_columns(folder / name, study, None)
    first, days, mark = (about["totals"][key] for key in ("first", "days", "fingerprint"))
    try:
        counted, beside = read_columns(folder / _summary_name(name), study, None)
    except InputError as error:
        fault = str(error).removeprefix(f"{folder / _summary_name(name)}: ").partition(";")[0]
        raise InputError(f"{folder / name}: its {_summary_name(name)} {fault}; {REMEDY}") from None
    totals = beside["totals"]
    summary = Summary.restored(counted, totals["summary"])
    if (totals["first"], totals["days"], summary.failures) != (first, days, len(rows["day"])):
        raise InputError(f"{folder / name}: does not match its {_summary_name(name)}; {REMEDY}")
    return Digest(first, days, rows, summary, mark)


def _summary_name(name: str) -> str:
    return name.replace("days", "_summary", 1)
