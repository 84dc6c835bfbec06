import datetime
import gzip
import json
import re

import numpy as np
import pytest

import battrain as bt
from battrain.model.weather import as_weather
from climates import FIRST, epw_text, hourly, isd_text, table_text
from fuzzing.mutations import zipped
from support import data

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
RAMP = np.arange(48.0) - 20
TWO_DAYS = [(2023, 1, 1), (2023, 1, 2)]


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"w{n}.dat" for n in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return as_weather({"file": paths, **options})

    return read


def hours(weather, name="temperature_c"):
    return getattr(weather.record, name)[weather.record.rows].ravel()


def notes(weather):
    return " ".join(weather.notes)


def test_an_epw_is_taken_from_its_archive(read):
    members = {"a.stat": "", "a.EPW": epw_text(TWO_DAYS, RAMP), "__MACOSX/._a.EPW": ""}
    assert hours(read(zipped(members))).tolist() == RAMP.tolist()
    with pytest.raises(bt.InputError, match=r"holds \['a.EPW', 'b.epw'\]; unpack"):
        read(zipped(members | {"b.epw": ""}))


def rows(head, form, celsius=RAMP, **options):
    return "\n".join([head, *(form.format(*row) for row in hourly(celsius, **options))])


@pytest.mark.parametrize(
    ("name", "figures", "days"),
    [
        ("726580-14922-2019.gz", "minneapolis-2019.csv", 364),
        ("minneapolis-2019.csv", "minneapolis-2019.csv", 364),
        ("minneapolis-tmy3.epw", "minneapolis-tmy3.epw", 365),
    ],
)
def test_real_files(name, figures, days):
    expected = json.loads(data("weather/expected.json").read_text())[figures]
    weather = as_weather({"file": data(f"weather/{name}"), "utc_offset_h": -6})
    record, celsius = weather.record, hours(weather)
    assert (len(record.dates), weather.typical) == (days, name.endswith("epw"))
    assert (celsius.min(), celsius.max()) == (expected["lowest_c"], expected["highest_c"])
    assert (celsius < -20).sum() == expected["hours_below_minus_20_c"]
    assert record.dates[record.mean_c.argmin()].endswith(expected["coldest_day"])
    assert record.mean_c.min() == pytest.approx(expected["coldest_day_mean_c"], abs=0.005)
    assert hours(weather, "wind_mps").mean() == pytest.approx(expected["mean_wind_mps"], abs=0.01)


def test_the_three_formats_give_the_same_hours(read):
    in_utc = isd_text(RAMP, first=FIRST - datetime.timedelta(hours=1))
    lines = in_utc.splitlines(keepends=True)
    found = [
        read(epw_text(TWO_DAYS, RAMP)),
        read(epw_text(TWO_DAYS, RAMP).replace("\n", "\r\n").encode("utf-16"), utc_offset_h=1),
        read(in_utc, utc_offset_h=1),
        read(gzip.compress("".join(lines[20:]).encode()), "".join(lines[:25]), utc_offset_h=1),
        read(table_text(RAMP, 3, 270), utc_offset_h=0),
    ]
    assert {weather.hours for weather in found} == {found[0].hours}
    assert hours(found[0]).tolist() == RAMP.tolist()
    assert (hours(found[0], "wind_mps") == 3).all()
    assert (hours(found[0], "direction_deg") == 270).all()


@pytest.mark.parametrize(
    ("dates", "typical"),
    [
        ([(2004, 1, 31), (1977, 2, 1)], True),
        ([(1988, 2, 28), (1995, 3, 1)], True),
        ([(2020, 2, 28), (2020, 2, 29)], False),
        ([(2020, 2, 29), (2020, 3, 1)], False),
        ([(2019, 12, 31), (2020, 1, 1)], False),
    ],
)
def test_an_epw_file_s_days_follow_each_other_under_their_own_dates(read, dates, typical):
    weather = read(epw_text(dates, RAMP))
    assert weather.record.dates.tolist() == [str(datetime.date(*date)) for date in dates]
    assert (weather.record.rows.tolist(), weather.typical) == ([1, 2], typical)


