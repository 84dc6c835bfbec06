"""Trips as a table states them, before their times and stops are understood."""

import dataclasses
import re
from typing import NamedTuple

from battrain.arrays import Range, indices_by
from battrain.errors import InputError, caution, listed, quote
from battrain.io.spreadsheet import unguarded
from battrain.io.tables import units
from battrain.io.tables.header import Layout
from battrain.io.tables.route.notations import durations
from battrain.io.tables.table import Table
from battrain.io.tables.units import Quantity
from battrain.model.base import LONGEST_S
from battrain.model.chaining import MOST_TRIPS

_FURTHER = {
    "duty": "working roster set umlaufnummer dienst fahrzeug roulement rame",
    "trip": "service train_id tid no nr zug zugnr fahrt fahrtnummer numéro n° no_train course",
    "train": "stock class traction fahrzeugtyp baureihe matériel engin",
    "route": "ligne",
    "reverse": "sens",
    "origin": "start_station abfahrtsort startbahnhof de origine gare_de_départ",
    "destination": "dest end_station ziel zielbahnhof ankunftsort à vers gare_d'arrivée",
    "depart": "dep_time start_time abfahrtszeit abf heure_de_départ heure_départ",
    "arrive": "arrivée arr_time end_time ankunftszeit ank heure_d'arrivée heure_arrivée",
    "days": "days day runs days_run running_days days_of_operation weekday day_type tag tage "
    "verkehrstag verkehrstage vt wochentag jour jours jours_de_circulation régime",
    "date": "date dates service_date datum betriebstag",
    "stop": "stop station location stop_name bahnhof halt haltestelle betriebsstelle gare arrêt",
    "passes": "passes skips not_calling_at durchfahrt ohne_halt sans_arrêt",
    "calls": "calls calls_at calling_at stops halte zwischenhalte arrêts dessert",
    "timings": "timings",
    "next": "next next_duty next_diagram folgeumlauf roulement_suivant",
}
_NAMES = {
    "duty": "duty duty_name duty_id block block_id diagram vehicle unit umlauf",
    "trip": "trip trip_id trip_number train_number train_no headcode zugnummer",
    "train": "train train_type vehicle_type rolling_stock",
    "route": "route route_name route_id line linie strecke",
    "reverse": "reverse reversed direction direction_id richtung",
    "origin": "origin from from_stop from_station von",
    "destination": "destination to to_stop to_station nach",
    "depart": "depart departs departure departure_time dep abfahrt ab",
    "arrive": "arrive arrives arrival arrival_time arr ankunft an",
}
LAYOUT = Layout(
    "a table of trips",
    (
        *(
            Quantity(key, _NAMES.get(key, ""), clock=key in ("depart", "arrive"), further=further)
            for key, further in _FURTHER.items()
        ),
        Quantity("allowance_percent", "allowance", units.PERCENT, Range(0, 10_000), usual=(0, 100)),
        Quantity("min_turnaround_s", "min_turnaround", units.TIME, Range(0, LONGEST_S)),
        Quantity(
            "layover_s",
            "",
            units.DURATION,
            Range(0, LONGEST_S),
            further="layover layover_time wait waiting_time wait_time turnaround turnaround_time "
            "turnround wendezeit standzeit wartezeit battement attente",
        ),
    ),
    required=(("depart",),),
    most_rows=MOST_TRIPS,
    telling="via wait waiting dwell layover turnaround aufenthalt wendezeit attente every takt "
    "frequency headway interval until season period valid arr dep an ab",
)
_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?"
# Matched at the end of an item, as a stop's name may hold anything.
_TIMING = re.compile(rf"\s(?=\d)(?:({_CLOCK}) ?[-–] ?)?({_CLOCK})?(?:;|$)")


class Field(NamedTuple):
    text: str
    where: str


class Halt(NamedTuple):
    """A trip's times at a stop on its way."""

    stop: Field
    arrive: Field | None
    depart: Field | None


