"""What was released keeps working: its stored files, its names and its commands.

The expected values are what the files hold. No simulated figure is fixed here, as a result may be
corrected.
"""

import json
import pickle

import numpy as np
import pytest

import battrain as bt
from support import ROOT
from surface import breaks, surface

FIXTURES = ROOT / "tests" / "fixtures"
FORMAT_1, RELEASE_1_1 = FIXTURES / "format-1", FIXTURES / "release-1.1"


def test_every_released_name_argument_and_flag_is_still_there():
    released = json.loads((FIXTURES / "released.json").read_text())
    assert {"battrain.run_study", "battrain.plot.charge", "battrain study"} <= released.keys()
    assert breaks(released, surface()) == []


def test_bad_input_is_still_a_value_error_that_lists_its_problems():
    with pytest.raises(ValueError, match="capacity_kwh") as caught:
        bt.Battery(capacity_kwh=-1)
    assert isinstance(caught.value, bt.InputError)
    assert [key for key, _ in caught.value.problems] == ["capacity_kwh"]


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ({"f": {"a": "required", "b": "optional", "c": "optional"}, "g": {"x": "required"}}, []),
        ({"f": {"a": "optional", "b": "optional"}}, []),
        ({}, ["f is gone"]),
        ({"f": {"a": "required"}}, ["f no longer takes b"]),
        ({"f": {"a": "required", "b": "required"}}, ["f now requires b"]),
        ({"f": {"a": "required", "b": "optional", "c": "required"}}, ["f now requires c"]),
    ],
)
def test_additions_pass_and_removals_and_new_requirements_do_not(current, expected):
    assert breaks({"f": {"a": "required", "b": "optional"}}, current) == expected


def assert_holds(found, stored, key="scenario"):
    """`found` has every value of the JSON `stored`. It may have fields that came later."""
    if isinstance(stored, dict) and "scipy" in stored:
        assert (found.dist.name, found.mean(), found.var()) == ("gamma", 6, 18), key
    elif isinstance(stored, dict):
        for name, value in stored.items():
            inner = found[name] if hasattr(found, "keys") else getattr(found, name)
            assert_holds(inner, value, f"{key}.{name}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), key
        for index, value in enumerate(stored):
            assert_holds(found[index], value, f"{key}[{index}]")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-12), key
    else:
        assert found == stored, key


def assert_is_the_stored_scenario(scenario):
    """The study's header spells out every field, the defaults too."""
    stored = json.loads((FORMAT_1 / "study" / "_study.json").read_text())["scenario"]
    assert stored.pop("format") == 1
    assert_holds(scenario, stored)


def test_the_scenario_file_of_format_1_opens_whole():
    scenario = bt.read_scenario(FORMAT_1 / "scenario.toml")
    assert_is_the_stored_scenario(scenario)
    branch = scenario.routes["branch"]
    assert branch.gradient_permille.tolist() == [4, 18, -2, 9]
    assert [(stop.name, stop.dwell_s, stop.charger_kw) for stop in branch.stops] == [
        ("Junction", 0, 0),
        ("Mill", 45, 0),
        ("Quarry", 30, 0),
        ("Terminus", 0, 300),
    ]
    assert [(duty.name, len(duty.trips)) for duty in scenario.duties] == [("A", 3), ("C", 2)]
    assert scenario.trains["tram"].battery.max_discharge_c is None


def test_the_models_that_release_1_0_pickled_still_work():
    """The pickle lacks the one SciPy distribution, whose own pickles are not ours to keep."""
    scenario = pickle.loads((FORMAT_1 / "scenario.pickle").read_bytes())
    fresh = bt.read_scenario(FORMAT_1 / "scenario.toml")
    kept = {key: each for key, each in fresh.uncertainty.items() if "extra_dwell_s" not in key}
    assert scenario == fresh.replace(uncertainty=kept)
    assert bt.simulate_day(scenario).to_dict() == bt.simulate_day(fresh).to_dict()


@pytest.fixture(scope="module")
def study():
    pytest.importorskip("pyarrow")
    return bt.read_study(FORMAT_1 / "study")


def test_the_study_of_format_1_has_its_settings(study):
    assert (study.samples, study.seed, study.step_m, study.version) == (40, 7, 500, "1.0.0")
    assert_is_the_stored_scenario(study.scenario)