@pytest.mark.parametrize(
    ("head", "form", "options"),
    [
        ("time,Temp (°F)", "{0:%Y-%m-%d %H:%M},{1}", {"celsius": RAMP * 1.8 + 32}),
        ("time,Temp", "{0:%Y-%m-%d %H:%M},{1:.1f} F", {"celsius": RAMP * 1.8 + 32}),
        ("date,temperature_k", "{0:%Y-%m-%dT%H:%M:%S},{1}", {"celsius": RAMP + 273.15}),
        ("Datum;Uhrzeit;Temperatur [°C]", "{0:%d.%m.%Y;%H:%M};{1:.0f},0", {}),
        ("year,month,day,hour,temp_c", "{0:%Y,%m,%d,%H},{1}", {}),
        ("time,temp_c", "{0:%Y%m%d%H},{1}", {}),
        ("time (UTC),temp_c", "{0},{1}", {"first": FIRST + datetime.timedelta(hours=6)}),
        ("time,temp_c", "{0}+02:00,{1}", {"first": FIRST + datetime.timedelta(hours=8)}),
    ],
)
def test_tables_as_people_write_them(read, head, form, options):
    weather = read(rows(head, form, **options), utc_offset_h=-6)
    assert hours(weather) == pytest.approx(RAMP)
    assert (weather.record.dates[0], weather.gives) == ("2023-01-01", ("temperature",))


def test_hours_from_1_to_24_name_their_end(read):
    text = "date,hour,temp_c\n" + "".join(f"2023-01-01,{n + 1},{n}\n" for n in range(24))
    assert hours(read(text, utc_offset_h=0)).tolist() == list(range(24))


def test_local_times_keep_their_summer_time(read):
    before = [f"2023-10-29T{n:02}:00+02:00,{n}" for n in range(3)]
    after = [f"2023-10-29T{n:02}:00+01:00,{n + 1}" for n in range(2, 24)]
    weather = read("\n".join(["time,temp_c", *before, *after]))
    assert hours(weather)[:5].tolist() == [0, 1, 2.5, 4, 5]
    assert "row 5 has the time of row 4" in notes(weather)


def test_finer_readings_are_averaged_and_the_wind_as_a_vector(read):
    form = "{0:%F %H}:00,{1},18,350\n{0:%F %H}:30,0,36,N"
    weather = read(rows("time,temp_c,wind (km/h),wind dir (°)", form), utc_offset_h=0)
    assert hours(weather) == pytest.approx(RAMP / 2)
    assert hours(weather, "wind_mps") == pytest.approx(7.5)
    assert hours(weather, "direction_deg") == pytest.approx(356.7)


@pytest.mark.parametrize(
    "text",
    [
        epw_text(TWO_DAYS, np.where(abs(RAMP + 8) < 2, 99.9, RAMP)),
        isd_text(np.where(abs(RAMP + 8) < 2, -999.9, RAMP)),
        table_text(RAMP).replace("Z,-9.0", "Z,").replace("-8.0", "NA").replace("-7.0", "-999"),
        re.sub(r".*-[789]\.0\n", "", table_text(RAMP)),
    ],
    ids=["epw", "isd", "blank", "absent"],
)
def test_a_short_gap_is_filled_and_noted(read, text):
    with pytest.warns(bt.InputWarning, match="temperature of 3 hours was filled"):
        weather = read(text, utc_offset_h=int(text.startswith("LOC")))
    assert hours(weather) == pytest.approx(RAMP)
    assert "w0.dat: the missing temperature" in weather.notes[1]
    assert "3 h from 2023-01-01 11:00" in weather.notes[1]


