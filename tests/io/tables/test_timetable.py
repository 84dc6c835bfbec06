import datetime
import itertools
import random

import pytest

import battrain as bt
from battrain.io.tables.timetable import read_duties
from battrain.model.chaining import Working, chain
from support import line, railcar


def route(*names):
    stops = [{"name": name, "position_m": 4000 * i} for i, name in enumerate(names)]
    return line(stops[-1]["position_m"], stops=stops)


MAIN = {"main": route("Ash", "Birch", "Cedar")}
BOTH = MAIN | {"spur": route("Cedar", "Dale")}


def read(tmp_path, text, routes=MAIN, **options):
    (tmp_path / "trips.csv").write_text(text, encoding="utf-8")
    duties = read_duties(tmp_path / "trips.csv", routes, **{"train": "railcar"} | options)
    trains = dict.fromkeys((duty.train for duty in duties), railcar())
    return bt.Scenario(routes=routes, trains=trains, duties=duties).duties


def departures(duties):
    return [[trip.depart for trip in duty.trips] for duty in duties]


@pytest.mark.parametrize(
    "text",
    [
        "duty,route,reverse,depart,arrive\nA,main,false,23:20,23:40\nA,main,true,23:50,24:10",
        "Winter\n\nDep;Arr;Direction;Block\n23:50;00:10;back;A\n23:20:00;23:40:00;out;A",
        "Vehicle\tReverse\tDeparture (hh:mm)\tArrival\nA\t\t11:20 PM\t11:40 PM\n"
        "A\tx\t11:50 pm\t12:10 am",
        "duty,direction,depart,arrive\nA,0,2025-03-05 23:20,2025-03-05 23:40\n"
        "A,1,2025-03-05 23:50,2025-03-06 00:10",
    ],
)
def test_every_spelling_gives_the_same_duty(tmp_path, text):
    trips = [
        bt.Trip(route="main", depart="23:20", arrive="23:40"),
        bt.Trip(route="main", reverse=True, depart="23:50", arrive="24:10"),
    ]
    assert read(tmp_path, text) == (bt.Duty(name="A", train="railcar", trips=trips),)


def test_the_stops_give_the_route_and_the_direction(tmp_path):
    text = "from,to,dep,arr\nbirch,CEDAR,6:00,6:05\nCedar,Dale,6:10,6:15\nDale,Cedar,6:20,6:25"
    (duty,) = read(tmp_path, text, BOTH)
    assert [(t.route, t.reverse, t.origin) for t in duty.trips] == [
        ("main", False, "Birch"),
        ("spur", False, "Cedar"),
        ("spur", True, "Dale"),
    ]


@pytest.mark.parametrize(
    ("turnaround_s", "expected"),
    [
        (300, [["06:00", "06:25"], ["06:10", "06:40"]]),
        (301, [["06:00", "06:40"], ["06:10"], ["06:25"]]),
    ],
)
def test_trips_are_chained_under_the_turnaround(tmp_path, turnaround_s, expected):
    text = "from,dep,arr\nCedar,6:40,7:00\nAsh,6:00,6:20\nAsh,6:10,6:30\nCedar,6:25,6:45"
    duties = read(tmp_path, text, min_turnaround_s=turnaround_s)
    assert departures(duties) == expected
    assert {duty.min_turnaround_s for duty in duties} == {turnaround_s}


def test_only_trains_of_one_type_are_chained(tmp_path):
    duties = read(tmp_path, "train,from,dep,arr\nlong,Ash,6:00,6:20\n,Cedar,7:00,7:20")
    assert [duty.train for duty in duties] == ["long", "railcar"]


@pytest.mark.filterwarnings("ignore:.*is out of order")
@pytest.mark.parametrize("times", ["06:00 22:00 00:30", "06:00 00:30 22:00", "22:00 06:00 00:30"])
def test_a_trip_after_midnight_ends_the_day(tmp_path, times):
    rows = [f"A,{time},{int(time == '22:00')}" for time in times.split()]
    duties = read(tmp_path, "\n".join(["duty,depart,reverse", *rows]))
    assert departures(duties) == [["06:00", "22:00", "24:30"]]


def test_a_workbook_with_times_past_midnight(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Duty", "Departure", "Arrival"])
    book.active.append([101, datetime.time(23, 50), datetime.timedelta(hours=24, minutes=10)])
    book.save(tmp_path / "trips.xlsx")
    (duty,) = read_duties(tmp_path / "trips.xlsx", MAIN, "railcar")
    assert (duty.name, duty.trips[0].depart, duty.trips[0].arrive) == ("101", "23:50", "24:10")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("route,dep,arr\nmian,6:00,6:20", "row 2, column 'route'.*did you mean 'main'"),
        ("from,dep,arr\nAsk,6:00,6:20", "column 'from'.*did you mean 'Ash'"),
        ("from,reverse,dep,arr\nAsh,yes,6:00,6:20", "no trip runs from 'Ash'"),
        ("direction,dep,arr\nup,6:00,6:20", "'up' is no direction"),
        ("dep,arr\n6.00,6.75", "'6.75' is not a time"),
        ("dep,arr\n6:30,6:20", "'6:20' is not after '6:30'"),
        ("dep\n6:30", "only be chained by their arrival"),
        ("duty,dep,reverse\nA,,no", "when 'A' starts"),
        ("duty,dep,arr\nA,6:00,6:20\nA,6:10,6:30", "row 3.*still on the trip in row 2"),
        ("duty,train,dep\nA,x,6:00\nA,y,7:00", "row 3, column 'train'"),
        ("dep,arr,allowance %\n6:00,6:20,5", "give one of the two"),
        ("route,dep,arr\nx,6:00,6:20\ny,7:00,7:20", "2 problems"),
        ("dep,arr\n", "has no rows"),
    ],
)
def test_faults_name_the_cell(tmp_path, text, message):
    with pytest.raises(bt.InputError, match=f"trips.csv: .*{message}"):
        read(tmp_path, text)


def test_a_vehicle_that_jumps_is_warned_of(tmp_path):
    (tmp_path / "trips.csv").write_text("duty,dep\nA,6:00\nA,7:00")
    with pytest.warns(bt.InputWarning, match="row 3 does not start where"):
        read_duties(tmp_path / "trips.csv", MAIN, train="railcar")


@pytest.mark.parametrize("seed", range(10))
def test_chaining_needs_the_fewest_vehicles(seed):
    """The fewest is the trips less a largest matching of trips to successors (Dilworth)."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_bipartite_matching

    draw = random.Random(seed).randrange
    starts = [draw(20_000) for _ in range(60)]
    trips = [Working(None, "t", draw(3), draw(3), t, t + 1 + draw(3000)) for t in starts]

    def follows(a, b):
        return a.end == b.start and a.arrive_s + 240 <= b.depart_s

    links = csr_matrix([[int(follows(a, b)) for b in trips] for a in trips])
    chains = chain(trips, 240)
    assert len(chains) == len(trips) - (maximum_bipartite_matching(links) >= 0).sum()
    assert sum(map(len, chains)) == len(trips)
    assert all(follows(a, b) for found in chains for a, b in itertools.pairwise(found))
