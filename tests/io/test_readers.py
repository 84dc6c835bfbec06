import json

import pytest

import battrain as bt
import support

LINE = """position_m,gradient_permille,speed_limit_kmh,stop,dwell_s
0,5,80,Town,
1000,0,80,Farm,0
2000,0,80,Mill,20
3000,0,80,Moor,
4000,,,Port,
"""
TRAIN = {"mass_t": 90, "rotating_mass_factor": 1.1, "max_power_kw": 900, "braking_mps2": 0.7}


@pytest.fixture
def file(tmp_path):
    def save(text, name="data.json"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize("title", ["", "Line: branch\n", "Scale = 1\n", "--- survey ---\n"])
def test_a_table_is_recognised_under_any_title_and_suffix(file, title):
    assert bt.read_route(file(title + LINE)).length_m == 4000


def test_dwell_goes_to_intermediate_stops_without_their_own(file):
    route = bt.read_route(file(LINE), dwell_s=45, stops=[{"position_m": 3500}])
    assert [stop.dwell_s for stop in route.stops] == [0, 0, 20, 45, 45, 0]


def test_given_stops_merge_with_those_of_the_file(file):
    stops = [
        {"name": "Town", "charger_kw": 800},
        bt.Stop(name="Bridge", position_m=1500),
        bt.Stop(position_m=2000.4, charger_kw=300),
    ]
    route = bt.read_route(file(LINE), stops=stops)
    assert [(s.name, s.position_m, s.dwell_s, s.charger_kw) for s in route.stops[:4]] == [
        ("Town", 0, 0, 800),
        ("Farm", 1000, 0, 0),
        ("Bridge", 1500, 0, 0),
        ("Mill", 2000, 20, 300),
    ]
    assert len(route.stops) == 6


def test_a_name_at_another_place_is_queried(file):
    with pytest.warns(bt.InputWarning, match="'Mill' is given at 2100 m"):
        route = bt.read_route(file(LINE), stops=[{"name": "Mill", "position_m": 2100}])
    assert len(route.stops) == 6


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"stops": [{"position_m": 3000, "dwell_s": -1}]}, r"stops\[0\].dwell_s: .*-1"),
        ({"stops": [{"position_m": 5000}]}, r"stops\[0\].position_m: 5000.0 is off the route"),
        ({"stops": [{"position_m": 20}, {"position_m": 10}]}, r"stops\[1\].*must increase"),
        ({"stops": [{"name": "Mil"}]}, r"stops\[0\].position_m: .*did you mean 'Mill'"),
        ({"dwell_s": float("nan")}, "dwell_s: .*nan"),
        ({"gauge": 1}, "did you mean 'gauge_m'"),
        ({"id": "1"}, "does not apply to a route table"),
    ],
)
def test_faults_beside_a_route(file, options, reason):
    with pytest.raises(bt.InputError, match=f"data.json: .*{reason}"):
        bt.read_route(file(LINE), **options)


def test_a_route_of_its_own_fields_keeps_its_wires(file):
    fields = support.line(electrified=[{"from_m": 0, "to_m": 100}]).model_dump()
    route = bt.read_route(file(json.dumps(fields)), electrified=[{"from_m": 200, "to_m": 300}])
    assert [wire.to_m for wire in route.electrified] == [100, 300]


@pytest.mark.parametrize("line", ["{} = {}", "{}: {}"])
def test_a_train_of_its_own_fields(file, line):
    text = "\n".join(line.format(*pair) for pair in TRAIN.items())
    assert bt.read_train(file(text), payload_t=5) == bt.Train(**TRAIN, payload_t=5)


def test_a_battery_merges_as_a_dict_and_replaces_as_a_model(file):
    path = file(json.dumps(TRAIN | {"battery": {"capacity_kwh": 500, "min_soc": 0.2}}))
    merged = bt.read_train(path, battery={"capacity_kwh": 700}).battery
    assert merged == bt.Battery(capacity_kwh=700, min_soc=0.2)
    rated = bt.read_train(path, battery={"ratings": {"hours": [10], "capacity_kwh": [600]}}).battery
    assert rated == bt.Battery(capacity_kwh=600, rated_hours=10, min_soc=0.2)
    assert bt.read_train(path, battery=bt.Battery(capacity_kwh=700)).battery.min_soc == 0


def test_a_file_of_the_wrong_kind_is_named_for_what_it_is(file):
    path = file(json.dumps(TRAIN))
    for read in (bt.read_route, bt.read_scenario):
        with pytest.raises(bt.InputError, match="is a table of Train's fields, not a"):
            read(path)
    with pytest.raises(bt.InputError, match="is a scenario, not a train"):
        bt.read_train(file("format = 1\n[routes.a]\n[trains.b]"))
    with pytest.raises(bt.InputError, match="is a table, not a train"):
        bt.read_train(file(LINE))
