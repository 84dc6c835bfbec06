import io
import re
import zipfile

import numpy as np
import pytest

import battrain as bt
from battrain.io.tables import rows as table_rows
from battrain.io.tables.route import route_fields
from support import data

HEAD = "position_m,gradient_permille,speed_limit_kmh\n"
CLEAN = bt.Route(position_m=[0, 1001, 4000], gradient_permille=[12.5, -4], speed_limit_kmh=[72, 90])


def read(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    return bt.Route(**route_fields(raw, "line.csv", **options))


def workbook(formats=None, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, form in (formats or {}).items():
            sheet[cell].number_format = form
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "0,12.5,72\n1001,-4,90\n4000,,\n",
        HEAD + "0,12.5,72\r1001,-4,90\r4000\r",
        HEAD + "0,12.5,72\r\r\n1001,-4,90\r\r\n4000,0,0\r\r\n\x1a",
        HEAD + '0,12.5,72\n"1,001",-4,90\n"4,000",-,-',
        HEAD + "0.000E+00,1.250E+01,72\n1.001E+03,-4,90\n4.000E+03,,",
        HEAD + "# surveyed, twice\n0, 12.5, 72,\n\n,,\n" + HEAD + "1001 , \u22124, +90\n4000,,",
        "sep=;\nLine 7, km 0 to 4;;\n\nKM;Gradient (‰);V max [km/h]\n0;12,5;72\n1,001;-4;90\n4;;",
        "Position (m);Steigung in ‰;km/h\n0;12,5;72\n1.001;-4;90\n4.000;;",
        "Position (m);Slope (mm/m);Limit (kph)\n0;12.5;72\n1'001;-4;90\n4\u202f000.0;;",
        "Speed (m/s)\tGrade %\tDistance (km)\n20\t1.25\t0\n25\t-0.4\t1.001\n\t\t4",
        'km|"Gradient\n(o/oo)"|speedLimitKmh\n0|12.5|72\n1.001|-4|90\n4||',
        "Position,Gradient,Speed\nm,[‰],km/h\n0,12.5,72\n1001,-4,90\n4000,,",
        "km,Gradient,Speed\n0,1.25%,72 km/h\n1.001,-0.4%,90 km/h\n4,,",
        "From (km),To (km),‰,km/h\n0,1.001,12.5,72\n1.001,4,-4,90",
        "km,Elevation (m),km/h\n0,0,72\n1.001,12.5125,90\n4,0.5165,",
    ],
)
def test_every_spelling_gives_the_clean_route(text):
    assert read(text) == CLEAN


def test_miles_and_feet():
    route = read("Milepost,Height (ft),Speed (mph)\n2,100,50\n3,152.8,")
    assert route.position_m.tolist() == [3218.688, 4828.032]
    assert route.gradient_permille.tolist() == [10]
    assert route.speed_limit_kmh.tolist() == [80.4672]
    assert route.start_elevation_m == 30.48


@pytest.mark.parametrize(
    ("text", "options", "end_m"),
    [
        ("km,‰,km/h\n0,1,80\n4.125,,", {}, 4125),
        ("km;‰;km/h\n0;1;80\n4,125;;", {}, 4125),
        ("km;‰;km/h\n0;1;80\n4.125;;", {}, 4125),
        ('km,‰,km/h\n0,1,80\n"4,125",,', {}, 4125),
        ('m,‰,km/h\n0,1,80\n"4,125",,', {}, 4125),
        ("m;‰;km/h\n0;1;80\n500;1;80\n4.125;;", {}, 4125),  # only this reading increases
        ("m;‰;km/h\n0;1;80\n4.125;;", {"decimal": ","}, 4125),
        ("m;‰;km/h\n0;1;80\n1.004.125,5;;", {}, 1_004_125.5),
    ],
)
def test_three_digits_after_a_mark(text, options, end_m):
    assert read(text, **options).position_m[-1] == end_m


