import json
import tomllib

import jsonschema
import numpy as np
import pytest
from scipy import stats

import battrain as bt
import support
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.schema import scenario_schema
from battrain.io.scenario.toml import scenario_text

LINE = (
    "position_m,gradient_permille,speed_limit_kmh,stop\n0,5,80,Town\n4000,0,80,Mühle\n9000,,,Port\n"
)
FLEET = """format = 1

[routes.branch]
file = "branch.csv"
stops = [{ name = "Mühle", position_m = 4000, dwell_s = 40, charger_kw = 800 }]
electrified = [{ from_m = 0, to_m = 3000, max_power_kw = 2000 }]

[trains.railcar]
mass_t = 90
rotating_mass_factor = 1.1
max_power_kw = 1000
braking_mps2 = 0.7
battery = { chemistry = "lto", capacity_kwh = 500 }

[[duties]]
name = "A"
train = "railcar"
trips = [
  { route = "branch", depart = "06:05" },
  { route = "branch", reverse = true, depart = "06:50", arrive = "07:20" },
]

[uncertainty]
"conditions.temperature_c" = { distribution = "normal", mean = 8, sd = 8 }
"""
TIMETABLE = 'format = 1\ntimetable = { file = "trips.csv", train = "railcar" }'
SCHEMA = jsonschema.Draft202012Validator(scenario_schema())


def edited(*changes):
    text = FLEET
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.fixture
def read(tmp_path):
    (tmp_path / "routes").mkdir()
    for name in ("branch.csv", "routes/branch.csv"):
        (tmp_path / name).write_text(LINE, encoding="utf-8")
    (tmp_path / "trips.csv").write_text("duty,from,depart\nB,Town,08:00\nB,Port,09:00\n")
    (tmp_path / "train.json").write_text(support.railcar().model_dump_json())

    def read(text, encoding="utf-8"):
        (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
        return bt.read_scenario(tmp_path / "fleet.toml")

    return read


def problems(read, text):
    with pytest.raises(bt.InputError, match=r"fleet\.toml: ") as caught:
        read(text)
    return dict(caught.value.problems)


def test_a_scenario_and_its_route_file(read):
    scenario = read(FLEET)
    stops = scenario.routes["branch"].stops
    assert [(stop.name, stop.dwell_s) for stop in stops] == [
        ("Town", 0),
        ("Mühle", 40),
        ("Port", 0),
    ]
    assert scenario.trains["railcar"].battery == bt.Battery(chemistry="lto", capacity_kwh=500)
    assert scenario.duties[0].trips[1].arrive == "07:20"
    assert scenario.uncertainty["conditions.temperature_c"][0].sd == 8


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "file", [r"'routes\branch.csv'", r'"routes\branch.csv"', r'".\\branch.csv"']
)
def test_files_from_windows(read, encoding, file):
    assert read(edited(('"branch.csv"', file)).replace("\n", "\r\n"), encoding) == read(FLEET)


def test_other_ways_to_write_the_same(read):
    text = edited(
        ('"conditions.temperature_c"', "conditions.temperature_c"), ('"06:05"', "06:05:00")
    )
    assert read(text) == read(FLEET) == read(json.dumps(tomllib.loads(FLEET)))


def test_a_train_from_a_file(read):
    text = edited(("mass_t = 90", 'file = "train.json"\nmax_speed_kmh = "none"'))
    train = read(text).trains["railcar"]
    assert (train.auxiliary_kw, train.max_power_kw, train.max_speed_kmh) == (40, 1000, None)
    assert (train.battery.chemistry, train.battery.peukert_exponent) == ("lto", 1.05)


def test_a_timetable_adds_duties(read):
    duties = read(edited(("format = 1", TIMETABLE))).duties
    assert [duty.name for duty in duties] == ["A", "B"]
    assert [(t.depart, t.reverse) for t in duties[1].trips] == [("08:00", False), ("09:00", True)]


def test_faults_of_a_timetable(read, tmp_path):
    text = edited(("format = 1", TIMETABLE))
    assert list(problems(read, text.replace('name = "A"', 'name = "B"'))) == ["timetable['B'].name"]
    assert list(problems(read, text.replace('"railcar" }', '"x" }'))) == ["timetable.train"]
    found = problems(read, text.replace('"railcar" }', '"railcar", min_turnaround_s = -1 }'))
    assert list(found) == ["timetable.min_turnaround_s"]
    (tmp_path / "trips.csv").write_text("duty,from,depart\nB,Twon,08:00\n")
    assert "trips.csv: row 2" in problems(read, text)["timetable.file"]


