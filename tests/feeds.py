"""Small GTFS feeds for the tests and benchmarks. The stops lie on the equator."""

import math
import re
import warnings
import zipfile

import battrain as bt
from battrain.model.duty import schedules
from support import railcar

DEGREE_M = 6_371_008.8 * math.pi / 180
WEDNESDAY = "2025-03-05"
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
TABLES = {
    "routes": "route_id,route_short_name,route_long_name,route_type\nr,S1,Valley,2\nb,9,Bus,3\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
    f"a,Ash,0,10\nb,Birch,0,{10 + 4000 / DEGREE_M}\nc,Cedar,0,{10 + 10_000 / DEGREE_M}\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20250101,20251231\n",
    "trips": "route_id,service_id,trip_id,block_id\nr,week,out,\nr,week,back,\nb,week,bus,\n",
    "stop_times": STOP_TIMES + "out,06:00:00,06:00:00,a,1,0\nout,06:05:00,06:06:00,b,2,4200\n"
    "out,06:13:00,06:13:00,c,3,10500\nback,06:20:00,06:20:00,c,1,0\nback,,,b,2,6300\n"
    "back,06:33:00,06:33:00,a,3,10500\nbus,07:00:00,07:00:00,a,1,0\nbus,07:30:00,07:30:00,c,2,11000\n",
}


def write_feed(path, inside="", **changes):
    """A zip or a folder, by the name of `path`. A table that is None is left out."""
    files = {
        f"{inside}{name}.txt": text.encode() if isinstance(text, str) else text
        for name, text in (TABLES | changes).items()
        if text is not None
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, raw in files.items():
                archive.writestr(name, raw)
        return path
    (path / inside).mkdir(parents=True, exist_ok=True)
    for name, raw in files.items():
        (path / name).write_bytes(raw)
    return path


def read_feed(path, **options):
    """The scenario, whose notes repeat the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bt.InputWarning)
        return bt.read_gtfs(path, **{"date": WEDNESDAY, "train": railcar()} | options)


def all_trips(scenario):
    return [trip for duty in scenario.duties for trip in duty.trips]


def lengths_m(scenario):
    """Each trip's length, duty after duty."""
    found = []
    for duty in scenario.duties:
        for trip, times in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
            stops = scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
            found.append(
                abs(stops[times.last_stop].position_m - stops[times.first_stop].position_m)
            )
    return found


def sketch(places, *trips, shape=(), **more):
    """The tables of a feed whose `places` and `shape` are in km east and north.

    A trip is "route block: call, call", and a call "stop arrival[-departure] [distance [1]]",
    where 1 lets nobody on or off and _ is an empty cell. Trips are numbered from 1.
    """

    def degrees(east_km, north_km):
        return f"{1000 * north_km / DEGREE_M},{10 + 1000 * east_km / DEGREE_M}"

    rows, calls = [], []
    for number, trip in enumerate(trips, start=1):
        head, _, body = trip.rpartition(": ")
        route, block, *_ = *(head or "r").split(), ""
        rows.append(f"{route},week,{number},{block},s\n")
        for sequence, call in enumerate(body.replace("_", "~").split(", ")):
            stop, times, distance, closed, *_ = *call.split(), "", ""
            arrive, _, depart = times.partition("-")
            cells = number, arrive, depart or arrive, stop, sequence, distance, closed, closed
            calls.append(",".join(map(str, cells)).replace("~", "") + "\n")
    points = [f"s,{index},{degrees(*place)}\n" for index, place in enumerate(shape)]
    return {
        "routes": "route_id,route_type,agency_id\nr,2,west\nq,2,east\nbus,3,west\n",
        "stops": "stop_id,stop_lat,stop_lon\n"
        + "".join(f"{name},{degrees(*place)}\n" for name, place in places.items()),
        "trips": "route_id,service_id,trip_id,block_id,shape_id\n" + "".join(rows),
        "stop_times": STOP_TIMES.replace("\n", ",pickup_type,drop_off_type\n") + "".join(calls),
        "shapes": "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n" + "".join(points),
    } | more


def says(scenario, pattern):
    return any(re.search(pattern, note) for note in scenario.notes)
