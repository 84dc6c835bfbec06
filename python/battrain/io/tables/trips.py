"""Turns what a table says of a trip into a trip on one of the routes."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

from battrain.arrays import Array, indices_by
from battrain.errors import quote, suggest
from battrain.io.tables import units
from battrain.io.tables.entries import Entry
from battrain.io.tables.timing import timed_fields
from battrain.model import Route, Trip
from battrain.model.chaining import Working, name_key, place
from battrain.model.clock import format_clock

_LATEST_S = 999 * 3600
_DIRECTIONS = (
    units.FLAGS
    | dict.fromkeys(["forward", "forwards", "out", "outbound", "outward", "hin", "aller"], False)
    | dict.fromkeys(["reverse", "reversed", "backward", "back", "return", "inbound"], True)
    | dict.fromkeys(["rück", "zurück", "retour"], True)
)


class _Line:
    """A route's stops by name, whatever the letter case."""

    def __init__(self, name: str, route: Route) -> None:
        self.name, self.stops = name, route.stops
        self.indices = indices_by(name_key(stop.label) for stop in route.stops)

    def serves(self, *names: str) -> bool:
        return all(name_key(name) in self.indices for name in names if name)

    def way(self, names: list[str], reverse: bool) -> list[int] | None:
        """The stops of these names, if a trip in this direction meets them in turn. An empty name
        is the route's start or end."""
        step, ends = (-1, (len(self.stops) - 1, 0)) if reverse else (1, (0, len(self.stops) - 1))
        found: list[int] = []
        for name in names:
            indices = self.indices[name_key(name)][::step] if name else [ends[bool(found)]]
            at = next((i for i in indices if not found or (i - found[-1]) * step > 0), None)
            if at is None:
                return None
            found.append(at)
        return found


class Network:
    """The routes on which a table's trips run."""

    def __init__(self, routes: Mapping[str, Route]) -> None:
        self._lines = {name: _Line(name, route) for name, route in routes.items()}
        self.stops = [stop.label for route in routes.values() for stop in route.stops]

    def in_order(self, names: list[str]) -> bool:
        """False where the routes that have all these stops have them in another order."""
        lines = [line for line in self._lines.values() if line.serves(*names)]
        ways = (line.way(names, reverse) for line in lines for reverse in (False, True))
        return not lines or any(way is not None for way in ways)

    def working(self, entry: Entry, times: Array, train: str | None) -> Working:
        if not train:
            remedy = 'add a column "train", or give train = "..." beside the file'
            raise entry.fault("train", f"names no train; {remedy}")
        names = [
            entry.text("origin"),
            *(h.stop.text for h in entry.halts),
            entry.text("destination"),
        ]
        line = self._line(entry, names)
        reverse, way = _course(entry, line, names)
        labels = [line.stops[index].label for index in way]
        fields = {"route": line.name, **_times(entry, times, labels[1:-1])}
        if reverse:
            fields["reverse"] = True
        for key, label in (("origin", labels[0]), ("destination", labels[-1])):
            if entry.text(key):
                fields[key] = label
        if passes := _passes(entry, line, way):
            fields["passes"] = passes
        ends = place(line.name, line.stops[way[0]]), place(line.name, line.stops[way[-1]])
        span_s = float(times[0]), float(times[-1])
        return Working(Trip(**fields), train, *ends, *span_s, entry.min_turnaround_s)

    def _line(self, entry: Entry, stops: list[str]) -> _Line:
        name = entry.text("route")
        if name in self._lines:
            return self._lines[name]
        lines = list(self._lines.values())
        if name:
            lines = [line for line in lines if name_key(line.name) == name_key(name)]
        elif len(lines) > 1:
            lines = [line for line in lines if line.serves(*stops)]
        if len(lines) == 1:
            return lines[0]
        fault = f"there is no route {quote(name)}" if name else "needs the name of its route"
        raise entry.fault("route", f"{fault}; {suggest(name, self._lines)}")


def _check_served(entry: Entry, line: _Line, key: str, name: str) -> None:
    if not line.serves(name):
        remedy = suggest(name, (stop.label for stop in line.stops))
        raise entry.fault(key, f"{line.name!r} has no stop {quote(name)}; {remedy}")


