"""Duties from a table with one row for each trip."""

import itertools
import math
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from battrain.arrays import Array, Range, indices_by
from battrain.errors import InputError, listed, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.chaining import MOST_TRIPS, Working, as_duty, chained_duties, check_turnaround
from battrain.io.source import read_bytes
from battrain.io.tables import units
from battrain.io.tables.header import Layout
from battrain.io.tables.table import Table, read_table
from battrain.io.tables.times import clock_seconds, over_midnight
from battrain.io.tables.units import Quantity
from battrain.model import Duty, Route, Stop, Trip
from battrain.model.clock import DAY_S, format_clock

_MOST_FAULTS = 30
_NIGHT_ENDS_S = 3 * 3600
_LATEST_S = 999 * 3600
_DIRECTIONS = (
    units.FLAGS
    | dict.fromkeys(["forward", "forwards", "out", "outbound", "outward", "hin"], False)
    | dict.fromkeys(["reverse", "reversed", "backward", "back", "return", "inbound", "rück"], True)
)

LAYOUT = Layout(
    "a table of trips",
    (
        Quantity("duty", "duty duty_name duty_id block block_id diagram vehicle unit umlauf"),
        Quantity("trip", "trip trip_id trip_number train_number train_no headcode zugnummer"),
        Quantity("train", "train train_type vehicle_type rolling_stock"),
        Quantity("route", "route route_name route_id line linie strecke"),
        Quantity("reverse", "reverse reversed direction direction_id richtung"),
        Quantity("origin", "origin from from_stop from_station von"),
        Quantity("destination", "destination to to_stop to_station nach"),
        Quantity("depart", "depart departs departure departure_time dep abfahrt ab", clock=True),
        Quantity("arrive", "arrive arrives arrival arrival_time arr ankunft an", clock=True),
        Quantity("allowance_percent", "allowance", units.PERCENT, Range(0, 10_000), usual=(0, 100)),
    ),
    required=(("depart",),),
    most_rows=MOST_TRIPS,
)


def read_duties(
    path: PathLike,
    routes: Mapping[str, Route],
    train: str | None = None,
    min_turnaround_s: float | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Duty]:
    """The duties in a CSV, TSV or xlsx table of trips on `routes`.

    `train` serves the rows that name none. Rows without a duty are chained at terminals, with
    `min_turnaround_s` between trips (300 if unset).
    """
    turnaround = check_turnaround(min_turnaround_s)
    if not isinstance(train, str | None):
        raise InputError(f"train: must be the name of a train, not {quote(train)}")
    raw = read_bytes(path)
    table = read_table(
        raw, path, LAYOUT, sheet=sheet, encoding=encoding, decimal=decimal, columns=columns
    )
    if not table.rows:
        raise InputError(f"{table.place}: has no rows under its header; give one for each trip")
    groups = indices_by(table.texts("duty"))
    workings = _Rows(table, routes, train, groups).workings()
    loose = groups.pop("", [])
    duties = [
        as_duty(name, _in_order(table, name, rows, workings), turnaround)
        for name, rows in groups.items()
    ]
    table.account()
    _warn_of_jumps(table, groups, workings)
    if loose and groups:
        fault = f"is empty in {len(loose)} rows, whose trips were chained into duties of their own"
        table.warn("duty", loose[0], f"{fault}; name the duty in every row if not meant")
    return duties + chained_duties([workings[i] for i in loose], turnaround, groups)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Line:
    """A route's stops by name, whatever the letter case."""

    def __init__(self, name: str, route: Route) -> None:
        self.name, self.stops = name, route.stops
        self.indices = indices_by(_key(stop.label) for stop in route.stops)

    def serves(self, *names: str) -> bool:
        return all(_key(name) in self.indices for name in names if name)

    def span(self, origin: str, destination: str, reverse: bool) -> tuple[Stop, Stop] | None:
        """The first and last stop of a trip in this direction, if it can run."""
        step, ends = (-1, (len(self.stops) - 1, 0)) if reverse else (1, (0, len(self.stops) - 1))
        first = self.indices[_key(origin)][::step][0] if origin else ends[0]
        lasts = self.indices[_key(destination)][::step] if destination else [ends[1]]
        last = next((index for index in lasts if (index - first) * step > 0), None)
        return None if last is None else (self.stops[first], self.stops[last])

    def place(self, stop: Stop) -> Hashable:
        """Routes meet at stops of the same name."""
        return _key(stop.name) or (self.name, stop.position_m)


