import json
from pathlib import Path

import pytest

import battrain as bt
from battrain.cli import main
from battrain.examples import NAMES
from battrain.io.scenario.schema import scenario_schema
from feeds import TABLES, WEDNESDAY, read_feed, write_feed
from support import data

FEED = ["--gtfs", "feed.zip", "--date", WEDNESDAY]


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_feed(tmp_path / "feed.zip")

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main(["init", *map(str, arguments)])
        output = capsys.readouterr()
        assert stop.value.code == code, output.err
        return output

    return run


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_written_with_its_comments(init, name):
    assert json.loads(init(name, "--json").out)["file"] == "scenario.toml"
    assert bt.read_scenario("scenario.toml") == bt.example(name)
    assert Path("scenario.toml").read_text(encoding="utf-8").startswith("#")


def test_a_file_is_replaced_only_by_force(init):
    Path("mine.toml").write_text("mine")
    assert "--force" in init("--out", "mine.toml", code=2).err
    assert Path("mine.toml").read_text() == "mine"
    assert "battrain study mine.toml" in init("--out", "mine.toml", "--force").out
    assert bt.read_scenario("mine.toml") == bt.example()


def test_the_schema(init):
    init("--schema")
    assert json.loads(Path("scenario.schema.json").read_text()) == scenario_schema()


def test_trimet_becomes_a_scenario_that_runs(init):
    output = init("--gtfs", data("gtfs/trimet-2routes.zip"), "--date", "2021-10-20", "--json")
    summary = json.loads(output.out)
    assert (summary["trips"], summary["duties"], summary["last_arrival"]) == (272, 16, "25:56:20")
    assert "Level track" in output.err
    day = bt.simulate_day(bt.read_scenario("scenario.toml"))
    assert sum(duty.distance_km for duty in day.duties.values()) == pytest.approx(2639, abs=0.5)


def test_odd_names_survive_the_file_and_stay_off_the_terminal(init):
    stops = TABLES["stops"].replace("Ash", '"A ""1"" \\ [[duties]] \x1b[2J ü"')
    expected = read_feed(write_feed(Path("feed.zip"), stops=stops))
    output = init(*FEED)
    found = bt.read_scenario("scenario.toml")
    assert (found.routes, found.duties) == (expected.routes, expected.duties)
    assert "\x1b" not in output.out + output.err


def test_a_profile_a_train_and_a_charger(init):
    Path("line.csv").write_text("km,gradient_permille,km/h,stop\n0,9,90,Ash\n11,,,Cedar")
    fields = "mass_t = 50\nrotating_mass_factor = 1.1\nmax_force_kn = 60\nbraking_mps2 = 1\n"
    Path("train.toml").write_text(fields)
    output = init(*FEED, "--profile", "line.csv", "--train", "train.toml", "--charger", "Ash=400")
    scenario = bt.read_scenario("scenario.toml")
    route = scenario.routes["S1: Ash to Cedar"]
    assert (route.elevation_m[-1], route.stops[0].charger_kw) == (99, 400)
    assert scenario.trains["train"].mass_t == 50
    assert not output.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["regonal"], "did you mean 'regional'"),
        (["fleet.toml"], "use --out fleet.toml"),
        (FEED[:2], "needs the service day"),
        (FEED[2:], "--date: applies only to a feed"),
        (["regional", *FEED], "only one of"),
        ([*FEED, "--charger", "400"], "--charger: must be"),
        ([*FEED[:3], "2025-03-08"], "no trip runs on Saturday"),
        (["--out", "absent/a.toml"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(init, arguments, message):
    assert message in init(*arguments, code=2).err
    assert [path.name for path in Path().iterdir()] == ["feed.zip"]
