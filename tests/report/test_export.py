import csv
import json
import os
import sys

import numpy as np
import pytest

import battrain as bt
import fleets
import support


def read(library, path):
    pytest.importorskip("pyarrow")
    module = pytest.importorskip(library)
    if path.suffix == ".json":
        return module.DataFrame(json.loads(path.read_text()))
    if path.suffix == ".csv":
        exactly = {"pandas": {"engine": "pyarrow"}, "polars": {"infer_schema_length": None}}
        return module.read_csv(path, **exactly[library])
    return module.read_parquet(path)


def rows(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_samples_come_back_to_the_bit(tmp_path, library, suffix):
    columns, path = fleets.study().columns, tmp_path / f"days.{suffix}"
    bt.write_table(fleets.study(), path)
    frame = read(library, path)
    assert list(frame.columns) == list(columns)
    for name in ("day", "status", "lowest_soc", "failure_time_s"):
        np.testing.assert_array_equal(frame[name].to_numpy(), columns[name])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames_take_the_columns_directly(library):
    frame = pytest.importorskip(library).DataFrame
    trace = bt.simulate(support.railcar(), support.line()).trace
    for columns in (trace, fleets.study().columns, fleets.sizing().curve):
        assert frame(columns).shape == (len(next(iter(columns.values()))), len(columns))


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_a_stored_study_is_streamed(tmp_path, suffix):
    pytest.importorskip("pyarrow")
    stored = bt.run_study(fleets.small(), samples=400, seed=7, out=tmp_path / "s", chunk_size=150)
    streamed, held = tmp_path / f"streamed.{suffix}", tmp_path / f"held.{suffix}"
    bt.write_table(stored, streamed)
    bt.write_table(fleets.study(), held)
    assert read("pandas", streamed).equals(read("pandas", held))
    assert all(values is None for values in dict.values(stored.columns))


def test_a_day_gives_every_trace(tmp_path):
    day = bt.simulate_day(fleets.small())
    bt.write_table(day, tmp_path / "day.json")
    found = json.loads((tmp_path / "day.json").read_text())
    late = np.array(found["soc"])[np.array(found["duty"]) == "Late"]
    np.testing.assert_array_equal(late, day.duties["Late"].trace["soc"])


def test_no_cell_is_a_formula_however_it_is_split(tmp_path):
    names = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "a;=1", 'a;"=1', "a\n=1", "a\t@b"]
    path = tmp_path / "names.csv"
    bt.write_table({"=head": names, "plain": ["Zürich-West"] * 10, "x": [-1.5] * 10}, path)
    for delimiter in ",;\t":
        cells = [cell.strip() for row in rows(path, delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell[:1] in tuple("=+-@") and cell != "-1.5"]
    assert rows(path)[:2] == [["'=head", "plain", "x"], ["'=1+1", "Zürich-West", "-1.5"]]
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("result", "name", "message"),
    [
        ({"a": [1]}, "a.xlsx", "must end in .csv"),
        ({"a": [1]}, "nowhere/a.csv", "does not exist"),
        ({"a": [1], "b": [1, 2]}, "a.csv", "b: has 2 values, but a has 1"),
        ({"a": [[1], [1, 2]]}, "a.csv", "a: must be a column"),
        ({"a": 1}, "a.csv", "a: must be a column"),
        ({1: [1], "1": [2]}, "a.csv", "same name"),
        ({}, "a.csv", "one or more columns"),
        ([1, 2], "a.csv", "must be a dict"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, result, name, message):
    with pytest.raises(bt.InputError, match=message):
        bt.write_table(result, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_only_a_regular_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(bt.InputError, match="not a regular file"):
        bt.write_table({"a": [1]}, tmp_path / "pipe.csv")


def test_parquet_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"battrain\[parquet\]"):
        bt.write_table({"a": [1]}, tmp_path / "a.parquet")