class _Rows:
    """Turns each row into a trip."""

    def __init__(
        self,
        table: Table,
        routes: Mapping[str, Route],
        train: str | None,
        groups: Mapping[str, list[int]],
    ) -> None:
        self._table, self._train = table, train
        self._lines = {name: _Line(name, route) for name, route in routes.items()}
        self._text = {q.key: table.texts(q.key) for q in LAYOUT.quantities}
        self._allowance = table.numbers("allowance_percent")
        self._depart = np.round(clock_seconds(table, "depart"))
        for rows in groups.values():
            timed = [row for row in rows if not math.isnan(self._depart[row])]
            self._depart[timed] = _on_one_day(self._depart[timed])
        # An arrival may lack the day that its departure has, and the other way round.
        lead = np.round(clock_seconds(table, "arrive")) - self._depart
        self._arrive = self._depart + np.where(lead < -DAY_S / 2, lead % DAY_S, lead)

    def workings(self) -> list[Working]:
        """One for each row. Raises the faults of the rows together."""
        found: list[Working] = []
        problems: list[tuple[str, str]] = []
        for index in range(len(self._table.rows)):
            try:
                found.append(self._working(index))
            except InputError as error:
                problems += error.problems
                if len(problems) >= _MOST_FAULTS:
                    break
        if problems:
            raise listed(problems, self._table.place)
        return found

    def _working(self, index: int) -> Working:
        train = self._text["train"][index] or self._train
        if not train:
            remedy = 'add a column "train", or give train = "..." beside the file'
            raise self._table.fault("train", index, f"names no train; {remedy}")
        line = self._line(index)
        reverse, (first, last) = self._course(index, line)
        fields: dict[str, Any] = {"route": line.name, **self._times(index)}
        if reverse:
            fields["reverse"] = True
        for key, stop in (("origin", first), ("destination", last)):
            if self._text[key][index]:
                fields[key] = stop.label
        times = float(self._depart[index]), float(self._arrive[index])
        return Working(Trip(**fields), train, line.place(first), line.place(last), *times)

    def _line(self, index: int) -> _Line:
        name = self._text["route"][index]
        if name in self._lines:
            return self._lines[name]
        lines = list(self._lines.values())
        if name:
            lines = [line for line in lines if _key(line.name) == _key(name)]
        elif len(lines) > 1:
            ends = self._text["origin"][index], self._text["destination"][index]
            lines = [line for line in lines if line.serves(*ends)]
        if len(lines) == 1:
            return lines[0]
        fault = f"there is no route {quote(name)}" if name else "needs the name of its route"
        raise self._table.fault("route", index, f"{fault}; {suggest(name, self._lines)}")

    def _course(self, index: int, line: _Line) -> tuple[bool, tuple[Stop, Stop]]:
        origin, destination, direction = (
            self._text[key][index] for key in ("origin", "destination", "reverse")
        )
        for key, name in (("origin", origin), ("destination", destination)):
            if not line.serves(name):
                remedy = suggest(name, (stop.label for stop in line.stops))
                raise self._table.fault(
                    key, index, f"{line.name!r} has no stop {quote(name)}; {remedy}"
                )
        if direction and direction.casefold() not in _DIRECTIONS:
            fault = f"{quote(direction)} is no direction; write forward or reverse"
            raise self._table.fault("reverse", index, fault)
        for reverse in [_DIRECTIONS[direction.casefold()]] if direction else [False, True]:
            if span := line.span(origin, destination, reverse):
                return reverse, span
        ends = f"from {quote(origin or 'its start')} to {quote(destination or 'its end')}"
        fault = f"no trip runs {ends} on {line.name!r}; check the stops and the direction"
        raise self._table.fault("reverse", index, fault)

    def _times(self, index: int) -> dict[str, Any]:
        table = self._table
        depart, arrive = self._depart[index], self._arrive[index]
        allowance = float(self._allowance[index])
        if math.isnan(depart) and (self._text["arrive"][index] or not self._text["duty"][index]):
            raise table.fault("depart", index, "is empty; give the time of departure")
        if math.isnan(arrive) and not self._text["duty"][index]:
            fault = "trips can only be chained by their arrival; give it, or name the duty"
            raise table.fault("arrive", index, fault)
        if arrive <= depart:
            fault = f"{table.shown('arrive', index)} is not after {table.shown('depart', index)}"
            raise table.fault("arrive", index, f"{fault}, the departure; correct one of them")
        if depart < 0 or depart > _LATEST_S or arrive > _LATEST_S:
            fault = f"{table.shown('depart', index)} is far from the others; give one day's trips"
            raise table.fault("depart", index, fault)
        if not math.isnan(arrive + allowance):
            fault = "the arrival already sets the time; give one of the two"
            raise table.fault("allowance_percent", index, fault)
        times = {"depart": depart, "arrive": arrive}
        fields = {key: format_clock(time) for key, time in times.items() if not math.isnan(time)}
        return fields if math.isnan(allowance) else fields | {"allowance_percent": allowance}


