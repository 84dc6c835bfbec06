"""read_osm: a route between two places of a map."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from battrain.arrays import Range, number
from battrain.errors import InputError, keeping_cautions, listed, within
from battrain.files import PathLike
from battrain.io.geo.profile import Profile
from battrain.io.geo.terrain import Elevation, Terrain, checked_terrain
from battrain.io.osm.network import Network, read_network
from battrain.io.osm.path import Path, find_path, shortcut, turning_points
from battrain.io.osm.places import Place, is_pair, locate
from battrain.io.osm.sections import some, track_fields, track_profile
from battrain.io.osm.stations import BESIDE_M, REACH_M, Stations, Visit
from battrain.model import Route, Stop
from battrain.model.base import LONGEST_S, with_notes
from battrain.model.route import FASTEST_KMH

Where = str | tuple[float, float]

DWELL_S = 30.0
_REVERSING_S = 180.0  # for the driver to change ends
_SHORTEST_M = 50
_SAME_STOP_M = 200


@dataclasses.dataclass(frozen=True)
class MappedLine:
    """A route with what it was made from."""

    route: Route
    network: Network
    path: Path
    profile: Profile | None


def read_osm(
    path: PathLike,
    *,
    origin: Where,
    destination: Where,
    via: Where | Sequence[Where] | None = None,
    elevation: Elevation | None = None,
    ruling_permille: float | None = None,
    railway: str | Sequence[str] = "rail",
    dwell_s: float = DWELL_S,
    speed_limit_kmh: float | None = None,
) -> Route:
    """The shortest line between two places of an .osm.pbf, an .osm or an Overpass answer in JSON.

    A place is a station's name, or (longitude, latitude). The train passes those of `via` in
    their order, and may reverse only there. `elevation` is one or more files of heights, to which
    gradients of at most `ruling_permille` are fitted; without it the line is level. `railway`
    gives the kinds of track, such as "narrow_gauge". The train halts for `dwell_s` at every
    station on the way, and at those named in `via`. `speed_limit_kmh` holds where the map has no
    limit. The route's notes say what was assumed.
    """
    return map_line(**locals()).route


def map_line(
    path: PathLike,
    *,
    origin: Any,
    destination: Any,
    via: Any,
    elevation: Elevation | None,
    ruling_permille: float | None,
    railway: Any,
    dwell_s: float,
    speed_limit_kmh: float | None,
) -> MappedLine:
    """As `read_osm`. The arguments are checked first, since a large map takes minutes."""
    dwell_s = number("dwell_s", dwell_s, Range(0, LONGEST_S))
    if speed_limit_kmh is not None:
        speed_limit_kmh = number("speed_limit_kmh", speed_limit_kmh, Range(1, FASTEST_KMH))
    via = [] if via is None else via if _is_list(via) and not is_pair(via) else [via]
    given = [("origin", origin), *(("via", place) for place in via), ("destination", destination)]
    with keeping_cautions() as kept:
        terrain = checked_terrain(elevation, ruling_permille)
        stations = Stations(network := read_network(path, railway))
        with within(path):
            places = _places(stations, given)
            line = find_path(network, places)
            if line.length_m < _SHORTEST_M:
                ends = f"{places[0].label} to {places[-1].label}"
                raise InputError(f"from {ends} is only {line.length_m:.0f} m; check both places")
            visits = stations.along(line.xyz, line.position_m, line.segments)
            halts = _halts(line, places, visits, dwell_s)
        profile = _profile(line, terrain, visits, halts, ruling_permille) if terrain else None
        fields = track_fields(line, profile, speed_limit_kmh, (stop.position_m for stop in halts))
        fields["notes"] += _path_notes(network, line, places, halts)
        fields["notes"] += _stop_notes(visits, halts, dwell_s)
        fields["notes"] += _platform_notes(stations, visits, halts)
        termini = halts[0].name, halts[-1].name
        name = " – ".join(termini) if all(termini) else PurePath(path).name.partition(".")[0]
        route = with_notes(Route(name=" ".join(name.split()), stops=tuple(halts), **fields), kept)
    return MappedLine(route, network, line, profile)


def _profile(
    line: Path, terrain: Terrain, visits: list[Visit], halts: list[Stop], ruling: float | None
) -> Profile:
    """A station lies level whether or not this train stops there."""
    stations_m = {visit.name: visit.position_m for visit in visits if visit.is_usual}
    stations_m |= {stop.label: min(stop.position_m, line.length_m) for stop in halts}
    return track_profile(line, terrain, stations_m, ruling)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _places(stations: Stations, given: list[tuple[str, Any]]) -> list[Place]:
    places, problems = [], []
    for key, where in given:
        try:
            places.append(locate(stations, where))
        except InputError as error:
            problems.append((key, str(error)))
    if problems:
        raise listed(problems)
    return places


def _halts(line: Path, places: list[Place], visits: list[Visit], dwell_s: float) -> list[Stop]:
    """The ends and reversals, which take the name of a station there, and the stations between."""
    stops: dict[float, Stop] = {}
    for at_m in (0, line.length_m, *line.reversals_m):
        given = (place.name for place, m in zip(places, line.places_m, strict=True) if m == at_m)
        near = [v for v in visits if v.is_usual and abs(v.position_m - at_m) < _SAME_STOP_M]
        near.sort(key=lambda visit: abs(visit.position_m - at_m))
        name = next(filter(None, [*given, *(visit.name for visit in near)]), "")
        halt_s = max(dwell_s, _REVERSING_S) if 0 < at_m < line.length_m else 0.0
        whole_m = float(round(at_m))
        stops.setdefault(whole_m, Stop(name=name, position_m=whole_m, dwell_s=halt_s))
    fixed = list(stops.values())
    named = {place.name for place in places} - {""}
    for visit in (visit for visit in visits if visit.is_usual or visit.name in named):
        whole_m = float(round(visit.position_m))
        if all(
            abs(stop.position_m - whole_m) > (2 * REACH_M if stop.name == visit.name else BESIDE_M)
            for stop in fixed
        ):
            stops.setdefault(whole_m, Stop(name=visit.name, position_m=whole_m, dwell_s=dwell_s))
    return [stops[at_m] for at_m in sorted(stops)]


def _path_notes(
    network: Network, line: Path, places: list[Place], halts: list[Stop]
) -> Iterator[str]:
    for place, off_m in zip(places, line.off_m, strict=True):
        if off_m > BESIDE_M:
            yield f"{place.label} lies {off_m:.0f} m from the track that was taken for it."
    for stop in halts[1:-1]:
        if stop.position_m in np.round(line.reversals_m):
            yield (
                f"The train reverses at {stop.label}, which is assumed to take {stop.dwell_s:g} s."
            )
    if other := shortcut(network, line, places):
        yield (
            f"A path of {other.length_m / 1000:.1f} km instead of {line.length_m / 1000:.1f} km "
            f"reverses at {turning_points(network, other)}; for that one, give the place as via."
        )


def _platform_notes(stations: Stations, visits: list[Visit], halts: list[Stop]) -> Iterator[str]:
    names = {stop.name for stop in halts}
    if beside := dict.fromkeys(v.name for v in visits if v.name in names and stations.is_beside(v)):
        yield (
            f"The map has trains stop at {some(list(beside))} only on tracks beside the path, "
            "whose speed limits may differ. To take those, give such a station as via."
        )


def _stop_notes(visits: list[Visit], halts: list[Stop], dwell_s: float) -> Iterator[str]:
    usual = sum(stop.dwell_s == dwell_s for stop in halts[1:-1])  # a reversal has its own note
    if len(halts) == 2:
        yield "The map has no station on the way, so the train does not stop. Stops cost energy."
    elif usual:
        count = {1: "the one station", 2: "both stations"}.get(usual, f"all {usual} stations")
        yield f"The train is assumed to stop at {count} on the way, for {dwell_s:g} s."
    names = {stop.name for stop in halts} | {""}
    if near := list(dict.fromkeys(visit.name for visit in visits if visit.name not in names)):
        yield (
            f"Near the path, but closed, on another line or over {BESIDE_M} m from it, and so no "
            f"stop unless named in via: {some(near)}."
        )
