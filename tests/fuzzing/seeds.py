"""The valid files that are damaged, each with its reader and the checks on what that gives."""
# ruff: noqa: E501

import contextlib
import json
import warnings

import battrain as bt
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.toml import scenario_text
from battrain.io.tables.route import route_fields
from battrain.io.tables.route.writer import route_csv
from battrain.io.tables.timetable import read_duties
from battrain.model.weather import as_weather
from climates import epw_text, isd_text, table_text
from feeds import DEGREE_M, TABLES, read_feed
from fuzzing import documents, geodata
from fuzzing.mutations import Binary, Document, Feed, Json, MapFile, Markup, Text, Workbook, zipped
from maps import valley
from support import line, railcar

STOPS = [{"name": n, "position_m": m} for n, m in (("a", 0), ("Mill", 400), ("b", 900))]
ROUTES = {"main": line(stops=STOPS)}
FEED = TABLES | {
    "trips": "route_id,service_id,trip_id,block_id,shape_id\nr,week,out,1,s\nr,week,back,1,s\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20250305,1\n",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nout,6:00:00,6:01:00,1800\n",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n"
    f"s,0,10,1,0\ns,0.01,10.05,2,5700\ns,0,{10 + 10_000 / DEGREE_M},3,10500\n",
}
UNMEASURED = FEED | {"stop_times": FEED["stop_times"].replace("shape_dist_traveled", "unknown")}
RAILCAR = railcar()


def prepare(folder):
    """Write the files that the scenario names."""
    (folder / "line").write_text(json.dumps(documents.TRACK))
    (folder / "train").write_text(json.dumps(documents.STOCK))
    (folder / "trips").write_text("duty,route,depart\nB,a,07:00\n")
    (folder / "table").write_text("km,‰,km/h,stop\n0,1,80,a\n1,,,b\n", encoding="utf-8")


def loads(read, raw, path):
    """Whether `raw` gives a result, and not an InputError. All else is raised, warnings too."""
    path.unlink(missing_ok=True)  # some file systems flush a file that is overwritten
    path.write_bytes(raw)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", bt.InputWarning)
        try:
            read(path)
        except bt.InputError:
            return False
    return True


@contextlib.contextmanager
def never_refused(why):
    try:
        yield
    except bt.InputError as error:
        raise AssertionError(f"{why}: {error}") from None


def route(path):
    fields = route_fields(path.read_bytes(), path)
    with never_refused("refused without the table's row"):
        bt.Route(**fields)


def duties(path):
    found = read_duties(path, ROUTES, "t")
    with never_refused("refused without the table's row"):
        bt.Scenario(routes=ROUTES, trains={duty.train: RAILCAR for duty in found}, duties=found)


def feed(path):
    try:
        read_feed(path, train=RAILCAR)
    except bt.InputError as error:
        if not str(error).startswith(str(path)):
            raise AssertionError(f"refused without the feed's name: {error}") from None
        raise


def scenario(path):
    model = bt.read_scenario(path)
    data = scenario_to_dict(model)
    path.write_text(scenario_text(model), encoding="utf-8")
    with never_refused("does not read back"):
        again = bt.read_scenario(path), scenario_from_dict(data)
    assert [scenario_to_dict(other) for other in again] == [data, data]


def mapped(path):
    try:
        found = bt.read_osm(path, origin="Town", via="Mühle", destination=(10.05, 0))
    except bt.InputError as error:
        if not str(error).startswith(str(path)):
            raise AssertionError(f"refused without the map's name: {error}") from None
        raise
    path.write_text(route_csv(found), encoding="utf-8", newline="")
    with never_refused("does not read back"):
        again = bt.read_route(path)
    assert (again, again.notes) == (found, found.notes)


def with_stops(path):
    bt.read_route(path, dwell_s=1, stops=[{"name": "a"}])


def weather(path, offset_h=1):
    found = as_weather({"file": path, "utc_offset_h": offset_h})
    with never_refused("does not read back"):
        assert as_weather(dict(found)) == found


DAY = range(-5, 20)
log = bt.read_speed_log
LINE = [["km", "Gradient", "km/h", "stop"], [0, 1.5, 80, "a"], [1.5, -2], [4, None, None, "b"]]
SHOWN = {"B2": '0.0"‰"', "B3": '0.0"‰";-0.0"‰"', "C2": '[>70]0" km/h";0'}
STACKED = [["Section", None, "‰", "km/h"], ["from_m", "to_m"], [0, 900, 1, 50, "=1"]]
TRIPS = [["duty", "from", "depart"], ["A", "a", 0.98], [None, "b", 1.01]]
APART = (
    [["km", "‰"], [0, 1], [2]],
    [["from_km", "to_km", "mph"], [0, 2, 50]],
    [["km", "stop"], [1, "a"]],
)
GRID = [["Train", 1, 2], ["a", 605, 6.1], ["Mill", 610, "|"], ["b", 615, 6.3]]

