import json
import re
from pathlib import Path

import pytest

import battrain as bt
from battrain.cli import main
from battrain.examples import NAMES
from battrain.io.scenario.schema import scenario_schema
from feeds import TABLES, WEDNESDAY, read_feed, sketch, write_feed
from support import data, railcar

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
    assert summary["timetable"] == "scenario-trips.csv"
    assert len(Path("scenario.toml").read_text(encoding="utf-8").splitlines()) < 200
    with pytest.warns(bt.InputWarning, match="by night|loses charge"):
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
    assert list(scenario.uncertainty) == ["conditions.temperature_c", "conditions.headwind_kmh"]
    assert scenario.sites == {"Ash": bt.Site(power_kw=400)}


def test_the_distributions_lie_around_the_given_train(init):
    train = railcar(payload_t=20, battery={"capacity_kwh": 500, "state_of_health": 0.7})
    Path("train.json").write_text(json.dumps(train.model_dump(exclude_unset=True)))
    init(*FEED, "--train", "train.json")
    drawn = bt.read_scenario("scenario.toml").uncertainty
    (payload,), (health,) = drawn["train.payload_t"], drawn["battery.state_of_health"]
    assert (payload.low + payload.mode + payload.high, health.low, health.high) == (60, 0.6, 0.8)


def test_a_wire_is_one_shared_site_and_the_nights_are_on(init):
    init(*FEED, "--wire", "Cedar..Ash=1500")
    scenario = bt.read_scenario("scenario.toml")
    assert (scenario.nights, scenario.sites) == (True, {"Cedar to Ash": bt.Site(power_kw=1500)})
    assert 'from_stop = "Ash", to_stop = "Cedar"' in Path("scenario.toml").read_text("utf-8")
    assert "No power was given" in init(*FEED, "--wire", "Ash..Cedar", "--force").out


PLACES = {"A": (0, 0), "=B": (3, 0), "C;D": (6, 0), "'s-E": (9, 0), "F": (12, 0)}


def test_the_table_loses_nothing_and_holds_no_formula(init):
    trips = (
        "r 007: A 7:00 0, =B 7:04-7:08 3, C;D 7:15 6, 's-E 7:22 9, F 7:30 12",
        "r 007: F 23:50 12, =B 24:10 3",
        "r: =B 8:00 3, F 8:20 12",
        "q: F 8:30 12, C;D 8:40 6, A 8:50 0",
    )
    expected = read_feed(write_feed(Path("feed.zip"), **sketch(PLACES, *trips)))
    init(*FEED)
    found = bt.read_scenario("scenario.toml")
    assert (found.routes, found.duties) == (expected.routes, expected.duties)
    assert [duty.min_turnaround_s for duty in found.duties] == [0, 300]
    table = Path("scenario-trips.csv").read_text(encoding="utf-8")
    assert "'007," in table
    assert not re.search(r"[,;] *=B", table)
    assert ",'=B," in table


def test_trips_that_a_table_cannot_state_stay_in_the_scenario(init):
    trips = "r 1: A 7:00 0, F 7:00 12", "r 1: F 7:00 12, A 7:20 0"
    expected = read_feed(write_feed(Path("feed.zip"), **sketch(PLACES, *trips)))
    assert "holds the trips itself" in init(*FEED).err
    assert bt.read_scenario("scenario.toml").duties == expected.duties
    assert not Path("scenario-trips.csv").exists()


def test_a_roster_that_cannot_be_worked_leaves_the_nights_off(init):
    trips = "r 1: A 4:00 0, F 4:20 12", "r 1: F 28:00 12, A 28:20 0"
    write_feed(Path("feed.zip"), **sketch(PLACES, *trips))
    assert "cannot be worked day after day: '1' ends at 28:20" in init(*FEED).err
    assert not bt.read_scenario("scenario.toml").nights


def test_an_old_table_is_replaced_only_by_force(init):
    Path("scenario-trips.csv").write_text("mine")
    assert "scenario-trips.csv: exists" in init(*FEED, code=2).err
    assert not Path("scenario.toml").exists()
    init(*FEED, "--force")
    assert Path("scenario-trips.csv").read_text().startswith("duty,route,")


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
        ([*FEED, "--wire", "Ash-Cedar"], "--wire: must be"),
        ([*FEED, "--wire", "Ash..Cedar=2MW"], "--wire: must be"),
        ([*FEED, "--wire", "Ash..Ceder"], "did you mean 'Cedar'"),
        (["--out", "absent/a.toml"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(init, arguments, message):
    assert message in init(*arguments, code=2).err
    assert [path.name for path in Path().iterdir()] == ["feed.zip"]


def test_a_spoilt_timing_names_its_cell(init):
    init(*FEED)
    Path("scenario-trips.csv").write_text("depart,arrive,timings\n07:00,07:30,Birch soon\n")
    with pytest.raises(bt.InputError, match=r"row 2.*'Birch soon' is no stop and its time"):
        bt.read_scenario("scenario.toml")


@pytest.mark.parametrize("cells", [("240", ""), ("", "240")])
def test_one_row_can_give_a_dutys_turnaround(init, cells):
    init(*FEED)
    rows = "1,no,07:00,07:30,{}\n1,yes,08:00,08:30,{}\n".format(*cells)
    Path("scenario-trips.csv").write_text("duty,reverse,depart,arrive,min_turnaround_s\n" + rows)
    assert bt.read_scenario("scenario.toml").duties[0].min_turnaround_s == 240


def test_column_says_what_a_profile_holds(init):
    Path("line.csv").write_text("km,Incl,km/h,stop\n0,0.9,90,Ash\n11,,,Cedar")
    assert "--column 'Incl=gradient (UNIT)'" in init(*FEED, "--profile", "line.csv", code=2).err
    init(*FEED, "--profile", "line.csv", "--column", "Incl=gradient (%)")
    assert bt.read_scenario("scenario.toml").routes["S1: Ash to Cedar"].elevation_m[-1] == 99
