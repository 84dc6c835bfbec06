"""How far along its trip each stop lies. GTFS leaves the unit of shape_dist_traveled open."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from battrain.arrays import Array
from battrain.io.gtfs.places import Shape, steps_m
from battrain.io.tables.units import LENGTH

UNITS_M = {unit: LENGTH.factors[unit] for unit in ("ft", "m", "km", "mi")}  # shortest first
BY_SHAPE, BY_LINE = "shape", "line"
_MOST_DETOUR = 3  # of the track, over straight lines between its stops
_FURTHEST_FROM_SHAPE_M = 500
_MOST_PROJECTIONS = 20_000_000


@dataclasses.dataclass(frozen=True)
class Course:
    """What a feed says of a trip's way. NaN stands for what it leaves out."""

    points: Array
    declared: Array
    shape: Shape | None


def usual_unit(courses: Iterable[Course]) -> str | None:
    """The shortest unit in which the track is no shorter than the straight line."""
    ratios = []
    for course in courses:
        known = ~np.isnan(course.declared)
        straight, declared = steps_m(course.points[known]), np.diff(course.declared[known])
        usable = (declared > 1e-9) & (straight > 0)
        ratios.append(straight[usable] / declared[usable])
    found = np.concatenate(ratios)
    if not found.size:
        return None
    # The straighter legs tell kilometres from miles; the margin is for stops beside the track.
    ratio = np.quantile(found, 0.75)
    return next((unit for unit, metres in UNITS_M.items() if ratio <= 1.15 * metres), None)


def positions_m(course: Course, given: str | None, usual: str | None) -> tuple[Array, str] | None:
    """The stops' positions from the first, and their source: a unit, BY_SHAPE or BY_LINE."""
    straight = np.concatenate([[0], np.cumsum(steps_m(course.points))])
    declared = _completed(course.declared, straight)
    if declared is not None:
        for unit in [given] if given else [_shape_unit(course.shape), usual, usual_unit([course])]:
            if unit and (given or _fits(declared[-1] * UNITS_M[unit], straight[-1])):
                return declared * UNITS_M[unit], unit
    if np.isnan(straight[-1]):
        return None
    along = _projected(course.points, course.shape) if course.shape else None
    if along is not None and along[-1] >= 0.8 * straight[-1]:
        return along, BY_SHAPE
    return straight, BY_LINE


def _fits(length_m: float, straight_m: float) -> bool:
    return not straight_m > 0 or 0.8 <= length_m / straight_m <= _MOST_DETOUR


def _completed(declared: Array, straight: Array) -> Array | None:
    """Distances from the first stop, with gaps filled, if they rise from end to end."""
    known = ~np.isnan(declared)
    if not declared[-1] > declared[0] or np.any(np.diff(declared[known]) < 0):
        return None
    scale = np.arange(len(declared)) if np.isnan(straight[-1]) else straight
    filled = np.where(known, declared, np.interp(scale, scale[known], declared[known]))
    return np.asarray(np.maximum.accumulate(filled) - declared[0])


def _shape_unit(shape: Shape | None) -> str | None:
    """A shape that declares its own length gives the unit to within its rounding."""
    if shape is None:
        return None
    length_m, declared = steps_m(shape.points).sum(), shape.distance[-1] - shape.distance[0]
    return next(
        (u for u, m in UNITS_M.items() if abs(declared * m - length_m) < 0.1 * length_m), None
    )


def _projected(points: Array, shape: Shape) -> Array | None:
    """The places on the shape, in order, that are nearest to the stops in sum.

    The order matters on a loop, where the nearest place may belong to another visit.
    """
    if len(points) * len(shape.points) > _MOST_PROJECTIONS:
        return None
    step, lengths = np.diff(shape.points, axis=0), steps_m(shape.points)
    starts = np.cumsum(lengths) - lengths

    def foot(point: Array, at: slice) -> tuple[Array, Array]:
        offset = point - shape.points[:-1][at]
        share = np.clip((offset * step[at]).sum(axis=1) / np.maximum(lengths[at] ** 2, 1e-9), 0, 1)
        aside = np.linalg.norm(offset - share[:, None] * step[at], axis=1)
        return starts[at] + share * lengths[at], aside

    costs, cost, before = [], np.zeros(len(step)), np.zeros(len(step))
    for point in points:
        along, aside = foot(point, slice(None))
        earlier = np.concatenate([[np.inf], np.minimum.accumulate(cost)[:-1]])
        cost = aside + np.minimum(earlier, cost + np.maximum(before - along, 0))
        costs.append((cost, along))
        before = along
    found, last, limit = [], len(step) - 1, np.inf
    for point, (cost, along) in zip(points[::-1], costs[::-1], strict=True):
        last = int(np.argmin((cost + np.maximum(along - limit, 0))[: last + 1]))
        if foot(point, slice(last, last + 1))[1][0] > _FURTHEST_FROM_SHAPE_M:
            return None
        limit = min(limit, along[last])
        found.append(limit)
    return np.asarray(np.subtract(found[::-1], found[-1]))
