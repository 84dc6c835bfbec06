"""The heights of a line from the terrain under it, with what had to be assumed."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import Array, number
from battrain.errors import InputError
from battrain.io.geo.fit import STEP_M, USUAL_RULING, Fit, Ground, Stretches, fit_profile, inside
from battrain.io.geo.geodesy import place, points_at
from battrain.io.geo.srtm import tile_name
from battrain.io.geo.terrain import RULING_PERMILLE, Elevation, Terrain

LONGEST_M = 10_000_000
_LONGEST_VOID_M = 500
_FAR_M = 20  # deeper than most cuttings, and higher than most embankments
_MOST_NAMED = 5
ACCURACY = (
    "On surveyed lines under simulated terrain, fitted gradients give a trip's net energy within "
    "5% in nine cases of ten, and 1% too low on average. The worst case is 14% off."
)


@dataclasses.dataclass(frozen=True)
class Profile:
    """The track's height at each change of gradient, and the terrain that it was fitted to."""

    position_m: Array
    height_m: Array
    terrain_position_m: Array
    terrain_m: Array  # NaN in a void
    notes: tuple[str, ...]


def heights_along(
    lon: ArrayLike,
    lat: ArrayLike,
    position_m: ArrayLike,
    elevation: Elevation | Terrain,
    *,
    tunnels: Iterable[tuple[float, float]] = (),
    bridges: Iterable[tuple[float, float]] = (),
    stations_m: Iterable[float] | Mapping[str, float] = (),
    ruling_permille: float | None = None,
    mapped: bool = True,
    uncharted: Iterable[tuple[float, float]] = (),
) -> Profile:
    """Fit a railway's profile to the terrain under the line through these points.

    `tunnels` and `bridges` are (from_m, to_m); `mapped` is false where they are not known.
    Along the `uncharted` stretches the line's course is unknown, so only their ends count.
    Where `stations_m` has names, the message about missing terrain uses them.
    """
    terrain = elevation if isinstance(elevation, Terrain) else Terrain(elevation)
    lon, lat, position_m = (np.asarray(values, float) for values in (lon, lat, position_m))
    named = stations_m if isinstance(stations_m, Mapping) else {}
    x = steps_along(position_m)
    east, north = points_at(lon, lat, position_m, x)
    height, covered, files = terrain.heights(east, north)
    guessed = inside(x, [(start + 2 * STEP_M, end - 2 * STEP_M) for start, end in uncharted])
    known = ~guessed & ~np.isnan(height)
    if known.any():
        height[guessed], covered[guessed] = np.interp(x[guessed], x[known], height[known]), True
    stations = np.array(list(named.values() or stations_m), float)
    ground = Ground(x, height, _merged(tunnels), _merged(bridges), stations, mapped)
    notes = _voids(ground, covered, east, north, terrain.name, named)
    profile = fitted(ground, _some(files), ruling_permille)
    return dataclasses.replace(
        profile, notes=(*profile.notes, *notes, *dict.fromkeys(terrain.notes))
    )


def steps_along(position_m: Array) -> Array:
    """The positions at which the terrain is read."""
    length_m = position_m[-1] - position_m[0]
    if length_m > LONGEST_M:
        raise InputError(
            f"the line is {length_m / 1000:,.0f} km long, and the limit for fitting heights is "
            f"{LONGEST_M // 1000:,} km; look for a point that lies far off"
        )
    return np.linspace(position_m[0], position_m[-1], max(math.ceil(length_m / STEP_M), 1) + 1)


def fitted(ground: Ground, source: str, ruling_permille: float | None = None) -> Profile:
    """The profile over `ground`, whose heights come from `source`."""
    ruling = checked_ruling(ruling_permille)
    fit = fit_profile(ground, ruling)
    steepest = np.abs(np.diff(fit.height_m) / np.diff(fit.position_m)).max()
    notes = [
        f"The gradients are fitted to the heights of {source}, and reach {steepest * 1000:.0f} ‰.",
        ACCURACY,
    ]
    if ruling is None and steepest > USUAL_RULING * 1.01:
        notes.append(
            f"The heights climb at more than {USUAL_RULING * 1000:.0f} ‰, so the line is "
            "taken to be that steep; if it is not, give ruling_permille."
        )
    notes += _departures(ground, fit, ruling) + _blind_ends(ground) + _zeros(ground)
    return Profile(fit.position_m, fit.height_m, ground.position_m, ground.height_m, tuple(notes))


def checked_ruling(permille: Any) -> float | None:
    """The ruling gradient as a ratio."""
    return None if permille is None else number("ruling_permille", permille, RULING_PERMILLE) / 1000


