"""The same service by trains without batteries, with a wire over all the track that they use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from battrain.decide.assets import feeds, laid, wires_of
from battrain.model import Electrified, Route, Scenario
from battrain.model.duty import schedules
from battrain.model.scenario import CHARGER_KEY
from battrain.model.site import site_names
from battrain.model.track import Stretch, across, joined, outside, same_stops, shared_hops

_SITE = "the new wire"


class Way(NamedTuple):
    """Where a trip runs, along its route as that is written."""

    train: str
    route: str
    from_m: float
    to_m: float


class Wiring(NamedTuple):
    km: float
    feeds: int


def ways(scenario: Scenario) -> Iterator[Way]:
    for duty in scenario.duties:
        for trip, times in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
            stops = scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
            ends = sorted(stops[i].position_m for i in (times.first_stop, times.last_stop))
            yield Way(duty.train, trip.route, *ends)


def wiring(scenario: Scenario) -> Wiring:
    """What must be built, with track that routes share counted once. The scenario's own new wires
    count as not there."""
    routes, length_m, gaps = _with_one_name_a_place(scenario.routes), 0.0, []
    wires = wires_of(scenario.model_copy(update={"routes": routes}))
    existing = [wire for wire in wires if not wire.new]
    covered: dict[str, list[Stretch]] = defaultdict(list)
    for wire in existing:
        covered[wire.route].append((wire.from_m, wire.to_m))
    used: dict[str, set[Stretch]] = defaultdict(set)
    for way in ways(scenario):
        used[way.route].add((way.from_m, way.to_m))
    names = {name: {stop.name for stop in route.stops} for name, route in routes.items()}
    for name in sorted(used, key=lambda name: -len(names[name])):
        own = [gap for part in joined(used[name]) for gap in outside(part, covered[name])]
        elsewhere = []
        for other, parts in covered.items():
            if other != name and len(names[other] & names[name]) > 1:
                hops = shared_hops(routes[other], routes[name])
                elsewhere += [same for part in parts for same in across(hops, part)]
        length_m += sum(end - start for gap in own for start, end in outside(gap, elsewhere))
        gaps += [laid(f"{name}\0{gap}", name, routes[name], gap, new=True) for gap in own]
        covered[name] += own
    return Wiring(length_m / 1000, feeds([*existing, *gaps]))


def _with_one_name_a_place(routes: Mapping[str, Route]) -> dict[str, Route]:
    same, found = same_stops(routes), {}
    for name, route in routes.items():
        named = zip(route.stops, site_names(name, route)[0], strict=True)
        stops = tuple(stop.model_copy(update={"name": same.get(n, n)}) for stop, n in named)
        found[name] = route.model_copy(update={"stops": stops})
    return found


def under_full_wire(scenario: Scenario) -> Scenario:
    """For simulating only. The wires that are there stay sites, and all new wire is one more."""
    kept: dict[str, list[Electrified]] = {name: [] for name in scenario.routes}
    for wire in wires_of(scenario):
        if not wire.new:
            kept[wire.route].append(Electrified(name=wire.site, from_m=wire.from_m, to_m=wire.to_m))
    changes = {
        "routes": {name: _wired(route, kept[name]) for name, route in scenario.routes.items()},
        "trains": {n: t.model_copy(update={"battery": None}) for n, t in scenario.trains.items()},
        "sites": {},
        "uncertainty": {
            key: settings
            for key, settings in scenario.uncertainty.items()
            if not key.startswith("battery.") and key != CHARGER_KEY
        },
    }
    return scenario.model_copy(update=changes)


def _wired(route: Route, wires: list[Electrified]) -> Route:
    whole = float(route.position_m[0]), float(route.position_m[-1])
    gaps = outside(whole, ((wire.from_m, wire.to_m) for wire in wires))
    wires = wires + [Electrified(name=_SITE, from_m=start, to_m=end) for start, end in gaps]
    stops = tuple(stop.replace(charger_kw=0.0) for stop in route.stops)
    in_order = tuple(sorted(wires, key=lambda wire: wire.from_m))
    return route.model_copy(update={"electrified": in_order, "stops": stops})