def test_stops_hold_only_what_the_table_gives():
    text = (
        "km,‰,km/h,Radius (m),Station,Dwell (min),Charger (MW)\n"
        "0,5,80,300,Ash,,0.8\n1,,,,Birch,0.5,\n2,7,60,straight,,,\n3,7,60,-,,1,\n4,,,,Cedar,,"
    )
    fields = route_fields(text.encode(), "line.csv")
    assert fields["stops"] == [
        {"name": "Ash", "position_m": 0, "charger_kw": 800},
        {"name": "Birch", "position_m": 1000, "dwell_s": 30},
        {"name": "", "position_m": 3000, "dwell_s": 60},
        {"name": "Cedar", "position_m": 4000},
    ]
    assert fields["gradient_permille"].tolist() == [5, 5, 7, 7]
    assert fields["curve_radius_m"].tolist() == [300, 300, 0, 0]


def test_a_column_of_yes_and_no_marks_stops():
    route = read("km,‰,km/h,stop\n0,0,80,yes\n1,0,80,no\n2,0,80,Yes\n3,,,no")
    assert [(s.name, s.position_m) for s in route.stops] == [("", 0), ("", 2000), ("", 3000)]


def test_elevation_is_interpolated_where_only_the_limit_changes():
    route = read("km,Elevation (m),km/h\n0,100,80\n1,,60\n4,140,")
    assert route.gradient_permille.tolist() == [10, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,Gradient,km/h\n0,1,80\n4,,", "row 1, column 'Gradient': names no unit.*‰ or %"),
        ("km,Gradient (°),km/h\n0,1,80\n4,,", "names no unit"),
        ("Position,‰,km/h\n0,1,80\n4,,", "column 'Position': names no unit"),
        ("km,‰,km/h\n0,1.2%,80\n4,,", "row 2, column '‰': '1.2%' is not a number in"),
        ("m;‰;km/h\n0;1;80\n4.125;;", "row 3, column 'm': '4.125' is ambiguous"),
        ("m\t‰\tkm/h\n0\t1\t80\n4.125", "'4.125' is ambiguous"),
        ("m;‰;km/h\n0;1,5;80\n10;1.5;80\n99;;", "row 3.*another decimal mark than '1,5' in row 2"),
        ("Title\n\n" + HEAD + "0,1,80\n\n900,1,80\n800,,", "row 7.*'800' follows '900'"),
        (HEAD + "900,1,80\n500,1,80\n600,1,80\n0,,", "must decrease, but '600' follows '500'"),
        (HEAD + "0,1,5,80\n900,,", "row 2: '80' has no header"),
        (HEAD + "0,,80\n900,,", "row 2, column 'gradient_permille': is empty"),
        (HEAD + "0,nan,80\n900,,", "'nan' is not a number"),
        (HEAD + "0,1_0,80\n900,,", "'1_0' is not a number"),
        (HEAD + "0,1e999,80\n900,,", "must be a finite number"),
        (HEAD + "0,1,80\n500,1,80\n#REF!,,", "row 4.*'#REF!' is not a number"),
        (HEAD + "0,1,-80\n900,,", "row 2, column 'speed_limit_kmh': must be at least 0.5"),
        (HEAD + "0,1,80\n0.01,,", "row 3, column 'position_m': a route is from"),
        (HEAD + "0,1,80", "has one row"),
        ("", "is empty"),
        ("0,1,80\n900,1,80", "has no header"),
        ("km,‰\n0,1\n4,", "no column gives speed_limit_kmh"),
        ("km,m,‰,km/h\n", "'km' and 'm' both give position_m"),
        ("km,‰,km/h,curve_radus_m\n", "did you mean 'curve_radius_m'"),
        ("km,‰,km/h,radius_m\n0,1,80,0\n1,1,80,2\n4", "row 3, column 'radius_m': must be 0"),
        ('km,‰,km/h,stop\n0,1,80,A\n1,1,80,"B\n4,,,C\n', "row 3: a cell has no end"),
        ("km,To (km),‰,km/h\n0,1,1,80\n2,3,1,80", "row 2.*not where the next row starts"),
        ("km,height_m,km/h\n0,0,80\n0.1,500,", "row 3.*a gradient of 5000 ‰"),
        ("km,height_m,km/h\n0,0,80\n1,,", "both ends need their elevation"),
    ],
)
def test_faults_name_the_file_and_the_cell(text, message):
    with pytest.raises(bt.InputError, match=f"^line.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,‰,km/h,Owner\n0,1,80,us\n4,,,", "not used: column 'Owner'"),
        (",km,‰,km/h\n0,0,1,80\n1,4,,", "not used: column 1"),
        ("km,‰,km/h\n0,1,80\n4,,\nSource: a survey", r"not used: row 4 \('Source"),
        ("km,%,km/h\n0,30,80\n4,,", "300 ‰ at 0 m is implausible"),
        ("m,‰,km/h\n0,1,80\n25.3,,", "only 25.3 m long"),
        ("km,‰,height_m,km/h\n0,1.2,100,80\n4,,148,", "43 m from where the gradients lead"),
    ],
)
def test_doubts_are_warned_of_once(text, message):
    with pytest.warns(bt.InputWarning, match=message) as caught:
        read(text)
    assert len(caught) == 1


