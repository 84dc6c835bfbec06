"""Where a strand runs on the earth, as far as the feed says."""

import itertools
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote
from battrain.io.geo.fit import Stretches
from battrain.io.geo.profile import steps_along
from battrain.io.gtfs.places import degrees, steps_m
from battrain.io.gtfs.shapes import on_shape
from battrain.io.gtfs.strands import Strand
from battrain.model.track import joined, outside


class Drawn(NamedTuple):
    lon: Array
    lat: Array
    position_m: Array
    uncharted: Stretches  # from stop to stop, where there is no shape


def check_located(strand: Strand) -> None:
    if lost := [node.name for node in strand.nodes if np.isnan(node.point).any()]:
        raise InputError(f"the stops {quote(lost)} need stop_lat and stop_lon in stops.txt")


def drawn(strand: Strand) -> Drawn:
    """Along its trips' shapes, and straight from stop to stop where none has one."""
    stops_m = np.array([node.position_m for node in strand.nodes])
    at_m = np.union1d(steps_along(stops_m), stops_m)
    points = _between(at_m, stops_m, np.array([node.point for node in strand.nodes]))
    shaped: Stretches = []
    for pattern, nodes in strand.members.items():
        order = np.argsort([node.position_m for node in nodes])
        own_m = np.array([nodes[index].position_m for index in order])
        if pattern.shape is None or not outside((own_m[0], own_m[-1]), shaped):
            continue
        found = on_shape(np.array([stop.point for stop in pattern.stops]), pattern.shape.points)
        if found is None:
            continue
        way, along_m, _ = found
        part = (at_m >= own_m[0]) & (at_m <= own_m[-1])
        way_m = np.concatenate([[0], np.cumsum(steps_m(way))])
        points[part] = _between(np.interp(at_m[part], own_m, along_m[order]), way_m, way)
        shaped = joined([*shaped, (own_m[0], own_m[-1])])
    uncharted = [hop for hop in itertools.pairwise(stops_m.tolist()) if outside(hop, shaped)]
    return Drawn(*degrees(points), at_m, uncharted)


def _between(at_m: Array, position_m: Array, points: Array) -> Array:
    return np.column_stack([np.interp(at_m, position_m, axis) for axis in points.T])
