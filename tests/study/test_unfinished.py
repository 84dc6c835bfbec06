"""An unfinished study: reading it, and finishing it after an upgrade."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import battrain as bt
import support
from battrain.study.days import Days
from studies import assert_same, coin, fleet

pytest.importorskip("pyarrow.parquet")
HOW = {"samples": 200, "seed": 5, "chunk_size": 50}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return folder, bt.run_study(fleet(), out=folder, **HOW)


def copy_without(source, tmp_path, *firsts):
    names = shutil.ignore_patterns(*(f"days-{first:012}.parquet" for first in firsts))
    return Path(shutil.copytree(source, tmp_path / "study", ignore=names))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def read_unfinished(folder):
    with pytest.warns(bt.InputWarning, match="is unfinished"):
        return bt.read_study(folder)


def test_the_days_between_gaps_open(whole, tmp_path):
    folder = copy_without(whole[0], tmp_path, 0, 100)
    (folder / ".lock").unlink()
    before = contents(folder)
    study, kept = read_unfinished(folder), np.r_[50:100, 150:200]
    assert (study.samples, study.missing_samples) == (100, 100)
    for name, values in whole[1].columns.items():
        np.testing.assert_array_equal(study.columns[name], values[kept])
    assert study.failures == (whole[1].columns["status"][kept] != "completed").sum()
    for row in (0, 49, 50, 99):
        assert study.day(row).net_kwh == whole[1].columns["net_kwh"][kept[row]]
    last = [study.day(row).duties["A"].final_soc for row in range(100)]
    assert study.charge_fan["A"]["p50"][-1] == pytest.approx(np.median(last), abs=1e-6)
    assert "unfinished: it has 100 of its 200 days" in study._repr_html_()
    assert contents(folder) == before
    assert not (folder / ".lock").exists()


def test_a_study_without_a_day_is_refused(whole, tmp_path):
    with pytest.raises(bt.InputError, match="none of its 200 days"):
        bt.read_study(copy_without(whole[0], tmp_path, 0, 50, 100, 150))


def test_another_version_with_the_same_results_finishes_it(whole, tmp_path, monkeypatch):
    folder = copy_without(whole[0], tmp_path, 50)
    monkeypatch.setattr("battrain.study.run.VERSION", "99.0")
    assert_same(bt.run_study(fleet(), out=folder, **HOW), whole[1])
    header = json.loads((folder / "_study.json").read_text())
    assert (header["version"], header["resumed_with"]) == (bt.__version__, ["99.0"])
    assert_same(bt.read_study(folder), whole[1])


def test_one_bit_of_the_gravest_day_stops_it(whole, tmp_path, monkeypatch):
    folder = copy_without(whole[0], tmp_path, 50)
    worst, chunk = 100 + whole[1].columns["net_kwh"][100:].argmax(), Days.chunk
    if whole[1].columns["net_kwh"][:50].max() > whole[1].columns["net_kwh"][worst]:
        worst = whole[1].columns["net_kwh"][:50].argmax()

    def changed(self, first, count):
        found = chunk(self, first, count)
        at = found.rows["day"] == worst
        found.rows["net_kwh"][at] = np.nextafter(found.rows["net_kwh"][at], 0)
        return found

    monkeypatch.setattr(Days, "chunk", changed)
    before = contents(folder)
    with pytest.raises(
        bt.InputError, match=f"net_kwh of day {worst} .* still open with read_study"
    ):
        bt.run_study(fleet(), out=folder, **HOW)
    assert contents(folder) == before
    assert read_unfinished(folder).samples == 150


def test_names_and_notes_may_differ_but_nothing_else(whole, tmp_path):
    folder, case = copy_without(whole[0], tmp_path, 150), fleet()
    with pytest.raises(
        bt.InputError, match=r"run_study\(read_study\(folder\).scenario, samples=200"
    ):
        bt.run_study(case.replace(conditions={"headwind_kmh": 1}), out=folder, **HOW)
    routes = {key: route.replace(notes=["Surveyed"]) for key, route in case.routes.items()}
    case = case.replace(name="Renamed", notes=["Checked"], routes=routes)
    assert bt.run_study(case, out=folder, **HOW).to_dict() == whole[1].to_dict()


def test_an_unfinished_study_of_release_1_0_opens(tmp_path):
    stored = support.ROOT / "tests/fixtures/format-1/study"
    study = read_unfinished(copy_without(stored, tmp_path, 0))
    assert study.columns["day"].tolist() == list(range(24, 40))
    with pytest.warns(bt.InputWarning, match="may differ"):
        assert study.day(14).status == "stalled"


def test_days_that_release_1_0_got_otherwise_are_not_added_to(tmp_path):
    """The engine that stored these days differs from this one in the sixth digit of day 0."""
    folder = copy_without(support.ROOT / "tests/fixtures/format-1/study", tmp_path, 24)
    before, scenario = contents(folder), read_unfinished(folder).scenario
    with pytest.raises(bt.InputError, match=r"that 1\.0\.0 stored: lowest_soc of day 0"):
        bt.run_study(scenario, samples=40, seed=7, out=folder)
    assert contents(folder) == before


def test_a_table_does_not_harm_a_study(whole, tmp_path):
    folder = copy_without(whole[0], tmp_path)
    for name in ("_study.json", "days-all.parquet"):
        with pytest.raises(bt.InputError, match="a name of the study"):
            bt.write_table({"a": [1]}, folder / name)
    with pytest.warns(bt.InputWarning, match="part of the study"):
        bt.write_table({"a": [1]}, folder / "a.csv")


@pytest.mark.parametrize(("name", "digits"), [("samples", 13), ("samples", 400), ("seed", 5000)])
def test_an_absurd_number_is_refused(tmp_path, name, digits):
    for run in (
        lambda **how: bt.run_study(coin(), out=tmp_path / "days", **how),
        lambda **how: bt.size_battery(coin(), **how),
        lambda **how: bt.sensitivity(coin(), **how),
    ):
        with pytest.raises(bt.InputError, match=f"{name}: "):
            run(**{name: 10**digits})
    assert not list(tmp_path.iterdir())