def _merged(stretches: Iterable[tuple[float, float]]) -> Stretches:
    """A map has one tunnel in many pieces."""
    merged: Stretches = []
    for start, end in sorted((float(a), float(b)) for a, b in stretches):
        if merged and start <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _runs(flags: Any) -> list[tuple[int, int]]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _kilometres(x: Array, runs: list[tuple[int, int]]) -> str:
    spans = [dict.fromkeys(f"{x[i] / 1000:.1f}" for i in run) for run in runs]
    return "km " + _some(["–".join(span) for span in spans])


def _voids(
    ground: Ground, covered: Any, lon: Array, lat: Array, source: str, stations: Mapping[str, float]
) -> list[str]:
    """The note on small voids. Terrain that is missing in the open is refused."""
    x, unknown = ground.position_m, np.isnan(ground.height_m)
    needed = unknown if unknown.all() else unknown & ~inside(x, ground.tunnels + ground.bridges)
    outside = [(a, b) for a, b in _runs(~covered) if needed[a : b + 1].sum() > 1]
    voids = _runs(needed)
    large = [(a, b) for a, b in voids if x[b] - x[a] > _LONGEST_VOID_M or unknown.all()]
    if runs := outside or large:
        spans = [(x[a] - STEP_M, x[b] + STEP_M) for a, b in runs]
        names = [name for name, at in stations.items() if any(a <= at <= b for a, b in spans)]
        where = (
            f"{_kilometres(x, runs)} of the line, from {place(lon[runs[0][0]], lat[runs[0][0]])}"
        )
        where += f", with {_some([repr(name) for name in names])}" if names else ""
        if not outside:
            raise InputError(
                f"{source}: has a void at {where}. Up to {_LONGEST_VOID_M} m are bridged; use a "
                "void-filled edition, or list a second elevation file after this one"
            )
        tiles = {tile_name(lon[i], lat[i]): None for a, b in runs for i in range(a, b + 1)}
        raise InputError(
            f"{source}: does not cover {where}. Add terrain for it to the elevation, such as the "
            f"SRTM tile{'s' * (len(tiles) > 1)} {', '.join(tiles)}"
        )
    if not voids:
        return []
    length_m = needed.sum() * (x[1] - x[0])
    return [f"The terrain has voids along {length_m:,.0f} m, bridged at {_kilometres(x, voids)}."]


def _departures(ground: Ground, fit: Fit, ruling: float | None) -> list[str]:
    """Where the line lies so far from the terrain that the fit has invented a structure."""
    x = ground.position_m
    above = ground.height_m - np.interp(x, fit.position_m, fit.height_m)
    above[np.where(above > 0, inside(x, ground.tunnels), inside(x, ground.bridges))] = 0
    found = []
    for sign, side, works in ((1, "below", "tunnel or hillside"), (-1, "above", "bridge")):
        if runs := [(a, b) for a, b in _runs(sign * above > _FAR_M) if x[b] - x[a] >= 100]:
            most = np.nanmax(sign * above)
            found.append(f"up to {most:.0f} m {side} them at {_kilometres(x, runs)}, as a {works}")
    if not found:
        return []
    remedy = (
        f"raise ruling_permille from {ruling * 1000:g}" if ruling else "give its ruling_permille"
    )
    return [
        f"The profile leaves the heights: it runs {', and '.join(found)}. If the track follows "
        f"them there, it is steeper and needs more energy than shown; {remedy}."
    ]


def _zeros(ground: Ground) -> list[str]:
    """A file may fill its voids with 0 and not say so. The sea is 0 too, but seldom at a cliff."""
    x, height, near = ground.position_m, np.nan_to_num(ground.height_m), 200 // STEP_M
    needed = ~inside(x, ground.tunnels + ground.bridges)
    runs = [
        (a, b)
        for a, b in _runs(ground.height_m == 0)
        if needed[a : b + 1].sum() > near and height[max(a - near, 0) : b + near].max() > 2 * _FAR_M
    ]
    if not runs:
        return []
    return [
        f"The heights drop to exactly 0 m at {_kilometres(x, runs)}. If that stands for a void, "
        "the gradients are wrong; make 0 the file's no-data value, as gdal_edit -a_nodata 0 does."
    ]


def _blind_ends(ground: Ground) -> list[str]:
    start, end = ground.position_m[[0, -1]]
    return [
        f"The line {verb} {works} of {(b - a) / 1000:.1f} km, where the terrain does not show its "
        "height. Each 10 m of error there is 2.7 kWh for each 100 t of train."
        for works, stretches in (("in a tunnel", ground.tunnels), ("on a bridge", ground.bridges))
        for a, b in stretches
        for verb, there in (("begins", a <= start + STEP_M), ("ends", b >= end - STEP_M))
        if there and b - a > 200
    ]