def _course(entry: Entry, line: _Line, names: list[str]) -> tuple[bool, list[int]]:
    for key, name in zip(
        ["origin", *["stop"] * len(entry.halts), "destination"], names, strict=True
    ):
        _check_served(entry, line, key, name)
    direction = entry.text("reverse").casefold()
    # Up and down mean nothing by themselves, and nothing more where the stops are named.
    if direction and direction not in _DIRECTIONS and not (names[0] and names[-1]):
        fault = f"{quote(entry.text('reverse'))} is no direction; write forward or reverse"
        raise entry.fault("reverse", fault)
    for reverse in [_DIRECTIONS[direction]] if direction in _DIRECTIONS else [False, True]:
        if way := line.way(names, reverse):
            return reverse, way
    ends = f"from {quote(names[0] or 'its start')} to {quote(names[-1] or 'its end')}"
    fault = f"no trip runs {ends} on {line.name!r}; check the stops and the direction"
    raise entry.fault("reverse", fault)


def _names(line: _Line, text: str) -> list[str]:
    """The stops in a list, whose names may themselves hold commas."""
    if line.serves(text):
        return [text] if text else []
    if line.serves(*(parts := text.split("; "))) and all(parts):
        return parts
    parts = re.split("[;|]" if re.search("[;|]", text) else ",", text)
    return [part.strip() for part in parts if part.strip(" -–")]


def _passes(entry: Entry, line: _Line, way: list[int]) -> list[str]:
    step = 1 if way[0] < way[-1] else -1
    between = [line.stops[i].label for i in range(way[0], way[-1], step) if i not in way]
    passed = set(map(name_key, entry.passes))
    for name in _names(line, entry.text("passes")):
        _check_served(entry, line, "passes", name)
        if name_key(name) not in map(name_key, between):
            raise entry.fault("passes", f"{quote(name)} is not on the way; check the trip's ends")
        passed.add(name_key(name))
    if calls := entry.text("calls"):
        if line.serves(*(names := _names(line, calls))):
            passed |= set(map(name_key, between)) - set(map(name_key, names))
        elif calls.casefold() in ("none", "non-stop", "nonstop", "direct", "keine"):
            passed |= set(map(name_key, between))
        elif calls.casefold() not in ("all", "all stations", "all stops", "alle", "omnibus"):
            entry.caution("calls", f"{quote(calls)} is not a list of stops; the trip halts at all")
    passed -= {name_key(halt.stop.text) for halt in entry.halts}
    return [label for label in dict.fromkeys(between) if name_key(label) in passed]


def _times(entry: Entry, times: Array, stops: list[str]) -> dict[str, Any]:
    depart, arrive, allowance = times[0], times[-1], entry.allowance_percent
    if math.isnan(depart) and (entry.text("arrive") or entry.halts or not entry.text("duty")):
        raise entry.fault("depart", "is empty; give the time of departure")
    if math.isnan(arrive) and not entry.text("duty"):
        fault = "trips can only be chained by their arrival; give it, or name the duty"
        raise entry.fault("arrive", fault)
    for (a, early), (b, late) in itertools.pairwise(zip(timed_fields(entry), times, strict=True)):
        if late < early or arrive == depart:
            fault = f"{quote(b.text)} is not after {quote(a.text)}, the time before it"
            raise entry.fault(b, f"{fault}; correct one of them")
    if any(time < 0 or time > _LATEST_S for time in times):
        fault = f"{quote(entry.text('depart'))} is far from the others; give one day's trips"
        raise entry.fault("depart", f"{fault}, or choose one with day beside the file")
    if not math.isnan(arrive + allowance):
        fault = "the arrival already sets the time; give one of the two"
        raise entry.fault("allowance_percent", fault)
    ends = {"depart": depart, "arrive": arrive}
    fields: dict[str, Any] = {k: format_clock(t) for k, t in ends.items() if not math.isnan(t)}
    clocks = map(format_clock, times[1:-1])
    if stops:
        fields["calls"] = [
            {"stop": stop}
            | {key: next(clocks) for key in ("arrive", "depart") if getattr(halt, key)}
            for stop, halt in zip(stops, entry.halts, strict=True)
        ]
    return fields if math.isnan(allowance) else fields | {"allowance_percent": allowance}