def test_the_study_of_format_1_has_its_rows(study):
    import pyarrow.parquet

    stored = pyarrow.parquet.read_table(FORMAT_1 / "study").to_pydict()
    assert (len(stored), stored["day"]) == (39, list(range(40)))
    for name, values in stored.items():
        np.testing.assert_array_equal(study.columns[name], values, err_msg=name)
    day_38 = {
        "status": "stalled",
        "failure_duty": "A",
        "failure_position_m": 2026.7121696472168,
        "duty.C.net_kwh": 13.482788576388888,
        "train.payload_t (train tram)": 7.1265519741879375,
        "site.Wire.peak_kw": 31.119,
    }
    assert {name: study.columns[name][38] for name in day_38} == day_38


def test_the_study_of_format_1_has_its_findings(study):
    findings = {
        "failures": 17,
        "causes": {"depleted": 1, "stalled": 16, "runaway": 0},
        "duties": {"A": {"failures": 17}, "C": {"failures": 0}},
        "places": [
            {"cause": "stalled", "from_stop": "Junction", "position_m": 2021.6558277606964},
            {"cause": "depleted", "from_stop": "Quarry", "position_m": 3804.5609051957726},
        ],
        "percentiles": {"lowest_soc": {"min": 0.03379190770673057, "max": 0.8765754264970298}},
        "sites": {
            "Wire": {"mean_kw": 0.8947653645833333, "peak_kw": 60.98},
            "Terminus": {"mean_kw": 1.06061328125, "peak_kw": 161.577},
        },
        "mean_ledger": {
            "wheel_traction_kwh": 42.67846133518033,
            "wheel_braking_kwh": 25.196227853302844,
            "regenerated_kwh": 15.39643650695216,
            "auxiliary_kwh": 18.2194065425545,
            "battery_out_kwh": 50.22289240481332,
            "battery_in_kwh": 44.24921572059393,
            "rate_loss_kwh": 6.555723260855302,
            "line_in_kwh": 21.47433691676706,
            "line_out_kwh": 0,
            "charger_kwh": 25.454708458390087,
            "dumped_kwh": 0.7518277410650626,
        },
    }
    assert_holds(study, findings, "study")
    assert study.sites["Terminus"].load_kw[95] == pytest.approx(67.6592)


def stored_by_1_1(folder="study"):
    return json.loads((RELEASE_1_1 / folder / "_study.json").read_text())


@pytest.mark.parametrize("name", ["scenario.toml", "saved.toml", "scenario.pickle"])
def test_the_scenarios_of_release_1_1_open_whole(name):
    path, stored = RELEASE_1_1 / name, stored_by_1_1()["scenario"]
    scenario = bt.read_scenario(path) if "toml" in name else pickle.loads(path.read_bytes())
    # How hours and options are packed is the file's affair, and so is the wording of its notes.
    apart = ("format", "notes", "weather", "options")
    assert_holds(scenario, {key: value for key, value in stored.items() if key not in apart})
    assert scenario.weather.record.mean_c == pytest.approx(np.array([-3, -24, -9]) + 5 / 3)
    larger = scenario.changed(scenario.options["larger"])
    assert larger.trains["railcar"].battery.capacity_kwh == 120
    assert [duty.next for duty in scenario.duties] == ["B", "A", None]


@pytest.mark.filterwarnings("ignore:The weather file has 3 days")
@pytest.mark.parametrize(("folder", "version", "rows"), [("study", 1, 64), ("failures", 2, 21)])
def test_the_studies_of_release_1_1_open_whole(folder, version, rows):
    parquet = pytest.importorskip("pyarrow.parquet")
    assert stored_by_1_1(folder)["format"] == version
    study = bt.read_study(RELEASE_1_1 / folder)
    assert_holds(study, json.loads((RELEASE_1_1 / "findings.json").read_text()), "study")
    assert study.scenario.candidates == bt.read_scenario(RELEASE_1_1 / "saved.toml").candidates
    stored = parquet.read_table(RELEASE_1_1 / folder).to_pydict()
    assert len(stored["date"]) == rows
    for name, values in stored.items():
        np.testing.assert_array_equal(study.columns[name], values, err_msg=name)
