"""Puts a feed's routes, trips and duties together, and notes what had to be assumed."""

import contextlib
import datetime
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from battrain.errors import InputError, keeping_cautions, quote, suggest
from battrain.files import PathLike
from battrain.io.gtfs.distances import BY_LINE, BY_SHAPE, UNITS_M
from battrain.io.gtfs.duties import Fleet
from battrain.io.gtfs.feed import Feed, open_feed
from battrain.io.gtfs.network import TRAIN, Network
from battrain.io.gtfs.patterns import find_patterns
from battrain.io.gtfs.places import read_places
from battrain.io.gtfs.service import as_date, read_day
from battrain.io.gtfs.times import frequencies, stop_times
from battrain.io.gtfs.wires import check_wires
from battrain.io.gtfs.zones import clock_shifts_s
from battrain.model import Duty, Electrified, Route, Scenario, Train
from battrain.model.base import check_model, with_notes
from battrain.model.chaining import check_turnaround

_UNIT_NAMES = {"ft": "feet", "m": "metres", "km": "kilometres", "mi": "miles"}


def read_gtfs(
    feed: PathLike,
    *,
    date: datetime.date | str,
    train: Train | Mapping[str, Any],
    routes: str | Iterable[str] | None = None,
    profile: Route | Sequence[Route] = (),
    osm: PathLike | None = None,
    elevation: PathLike | Sequence[PathLike] | None = None,
    ruling_permille: float | None = None,
    speed_limit_kmh: float | None = None,
    dwell_s: float | None = None,
    charger_kw: Mapping[str, float] | None = None,
    wires: Sequence[Electrified | Mapping[str, Any]] = (),
    min_turnaround_s: float | None = None,
    distance_unit: str | None = None,
    encoding: str | None = None,
) -> Scenario:
    """One service day of a GTFS zip or folder, worked by `train`.

    `routes` are route_ids or names; unset, every railway, metro and tram. Trips of other
    routes that their vehicles work are read too. A `profile` gives the
    track under the trips whose first and last stops it names. Elsewhere the map `osm` gives the
    track with its limits, curves and wires, and `elevation` its gradients, as in `read_osm`.
    Without them it is level. `speed_limit_kmh` holds where no profile or map has a limit.
    `dwell_s` holds where the feed gives no dwell, and `charger_kw` maps stops'
    names to chargers. Each of `wires` has a from_stop and a to_stop, and is one site on all the
    routes under it. Blocks become duties; other trips are chained with `min_turnaround_s`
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
    profiles, laid = _profiles(profile), check_wires(wires)
    with keeping_cautions() as kept, contextlib.ExitStack() as stack:
        land = None
        if any(given is not None for given in (osm, elevation, ruling_permille)):
            from battrain.io.gtfs.land import Land  # it brings in SciPy's graphs

            land = Land(feed, osm, elevation, ruling_permille)
        network = Network(profiles, speed_limit_kmh, dwell_s, charger_kw, laid, land)
        tables = open_feed(feed, encoding, stack)
        duties, notes = _duties(tables, day, _chosen(routes), network, turnaround, distance_unit)
    name = f"{Path(feed).resolve().name} on {day}"
    scenario = Scenario(name=name, routes=network.routes, trains=trains, duties=tuple(duties))
    return with_notes(scenario, [*notes, *(note.removeprefix(f"{feed}: ") for note in kept)])


def _duties(
    feed: Feed,
    date: datetime.date,
    routes: dict[str, None] | None,
    network: Network,
    turnaround_s: float | None,
    unit: str | None,
) -> tuple[list[Duty], list[str]]:
    """The duties on the routes that `network` makes for them, and the notes that come first."""
    day = read_day(feed, date, routes)
    shifts_s = clock_shifts_s(feed, date, {each.line.agency for each in day.services.values()})
    times = stop_times(feed, day, shifts_s)
    if not times:
        raise InputError(f"{feed.path}: stop_times.txt has no times for the trips of {date}")
    headways = frequencies(feed, day, times, shifts_s)
    places = read_places(feed, times.values(), network.names)
    fleet = Fleet(feed, day, times, headways, places)
    vehicles = fleet.vehicles(turnaround_s)
    departures = Counter(run.trip for vehicle in vehicles for run in vehicle.runs)
    worked = {trip: times[trip] for trip in departures}
    patterns, sources = find_patterns(feed, day.services, worked, places, unit)
    if not patterns:
        raise InputError(f"{feed.path}: no trip of {date} covers any distance; check stops.txt")
    network.lay(patterns, departures)
    network.check_used(feed)
    network.electrify(feed)
    wanted = len(worked) + len(day.services.keys() - times.keys())
    land = network.land
    is_mapped = land is not None and land.osm is not None
    doubts = [*(land.doubts() if land else network.level_notes())]
    doubts += _doubts(sources, wanted, is_mapped)
    for doubt in doubts:
        feed.caution(doubt)
    measured = () if is_mapped else _unit_notes(sources, unit)
    notes = [*doubts, *(land.notes() if land else ()), *measured, *network.notes(), *fleet.notes]
    if any(not call.halts for calls in worked.values() for call in calls[1:-1]):
        notes.append("Trains run through stops where they neither wait nor serve passengers.")
    return list(filter(None, map(network.duty, vehicles))), notes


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


def _doubts(sources: Counter[str], trips: int, is_mapped: bool) -> Iterator[str]:
    if sources[BY_LINE] and not is_mapped:
        yield (
            f"Some trips ({sources[BY_LINE]}) have no usable shape or shape_dist_traveled. Unless "
            "a profile covers them, their distances are straight lines between stops, and short."
        )
    if len(units := [name for unit, name in _UNIT_NAMES.items() if sources[unit]]) > 1:
        yield f"shape_dist_traveled seems to mix {' and '.join(units)}; check the trips' lengths."
    if lost := trips - sources.total():
        yield f"Trips with fewer than two stops ({lost}) were left out."


def _unit_notes(sources: Counter[str], given: str | None) -> Iterator[str]:
    if units := [name for unit, name in _UNIT_NAMES.items() if sources[unit]]:
        why = "as given" if given else "which GTFS does not declare but the coordinates show"
        yield f"shape_dist_traveled was read in {' and '.join(units)}, {why}."
    if sources[BY_SHAPE]:
        yield f"The distances of some trips ({sources[BY_SHAPE]}) were measured along shapes.txt."
