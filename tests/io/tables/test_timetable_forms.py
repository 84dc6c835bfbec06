"""Timetables and logs as engineers keep them, each with its right reading."""

import pytest

import battrain as bt
from battrain.io.tables.days import weekdays
from battrain.io.tables.timetable import read_duties
from support import line, railcar

STOPS = [{"name": name, "position_m": 4000 * i} for i, name in enumerate(["Ash", "Birch", "Cedar"])]
ROUTES = {"main": line(8000, stops=STOPS)}
OUT, BACK = "Ash 06:05 Birch 06:10 06:11 Cedar 06:17", "Cedar 07:05 (Birch) Ash 07:17"


def told(duties):
    bt.Scenario(routes=ROUTES, trains={"t": railcar()}, duties=duties)
    return [
        " ".join(filter(None, [t.origin, t.depart, *on_the_way(t), t.destination, t.arrive]))
        for duty in duties
        for t in duty.trips
    ]


def on_the_way(trip):
    calls = [part for call in trip.calls for part in (call.stop, call.arrive, call.depart)]
    return calls + [f"({name})" for name in trip.passes]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "trips.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return told(read_duties(tmp_path / "trips.csv", ROUTES, "t", **options))

    return read


@pytest.mark.filterwarnings("ignore:.*csv. not used", "ignore:.*so the train passes")
@pytest.mark.parametrize(
    "text",
    [
        "Station,,2101 / Ash,dep,0605 / Birch,arr,0610 / ,dep,0611 / Cedar,arr,0617 /  / "
        "Station,,2102 / Cedar,dep,0705 / Birch,dep,| / Ash,arr,0717",
        "km;Bahnhof;RB 1;RB 2 / 0,0;Ash;6.05;7.17 / 4,0;Birch an;6.10;| / 4,0;Birch ab;6.11;| / "
        "8,0;Cedar;6.17;7.05",
        "Train,1A01 / Diagram,A / Ash,6h05 / Birch,6h10 / Birch,6h11 / Cedar,6h17 / Cedar,7h05 / "
        "Birch,07/11 / Ash,7h17",
        "Train,Ash dep,Birch arr,Birch dep,Cedar arr / 1,605,610,611,617 / "
        "Train,Cedar dep,Birch dep,Ash arr / 2,705,-,717",
        "Zug,Ash,Birch,,Cedar / ,ab,an,ab,an / 1,6:05,6:10,6:11,6:17 / 2,7:17,,,7:05",
        "From,To,Dep,Birch arr,Birch dep,Arr / Ash,Cedar,6:05,6:10,6:11,6:17 / "
        "Cedar,Ash,7:05,|,|,7:17",
        "Trip,Station,Arr,Dep,Passes / 1,Ash,,6:05 / 1,Birch,6:10,6:11 / 1,Cedar,6:17, / "
        "2,Cedar,,7:05,Birch / 2,Ash,7:17,",
    ],
)
def test_every_layout_gives_the_same_trips(read, text):
    assert read(text) == [OUT, BACK]


def test_directions_on_two_sheets_with_times_as_numbers(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Train", 1], ["Ash", 6.05], ["Birch", 6.1], ["Birch", 6.11], ["Cedar", 6.17]):
        book.active.append(row)
    back = book.create_sheet("Up")
    for row in (["Train", 2], ["Cedar", 705], ["Birch", "|"], ["Ash", 717]):
        back.append(row)
    book.save(tmp_path / "trips.xlsx")
    assert told(read_duties(tmp_path / "trips.xlsx", ROUTES, "t")) == [OUT, BACK]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("06:05½;0617H", "06:05:30 06:17:30"),
        ("2355;5", "23:55 24:05"),
        ("6;6,15", "06:00 06:15"),
        ("4 Mar 2025 23:55;5. März 2025 0.05", "23:55 24:05"),
        ("1er août 2025 6h05;01/08/2025 6h17", "06:05 06:17"),
        ("2025-06-02T06:05:00+02:00;2025-06-02T04:17:00Z", "06:05 06:17"),
        ("2025-03-30T01:55+01:00;2025-03-30T03:07+02:00", "01:55 02:07"),
    ],
)
def test_forms_of_a_time(read, times, expected):
    assert read(f"Départ;Arrivée / {times}") == [expected]


def test_the_stops_tell_rows_out_of_order_from_a_night(read):
    assert read("duty,from,dep / A,Ash,19:00 / A,Ash,6:00 / A,Cedar,7:00")[0] == "Ash 06:00"
    with pytest.warns(bt.InputWarning, match="read as on the next day; write 29:30"):
        assert read("duty,from,dep / A,Ash,22:00 / A,Cedar,5:30")[1] == "Cedar 29:30"


def test_a_long_way_over_midnight_is_warned_of_in_any_duty():
    trip = {"route": "main", "depart": "18:30", "arrive": "06:17"}
    with pytest.warns(bt.InputWarning, match="06:17 follows 18:30"):
        told([bt.Duty(name="A", train="t", trips=[trip])])


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [("Mo-Fr", "Sa", "Saturday"), ("SX", "SO", "2025-03-08"), ("4 Mar 2025", "8 Mar 2025", "Sa")],
)
def test_one_day_is_chosen(read, first, second, day):
    text = f"Dep,Arr,Days / 6:05,6:17,{first} / 8:05,8:17,{second}"
    with pytest.warns(bt.InputWarning, match="several days"):
        assert read(text) == ["06:05 06:17"]
    assert read(text, day=day) == ["08:05 08:17"]


@pytest.mark.parametrize(
    ("label", "days"),
    [("Mondays to Fridays", "01234"), ("sauf dim", "012345"), ("MSX", "1234"), ("0000011", "56")],
)
def test_running_days(label, days):
    assert weekdays(label) == set(map(int, days))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hour,Minute,Second,km/h / 23,59,59,0 / 23,59,59,1 / 0,0,0,2", [0, 0.5, 1]),
        ("Datum;Uhrzeit;km/h / 4. Mai 2025;06:00:00;0 / 5. Mai 2025;06:00:01;0", [0, 86_401]),
        ("Time,msec,km/h / 06:00:00,250,0 / 06:00:01,0,1", [0, 0.75]),
        ("Time (hhmmss),km/h / 65959,0 / 70001,1", [0, 2]),
        ("Time (mm:ss),km/h / 0:00,0 / 1:30,1", [0, 90]),
        ("Time,km/h / 06:00:09,0 / 06:00:05,1 / 06:00:00,1", [0, 5, 9]),
    ],
)
def test_forms_of_a_log(tmp_path, text, expected):
    (tmp_path / "log.csv").write_text(text.replace(" / ", "\n"))
    assert bt.read_speed_log(tmp_path / "log.csv")["time_s"].tolist() == expected
