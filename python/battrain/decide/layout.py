"""New chargers and wires, and the scenario that has them."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from battrain.engine.results import Result
from battrain.errors import InputWarning
from battrain.model import Candidate, Electrified, Route, Scenario, Site
from battrain.model.candidate import stretch_of
from battrain.model.route import find_stop
from battrain.model.site import Outages, site_names
from battrain.model.track import Stretch, across, joined, outside, same_stops, shared_hops, wired


@dataclasses.dataclass(frozen=True)
class NewCharger(Result):
    """At the stops of this name on all routes. Trains that stand there together share its power."""

    stop: str  # as a site is named
    power_kw: float
    connect_s: float = 0.0
    outages: Outages | None = dataclasses.field(default=None, repr=False)


@dataclasses.dataclass(frozen=True)
class NewWire(Result):
    """On this route, and on the others where they run over the same track."""

    route: str
    from_m: float
    to_m: float
    max_power_kw: float | None = None
    standstill_power_kw: float | None = None
    outages: Outages | None = dataclasses.field(default=None, repr=False)

    @property
    def site(self) -> str:
        return f"New wire, {self.route} km {self.from_m / 1000:.7g}–{self.to_m / 1000:.7g}"


def stretches(routes: Mapping[str, Route], name: str, own: Stretch) -> dict[str, list[Stretch]]:
    """A stretch of one route, on each route that takes in some of it."""
    found = {
        other: [own] if other == name else across(shared_hops(routes[name], route), own)
        for other, route in routes.items()
    }
    return {other: parts for other, parts in found.items() if parts}


def site_of(scenario: Scenario, charger: Candidate) -> str:
    route = scenario.routes[charger.route]
    return site_names(charger.route, route)[0][find_stop(route.stops, charger.stop or "")]


def barred_by(
    scenario: Scenario, candidates: Iterable[Candidate]
) -> tuple[dict[str, list[Stretch]], set[str]]:
    """The stretches and the stops, on all routes and by all their names."""
    routes, sites = scenario.routes, set[str]()
    spans: dict[str, list[Stretch]] = {name: [] for name in routes}
    for each in (each for each in candidates if each.barred):
        if each.stop is None:
            own = stretch_of(each, routes[each.route])
            for name, parts in stretches(routes, each.route, own).items():
                spans[name] += parts
        else:
            sites.add(site_of(scenario, each))
    for name, route in routes.items():
        for site, stop in zip(site_names(name, route)[0], route.stops, strict=True):
            if any(start < stop.position_m < end for start, end in joined(spans[name])):
                sites.add(site)
    first = same_stops(routes)
    sites |= {first.get(site, site) for site in sites}
    return spans, sites | {second for second in first if first[second] in sites}


def built(
    scenario: Scenario,
    *,
    chargers: Iterable[NewCharger] = (),
    wires: Iterable[NewWire] = (),
    capacity_kwh: Mapping[str, float] = {},
) -> Scenario:
    """With these as new sites, and these train types' capacities. A charger takes the place of
    one that is there; a wire that is there stays."""
    routes, sites, trains = dict(scenario.routes), dict(scenario.sites), dict(scenario.trains)
    with warnings.catch_warnings():  # the scenario has given its own already
        warnings.simplefilter("ignore", InputWarning)
        for charger in chargers:
            routes |= _with_charger(routes, charger)
            site: dict[str, Any] = {"new": True, "power_kw": charger.power_kw}
            site |= {"outages": charger.outages} if charger.outages else {}
            sites[charger.stop] = sites.get(charger.stop, Site()).replace(**site)
        for wire in wires:
            if laid := _with_wire(routes, wire):
                routes |= laid
                sites[wire.site] = Site(new=True, outages=wire.outages)
        for name, kwh in capacity_kwh.items():
            battery: Any = trains[name].battery
            trains[name] = trains[name].replace(battery=battery.replace(capacity_kwh=float(kwh)))
        return scenario.replace(routes=routes, sites=sites, trains=trains)


def _with_charger(routes: Mapping[str, Route], charger: NewCharger) -> dict[str, Route]:
    fields, changed = {"charger_kw": charger.power_kw, "connect_s": charger.connect_s}, {}
    for name, route in routes.items():
        if charger.stop in (sites := site_names(name, route)[0]):
            stops = [
                stop.replace(**fields) if site == charger.stop else stop
                for stop, site in zip(route.stops, sites, strict=True)
            ]
            changed[name] = route.replace(stops=stops)
    return changed


def _with_wire(routes: Mapping[str, Route], wire: NewWire) -> dict[str, Route]:
    powers = {"max_power_kw": wire.max_power_kw, "standstill_power_kw": wire.standstill_power_kw}
    fields: dict[str, Any] = {key: kw for key, kw in powers.items() if kw is not None}
    changed = {}
    for name, parts in stretches(routes, wire.route, (wire.from_m, wire.to_m)).items():
        route = routes[name]
        free = [each for part in parts for each in outside(part, wired(route))]
        if laid := [Electrified(name=wire.site, from_m=a, to_m=b, **fields) for a, b in free]:
            changed[name] = route.replace(electrified=[*route.electrified, *laid])
    return changed


def rounded_up(size: float, digits: int = 4) -> float:
    places = digits - 1 - math.floor(math.log10(size))
    return round(math.ceil(round(size * 10.0**places, 6)) / 10.0**places, places)
