import json

import numpy as np
import pytest

import battrain as bt
import support

RADII = {"position": "m", "radius at start": "m", "radius at end": "m"}


def track(**changes):
    return {
        "metadata": {"id": "line"},
        "altitude": {"unit": "m", "value": 400},
        "stops": {"unit": "m", "values": [0, 300, 1000]},
        "speed limits": limits([0, 36], [700, 72]),
        "gradients": {
            "units": {"position": "m", "slope": "permil"},
            "values": [[0, 5], [700, -10]],
        },
    } | changes


def limits(*values, position="m", velocity="km/h"):
    return {"units": {"position": position, "velocity": velocity}, "values": values}


def train(**changes):
    quantities = {
        "mass": (100, "t"),
        "rho": (1.1, "-"),
        "max speed": (25, "m/s"),
        "max traction power": (1.5, "MW"),
        "max deceleration": (0.5, "m/s^2"),
        "rolling resistance r1": (0.01, "kN/(m/s)"),
        "length": (0.05, "km"),
    } | changes
    return {key: {"value": q[0], "unit": q[1]} for key, q in quantities.items() if q}


@pytest.fixture
def saved(tmp_path):
    def save(document):
        (tmp_path / "file.txt").write_text(json.dumps(document))
        return tmp_path / "file.txt"

    return save


def test_a_track(saved):
    assert bt.read_route(saved(track()), dwell_s=30) == bt.Route(
        name="line",
        position_m=[0, 700, 1000],
        gradient_permille=[5, -10],
        speed_limit_kmh=[36, 72],
        stops=[{"position_m": 300, "dwell_s": 30}],
        start_elevation_m=400,
    )


def test_units_are_those_declared(saved):
    other = track(
        altitude={"unit": "km", "value": 0.4},
        stops={"unit": "km", "values": [0, 0.3, 1]},
        gradients={"units": {"position": "m", "slope": "%"}, "values": [[0, 0.5], [700, -1]]},
        **{"speed limits": limits([0, 10], [0.7, 20], position="km", velocity="m/s")},
    )
    assert bt.read_route(saved(other)) == bt.read_route(saved(track()))


@pytest.mark.parametrize(
    ("first", "last", "turn_rad"),
    [
        (500, 500, 2),
        ("infinity", "infinity", 0),
        ("infinity", -500, 1),
        (250, 500, 3),
        (500, -500, 1),
        (250, -1000, 1.7),  # straight at 800 m: 800 / 250 / 2 + 200 / 1000 / 2
    ],
)
def test_a_clothoid_keeps_its_turning_angle(saved, first, last, turn_rad):
    route = bt.read_route(saved(track(curvatures={"units": RADII, "values": [[0, first, last]]})))
    curved = route.curve_radius_m > 0
    turn = np.diff(route.position_m)[curved] / route.curve_radius_m[curved]
    assert turn.sum() == pytest.approx(turn_rad, rel=1e-12)


def test_real_curves_against_sampling_every_centimetre():
    path = support.data("ttobench/CH_StGallen_Wil.json")
    rows = np.array(json.loads(path.read_text())["curvatures"]["values"], dtype=float)
    route = bt.read_route(path)
    ends = np.append(rows[1:, 0], route.length_m)
    x = np.arange(0.005, route.length_m, 0.01)
    curvature = np.interp(x, np.column_stack([rows[:, 0], ends]).ravel(), 1 / rows[:, 1:].ravel())
    section = np.searchsorted(route.position_m, x) - 1
    mean = np.bincount(section, np.abs(curvature)) / np.bincount(section)
    found = 1 / np.where(route.curve_radius_m == 0, np.inf, route.curve_radius_m)
    np.testing.assert_allclose(found, mean, rtol=1e-5, atol=1e-12)


