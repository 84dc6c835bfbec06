"""Duties from a list of trips or a grid timetable."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from battrain.arrays import indices_by
from battrain.errors import InputError, caution, listed, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.source import read_bytes
from battrain.io.tables.advice import check_header, only_header
from battrain.io.tables.columns import Meanings
from battrain.io.tables.days import days_in, wanted_days
from battrain.io.tables.entries import LAYOUT, Entry, Field, listed_entries
from battrain.io.tables.grid import Grids
from battrain.io.tables.header import find_headers
from battrain.io.tables.layovers import Run, held, with_layovers
from battrain.io.tables.rows import Reading, readings
from battrain.io.tables.table import Table, report_sheets
from battrain.io.tables.timing import on_one_day
from battrain.io.tables.trips import Network
from battrain.model import Duty, Route
from battrain.model.chaining import Working, as_duty, chained_duties, check_turnaround, name_key

_MOST_FAULTS = 30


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
    day: Any = None,
    trains: Collection[str] = (),
    others: Sequence[Working] = (),
    taken: Collection[str] = (),
) -> list[Duty]:
    """The duties of one `day` in a CSV, TSV or xlsx timetable on `routes`.

    `train` serves the trips that name none of the `trains`. Trips without a duty are chained at
    terminals, with `min_turnaround_s` between them (300 if unset), together with the `others` and
    under names that are not `taken`.
    """
    turnaround, wanted = check_turnaround(min_turnaround_s), wanted_days(day)
    if not isinstance(train, str | None):
        raise InputError(f"train: must be the name of a train, not {quote(train)}")
    network = Network(routes)
    with readings(read_bytes(path), path, [sheet], encoding, LAYOUT) as ways:
        entries = _together(_sheets(ways, path, network, Meanings(columns), decimal))
    _take_train_numbers(entries, {*trains, train or ""})
    runs = _runs(entries, wanted, network, train)
    _warn_of_blanks(runs)
    groups = {
        name: [runs[row] for row in rows]
        for name, rows in indices_by(entry.text("duty") for entry, _ in runs).items()
    }
    loose = groups.pop("", [])
    before: dict[str, str] = {}
    duties = [_duty(name, groups, turnaround, before) for name in groups]
    _warn_of_jumps(groups)
    if loose and groups:
        fault = f"is empty in {len(loose)} rows, whose trips were chained into duties of their own"
        warn(str(loose[0][0].fault("duty", f"{fault}; name the duty in every row if not meant")))
    for entry in [entry for entry, _ in loose if entry.text("next")][:1]:
        entry.caution("next", "is not used, as the trip has no duty; name that")
    unassigned = [*(held(working, entry.layover_s) for entry, working in loose), *others]
    return duties + chained_duties(unassigned, turnaround, [*groups, *taken])


def _sheets(
    ways: list[Reading], path: PathLike, network: Network, meanings: Meanings, decimal: str | None
) -> dict[str, list[Entry]]:
    """The trips on each sheet that has some."""
    grids = Grids(network.stops, network.in_order, meanings)
    found: dict[str, list[Entry]] = {}
    for way in ways:
        if way.sheet not in found and (entries := grids.entries(way)):
            found[way.sheet] = entries
    rest = [way for way in ways if way.sheet not in found]
    is_needed = not found or any(cell != "" for w in rest for _, row in w.rows() for cell in row)
    headers = find_headers(rest, LAYOUT, Meanings() if found else meanings) if is_needed else []
    meanings.check_met(str(path))
    lists = [header for header in headers if not header.missing(LAYOUT)]
    for header in lists if lists or found else [only_header(headers, LAYOUT)]:
        check_header(header, LAYOUT)
        found[header.reading.sheet] = listed_entries(Table(header, LAYOUT, decimal))
    report_sheets(path, [header for header in headers if header.missing(LAYOUT)], LAYOUT)
    return found


def _together(sheets: dict[str, list[Entry]]) -> list[Entry]:
    """Sheets add up where they hold other directions, duties or days, and not two versions."""
    seen: dict[tuple[str, ...], str] = {}
    for sheet, entries in sheets.items():
        days = days_in(sheet) if len(sheets) > 1 else ""
        for entry in entries:
            if days and not entry.text("days"):
                entry.fields["days"] = Field(days, "the sheet's name")
            keys = ("route", "origin", "destination", "reverse", "duty", "days", "date")
            if (other := seen.setdefault(tuple(map(entry.text, keys)), sheet)) != sheet:
                raise InputError(
                    f"{entry.place}: is one of several sheets that hold like trips "
                    f"({quote([other, sheet])}); if all run on one day, put them on one sheet, "
                    f"and otherwise choose one, as in sheet={other!r}"
                )
    return [entry for entries in sheets.values() for entry in entries]


def _take_train_numbers(entries: list[Entry], trains: set[str]) -> None:
    """Under "Train", a timetable as often gives a trip's number as a type of train."""
    named = [entry for entry in entries if entry.text("train")]
    names = {entry.text("train") for entry in named}
    is_numbered = all(any(map(str.isdigit, name)) for name in names)
    is_headed = all("type" not in entry.field("train").where.casefold() for entry in named)
    is_varied = len(names) > len({entry.field("train") for entry in named}) / 2
    if is_numbered and is_headed and is_varied and names.isdisjoint(trains):
        for entry in named:
            entry.fields.setdefault("trip", entry.fields.pop("train"))


