"""Routes whose quantities stand on several sheets or in several files."""

import pytest

import battrain as bt

GRADIENTS = "From (km),To (km),‰|10,12,4|12,15,-2"
LIMITS = "m,mph|10000,25|11000,50"
WHOLE = "km,‰,km/h|10,4,80|15"


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.fixture
def files(tmp_path):
    def save(**tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return [tmp_path / f"{name}.csv" for name in tables]

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**tables):
        book = pytest.importorskip("openpyxl").Workbook()
        book.remove(book.active)
        for name, text in tables.items():
            sheet = book.create_sheet(name)
            for row in text.split("|"):
                sheet.append([cell(text) for text in row.split(",")])
        book.save(tmp_path / "line.xlsx")
        return tmp_path / "line.xlsx"

    return save


@pytest.mark.parametrize("kind", ["files", "workbook"])
def test_each_quantity_has_its_own_table_units_and_direction(request, kind):
    path = request.getfixturevalue(kind)(
        Stations="km,Name,Dwell (min)|15,Oak,|13,Elm,1|10,Ash,",
        Limits=LIMITS,
        Gradients=GRADIENTS,
        Curves="Start (m),Length (m),Radius (m)|12500,250,400",
        Heights="km,Height (ft)|12,1000",
        Wires="From (km),To (km),Name,Power (MW)|14,15,Oak,2|10,10.5,Ash,",
    )
    assert bt.read_route(path) == bt.Route(
        position_m=[10000, 11000, 12000, 12500, 12750, 15000],
        gradient_permille=[4, 4, -2, -2, -2],
        speed_limit_kmh=[40.2336, *[80.4672] * 4],
        curve_radius_m=[0, 0, 0, 400, 0],
        start_elevation_m=296.8,
        stops=[
            {"name": "Ash", "position_m": 10000},
            {"name": "Elm", "position_m": 13000, "dwell_s": 60},
            {"name": "Oak", "position_m": 15000},
        ],
        electrified=[
            {"name": "Ash", "from_m": 10000, "to_m": 10500},
            {"name": "Oak", "from_m": 14000, "to_m": 15000, "max_power_kw": 2000},
        ],
    )


def test_heights_are_interpolated_to_the_limits(files):
    route = bt.read_route(files(a="km,Höhe (m)|10,100|15,150", b=LIMITS))
    assert route.position_m.tolist() == [10000, 11000, 15000]
    assert route.gradient_permille.tolist() == [10, 10]


def test_the_profile_sets_the_direction_for_all(files):
    route = bt.read_route(files(a="km,‰|15,2|12,-4|10", b=LIMITS, c="km,Halt|11.5,Elm"))
    assert route.position_m.tolist() == [10000, 13000, 14000, 15000]
    assert route.speed_limit_kmh.tolist() == [80.4672, 80.4672, 40.2336]
    assert route.stops[1].position_m == 13500


def test_a_jump_moves_the_other_tables(files):
    route = bt.read_route(files(a="km,‰|10,1|10.5=10.9,2|15", b=LIMITS, c="km,Gare|12,Elm"))
    assert route.position_m.tolist() == [10000, 10500, 10600, 14600]
    assert route.stops[1].position_m == 11600


def test_positions_beside_recounted_kilometres_are_doubted(files):
    with pytest.warns(bt.InputWarning, match="not by the table's kilometres"):
        bt.read_route(files(a="km,‰,km/h|9,1,80|4"), stops=[{"position_m": 5000}])


def test_tables_may_follow_each_other_and_end_within_rounding(files):
    tables = {"a": "km,‰|0,1|2", "b": "km,‰|2,3|5", "c": "From (mi),To (mi),km/h|0,3.105,80"}
    route = bt.read_route(files(**tables))
    assert (route.position_m.tolist(), route.gradient_permille.tolist()) == ([0, 2e3, 5e3], [1, 3])


def test_a_last_gradient_runs_on_to_the_terminus(files):
    assert bt.read_route(files(a="km,‰|10,1|12,0", b=LIMITS, c="km,Stop|16,Oak")).length_m == 6000


