"""Which trips of a feed run on a date, on the lines that were chosen."""

import contextlib
import dataclasses
import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterator

from battrain.errors import InputError, quote, suggest
from battrain.io.gtfs.feed import Feed
from battrain.model.chaining import MOST_TRIPS

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# route_type, basic and extended: the speed limit in km/h that is assumed without a profile.
RAIL_LIMITS_KMH = {
    **dict.fromkeys((0, *range(900, 907)), 70),  # tram
    **dict.fromkeys((1, 12, *range(400, 406), 500, 600), 80),  # metro, monorail
    **dict.fromkeys((2, *range(100, 118), 300), 120),  # railway
    **dict.fromkeys((5, 7, 1400), 30),  # cable tram, funicular
}
_OTHER_LIMIT_KMH = 80
_SAME_VEHICLE = ("4", "5")  # transfer_type


@dataclasses.dataclass(frozen=True)
class Line:
    """What GTFS calls a route."""

    name: str
    kind: int
    agency: str

    @property
    def on_rails(self) -> bool:
        return self.kind in RAIL_LIMITS_KMH

    @property
    def limit_kmh(self) -> int:
        return RAIL_LIMITS_KMH.get(self.kind, _OTHER_LIMIT_KMH)


@dataclasses.dataclass(frozen=True)
class Service:
    """A row of trips.txt."""

    line: Line
    block: str
    shape: str
    chosen: bool  # else the vehicle of a chosen trip may work it


@dataclasses.dataclass(frozen=True)
class Day:
    services: dict[str, Service]  # by trip_id
    links: list[tuple[str, str]]  # trips that one vehicle works in turn
    known: set[str]  # the trip_ids of every day


def as_date(value: object) -> datetime.date | None:
    if isinstance(value, datetime.date):
        value = value.isoformat()[:10]
    match = re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)(?:\.0)?", str(value).strip())
    with contextlib.suppress(ValueError):
        return datetime.date(*map(int, match.groups())) if match else None
    return None


def read_day(feed: Feed, date: datetime.date, chosen: Collection[str] | None) -> Day:
    """The chosen routes' trips, and those that share a block or a link with them."""
    lines, wanted = _lines(feed, chosen)
    calendar, span = _calendar(feed, date)
    undated: Counter[str] = Counter()
    found: dict[str, Service] = {}
    others: dict[str, Service] = {}
    known = set()
    columns = ("service_id", "route_id", "trip_id"), ("block_id", "shape_id")
    for row, (service, route, trip, block, shape) in feed.rows("trips.txt", *columns):
        known.add(trip)
        if service not in calendar and route in wanted:
            undated[service] += 1
        if not calendar.get(service):
            continue
        if route not in lines:
            raise feed.fault("trips.txt", row, "route_id", f"{quote(route)} is not in routes.txt")
        if trip in found:
            raise feed.fault("trips.txt", row, "trip_id", f"{quote(trip)} is used twice")
        made = Service(lines[route], block, shape, route in wanted)
        (found if made.chosen else others)[trip] = made
        feed.check_count(len(found), MOST_TRIPS, "trips")
    if not found:
        covered = (
            f"its calendar runs from {min(span)} to {max(span)}" if span else "it has no dates"
        )
        which = "no trip of the chosen routes" if any(calendar.values()) else "no trip"
        raise InputError(f"{feed.path}: {which} runs on {date:%A} {date}; {covered}")
    if undated:
        feed.caution(
            "trips.txt: trips whose service_id is in no calendar "
            f"({undated.total()}, such as {quote(next(iter(undated)))}) were left out"
        )
    links = list(dict.fromkeys(_links(feed, known)))
    found = _with_companions(feed, found, others, links)
    feed.check_count(len(found), MOST_TRIPS, "trips")
    return Day(found, [(a, b) for a, b in links if a in found and b in found], known)


def _links(feed: Feed, known: set[str]) -> Iterator[tuple[str, str]]:
    name, columns = "transfers.txt", ("transfer_type", "from_trip_id", "to_trip_id")
    unknown = []
    for row, (kind, first, second) in feed.rows_if_any(name, (), columns):
        if kind.removesuffix(".0") in _SAME_VEHICLE:
            unknown += [(row, trip) for trip in (first, second) if trip not in known]
            yield first, second
    for row, trip in unknown[:1]:
        name_unknown_trip(feed, f"{name}: row {row}", trip)


