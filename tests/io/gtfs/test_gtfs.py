import datetime
import zipfile

import pytest

import battrain as bt
from battrain.io.gtfs import feed as feed_module
from feeds import (
    DEGREE_M,
    STOP_TIMES,
    TABLES,
    WEDNESDAY,
    all_trips,
    lengths_m,
    read_feed,
    write_feed,
)
from support import data, railcar

ONE_TRIP = "route_id,service_id,trip_id,shape_id\nr,week,t,s\n"


def read(tmp_path, options=None, **tables):
    return read_feed(write_feed(tmp_path / "feed", **tables), **options or {})


def one_trip(*calls, extra=""):
    """Tables for one trip. A call is "stop,arrival,departure" and the `extra` columns."""
    rows = [f"t,{index},{call}" for index, call in enumerate(calls)]
    head = f"trip_id,stop_sequence,stop_id,arrival_time,departure_time{extra}"
    return {"trips": ONE_TRIP, "stop_times": "\n".join([head, *rows])}


def positions(scenario):
    return [stop.position_m for stop in next(iter(scenario.routes.values())).stops]


def test_trimet_meets_its_published_figures():
    with pytest.warns(bt.InputWarning, match="Level track and a speed limit of 70 km/h"):
        scenario = bt.read_gtfs(data("gtfs/trimet-2routes.zip"), date="2021-10-20", train=railcar())
    trips = all_trips(scenario)
    assert (len(trips), len(scenario.duties)) == (272, 16)
    assert round(sum(lengths_m(scenario)) / 1000) == 2639
    assert len(scenario.routes) == 3  # the streetcar goes out and back by different streets
    assert max(trip.arrive for trip in trips) == "25:56:20"
    assert any("in feet" in note for note in scenario.notes)


def test_trimet_measured_along_its_shapes_has_the_same_length(tmp_path):
    with zipfile.ZipFile(data("gtfs/trimet-2routes.zip")) as archive:
        for name in archive.namelist():
            (tmp_path / name).write_bytes(archive.read(name).replace(b"shape_dist_", b"unknown_"))
    scenario = read_feed(tmp_path, date="2021-10-20")
    assert sum(lengths_m(scenario)) == pytest.approx(2_639_000, rel=0.005)


def test_a_small_feed(tmp_path):
    scenario = read(tmp_path)
    (duty,) = scenario.duties
    call = bt.Call(stop="Birch", arrive="06:05", depart="06:06")
    assert duty.trips == (
        bt.Trip(route="S1: Ash to Cedar", depart="06:00", arrive="06:13", calls=[call]),
        bt.Trip(route="S1: Ash to Cedar", reverse=True, depart="06:20", arrive="06:33"),
    )
    assert [[(s.position_m, s.dwell_s) for s in r.stops] for r in scenario.routes.values()] == [
        [(0, 0), (4200, 20), (10_500, 0)]
    ]
    assert "Level track and a speed limit of 120 km/h were assumed" in scenario.notes[0]


@pytest.mark.parametrize("name", ["feed.zip", "folder"])
@pytest.mark.parametrize(("inside", "codec"), [("", "utf-8-sig"), ("gtfs/", "utf-16")])
@pytest.mark.parametrize("streamed", [False, True])
def test_every_packing_gives_the_same_day(tmp_path, monkeypatch, name, inside, codec, streamed):
    clean = read(tmp_path)
    if streamed:
        monkeypatch.setattr(feed_module, "_READ_WHOLE_BYTES", 16)
    tables = {}
    for table, text in TABLES.items():
        head, *rows = text.replace(",", " , ").splitlines()
        tables[table] = "\r\n".join([head.upper(), *rows[::-1], "", ""]).encode(codec)
    found = read_feed(write_feed(tmp_path / name, inside, **tables), date=datetime.date(2025, 3, 5))
    assert (found.routes, found.duties) == (clean.routes, clean.duties)