def test_one_limit_fills_what_the_tables_leave(files):
    paths = files(a=GRADIENTS, b="From (km),To (km),km/h|11,12,40")
    assert bt.read_route(paths, speed_limit_kmh=90).speed_limit_kmh.tolist() == [90, 40, 90]
    assert bt.read_route(paths[0], speed_limit_kmh=90).speed_limit_kmh.tolist() == [90, 90]
    assert bt.read_route(paths[0], speed_limit_kmh=[9, 8]).speed_limit_kmh.tolist() == [9, 8]
    with pytest.warns(bt.InputWarning, match="replaces all"):
        assert bt.read_route(files(c=WHOLE), speed_limit_kmh=90).speed_limit_kmh.tolist() == [90]


def test_the_lower_of_two_limits_holds(files):
    paths = files(a=GRADIENTS, b="From (km),To (km),km/h|10,15,100|13,14,40")
    with pytest.warns(bt.InputWarning, match="overlaps row 2"):
        assert bt.read_route(paths).speed_limit_kmh.tolist() == [100, 100, 40, 100]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"b": "From (km),To (km),km/h|10,14,80"}, "b.csv: row 2.*ends 1000 m before"),
        ({"b": "km,km/h|11,80"}, "starts 1000 m after"),
        ({"b": LIMITS, "c": "km,km/h|10,60|15"}, "overlaps"),
        ({"b": "km,Tempo|10,80"}, 'b.csv.*"Tempo": "speed_limit .UNIT."'),
        (
            {"b": LIMITS, "c": "km,Stop|12=13,Elm", "d": "km,Stop|12.5,Oak"},
            "'12.5' lies within a jump",
        ),
        ({"b": LIMITS, "c": "km,Stop|11.5=10.5,Elm"}, "'11000' is on the line twice"),
    ],
)
def test_tables_that_do_not_fit_are_refused(files, tables, message):
    with pytest.raises(bt.InputError, match=message):
        bt.read_route(files(a=GRADIENTS, **tables))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("km,‰|10,9|15", "sheet 'Other'.*column '‰'"),
        ("km,Radius|11,400|12", "no unit.*this sheet is not used"),
        ("km,Station|17,Far", "beyond the ends"),
        ("From (km),To (km),Tunnel|11,12,Long", "sheet 'Other'"),
        ("km,Signal|11,S1", "sheet 'Other'"),
    ],
)
def test_a_whole_route_opens_whatever_the_other_sheets_hold(workbook, other, message):
    with pytest.warns(bt.InputWarning, match=message):
        route = bt.read_route(workbook(Line=WHOLE, Other=other))
    assert (route.length_m, route.gradient_permille.tolist()) == (5000, [4])


def test_sheets_and_columns_are_chosen(workbook):
    path = workbook(A=GRADIENTS, Up="km,Wert|10,60", Down="km,Wert|10,70")
    with pytest.warns(bt.InputWarning, match="sheet 'Up'$"):
        route = bt.read_route(path, sheet=["A", "Down"], columns={"Wert": "speed (km/h)"})
    assert route.speed_limit_kmh.tolist() == [70, 70]
    route = bt.read_route(path, columns={"Up!Wert": "speed (km/h)", "Down!Wert": "ignore"})
    assert route.speed_limit_kmh.tolist() == [60, 60]


def test_a_scenario_joins_files(files, tmp_path):
    files(a=GRADIENTS, b="km,Station|13,Elm")
    (tmp_path / "day.toml").write_text(
        'format = 1\nroutes.a = { file = ["a.csv", "b.csv"], speed_limit_kmh = 70 }\n'
        "trains.a = {mass_t = 88, rotating_mass_factor = 1.1, max_force_kn = 99, braking_mps2=1}\n"
        'duties = [{ name = "A", train = "a", trips = [{ route = "a", depart = "06:00" }] }]'
    )
    route = bt.read_scenario(tmp_path / "day.toml").routes["a"]
    assert (route.stops[1].name, route.speed_limit_kmh.tolist()) == ("Elm", [70, 70])