def test_every_published_track():
    paths = [path for path in support.data("ttobench").glob("*.json") if "VIRM" not in path.name]
    assert len(paths) == 15
    for path in paths:
        source, route = json.loads(path.read_text()), bt.read_route(path)
        assert [stop.position_m for stop in route.stops] == source["stops"]["values"]
        assert route.start_elevation_m == source["altitude"]["value"]
        for key, field in (("speed limits", "speed_limit_kmh"), ("gradients", "gradient_permille")):
            at, values = np.transpose(source[key]["values"])
            assert list(getattr(route, field)[np.searchsorted(route.position_m, at)]) == list(
                values
            )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"stops": {"unit": "ft", "values": [0, 1]}}, "stops.unit: unknown unit 'ft'"),
        ({"stops": {"values": [0, 1]}}, "stops.unit: is required"),
        ({"stops": {"unit": "m", "values": [0, 500]}}, "700 m is beyond the last stop"),
        ({"stops": {"unit": "m", "values": [0, 1000, 900]}}, r"values\[2\]: must increase"),
        ({"speed limits": limits([10, 80])}, "must start at the first stop"),
        ({"speed limits": limits([0, 0])}, "greater than 0"),
        ({"speed limits": limits([0, "80"])}, "finite number, not '80'"),
        ({"speed limits": limits([0])}, r"must be \[position, velocity\]"),
        ({"curvatures": {"units": RADII, "values": [[0, 0, 0]]}}, '"infinity" if straight'),
        ({"curvature": {}}, "did you mean 'curvatures'"),
    ],
)
def test_faulty_tracks(saved, changes, reason):
    with pytest.raises(bt.InputError, match=f"file.txt: .*{reason}"):
        bt.read_route(saved(track(**changes)))


def test_the_published_train():
    found = bt.read_train(support.data("ttobench/NL_Intercity_VIRM6.json"))
    assert found == support.published_train("virm")


def test_a_train_in_other_units(saved):
    assert bt.read_train(saved(train())) == bt.Train(
        mass_t=100,
        rotating_mass_factor=1.1,
        max_speed_kmh=90,
        max_power_kw=1500,
        braking_mps2=0.5,
        davis_b_n_per_mps=10,
        length_m=50,
    )


@pytest.mark.parametrize(
    "changes", [{"max acceleration": (1, "m/s^2")}, {"max pn braking force": (20, "kN")}]
)
def test_a_limit_that_the_model_lacks_is_named(saved, changes):
    with pytest.warns(bt.InputWarning, match=next(iter(changes))):
        bt.read_train(saved(train(**changes)))


def test_a_missing_deceleration_can_be_given(saved):
    path = saved(train(**{"max deceleration": None}))
    with pytest.raises(bt.InputError, match=r"max deceleration: is required.*braking_mps2"):
        bt.read_train(path)
    assert bt.read_train(path, braking_mps2=0.8).braking_mps2 == 0.8


def test_what_is_not_used_is_named_at_any_depth(saved):
    document = track(comment="draft")
    document["speed limits"] = limits([0, 36], [1000, 72]) | {"freight": [[0, 20]]}
    with pytest.warns(bt.InputWarning) as said:
        route = bt.read_route(saved(document))
    first, *others = (str(warning.message) for warning in said)
    assert "['speed limits.freight']" in first
    assert "['comment']" in others[0]
    assert "1 of the speed limits" in others[1]
    assert route.notes == (first,)


def test_what_a_train_leaves_out_goes_into_its_reports(saved):
    plain = bt.read_train(saved(train()))
    with pytest.warns(bt.InputWarning, match="max acceleration"):
        noted = bt.read_train(saved(train(**{"max acceleration": (0.4, "m/s^2")})))
    assert {noted} == {plain}
    duties = [{"name": "A", "train": "t", "trips": [{"route": "r"}]}]
    fleet = bt.Scenario(routes={"r": support.line()}, trains={"t": noted}, duties=duties)
    for result in (bt.simulate(noted, support.line()), bt.simulate_day(fleet)):
        assert "max acceleration" in result._repr_html_()