def _runs(
    entries: list[Entry], wanted: list[str], network: Network, train: str | None
) -> list[Run]:
    """The day's trips. Raises their faults together."""
    found: list[Run] = []
    problems: list[tuple[str, str]] = []
    place = ""
    for entry, times in on_one_day(entries, wanted):
        try:
            found.append((entry, network.working(entry, times, entry.text("train") or train)))
        except InputError as error:
            place = place or entry.place
            if place != entry.place or len(problems) >= _MOST_FAULTS:
                break
            problems += [problem for problem in error.problems if problem not in problems]
    if problems:
        raise listed(problems, place)
    return found


def _duty(
    name: str, groups: Mapping[str, list[Run]], turnaround: float | None, before: dict[str, str]
) -> Duty:
    """A duty's trips by their departure, which sorts its group too.

    `before` gathers the duty that each one is the next of.
    """
    runs = groups[name]
    if math.isnan(runs[0][1].depart_s):
        raise runs[0][0].fault("depart", f"is empty; give the time when {quote(name)} starts")
    timed = [run for run in runs if not math.isnan(run[1].depart_s)]
    if len(timed) == len(runs):
        runs.sort(key=lambda run: run[1].depart_s)
        timed = runs
    for (early, a), (late, b) in itertools.pairwise(timed):
        if b.depart_s < np.fmax(a.arrive_s, a.depart_s + 1):
            fault = f"duty {quote(name)} is still on {_trip_name(early)} at "
            fault += f"{quote(late.text('depart'))}; correct the time, or use another duty"
            raise late.fault("depart", fault)
    for (early, a), (late, b) in itertools.pairwise(runs):
        if a.train != b.train:
            trains = f"{quote(b.train)} here and {quote(a.train)} on {_trip_name(early)}"
            raise late.fault("train", f"duty {quote(name)} has the train {trains}; use one")
    duty = as_duty(name, with_layovers(runs), turnaround)
    for entry in (entry for entry, _ in runs if entry.text("next")):
        following = entry.text("next")
        if following not in groups:
            remedy = suggest(following, groups)
            entry.caution(
                "next", f"is not used, as the day has no duty {quote(following)}; {remedy}"
            )
        elif duty.next not in (None, following):
            raise entry.fault("next", f"duty {quote(name)} has {quote(duty.next)} too; give one")
        elif (other := before.setdefault(following, name)) != name:
            entry.caution("next", f"is not used, as {quote(following)} follows {quote(other)}")
        else:
            duty = duty.replace(next=following)
    return duty


def _trip_name(entry: Entry) -> str:
    name = f" {quote(entry.text('trip'))}" if entry.text("trip") else ""
    return f"the trip{name} in {entry.where}"


def _warn_of_blanks(runs: list[Run]) -> None:
    """A time that was forgotten would save a halt and its energy."""
    blanks = [
        (entry, blank)
        for entry, working in runs
        for blank in entry.blanks
        if name_key(blank.text) in map(name_key, working.trip.passes)
    ]
    for entry, blank in blanks[:1]:
        fault = f"is empty, so the train passes {quote(blank.text)} ({len(blanks)} such in all)"
        caution(str(entry.fault(blank, f"{fault}; give its time if it halts, and | if not")))


def _warn_of_jumps(groups: Mapping[str, list[Run]]) -> None:
    jumps = [
        entry
        for runs in groups.values()
        for (_, a), (entry, b) in itertools.pairwise(runs)
        if a.end != b.start
        and (a.trip.route == b.trip.route or (isinstance(a.end, str) and isinstance(b.start, str)))
    ]
    if jumps:
        warn(
            f"{jumps[0].place}: {_trip_name(jumps[0])} does not start where the one before "
            f"it ended ({len(jumps)} in all); check the direction, or add the empty run"
        )
