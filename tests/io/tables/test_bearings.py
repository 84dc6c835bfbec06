import pickle

import pytest

import battrain as bt
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.toml import scenario_text


def read(tmp_path, header, rows):
    path = tmp_path / "line.csv"
    path.write_text(f"km,gradient_permille,speed_limit_kmh,{header}\n{rows}", encoding="utf-8")
    return bt.read_route(path)


@pytest.mark.parametrize(
    ("header", "east"), [("bearing_deg", 90), ("Bearing (°)", 90), ("Azimut [gon]", 100)]
)
def test_a_table_gives_bearings_and_north_is_no_empty_cell(tmp_path, header, east):
    route = read(tmp_path, header, f"0,1,80,0\n1,2,80,{east}\n3,,,\n")
    assert route.bearing_deg.tolist() == [0, 90]
    assert route.reversed().bearing_deg.tolist() == [270, 180]
    assert route.reversed().reversed() == route == pickle.loads(pickle.dumps(route))


def test_bearings_with_a_gap_are_set_aside_openly(tmp_path):
    with pytest.warns(bt.InputWarning, match="row 3.*No bearing is used"):
        route = read(tmp_path, "bearing_deg", "0,1,80,10\n1,2,80,\n2,2,80,30\n3,,,\n")
    assert route.bearing_deg is None


def test_bearings_are_saved_and_a_scenario_without_them_is_stored_without_the_key(tmp_path):
    plain = bt.example("park-railway")
    ((name, route),) = plain.routes.items()
    bearings = [12.5] * len(route.gradient_permille)
    turned = plain.replace(routes={name: route.replace(bearing_deg=bearings)})
    (tmp_path / "a.toml").write_text(scenario_text(turned), encoding="utf-8")
    assert bt.read_scenario(tmp_path / "a.toml") == turned != plain
    assert "bearing_deg" not in scenario_to_dict(plain)["routes"][name]