@pytest.mark.parametrize("streamed", [False, True])
def test_an_encoding_does_not_depend_on_the_size(tmp_path, monkeypatch, streamed):
    if streamed:
        monkeypatch.setattr(feed_module, "_READ_WHOLE_BYTES", 16)
    text = TABLES["stops"].replace("Cedar", "Höfe-Süd")
    damaged = text.encode() + "unused,äöü".encode() + b"\xff,0,0"
    for stops in (text.encode("cp1252"), damaged):
        assert list(read(tmp_path, stops=stops).routes) == ["S1: Ash to Höfe-Süd"]
    for stops, encoding in ((damaged.replace(b"Ash", b"\xff"), None), (text.encode(), "ascii")):
        with pytest.raises(bt.InputError, match=r"stops\.txt: row .: is not valid.*encoding"):
            read(tmp_path, {"encoding": encoding}, stops=stops)
    with pytest.raises(bt.InputError, match=r"encoding: 'utf-16-le' gives.*leave it out"):
        read(tmp_path, {"encoding": "utf-16-le"})


def test_calendar_exceptions(tmp_path):
    dates = "service_id,date,exception_type\nweek,20250305,2\nweek,20250308,1\n"
    for calendar in (TABLES["calendar"], None):
        path = write_feed(tmp_path / "feed.zip", calendar_dates=dates, calendar=calendar)
        assert len(all_trips(read_feed(path, date="20250308"))) == 2
        for date in (WEDNESDAY, "2025-03-09", "2026-03-04"):
            with pytest.raises(bt.InputError, match=f"no trip runs on .* {date}; its calendar"):
                read_feed(path, date=date)


def test_frequencies_end_before_their_end_time(tmp_path):
    table = "trip_id,start_time,end_time,headway_secs\nout,23:30:00,24:30:00,1800\n"
    trips = [t for t in all_trips(read(tmp_path, frequencies=table)) if t.calls]
    assert [(t.depart, t.calls[0].depart, t.arrive) for t in trips] == [
        ("23:30", "23:36", "23:43"),
        ("24:00", "24:06", "24:13"),
    ]


def test_routes_are_rail_unless_chosen(tmp_path):
    for choice in ("9", ["b"], ["Bus"]):
        assert list(read(tmp_path, {"routes": choice}).routes) == ["9: Ash to Cedar"]
    assert len(read(tmp_path, {"routes": ["S1", 9]}).routes) == 2


def test_blocks_outrank_the_turnaround(tmp_path):
    options = {"min_turnaround_s": 600}
    assert len(read(tmp_path, options).duties) == 2
    trips = "route_id,service_id,trip_id,block_id\nr,week,back,7\nr,week,out,7\n"
    (duty,) = read(tmp_path, options, trips=trips).duties
    assert (duty.name, duty.min_turnaround_s, duty.trips[0].depart) == ("7", 420, "06:00")
    early = TABLES["stop_times"].replace("06:20:00", "06:10:00")
    split = read(tmp_path, trips=trips, stop_times=early)
    assert [duty.name for duty in split.duties] == ["7", "7 (2)"]
    assert "overlap" in split.notes[-1]


@pytest.mark.parametrize(
    ("name", "aside_m", "station", "vehicles"),
    [("Cedar 2", 150, "", 1), ("Cedar", 800, "", 1), ("Dale", 800, "", 2), ("Dale", 800, "C", 1)],
)
def test_a_vehicle_turns_between_platforms(tmp_path, name, aside_m, station, vehicles):
    east = 10 + 10_000 / DEGREE_M
    stops = TABLES["stops"].replace("stop_lon", "stop_lon,parent_station").rstrip()
    stops += f",{station}\nd,{name},{aside_m / DEGREE_M},{east},{station}"
    times = TABLES["stop_times"].replace("06:20:00,c", "06:20:00,d")
    assert len(read(tmp_path, stops=stops, stop_times=times).duties) == vehicles


@pytest.mark.parametrize(
    ("metres", "unit"), [(1, "metres"), (1000, "kilometres"), (0.3048, "feet"), (1609.344, "miles")]
)
def test_the_unit_of_distance_is_worked_out(tmp_path, metres, unit):
    calls = f"a,6:00:00,,{100 / metres}", "b,,,", f"c,6:13:00,,{11_100 / metres}"
    scenario = read(tmp_path, **one_trip(*calls, extra=",shape_dist_traveled"))
    assert positions(scenario) == [0, 4400, 11_000]
    assert f"read in {unit}" in scenario.notes[1]


