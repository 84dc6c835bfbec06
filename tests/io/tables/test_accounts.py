"""Content that a reader might drop without a word, each with its right reading."""

import pytest

import battrain as bt
from battrain.io.tables.speed_log import LAYOUT
from battrain.io.tables.table import open_table
from battrain.io.tables.timetable import read_duties
from support import line

STOPS = [{"name": name, "position_m": 4000 * i} for i, name in enumerate(["Ash", "Birch", "Cedar"])]
ROUTES = {"main": line(8000, stops=STOPS)}


@pytest.fixture
def text(tmp_path):
    def text(rows):
        (tmp_path / "t.csv").write_text(rows.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / "t.csv"

    return text


@pytest.fixture
def book(tmp_path):
    def book(formats=(), **sheets):
        made = pytest.importorskip("openpyxl").Workbook()
        made.remove(made.active)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, form in dict(formats).items():
            made.worksheets[0][cell].number_format = form
        made.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return book


def duties(path, **options):
    return read_duties(path, ROUTES, "t", **options)


def trips(path, key="depart", **options):
    return [getattr(trip, key) for duty in duties(path, **options) for trip in duty.trips]


def test_a_reader_cannot_leave_a_column_unnamed():
    told = pytest.warns(bt.InputWarning, match="not used: column 'km/h'")
    with told, open_table(b"s,km/h\n0,0", "log", LAYOUT) as table:
        table.numbers("time_s")


def test_the_sheets_beside_a_chosen_one_are_named(book):
    rows = [["km", "‰", "km/h"], [0, 1, 80], [2]]
    path = book(A=rows, Curves=[["km", "Radius (m)"], [0, 300]], Empty=[])
    with pytest.warns(bt.InputWarning, match="may change the result.* sheet 'Curves'$"):
        assert "Curves" in bt.read_route(path, sheet="A").notes[0]
    assert bt.read_route(path, sheet=["A", "Curves"]).curve_radius_m[0] == 300


@pytest.mark.parametrize(
    "rows",
    [
        "From (km),To (km),Start height (m),End height (m),km/h / 0,1,50,58,80 / 1,3,58,50,60",
        "Länge (m);Höhe Anfang (m);Höhe Ende (m);km/h / 1000;50;58;80 / 2000;58;50;60",
        "Chainage (km),,Height (m),,Speed / From,To,Start,End,km/h / 0,1,50,58,80 / 1,3,58,50,60",
        "Section,,Gradient (‰),Speed (km/h) / From (km),To (km),, / 0,1,8,80 / 1,3,-4,60",
        "Chainage,,Gradient,Speed / From,To,, / km,km,%,km/h / 0,1,0.8,80 / 1,3,-0.4,60",
        "Position,Gradient,Speed limit / [km],[%],[km/h] / 0,0.8,80 / 1,-0.4,60 / 3,,",
    ],
)
def test_headers_of_two_rows_and_heights_at_both_ends(text, rows):
    route = bt.read_route(text(rows))
    assert route.position_m.tolist() == [0, 1000, 3000]
    assert route.gradient_permille.tolist() == [8, -4]
    assert route.speed_limit_kmh.tolist() == [80, 60]


def test_chains_under_the_title_of_the_miles(text):
    route = bt.read_route(
        text("Mileage,,Gradient,Speed / Miles,Chains,1 in,mph / 0,0,80,60 / 1,40")
    )
    assert (route.length_m, route.gradient_permille[0]) == (pytest.approx(2414.016), 12.5)


def test_a_wait_at_a_stop_is_its_dwell(text):
    route = bt.read_route(text("km,‰,km/h,Stop,Wait (min) / 0,5,80,A, / 1,,,M,3 / 2,,,B,"))
    assert route.stops[1].dwell_s == 180


def test_a_ditto_mark_repeats_the_cell_above(text):
    [duty] = duties(text('Duty,Reverse,Dep / A,no,6:00 / """",yes,7:00 / ditto,no,8:00'))
    assert (duty.name, len(duty.trips)) == ("A", 3)


def test_a_section_starts_as_high_as_the_last_one_ends(text):
    rows = "from_m,to_m,Start height (m),End height (m),km/h / 0,900,5,8,80 / 900,2000,9,5,60"
    with pytest.raises(bt.InputError, match=r"row 2, column 'End height.*second elevation"):
        bt.read_route(text(rows))


@pytest.mark.parametrize(
    ("rows", "speed_kmh"),
    [
        ("ms,km/h / 0,0 / 1500,2", 2),
        ("Time,ms,m/s / 06:00:00,0,0 / 06:00:01,500,2", 7.2),
        ("s,ms,km/h / 0,0,0 / 1,500,2", 2),
        ("s,ms / 0,0 / 1.5,2", 7.2),
    ],
)
def test_ms_in_a_log_is_what_the_other_columns_leave(text, rows, speed_kmh):
    log = bt.read_speed_log(text(rows))
    assert (log["time_s"][1], log["speed_kmh"][1]) == (1.5, speed_kmh)


def test_number_formats_of_ratios_and_times(book):
    rows = [["km", "Gradient", "km/h"], [0, 125, 80], [1, -250, 80], [2]]
    path = book(dict.fromkeys(["B2", "B3"], '"1 in "0'), A=rows)
    assert bt.read_route(path).gradient_permille.tolist() == [8, -4]
    assert trips(book({"B2": "0.00"}, A=[["Duty", "Dep"], ["A", 6.1]])) == ["06:10"]
    grid = [["Train", "1A"], ["Ash", 6.1], ["Cedar", 6.3]]
    assert trips(book({"B2": "0.00", "B3": "0.00"}, A=grid), "arrive") == ["06:30"]


@pytest.mark.parametrize("last", [["6:10", "=B3+1/24"], ["=B2+1/288", "7:10"]])
def test_a_formula_without_a_value_is_no_passing_train(book, last):
    grid = [["Train", "1A", "2A"], ["Ash", "6:05", "7:05"], ["Birch", *last]]
    with pytest.raises(bt.InputError, match=r"row 3, column '[BC]'.*without its value"):
        duties(book(A=[*grid, ["Cedar", "6:17", "7:17"]]))


def test_an_empty_cell_between_times_is_named(text):
    grid = "Train,1A,2A,3A / Ash,6:05,7:05, / Birch,,|,8:10 / Cedar,6:17,7:17,8:17"
    with pytest.warns(bt.InputWarning, match=r"row 3, column 2: .* passes 'Birch' \(1 such"):
        assert trips(text(grid), "passes") == [("Birch",), ("Birch",), ()]


def test_a_layover_sets_the_next_departure(text):
    for rows in (
        "Duty,Reverse,Dep,Arr,Layover (min) / A,no,6:00,6:12,20 / A,yes,,,",
        "Duty,Reverse,Dep,Arr,Wait (mm:ss) / A,no,6:00,6:12, / A,yes,,,20:00",
    ):
        assert trips(text(rows)) == ["06:00", "06:32"]
    rows = "Duty,Reverse,Dep,Arr,Layover (min) / A,no,6:00,6:12,20 / A,yes,,, / A,no,6:30,,"
    with pytest.raises(bt.InputError, match=r"row 2, column 'Layover.*ends at 06:32"):
        duties(text(rows))
    rows = "Duty,Reverse,Dep,Layover (min) / A,no,6:00,20 / A,yes,,{} / A,no,,"
    assert duties(text(rows.format(20)))[0].min_turnaround_s == 1200
    with pytest.warns(bt.InputWarning, match="row 2.*is read as 5 min"):
        assert duties(text(rows.format(5)))[0].min_turnaround_s == 300


def test_a_layover_beside_both_times(text):
    rows = "Duty,Reverse,Dep,Arr,Layover (min) / {0},no,6:00,6:12,20 / {0},yes,6:20,6:32,"
    assert len(duties(text(rows.format("")))) == 2
    with pytest.warns(bt.InputWarning, match="the times leave 8 min"):
        assert trips(text(rows.format("A"))) == ["06:00", "06:20"]


def test_next_and_calls(text):
    rows = "Duty,From,To,Dep,Calling at,Next / A,Ash,Cedar,6:00,Birch,B / B,Cedar,Ash,7:00,none,A"
    assert [duty.next for duty in duties(text(rows))] == ["B", "A"]
    assert trips(text(rows), "passes") == [(), ("Birch",)]
    with pytest.warns(bt.InputWarning, match="row 3.*'B' follows 'A'"):
        assert [duty.next for duty in duties(text(rows[:-1] + "B"))] == ["B", None]


def test_days_from_a_title_or_a_sheet(text, book):
    block = "{} / Train,1A / Ash,{}:05 / Birch,| / Cedar,{}:17"
    path = text(block.format("Mondays to Fridays", 6, 6) + " /  / " + block.format("Sundays", 9, 9))
    assert [trips(path, day=day) for day in ("Monday", "Sunday")] == [["06:05"], ["09:05"]]
    path = book(Saturday=[["Duty", "Dep"], ["A", "8:00"]], Sunday=[["Duty", "Dep"], ["A", "9:00"]])
    assert trips(path, day="Sunday") == ["09:00"]


def test_columns_names_the_rows_of_a_grid(text):
    grid = "Turn,X / ASH JN,6:05 / Birch,6:10 / Cedar,6:17"
    [duty] = duties(text(grid), columns={"Turn": "duty", "ASH JN": "Ash"})
    assert (duty.name, duty.trips[0].origin, duty.trips[0].depart) == ("X", "Ash", "06:05")
