"""The candidates as numbered parts: each power of a charger, and each cell of a wire's grid."""

import dataclasses
import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence

import numpy as np

from battrain.decide.assets import chains
from battrain.decide.layout import NewCharger, NewWire, barred_by, built, site_of, stretches
from battrain.errors import warn
from battrain.model import Candidate, Scenario, Site
from battrain.model.candidate import stretch_of
from battrain.model.route import CLOSEST_STOPS_M, find_stop
from battrain.model.site import site_names
from battrain.model.track import Stretch, outside, same_stops, wired

Choice = frozenset[int]  # of parts
Spans = dict[str, list[Stretch]]  # by route


@dataclasses.dataclass(frozen=True)
class Catalogue:
    scenario: Scenario
    chargers: dict[int, NewCharger]
    cells: dict[int, NewWire]
    spans: dict[int, Spans]  # of each cell

    def __len__(self) -> int:
        return len(self.chargers) + len(self.cells)

    @functools.cached_property
    def stops(self) -> dict[str, list[int]]:
        """The chargers of each stop, of which one at most is built; the strongest comes last."""
        found = defaultdict(list)
        for part, charger in sorted(self.chargers.items(), key=lambda item: item[1].power_kw):
            found[charger.stop].append(part)
        return dict(found)

    @functools.cached_property
    def first_names(self) -> dict[str, str]:
        """Of the stops that a way back calls otherwise."""
        return same_stops(self.scenario.routes)

    @property
    def with_outages(self) -> list[int]:
        works: dict[int, NewCharger | NewWire] = {**self.chargers, **self.cells}
        return [part for part, each in works.items() if each.outages and each.outages.per_year]

    @property
    def everything(self) -> Choice:
        return frozenset([*(parts[-1] for parts in self.stops.values()), *self.cells])

    def near(self, choice: Choice) -> Iterator[Choice]:
        """With one part less, or one more, which takes the place of a charger at its stop."""
        yield from (choice - {part} for part in sorted(choice))
        for part in sorted(set(range(len(self))) - choice):
            charger = self.chargers.get(part)
            yield choice.difference(self.stops[charger.stop] if charger else ()) | {part}

    @functools.cached_property
    def joints(self) -> tuple[list[tuple[int, int]], set[int]]:
        """The cells that touch each other, and those that touch a wire that is there."""
        there = {name: wired(route) for name, route in self.scenario.routes.items()}
        fed_at, meeting = set(self._ends(there)), defaultdict(set)
        for part, spans in self.spans.items():
            for end in self._ends(spans):
                meeting[end].add(part)
        pairs = {p for parts in meeting.values() for p in itertools.combinations(sorted(parts), 2)}
        return sorted(pairs), {part for end in fed_at for part in meeting.get(end, ())}

    def feeds(self, choice: Choice) -> int:
        """One for each chain of cells that touches no wire that is there."""
        return self.chains(choice, self.joints[1])

    def chains(self, choice: Choice, but: Collection[int] = ()) -> int:
        """Of cells that touch, without the chains that have one of `but`."""
        pairs = (pair for pair in self.joints[0] if choice.issuperset(pair))
        return chains(choice & self.cells.keys(), pairs, but)

    def _ends(self, spans: Spans) -> Iterator[Hashable]:
        for name, parts in spans.items():
            stops = self.scenario.routes[name].stops
            for start, end in parts:
                yield from ((name, round(at, 1)) for at in (start, end))
                yield from (s.name for s in stops if s.name and start <= s.position_m <= end)

    def works(self, choice: Choice) -> tuple[tuple[NewCharger, ...], tuple[NewWire, ...]]:
        """Cells that meet, and are alike, make one wire."""
        cells = sorted(
            (self.cells[part] for part in choice & self.cells.keys()),
            key=lambda cell: (cell.route, cell.from_m),
        )
        wires: list[NewWire] = []
        for cell in cells:
            longer = dataclasses.replace(cell, from_m=wires[-1].from_m) if wires else cell
            if wires and dataclasses.replace(longer, to_m=cell.from_m) == wires[-1]:
                wires[-1] = longer
            else:
                wires.append(cell)
        return tuple(self.chargers[p] for p in sorted(choice & self.chargers.keys())), tuple(wires)

    def built(self, choice: Choice, capacity_kwh: Mapping[str, float]) -> Scenario:
        chargers, wires = self.works(choice)
        return built(self.scenario, chargers=chargers, wires=wires, capacity_kwh=capacity_kwh)


