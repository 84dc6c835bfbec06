import csv
import json
import re

import numpy as np
import pytest

import battrain as bt
import support

G = 9.80665
ENGINE = {
    "name": "Engine",
    "id": "engine",
    "vehicle_type": "traction unit",
    "length": 15,
    "mass": 80,
    "mass_traction": 60,
    "speed_limit": 120,
    "rotation_mass": 1.1,
    "base_resistance": 2.5,
    "rolling_resistance": 1.5,
    "air_resistance": 6,
    "tractive_effort": [[0, 200_000], [50, 100_000], [100, 50_000]],
}
WAGON = {
    "name": "Wagon",
    "id": "wagon",
    "vehicle_type": "freight",
    "length": 20,
    "mass": 20,
    "load_limit": 30,
    "speed_limit": 100,
    "rotation_mass": 1.05,
    "base_resistance": 1.4,
    "air_resistance": 4,
}


def header(name, version):
    return {"schema": f"https://railtoolkit.org/schema/{name}.json", "schema_version": version}


@pytest.fixture
def stock(tmp_path):
    def read(*vehicles, **options):
        trains = [{"name": "Test", "id": "1", "formation": [v["id"] for v in vehicles]}]
        content = {"trains": trains, "vehicles": list({v["id"]: v for v in vehicles}.values())}
        (tmp_path / "f").write_text(json.dumps(header("rolling-stock", "2022.05") | content))
        return bt.read_train(tmp_path / "f", **options)

    return read


@pytest.fixture
def path(tmp_path):
    def read(sections, points=(), version="2024.07"):
        def rows(names, values):
            if version == "2022.05":
                return values
            return [{k: v for k, v in zip(names, row, strict=False) if v != ""} for row in values]

        entry = {
            "id": "1",
            "name": "Test",
            "characteristic_sections": rows(("position", "speed", "resistance"), sections),
            "points_of_interest": rows(("position", "label", "measure"), points),
        }
        (tmp_path / "f").write_text(
            json.dumps(header("running-path", version) | {"paths": [entry]})
        )
        return bt.read_route(tmp_path / "f")

    return read


@pytest.mark.parametrize(("kind", "braking_mps2"), [("freight", 0.225), ("passenger", 0.375)])
def test_a_formation_follows_the_formulas(stock, kind, braking_mps2):
    wagon = (
        WAGON | {"vehicle_type": kind} | ({} if kind == "freight" else {"rolling_resistance": 0.7})
    )
    train = stock(ENGINE, wagon, wagon)
    assert (train.mass_t, train.payload_t, train.length_m) == (120, 60, 55)
    assert (train.max_speed_kmh, train.braking_mps2) == (100, braking_mps2)
    assert (train.mass_model, train.driven_mass_share) == ("point", 60 / 180)
    assert train.rotating_mass_factor == pytest.approx((80 * 1.1 + 40 * 1.05) / 120)
    kmh = np.array([0, 30, 100])
    engine = 2.5 * 60 + 1.5 * 20 + 6 * 80 * ((kmh + 15) / 100) ** 2
    wagons = {
        "freight": 1.4 + 4 * (kmh / 100) ** 2,
        "passenger": 1.4 + 0.7 * kmh / 100 + 4 * ((kmh + 15) / 100) ** 2,
    }
    davis = np.polyval(
        [train.davis_c_n_per_mps2, train.davis_b_n_per_mps, train.davis_a_n], kmh / 3.6
    )
    found = davis + train.rolling_resistance_permille * 180 * G
    np.testing.assert_allclose(found, G * (engine + 100 * wagons[kind]), rtol=1e-12)


def test_powered_vehicles_add_up(stock):
    table = [[0, 50_000], [25, 50_000], [75, 10_000]]
    other = ENGINE | {"id": "other", "tractive_effort": table, "a_braking": -0.6}
    train = stock(ENGINE, ENGINE | {}, other)
    assert train.tractive_effort == ((0, 450), (25, 350), (50, 230), (75, 160), (100, 110))
    assert train.braking_mps2 == 0.6


