"""--set, on every command that takes a scenario."""

import json
import shlex
from pathlib import Path

import pytest
import typer.main

import battrain as bt
import studies
from battrain.cli.app import app
from battrain.cli.options import load_scenario
from battrain.io.scenario.toml import scenario_text


def test_every_command_that_takes_a_scenario_takes_set():
    takers = {
        name: [flag for each in command.params for flag in each.opts]
        for name, command in typer.main.get_command(app).commands.items()
        if any(each.metavar == "SCENARIO" for each in command.params)
    }
    assert {"run", "study", "size", "life"} <= takers.keys()
    assert [name for name, flags in takers.items() if "--set" not in flags] == []


@pytest.mark.parametrize(
    "command",
    [
        ["run"],
        ["run", "--day", "3"],
        ["study", "--samples", "20"],
        ["size", "--reliability", "0.5"],
    ],
)
def test_set_gives_what_an_edited_file_gives(battrain, command):
    drawn = {"battery.state_of_health": studies.uniform(0.8, 1)}
    before = studies.hour(drawn | {"train.auxiliary_kw": studies.uniform(0, 9)})
    Path("a.toml").write_text(scenario_text(before))
    Path("b.toml").write_text(
        scenario_text(studies.hour(drawn, studies.ideal_train(auxiliary_kw=30)))
    )
    changed = battrain(*command, "a.toml", "--json", "--set", "trains.unit.auxiliary_kw=30")
    assert json.loads(changed[1]) == json.loads(battrain(*command, "b.toml", "--json")[1])


def test_the_answer_says_what_was_set_and_the_worst_day_keeps_it(battrain):
    Path("a.toml").write_text(scenario_text(studies.coin()))
    _, out, _ = battrain("study", "a.toml", "--samples", "9", "--set", "duties.A.name=New one")
    assert "Set on the command line: duties.A.name = New one." in out
    status, out, _ = battrain(*shlex.split(out.partition("worst day: battrain ")[2]))
    assert (status, "Duty New one" in out or "  New one " in out) == (0, True)


@pytest.mark.parametrize(
    ("setting", "changes"),
    [
        ("nights=True", {"nights": True}),
        ("conditions.haste = .5", {"conditions.haste": 0.5}),
        ("trains.unit.battery=none", {"trains.unit.battery": None}),
        ("trains.unit.battery.chemistry=lfp", {"trains.unit.battery.chemistry": "lfp"}),
        ("duties.A.trips[0].depart=23:40", {"duties.A.trips[0].depart": "23:40"}),
        ("duties.A.trips[0].depart=23:40:30", {"duties.A.trips[0].depart": "23:40:30"}),
        ("sites.King's Top.plugs=2", {"sites.King's Top.plugs": 2}),
        ('sites."a=b".power_kw=2', {"sites.a=b.power_kw": 2}),
        (
            "sites.King's Top={plugs=1, power_kw=9}",
            {"sites.King's Top": bt.Site(plugs=1, power_kw=9)},
        ),
        ('name="12"', {"name": "12"}),
    ],
)
def test_a_value_is_written_as_in_the_file_and_text_needs_no_quotes(tmp_path, setting, changes):
    fleet, path = studies.fleet(site="King's Top", wire="a=b"), tmp_path / "a.toml"
    path.write_text(scenario_text(fleet))
    found = load_scenario(str(path), [setting])
    assert found.replace(notes=()) == fleet.changed(changes).replace(notes=())


def test_a_file_that_is_set_is_found_from_the_current_folder(battrain):
    Path("other").mkdir()
    Path("other/a.toml").write_text(scenario_text(studies.coin()))
    route = load_scenario("other/a.toml", ["routes.line.file=line.csv"]).routes["line"]
    assert route == bt.read_route("line.csv")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["nights"], "--set: must be such as"),
        (["nights="], "--set: must be such as"),
        (["nights=true", "nights=false"], "--set: nights is given twice"),
        (["conditions.haste=fast"], "--set: conditions.haste: must be a valid number"),
        (["conditions={haste: 1}"], "a table or a list is written as"),
        (["haste=1"], "did you mean 'conditions.haste'?"),
    ],
)
def test_a_faulty_setting_is_refused(battrain, settings, message):
    status, _, err = battrain("run", "fleet.toml", *(f"--set={each}" for each in settings))
    assert (status, message in err) == (2, True), err