def catalogue(scenario: Scenario, candidates: Sequence[Candidate]) -> Catalogue:
    """Without what is barred or there already. Where two wires overlap, the first holds."""
    taken, barred = barred_by(scenario, candidates)
    for name, route in scenario.routes.items():
        taken[name] += wired(route)
    there_kw = chargers_kw(scenario)
    chargers: list[NewCharger] = []
    cells: list[tuple[NewWire, Spans]] = []
    for index, each in enumerate(candidates):
        before = len(chargers) + len(cells)
        if each.barred:
            continue
        if each.stop is None:
            doubts = list(_overlaps(scenario, each, cells))
            cells += _cells(scenario, each, taken)
        elif (site := site_of(scenario, each)) not in barred:
            doubts = list(_namesakes(scenario, site))
            stops = scenario.routes[each.route].stops
            stated_s = stops[find_stop(stops, each.stop)].connect_s
            connect_s = stated_s if each.connect_s is None else each.connect_s
            powers = (kw for kw in each.charger_kw if kw > there_kw.get(site, 0))
            chargers += [NewCharger(site, kw, connect_s, each.outages) for kw in powers]
        if len(chargers) + len(cells) == before:
            doubts = [
                "is left out, as it is barred, or adds nothing to the chargers and wires that are "
                "there or the candidates before it"
            ]
        for doubt in doubts[:1] if index < len(scenario.candidates) else ():
            warn(f"candidates[{index}]: {doubt}")
    chargers = list(dict.fromkeys(chargers))
    numbered = dict(enumerate(cells, len(chargers)))
    return Catalogue(
        scenario,
        dict(enumerate(chargers)),
        {part: cell for part, (cell, _) in numbered.items()},
        {part: spans for part, (_, spans) in numbered.items()},
    )


def chargers_kw(scenario: Scenario) -> dict[str, float]:
    """The most that one train gets from each charger that is there."""
    found: dict[str, float] = {}
    for name, route in scenario.routes.items():
        for label, stop in zip(site_names(name, route)[0], route.stops, strict=True):
            if stop.charger_kw:
                shared_kw = scenario.sites.get(label, Site()).power_kw
                kw = stop.charger_kw if shared_kw is None else min(stop.charger_kw, shared_kw)
                found[label] = max(found.get(label, 0), kw)
    return found


def _overlaps(
    scenario: Scenario, each: Candidate, cells: list[tuple[NewWire, Spans]]
) -> Iterator[str]:
    start, end = _stretch(scenario, each)
    own = each.max_power_kw, each.standstill_power_kw, each.outages
    for cell, spans in cells:
        shared_m = (min(end, b) - max(start, a) for a, b in spans.get(each.route, ()))
        is_alike = own == (cell.max_power_kw, cell.standstill_power_kw, cell.outages)
        if not is_alike and max(shared_m, default=0) >= CLOSEST_STOPS_M:
            yield (
                "overlaps an earlier wire with other powers or outages, and only that one is tried "
                "there; run a design with each to choose between them"
            )


def _namesakes(scenario: Scenario, site: str) -> Iterator[str]:
    if any(site in site_names(name, route)[1] for name, route in scenario.routes.items()):
        yield (
            f"a wire is named {site!r} too, so it would be paid for as new with this charger, and "
            "share its power; give the wire another name"
        )


def _cells(scenario: Scenario, each: Candidate, taken: Spans) -> list[tuple[NewWire, Spans]]:
    start, end = _stretch(scenario, each)
    edges = [*np.arange(start, end - CLOSEST_STOPS_M, each.grid_m or end - start).tolist(), end]
    powers = each.max_power_kw, each.standstill_power_kw
    found = [
        (
            NewWire(each.route, *own, *powers, each.outages),
            stretches(scenario.routes, each.route, own),
        )
        for cell in itertools.pairwise(edges)
        for own in outside(cell, taken[each.route])
    ]
    for _, spans in found:
        for name, parts in spans.items():
            taken[name] += parts
    return found


def _stretch(scenario: Scenario, each: Candidate) -> Stretch:
    return stretch_of(each, scenario.routes[each.route])