@dataclasses.dataclass
class Entry:
    """One trip. `fields` are by the keys of the layout, and `where` is its row or column."""

    place: str
    where: str
    fields: dict[str, Field]
    halts: list[Halt] = dataclasses.field(default_factory=list)
    passes: list[str] = dataclasses.field(default_factory=list)
    allowance_percent: float = float("nan")
    min_turnaround_s: float | None = None
    layover_s: float = float("nan")
    blanks: list[Field] = dataclasses.field(default_factory=list)  # `passes` by an empty cell

    def field(self, key: str) -> Field:
        return self.fields.get(key) or Field("", self.where)

    def text(self, key: str) -> str:
        return self.field(key).text

    def fault(self, at: str | Field, message: str) -> InputError:
        where = self.field(at).where if isinstance(at, str) else at.where
        return listed([(where, message)], self.place)

    def caution(self, key: str, message: str) -> None:
        caution(str(self.fault(key, message)))

    def run(self, halts: list[Halt]) -> "Entry":
        """The trip that makes these halts. Its own departure and arrival, if any, lie outside."""
        entry = dataclasses.replace(self, fields=dict(self.fields), halts=list(halts))
        for time, stop, end in (("depart", "origin", 0), ("arrive", "destination", -1)):
            if entry.halts and not self.text(time):
                halt = entry.halts.pop(end)
                times = (halt.depart, halt.arrive)[:: -1 if end else 1]
                entry.fields |= {stop: halt.stop, time: next(filter(None, times))}
        return entry


def listed_entries(table: Table) -> list[Entry]:
    """The trips of a table with a row for each trip, or for each of a trip's stops."""
    if not table.rows:
        raise InputError(f"{table.place}: has no rows under its header; give one for each trip")
    by_stop = "stop" in table.columns and table.columns.keys().isdisjoint(["origin", "destination"])
    names = next(filter(any, map(table.texts, ("trip", "train", "duty"))), table.texts("trip"))
    # Rows that each have both their times, the arrival the later, are trips after all.
    pairs = zip(table.texts("arrive"), table.texts("depart"), strict=True)
    by_stop = by_stop and "arrive" in table.columns and any(not a or not d for a, d in pairs)
    keys = [key for key in table.columns if key in _FURTHER and (by_stop or key != "stop")]
    texts = {key: list(map(unguarded, table.texts(key))) for key in keys}
    entries = [
        Entry(
            table.place,
            f"row {row}",
            {key: Field(texts[key][index], table.where(key, index)) for key in keys},
            allowance_percent=allowance,
        )
        for index, (row, allowance) in enumerate(
            zip(table.rows, table.numbers("allowance_percent").tolist(), strict=True)
        )
    ]
    for entry, turnaround_s in zip(entries, table.numbers("min_turnaround_s"), strict=True):
        entry.min_turnaround_s = float(turnaround_s) if turnaround_s >= 0 else None  # not NaN
        entry.halts = _timings(entry)
    if "layover_s" in table.columns and not by_stop:
        with table.trying("layover_s"):
            layovers = durations(table, "layover_s").tolist()
            for index, (entry, layover_s) in enumerate(zip(entries, layovers, strict=True)):
                entry.layover_s = layover_s
                entry.fields["layover_s"] = Field("", table.where("layover_s", index))
    return _joined(entries, names) if by_stop else entries


def _timings(entry: Entry) -> list[Halt]:
    """From a cell such as "Mill 06:12; Quay 06:20-06:22; Port 06:30-"."""
    (text, where), halts = entry.field("timings"), []
    while text := text.strip():
        found = _TIMING.search(text)
        if not found:
            form = '"Mill 06:12; Quay 06:20-06:22"'
            raise entry.fault("timings", f"{quote(text)} is no stop and its time; write {form}")
        arrive, depart = (Field(time, where) if time else None for time in found.groups())
        halts.append(Halt(Field(text[: found.start()].strip(), where), arrive, depart))
        text = text[found.end() :]
    return halts


def _joined(rows: list[Entry], names: list[str]) -> list[Entry]:
    """A trip goes on until a row has another name, or has an arrival and no departure."""
    numbers, name, ended = [0], "", False
    for row, own in zip(rows, names, strict=True):
        numbers.append(numbers[-1] + (ended or own not in ("", name)))
        name, ended = own or name, bool(row.text("arrive")) and not row.text("depart")
    entries = []
    for indices in indices_by(map(str, numbers[1:])).values():
        halts = []
        for row in (rows[index] for index in indices):
            times = [row.fields.pop(key) for key in ("arrive", "depart")]
            if not row.text("stop"):
                raise row.fault("stop", "is empty; name the stop")
            if any(time.text for time in times):
                halts.append(Halt(row.field("stop"), *(t if t.text else None for t in times)))
        if len(halts) < 2:
            raise rows[indices[0]].fault("stop", "is its trip's only stop with a time; give two")
        entries.append(rows[indices[0]].run(halts))
    return entries