def test_without_coordinates_the_unit_must_be_given(tmp_path):
    stops = "stop_id\na\nb\nc\n"
    with pytest.raises(bt.InputError, match="cannot be measured"):
        read(tmp_path, stops=stops)
    assert positions(read(tmp_path, {"distance_unit": "m"}, stops=stops)) == [0, 4200, 10_500]


def test_a_trip_out_and_back_is_measured_along_its_shape(tmp_path):
    tables = one_trip("a,6:00:00,", "b,,", "c,6:10:30,", "b,6:20:00,", "a,6:30:00,")
    straight = read(tmp_path, **tables)
    assert lengths_m(straight) == pytest.approx([10_000, 10_000])
    assert "straight lines" in straight.notes[1]
    corners = [(0, 0), (4000, 0), (4000, 1000), (10_000, 1000), (10_000, 0), (0, 0)]
    rows = [f"s,{i},{y / DEGREE_M},{10 + x / DEGREE_M}" for i, (x, y) in enumerate(corners)]
    shapes = "\n".join(["shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *rows])
    scenario = read(tmp_path, shapes=shapes, **tables)
    assert lengths_m(scenario) == pytest.approx([12_000, 10_000], abs=1)
    assert [(t.depart, [call.stop for call in t.calls]) for t in all_trips(scenario)] == [
        ("06:00", []),
        ("06:10:30", ["Birch"]),
    ]


@pytest.mark.parametrize(
    ("middle", "end", "bound"),
    [
        ("6:04:10,6:04:10,1", "6:13:00", ["06:04:10"]),
        ("6:04:10,6:04:10,0", "6:13:00", []),  # approximate
        ("6:04:00,6:04:00,1", "6:13:00", []),  # rounded, and too near the start
        ("6:06:00,6:06:00,1", "6:13:00", ["06:06"]),
        ("6:00:00,6:00:00,1", "6:13:10", []),  # no time to get there
        ("6:06:10,6:06:10,1", "6:06:10", []),
    ],
)
def test_which_intermediate_times_bind(tmp_path, middle, end, bound):
    tables = one_trip("a,6:00:00,,", f"b,{middle}", f"c,{end},,", extra=",timepoint")
    assert [call.depart for call in all_trips(read(tmp_path, **tables))[0].calls] == bound


def test_a_call_is_never_taken_for_an_earlier_visit(tmp_path):
    tables = one_trip("a,6:00:00,", "b,,", "c,,", "d,,", "b,6:20:00,", "a,6:30:00,")
    stops = TABLES["stops"] + "d,Dale,0.03,10.06"
    assert all_trips(read(tmp_path, stops=stops, **tables))[0].calls == ()


def test_passing_points_repeated_stops_and_a_clock_that_wraps(tmp_path):
    calls = "a,23:50:00,,,", "a,23:55:00,,,", "b,23:59:00,,1,1", "c,00:08:00,,1,1"
    scenario = read(tmp_path, **one_trip(*calls, extra=",pickup_type,drop_off_type"))
    assert positions(scenario) == [0, 10_000]
    assert [(t.depart, t.arrive) for t in all_trips(scenario)] == [("23:55", "24:08")]


def test_the_assumed_limit_lets_the_timetable_be_kept(tmp_path):
    tables = one_trip("a,6:00:00,", "c,6:04:00,")  # 150 km/h on average
    assert "200 km/h" in read(tmp_path, **tables).notes[0]
    assert "90 km/h" in read(tmp_path, {"speed_limit_kmh": 90}, **tables).notes[0]


PROFILE = bt.Route(
    position_m=[0, 3000, 8000, 20_000],
    gradient_permille=[10, -5, 2],
    speed_limit_kmh=[60, 80, 100],
    stops=[
        {"name": "ASH", "position_m": 1000, "charger_kw": 500},
        {"name": "c", "position_m": 12_000},
    ],
    electrified=[{"from_m": 0, "to_m": 2000}, {"from_m": 15_000, "to_m": 16_000}],
)


def test_a_profile_is_cut_to_each_pattern(tmp_path):
    path = write_feed(tmp_path / "feed")
    scenario = bt.read_gtfs(
        path, date=WEDNESDAY, train=railcar(), profile=PROFILE, charger_kw={"Cedar": 300}
    )
    assert [trip.reverse for trip in all_trips(scenario)] == [False, True]
    for route in scenario.routes.values():
        assert route.position_m.tolist() == [1000, 3000, 8000, 12_000]
        assert route.elevation_m.tolist() == [10, 30, 5, 13]
        assert [(w.from_m, w.to_m) for w in route.electrified] == [(1000, 2000)]
        assert [(s.name, s.position_m, s.charger_kw) for s in route.stops] == [
            ("Ash", 1000, 500),
            ("Birch", 5400, 0),
            ("Cedar", 12_000, 300),
        ]
    assert not any("Level" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"trips": TABLES["trips"].replace("week,out", "wek,out")}, "no calendar.*'wek'"),
        ({"trips": TABLES["trips"].replace(",out", ",ou")}, "fewer than two stops|'out' is not"),
        ({"frequencies": "trip_id,start_time,end_time,headway_secs\nou,,,"}, "row 2.*'ou' is not"),
    ],
)
def test_no_trip_is_lost_silently(tmp_path, tables, message):
    path = write_feed(tmp_path / "feed", **tables)
    with pytest.warns(bt.InputWarning, match=message):
        bt.read_gtfs(path, date=WEDNESDAY, train=railcar(), profile=PROFILE)


