"""battrain design."""

import csv
import dataclasses
import json
from pathlib import Path

import pytest

import battrain as bt
import fleets
from battrain.decide.design.search import Search

QUICK = "--reliability=0.9", "--samples=200", "--threads=1"
WITH_TABLE = fleets.SCENARIO + fleets.CANDIDATES + '[routes.spare]\nfile = "line.csv"\n'


@pytest.fixture
def design(battrain):
    Path("a.toml").write_text(WITH_TABLE)
    return lambda *arguments: battrain("design", "a.toml", *QUICK, *arguments)


def answering(monkeypatch, result):
    monkeypatch.setattr("battrain.cli.design.find_design", lambda *_, **__: result)


def test_the_design_is_saved_so_that_it_needs_no_other_file(design):
    Path("other").mkdir()
    status, out, _ = design("--out=other/best.toml", "--table=t.csv", "--json")
    Path("line.csv").unlink()
    found, best = json.loads(out), bt.read_scenario("other/best.toml")
    assert (status, found["confirmed"]) == (0, True)
    assert best.trains["railcar"].battery.capacity_kwh == found["capacity_kwh"]["railcar"]
    assert (best.sites["Quay"].new, best.routes["spare"].length_m) == (True, 5000)
    assert bt.run_study(best, samples=1000, seed=99).failure_probability < 0.1
    with Path("t.csv").open() as file:
        cheapest = min(float(row["present_value"]) for row in csv.DictReader(file))
    assert cheapest == found["cost"]["present_value"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--out=a.toml", "is an input"),
        ("--table=line.csv", "is an input"),
        ("--out=best.csv", "must end in .toml"),
        ("--out=nowhere/best.toml", "does not exist"),
    ],
)
def test_outputs_are_checked_before_the_search(design, monkeypatch, argument, message):
    monkeypatch.setattr("battrain.cli.design.find_design", None)
    status, _, err = design(argument)
    assert (status, message in err) == (2, True), err


def test_ctrl_c_gives_the_best_so_far(design, monkeypatch):
    def interrupted(search, run=Search.run):
        run(search)
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "run", interrupted)
    status, out, _ = design("--out=best.toml")
    assert status == 130
    assert "The best design so far" in out
    assert "Warning: The search was interrupted" in out
    assert bt.read_scenario("best.toml").sites["Quay"].new


def test_where_nothing_works_the_reason_is_given_and_no_scenario_saved(design, monkeypatch):
    failed = {"cost": None, "confirmed": False, "reason": "Short at the Mill."}
    answering(monkeypatch, dataclasses.replace(fleets.design(), **failed))
    status, out, err = design("--out=best.toml")
    assert (status, Path("best.toml").exists()) == (0, False)
    assert "No design gives a reliability of 90%." in out
    assert "Short at the Mill." in out
    assert "Did not write best.toml" in err