def test_days_with_a_long_gap_or_a_part_are_left_out_but_lend_their_hours(read):
    celsius = np.arange(5 * 24.0) / 10
    lines = table_text(celsius).splitlines()
    weather = read("\n".join([lines[0], *lines[11:55], *lines[62:-2]]), utc_offset_h=0)
    assert weather.record.dates.tolist() == ["2023-01-02", "2023-01-04", "2023-01-05"]
    assert "1 day left out" in notes(weather)
    assert "7 h from 2023-01-03 06:00" in notes(weather)
    assert "only a part: 2023-01-01" in notes(weather)
    eve = weather.record.temperature_c[0]
    assert eve.tolist() == [*celsius[24:34], *celsius[10:24]]
    assert hours(weather)[-3:].tolist() == [celsius[-3]] * 3


def test_a_long_gap_in_the_wind_keeps_its_day(read):
    weather = read(isd_text(RAMP, np.where(RAMP < 0, -999.9, 4)), utc_offset_h=0)
    assert (hours(weather, "wind_mps") == 4).all()
    assert np.isnan(hours(weather, "direction_deg")).sum() == 20
    assert "20 hours in long gaps took the mean wind" in notes(weather)


def test_a_wrong_offset_shows_in_the_warmest_hour(read):
    text = isd_text(np.cos((np.arange(62 * 24) - 21) * np.pi / 12) * 5)
    assert "warmest" not in notes(read(text, utc_offset_h=-6))
    assert "warmest at 03:00; check utc_offset_h" in notes(read(text, utc_offset_h=6))


EPW, ISD, TABLE = epw_text(TWO_DAYS, RAMP), isd_text(RAMP), table_text(RAMP, 3, 270)
REFUSED = [
    (ISD, None, "utc_offset_h: .* times are UTC"),
    (TABLE, None, "utc_offset_h: .* has times in UTC"),
    (TABLE.replace("Z", ""), None, "utc_offset_h: .* without a zone"),
    (TABLE.replace("T05:00Z", "T05:00"), 0, "row 7.* only some times have a zone"),
    (EPW, -6, "utc_offset_h: is -6, but .* states 1"),
    (TABLE, 360, "utc_offset_h"),
    (TABLE.replace("temperature_c", "temperature"), 0, "no unit.* add °C, °F or K"),
    (TABLE.replace("_mps", ""), 0, "wind_speed.* no unit"),
    (table_text(RAMP + 273), 0, "row 2: a temperature of 253 °C"),
    (TABLE.replace("-15.0", "cold"), 0, "row 7.* not a number"),
    (TABLE.replace("2023-01-02T05", "2203-01-02T05"), 0, "row 2 and .*row 31 lie over 100 years"),
    (TABLE + table_text(RAMP + 1, 3, 270).partition("\n")[2], 0, "one station"),
    (table_text(RAMP[:12]), 0, "no whole day.* to 2023-01-01 11:00"),
    ("date,temp_c\n2023-01-01,3\n2023-01-02,4\n", 0, "no whole day.* give hourly"),
    (EPW[:-30], None, "line 50: has .* fields"),
    (epw_text(TWO_DAYS[::-1], RAMP), None, "line 27: 2023-01-01 follows 2023-01-02"),
    (ISD.replace("2023 01 02", "2023 02 30"), 0, "line 25: .* not a date"),
    (gzip.compress(ISD.encode())[:-20], 0, "damaged gzip"),
]


@pytest.mark.parametrize(("text", "offset_h", "message"), REFUSED, ids=range(len(REFUSED)))
def test_faults_name_their_place(read, text, offset_h, message):
    with pytest.raises(bt.InputError, match=message):
        read(text, utc_offset_h=offset_h)


def test_packed_hours_that_are_damaged_are_refused(read):
    text = read(EPW).hours
    for damaged in (text[:-8], "AAAA" + text[4:], "é", ""):
        with pytest.raises(bt.InputError, match="hours: is damaged"):
            as_weather({"hours": damaged})