# A line for each file: its weight in a long run, which is low where reading is slow, its reader
# and its content.
# fmt: off
SEEDS = {
    "route-stops": (60, route, Text("km;‰;km/h;radius_m;stop;dwell_s\n0;1,5;80;0;a;\n1,25;2;60;300;b;30\n4;;;;c;")),
    "route-heights": (60, route, Text("m,height_m,mph\n0,10,50\n900,,40\n1200.5,14,30\n4000,20,")),
    "route-ends": (60, route, Text("from_m,to_m,%,height_m,m/s\n0,900,1,5,20\n900,1500,0.5,14,25")),
    "route-tabs": (60, route, Text("Line 7\nPosition\tGradient\tSpeed\nm\t‰\tkm/h\n0\t4\t80\n900\t\t")),
    "route-workbook": (4, route, Workbook(LINE, formats=SHOWN, merged=["C2:C3"], comment="B2")),
    "route-stacked": (4, route, Workbook(STACKED, [["Cover"]], merged=["A1:B1", "C1:C2", "D1:D2"])),
    "route-ratios": (40, route, Text("Mileage,Gradient,mph\n0m 00ch,1 in 100,50\n1m 40ch,level,60\n2m 05ch,1/80 F,40\n3m 00ch,,")),
    "route-chains": (40, route, Text("Miles,Chains,Rise (1 in),Fall (1 in),mph\n0,10,100,,50\n1,40,,80,60\n2,5,,,")),
    "route-falling": (40, route, Text("PK;‰;km/h;Gare\n12+345;2;80;a\n11+000=10+800;-3;60;\n9+050;;;b")),
    "route-pairs": (40, route, Text("Chainage (km),,Height (m),,Speed\nFrom,To,Start,End,km/h\n0,1,50,58,80\n1,3,58,50,ditto")),
    "route-apart": (4, route, Workbook(*APART)),
    "log-parts": (40, log, Text("date;hour;minute;second;ms;km/h\n4 Mar 2025;6;5;1;0;0\n4 Mar 2025;6;5;2;500;3\n4 Mar 2025;6;5;2;500;4")),
    "log-seconds": (120, log, Text("s,km/h\n0,0\n10.5,30\n20,35")),
    "log-dates": (120, log, Text("time,mph\n2025-03-05 23:59:50,0\n2025-03-06 00:00:10,9")),
    "trips-stops": (50, duties, Text("duty,from,to,dep,arr\nA,a,b,6:00,6:10\nA,b,a,6:20,6:30\n,a,b,23:55,0:05")),
    "trips-allowance": (50, duties, Text("duty,reverse,dep,allowance %\nA,no,6:00,5\nA,yes,,5\nA,no,9:00,")),
    "trips-days": (20, duties, Text("duty,from,to,dep,days,calls,next\nA,a,b,0605,Mo-Fr,Mill,B\nB,b,a,6.35,SX,,\nC,a,b,7h05,Sa,,")),
    "trips-layovers": (20, duties, Text("duty,reverse,dep,arr,layover (min)\nA,no,6:00,6:10,5\nA,yes,,,9\nA,no,,,\n,no,7:00,7:10,8")),
    "grid-down": (20, duties, Text("Mo-Fr\nTrain,,2101,2103\nDiagram,,A,B\na,dep,0605,0705\nMill,arr,0610,|\n,dep,0611,\nb,arr,0617,0715")),
    "grid-across": (20, duties, Text("Train;a;Mill;b\n1;6.05;6.10;6.15\n2;7.15;x7.10;7.05")),
    "grid-workbook": (3, duties, Workbook(GRID, formats={"B2": "0000", "C2": "0.00", "C4": "0.00"})),
    "trips-workbook": (4, duties, Workbook(TRIPS, formats={"C2": "h:mm", "C3": "[h]:mm"}, merged=["A2:A3"])),
    "weather-epw": (30, weather, Text(epw_text([(2004, 2, 28), (1977, 3, 1)], DAY))),
    "weather-zip": (5, weather, Binary(lambda: zipped({"a.epw": epw_text([(2004, 2, 28), (1977, 3, 1)], DAY)}, 8), "zip")),
    "weather-isd": (30, weather, Text(isd_text(DAY))),
    "weather-table": (20, weather, Text(table_text(DAY, 3, 270))),
    "weather-parts": (20, weather, Text("year;month;day;hour;°F temp;wind (kn)" + "".join(f"\n2024;2;29;{n};3,5;M" for n in range(1, 25, 3)))),
    "route-stated": (20, route, Text("# route.gauge_m = 1\nkm,‰,km/h,reverse_speed_limit_kmh,radius_m\n0,1,80,60,90\n1,2,80,,\n2,,,,\n# route.notes = a\n# route.curve_model = roeckl")),
    "map-overpass": (20, mapped, MapFile(valley(), "json")),
    "map-xml": (10, mapped, MapFile(valley(), "osm")),
    "map-pbf": (10, mapped, MapFile(valley(), "pbf")),
    "feed-measured": (10, feed, Feed(FEED)),
    "feed-unmeasured": (10, feed, Feed(UNMEASURED)),
    "track": (50, bt.read_route, Document(documents.TRACK)),
    "gpx": (10, geodata.track, Markup(geodata.GPX)),
    "geojson": (10, geodata.track, Json(geodata.GEOJSON)),
    "srtm": (5, geodata.terrain, Binary(geodata.tile, "hgt.zip")),
    "geotiff": (5, geodata.terrain, Binary(geodata.geotiff, "tif")),
    "path-2022": (50, bt.read_route, Document(documents.OLD_PATH)),
    "path-2024": (50, bt.read_route, Document(documents.NEW_PATH)),
    "route-fields": (50, with_stops, Document(documents.ROUTE)),
    "train-ttobench": (80, bt.read_train, Document(documents.TRAIN)),
    "train-fields": (80, bt.read_train, Document(documents.SCENARIO["trains"]["b"])),
    "stock": (50, bt.read_train, Document(documents.STOCK)),
    "scenario": (6, scenario, Document(documents.SCENARIO)),
    "scenario-services": (6, scenario, Document(documents.SERVICES)),
}
# fmt: on
