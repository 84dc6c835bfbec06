import pytest

import battrain as bt
from battrain.io.scenario.toml import scenario_text

CHARGER = {"route": "valley", "stop": "Scarrow", "charger_kw": [400, 800]}
WIRE = {"route": "valley", "from_m": 7300, "to_m": 25300, "grid_m": 1000}


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (CHARGER | {"route": "vally"}, "route: there is no route 'vally'; did you mean 'valley'"),
        (CHARGER | {"stop": "Scarow"}, "stop: the route has no stop 'Scarow'; did you mean"),
        (CHARGER | {"charger_kw": []}, "charger_kw: is required"),
        (CHARGER | {"charger_kw": [0]}, r"charger_kw\[0\]: must be greater than 0"),
        (CHARGER | {"grid_m": 100}, "grid_m: is for a wire"),
        (CHARGER | {"barred": True}, "charger_kw: nothing is built where it is barred"),
        (WIRE | {"charger_kw": 400}, "charger_kw: is for a charger"),
        (WIRE | {"to_m": 60_000}, "to_m: 60000 is off the route"),
        (WIRE | {"to_m": 7000}, "to_m: must be greater than from_m"),
        (WIRE | {"grid_m": 1}, "grid_m: 1 m makes over 2,000 stretches"),
    ],
)
def test_a_faulty_candidate_is_named(candidate, message):
    with pytest.raises(bt.InputError, match=r"candidates\[1\]\." + message):
        bt.example("regional").replace(candidates=[WIRE, candidate])


def test_candidates_are_saved(tmp_path):
    barred = {"route": "valley", "from_m": 9000, "to_m": 9500, "barred": True}
    outages = {"outages": {"per_year": 2, "mean_hours": 3}}
    scenario = bt.example("regional").replace(candidates=[CHARGER | outages, WIRE, barred])
    (tmp_path / "s.toml").write_text(scenario_text(scenario), encoding="utf-8")
    assert bt.read_scenario(tmp_path / "s.toml") == scenario
