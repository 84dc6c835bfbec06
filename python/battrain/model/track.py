"""Where routes run over the same track, as far as their stops tell."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from battrain.arrays import Array
from battrain.model.route import CLOSEST_STOPS_M, Route, Stop
from battrain.model.site import site_names

Stretch = tuple[float, float]
SAME_PLACE_M = 200
_MIRRORED_M = 1  # so close that one route was written from the other
_LENGTH_SHARE = 0.15  # by which straight lines between stops may fall short of the same track


def hops_among(route: Route, places: Mapping[str, float]) -> Iterator[tuple[Stop, Stop]]:
    """Where the route runs from one of the named `places` of another line to the next, and about
    as far as that line does."""
    for a, b in itertools.pairwise(stop for stop in route.stops if stop.name in places):
        other_m = abs(places[b.name] - places[a.name])
        slack_m = _LENGTH_SHARE * other_m + SAME_PLACE_M
        if other_m and abs(b.position_m - a.position_m - other_m) <= slack_m:
            yield a, b


def is_way_back(line: Route, other: Route) -> bool:
    """Whether `other` is `line` backwards, whatever it calls its stops: they lie at the same
    distances and heights. As two lines of evenly spaced stops can do so by chance, these also need
    two stops or a wire in common."""
    if len(line.stops) != len(other.stops):
        return False
    out, back = (np.array([stop.position_m for stop in route.stops]) for route in (line, other))
    if not _are_alike(out, -back[::-1]):
        return False
    if not _are_alike(
        np.interp(out, line.position_m, line.elevation_m),
        np.interp(back[::-1], other.position_m, other.elevation_m),
    ):
        return False
    names, others = [s.name for s in line.stops], [s.name for s in reversed(other.stops)]
    same = {a for a, b in zip(names, others, strict=True) if a and a == b}
    if set(names) & set(others) - same - {""}:
        return False
    wires = {(w.name, round(w.from_m - out[0])) for w in line.electrified if w.name}
    has_wire = any((w.name, round(back[-1] - w.to_m)) in wires for w in other.electrified)
    return len(same) > 1 or has_wire or not _are_alike(out, back)


def _are_alike(a: Array, b: Array) -> bool:
    return bool(np.abs(a - a[0] - b + b[0]).max() <= _MIRRORED_M)


def same_stops(routes: Mapping[str, Route]) -> dict[str, str]:
    """For each stop that a way back calls by another name, its first name. Both are as sites'."""
    found: dict[str, str] = {}
    for (name, line), (later, other) in itertools.combinations(routes.items(), 2):
        if is_way_back(line, other):
            back = reversed(site_names(later, other)[0])
            for first, second in zip(site_names(name, line)[0], back, strict=True):
                found.setdefault(second, found.get(first, first))
    return {second: first for second, first in found.items() if first != second}


def shared_hops(line: Route, other: Route) -> list[tuple[Stretch, Stretch]]:
    """Each as its ends on `line`, in rising order, and the same ends on `other`. Between two stops
    at which each calls somewhere of its own, they are taken to part."""
    if is_way_back(line, other):
        ends = [(route.stops[0].position_m, route.stops[-1].position_m) for route in (line, other)]
        return [(ends[0], ends[1][::-1])]
    places = {stop.name: stop.position_m for stop in line.stops if stop.name}
    direct = {
        frozenset((a.name, b.name))
        for route in (line, other)
        for a, b in itertools.pairwise(route.stops)
    }
    found = []
    for a, b in hops_among(other, places):
        if frozenset((a.name, b.name)) in direct:
            a, b = sorted((a, b), key=lambda stop: places[stop.name])
            found.append(((places[a.name], places[b.name]), (a.position_m, b.position_m)))
    return found


def across(hops: Iterable[tuple[Stretch, Stretch]], stretch: Stretch) -> list[Stretch]:
    """The parts of the other route that a stretch of the line takes in."""
    ends = (sorted(np.interp(stretch, own, other).tolist()) for own, other in hops)
    return joined((start, end) for start, end in ends if end > start)


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    """In order, with those that meet made one."""
    found: list[Stretch] = []
    for start, end in sorted(stretches):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((start, end))
    return found


def outside(stretch: Stretch, others: Iterable[Stretch]) -> list[Stretch]:
    """The parts of a stretch that none of the others takes in."""
    (start, end), found = stretch, []
    for from_m, to_m in [*sorted(others), (end, end)]:
        if min(from_m, end) - start >= CLOSEST_STOPS_M:
            found.append((start, min(from_m, end)))
        start = max(start, to_m)
    return found


def wired(route: Route) -> list[Stretch]:
    return [(wire.from_m, wire.to_m) for wire in route.electrified]
