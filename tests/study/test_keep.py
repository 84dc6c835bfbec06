"""A study that keeps only its summaries and its failed days."""

import functools
import json
import shutil

import numpy as np
import pytest

import battrain as bt
from battrain.study.days import Days
from battrain.study.results import worst_day
from studies import assert_failed_days, coin, fleet

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
kept = functools.partial(bt.run_study, keep="failures")


def with_nights():
    outages = {"per_year": 100, "mean_hours": 3}
    return fleet().replace(nights=True, sites={"Top": {"plugs": 1, "outages": outages}})


@pytest.mark.parametrize("make", [fleet, with_nights, lambda: coin(0, 50)])
def test_it_has_the_figures_and_the_failed_rows_of_a_whole_study(make, tmp_path):
    case = make()
    whole = bt.run_study(case, samples=150)
    kept(case, samples=70, chunk_size=25, out=tmp_path)
    (tmp_path / "days-000000000025.parquet").unlink()
    assert bt.read_study(tmp_path).missing_samples == 25
    extended = kept(case, samples=150, out=tmp_path)
    for found in (kept(case, samples=150, chunk_size=41), extended, bt.read_study(tmp_path)):
        assert_failed_days(found, whole)
        assert worst_day(found)[0] == worst_day(whole)[0]
        assert found._outages == whole._outages
    assert json.loads((tmp_path / "_study.json").read_text())["format"] == 2


def test_a_day_is_that_of_its_row():
    study = kept(coin(), samples=100)
    row = int(study.columns["shortfall_kwh"].argmax())
    assert study.columns["day"][row] > row
    assert study.day(row).duties["A"].shortfall_kwh == study.columns["shortfall_kwh"][row]
    with pytest.raises(bt.InputError, match=f"only for its {study.failures} failed days"):
        study.day(study.failures)


def test_with_no_failure_it_still_has_a_report_and_tables(tmp_path):
    study = kept(coin(0, 50), samples=60, chunk_size=20, out=tmp_path / "days")
    worst = bt.run_study(coin(0, 50), samples=60).columns["lowest_soc"].argmin()
    bt.write_report(study, tmp_path / "page.html", sensitivity=False)
    assert f"The worst is day {worst}." in (tmp_path / "page.html").read_text(encoding="utf-8")
    for suffix in ("csv", "parquet", "json"):
        bt.write_table(study, tmp_path / f"days.{suffix}")
    assert json.loads((tmp_path / "days.json").read_text())["day"] == []


def test_what_is_kept_cannot_change_within_a_folder(tmp_path):
    kept(coin(), samples=20, out=tmp_path)
    with pytest.raises(bt.InputError, match=r"keep 'failures', not 'all'.*keep='failures', out="):
        bt.run_study(coin(), samples=40, out=tmp_path)
    with pytest.raises(bt.InputError, match="keep: unknown 'failed'"):
        bt.run_study(coin(), keep="failed")


def test_days_are_not_added_to_others_that_came_out_differently(tmp_path, monkeypatch):
    kept(coin(0, 50), samples=20, chunk_size=20, out=tmp_path)
    chunk = Days.chunk

    def changed(days, first, count):
        found = chunk(days, first, count)
        return found._replace(rows=found.rows | {"net_kwh": np.nextafter(found.rows["net_kwh"], 0)})

    monkeypatch.setattr(Days, "chunk", changed)
    with pytest.raises(bt.InputError, match="some of days 0 to 19 differ"):
        kept(coin(0, 50), samples=40, out=tmp_path)


def test_a_summary_that_is_lost_or_of_other_days_is_named(tmp_path):
    whole = kept(coin(), samples=40, chunk_size=20, out=tmp_path).to_dict()
    first, second = sorted(tmp_path.glob("_summary-*"))
    shutil.copy(first, second)
    with pytest.raises(bt.InputError, match=f"does not match its {second.name}; move it away"):
        bt.read_study(tmp_path)
    second.unlink()
    with pytest.raises(bt.InputError, match=f"its {second.name} is gone; move it away"):
        bt.read_study(tmp_path)
    (tmp_path / "days-000000000020.parquet").unlink()
    assert kept(coin(), samples=40, out=tmp_path).to_dict() == whole