def test_taconite_equals_a_plain_reading():
    path = data("altrios/taconite.csv")
    plain = np.loadtxt(path, delimiter=",", skiprows=1)
    route = read(path.read_bytes())
    assert np.array_equal(route.position_m, plain[:, 0])
    assert np.array_equal(route.gradient_permille, plain[:-1, 1])
    assert np.array_equal(route.extra_resistance_permille, plain[:-1, 3])


ROWS = [["Line 7"], [], [None, "km", "‰", "km/h"], [None, 0, "12,5", 72], [None, 1.001, -4, 90]]
ROWS.append([None, 4])


def test_a_workbook_finds_its_sheet():
    with pytest.warns(bt.InputWarning, match="not used: sheet 'Cover'"):
        assert read(workbook(Cover=[["Survey"]], Data=ROWS)) == CLEAN
    both = workbook(Up=ROWS, Down=[["km", "‰", "km/h"], [0, 1, 50], [2]])
    with pytest.warns(bt.InputWarning, match="sheet 'Up'"):
        assert read(both, sheet="Down").length_m == 2000
    with pytest.raises(bt.InputError, match="several sheets"):
        read(both)
    with pytest.raises(bt.InputError, match="did you mean 'Down'"):
        read(both, sheet="down")


@pytest.mark.parametrize(
    ("header", "form", "values"),
    [("Gradient (%)", "0.0%", (0.0125, -0.004)), ("Gradient (%)", '0.0"%"', (1.25, -0.4))],
)
def test_a_percentage_is_read_as_the_sheet_shows_it(header, form, values):
    rows = [["km", header, "km/h"], [0, values[0], 72], [1.001, values[1], 90], [4]]
    assert read(workbook({"B2": form, "B3": form}, Data=rows)) == CLEAN


def test_a_damaged_or_bloated_workbook_is_refused():
    good = workbook(Data=ROWS)
    with pytest.raises(bt.InputError, match="cannot be read as an xlsx"):
        read(good[: len(good) // 2])
    with zipfile.ZipFile(stream := io.BytesIO(good), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(20 * 2**20))
    with pytest.raises(bt.InputError, match="200 times its packed size"):
        read(stream.getvalue())


def test_limits(monkeypatch):
    with pytest.raises(bt.InputError, match="more rows than the limit of 1,000,001"):
        read(HEAD + "0,0,9\n" * 1_002_000)
    monkeypatch.setattr(table_rows, "MOST_CELLS", 5)
    with pytest.raises(bt.InputError, match="more than 5 cells"):
        read(HEAD + "0,1,80\n900,,")


@pytest.mark.parametrize("option", [{"sheet": "A"}, {"decimal": ";"}, {"encoding": "nope"}])
def test_an_option_is_never_ignored(option):
    with pytest.raises(bt.InputError, match=re.escape(f"{next(iter(option))}: ")):
        read(HEAD + "0,1,80\n900,,", **option)