def test_a_timetable_needs_routes_and_its_place_at_the_top(read):
    assert "duties" in problems(
        read, TIMETABLE + "\n[routes]\n[trains.railcar]\nfile = 'train.json'"
    )
    found = problems(read, FLEET + 'timetable = { file = "trips.csv" }')
    assert list(found) == ["uncertainty.timetable"]
    assert "before the first [heading]" in found["uncertainty.timetable"]


def test_a_newer_format_is_refused_alone(read):
    assert problems(read, "format = 2\nfleets = 1") == {
        "format": "2 is newer than this battrain, which reads format 1; upgrade battrain"
    }


def test_all_faults_are_listed_with_their_keys(read):
    text = edited(
        ("format = 1", "nam = 'x'"),
        ('"branch.csv"', '"Branch.CSV"'),
        ("dwell_s = 40", "dwell_s = -40"),
        ("mass_t = 90", "mass = 90"),
        ("capacity_kwh = 500", "capacity_kwh = nan"),
        ('train = "railcar"', 'train = "railcra"'),
        ('"branch", depart = "06:05"', '"brunch", depart = "6 am"'),
        ('"07:20"', '"06:20"'),
        ("temperature_c", "temperature"),
        ("sd = 8", "sd = -8"),
    )
    found = problems(read, text)
    assert set(found) - {"routes.branch.file"} == {
        "format",
        "nam",
        "routes.branch.stops[0].dwell_s",
        "trains.railcar.mass",
        "trains.railcar.mass_t",
        "trains.railcar.battery.capacity_kwh",
        "duties[0].train",
        "duties[0].trips[0].depart",
        "duties[0].trips[0].route",
        "duties[0].trips[1].arrive",
        'uncertainty."conditions.temperature"',
        'uncertainty."conditions.temperature".sd',
    }
    assert "did you mean 'railcar'" in found["duties[0].train"]
    assert "did you mean 'branch'" in found["duties[0].trips[0].route"]


def test_a_faulty_part_causes_no_false_faults(read):
    text = edited(
        ('"branch.csv"', '"brunch.csv"'),
        ("position_m = 4000, ", ""),
        ("mass_t = 90", "mass_t = -90"),
        ('depart = "06:05"', 'origin = "Mühle"'),
        ('name = "A"\n', ""),
    )
    text += '"battery.min_soc" = { distribution = "bernoulli", p = 0.1, high = 0.2 }\n'
    text += (
        '"conditions.charger_availability" = { distribution = "bernoulli", p = 1, charger = "x" }'
    )
    found = problems(read, text)
    assert set(found) == {"routes.branch.file", "trains.railcar.mass_t", "duties[0].name"}
    assert "did you mean 'branch.csv'" in found["routes.branch.file"]


def awkward():
    name = 'a "b".c\\\n\r\t\x7f ü\xa0'
    rng = np.random.default_rng(1)
    route = bt.Route(
        position_m=np.cumsum(rng.uniform(1, 300, 61)),
        gradient_permille=rng.normal(0, 5, 60),
        speed_limit_kmh=np.full(60, 80),
        curve_radius_m=rng.choice([0, 1e22, 500], 60),
        stops=[bt.Stop(name=name, position_m=1000, charger_kw=1e-7)],
        points=[bt.Point(name="", position_m=500, measure="rear")],
    )
    lifted = bt.Battery(chemistry="lfp", capacity_kwh=100, max_charge_c=None, rated_hours=5)
    rated = bt.Battery.from_ratings(hours=[20, 5, 1], capacity_kwh=[90, 80, 70], chemistry="nmc")
    trip = bt.Trip(route=name, depart="23:50", calls=[bt.Call(stop=name, depart="24:05:30")])
    return bt.Scenario(
        name=name,
        notes=["one", name],
        routes={name: route},
        trains={
            "": support.railcar(battery=lifted, name="none"),
            "b": support.railcar(battery=rated),
        },
        duties=[bt.Duty(name=name, train="", trips=[trip], min_turnaround_s=60)],
        conditions=bt.Conditions(adhesion=0.2),
        uncertainty={
            "train.payload_t": [
                {"distribution": "observed", "values": rng.uniform(0, 9, 40), "train": ""},
                {"distribution": "uniform", "low": 0, "high": 1, "train": "b"},
            ]
        },
    )


