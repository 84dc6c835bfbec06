"""Which trips of a feed run on a date, on the lines that were chosen."""

import contextlib
import dataclasses
import datetime
import re
from collections import Counter
from collections.abc import Collection

from battrain.errors import InputError, quote, suggest, warn
from battrain.io.chaining import MOST_TRIPS
from battrain.io.gtfs.feed import Feed

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# route_type, basic and extended: the speed limit in km/h that is assumed without a profile.
RAIL_LIMITS_KMH = {
    **dict.fromkeys((0, *range(900, 907)), 70),  # tram
    **dict.fromkeys((1, 12, *range(400, 406), 500, 600), 80),  # metro, monorail
    **dict.fromkeys((2, *range(100, 118), 300), 120),  # railway
    **dict.fromkeys((5, 7, 1400), 30),  # cable tram, funicular
}


@dataclasses.dataclass(frozen=True)
class Line:
    """What GTFS calls a route."""

    name: str
    kind: int


@dataclasses.dataclass(frozen=True)
class Service:
    """A row of trips.txt."""

    line: Line
    block: str
    shape: str


def as_date(value: object) -> datetime.date | None:
    if isinstance(value, datetime.date):
        value = value.isoformat()[:10]
    match = re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)(?:\.0)?", str(value).strip())
    with contextlib.suppress(ValueError):
        return datetime.date(*map(int, match.groups())) if match else None
    return None


def services(feed: Feed, date: datetime.date, chosen: Collection[str] | None) -> dict[str, Service]:
    """The trips of the day by their trip_id."""
    lines = _lines(feed, chosen)
    calendar, span = _calendar(feed, date)
    undated: Counter[str] = Counter()
    found: dict[str, Service] = {}
    columns = ("service_id", "route_id", "trip_id"), ("block_id", "shape_id")
    for row, (service, route, trip, block, shape) in feed.rows("trips.txt", *columns):
        if service not in calendar and lines.get(route):
            undated[service] += 1
        if not calendar.get(service):
            continue
        if route not in lines:
            raise feed.fault("trips.txt", row, "route_id", f"{quote(route)} is not in routes.txt")
        if trip in found:
            raise feed.fault("trips.txt", row, "trip_id", f"{quote(trip)} is used twice")
        if line := lines[route]:
            found[trip] = Service(line, block, shape)
            feed.check_count(len(found), MOST_TRIPS, "trips")
    if not found:
        covered = (
            f"its calendar runs from {min(span)} to {max(span)}" if span else "it has no dates"
        )
        which = "no trip of the chosen routes" if any(calendar.values()) else "no trip"
        raise InputError(f"{feed.path}: {which} runs on {date:%A} {date}; {covered}")
    if undated:
        warn(
            f"{feed.path}: trips.txt: trips whose service_id is in no calendar "
            f"({undated.total()}, such as {quote(next(iter(undated)))}) were left out"
        )
    return found


def _lines(feed: Feed, chosen: Collection[str] | None) -> dict[str, Line | None]:
    """Each route_id's line, or None where it is not wanted."""
    lines: dict[str, Line | None] = {}
    known: dict[str, None] = {}
    columns = ("route_id", "route_type"), ("route_short_name", "route_long_name")
    for row, (route, kind, short, long) in feed.rows("routes.txt", *columns):
        line = Line(
            short or long or route, feed.whole_number("routes.txt", row, "route_type", kind)
        )
        names = [name for name in (route, short, long) if name]
        known.update(dict.fromkeys(names))
        wanted = line.kind in RAIL_LIMITS_KMH if chosen is None else any(n in chosen for n in names)
        lines[route] = line if wanted else None
        feed.check_count(len(lines), MOST_TRIPS, "routes")
    for name in chosen or ():
        if name not in known:
            raise InputError(f"{feed.path}: has no route {quote(name)}; {suggest(name, known)}")
    if not any(lines.values()):
        raise InputError(
            f"{feed.path}: has no railway, metro or tram by its route_type; to take other routes, "
            f"name them (routes=, or --route): {suggest('', known)}"
        )
    return lines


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
