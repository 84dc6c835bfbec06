"""Where a trip's stops lie along its shape."""

from collections.abc import Iterator

import numpy as np

from battrain.arrays import Array
from battrain.io.gtfs.places import steps_m

_BESIDE_M = 100
_FURTHEST_M = 500
_MOST_PROJECTIONS = 20_000_000


def along_shape(points: Array, shape: Array) -> tuple[Array, list[int]] | None:
    """The stops' positions from the first, and the few stops that lie far from the shape."""
    found = on_shape(points, shape)
    return found and (found[1] - found[1][0], found[2])


def on_shape(points: Array, shape: Array) -> tuple[Array, Array, list[int]] | None:
    """The shape as the trip runs over it, the stops' positions on that, and those far from it."""
    if np.isnan(points).any() or len(points) * len(shape) > _MOST_PROJECTIONS:
        return None
    fits = []
    for way in _ways(shape):
        along, aside = _projected(points, way)
        near = aside <= _FURTHEST_M
        if (~near).sum() > len(points) // 3:
            continue
        if np.ptp(along[near]) >= 0.8 * steps_m(points[near]).sum():
            fits.append((along, aside, way))
            if aside.max() <= _BESIDE_M:
                break
    if not fits:
        return None
    along, aside, way = min(
        fits, key=lambda fit: (fit[1].clip(0, 2 * _FURTHEST_M) // _BESIDE_M).sum()
    )
    far = np.flatnonzero(aside > _FURTHEST_M).tolist()
    for at in far:
        if at in (0, len(along) - 1):  # the shape stops short
            along[at] += aside[at] if at else -aside[at]
        elif not along[at - 1] + 1 < along[at] < along[at + 1] - 1:
            along[at] = (along[at - 1] + along[at + 1]) / 2
    return way, along, far


def _ways(shape: Array) -> Iterator[Array]:
    """As drawn, backwards, on past the start of a ring, and there and back."""
    both = shape, shape[::-1]
    yield from both
    ring = np.linalg.norm(shape[0] - shape[-1]) <= _BESIDE_M
    for way in both:
        yield np.concatenate([way, way if ring else way[::-1]])


def _projected(points: Array, shape: Array) -> tuple[Array, Array]:
    """The places on the shape, in order, that are nearest to the stops in sum, and how near.

    The order matters on a loop, where the nearest place may belong to another visit.
    """
    step, lengths = np.diff(shape, axis=0), steps_m(shape)
    starts = np.cumsum(lengths) - lengths

    def foot(point: Array, at: slice) -> tuple[Array, Array]:
        offset = point - shape[:-1][at]
        share = np.clip((offset * step[at]).sum(axis=1) / np.maximum(lengths[at] ** 2, 1e-9), 0, 1)
        aside = np.linalg.norm(offset - share[:, None] * step[at], axis=1)
        return starts[at] + share * lengths[at], aside

    costs, cost, before = [], np.zeros(len(step)), np.zeros(len(step))
    for point in points:
        along, aside = foot(point, slice(None))
        earlier = np.concatenate([[np.inf], np.minimum.accumulate(cost)[:-1]])
        # A misplaced stop must not drag its neighbours after it.
        pull = np.minimum(aside, _FURTHEST_M + aside / 1000)
        cost = pull + np.minimum(earlier, cost + np.maximum(before - along, 0))
        costs.append((cost, along))
        before = along
    found, last, limit = [], len(step) - 1, np.inf
    for point, (cost, along) in zip(points[::-1], costs[::-1], strict=True):
        last = int(np.argmin((cost + np.maximum(along - limit, 0))[: last + 1]))
        off = np.hypot(foot(point, slice(last, last + 1))[1][0], max(along[last] - limit, 0))
        limit = min(limit, along[last])
        found.append((limit, off))
    places, offs = np.array(found[::-1]).T
    return places, offs