def test_what_the_file_lacks_can_be_given(stock):
    bare = {key: value for key, value in ENGINE.items() if key != "tractive_effort"}
    with pytest.raises(bt.InputError, match=r"is valid, but .* tractive_effort of \['engine'\]"):
        stock(bare)
    train = stock(bare, max_power_kw=900, mass_model="distributed", battery={"capacity_kwh": 500})
    assert (train.max_power_kw, train.mass_model) == (900, "distributed")
    assert train.battery == bt.Battery(capacity_kwh=500)


def test_assumptions_and_misspelt_keys_are_stated(stock):
    engine = {key.replace("rotation", "rotating"): value for key, value in ENGINE.items()}
    with pytest.warns(bt.InputWarning) as caught:
        assert stock(engine).rotating_mass_factor == pytest.approx(1.09)
    assert "did you mean 'rotation_mass'" in str(caught[0].message)
    assert "1.09 is taken" in str(caught[1].message)


def test_an_empty_value_is_refused(stock):
    with pytest.raises(bt.InputError, match=r"vehicles\[0\].load_limit: has no value"):
        stock(ENGINE | {"load_limit": None})


@pytest.mark.parametrize("version", ["2022.05", "2024.07"])
def test_a_descending_path_runs_in_the_order_of_its_rows(path, version):
    up = path([[100, 80, 5], [400, 60, -2], [1100, 60, 0]], [[300, "a", "rear"]], version)
    assert list(up.position_m) == [100, 400, 1100]
    assert (list(up.speed_limit_kmh), list(up.gradient_permille)) == ([80, 60], [5, -2])
    assert up.points == (bt.Point(name="a", position_m=300, measure="rear"),)
    with pytest.warns(bt.InputWarning, match="mileage descends"):
        down = path([[1100, 80, 5], [800, 60, -2], [100, 60, 0]], [[900, "a", "rear"]], version)
    assert down == up


def test_a_value_left_out_continues(path):
    route = path([[0, 80, 5], [10, 60], [20, "", -3], [20, 40], [30, 40]])
    assert list(route.speed_limit_kmh) == [80, 60, 40]
    assert list(route.gradient_permille) == [5, 5, -3]


def test_points_get_distinct_names_and_lie_on_the_path(path):
    points = [[60, "a", "rear"], [50, "a", "front"], [101, "b", "front"]]
    with pytest.warns(bt.InputWarning, match=r"\['b'\] lie off the path"):
        route = path([[0, 80, 0], [100, 80, 0]], points)
    assert [(point.name, point.position_m) for point in route.points] == [("a", 50), ("a (2)", 60)]


@pytest.mark.parametrize(
    ("sections", "reason"),
    [
        ([[0, 80, 0], [20, 80, 0], [10, 80, 0]], r"\[2\]: .*all descend, but 10 follows 20"),
        ([[0, "", 0], [20, 80, 0]], "needs a speed from the start"),
        ([[5, 80, 0], [5, 60, 0]], "has no length"),
    ],
)
def test_paths_that_cannot_be_run(path, sections, reason):
    with pytest.raises(bt.InputError, match=reason):
        path(sections)


def test_one_of_several_paths():
    file = support.data("railtoolkit/schema/running-path/valid/multiple_paths.yaml")
    assert bt.read_route(file, id="2").name == "test 2"
    with pytest.warns(bt.InputWarning, match="the first is read"):
        assert bt.read_route(file).name == "test 1"
    with pytest.raises(bt.InputError, match="choose from '1', '2'"):
        bt.read_route(file, id="3")


def test_json_and_yaml_agree():
    data = support.data("railtoolkit")
    for read, first, second in (
        (bt.read_train, "trains/local.yaml", "trains/train_schema_2022.json"),
        (bt.read_route, "paths/const.yaml", "paths/path_schema_2022.json"),
    ):
        assert read(data / first) == read(data / second)


