"""Heights between the cells of a regular grid."""

import numpy as np

from battrain.arrays import Array

# Dry land lies between these. A file that states no value for its voids has them far outside.
LOWEST_M, HIGHEST_M = -500, 9000


def on_earth(height_m: Array) -> Array:
    """The heights, with NaN for those that no ground has."""
    return np.where((height_m > LOWEST_M) & (height_m < HIGHEST_M), height_m, np.nan)


def corners(row: Array, column: Array, shape: tuple[int, int]) -> tuple[Array, Array, Array]:
    """The rows and columns of the four cells around each point, and their bilinear weights."""
    row, column = np.clip(row, 0, shape[0] - 1), np.clip(column, 0, shape[1] - 1)
    down, across = row % 1, column % 1
    rows = np.stack([np.floor(row), np.floor(row), np.ceil(row), np.ceil(row)])
    columns = np.stack([np.floor(column), np.ceil(column)] * 2)
    weights = np.stack([a * b for a in (1 - down, down) for b in (1 - across, across)])
    return rows, columns, weights


def blend(height_m: Array, weights: Array) -> Array:
    """The weighted mean of the corners that have a height; NaN where most of them have none."""
    known = np.isfinite(height_m)
    total = np.sum(weights * known, axis=0)
    mean = np.sum(weights * np.where(known, height_m, 0), axis=0) / np.maximum(total, 0.5)
    return np.where(total >= 0.5, mean, np.nan)