def name_unknown_trip(feed: Feed, place: str, trip: str) -> None:
    feed.caution(f"{place}: the trip {quote(trip)} is not in trips.txt; such rows were left out")


def _with_companions(
    feed: Feed, chosen: dict[str, Service], others: dict[str, Service], links: list[tuple[str, str]]
) -> dict[str, Service]:
    """A battery has to last for all that its vehicle does, but a train works no bus trip."""
    blocks: dict[str, list[str]] = {}
    for trip, service in others.items():
        if service.block:
            blocks.setdefault(service.block, []).append(trip)
    linked: dict[str, list[str]] = {}
    for a, b in links:
        linked.setdefault(a, []).append(b)
        linked.setdefault(b, []).append(a)
    found, queue = dict(chosen), list(chosen)
    foreign: dict[str, None] = {}
    for trip in queue:
        service = found[trip]
        for other in (*blocks.pop(service.block, ()), *linked.get(trip, ())):
            if other in found or other not in others:
                continue
            if others[other].line.on_rails == service.line.on_rails:
                found[other] = others[other]
                queue.append(other)
            else:
                foreign[others[other].line.name] = None
    if foreign:
        feed.caution(
            f"Blocks or linked trips go on to other routes, {quote(list(foreign))}, whose "
            "route_type is of another mode. Those trips were left out."
        )
    return found


def _lines(feed: Feed, chosen: Collection[str] | None) -> tuple[dict[str, Line], set[str]]:
    """Each route_id's line, and the route_ids that are wanted."""
    lines: dict[str, Line] = {}
    wanted = set()
    known: dict[str, None] = {}
    columns = ("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id")
    for row, (route, kind, short, long, agency) in feed.rows("routes.txt", *columns):
        mode = feed.whole_number("routes.txt", row, "route_type", kind)
        lines[route] = Line(short or long or route, mode, agency)
        names = [name for name in (route, short, long) if name]
        known.update(dict.fromkeys(names))
        if lines[route].on_rails if chosen is None else any(name in chosen for name in names):
            wanted.add(route)
        feed.check_count(len(lines), MOST_TRIPS, "routes")
    for name in chosen or ():
        if name not in known:
            raise InputError(f"{feed.path}: has no route {quote(name)}; {suggest(name, known)}")
    if not wanted:
        raise InputError(
            f"{feed.path}: has no railway, metro or tram by its route_type; to take other routes, "
            f"name them (routes=, or --route): {suggest('', known)}"
        )
    return lines, wanted


def _calendar(feed: Feed, date: datetime.date) -> tuple[dict[str, bool], set[datetime.date]]:
    """Whether each service_id runs on `date`, and the dates that bound any service."""
    if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
        raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt; add one")
    running: dict[str, bool] = {}
    span = set()
    if feed.has(name := "calendar.txt"):
        weekday = _WEEKDAYS[date.weekday()]
        columns = ("service_id", weekday, "start_date", "end_date")
        for row, (service, runs, first, last) in feed.rows(name, columns):
            start = _date(feed, name, row, "start_date", first)
            end = _date(feed, name, row, "end_date", last)
            span |= {start, end}
            today = _choice(feed, name, row, weekday, runs, (0, 1)) == 1 and start <= date <= end
            running[service] = today or running.get(service, False)
    if feed.has(name := "calendar_dates.txt"):
        days: dict[str, datetime.date] = {}
        for row, (service, text, kind) in feed.rows(name, ("service_id", "date", "exception_type")):
            if text not in days:
                days[text] = _date(feed, name, row, "date", text)
            running.setdefault(service, False)
            if days[text] == date:
                running[service] = _choice(feed, name, row, "exception_type", kind, (1, 2)) == 1
        span.update(days.values())
    return running, span


def _date(feed: Feed, name: str, row: int, column: str, text: str) -> datetime.date:
    if date := as_date(text):
        return date
    raise feed.fault(name, row, column, f"must be a date such as 20250331, not {quote(text)}")


def _choice(feed: Feed, name: str, row: int, column: str, text: str, two: tuple[int, int]) -> int:
    value = feed.whole_number(name, row, column, text)
    if value not in two:
        raise feed.fault(name, row, column, f"must be {two[0]} or {two[1]}, not {quote(text)}")
    return value
