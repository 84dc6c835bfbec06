"""What a scenario buys and builds, found without simulating it."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from battrain.decide.fade import batteries_of
from battrain.model import Route, Scenario, Site
from battrain.model.route import CLOSEST_STOPS_M
from battrain.model.site import site_names
from battrain.model.track import Stretch

_SAME_LENGTH = 0.01


class Batteries(NamedTuple):
    vehicles: int
    capacity_kwh: float  # of each


class Assets(NamedTuple):
    batteries: dict[str, Batteries]  # by train type
    charger_kw: dict[str, float]  # by new site, as is wire_km
    wire_km: dict[str, float]
    feeds: int
    warnings: tuple[str, ...]


class Laid(NamedTuple):
    """A wire on one route."""

    site: str
    route: str
    from_m: float
    to_m: float
    stops: frozenset[str]  # the named ones under it
    new: bool

    @property
    def length_m(self) -> float:
        return self.to_m - self.from_m


def assets(scenario: Scenario) -> Assets:
    """A battery for each duty, and each new site once, however many routes have it."""
    vehicles = Counter(duty.train for duty in scenario.duties)
    batteries = {
        name: Batteries(vehicles[name], battery.capacity_kwh)
        for name, battery in batteries_of(scenario).items()
    }
    wires = wires_of(scenario)
    new = {site: by_route for site, by_route in _by_site(wires).items() if by_route[0][0].new}
    return Assets(
        batteries,
        _chargers(scenario),
        {site: _km(by_route[0]) for site, by_route in new.items()},
        feeds(wires),
        tuple(itertools.chain.from_iterable(map(_other_track, new.values()))),
    )


def laid(site: str, name: str, route: Route, ends: Stretch, new: bool) -> Laid:
    low, high = ends[0] - CLOSEST_STOPS_M, ends[1] + CLOSEST_STOPS_M
    stops = frozenset(s.name for s in route.stops if s.name and low <= s.position_m <= high)
    return Laid(site, name, *ends, stops, new)


def wires_of(scenario: Scenario) -> list[Laid]:
    new = {name for name, site in scenario.sites.items() if site.new}
    return [
        laid(site, name, route, (wire.from_m, wire.to_m), site in new)
        for name, route in scenario.routes.items()
        for site, wire in zip(site_names(name, route)[1], route.electrified, strict=True)
    ]


def feeds(wires: Sequence[Laid]) -> int:
    """One for each chain of new wires that touches no wire that is there. Wires touch end to end
    on a route, or over a stop that two routes have."""
    new, there = ([wire for wire in wires if wire.new is kind] for kind in (True, False))
    return chains(new, _joints(wires), there)


def chains(
    new: Iterable[Hashable], joints: Iterable[tuple[Hashable, Hashable]], fed: Iterable[Hashable]
) -> int:
    """How many groups the joints make of the `new` nodes, without those that reach a `fed` one."""
    parent: dict[Hashable, Hashable] = {}

    def root(node: Hashable) -> Hashable:
        while parent.setdefault(node, node) != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for a, b in joints:
        parent[root(a)] = root(b)
    return len(set(map(root, new)) - set(map(root, fed)))


def _joints(wires: Sequence[Laid]) -> Iterator[tuple[Hashable, Hashable]]:
    yield from ((wire, stop) for wire in wires for stop in wire.stops)
    for a, b in itertools.pairwise(sorted(wires, key=lambda wire: (wire.route, wire.from_m))):
        if a.route == b.route and b.from_m - a.to_m < CLOSEST_STOPS_M:
            yield a, b
    for longest, *others in _by_site(wires).values():
        for wire in itertools.chain(*others):
            yield wire, _twin(wire, longest)


def _twin(wire: Laid, among: Iterable[Laid]) -> Laid:
    """The same wire as another route has it."""
    return max(among, key=lambda w: (len(w.stops & wire.stops), -abs(w.length_m - wire.length_m)))


def _by_site(wires: Iterable[Laid]) -> dict[str, list[list[Laid]]]:
    """Each site's stretches route by route, beginning with the route that has the most of it."""
    found: dict[str, dict[str, list[Laid]]] = defaultdict(lambda: defaultdict(list))
    for wire in wires:
        found[wire.site][wire.route].append(wire)
    return {site: sorted(own.values(), key=_km, reverse=True) for site, own in found.items()}


def _km(wires: Iterable[Laid]) -> float:
    return sum(wire.length_m for wire in wires) / 1000


def _other_track(by_route: list[list[Laid]]) -> Iterator[str]:
    """Where one name may stand for more wire than any one route has."""
    longest, *others = by_route
    known = {stop for wire in longest for stop in wire.stops}
    for other in others:
        stops = {stop for wire in other for stop in wire.stops}
        is_shorter = _km(other) < _km(longest) * (1 - _SAME_LENGTH)
        if (known and stops - known and known - stops) or (is_shorter and len(stops & known) < 2):
            yield (
                f"The new wire {other[0].site!r} is paid for once, by its {_km(longest):g} km on "
                f"{longest[0].route!r}. If its {_km(other):g} km on {other[0].route!r} are over "
                "other track, give that part a name of its own."
            )
            return


def _chargers(scenario: Scenario) -> dict[str, float]:
    ratings_kw: dict[str, float] = {}
    for name, route in scenario.routes.items():
        for label, stop in zip(site_names(name, route)[0], route.stops, strict=True):
            if stop.charger_kw:
                ratings_kw[label] = max(ratings_kw.get(label, 0), stop.charger_kw)
    return {
        name: installed_kw(site, ratings_kw[name])
        for name, site in scenario.sites.items()
        if site.new and name in ratings_kw
    }


def installed_kw(site: Site, charger_kw: float) -> float:
    """The most that a site's chargers give together; with no limit stated, one train's."""
    of_plugs = None if site.plugs is None else site.plugs * charger_kw
    return min((kw for kw in (site.power_kw, of_plugs) if kw is not None), default=charger_kw)
