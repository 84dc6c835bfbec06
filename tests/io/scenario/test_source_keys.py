"""Options that change what only the file has."""

import pytest

import battrain as bt
from battrain.io.scenario.toml import scenario_text

TRAIN = "rotating_mass_factor = 1\nmax_force_kn = 100\nbraking_mps2 = 1\n"
FILES = {
    "a.csv": "position (m),gradient (‰),speed limit (km/h),stop\n0,0,80,A\n900,0,80,M\n2000,,,B\n",
    "b.csv": "position (m),gradient (‰),speed limit (km/h),stop\n0,9,60,A\n800,0,60,M\n3000,,,B\n",
    "light.toml": f"mass_t = 50\npayload_t = 1\n{TRAIN}",
    "heavy.toml": f"mass_t = 90\npayload_t = 9\n{TRAIN}battery.capacity_kwh = 70\n",
}
TEXT = """format = 1
routes."St. Line" = { file = "a.csv", dwell_s = 20 }
trains.unit = { file = "light.toml" }
uncertainty."train.payload_t" = { distribution = "uniform", low = 0, high = 9 }
services = [
  {route="St. Line", train="unit", depart="07:00", arrive="07:09", every_min=60, until="09:00"},
]
"""


@pytest.fixture
def read(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def read(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return bt.read_scenario(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("option", "edits"),
    [
        ('"services[0].every_min" = 30', {"=60": "=30"}),
        (
            '"services[1]" = { route = "St. Line", depart = "12:00", arrive = "12:09" }',
            {'"09:00"},': '"09:00"}, { route = "St. Line", depart = "12:00", arrive = "12:09" }'},
        ),
        ('"routes.St. Line.dwell_s" = 5', {"dwell_s = 20": "dwell_s = 5"}),
        (
            'routes."St. Line" = { file = "b.csv", "stops.M.charger_kw" = 9 }',
            {'"a.csv"': '"b.csv", stops = [{ name = "M", charger_kw = 9 }]'},
        ),
        ('trains.unit.file = "heavy.toml"', {"light": "heavy"}),
        (
            'trains.big = { file = "heavy.toml", mass_t = 80 }\n"services[0].train" = "big"',
            {
                'train="unit"': 'train = "big"',
                "uncertainty": 'trains.big = { file = "heavy.toml", mass_t = 80 }\nuncertainty',
            },
        ),
    ],
)
def test_an_option_is_the_same_as_editing_the_file(read, option, edits):
    scenario, text = read(f"{TEXT}[options.x]\n{option}"), TEXT
    for old, new in edits.items():
        text = text.replace(old, new)
    assert scenario.replace(options={}) == read(TEXT) != read(text)
    assert scenario.changed(scenario.options["x"]).replace(options={}) == read(text)
    assert read(scenario_text(scenario)) == scenario


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ('"services[0].every" = 5', r"options.x: services\[0\].every: .*did you mean 'every_min'"),
        ('"services[3].every_min" = 5', "options.x: .*services has no entry 3"),
        ('trains.unit.file = "hevy.toml"', "options.x: trains.unit.file: .*'heavy.toml'"),
        ('trains.unt.file = "heavy.toml"', "options.x: .*did you mean 'unit'"),
    ],
)
def test_a_fault_names_the_option(read, option, message):
    with pytest.raises(bt.InputError, match=message):
        read(f"{TEXT}[options.x]\n{option}")


def test_a_fault_of_the_file_itself_is_not_laid_at_an_option(read):
    with pytest.raises(bt.InputError, match=r"s\.toml: trains\.unit\.file: there is no file"):
        read(TEXT.replace("light", "lost") + '[options.x]\n"services[0].every_min" = 5')