def test_text_and_data_read_back_equal(read):
    for scenario in (read(FLEET), awkward(), bt.example()):
        text = scenario_text(scenario)
        assert read(text) == scenario
        SCHEMA.validate(tomllib.loads(text))
        stored = json.dumps(scenario_to_dict(scenario), allow_nan=False)
        assert scenario_from_dict(json.loads(stored)) == scenario


def test_text_is_short_and_data_is_complete(read):
    scenario = read(FLEET)
    assert 'battery = { capacity_kwh = 500, chemistry = "lto" }\n' in scenario_text(scenario)
    train = scenario_to_dict(scenario)["trains"]["railcar"]
    assert set(train) == set(bt.Train.model_fields)
    assert train["battery"]["max_charge_c"] == scenario.trains["railcar"].battery.max_charge_c > 0


def test_stored_data_is_left_alone_and_opens_no_file(read):
    data = scenario_to_dict(read(FLEET))
    scenario_from_dict(data)
    assert data == scenario_to_dict(read(FLEET))
    with pytest.raises(bt.InputError, match="names no file"):
        scenario_from_dict(tomllib.loads(FLEET))


@pytest.mark.parametrize(
    "frozen",
    [stats.gamma(2, scale=np.float32(3)), stats.truncnorm(0, np.inf, 5, 2), stats.binom(9, p=0.3)],
)
def test_scipy_distributions_are_stored_by_name(read, frozen):
    scenario = read(FLEET).replace(uncertainty={"train.payload_t": frozen})
    data = json.loads(json.dumps(scenario_to_dict(scenario), allow_nan=False))
    for again in (scenario_from_dict(data), read(scenario_text(scenario))):
        assert scenario_to_dict(again) == data
        thawed = again.uncertainty["train.payload_t"][0].distribution
        assert list(thawed.ppf([0.1, 0.9])) == list(frozen.ppf([0.1, 0.9]))


def test_other_distributions_cannot_be_stored(read):
    own = stats.rv_histogram(([1, 2], [0, 1, 2]), name="norm")()
    with pytest.raises(bt.InputError, match=r"train\.payload_t.*cannot be stored"):
        scenario_to_dict(read(FLEET).replace(uncertainty={"train.payload_t": own}))
    text = FLEET + '"train.payload_t" = { distribution = { scipy = "gamma", a = -1 } }'
    assert (
        "takes valid values" in problems(read, text)['uncertainty."train.payload_t".distribution']
    )


@pytest.mark.parametrize(
    "change",
    [
        ("format = 1", TIMETABLE),
        ("position_m = 4000, ", ""),
        ('"branch.csv"', '"branch.csv"\ndwell_s = 30\nencoding = "utf-8"\ndecimal = "."'),
        ("mass_t = 90", 'file = "train.json"'),
        ("capacity_kwh = 500", "ratings = { hours = [5, 1], capacity_kwh = [500, 480] }"),
        ("capacity_kwh = 500", 'capacity_kwh = 500, max_charge_c = "none"'),
        ('"conditions.temperature_c"', "conditions.temperature_c"),
        ('"normal", mean = 8, sd = 8', '{ scipy = "norm", loc = 8 }'),
    ],
)
def test_the_schema_accepts_what_the_reader_accepts(read, change):
    assert read(edited(change)).duties
    assert SCHEMA.is_valid(tomllib.loads(edited(change)))


@pytest.mark.parametrize(
    "change",
    [
        ("format = 1", ""),
        ("format = 1", "format = true"),
        ("format = 1", 'format = "1"'),
        ("format = 1", "format = 1\ntimetable = { train = 'railcar' }"),
        ('file = "branch.csv"', ""),
        ('file = "branch.csv"', "file = 1"),
        ("mass_t = 90", ""),
        ("mass_t = 90", "mass_t = -1"),
        ("mass_t = 90", "mass_t = 90\nid = 'x'"),
        ("max_power_kw = 1000", ""),
        (", capacity_kwh = 500", ""),
        ("= 500", "= 500, ratings = { hours = [5], capacity_kwh = [500] }"),
        ('"lto"', '"lithium"'),
        ("dwell_s", "dwell"),
        ('"06:05"', '"6 am"'),
        (FLEET[FLEET.index("[[duties]]") :], ""),
        ("conditions.temperature_c", "conditions.heat"),
        (", sd = 8", ""),
        ("sd = 8", "sd = 8, mode = 1"),
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(read, change):
    assert problems(read, edited(change))
    assert not SCHEMA.is_valid(tomllib.loads(edited(change)))


def test_the_schema_is_a_valid_one():
    SCHEMA.check_schema(SCHEMA.schema)
