"""A route from a GPX or GeoJSON track."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from battrain.errors import InputError, caution, quote, within
from battrain.files import PathLike
from battrain.io.geo.fit import LEAST_TRACK_NOISE_M, Ground
from battrain.io.geo.geodesy import nearest_on
from battrain.io.geo.profile import Profile, fitted, heights_along, steps_along
from battrain.io.geo.sections import course_fields, level_note
from battrain.io.geo.terrain import BESIDE_TRACK_M, Elevation, checked_terrain
from battrain.io.geo.tracks import Track, read_track

_AT_END_M = 50
_LACKING = (
    "A track gives no tunnels, wires or speed limits, and the resistance of its curves is left out."
)


def route_fields(
    raw: bytes,
    path: PathLike,
    given: dict[str, Any],
    *,
    id: str | None,
    encoding: str | None,
    elevation: Elevation | None,
    ruling_permille: Any,
) -> dict[str, Any]:
    """The fields of Route but for the speed limit, which must be among those `given`."""
    track = read_track(raw, path, id=id, encoding=encoding)
    if given.get("speed_limit_kmh") is None:
        raise InputError(f"{path}: a track has no speed limits; give one, as speed_limit_kmh=80")
    with within(path):
        steps_along(track.position_m)  # refuses a line that is too long
    stops = _stops(track, path)
    profile = _profile(track, Path(path).name, stops, elevation, ruling_permille)
    if profile is None:
        caution(f"{path}: has no heights. {level_note(track.position_m[-1])}")
    notes = [*track.notes, *(profile.notes if profile else ()), _LACKING]
    if stops:
        notes.append(f"The named points beside the track are stops: {quote([*stops.values()])}.")
    return course_fields(track.lon, track.lat, track.position_m, profile) | {
        "name": track.name,
        "stops": [{"name": stops[at_m], "position_m": at_m} for at_m in sorted(stops)],
        "notes": notes,
    }


def _profile(
    track: Track, file: str, stops: dict[float, str], elevation: Elevation | None, ruling: Any
) -> Profile | None:
    stations = {"the start": 0.0, "the end": track.position_m[-1]}
    stations |= {name: at_m for at_m, name in stops.items()}
    if elevation is None and track.has_heights:
        x, at_m = steps_along(track.position_m), np.array(list(stations.values()))
        ground = Ground(x, track.heights_at(x), [], [], at_m, False, LEAST_TRACK_NOISE_M)
        return fitted(ground, file, ruling)
    if (terrain := checked_terrain(elevation, ruling)) is None:
        return None
    course = track.lon, track.lat, track.position_m
    profile = heights_along(
        *course, terrain, stations_m=stations, ruling_permille=ruling, mapped=False
    )
    unused = [f"The heights in {file} itself are not used."] * track.has_heights
    return dataclasses.replace(profile, notes=(*profile.notes, *unused))


def _stops(track: Track, path: PathLike) -> dict[float, str]:
    """The names of the points beside the track, by their position."""
    if not track.places:
        return {}
    lon, lat, _ = np.array([point for _, point in track.places]).T
    found = nearest_on(track.lon, track.lat, track.position_m, lon, lat)
    end_m = float(np.round(track.position_m[-1]))
    stops: dict[float, str] = {}
    unused = []
    for (name, _), at_m, off_m in zip(track.places, *found, strict=True):
        ends = [end for end in (0.0, end_m) if abs(end - at_m) <= _AT_END_M]
        at_m = min(ends, key=lambda end: abs(end - at_m), default=float(round(at_m)))
        if not name or off_m > BESIDE_TRACK_M or stops.setdefault(at_m, name) != name:
            unused.append(name)
    if unused:
        caution(
            f"{path}: points that have no name, lie over {BESIDE_TRACK_M} m from the track or at "
            f"another's place are no stops ({len(unused)}): {quote(unused)}"
        )
    return stops
