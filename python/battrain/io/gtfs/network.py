"""The routes that carry a feed's patterns, and the trips on them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from battrain.arrays import LARGEST, Range, number
from battrain.errors import InputError, quote, suggest
from battrain.io.gtfs.calls import assumed_dwell_s, binding_calls, planned_dwells_s
from battrain.io.gtfs.duties import Run, Vehicle
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.patterns import Pattern
from battrain.io.gtfs.places import Place
from battrain.io.gtfs.service import Line
from battrain.io.gtfs.strands import Compass, Node, Strand, fit_to_trips, level_strands
from battrain.io.gtfs.track import Profile, level_track
from battrain.io.gtfs.wires import lay_wire
from battrain.model import Duty, Electrified, Route, Stop, Trip
from battrain.model.base import LONGEST_S
from battrain.model.chaining import Working, as_duty, unique_name
from battrain.model.clock import format_clock

if TYPE_CHECKING:
    from battrain.io.gtfs.land import Land

TRAIN = "train"
_USUAL_DWELL_S = 20.0
_MOST_NAMED = 4  # lines in a route's name


class _Way(NamedTuple):
    """A pattern on its route."""

    fields: dict[str, Any]  # a Trip's, but for the times
    dwells_s: list[float]
    planned_s: list[float]


class Network:
    """Makes the routes, and keeps count of what it assumed."""

    def __init__(
        self,
        profiles: list[Route],
        limit_kmh: float | None,
        dwell_s: float | None,
        charger_kw: Mapping[str, float] | None,
        wires: list[Electrified],
        land: "Land | None",
    ) -> None:
        if limit_kmh is not None:
            limit_kmh = number("speed_limit_kmh", limit_kmh, Range(0.5, 1e4))
        if dwell_s is not None:
            dwell_s = number("dwell_s", dwell_s, Range(0, LONGEST_S))
        if not isinstance(charger_kw, Mapping | None):
            raise InputError(f"charger_kw: must map stops' names to kW, not {quote(charger_kw)}")
        self._chargers = {
            stop: number(f"charger_kw[{stop!r}]", power, Range(0, LARGEST))
            for stop, power in (charger_kw or {}).items()
        }
        self._limit_kmh, self._dwell_s = limit_kmh, dwell_s
        self._wires, self.land = wires, land
        self._asked = {*self._chargers, *(end for w in wires for end in (w.from_stop, w.to_stop))}
        self._profiles = [Profile(route) for route in profiles]
        self._names: dict[str, int] = {}
        self._level: dict[str, float] = {}  # the speed limits that were assumed
        self._assumed_dwells_s: set[float] = set()
        self._parts: dict[str, list[Pattern]] = {}  # of each trip, between its turns
        self._ways: dict[Pattern, _Way] = {}
        self.routes: dict[str, Route] = {}

    def names(self, place: Place) -> bool:
        """Whether a charger, a wire or a profile asks for this stop."""
        return place.name in self._asked or any(p.stops_for(place) for p in self._profiles)

    def lay(self, patterns: Iterable[Pattern], departures: Counter[str]) -> None:
        groups: dict[Profile | None, dict[Line, list[Pattern]]] = {p: {} for p in self._profiles}
        for pattern in patterns:
            parts = self._split(pattern)
            self._parts |= dict.fromkeys(pattern.trips, parts)
            for part in parts:
                under = next((p for p in self._profiles if p.nodes(part)), None)
                groups.setdefault(under, {}).setdefault(part.line, []).append(part)
        compass = Compass()
        for profile, lines in groups.items():
            for strand in profile.strands(lines.values()) if profile else self._strands(lines):
                if profile:
                    compass.keep(strand)
                else:
                    compass.turn(strand)
                    fit_to_trips(strand, departures)
                self._add(strand, profile)

    def _strands(self, lines: dict[Line, list[Pattern]]) -> list[Strand]:
        """Lines share level track only where that leaves each its kind and its speed limit."""

        def kind(strand: Strand) -> tuple[int, float]:
            limit_kmh = level_track(strand, self._limit_kmh)["speed_limit_kmh"][0]
            return next(iter(strand.members)).line.kind, limit_kmh

        return level_strands(lines.values(), kind)

    def _split(self, pattern: Pattern) -> list[Pattern]:
        """A trip that turns back is one trip each way, as gradients and wind change sides."""
        parts = []
        for part in pattern.split(pattern.turns()):
            covered = any(profile.nodes(part) for profile in self._profiles)
            turns = (profile.turns(part) for profile in self._profiles if not covered)
            parts += part.split(next(filter(None, turns), []))
        return parts

    def _add(self, strand: Strand, profile: Profile | None) -> None:
        lines = sorted({pattern.line.name for pattern in strand.members}, key=lambda n: (len(n), n))
        shown = "/".join(lines[:_MOST_NAMED]) + "/..." * (len(lines) > _MOST_NAMED)
        title = f"{shown}: {strand.nodes[0].name} to {strand.nodes[-1].name}"
        name = unique_name(title, self._names)
        if profile:
            track = profile.track(strand)
        elif self.land:
            track = self.land.track(name, strand, self._limit_kmh)
        else:
            track = level_track(strand, self._limit_kmh)
            self._level[name] = track["speed_limit_kmh"][0]
        planned_s = {pattern: planned_dwells_s(pattern) for pattern in strand.members}
        dwells_s = self._dwells_s(strand, planned_s)
        stops = [self._stop(node, dwells_s[node], strand) for node in strand.nodes]
        route = self.routes[name] = Route(**track, stops=tuple(stops))
        for pattern, halts in strand.members.items():
            way = strand.along(pattern)
            step = 1 if way is strand.nodes else -1
            first, *_, last = route.stops[::step]
            passed = way[way.index(halts[0]) : way.index(halts[-1])]
            fields = {
                "route": name,
                "reverse": step < 0,
                "origin": halts[0].position_m != first.position_m and halts[0].name,
                "destination": halts[-1].position_m != last.position_m and halts[-1].name,
                "passes": tuple(node.name for node in passed if node not in halts),
            }
            given = {key: value for key, value in fields.items() if value}
            self._ways[pattern] = _Way(given, [dwells_s[n] for n in halts], planned_s[pattern])

    def _dwells_s(self, strand: Strand, planned_s: dict[Pattern, list[float]]) -> dict[Node, float]:
        """The shortest that any pattern has; a longer wait becomes a call of its trip."""
        usual_s = _USUAL_DWELL_S if self._dwell_s is None else self._dwell_s
        stated_s = {node: node.own.dwell_s if node.own else 0.0 for node in strand.nodes}
        found: dict[Node, float] = {}
        for pattern, nodes in strand.members.items():
            assumed_s = assumed_dwell_s(pattern, usual_s) if self._dwell_s is None else usual_s
            for node, plan_s in zip(nodes[1:-1], planned_s[pattern][1:-1], strict=True):
                if not (dwell_s := plan_s or stated_s[node]):
                    self._assumed_dwells_s.add(dwell_s := assumed_s)
                found[node] = min(dwell_s, found.get(node, dwell_s))
        # Where a trip ends, the dwell is also its shortest layover.
        for node in {nodes[end] for nodes in strand.members.values() for end in (0, -1)}:
            found[node] = min(found.get(node, stated_s[node]), stated_s[node] or usual_s)
        return found

    def _stop(self, node: Node, dwell_s: float, strand: Strand) -> Stop:
        changes: dict[str, Any] = {"name": node.name}
        if dwell_s or (node.own and node.own.dwell_s):
            changes["dwell_s"] = dwell_s
        if not node.own:  # a profile's charger also serves the trips that leave the profile
            place = next(
                pattern.stops[nodes.index(node)]
                for pattern, nodes in strand.members.items()
                if node in nodes
            )
            for profile in self._profiles:
                changes = profile.charger(place) | changes
        if node.name in self._chargers:
            changes["charger_kw"] = self._chargers[node.name]
        return (node.own or Stop(position_m=node.position_m)).replace(**changes)

    def duty(self, vehicle: Vehicle) -> Duty | None:
        """None if none of its trips covers any distance."""
        workings: list[Working] = []
        for run in vehicle.runs:
            for part in self._parts.get(run.trip, ()):
                workings.append(self._working(part, run, workings[-1].arrive_s if workings else 0))
        return as_duty(vehicle.name, workings, vehicle.turnaround_s) if workings else None

    def _working(self, pattern: Pattern, run: Run, ready_s: float) -> Working:
        way, (first, *rest) = self._ways[pattern], pattern.trips[run.trip]
        depart_s = max(first.depart_s + run.shift_s, ready_s)
        arrive_s = max(rest[-1].arrive_s + run.shift_s, depart_s)
        halts = [first._replace(depart_s=depart_s - run.shift_s), *rest]
        fields: dict[str, Any] = way.fields | {"depart": format_clock(depart_s)}
        if arrive_s > depart_s:  # else rounding left no time, and it runs flat out
            fields["arrive"] = format_clock(arrive_s)
        if calls := binding_calls(pattern, halts, way.dwells_s, way.planned_s, run.shift_s):
            fields["calls"] = calls
        return Working(Trip(**fields), TRAIN, None, None, depart_s, arrive_s)

    def electrify(self, feed: Feed) -> None:
        for wire in self._wires:
            self.routes |= lay_wire(feed, wire, self.routes)
        if self.land:  # last, so that the user's wires hold where both are
            self.routes |= self.land.wired(self.routes)

    def check_used(self, feed: Feed) -> None:
        names = dict.fromkeys(name for pattern in self._ways for name in pattern.names)
        for stop in self._chargers:
            if stop not in names:
                remedy = suggest(stop, names)
                raise InputError(f"{feed.path}: no trip stops at {quote(stop)} to charge; {remedy}")
        for count, profile in enumerate(self._profiles, start=1):
            if not profile.used:
                stops = self.routes[next(iter(self._level or self.routes))].stops
                raise InputError(
                    f"{feed.path}: profile {count}, with the stops "
                    f"{quote([stop.label for stop in profile.route.stops])}, lies under no trip; "
                    "name its stops as the feed does, with a trip's first and last, such as "
                    f"{stops[0].name!r} and {stops[-1].name!r}"
                )
            profile.name_doubts(feed, f"profile {count}")

    def level_notes(self) -> Iterator[str]:
        if not self._level:
            return
        limits = self._level.values()
        where = "on every route"
        if len(self._level) < len(self.routes):
            where = f"on the routes that no profile covers, {quote(list(self._level))}"
            where += ", with no wire" * (not self._wires)
        yield (
            "GTFS has no gradients or speed limits. Level track and a speed limit of "
            f"{_span(limits)} km/h were assumed {where}. For a real answer, give a map and "
            "terrain (osm and elevation) or a route profile."
        )

    def notes(self) -> Iterator[str]:
        if self._assumed_dwells_s:
            yield f"Where the feed gives no dwell, {_span(self._assumed_dwells_s)} s was assumed."
        if turning := sum(len(parts) > 1 for parts in self._parts.values()):
            yield f"Trips that turn back ({turning}) became one trip for each direction."


def _span(values: Iterable[float]) -> str:
    low, *_, high = sorted([*values] * 2)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
