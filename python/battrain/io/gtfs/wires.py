"""Lays wires that are given by their end stops on all the routes that run under them."""

from collections.abc import Mapping
from typing import Any

from battrain.errors import InputError, listed, quote, suggest
from battrain.io.gtfs.feed import Feed
from battrain.model import Electrified, Route
from battrain.model.base import check_model
from battrain.model.track import Stretch, hops_among, joined, outside, wired
from battrain.model.wire import between, placed


def check_wires(wires: Any) -> list[Electrified]:
    """The wires, each with a name that makes it one site on all routes."""
    several = wires if isinstance(wires, list | tuple) else [] if wires is None else [wires]
    found = []
    for index, given in enumerate(several):
        key = f"wires[{index}]"
        ends = 'must be such as {"from_stop": "A", "to_stop": "B"}'
        if not isinstance(given, Mapping | Electrified):
            raise InputError(f"{key}: {ends}, not {quote(given)}")
        try:
            wire = check_model(key, given, Electrified)
        except InputError as error:
            raise listed((f"{key}.{inner}", fault) for inner, fault in error.problems) from None
        if wire.from_stop is None or wire.to_stop is None:
            raise InputError(f"{key}: {ends}, as each route counts its metres from its own start")
        found.append(wire.replace(name=wire.name or f"{wire.from_stop} to {wire.to_stop}"))
    return found


def lay_wire(feed: Feed, wire: Electrified, routes: Mapping[str, Route]) -> dict[str, Route]:
    """The routes that the wire changes. A wire that is there already holds where they overlap."""
    stretches = _whole(feed, wire, routes)
    under = [
        {s.name: s.position_m for s in routes[name].stops if s.name and a <= s.position_m <= b}
        for name, [(a, b)] in stretches.items()
    ]
    title = f"wire {quote(wire.name)}"
    changed, touching, overlapping = {}, [], []
    for name, route in routes.items():
        wanted = stretches.get(name) or _shared(route, under)
        free = [part for stretch in wanted for part in outside(stretch, wired(route))]
        if free:
            laid = [between(wire, *part) for part in free]
            changed[name] = route.replace(electrified=[*route.electrified, *laid])
        if free != wanted:
            overlapping.append(name)
        if not wanted and any(stop.name in stops for stop in route.stops for stops in under):
            touching.append(name)
    if not changed:
        raise InputError(f"{feed.path}: all of the {title} is under another wire; leave it out")
    if overlapping:
        feed.caution(f"The {title} overlaps another on {quote(overlapping)}, which holds there.")
    if touching:
        feed.caution(
            f"The routes {quote(touching)} meet the {title} at a stop, but share no track with it. "
            "Their trains draw nothing from it; to charge them there, give the stop a charger."
        )
    return changed


def _whole(feed: Feed, wire: Electrified, routes: Mapping[str, Route]) -> dict[str, list[Stretch]]:
    """Its stretch on each route that has both its stops."""
    head, ends = f"{feed.path}: wire {quote(wire.name)}", (wire.from_stop, wire.to_stop)
    names = dict.fromkeys(s.name for route in routes.values() for s in route.stops if s.name)
    for end in ends:
        if end not in names:
            raise InputError(f"{head}: no trip stops at {quote(end)}; {suggest(end, names)}")
    found = {}
    for name, route in routes.items():
        stops = [(stop.name, stop.position_m) for stop in route.stops if stop.name in ends]
        if len(stops) > 1 and len(dict(stops)) == len(set(ends)):
            laid = placed(wire, stops)
            found[name] = [(laid.from_m, laid.to_m)]
    if not found:
        remedy = "give one wire for each side of the junction"
        raise InputError(
            f"{head}: no route runs from {quote(ends[0])} to {quote(ends[1])}; "
            + ("name two stops, or put a charger at this one" if len(set(ends)) == 1 else remedy)
        )
    return found


def _shared(route: Route, under: list[dict[str, float]]) -> list[Stretch]:
    """Where the route runs between two stops `under` the wire, and as far as the wire does."""
    return joined(
        (a.position_m, b.position_m) for stops in under for a, b in hops_among(route, stops)
    )
