"""Puts a feed's routes, trips and duties together, and notes what had to be assumed."""

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from battrain.errors import InputError, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.chaining import Working, check_turnaround
from battrain.io.gtfs.distances import BY_LINE, BY_SHAPE, UNITS_M
from battrain.io.gtfs.duties import make_duties
from battrain.io.gtfs.feed import open_feed
from battrain.io.gtfs.network import TRAIN, Network
from battrain.io.gtfs.patterns import find_patterns
from battrain.io.gtfs.places import read_places, terminals
from battrain.io.gtfs.service import as_date, services
from battrain.io.gtfs.times import frequencies, stop_times
from battrain.model import Route, Scenario, Train
from battrain.model.base import check_model

_UNIT_NAMES = {"ft": "feet", "m": "metres", "km": "kilometres", "mi": "miles"}


def read_gtfs(
    feed: PathLike,
    *,
    date: datetime.date | str,
    train: Train | Mapping[str, Any],
    routes: str | Iterable[str] | None = None,
    profile: Route | Sequence[Route] = (),
    speed_limit_kmh: float | None = None,
    dwell_s: float | None = None,
    charger_kw: Mapping[str, float] | None = None,
    min_turnaround_s: float | None = None,
    distance_unit: str | None = None,
    encoding: str | None = None,
) -> Scenario:
    """One service day of a GTFS zip or folder, worked by `train`.

    `routes` are route_ids or names; unset, every railway, metro and tram. A `profile` gives the
    track under the trips whose first and last stops it names. Elsewhere the track is level, with
    `speed_limit_kmh`. `dwell_s` holds where the feed gives no dwell, and `charger_kw` maps stops'
    names to chargers. Blocks become duties; other trips are chained with `min_turnaround_s`
    (300 if unset). `distance_unit` ("m", "km", "mi" or "ft") is that of shape_dist_traveled;
    unset, it is worked out from the coordinates. The scenario's notes list every assumption.
    """
    day = as_date(date)
    if day is None:
        raise InputError(f'date: must be a day such as "2025-03-31", not {quote(date)}')
    if distance_unit not in (None, *UNITS_M):
        remedy = suggest(distance_unit, UNITS_M)
        raise InputError(f"distance_unit: {quote(distance_unit)} is unknown; {remedy}")
    trains = {TRAIN: check_model("train", train, Train)}
    turnaround = check_turnaround(min_turnaround_s)
    network = Network(_profiles(profile), speed_limit_kmh, dwell_s, charger_kw)
    with open_feed(feed, encoding) as tables:
        running = services(tables, day, _chosen(routes))
        times = stop_times(tables, running)
        if not times:
            raise InputError(f"{feed}: stop_times.txt has no times for the trips of {day}")
        headways = frequencies(tables, times)
        places = read_places(tables, times.values())
        patterns, sources = find_patterns(tables, running, times, places, distance_unit)
    if not patterns:
        raise InputError(f"{feed}: no trip of {day} covers any distance; check stops.txt")
    ends = terminals((p.stops[end] for p in patterns for end in (0, -1)), places)
    blocks: dict[str, list[Working]] = {}
    for pattern in patterns:
        for trip, working in network.add(pattern, headways, ends):
            # One block cannot work every departure of a headway.
            blocks.setdefault("" if trip in headways else running[trip].block, []).append(working)
    network.check_used(feed)
    duties, duty_notes = make_duties(blocks, turnaround)
    doubts = [*network.level_notes(), *_doubts(sources, len(running))]
    notes = [*doubts, *_unit_notes(sources, distance_unit), *network.dwell_notes(), *duty_notes]
    name = f"{Path(feed).resolve().name} on {day}"
    scenario = Scenario(
        name=name, notes=tuple(notes), routes=network.routes, trains=trains, duties=tuple(duties)
    )
    for doubt in doubts:
        warn(f"{feed}: {doubt}")
    return scenario


def _chosen(routes: Any) -> dict[str, None] | None:
    if routes is None:
        return None
    several = isinstance(routes, Iterable) and not isinstance(routes, str)
    names = list(routes) if several else [routes]
    if not names or not all(isinstance(name, str | int) for name in names):
        raise InputError(f"routes: must be route_ids or names of the feed, not {quote(routes)}")
    return dict.fromkeys(map(str, names))


def _profiles(profile: Any) -> list[Route]:
    several = profile if isinstance(profile, list | tuple) else [] if profile is None else [profile]
    return [check_model("profile", route, Route) for route in several]


def _doubts(sources: Counter[str], trips: int) -> Iterator[str]:
    if sources[BY_LINE]:
        yield (
            f"Some trips ({sources[BY_LINE]}) have no usable shape or shape_dist_traveled. Unless "
            "a profile covers them, their distances are straight lines between stops, and short."
        )
    if lost := trips - sources.total():
        yield f"Trips with fewer than two stops ({lost}) were left out."


def _unit_notes(sources: Counter[str], given: str | None) -> Iterator[str]:
    if units := [name for unit, name in _UNIT_NAMES.items() if sources[unit]]:
        why = "as given" if given else "which GTFS does not declare but the coordinates show"
        yield f"shape_dist_traveled was read in {' and '.join(units)}, {why}."
    if sources[BY_SHAPE]:
        yield f"The distances of some trips ({sources[BY_SHAPE]}) were measured along shapes.txt."
