import pickle
import tomllib

import jsonschema
import pytest

import battrain as bt
import support
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.schema import scenario_schema

STOPS = [{"name": name, "position_m": 3000 * i} for i, name in enumerate("ABC")]
LINE = {"position_m": [0, 6000], "gradient_permille": [0], "speed_limit_kmh": [80], "stops": STOPS}
OUT = {"route": "line", "depart": "07:00", "arrive": "07:10", "every_min": 30, "until": "08:00"}
BACK = OUT | {"reverse": True, "depart": "07:15", "arrive": "07:25", "until": "08:15"}
FILE = """format = 1
trains.car = { mass_t = 90, rotating_mass_factor = 1.1, max_force_kn = 120, braking_mps2 = 0.7 }
[routes.line]
position_m = [0, 6000]
gradient_permille = [0]
speed_limit_kmh = [80]
stops = [{ name = "A", position_m = 0 }, { name = "C", position_m = 6000 }]
electrified = [{ from = "C", to_m = 4000 }]
[[services]]
route = "line"
train = "car"
depart = "07:00"
arrive = "07:10"
every_min = 30
until = "08:00"
"""


def fleet(*services, **more):
    fields = {"routes": {"line": LINE}, "trains": {"car": support.railcar()}}
    return bt.Scenario(services=services, **fields | more)


def departures(scenario):
    return [" ".join(trip.depart for trip in duty.trips) for duty in scenario.duties]


def test_services_share_vehicles_as_their_turnarounds_allow():
    tight = fleet(OUT, BACK)
    assert departures(tight) == ["07:00 07:15 07:30 07:45 08:00 08:15"]
    assert tight.duties[0].min_turnaround_s == 300
    slow = fleet(OUT | {"min_turnaround_s": 301}, BACK)
    assert departures(slow) == ["07:00 07:45 08:00", "07:15 07:30 08:15"]


@pytest.mark.parametrize("until", ["00:55", "24:55", "01:24"])
def test_times_move_with_the_trip_past_midnight(until):
    calls = [{"stop": "B", "depart": "00:01"}]
    late = OUT | {"depart": "23:55", "arrive": "00:07", "until": until, "calls": calls}
    trips = [duty.trips[0] for duty in fleet(late).duties]
    assert [(t.depart, t.calls[0].depart, t.arrive) for t in trips] == [
        ("23:55", "24:01", "24:07"),
        ("24:25", "24:31", "24:37"),
        ("24:55", "25:01", "25:07"),
    ]


def test_an_allowance_drives_the_trip_and_the_arrival_chains_it():
    (duty,) = fleet(OUT | {"allowance_percent": 5, "passes": ["B"]}, BACK).duties
    assert duty.trips[2] == bt.Trip(route="line", depart="07:30", allowance_percent=5, passes=["B"])


def test_services_become_duties_once():
    own = {"name": "vehicle 1", "train": "car", "trips": [{"route": "line"}]}
    scenario = fleet(OUT, BACK, duties=[own])
    assert [duty.name for duty in scenario.duties] == ["vehicle 1", "vehicle 2"]
    assert scenario.replace(name="") == scenario == pickle.loads(pickle.dumps(scenario))
    assert scenario_from_dict(scenario_to_dict(scenario)) == scenario


@pytest.mark.parametrize(
    ("change", "key", "message"),
    [
        ({"route": "lien"}, "route", "did you mean 'line'"),
        ({"train": "cat"}, "train", "did you mean 'car'"),
        ({"origin": "X"}, "origin", "no stop 'X'"),
        ({"until": None}, "until", "required with every_min"),
        ({"every_min": None}, "every_min", "required with until"),
        ({"every_min": 0}, "every_min", "greater than"),
        ({"every_min": 0.1, "until": "900:00"}, "every_min", "can have 200,000"),
        ({"arrive": "06:50"}, "arrive", "is before 07:00"),
        ({"arrive": "07:00"}, "arrive", "not after"),
        ({"every": 3}, "every", "did you mean 'every_min'"),
    ],
)
def test_a_fault_names_its_service_and_key(change, key, message):
    with pytest.raises(bt.InputError, match=message) as error:
        fleet(BACK, OUT | change)
    assert [found for found, _ in error.value.problems] == [f"services[1].{key}"]


def test_a_faulty_route_is_the_only_fault():
    with pytest.raises(bt.InputError) as error:
        fleet(OUT, routes={"line": LINE | {"gauge_m": 0}})
    assert [key for key, _ in error.value.problems] == ["routes.line.gauge_m"]


def test_a_file_needs_no_duties(tmp_path):
    jsonschema.validate(tomllib.loads(FILE), scenario_schema())
    (path := tmp_path / "day.toml").write_text(FILE)
    assert departures(bt.read_scenario(path)) == ["07:00", "07:30", "08:00"]
    path.write_text(FILE.replace('"07:10"', '"7.10"'))
    with pytest.raises(bt.InputError, match=r"day.toml: services\[0\].arrive: must be a time"):
        bt.read_scenario(path)


def test_a_tables_trips_share_the_services_vehicles(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,depart,arrive,min_turnaround_s\nC,A,07:15,07:28,60\n")
    (path := tmp_path / "day.toml").write_text('timetable = { file = "a.csv" }\n' + FILE)
    assert departures(bt.read_scenario(path)) == ["07:00 07:15 07:30", "08:00"]
