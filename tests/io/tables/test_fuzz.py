"""Damaged tables and feeds either load or raise InputError. BATTRAIN_FUZZ sets the rounds."""

import io
import os
import random
import re
import zipfile

import pytest

import battrain as bt
from battrain.io.tables.route import route_fields
from battrain.io.tables.timetable import read_duties
from feeds import DEGREE_M, TABLES, read_feed, write_feed
from support import line, railcar

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

ROUNDS = int(os.environ.get("BATTRAIN_FUZZ", "60"))
TOKENS = [
    *"0 1 -1 2 1e308 -1e308 1e-320 nan inf 1.234 1,234 , ; . - % ‰ km : \" ' ² ٣ x a b c".split(),  # noqa: SIM905
    *["", " ", "\t", "\n", "\r", "\0", "\ufeff", "9" * 400, "9" * 5000, "999:59:59", "0:00:00"],
    *["2025-03-05 06:00", "31/31/31 1:00:00", "06:00:00-23:00", "1e9", "0.001", "180"],
]
ROUTES = {"main": line(stops=[{"name": "a", "position_m": 0}, {"name": "b", "position_m": 900}])}
FEED = TABLES | {
    "trips": "route_id,service_id,trip_id,block_id,shape_id\nr,week,out,1,s\nr,week,back,1,s\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20250305,1\n",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nout,6:00:00,6:01:00,1800\n",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n"
    f"s,0,10,1,0\ns,0.01,10.05,2,5700\ns,0,{10 + 10_000 / DEGREE_M},3,10500\n",
}


def damaged(text, rng):
    parts = re.split(r"([,;\n<>\"])", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        parts[at] = rng.choice(
            [rng.choice(TOKENS), rng.choice(parts), parts[at] + rng.choice(TOKENS)]
        )
    raw = "".join(parts).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return corrupted(raw, rng) if rng.random() < 0.15 else raw


def corrupted(raw, rng):
    at = rng.randrange(len(raw) + 1)
    return raw[:at] + rng.choice([b"", rng.randbytes(1) + raw[at + 1 :]])


def survives(read):
    """Some rounds must load and some be refused, or the damage tests nothing."""
    outcomes = set()
    for seed in range(ROUNDS):
        try:
            read(random.Random(seed))
            outcomes.add("loaded")
        except bt.InputError:
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    return outcomes == {"loaded", "refused"}


def route(path):
    fields = route_fields(path.read_bytes(), path)
    try:
        bt.Route(**fields)
    except bt.InputError as error:
        pytest.fail(f"refused without the table's row: {error}")


def duties(path):
    found = read_duties(path, ROUTES, "t")
    try:
        bt.Scenario(routes=ROUTES, trains={duty.train: railcar() for duty in found}, duties=found)
    except bt.InputError as error:
        pytest.fail(f"refused without the table's row: {error}")


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (route, "km;‰;km/h;radius_m;stop;dwell_s\n0;1,5;80;0;a;\n1,25;2;60;300;b;30\n4;;;;c;"),
        (route, "m,height_m,mph\n0,10,50\n900,,40\n1200.5,14,30\n4000,20,"),
        (route, "from_m,to_m,%,height_m,m/s\n0,900,1,5,20\n900,1500,0.5,14,25"),
        (bt.read_speed_log, "s,km/h\n0,0\n10.5,30\n20,35"),
        (bt.read_speed_log, "time,mph\n2025-03-05 23:59:50,0\n2025-03-06 00:00:10,9"),
        (duties, "duty,from,to,dep,arr\nA,a,b,6:00,6:10\nA,b,a,6:20,6:30\n,a,b,23:55,0:05"),
        (duties, "duty,reverse,dep,allowance %\nA,no,6:00,5\nA,yes,,5\nA,no,9:00,"),
    ],
)
def test_tables(tmp_path, read, text):
    def attempt(rng):
        (tmp_path / "table").write_bytes(damaged(text, rng))
        read(tmp_path / "table")

    assert survives(attempt)


def test_workbooks():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["km", "‰", "km/h"], [0, 1.5, 80], [4]):
        book.active.append(row)
    book.save(clean := io.BytesIO())
    with zipfile.ZipFile(clean) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def attempt(rng):
        victim = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 9])
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name, raw in members.items():
                archive.writestr(name, damaged(raw.decode(), rng) if name == victim else raw)
        route_fields(stream.getvalue(), "line.xlsx")

    assert survives(attempt)


@pytest.mark.parametrize("distances", ["shape_dist_traveled", "unknown"])
def test_feeds(tmp_path, distances):
    tables = FEED | {"stop_times": FEED["stop_times"].replace("shape_dist_traveled", distances)}

    def attempt(rng):
        victim = rng.choice([*tables, "stop_times", "stop_times", None])
        changes = {victim: damaged(tables[victim], rng)} if victim else {}
        path = write_feed(tmp_path / "feed.zip", **tables | changes)
        if victim is None:
            path.write_bytes(corrupted(path.read_bytes(), rng))
        try:
            read_feed(path)
        except bt.InputError as error:
            assert str(error).startswith(str(path))  # noqa: PT017 (refusal is only one outcome)
            raise

    assert survives(attempt)
