"""Joins the parts of a route into the fields of Route."""

import dataclasses
import itertools
import re
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, caution, listed, quote, warn
from battrain.io.overrides import RECOUNTED, SAME_STOP_M, Fields
from battrain.io.tables.route.chainage import SAME_PLACE_M, Chainage
from battrain.io.tables.route.layers import Stack
from battrain.io.tables.route.layout import SHORTEST_USUAL_M
from battrain.io.tables.route.part import NEEDED, ROUNDING_M, Layer, Part
from battrain.io.tables.route.profile import profile
from battrain.io.tables.route.statements import add_statements
from battrain.model.route import CLOSEST_STOPS_M, REVERSE_LIMIT, SECTION_FIELDS, Route

_NEVER_BLANK = (*NEEDED, "bearing_deg")  # elsewhere an empty cell is 0


def assemble(parts: list[Part], limit_kmh: float | None) -> Fields:
    """The first of the `parts` has the profile, and sets the direction of the line."""
    chainage = _chainage(parts)
    for part in parts:
        part.place(chainage)
    line = _Line(parts)
    fields = line.sections(limit_kmh)
    fields |= profile(parts, line.edges, fields.get("gradient_permille"))
    # Falling kilometres give the positions that `Route.reversed` would.
    shift = chainage.last_offset_m - (line.start + line.end) if chainage.way < 0 else 0.0
    fields["position_m"] = np.round(line.edges + shift, 9) if shift else line.edges
    fields["stops"] = [stop | {"position_m": at + shift} for at, stop in line.stops()]
    if wires := line.wires():
        fields["electrified"] = [w | {"from_m": a + shift, "to_m": b + shift} for a, b, w in wires]
    line.check(fields)
    if chainage.way < 0 or chainage.jumps:
        how = "jump" if chainage.way > 0 else "fall"
        first, last = fields["position_m"][[0, -1]]
        fields["notes"] = [
            f"{RECOUNTED}, from {first:.10g} m to {last:.10g} m, as the table's kilometres {how}."
        ]
    add_statements(fields, [part.table for part in parts])
    return fields


def _chainage(parts: list[Part]) -> Chainage:
    way = parts[0].way
    stated = [part.jumps(way) for part in parts]
    jumps = {jump for own in stated for jump in own}
    fullest = max(stated, key=len)
    is_whole = len(fullest) == len(jumps)
    return Chainage(way, fullest if is_whole else sorted(jumps, key=lambda jump: way * jump[0]))