def test_the_valid_files_of_the_schema():
    data = support.data("railtoolkit/schema")
    assert bt.read_route(data / "running-path/valid/path.yaml").length_m == 0.3
    assert len(bt.read_route(data / "running-path.example.yaml").points) == 6
    assert bt.read_train(data / "rolling-stock.example.yaml").tractive_effort[0] == (0, 188.8)
    for name, missing in (("trains", "lacks the vehicles"), ("vehicles", "needs a traction unit")):
        with pytest.raises(bt.InputError, match=f"is valid, but .*{missing}"):
            bt.read_train(data / f"rolling-stock/valid/{name}.yaml")


REASONS = {
    "formation_empty": "formation: needs at least 1",
    "formation_missing": "formation: is required",
    "length": "length: is required",
    "mass": "mass: is required",
    "minimal": "needs trains, vehicles or both",
    "train_id": "id: is required",
    "train_name": "name: is required",
    "vehicle_id": "id: is required",
    "vehicle_name": "name: is required",
    "vehicle_type": "not 'cargo'",
    "incomplete_section": "needs a speed, a resistance or both",
    "missing_id": "id: is required",
    "missing_sections": "characteristic_sections: is required",
    "no_two_items_section": "needs at least 2",
    "not_null_speed": "speed: must be greater than 0",
    "not_unique_CS": r"sections\[1\]: is a duplicate",
    "not_unique_path": r"paths\[1\]: is a duplicate",
}


@pytest.mark.parametrize("name", REASONS)
def test_the_invalid_files_of_the_schema(name):
    [file] = support.data("railtoolkit/schema").glob(f"*/invalid/{name}.yaml")
    with pytest.raises(bt.InputError, match=REASONS[name]):
        (bt.read_train if "rolling-stock" in file.parts else bt.read_route)(file)


def test_published_running_times():
    with support.data("expected/railtoolkit-times.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        train = bt.read_train(support.data(f"railtoolkit/trains/{row['train']}.yaml"))
        route = bt.read_route(support.data(f"railtoolkit/paths/{row['path']}.yaml"))
        time_s = bt.simulate(train, route).running_time_s
        assert time_s == pytest.approx(float(row["converged_s"]), rel=0.001), row
        assert time_s == pytest.approx(float(row["trainruns_s"]), rel=0.007), row


def test_passing_times_at_a_held_speed(stock, path):
    points = [[3000, measure, measure] for measure in ("front", "middle", "rear")]
    run = bt.simulate(stock(ENGINE, WAGON), path([[0, 36, 0], [5000, 36, 0]], points))
    times = run.passing_times_s
    assert times["middle"] - times["front"] == pytest.approx(1.75, abs=0.01)
    assert times["rear"] - times["front"] == pytest.approx(3.5, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rolling_resistance": 0.7}, "does not use its rolling_resistance"),
        ({"mass_traction": 10}, "mass_traction is not used"),
        ({f"key {n}": 1 for n in range(11)}, "also lacks .'key 10'"),
    ],
)
def test_a_value_without_effect_is_named(stock, change, message):
    with pytest.warns(bt.InputWarning) as said:
        stock(ENGINE, WAGON | change)
    assert re.search(message, str(said[-1].message))


def test_a_lower_speed_without_length_goes_with_the_route(path):
    with pytest.warns(bt.InputWarning, match=r"lower speeds at \[400.0\]"):
        route = path([[0, 80, 0], [400, 30, 0], [400, 60, 0], [900, 60, 0]])
    assert len(route.notes) == 1


def test_each_wagon_has_its_own_coefficients_on_its_own_mass(stock):
    empty = WAGON | {"id": "empty", "base_resistance": 2, "air_resistance": 10}
    del empty["load_limit"]
    added = stock(ENGINE, WAGON, empty).davis_c_n_per_mps2 - stock(ENGINE).davis_c_n_per_mps2
    assert added == pytest.approx(G * (4 * 50 + 10 * 20) / (100 / 3.6) ** 2)
