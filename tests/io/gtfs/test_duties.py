import pytest

import battrain as bt
from feeds import WEDNESDAY, all_trips, says, sketch, write_feed
from support import railcar

LINE = {"A": (0, 0), "B": (8, 0), "C": (15, 0)}
OUT, BACK, AGAIN = "A 6:00, B 6:10", "B 6:11, A 6:21", "A 6:22, B 6:32"


def departures(scenario):
    return [[trip.depart for trip in duty.trips] for duty in scenario.duties]


def links(*rows):
    return {"transfers": "\n".join(["from_trip_id,to_trip_id,transfer_type", *rows])}


@pytest.mark.parametrize("blocks", ["r r r", "r,1 r,2 r,2", "r,1 q q,3"])
def test_linked_trips_are_one_vehicle(day, blocks):
    heads = [head.replace(",", " ") for head in blocks.split()]
    trips = map("{}: {}".format, heads, (OUT, BACK, AGAIN))
    scenario = day(LINE, *trips, options={"routes": "r"}, **links("2,3,5", "1,2,4", "3,1,1"))
    assert departures(scenario) == [["06:00", "06:11", "06:22"]]
    assert scenario.duties[0].min_turnaround_s <= 60


def test_links_that_one_vehicle_cannot_work_are_named(day):
    scenario = day(LINE, OUT, BACK, "B 6:12, C 6:20", **links("1,3,4", "1,2,4", "2,1,5", "1,9,5"))
    assert departures(scenario) == [["06:00", "06:11"], ["06:12"]]
    assert says(scenario, r"links between trips \(2,")
    assert says(scenario, "transfers.txt: row 5: the trip '9' is not in")


def test_a_link_to_the_next_day_is_no_fault(day):
    scenario = day(LINE, OUT, "B 23:00, A 23:10", **links("2,1,5"))
    assert departures(scenario) == [["06:00", "23:00"]]
    assert not says(scenario, "transfers")


def test_a_chosen_route_brings_its_vehicles_whole_day(day):
    trips = f"r 1: {OUT}", f"q 1: {BACK}", "q 2: B 7:00, C 7:10", "bus 1: A 9:00, C 9:40"
    scenario = day(LINE, *trips, options={"routes": "r"})
    assert departures(scenario) == [["06:00", "06:11"]]
    assert says(scenario, r"also work trips \(1\) of other routes, .'q'")
    assert says(scenario, "'bus'.*another mode")


def test_a_block_number_that_another_line_also_uses(day):
    trips = f"r 1: {OUT}", f"r 1: {BACK}", "q 1: C 5:58, B 6:13", "q 1: B 6:15, C 6:30"
    scenario = day(LINE, *trips, options={"routes": "r"})
    assert departures(scenario) == [["06:00", "06:11"]]
    assert list(scenario.routes) == ["r: A to B"]


def test_a_brief_overlap_is_a_late_departure(day):
    scenario = day(LINE, f"r 1: {OUT}", "r 1: B 6:09, A 6:21")
    assert departures(scenario) == [["06:00", "06:10"]]
    assert says(scenario, "overlap briefly")


def test_an_overlap_splits_a_block_no_further_than_it_must(day):
    scenario = day(LINE, f"r 1: {OUT}", f"r 1: {OUT}", "r 1: C 8:00, A 8:20")
    assert departures(scenario) == [["06:00", "08:00"], ["06:00"]]


def test_overlapping_headways_give_no_departure_twice(day):
    table = "trip_id,start_time,end_time,headway_secs\n1,23:00,24:30,1800\n1,24:00,25:00,1800"
    scenario = day(LINE, OUT, frequencies=table)
    assert sorted(t.depart for t in all_trips(scenario)) == ["23:00", "23:30", "24:00", "24:30"]
    assert says(scenario, "periods of a trip overlap")


def test_agencies_in_two_time_zones_share_one_clock(day):
    agency = "agency_id,agency_timezone\nwest,Europe/Lisbon\neast,Europe/Madrid"
    trips = OUT, "q: B 7:20, C 7:30"
    assert departures(day(LINE, *trips, agency=agency)) == [["07:00", "07:20"]]
    assert says(day(LINE, *trips, agency=agency.replace("Madrid", "Madird")), "Madird' is unknown")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": "trip_id"}, "'frequency.txt' was not used; did you mean 'frequencies.txt'"),
        ({"trips": "route_id,service_id,trip_id,blockid\nr,week,1,7"}, "did you mean 'block_id'"),
        ({"transfers": "transfer_type\n4,1"}, "transfers.txt: row 2.*rest of this table"),
        ({"stops": sketch(LINE)["stops"] + "B,0,10.1"}, "at two places.*'B'"),
    ],
)
def test_what_is_not_used_is_a_warning_and_a_note(tmp_path, changes, message):
    path = write_feed(tmp_path / "feed", **sketch(LINE, OUT, **changes))
    with pytest.warns(bt.InputWarning) as caught:
        scenario = bt.read_gtfs(path, date=WEDNESDAY, train=railcar())
    assert says(scenario, message)
    assert {str(w.message).removeprefix(f"{path}: ") for w in caught} <= set(scenario.notes)
    assert {w.filename for w in caught} == {__file__}
