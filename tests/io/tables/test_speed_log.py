import datetime

import pytest

import battrain as bt


def read(tmp_path, text):
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    return {key: list(values) for key, values in bt.read_speed_log(tmp_path / "log.csv").items()}


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_kmh\n0,0\n30,36\n90,18",
        "Run 4\nv (m/s);t [min]\n0;0\n10;0,5\n5;1,5",
        "Time (ms)\tkm/h\n0\t0\n30000\t36\n90000\t18",
        "timestamp_s,kph\n1700000000,0\n1700000030,36\n1700000090,18",
        "Time,km/h\n23:59:00,0\n23:59:30,36\n00:00:30,18",
        "Time,km/h\n11:59:00 AM,0\n11:59:30 AM,36\n12:00:30 PM,18",
        "Time,km/h\n2025-03-30T01:59:00+01:00,0\n2025-03-30T01:59:30+01:00,36\n"
        "2025-03-30T03:00:30+02:00,18",
        "Time,km/h\n03/01/2025 23:59:00,0\n03/01/2025 23:59:30,36\n03/02/2025 00:00:30,18",
        "Time,km/h\n01/03/2025 23:59:00,0\n01/03/2025 23:59:30,36\n02/03/2025 00:00:30,18",
    ],
)
def test_every_spelling_gives_the_clean_log(tmp_path, text):
    assert read(tmp_path, text) == {"time_s": [0, 30, 90], "speed_kmh": [0, 36, 18]}


def test_a_workbook_with_times_of_day(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Time", "mph"], [datetime.time(6), 0], [datetime.time(6, 0, 20, 500_000), 10]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    log = bt.read_speed_log(tmp_path / "log.xlsx")
    assert log["time_s"].tolist() == [0, 20.5]
    assert log["speed_kmh"].tolist() == [0, 16.09344]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,km/h\n0,0\n30,36", "column 'Time': names no unit"),
        ("s,Speed\n0,0\n30,36", "column 'Speed': names no unit"),
        ("Time,km/h\n00:00,0\n00:30,36", "row 2.*hours and minutes or minutes and seconds"),
        ("s,km/h\n0,0\n30,36\n29,37", "row 4.*must increase"),
        ("s,km/h\n0,0\n30,-1", "row 3.*must be at least 0"),
        ("s,km/h\n0,0\n30,", "row 3.*is empty"),
        ("s,km/h\n0,0", "two rows or more"),
    ],
)
def test_faults_name_the_cell(tmp_path, text, message):
    with pytest.raises(bt.InputError, match=f"log.csv: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("s,m/s\n0,0\n900,200", "720 km/h is implausible"), ("s,km/h\n0,0\n1,72", "by 20 m/s²")],
)
def test_implausible_speeds_are_warned_of(tmp_path, text, message):
    with pytest.warns(bt.InputWarning, match=message):
        read(tmp_path, text)
