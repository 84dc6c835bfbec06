"""Traces and samples as CSV, Parquet and JSON."""

import csv
import itertools
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.decide.compare import Comparison
from battrain.decide.cost import Cost
from battrain.decide.design.result import Design
from battrain.decide.results import Life, Sensitivity, Sizing
from battrain.engine.results import Batch, Columns, Day, Result, Run, VehicleDay
from battrain.errors import InputError, quote
from battrain.files import TABLE, PathLike, atomically, check_result_file
from battrain.io.spreadsheet import FORMULA
from battrain.report.cost_findings import cost_columns
from battrain.report.rows import parts
from battrain.study.results import Study
from battrain.study.stored_columns import StoredColumns

_CELLS_AT_ONCE = 200_000


def write_table(result: Result | Mapping[str, Any], path: PathLike) -> None:
    """Write columns to a .csv, .parquet or .json file, whole or not at all.

    `result` is a dict of columns or a result: a run gives its trace, a day its duties' traces, a
    batch or study its samples, a sizing its curve, a life its years, a cost its items, a
    comparison its options, a design its cost against battery size, and a sensitivity analysis its
    indices.
    """
    path = check_result_file(path, TABLE)
    columns = _columns(result)
    write = {".csv": _csv, ".parquet": _parquet, ".json": _json}[path.suffix.lower()]
    with atomically(path) as partial:
        write(columns, partial)


def _columns(result: object) -> Columns:
    match result:
        case Run() | VehicleDay():
            return result.trace
        case Day():
            return _traces(result)
        case Batch() | Study() | Comparison():
            return result.columns
        case Sizing():
            return result.curve
        case Life():
            return result.by_year
        case Design():
            return result.by_capacity
        case Cost():
            return cost_columns(result)
        case Sensitivity():
            names = ("first_order", "first_order_error", "total", "total_error")
            indices = {name: list(getattr(result, name).values()) for name in names}
            return _checked({"input": list(result.total)} | indices)
        case StoredColumns():
            return result
        case Mapping() if result:
            return _checked(result)
    raise InputError(
        "result: must be a dict of one or more columns, or a run, day, batch, study, sizing, life, "
        f"cost, comparison, design or sensitivity analysis, not {quote(result)}"
    )


def _traces(day: Day) -> Columns:
    traces = [run.trace for run in day.duties.values()]
    duty = np.repeat(list(day.duties), [len(trace["time_s"]) for trace in traces])
    return {"duty": duty} | {n: np.concatenate([trace[n] for trace in traces]) for n in traces[0]}


def _checked(given: Mapping[Any, Any]) -> Columns:
    columns = {str(name): _column(name, values) for name, values in given.items()}
    if len(columns) < len(given):
        raise InputError(f"two of the columns {quote(list(given))} have the same name; rename one")
    first = next(iter(columns))
    for name, values in columns.items():
        if len(values) != len(columns[first]):
            raise InputError(
                f"{name}: has {len(values)} values, but {first} has {len(columns[first])}; "
                "give columns of one length"
            )
    return columns


def _column(name: object, values: Any) -> NDArray[Any]:
    try:
        column = np.asarray(values)
        if column.dtype.kind == "O" and column.ndim == 1:
            is_text = any(isinstance(value, str) for value in column)
            column = np.array(column.tolist(), dtype=None if is_text else float)
    except (ValueError, TypeError):
        column = np.array(None)
    if column.ndim != 1 or column.dtype.kind not in "biufU":
        raise InputError(f"{name}: must be a column of numbers or of text, not {quote(values)}")
    return column


def _cells(values: NDArray[Any]) -> list[Any]:
    """Python's own values, with None for what is not a finite number."""
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values.astype(object), np.array(None))
    return list(values.tolist())


def _csv_cells(values: NDArray[Any]) -> list[Any]:
    cells = _cells(values)
    if values.dtype.kind != "U":
        return cells
    guarded = {text: FORMULA.sub("'", text) for text in set(cells)}
    return [guarded[text] for text in cells]


def _blocks(columns: Columns, names: list[str]) -> Iterator[list[NDArray[Any]]]:
    rows = max(_CELLS_AT_ONCE // len(names), 1)
    for part in parts(columns):
        arrays = [part[name] for name in names]
        for first in range(0, len(arrays[0]), rows):
            yield [values[first : first + rows] for values in arrays]


def _csv(columns: Columns, path: Path) -> None:
    texts = [np.unique(v) for v in next(parts(columns)).values() if v.dtype.kind == "U"]
    is_ascii = "".join(itertools.chain(columns, *texts)).isascii()
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark to see UTF-8
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(FORMULA.sub("'", name) for name in columns)
        for block in _blocks(columns, list(columns)):
            writer.writerows(zip(*map(_csv_cells, block), strict=True))


def _json(columns: Columns, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        for index, name in enumerate(columns):
            file.write(f"{',' if index else '{'}\n  {json.dumps(name)}: [")
            for later, [values] in enumerate(_blocks(columns, [name])):
                file.write(", " * bool(later) + json.dumps(_cells(values))[1:-1])
            file.write("]")
        file.write("\n}\n")


def _parquet(columns: Columns, path: Path) -> None:
    import pyarrow
    from pyarrow import parquet

    tables = (pyarrow.table(dict(part.items())) for part in parts(columns))
    first = next(tables)
    with path.open("wb") as file, parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
