import io
import zipfile

import pytest

import battrain as bt
from battrain.io.tables.timetable import read_duties
from support import line

openpyxl = pytest.importorskip("openpyxl")

HEAD = ["position_m", "gradient_permille", "speed_limit_kmh"]
ROWS = [[0, 8, 60], [1500, -4, 90], [4200]]
STOPS = [{"name": "a", "position_m": 0}, {"name": "b", "position_m": line().length_m}]


@pytest.fixture
def save(tmp_path):
    def save(*rows, merged=(), formats=None, edit=None, swap=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for span in merged:
            book.active.merge_cells(span)
        for column, form in (formats or {}).items():
            for cell in book.active[column][1:]:
                cell.number_format = form
        if edit:
            edit(book.active)
        book.save(stream := io.BytesIO())
        with zipfile.ZipFile(stream) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(*swap or (b"", b"")))
        return tmp_path / "t.xlsx"

    return save


def sections(path):
    route = bt.read_route(path)
    return [getattr(route, key).tolist() for key in HEAD]


def times(path):
    [duty] = read_duties(path, {"main": line(stops=STOPS)}, "t")
    return [trip.depart for trip in duty.trips]


PLAIN = [[0, 1500, 4200], [8, -4], [60, 90]]


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, *ROWS, ["=A4+800"]],
        [[*HEAD, "radius_m"], [*ROWS[0], "=100*3"], *ROWS[1:]],
        [['="km"', *HEAD[1:]], *ROWS],
    ],
)
def test_a_formula_without_a_value_is_refused_where_it_is_needed(save, rows):
    with pytest.raises(bt.InputError, match=r"formula.*value; open the workbook"):
        bt.read_route(save(*rows))


def test_a_formula_without_a_value_is_named_where_it_is_not(save):
    with pytest.warns(bt.InputWarning, match="formulas without a saved value in D2, B5"):
        assert sections(save(HEAD, [*ROWS[0], "=1"], *ROWS[1:], [None, "=SUM(B2:B3)"])) == PLAIN


def test_a_formula_counts_by_its_saved_value(save):
    rows = HEAD, ROWS[0], [1500, "=0-4", 90], ROWS[2]
    assert sections(save(*rows, swap=(b"<v />", b"<v>-4</v>"))) == PLAIN
    assert sections(save(HEAD, *ROWS, ['=""'], swap=(b'"A5"', b'"A5" t="str"'))) == PLAIN
    with pytest.warns(bt.InputWarning, match="saved as 0 and not calculated.*B3"):
        assert bt.read_route(save(*rows, swap=(b"<v />", b"<v>0</v>"))).notes


def test_an_error_is_no_name_of_a_stop(save):
    with pytest.raises(bt.InputError, match=r"row 3, column 'stop': shows the error '#N/A'"):
        bt.read_route(save([*HEAD, "stop"], ROWS[0], [*ROWS[1], "#N/A"], ROWS[2]))


def test_a_merged_cell_holds_for_each_of_its_rows(save):
    path = save([*HEAD, "radius_m"], [0, 8, 60, 350], [1500, -4], [4200], merged=["C2:C3", "D2:D4"])
    route = bt.read_route(path)
    assert route.speed_limit_kmh.tolist() == [60, 60]
    assert route.curve_radius_m.tolist() == [350, 350]


def test_cells_merged_only_for_room_change_nothing(save):
    wide = [[*row[:2], None, *row[2:]] for row in (HEAD, *ROWS)]
    merged = ["A1:D1", "B2:C2", "B3:C3", "B4:C4", "A5:A6"]
    assert sections(save(["Survey"], *wide, merged=merged)) == PLAIN


def test_a_title_of_merged_cells_is_no_header(save):
    assert (
        sections(save(["Line 7", None, "Survey"], ["m", "‰", "km/h"], *ROWS, merged=["A1:B1"]))
        == PLAIN
    )


def test_a_stop_within_merged_cells_continues_its_section(save):
    rows = [*HEAD, "stop"], ROWS[0], [700, None, None, "a"], [1500, -4], ROWS[2]
    assert sections(save(*rows, merged=["C2:C4"])) == [[0, 700, 1500, 4200], [8, 8, -4], [60] * 3]


def test_a_merged_stop_is_one_stop(save):
    with pytest.warns(bt.InputWarning, match="merged cells D2:D3"):
        route = bt.read_route(save([*HEAD, "stop"], [*ROWS[0], "a"], *ROWS[1:], merged=["D2:D3"]))
    assert [stop.position_m for stop in route.stops if stop.name == "a"] == [0]


def test_a_number_merged_across_columns_is_read_in_each_and_named(save):
    with pytest.warns(bt.InputWarning, match="B2:C2 are merged across"):
        assert sections(save(HEAD, [0, 20], *ROWS[1:], merged=["B2:C2"]))[2] == [20, 90]


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        (["Position", None, *HEAD[1:]], ["from (m)", "to (m)"], ["A1:B1", "C1:C2", "D1:D2"]),
        (["From", "To", "Gradient", HEAD[2]], ["m", "m", "‰"], ["D1:D2"]),
        (["Section", None, "Gradient", "Speed"], ["from_m", "to_m", "‰", "[km/h]"], ["A1:B1"]),
    ],
)
def test_a_header_of_two_rows(save, upper, lower, merged):
    rows = [0, 1500, 8, 60], [1500, 4200, -4, 90]
    assert sections(save(upper, lower, *rows, merged=merged)) == PLAIN


