"""One chunk of days as a Parquet file. docs/reference/storage.md describes the format."""

import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.engine.results import Columns
from battrain.errors import InputError, require
from battrain.files import STUDY_CHUNKS
from battrain.study.days import Chunk, Totals
from battrain.study.folder import Address, Location

Label = dict[str, Any]  # the study's format, seed, version and scenario, and as "study" its hash
_METADATA_KEY = b"battrain"
REMEDY = "move it away and run the study again to replace it"


def parquet() -> Any:
    return require("pyarrow.parquet", "parquet", "A study on disk")


def chunk_name(first: int) -> str:
    return STUDY_CHUNKS.replace("*", f"{first:012}")


def encode(
    rows: Columns,
    totals: dict[str, Any],
    label: Label,
    with_scenario: bool = False,
    packed: bool = False,
) -> bytes:
    """Readers of the whole folder take the metadata from the first file, so only that needs the
    scenario. Whole numbers that lie close to their neighbours can be `packed`."""
    write_table = parquet().write_table
    import pyarrow

    about = label | {"totals": totals, "check": _check(list(rows), totals)}
    if not with_scenario:
        del about["scenario"]
    table = pyarrow.table(rows, metadata={_METADATA_KEY: json.dumps(about)})
    texts = [name for name, values in rows.items() if values.dtype.kind == "U"]
    sink = pyarrow.BufferOutputStream()
    encoding = dict.fromkeys(rows, "DELTA_BINARY_PACKED") if packed else None
    write_table(
        table,
        sink,
        use_dictionary=texts or False,
        column_encoding=encoding,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def opened(path: Location) -> Any:
    system, name = path.reach() if isinstance(path, Address) else (None, path)
    return parquet().ParquetFile(name, filesystem=system, page_checksum_verification=True)


def read_chunk(path: Location, study: str) -> Chunk:
    rows, about = read_columns(path, study, None)
    days = rows["day"]
    if not len(days) or not np.array_equal(days, days[0] + np.arange(len(days))):
        raise InputError(f"{path}: its rows were changed; {REMEDY}")
    return Chunk(int(days[0]), rows, Totals(**about["totals"]))


def read_columns(
    path: Location, study: str | None, names: list[str] | None
) -> tuple[Columns, dict[str, Any]]:
    """The columns `names`, or all, and the metadata of a file that must belong to `study`."""
    import pyarrow

    try:
        with opened(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
            about = json.loads(schema.metadata[_METADATA_KEY])
            if about["check"] != _check(schema.names, about["totals"]):
                raise ValueError("its columns or totals were changed")
            table = file.read(names, use_threads=False)
        if table.num_rows != rows or any(column.null_count for column in table.columns):
            raise ValueError("values are missing")
        if study in (None, about["study"]):
            return {name: _to_numpy(table[name]) for name in names or schema.names}, about
        fault = "belongs to another study"
    except FileNotFoundError:
        raise InputError(f"{path}: is gone; open the study with read_study where it is") from None
    except (PermissionError, MemoryError):
        raise
    except (OSError, ValueError, LookupError, TypeError, pyarrow.ArrowException) as error:
        fault = f"is damaged ({str(error).strip()})"
    raise InputError(f"{path}: {fault}; {REMEDY}")


def _check(names: list[str], totals: dict[str, Any]) -> int:
    """Parquet has checksums for the values, but none for the rest."""
    return zlib.crc32(json.dumps([names, totals]).encode())


def _to_numpy(column: Any) -> NDArray[Any]:
    if "string" not in str(column.type):
        return np.asarray(column.to_numpy())
    coded = column.combine_chunks().dictionary_encode()
    return np.asarray(np.array(coded.dictionary.to_pylist(), str).take(coded.indices.to_numpy()))