def _on_one_day(depart: Array) -> Array:
    """Carry departures over midnight: by the order of the rows, or else those before 03:00."""
    carried = over_midnight(depart)
    if not depart.size or (np.all(np.diff(carried) >= 0) and np.ptp(carried) < DAY_S):
        return carried
    if depart.max() >= DAY_S:  # the table counts past 24:00 itself
        return depart
    return np.where(depart < min(_NIGHT_ENDS_S, depart.max() - DAY_S / 2), depart + DAY_S, depart)


def _in_order(table: Table, duty: str, rows: list[int], workings: list[Working]) -> list[Working]:
    """A duty's trips by their departure, which sorts `rows` too."""
    timed = [row for row in rows if not math.isnan(workings[row].depart_s)]
    if rows[0] not in timed[:1]:
        raise table.fault("depart", rows[0], f"is empty; give the time when {quote(duty)} starts")
    if len(timed) == len(rows):
        rows.sort(key=lambda row: workings[row].depart_s)
        timed = rows
    for a, b in itertools.pairwise(timed):
        free_s = np.fmax(workings[a].arrive_s, workings[a].depart_s + 1)
        if workings[b].depart_s < free_s:
            fault = f"duty {quote(duty)} is still on {_trip_name(table, a)} at "
            fault += f"{table.shown('depart', b)}; correct the time, or use another duty"
            raise table.fault("depart", b, fault)
    for a, b in itertools.pairwise(rows):
        if workings[a].train != workings[b].train:
            trains = f"{quote(workings[b].train)} here and {quote(workings[a].train)}"
            fault = f"duty {quote(duty)} has the train {trains} on {_trip_name(table, a)}; use one"
            raise table.fault("train", b, fault)
    return [workings[row] for row in rows]


def _trip_name(table: Table, index: int) -> str:
    name = f" {table.shown('trip', index)}" if "trip" in table.columns else ""
    return f"the trip{name} in row {table.rows[index]}"


def _warn_of_jumps(table: Table, groups: Mapping[str, list[int]], workings: list[Working]) -> None:
    jumps = [
        b
        for rows in groups.values()
        for a, b in itertools.pairwise(rows)
        if workings[a].end != workings[b].start
        and (
            workings[a].trip.route == workings[b].trip.route
            or (isinstance(workings[a].end, str) and isinstance(workings[b].start, str))
        )
    ]
    if jumps:
        warn(
            f"{table.place}: {_trip_name(table, jumps[0])} does not start where the one before "
            f"it ended ({len(jumps)} in all); check the direction, or add the empty run"
        )