class _Line:
    """The line reaches as far as its profile does."""

    def __init__(self, parts: list[Part]) -> None:
        self._parts, self._lead = parts, parts[0]
        layers = {
            name: [part.layer(name) for part in parts if name in part.values]
            for name in SECTION_FIELDS
        }
        self.start, self.end = self._extent(layers)
        self._slack = min(ROUNDING_M, (self.end - self.start) / 100)
        self._stacks = {
            name: Stack(name, [self._fitted(name, layer) for layer in found])
            for name, found in layers.items()
            if found
        }
        edges = [np.array([self.start, self.end])]
        edges += [bounds for stack in self._stacks.values() for bounds in (stack.low, stack.high)]
        for part in parts:
            is_surveyed = "gradient_permille" in part.values or not layers["gradient_permille"]
            if part.has_profile and is_surveyed:
                edges.append(part.at)
        self.edges = np.unique(np.clip(np.concatenate(edges), self.start, self.end))
        self._chosen = {name: stack.over(self.edges) for name, stack in self._stacks.items()}

    def _extent(self, layers: dict[str, list[Layer]]) -> tuple[float, float]:
        gradients = layers["gradient_permille"]
        own = [p for p in self._parts if p.has_profile]
        own = [p for p in own if "gradient_permille" in p.values] or own
        places = np.concatenate([part.places() for part in own])
        start, end = float(places.min()), float(places.max())
        # A last gradient with no end runs on as far as the other tables, if the limits do too.
        limits = [x for x in layers["speed_limit_kmh"] if x.table is self._lead.table]
        if gradients and all(np.isinf(x.high).any() for x in gradients[-1:] + limits):
            furthest = max(float(part.places().max()) for part in self._parts)
            end = furthest if furthest > end + ROUNDING_M else end
        if start == end:
            raise self._lead.too_short()
        return start, end

    def _fitted(self, name: str, layer: Layer) -> Layer:
        """With ends that are the line's but for rounding, and a word on what lies beyond."""
        table, low, high = layer.table, layer.low.copy(), layer.high.copy()
        if table is not self._lead.table and low.size:
            if abs(low.min() - self.start) <= self._slack:
                low[low == low.min()] = self.start
            if abs(high.max() - self.end) <= self._slack:
                high[high == high.max()] = self.end
        is_open = np.isinf(low) | np.isinf(high)
        is_beyond = (low >= self.end) | (~is_open & ((low < self.start) | (high > self.end)))
        values = np.nan_to_num(layer.values)
        is_news = (values != 0) & (~is_open | (values != np.append(0, values[:-1])))
        for index in np.flatnonzero(is_beyond & is_news)[:1].tolist():
            row, fault = int(layer.rows[index]), "is not used beyond the ends of the profile"
            if is_open[index] and low[index] == self.end:
                fault = "is not used, as a value holds from its row on and the line ends here"
            table.caution(layer.key, row, f"{table.shown(layer.key, row)} {fault}")
        kept = layer.values if name in _NEVER_BLANK else np.where(values == 0, np.nan, values)
        return dataclasses.replace(layer, low=low, high=high, values=kept)

    def sections(self, limit_kmh: float | None) -> Fields:
        fields: Fields = {}
        for name, stack in self._stacks.items():
            chosen = self._chosen[name]
            values = np.append(stack.values, np.nan if name in _NEVER_BLANK else 0)[chosen]
            if name == "speed_limit_kmh" and limit_kmh is not None:
                if np.all(chosen >= 0):
                    place = stack.source(0)[0].table.place
                    caution(f"{place}: speed_limit_kmh replaces all of its speed limits")
                    continue
                values[chosen < 0] = limit_kmh
            if name == "bearing_deg" and np.isnan(values).any():
                if not np.isnan(values).all():
                    gap = self._gap(stack, int(np.argmax(np.isnan(values))))
                    caution(f"{gap}. No bearing is used")
                continue
            for section in np.flatnonzero(np.isnan(values))[:1].tolist():
                raise self._gap(stack, section)
            fields[name] = values
        if limit_kmh is not None and "speed_limit_kmh" not in fields:
            fields["speed_limit_kmh"] = np.full(len(self.edges) - 1, limit_kmh)
            if "speed_limit_kmh" in self._stacks:
                fields.pop(REVERSE_LIMIT, None)
        return fields

    def _gap(self, stack: Stack, section: int) -> InputError:
        low, high = self.edges[section : section + 2]
        whole = ", or give speed_limit_kmh for the rest" if stack.name == "speed_limit_kmh" else ""
        if not stack.low.size:
            return next(p for p in self._parts if stack.name in p.values).too_short()
        for empty in np.flatnonzero((stack.low <= low) & (high <= stack.high))[:1].tolist():
            remedy = "give every section a value, even if it does not change"
            return stack.fault(empty, f"is empty; {remedy}")
        before, after = np.flatnonzero(stack.high <= low), np.flatnonzero(stack.low >= high)
        start = stack.high[before].max() if before.size else self.start
        length = f"{(stack.low[after[0]] if after.size else self.end) - start:.6g} m"
        remedy = f"add a row for the gap{whole}"
        if not before.size:
            return stack.fault(0, f"starts {length} after the line does; {remedy}")
        if not after.size:
            return stack.fault(before[-1], f"ends {length} before the line does; {remedy}")
        remedy += "; if the kilometres jump there, write that as 2.0=2.4"
        fault = f"its end is not where the next row starts, {length} on"
        return stack.fault(before[-1], f"{fault}; {remedy}")

    def stops(self) -> list[tuple[float, Fields]]:
        found = sorted(
            (stop for part in self._parts for stop in self._stops_of(part)), key=lambda s: s[0]
        )
        merged: list[tuple[float, Fields, Part, int, bool]] = []
        for at, stop, part, row, is_end in found:
            gap = at - merged[-1][0] if merged else np.inf
            if gap < SAME_STOP_M:
                _, other, owner, _, was_end = merged[-1]
                clash = [
                    key for key in stop if other.get(key) and stop[key] not in ("", other[key])
                ]
                if (owner is not part or is_end or was_end) and not clash:
                    other |= {
                        key: value for key, value in stop.items() if value or key not in other
                    }
                    continue
                if owner is not part:
                    fault = f"{quote(stop[clash[0]])} differs from {quote(other[clash[0]])} in"
                    part.table.caution(clash[0], row, f"{fault} {owner.table.place}; not used")
                    continue
            if gap < CLOSEST_STOPS_M:
                raise part.table.fault(
                    "stop", row, f"is only {gap:g} m after the stop before; keep one"
                )
            merged.append((at, dict(stop), part, row, is_end))
        return [(at, stop) for at, stop, *_ in merged]

    def _stops_of(self, part: Part) -> list[tuple[float, Fields, Part, int, bool]]:
        places, table = part.at, part.table
        if part.to is not None and not (part.values or part.has_profile or part.end_stops):
            places = np.where(np.isnan(part.to), part.at, (part.at + part.to) / 2)
            table.caution("to_m", 0, "each stop is taken to be in the middle of its row's stretch")
        stops = [(float(places[row]), stop, row, False) for row, stop in part.stops.items()]
        if part.to is not None:
            stops += [(float(part.to[row]), s, row, True) for row, s in part.end_stops.items()]
        elif part.end_stops:
            table.leave("to_stop")
        slack = 0 if part is self._lead else self._slack
        kept = []
        for at, stop, row, is_end in stops:
            near = next((end for end in (self.start, self.end) if abs(at - end) <= slack), at)
            if self.start <= near <= self.end:
                kept.append((near, stop, part, row, is_end))
        if len(kept) < len(stops):
            row = min({s[2] for s in stops if not self.start - slack <= s[0] <= self.end + slack})
            fault = f"lies beyond the ends of the profile; {len(stops) - len(kept)} such stops"
            table.caution("stop", row, f"{fault} are not used")
        return kept

    def wires(self) -> list[tuple[float, float, Fields]]:
        kinds: list[Fields] = []
        layers = []
        for part in self._parts:
            if "electrified" in part.values:
                layer = part.layer("electrified")
                numbers = np.where(layer.values > 0, layer.values + len(kinds), 0)
                layers.append(
                    self._fitted("electrified", dataclasses.replace(layer, values=numbers))
                )
                kinds += part.wires
        if not layers:
            return []
        stack = Stack("electrified", layers)
        bounds = np.concatenate([[self.start, self.end], stack.low, stack.high])
        edges: Array = np.unique(np.clip(bounds, self.start, self.end))
        numbers = np.append(stack.values, 0)[stack.over(edges)]
        changes = np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)).tolist()
        return [
            (float(edges[a]), float(edges[b]), kinds[int(numbers[a]) - 1])
            for a, b in itertools.pairwise(changes)
            if numbers[a] and edges[b] - edges[a] > SAME_PLACE_M
        ]

    def check(self, fields: Fields) -> None:
        """Put the tables' rows to whatever else Route refuses."""
        table, count = self._lead.table, len(self.edges) - 1
        # Gradients, limits and stops are checked already, and the caller's Route warns of them.
        plain: dict[str, Any] = {
            "gradient_permille": np.zeros(count),
            "speed_limit_kmh": np.ones(count),
            "stops": (),
            REVERSE_LIMIT: np.minimum(fields.get(REVERSE_LIMIT, np.zeros(count)), 1),
        }
        try:
            Route(**fields | plain)
        except InputError as error:
            key, message = error.problems[0]
            cell = re.fullmatch(r"(\w+)\[(\d+)]", key)
            if cell and cell[1] in self._stacks:
                stretch = self._chosen[cell[1]][int(cell[2])]
                raise self._stacks[cell[1]].fault(stretch, message) from None
            raise listed([(table.where(self._lead.end_key, -1), message)], table.place) from None
        if self.end - self.start < SHORTEST_USUAL_M:
            length = f"{self.end - self.start:g} m"
            warn(f"{table.place}: the route is only {length} long; check the unit of its positions")
