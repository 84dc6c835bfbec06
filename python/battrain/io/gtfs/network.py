"""A route for each pattern of stops, and the trips on it."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from battrain.arrays import LARGEST, Range, number
from battrain.errors import InputError, quote, suggest
from battrain.files import PathLike
from battrain.io.chaining import Working, unique_name
from battrain.io.gtfs.patterns import Pattern, assumed_dwell_s, binding_calls, planned_dwells_s
from battrain.io.gtfs.track import Profile, Track, level_track
from battrain.model import Route, Trip
from battrain.model.base import LONGEST_S
from battrain.model.clock import format_clock

TRAIN = "train"
_USUAL_DWELL_S = 20.0


class Network:
    """Makes a route of each pattern, and keeps count of what it assumed."""

    def __init__(
        self,
        profiles: list[Route],
        limit_kmh: float | None,
        dwell_s: float | None,
        charger_kw: Mapping[str, float] | None,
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
        self._profiles = [Profile(route) for route in profiles]
        self._unused = dict(enumerate(profiles))
        self._names: dict[str, int] = {}
        self._level: dict[str, float] = {}  # the speed limits that were assumed
        self._assumed_dwells_s: set[float] = set()
        self.routes: dict[str, Route] = {}

    def add(
        self, pattern: Pattern, headways: Mapping[str, list[int]], ends: Mapping[str, str]
    ) -> Iterator[tuple[str, Working]]:
        """Add the pattern's route, and yield each departure on it under its trip_id."""
        title = f"{pattern.line.name}: {pattern.names[0]} to {pattern.names[-1]}"
        name = unique_name(title, self._names)
        track = self._furnished(pattern, self._track(pattern, name))
        self.routes[name] = Route(
            **track.fields, stops=tuple(track.stops[:: -1 if track.reverse else 1])
        )
        dwells_s = [stop.dwell_s for stop in track.stops]
        start, end = ((pattern.line.kind, ends[pattern.stops[at]]) for at in (0, -1))
        for trip, halts in pattern.trips.items():
            for depart_s in headways.get(trip, [halts[0].depart_s]):
                shift_s = depart_s - halts[0].depart_s
                arrive_s = halts[-1].arrive_s + shift_s
                fields: dict[str, Any] = {"reverse": True} if track.reverse else {}
                if arrive_s > depart_s:  # else rounding left no time, and it runs flat out
                    fields["arrive"] = format_clock(arrive_s)
                if calls := binding_calls(halts, pattern.names, dwells_s, shift_s):
                    fields["calls"] = calls
                made = Trip(route=name, depart=format_clock(depart_s), **fields)
                yield trip, Working(made, TRAIN, start, end, depart_s, arrive_s)

    def _track(self, pattern: Pattern, name: str) -> Track:
        for index, profile in enumerate(self._profiles):
            if track := profile.track(pattern):
                self._unused.pop(index, None)
                return track
        track = level_track(pattern, self._limit_kmh)
        self._level[name] = track.fields["speed_limit_kmh"][0]
        return track

    def _furnished(self, pattern: Pattern, track: Track) -> Track:
        """The track with its stops' names, dwell times and chargers."""
        usual_s = self._dwell_s
        if usual_s is None:
            usual_s = assumed_dwell_s(pattern, _USUAL_DWELL_S)
        stops = []
        for at, planned_s in enumerate(planned_dwells_s(pattern).tolist()):
            stop, name = track.stops[at], pattern.names[at]
            changes: dict[str, Any] = {"name": name}
            if planned_s:
                changes["dwell_s"] = planned_s
            elif 0 < at < len(track.stops) - 1 and not stop.dwell_s:
                changes["dwell_s"] = usual_s
                self._assumed_dwells_s.add(usual_s)
            if name in self._chargers:
                changes["charger_kw"] = self._chargers[name]
            stops.append(stop.replace(**changes))
        return dataclasses.replace(track, stops=stops)

    def check_used(self, feed: PathLike) -> None:
        names = dict.fromkeys(stop.name for route in self.routes.values() for stop in route.stops)
        for stop in self._chargers:
            if stop not in names:
                remedy = suggest(stop, names)
                raise InputError(f"{feed}: no trip stops at {quote(stop)} to charge; {remedy}")
        for index, route in self._unused.items():
            stops = self.routes[next(iter(self._level or self.routes))].stops
            raise InputError(
                f"{feed}: profile {index + 1}, with the stops "
                f"{quote([stop.label for stop in route.stops])}, lies under no trip; name its "
                "stops as the feed does, with a trip's first and last, such as "
                f"{stops[0].name!r} and {stops[-1].name!r}"
            )

    def level_notes(self) -> Iterator[str]:
        if not self._level:
            return
        limits = self._level.values()
        where = "on every route"
        if len(self._level) < len(self.routes):
            where = f"on the routes that no profile covers, {quote(list(self._level))}"
        yield (
            "GTFS has no gradients or speed limits. Level track and a speed limit of "
            f"{_span(limits)} km/h were assumed {where}. Give a route profile for a real answer."
        )

    def dwell_notes(self) -> Iterator[str]:
        if self._assumed_dwells_s:
            yield f"Where the feed gives no dwell, {_span(self._assumed_dwells_s)} s was assumed."


def _span(values: Iterable[float]) -> str:
    low, *_, high = sorted([*values] * 2)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
