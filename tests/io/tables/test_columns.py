"""`columns=`, and the rule that all content is used, named as unused, or refused."""

import json
import re

import pytest

import battrain as bt
from battrain.cli.trip import run_trip

ODD = "Wo,Neig. (%),Tempo [mph]\n0,1.2,50\n4,,"
MEANT = {"wo": "position (km)", "Neig. (%)": "gradient", "Tempo [mph]": "speed_limit_kmh"}
TRAIN = "mass_t = 88\nrotating_mass_factor = 1.08\nmax_force_kn = 130\nbraking_mps2 = 0.7\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="line.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_a_meaning_gives_the_unit_or_takes_the_headers(saved):
    route = bt.read_route(saved(ODD), columns=MEANT)
    assert (route.length_m, route.gradient_permille[0], route.speed_limit_kmh[0]) == (4000, 12, 50)


@pytest.mark.parametrize(
    ("columns", "limit"),
    [({"Vmax (km/h)": "ignore"}, 80), ({"column 3": None}, 60), ({"Vmax (km/h)": "speed"}, 60)],
)
@pytest.mark.filterwarnings("ignore:.*is not used. column 'km/h'")
def test_one_of_two_columns_is_chosen(saved, columns, limit):
    path = saved("km,‰,km/h,Vmax (km/h)\n0,1,80,60\n4,,,")
    assert bt.read_route(path, columns=columns).speed_limit_kmh[0] == limit


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (MEANT | {"Tempo": "ignore"}, "no column has the header 'Tempo'"),
        (MEANT | {"wo": "positon (km)"}, "did you mean 'position'"),
        (MEANT | {"wo": "position (parsec)"}, "no unit that is known"),
        (["Wo"], "columns: must be such as"),
    ],
)
def test_faulty_columns_are_refused(saved, columns, message):
    with pytest.raises(bt.InputError, match=message):
        bt.read_route(saved(ODD), columns=columns)


def test_the_line_in_the_message_reads_the_table(saved):
    path = saved("Wo (km),Neig. (%),Tempo [mph],Owner\n0,1.2,50,\n4,,,")
    with pytest.raises(bt.InputError) as caught:
        bt.read_route(path)
    columns = json.loads(re.search(r"columns=({.*})", str(caught.value))[1])
    route = bt.read_route(path, columns=columns)
    assert (route.length_m, route.gradient_permille[0]) == (4000, 12)
    assert route.speed_limit_kmh[0] == 80.4672


def test_the_message_guesses_no_unit(saved):
    with pytest.raises(bt.InputError, match=re.escape('columns={"Wo": "position (UNIT)"}')):
        bt.read_route(saved("Wo,‰,km/h\n0,1,80\n4,,"))


def test_a_speed_log_takes_columns(saved):
    path = saved("Stamp,Tacho\n0,0\n20,10")
    log = bt.read_speed_log(path, columns={"Stamp": "time (s)", "Tacho": "speed (m/s)"})
    assert log["speed_kmh"].tolist() == [0, 36]


def test_a_scenario_takes_columns_and_shows_them_as_toml(saved):
    saved("Wo (km),‰,km/h\n0,1,80\n4,,")
    saved("Los,Da\n06:05,06:20", "trips.csv")
    text = (
        'format = 1\ntimetable = {file = "trips.csv", columns = {Los = "depart", Da = "arrive"}}\n'
        f'[trains.a]\n{TRAIN}[routes.a]\nfile = "line.csv"\n'
    )
    with pytest.raises(bt.InputError) as caught:
        bt.read_scenario(saved(text, "day.toml"))
    line = re.search(r"columns = {.*}", str(caught.value))[0]
    assert bt.read_scenario(saved(text + line, "day.toml")).duties[0].trips[0].depart == "06:05"


def test_the_command_line_takes_columns(saved):
    files = saved(TRAIN, "train.toml"), saved("Wo (km),‰,km/h\n0,1,80\n4,,")
    unset = dict.fromkeys(["reverse", "dwell_s", "log", "running_time_s", "allowance_percent"])
    with pytest.raises(bt.InputError) as caught:
        run_trip(*files, [], **unset)
    setting = re.search(r"--set '(.*)'", str(caught.value))[1]
    assert run_trip(*files, [setting], **unset)[0].route.length_m == 4000


@pytest.mark.parametrize(
    ("text", "named", "is_kept"),
    [
        ("km,‰,km/h,Owner\n0,1,80,us\n4,,,", "column 'Owner'", False),
        ("km,‰,km/h\n0,1,80\n4,,\nSource: a survey", "row 4", False),
        ("km,‰,km/h,Freight speed\n0,1,80,60\n4,,,", "column 'Freight speed'", True),
        ("km,‰,km/h,Other (‰)\n0,1,80,6\n4,,,", "column 'Other", True),
        ("km,‰,Speed (km/h) (halve in winter)\n0,1,80\n4,,", "halve in winter", True),
        ("Speeds in mph\nkm,‰,km/h\n0,1,80\n4,,", "row 1", True),
        ("km,‰,km/h\n# signs as on the plan\n0,1,80\n4,,", "row 2", True),
        ("km,‰,km/h\n0,1,80\n4,,\nAngaben in Prozent", "row 4", True),
        ("km,‰,km/h,Radius (m)\n0,1,80,0\n2,12,5,80,\n4,,,", "row 3.*decimal comma", True),
    ],
)
def test_what_is_left_is_named_and_kept_if_it_may_matter(saved, text, named, is_kept):
    with pytest.warns(bt.InputWarning, match=named) as caught:
        route = bt.read_route(saved(text))
    assert route.notes == ((str(caught[0].message),) if is_kept else ())


def test_a_decimal_comma_that_shifts_a_number_among_names_is_refused(saved):
    with pytest.raises(bt.InputError, match=r"row 3: .*decimal comma"):
        bt.read_route(saved("m,‰,km/h,stop\n0,4,80,Ash\n900,2,5,80,\n2000,,,Elm"))
