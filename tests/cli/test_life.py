import json

import pytest

import battrain as bt
import fleets


@pytest.fixture
def scenario(battrain, tmp_path):
    path = tmp_path / "nmc.toml"
    text = fleets.SCENARIO.replace("battery = { ", 'battery = { chemistry = "nmc", ')
    path.write_text(text.replace("Small fleet", "<b>Fleet</b>"))
    return path


def test_life(battrain, scenario, tmp_path):
    command = "life", scenario, "--years", 2, "--samples", 50, "--seed", 4, "--reliability", 0.5
    page, table = tmp_path / "life.html", tmp_path / "life.csv"
    status, out, _ = battrain(*command, "--report", page, "--table", table)
    assert status == 0
    for shown in (fleets.flowing(out), page.read_text()):
        assert all(words in shown for words in ("Year by year", "indicative", "reliability of 50%"))
    assert "State of health" in page.read_text()
    assert "<b>" not in page.read_text()
    assert len(table.read_text().splitlines()) == 4
    with pytest.warns(bt.InputWarning):
        life = bt.battery_life(
            bt.read_scenario(scenario), years=2, samples=50, seed=4, reliability=0.5
        )
    assert json.loads(battrain(*command, "--json")[1]) == life.to_dict()


def test_size_for_a_year(battrain, scenario):
    status, out, _ = battrain("size", scenario, "--years", 3, "--reliability", 0.8, "--samples", 50)
    assert status == 0
    assert "80% in year 3" in fleets.flowing(out)
