"""The sections of a line on the earth, with their gradients and bearings."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.io.geo.geodesy import bearing_deg, points_at
from battrain.io.geo.profile import Profile

Run = tuple[float, float, float]  # from, to and a value

_ONE_BEARING_DEG = 30


def course_fields(
    lon: Array, lat: Array, position_m: Array, profile: Profile | None, cuts_m: Iterable[float] = ()
) -> dict[str, Any]:
    """Route's positions in whole metres from 0, its gradients, bearings and first height.

    A section also begins at each of `cuts_m`.
    """
    slopes, start_m = _gradients(profile)
    ends = itertools.chain.from_iterable(run[:2] for run in slopes)
    edges = np.unique(np.round([0, position_m[-1], *ends, *cuts_m]))
    edges = np.union1d(edges, _turns_m(lon, lat, position_m, edges))
    lon, lat = points_at(lon, lat, position_m, edges)
    return {
        "position_m": edges,
        "gradient_permille": over(edges, slopes),
        "bearing_deg": np.round(bearing_deg(lon[:-1], lat[:-1], lon[1:], lat[1:])) % 360,
        "start_elevation_m": start_m,
    }


def level_note(length_m: float) -> str:
    return (
        f"All {length_m / 1000:.1f} km are assumed to be level, as no elevation was given. "
        "A line with gradients needs more energy and a larger battery."
    )


def over(edges: Array, runs: Sequence[Run]) -> Array:
    """Each section's value, or 0 outside the `runs`."""
    values = np.zeros(len(edges) - 1)
    for start, end, value in runs:
        values[slice(*np.searchsorted(edges, np.round([start, end])))] = value
    return values


def _turns_m(lon: Array, lat: Array, position_m: Array, edges: Array) -> Array:
    """Where to cut the sections that turn too far for one bearing."""
    at_m = np.union1d(np.arange(0, edges[-1], 100), edges[-1:])
    lon, lat = points_at(lon, lat, position_m, at_m)
    heading = np.unwrap(bearing_deg(lon[:-1], lat[:-1], lon[1:], lat[1:]), period=360)
    cuts, section = [], np.searchsorted(edges, at_m + 50)
    first = 0
    for step in range(1, len(heading)):
        if section[step] != section[first]:
            first = step
        elif abs(heading[step] - heading[first]) > _ONE_BEARING_DEG:
            cuts.append(at_m[first := step])
    return np.array(cuts)


def _gradients(profile: Profile | None) -> tuple[list[Run], float]:
    """With the height of the start."""
    if profile is None:
        return [], 0.0
    at_m, heights = profile.position_m, profile.height_m
    slopes = np.round(1000 * np.diff(heights) / np.diff(at_m), 2) + 0.0
    return list(zip(at_m[:-1], at_m[1:], slopes, strict=True)), round(float(heights[0]), 1)
