"""A map's wires on a feed's routes. Those over the same track are one site."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from battrain.arrays import Array
from battrain.io.geo.geodesy import in_space, points_at
from battrain.io.osm.network import components
from battrain.io.osm.path import Path
from battrain.io.osm.tags import UNKNOWN_SUPPLY
from battrain.model import Electrified, Route
from battrain.model.chaining import unique_name
from battrain.model.track import outside, wired

_STEP_M = 25
_BESIDE_M = 30  # two lines may take different tracks of one railway
_SHARED_M = 200  # more than a crossing has


class _Wire(NamedTuple):
    route: str
    from_m: float
    to_m: float
    points: Array
    supplies: frozenset[str | None]


def with_mapped_wires(routes: Mapping[str, Route], paths: Mapping[str, Path]) -> dict[str, Route]:
    """The routes of `paths`, with the map's wires wherever they have none."""
    wires = [wire for name, path in paths.items() for wire in _wires(name, routes[name], path)]
    if not wires:
        return {}
    groups = components(len(wires), np.array(list(_sharing(wires)), int).reshape(-1, 2)).tolist()
    taken = {wire.name: 1 for route in routes.values() for wire in route.electrified}
    names: dict[int, str] = {}
    laid: dict[str, list[Electrified]] = {}
    for group, wire in sorted(zip(groups, wires, strict=True), key=lambda w: -len(w[1].points)):
        if group not in names:
            names[group] = unique_name(_title(wire, routes[wire.route]), taken)
        made = Electrified(name=names[group], from_m=wire.from_m, to_m=wire.to_m)
        laid.setdefault(wire.route, []).append(made)
    return {
        name: routes[name].replace(electrified=[*routes[name].electrified, *more])
        for name, more in laid.items()
    }


def _wires(name: str, route: Route, path: Path) -> Iterator[_Wire]:
    supplies = path.runs(lambda track: track.supply)
    for start, end in path.where(lambda track: track.supply):
        for a, b in outside((float(round(start)), float(round(end))), wired(route)):
            at = points_at(path.lon, path.lat, path.position_m, np.arange(a, b, _STEP_M))
            own = frozenset(kind for first, last, kind in supplies if first < b and last > a)
            yield _Wire(name, a, b, in_space(*at), own - {"", None})


def _sharing(wires: list[_Wire]) -> Iterator[tuple[int, int]]:
    """The pairs of wires of one system that run side by side."""
    low = np.array([wire.points.min(axis=0) for wire in wires]) - _BESIDE_M
    high = np.array([wire.points.max(axis=0) for wire in wires])
    for i, wire in enumerate(wires):
        tree = KDTree(wire.points)
        for j in np.flatnonzero(((low[:i] <= high[i]) & (high[:i] >= low[i])).all(axis=1)).tolist():
            other = wires[j]
            is_unknown = UNKNOWN_SUPPLY in wire.supplies | other.supplies
            if (is_unknown or wire.supplies & other.supplies) and other.route != wire.route:
                near = np.isfinite(tree.query(other.points, distance_upper_bound=_BESIDE_M)[0])
                if near.sum() >= min(_SHARED_M / _STEP_M, len(near), len(wire.points)):
                    yield i, j


def _title(wire: _Wire, route: Route) -> str:
    first, last = (
        min(route.stops, key=lambda stop: abs(stop.position_m - at_m)).label
        for at_m in (wire.from_m, wire.to_m)
    )
    return f"Wire at {first}" if first == last else f"Wire from {first} to {last}"