@pytest.mark.parametrize(
    ("column", "header", "form"),
    [
        ("A", "Chainage", '0" m"'),
        ("A", "Chainage", '0"+"000'),
        ("A", "km", r"0\+000.0"),
        ("A", "position_m", '0"+"000'),
        ("A", "position_m", '0.000," km"'),
        ("A", "km", "0.0,\\ \\k\\m"),
        ("A", "position_m", "#,##0.00_);[Red](#,##0.00)"),
        ("B", "Gradient", '+0.0"‰";[Red]-0.0"‰";"level"'),
        ("C", "Speed", 'General" km/h"'),
        ("C", "km/h", '"V="0'),
    ],
)
def test_a_number_format_gives_or_agrees_with_the_unit(save, column, header, form):
    head = [header if letter == column else key for letter, key in zip("ABC", HEAD, strict=True)]
    assert sections(save(head, *ROWS, formats={column: form})) == PLAIN


@pytest.mark.parametrize("formats", [{"A": '0" km"'}, {"B": '0.0"%"'}, {"C": '[>70]0" mph";0'}])
def test_a_number_format_that_contradicts_the_header_is_refused(save, formats):
    with pytest.raises(bt.InputError, match=r"number format .* another unit than the header"):
        bt.read_route(save(HEAD, *ROWS, formats=formats))


@pytest.mark.parametrize(
    ("first", "formats"),
    [
        ("km", {"A": "0.000,"}),
        ("m", {"A": "0.0,"}),
        *(("m", {"B": form}) for form in ('0"°"', '"-"0', "?/???")),
    ],
)
def test_a_doubtful_number_format_goes_with_the_route(save, first, formats):
    with pytest.warns(bt.InputWarning, match="the number format"):
        route = bt.read_route(save([first, *HEAD[1:]], *ROWS, formats=formats))
    assert route.length_m == 4200
    assert "number format" in route.notes[0]


@pytest.mark.parametrize("header", ["Dwell", "Dwell (min)"])
def test_a_dwell_in_minutes_and_seconds(save, header):
    rows = [*HEAD, header], ROWS[0], [*ROWS[1], 90 / 86_400], ROWS[2]
    route = bt.read_route(save(*rows, formats={"D": "mm:ss"}))
    assert [stop.dwell_s for stop in route.stops if stop.position_m == 1500] == [90]


@pytest.mark.parametrize("year", [1900, 1904])
@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("hh:mm", (22 / 24, 24.5 / 24)),
        ("[h]:mm:ss", (22 / 24, 24.5 / 24)),
        ("d.m.yy h:mm", (45_000 + 22 / 24, 45_001 + 0.5 / 24)),
        ("0000", (2200, 30)),
        ('00":"00', (2200, 2430)),
    ],
)
def test_times_in_either_date_system(save, year, form, values):
    rows = ["duty", "from", "depart"], ["A", "a", values[0]], [None, "b", values[1]]
    swap = b"<workbookPr ", b'<workbookPr date1904="%d" ' % (year == 1904)
    path = save(*rows, merged=["A2:A3"], formats={"C": form}, swap=swap)
    assert times(path) == ["22:00", "24:30"]


def test_a_departure_whose_hours_are_not_shown(save):
    with pytest.warns(bt.InputWarning, match="00:06:05, but its number format hides the hours"):
        times(save(["duty", "depart"], ["A", 365 / 86_400], formats={"B": "mm:ss"}))


@pytest.mark.parametrize(
    ("part", "name", "value", "message"),
    [
        (lambda s: s.row_dimensions[3], "hidden", True, r"hidden or filtered rows .*\(3\)"),
        (lambda s: s.column_dimensions["C"], "hidden", True, "hidden columns.*speed_limit_kmh"),
        (lambda s: s["B3"], "font", openpyxl.styles.Font(strike=True), r"struck-through.*\(B3\)"),
        (lambda s: s["C2"], "comment", openpyxl.comments.Comment("40 now", ""), "C2 .'40 now"),
    ],
)
def test_what_is_set_aside_goes_with_the_route(save, part, name, value, message):
    with pytest.warns(bt.InputWarning, match=message) as said:
        route = bt.read_route(save(HEAD, *ROWS, edit=lambda s: setattr(part(s), name, value)))
    assert route.notes == (str(said[0].message),)
    assert route.gradient_permille.tolist() == [8, -4]


def test_a_hidden_sheet_is_named(save):
    def hide(sheet):
        sheet.parent.create_sheet("Old").sheet_state = "hidden"

    with pytest.warns(bt.InputWarning, match=r"hidden sheets \['Old'\]"):
        assert sections(save(HEAD, *ROWS, edit=hide)) == PLAIN
