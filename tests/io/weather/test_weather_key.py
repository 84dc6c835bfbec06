"""`weather` in a scenario: in its file, in changes and options, and when it is saved."""

import pickle

import numpy as np
import pytest

import battrain as bt
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.toml import scenario_text
from climates import heated, table
from fleets import command, flowing

COLD = np.full(24, -10)
NORMAL = {"distribution": "normal", "mean": 0, "sd": 5}
TEMPERATURE, WIND = "conditions.temperature_c", "conditions.headwind_kmh"


def test_a_file_is_relative_to_its_scenario_and_is_needed_once(tmp_path):
    weather, mild = table(tmp_path, COLD, 3, 90), table(tmp_path, COLD + 20, name="mild.csv")
    text = scenario_text(heated(None)).replace(
        "\n", '\nweather = { file = "town.csv", utc_offset_h = 0 }\n', 1
    )
    text += '[options.mild]\n"weather.file" = "mild.csv"\n"weather.utc_offset_h" = 0\n'
    (tmp_path / "a.toml").write_text(text)
    scenario = bt.read_scenario(tmp_path / "a.toml")
    assert scenario == heated(weather, options={"mild": {"weather": mild}})
    assert scenario.weather == heated(None).replace(weather=weather).weather
    for path in tmp_path.iterdir():
        path.unlink()
    saved = scenario_text(scenario)
    assert str(tmp_path) not in saved
    (tmp_path / "b.toml").write_text(saved)
    assert bt.read_scenario(tmp_path / "b.toml") == scenario
    assert scenario_from_dict(scenario_to_dict(scenario)) == scenario
    assert pickle.loads(pickle.dumps(scenario)).replace(name="") == scenario
    assert scenario.changed(scenario.options["mild"]).weather.record.mean_c.tolist() == [10]
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(bt.InputError, match=r"weather\.file: there is no file 'town\.csv'"):
        bt.read_scenario(tmp_path / "a.toml")


def test_a_long_record_is_saved_in_short_lines(tmp_path):
    scenario = heated(table(tmp_path, np.random.default_rng(1).normal(0, 9, 480).round(1)))
    bt.write_scenario(scenario, path := tmp_path / "a.toml")
    assert max(map(len, path.read_text("utf-8").partition("hours =")[2].splitlines())) == 100
    assert bt.read_scenario(path) == scenario


def test_a_scenario_without_weather_is_stored_without_the_key_and_a_stored_one_names_no_file():
    stored = scenario_to_dict(heated(None))
    assert "weather" not in stored
    for more in ({"weather": {"file": "a"}}, {"options": {"o": {"weather": {"file": "a"}}}}):
        with pytest.raises(bt.InputError, match="names no file"):
            scenario_from_dict(stored | more)


@pytest.mark.parametrize(("key", "name"), [(TEMPERATURE, "temperature"), (WIND, "wind")])
def test_what_the_file_gives_is_not_drawn_too(tmp_path, key, name):
    weather = table(tmp_path, COLD, 3, 90)
    with pytest.raises(bt.InputError, match=rf'{key}": is drawn.* ignore = \["{name}"\]'):
        heated(weather, uncertainty={key: NORMAL})
    scenario = heated(weather | {"ignore": [name]}, uncertainty={key: NORMAL})
    assert f"Weather file: the {name} is set aside, so {key} holds." in scenario.notes


def test_the_latest_change_holds(tmp_path):
    weather = table(tmp_path, COLD, 3, 90)
    drawn = heated(None, uncertainty={TEMPERATURE: NORMAL, "train.payload_t": NORMAL | {"mean": 9}})
    scenario = drawn.changed({"weather": weather})
    assert list(scenario.uncertainty) == ["train.payload_t"]
    assert scenario.changed({"trains.unit.mass_t": 90}).weather == scenario.weather
    assert scenario.changed({TEMPERATURE: -15}).weather.gives == ("wind",)
    assert scenario.changed({f"uncertainty.{WIND}": NORMAL}).weather.gives == ("temperature",)
    assert scenario.changed({"weather.ignore": "wind"}).weather.gives == ("temperature",)
    for changes in ({"weather": None}, {"conditions": {"temperature_c": 0, "headwind_kmh": 0}}):
        assert (scenario.changed(changes).weather, scenario.changed(changes).notes) == (None, ())
    with pytest.raises(bt.InputError, match=r"weather\.utc_offset_h: applies only beside"):
        scenario.changed({"weather.utc_offset_h": 1})
    with pytest.raises(bt.InputError, match=r"weather\.utc_offset: .* 'utc_offset_h'"):
        drawn.replace(weather=weather | {"utc_offset": 1})


@pytest.mark.filterwarnings("ignore::battrain.InputWarning")
def test_init_names_the_file_in_place_of_the_draws(tmp_path, capsys):
    weather, out = table(tmp_path, COLD, 3, 90), tmp_path / "new" / "s.toml"
    out.parent.mkdir()
    flags = "init", "--out", out, "--weather", weather["file"]
    assert "give --utc-offset-h" in flowing(command(capsys, *flags)[2])
    assert command(capsys, *flags, "--utc-offset-h", 0)[0] == 0
    assert 'file = "../town.csv"' in out.read_text(encoding="utf-8")
    assert bt.read_scenario(out) == bt.example().changed({"weather": weather})
