"""Where the parts could supply a train: along the routes, at the stops and in the layovers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.design.catalogue import Catalogue, Choice
from battrain.model import Scenario
from battrain.model.duty import schedules
from battrain.model.roster import roster
from battrain.model.site import site_names

ANY_KW = 1e7
AT_STOP_M = 0.01

Stand = tuple[tuple[str, int], ...]  # the stops whose supplies count, by route and number


class Offer(NamedTuple):
    """What a part could give at a place."""

    variable: int
    kw: float
    connect_s: float | None  # None: a wire


class Places:
    """A standing train takes one offer at most, so where it has several, each is a variable of its
    own, numbered after the parts."""

    def __init__(self, parts: Catalogue) -> None:
        self.parts, self.count, routes = parts, len(parts), parts.scenario.routes
        self.rivals: dict[tuple[int, ...], range] = {}  # some parts, and their variables at a stop
        self.cells: dict[str, list[tuple[float, float, Offer]]] = {}
        self.layovers = dict(_layovers(parts.scenario))  # by duty, before each trip
        at_stop: dict[tuple[str, int], list[int]] = {}
        for name, route in routes.items():
            own = [(*span, p) for p, spans in parts.spans.items() for span in spans.get(name, ())]
            self.cells[name] = [(a, b, self._offer(part, False)) for a, b, part in sorted(own)]
            for index, site in enumerate(site_names(name, route)[0]):
                at_m = route.stops[index].position_m
                over = [p for a, b, p in own if a - AT_STOP_M <= at_m <= b + AT_STOP_M]
                at_stop[name, index] = parts.stops.get(site, []) + over
        stands: list[Stand] = [(stop,) for stop in at_stop]
        stands += [stand for own in self.layovers.values() for stand in own]
        self.stands = {
            stand: self._rivalling(sorted({part for stop in stand for part in at_stop[stop]}))
            for stand in dict.fromkeys(stands)
        }

    def values(self, choice: Choice) -> Array:
        """Of the variables."""
        found = np.zeros(self.count)
        found[list(choice)] = 1
        for parts, variables in self.rivals.items():
            powers = [self._offer(part, True).kw * found[part] for part in parts]
            found[variables[int(np.argmax(powers))]] = max(powers) > 0
        return found

    def _offer(self, part: int, is_standing: bool) -> Offer:
        if charger := self.parts.chargers.get(part):
            return Offer(part, charger.power_kw, charger.connect_s)
        return Offer(part, wire_kw(self.parts.cells[part], is_standing), None)

    def _rivalling(self, parts: list[int]) -> list[Offer]:
        key, offers = tuple(parts), [self._offer(part, True) for part in parts]
        if len(parts) < 2:
            return offers
        if key not in self.rivals:
            self.rivals[key] = range(self.count, self.count + len(parts))
            self.count += len(parts)
        return [o._replace(variable=v) for o, v in zip(offers, self.rivals[key], strict=True)]


def wire_kw(wire: Any, is_standing: bool) -> float:
    powers = wire.standstill_power_kw if is_standing else None, wire.max_power_kw, ANY_KW
    return float(next(kw for kw in powers if kw is not None))


def _layovers(scenario: Scenario) -> Iterator[tuple[str, list[Stand]]]:
    """Where a trip begins, and where the one before ended. A vehicle that is moved by night has
    only the latter."""
    ends = []
    for duty in scenario.duties:
        own = []
        for trip, times in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
            stops = range(len(scenario.routes[trip.route].stops))[:: -1 if trip.reverse else 1]
            own.append([(trip.route, stops[i]) for i in (times.first_stop, times.last_stop)])
        ends.append(own)
    tomorrow, moves = roster(scenario.duties, scenario.routes) if scenario.nights else ((), {})
    yesterday = {after: before for before, after in enumerate(tomorrow)}
    for index, (duty, own) in enumerate(zip(scenario.duties, ends, strict=True)):
        before = yesterday.get(index)
        arrivals = [own[0][0] if before is None else ends[before][-1][1], *(e for _, e in own)]
        stands = [tuple(sorted({a, start})) for a, (start, _) in zip(arrivals, own, strict=False)]
        yield duty.name, [(arrivals[0],), *stands[1:]] if before in moves else stands
