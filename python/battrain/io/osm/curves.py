"""Curves from a line that was traced point by point, and so wavers."""

import itertools
import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from battrain.arrays import Array
from battrain.io.geo.geodesy import bearing_deg

STRAIGHT_M = 3000  # a wider curve resists by less than 0.2 ‰
_TIGHTEST_M = 15
_STEP_M = 10
_WINDOW = 11  # steps, over which a metre's error in a point is no curve
_FURTHEST_SPREAD_M = 150  # of the turn at one point, along the pieces beside it
_LEAST_TURN_RAD = math.radians(3)


def curves(lon: Array, lat: Array, position_m: Array) -> list[tuple[float, float, float]]:
    """From, to and radius. Each turns as far as the line does there, which sets its resistance."""
    heading = np.unwrap(np.radians(bearing_deg(lon[:-1], lat[:-1], lon[1:], lat[1:])))
    spread_m = np.minimum(np.diff(position_m) / 2, _FURTHEST_SPREAD_M)
    knots = np.column_stack([position_m[:-1] + spread_m, position_m[1:] - spread_m]).ravel()
    count = math.ceil((position_m[-1] - position_m[0]) / _STEP_M)
    at_m = np.linspace(position_m[0], position_m[-1], count + 1)
    smooth = np.interp(at_m, np.maximum.accumulate(knots), np.repeat(heading, 2))
    for window in (_WINDOW, _WINDOW // 2):
        smooth = uniform_filter1d(smooth, window)
    turn, step_m = np.diff(smooth), at_m[1] - at_m[0]
    side = np.sign(turn) * (np.abs(turn) > step_m / (2 * STRAIGHT_M))  # lest noise split a curve
    changes = np.flatnonzero(np.diff(side, prepend=0, append=0)).tolist()
    found = []
    for first, last in itertools.pairwise(changes):
        turns = np.abs(turn[first:last])
        if not side[first] or turns.sum() < _LEAST_TURN_RAD:
            continue
        # Smoothing has drawn the curve out. Weighting by the turn gives its core the say.
        radius_m = step_m * turns.sum() / np.sum(turns**2)
        if radius_m < STRAIGHT_M:
            half_m = radius_m * turns.sum() / 2
            middle_m = np.average(at_m[first:last], weights=turns) + step_m / 2
            middle_m = min(max(middle_m, at_m[first] + half_m), at_m[last] - half_m)
            found.append((middle_m - half_m, middle_m + half_m, max(radius_m, _TIGHTEST_M)))
    return found
