"""A timetable as it is printed: a station to a row and a train to a column, or the other way."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterator

from battrain.errors import InputError, listed, quote, suggest
from battrain.io.tables.columns import IGNORE, Meanings, line_for
from battrain.io.tables.days import days_in
from battrain.io.tables.entries import LAYOUT, Entry, Field, Halt
from battrain.io.tables.header import MOST_TITLE_ROWS, text_of
from battrain.io.tables.review import review_grid
from battrain.io.tables.rows import Reading, Row
from battrain.io.tables.times import is_time, rough_seconds
from battrain.io.tables.units import compact, words
from battrain.io.tables.unused import Unused, report
from battrain.model.chaining import MOST_TRIPS, name_key
from battrain.model.clock import DAY_S

Cells = list[Field]

_MOST_CELLS = 10 * MOST_TRIPS
_NEAR_S = 2 * 3600
_MARKS = dict.fromkeys(
    ["a", "an", "ank", "ankunft", "arr", "arrive", "arrival", "arrivee"], "arrive"
)
_MARKS |= dict.fromkeys(["d", "ab", "abf", "abfahrt", "dep", "depart", "departure"], "depart")
_MARKS |= dict.fromkeys(["pass", "durch"], "pass")
_ASIDE = {
    "km",
    "pk",
    "m",
    "mi",
    "miles",
    "mileage",
    "distance",
    "platform",
    "plat",
    "gleis",
    "voie",
}
_NO_CALL = re.compile(r"[|¦│┃Il<>~\-–—.…·↓↑ ]*|pass|\(.*\d\)|\d\d?/\d\d[½H]?")
_ON_REQUEST = re.compile(r"^[x×] ?|(?<=\d) ?[x×]$")


@dataclasses.dataclass
class _Row:
    """A row for a stop, or for something that is said of each train, under its `key`."""

    cells: Cells
    label: Field
    mark: str = ""
    key: str = ""


class Grids:
    """Finds the grids in a file by the names of the stops. `in_order` tells whether one trip can
    serve some stops in their order."""

    def __init__(
        self, stops: list[str], in_order: Callable[[list[str]], bool], meanings: Meanings
    ) -> None:
        self._stops = {name_key(stop): stop for stop in stops}
        self._in_order, self._meanings = in_order, meanings
        self._place = self._sheet = self._days = ""
        self._unused: dict[Unused, None] = {}

    def entries(self, reading: Reading) -> list[Entry]:
        """The trips of a grid; none if `reading` holds something else."""
        self._place, self._sheet, self._days, self._unused = reading.place, reading.sheet, "", {}
        is_across = self._is_across(reading)
        if is_across is None:
            return []
        parts = self._turned(self._cells(reading)) if is_across else [self._cells(reading)]
        found = [e for part in parts for rows in self._blocks(part) for e in self._trains(rows)]
        if found:
            report(self._place, self._unused)
        return found

    def _named(self, text: str) -> tuple[str, str]:
        """The name and the mark in a label such as "Mill (arr)"."""
        if key := self._meanings.key_of(text, self._sheet):
            self._meanings.meet([text], [key])
            text = self._meanings.given[key]
        if name_key(text) not in self._stops:
            first, _, rest = text.partition(" ")
            start, _, last = text.replace("_", " ").rpartition(" ")
            for name, mark in ((start, last), (rest, first), ("", text)):
                if compact(mark) in _MARKS:
                    return name.strip(" ,:"), _MARKS[compact(mark)]
        return text, ""

    def _is_stop(self, text: str) -> bool:
        return bool(text) and name_key(self._named(text)[0]) in self._stops

    def _is_across(self, reading: Reading) -> bool | None:
        """Whether the stations stand side by side. None for a list of trips."""
        down = False
        rows = [[text_of(c) for c in row[:200]] for _, row in _first(reading)]
        for texts, below in itertools.zip_longest(rows, rows[1:], fillvalue=[""]):
            stops = [i for i, text in enumerate(texts) if self._is_stop(text)]
            if any(_is_timed(text) for i, text in enumerate(texts) if i not in stops):
                down = down or bool(stops)
                continue
            if down:
                break
            keys = [self._key(text) for text in texts]
            under = [below[i] for i in stops if i < len(below)]
            if len(stops) + keys.count("depart") > 1 and any(
                _is_timed(text) or compact(text) in _MARKS for text in under
            ):
                return True
            if keys.count("depart") == 1:
                return None
        return False if down else None

    def _key(self, text: str) -> str:
        if key := self._meanings.key_of(text, self._sheet):
            self._meanings.meet([text], [key])
            text = self._meanings.given[key]
        match = LAYOUT.known.match(text) if text else None
        return match.quantity.key if match else IGNORE * (text == IGNORE)

    def _cells(self, reading: Reading) -> list[Cells]:
        rows: list[Row] = []
        width, unsaved = 0, reading.marks.unsaved
        for number, row in reading.rows():
            cells = list(row)
            while cells and cells[-1] == "" and (number, len(cells) - 1) not in unsaved:
                cells.pop()
            if cells or (rows and rows[-1][1]):
                rows.append((number, cells))
            width = max(width, len(cells))
            if width * len(rows) > _MOST_CELLS:
                raise InputError(f"{self._place}: has over {_MOST_CELLS:,} cells; give one day")
        for _, cells in rows:
            cells += [""] * (width - len(cells))
        review_grid(reading, rows)
        return [
            [Field(text_of(cell), f"row {n}, column {i + 1}") for i, cell in enumerate(row)]
            for n, row in rows
        ]

    def _turned(self, rows: list[Cells]) -> Iterator[list[Cells]]:
        """Each header with the trains under it, turned so that the stations run down."""
        part: list[Cells] = []
        for cells in rows:
            texts = [cell.text for cell in cells if cell.text]
            is_timed = any(_is_timed(text) for text in texts)
            is_title = len(set(texts)) == 1 and not is_timed and compact(texts[0]) not in _MARKS
            if is_title or (not is_timed and any(map(self._is_stop, texts))):
                if part:
                    yield [list(column) for column in zip(*part, strict=True)]
                part = [] if is_title else [cells]
                self._days = (days_in(texts[0]) if is_title else "") or self._days
            elif part and texts:
                part.append(cells)
        if part:
            yield [list(column) for column in zip(*part, strict=True)]

    def _blocks(self, rows: list[Cells]) -> Iterator[list[_Row]]:
        """The rows of each table among those that stand under each other."""
        columns = list(zip(*rows, strict=True))
        counts = [sum(self._is_stop(cell.text) for cell in column) for column in columns]
        at = counts.index(max(counts))
        marks = [i for i, column in enumerate(columns) if i != at and _is_of_marks(column)]
        block: list[_Row] = []
        gap: list[_Row] = []
        is_apart = False
        for index, cells in enumerate(rows):
            row = self._row(cells, at, marks, rows[index + 1 : index + 2], block[-1:])
            if row is None:
                if not is_apart and block:
                    block, gap = block + gap, []  # a table's foot
                is_apart = True
                title = next((days for cell in cells if (days := days_in(cell.text))), "")
                gap += [_Row([Field(title, c.where) for c in cells], cells[at], key="days")] * bool(
                    title
                )
            elif row.key:
                gap.append(row)
            else:
                seen = [other.key or name_key(other.label.text) for other in block]
                is_headed = any(other.key != IGNORE for other in gap)
                if (is_apart or is_headed) and name_key(row.label.text) in seen:
                    yield block
                    block = [r for r in block if r.key == "days" or (r.key and not is_headed)]
                block += [*gap, row]
                gap, is_apart = [], False
        yield block + gap

    def _row(
        self, cells: Cells, at: int, marks: list[int], after: list[Cells], before: list[_Row]
    ) -> _Row | None:
        """None for a title or an empty row."""
        name, mark = self._named(cells[at].text)
        mark = mark or next((_MARKS.get(compact(cells[i].text), "") for i in marks[:1]), "")
        label = Field(name, cells[at].where)
        texts = [cell.text for cell in cells if cell.text]
        cells = [Field("", c.where) if i == at or i in marks else c for i, c in enumerate(cells)]
        if name_key(name) in self._stops:
            return _Row(cells, label, mark)
        values = [cell.text for cell in cells if cell.text]
        last = before[0] if before and not before[0].key else None
        if mark and not name:
            if not marks and not (last and last.mark == "arrive" and mark == "depart"):
                return _Row(cells, label, key=mark)
            is_first = mark == "arrive" and (last is None or last.mark == "depart")
            if is_first and after and self._is_stop(after[0][at].text):
                return _Row(cells, after[0][at], mark)
            return _Row(cells, last.label, mark) if last else _Row(cells, label, key=mark)
        key = self._key(name)
        if len(set(texts)) < 2 and not (values and not name and is_time(values[0])):
            return _Row(cells, label, key=key) if key else None
        if not key and _ASIDE.isdisjoint(words(name)):
            beside = [*after, *([last.cells] if last else [])]
            if mark or ((name or last) and any(_is_near(cells, other) for other in beside)):
                return _Row(cells, label if name or not last else last.label, mark)
            if all(days_in(text) and not text.isdigit() for text in values):
                key = "days"
            elif not name:
                key = "trip"
        if not key:
            self._unused[Unused(f"{quote(name)} in {label.where}", LAYOUT.is_telling(name))] = None
        return _Row(cells, label, key="trip" if key == "stop" else key or IGNORE)

    def _trains(self, block: list[_Row]) -> Iterator[Entry]:
        heads, stops = [row for row in block if row.key], [row for row in block if not row.key]
        for index in range(len(stops[0].cells) if stops else 0):
            above = [row.cells[index] for row in heads if row.cells[index].text]
            texts = [row.cells[index].text for row in stops if row.cells[index].text]
            if any(map(self._is_stop, texts)) and not any(map(_is_timed, texts)):
                self._check_same_stations(stops, index)
                continue
            if texts and (_is_of_distances(texts) or any(self._is_aside(c.text) for c in above)):
                self._unused[Unused(f"what starts at {stops[0].cells[index].where}", False)] = None
                continue
            fields = {
                row.key: cell
                for row in heads
                if row.key != IGNORE and (cell := row.cells[index]).text
            }
            if self._days:
                fields.setdefault("days", Field(self._days, "the title"))
            if "allowance_percent" in fields:
                self._unused[Unused("the allowance, as the times are given", False)] = None
            for run in self._runs(stops):
                yield from self._trip(Entry(self._place, "", fields), run, index)

    def _is_aside(self, text: str) -> bool:
        return words(text)[0] in _ASIDE or self._key(text) == IGNORE

    def _check_same_stations(self, stops: list[_Row], index: int) -> None:
        for row in stops:
            cell = row.cells[index]
            if cell.text and name_key(self._named(cell.text)[0]) != name_key(row.label.text):
                fault = "starts a second table beside the first; put it under that, or on a sheet"
                raise listed([(cell.where, f"{quote(cell.text)} {fault}")], self._place)

    def _runs(self, rows: list[_Row]) -> Iterator[list[_Row]]:
        """The rows, split where the stations turn back."""
        run: list[_Row] = []
        for row in rows:
            names = (name_key(other.label.text) for other in (*run, row))
            known = [name for name, _ in itertools.groupby(names) if name in self._stops]
            if not self._in_order(known):
                turn = [r for r in run if name_key(r.label.text) == name_key(run[-1].label.text)]
                yield run[: len(run) - len(turn) // 2]
                run = [r for r in turn[len(turn) // 2 :] if r.mark != "arrive" or len(turn) > 1]
            run.append(row)
        yield run

    def _trip(self, entry: Entry, rows: list[_Row], index: int) -> Iterator[Entry]:
        timed = [r for r in rows if r.mark != "pass" and not _is_passing(r.cells[index].text)]
        seconds = [rough_seconds(_bare(row.cells[index].text)) for row in timed]
        steps = [(b - a) % DAY_S for a, b in itertools.pairwise(seconds) if a != b]
        is_upward = sum(step > DAY_S / 2 for step in steps) > len(steps) / 2
        stated = {name_key(entry.text(key)) for key in ("origin", "destination")}
        if is_upward:
            rows, timed = rows[::-1], timed[::-1]
        halts, passes, blanks = [], [], []
        for name, group in itertools.groupby(rows, lambda row: name_key(row.label.text)):
            here = list(group)
            calls = [row for row in here if any(row is other for other in timed)]
            times = [Field(_bare(r.cells[index].text), r.cells[index].where) for r in calls]
            times = [time for time in times if time.text]
            if not calls and name in self._stops and name not in stated:
                passes.append(here[0].label.text)
                if not any(row.cells[index].text for row in here):
                    blanks.append(Field(passes[-1], here[0].cells[index].where))
            elif len(times) == 1 and calls[0].mark == "arrive" and not is_upward:
                halts.append(Halt(here[0].label, times[0], None))
            elif times:
                halts.append(Halt(here[0].label, times[0] if times[1:] else None, times[-1]))
        if len(halts) + bool(entry.text("depart")) + bool(entry.text("arrive")) < 2:
            for halt in halts:
                where = next(filter(None, halt[1:])).where
                self._unused[Unused(f"{where}, the only time of its train", True)] = None
            return
        trip = entry.run(halts)
        trip.where, trip.passes, trip.blanks = trip.field("depart").where, passes, blanks
        for halt in trip.halts[:]:
            if name_key(halt.stop.text) not in self._stops:
                trip.halts.remove(halt)
                remedy = suggest(halt.stop.text, self._stops.values())
                line = line_for({halt.stop.text: "NAME"})
                what = (
                    f"{quote(halt.stop.text)}, which is no stop ({remedy}; rename it with {line})"
                )
                self._unused[Unused(what, True)] = None
        yield trip


def _first(reading: Reading) -> list[tuple[int, list[str | float]]]:
    try:
        filled = (row for row in reading.rows() if any(cell != "" for cell in row[1]))
        return list(itertools.islice(filled, MOST_TITLE_ROWS + 2))
    except InputError:  # another separator may split the text, and a list's reader reports the rest
        return []


def _bare(text: str) -> str:
    """Without the sign of a request stop, where a train must be able to halt."""
    return _ON_REQUEST.sub("", text)


def _is_timed(text: str) -> bool:
    return is_time(_bare(text))


def _is_passing(text: str) -> bool:
    return _NO_CALL.fullmatch(text) is not None


def _is_of_marks(column: tuple[Field, ...]) -> bool:
    texts = [cell.text for cell in column if cell.text]
    marks = sum(compact(text) in _MARKS for text in texts)
    return 2 * marks >= len(texts) > 0 and not any(map(is_time, texts))


def _is_of_distances(texts: list[str]) -> bool:
    """Kilometres start or end at zero, or have a decimal place where times have two."""
    if not all(re.fullmatch(r"\d+([.,]\d+)?", text) for text in texts):
        return False
    numbers = [float(text.replace(",", ".")) for text in texts]
    is_long = max(numbers) - min(numbers) > 2
    in_tenths = all(re.fullmatch(r"\d+[.,]\d", text) for text in texts)
    is_zero = any(re.fullmatch(r"0([.,]0+)?", text) for text in (texts[0], texts[-1]))
    return (is_long and in_tenths) or (
        is_zero and len(texts) > 1 and is_long and max(numbers) < 2300
    )


def _is_near(cells: Cells, others: Cells) -> bool:
    """Whether a row's cells are times close to those of the next, and so no train numbers."""
    gaps = [
        abs(rough_seconds(a.text) - rough_seconds(b.text))
        for a, b in zip(cells, others, strict=True)
    ]
    gaps = [min(gap, abs(DAY_S - gap)) for gap in gaps if not math.isnan(gap)]
    return bool(gaps) and 3 * sum(gap < _NEAR_S for gap in gaps) >= 2 * len(gaps)
