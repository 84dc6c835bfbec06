"""Ten times the input costs about ten times the time and memory, for each reader of tables."""

import time
import tracemalloc

import pytest

import battrain as bt
from battrain.io.tables.timetable import read_duties
from battrain.model.clock import format_clock
from feeds import STOP_TIMES, read_feed, write_feed
from support import line

MOST_GROWTH = 15  # the margin over 10 is for caches and a busy machine; n² would give 100


def route_rows(count):
    rows = [(i * 12.5, (i * 7919 % 400 - 200) / 10, 60 + i % 5 * 10) for i in range(count)]
    return [("Position (m)", "Gradient (‰)", "Speed limit (km/h)"), *rows, (count * 12.5, "", "")]


def write_csv(path, rows):
    text = "\n".join(";".join(map(str, row)) for row in rows)
    path.write_text(text.replace(".", ","), encoding="utf-8")
    return path


def route_csv(folder, count):
    path = write_csv(folder / "line.csv", route_rows(count))
    return lambda: len(bt.read_route(path).gradient_permille)


def route_xlsx(folder, count):
    book = pytest.importorskip("openpyxl").Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in route_rows(count):
        sheet.append(row)
    book.save(folder / "line.xlsx")
    return lambda: len(bt.read_route(folder / "line.xlsx").gradient_permille)


def speed_log(folder, count):
    rows = [(i / 10, 50 + i % 9 / 4) for i in range(count)]
    path = write_csv(folder / "log.csv", [("Time (s)", "Speed (km/h)"), *rows])
    return lambda: len(bt.read_speed_log(path)["time_s"])


def clocks(count, *offsets_s):
    """For each trip of an 18-hour day, its times."""
    starts = (18_000 + 64_800 * i // count for i in range(count))
    return [[format_clock(start + offset) for offset in offsets_s] for start in starts]


def trips_csv(folder, count):
    rows = [(i % 2, *times) for i, times in enumerate(clocks(count, 0, 600))]
    path = write_csv(folder / "trips.csv", [("reverse", "depart", "arrive"), *rows])
    return lambda: sum(len(duty.trips) for duty in read_duties(path, {"a": line()}, "t"))


def gtfs(folder, count):
    calls = [
        f"{i},{clock},{clock},{stop},{at},{at * 5250}\n"
        for i, times in enumerate(clocks(count, 0, 400, 800))
        for at, (stop, clock) in enumerate(zip("cba" if i % 2 else "abc", times, strict=True))
    ]
    trips = "route_id,service_id,trip_id\n" + "".join(f"r,week,{i}\n" for i in range(count))
    path = write_feed(folder / "feed.zip", trips=trips, stop_times=STOP_TIMES + "".join(calls))
    return lambda: sum(len(duty.trips) for duty in read_feed(path).duties)


def processor_time_s(read):
    start = time.process_time()
    read()
    return time.process_time() - start


def peak_bytes(read):
    tracemalloc.start()
    try:
        read()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.benchmark(group="reading")
@pytest.mark.parametrize(
    ("prepare", "count"),
    [(route_csv, 10_000), (route_xlsx, 1000), (speed_log, 10_000), (trips_csv, 1000), (gtfs, 1000)],
)
def test_reading_scales_linearly(benchmark, row, tmp_path_factory, prepare, count):
    small, large = (prepare(tmp_path_factory.mktemp("in"), n) for n in (count, 10 * count))
    assert small() == count
    assert benchmark.pedantic(large, rounds=1) == 10 * count
    small_s, large_s = (min(processor_time_s(read) for _ in range(3)) for read in (small, large))
    name = f"Reading {prepare.__name__}, {10 * count:,} rows against a tenth"
    row(f"{name}: time", large_s / small_s, "×", most=MOST_GROWTH)
    row(f"{name}: memory", peak_bytes(large) / peak_bytes(small), "×", most=MOST_GROWTH)