def times_with(old, new):
    return {"stop_times": TABLES["stop_times"].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("options", "tables", "message"),
    [
        ({"date": "05/03/2025"}, {}, "date: must be a day"),
        ({"date": "2025-02-30"}, {}, "date: must be a day"),
        ({"train": "railcar"}, {}, "must be a battrain.Train"),
        ({"routes": "Vally"}, {}, "did you mean 'Valley'"),
        ({"charger_kw": {"Ceder": 1}}, {}, "did you mean 'Cedar'"),
        ({"profile": PROFILE.replace(stops=[])}, {}, "lies under no trip.*'Ash' and 'Cedar'"),
        ({"min_turnaround_s": -1}, {}, "min_turnaround_s: must be at least 0"),
        ({"distance_unit": "yd"}, {}, "'yd' is unknown"),
        ({}, {"stops": None}, "has no stops.txt"),
        ({}, {"calendar": None}, "neither calendar.txt"),
        ({}, {"routes": "route_id,route_type\nr,3\nb,3"}, "no railway, metro or tram"),
        ({}, {"routes": "route_id;route_type\nr;2"}, "routes.txt: has no column 'route_id'"),
        ({}, {"stop_times": STOP_TIMES}, "has no times"),
        ({}, times_with("06:05:00", "6.05"), "stop_times.txt: row 3, column 'arrival_time'"),
        ({}, times_with("06:05:00", "05:05:00"), "row 3.*05:05 is before 06:00"),
        ({}, times_with("06:00:00,06:00:00", ","), "row 2.*ends need their times"),
        ({}, times_with(",b,2", ",x,2"), "row 3.*'x' is not in stops.txt"),
        ({}, times_with(",b,2", ",b,1"), "row 3.*1 is in row 2 too"),
        ({}, times_with("4200", "4,200"), "row 3: has more cells"),
        ({}, times_with("4200", "inf"), "row 3.*must be a number"),
        *(
            ({}, {"frequencies": f"trip_id,start_time,end_time,headway_secs\nout,{row}"}, message)
            for row, message in [
                ("6:00:00,7:00:00,0", "at least 1"),
                ("6:00:00,5:00:00,60", "is before"),
                ("0:00:00,99:00:00,1", "than the limit of 200,000"),
            ]
        ),
    ],
)
def test_faults_are_named(tmp_path, options, tables, message):
    with pytest.raises(bt.InputError, match=message):
        read(tmp_path, options, **tables)


def test_a_damaged_or_bloated_archive_is_refused(tmp_path):
    path = write_feed(tmp_path / "feed.zip", shapes=b"0" * 20 * 2**20)
    with pytest.raises(bt.InputError, match=r"'shapes\.txt' unpacks to 20,971,520 bytes"):
        read_feed(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(bt.InputError, match="give a GTFS zip or folder"):
        read_feed(path)
