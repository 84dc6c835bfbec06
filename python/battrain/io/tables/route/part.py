"""One table's share of a route: where its rows lie, and the values that they give."""

import dataclasses
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.io.tables.route import notations, slopes
from battrain.io.tables.route.chainage import SAME_PLACE_M, Chainage, Jump, Marks, read_marks
from battrain.io.tables.route.equipment import read_stops, read_wires
from battrain.io.tables.route.layout import SLOPE_KEYS
from battrain.io.tables.table import Table
from battrain.model.route import OPTIONAL_SECTION_FIELDS

NEEDED = ("gradient_permille", "speed_limit_kmh")
# Kilometres are often rounded to 10 m, and mileages to a chain.
ROUNDING_M = 10.1
_NOTHING = ("-", "–", "—")
_ENDS = (*_NOTHING, "end", "End", "END", "Ende", "fin", "Fin")


@dataclasses.dataclass(frozen=True)
class Layer:
    """The stretches over which a table gives a quantity. One that is open runs to infinity."""

    table: Table
    key: str  # of the column
    rows: Any
    low: Array
    high: Array
    values: Array


class Part:
    """`at` and `to` are each row's positions, once `place` has been called."""

    def __init__(self, table: Table, title: str) -> None:
        self.table = table
        if not table.rows and "position_part_m" not in table.columns:
            raise self.too_short()
        _clear_placeholders(table)
        self.values = _section_values(table)
        self._heights = np.full(len(table.rows), np.nan)
        if "elevation_m" in table.columns:
            with table.trying("elevation_m", is_needed="gradient_permille" not in self.values):
                self._heights = table.numbers("elevation_m")
        self._end_heights = np.full(len(table.rows), np.nan)
        if {"elevation_m", "end_elevation_m"} <= table.columns.keys():
            with table.trying("end_elevation_m", is_needed="gradient_permille" not in self.values):
                self._end_heights = table.numbers("end_elevation_m")
        self.stops, self.end_stops = read_stops(table, title)
        self.wires, wired = read_wires(table, title)
        self._is_blank = np.all([np.isnan(v) for v in self.values.values()], axis=0)
        self._is_blank = np.broadcast_to(self._is_blank, len(table.rows))
        if wired is not None:
            self.values["electrified"] = wired
        self.has_profile = "gradient_permille" in self.values or "elevation_m" in table.columns
        self._lengths = self._read_lengths()
        self._marks = self._read_marks()
        self.way = self._way()
        self.at = self._marks[0].back
        self.to: Array | None = None
        self.is_turned = False

    def too_short(self) -> InputError:
        return InputError(
            f"{self.table.place}: has {'one row' if self.table.rows else 'no rows'} under its "
            "header; give a row for each section's start and a last row for the end"
        )

    def _read_lengths(self) -> Array | None:
        table = self.table
        if "length_m" in table.columns and self.values:
            with table.trying("length_m", is_needed=not self._can_end_itself()):
                return notations.distances(table, "length_m", {})
        return None

    def _can_end_itself(self) -> bool:
        """Whether the table is a whole route without any column of ends."""
        is_whole = self.has_profile and "speed_limit_kmh" in self.values
        return is_whole and "position_m" in self.table.columns

    def _read_marks(self) -> list[Marks]:
        table = self.table
        if "position_m" not in table.columns:
            lengths = table.numbers("length_m") if self._lengths is None else self._lengths
            table.require("length_m", np.where(self._is_blank, 0, lengths))
            starts = np.round(np.append(0, np.nancumsum(lengths)[:-1]), 9)
            return [Marks(table, "length_m", starts, starts)]
        marks = [read_marks(table, "position_m")]
        table.require("position_m", marks[0].back)
        if end := table.columns.get("to_m"):
            start = table.columns["position_m"]
            if end.factor is None and not end.unit and not end.remark:  # "From (km)", "To"
                end.factor, end.unit = start.factor, start.unit
            with table.trying("to_m", is_needed=not self._can_end_itself()):
                marks.append(read_marks(table, "to_m"))
        return marks

    def _way(self) -> int:
        """1 where the kilometres rise, and -1 where they fall."""
        start, end = self._marks[0], self._marks[-1]
        steps = start.back[1:] - start.ahead[:-1] if start is end else end.back - start.ahead
        return -1 if np.sum(steps < 0) > np.sum(steps > 0) else 1

    def jumps(self, way: int) -> list[Jump]:
        """In the order of a line whose kilometres run this way."""
        cells = sorted((row, i) for i, marks in enumerate(self._marks) for row in marks.jumps)
        found = [self._marks[i].jump(row, is_turned=way != self.way) for row, i in cells]
        return list(dict.fromkeys(found))[:: way * self.way]

    def place(self, chainage: Chainage) -> None:
        self.at, *ends = chainage.positions(self._marks, self.way)
        self.is_turned = self.way != chainage.way
        self.to = ends[0] if ends else None
        if self._lengths is not None:
            self._use_lengths(self._lengths)
        if self.to is not None:
            self._check_ends(self.to)
        elif self.values or self.has_profile:
            self._check_order()

    @property
    def _sign(self) -> int:
        return -1 if self.is_turned else 1

    def _use_lengths(self, lengths: Array) -> None:
        ends = np.round(self.at + self._sign * lengths, 9)
        following = np.append(self.at[~self._is_blank][1:], np.nan)
        known = np.full(len(ends), np.nan)
        known[~self._is_blank] = following[: np.sum(~self._is_blank)]
        known = known if self.to is None else self.to
        misses = np.abs(ends - known) > ROUNDING_M
        has_end_row = self._is_blank[-1] or not lengths[-1] > 0
        if self.to is None and has_end_row and self._can_end_itself():
            # The rows give the whole line, and the lengths repeat that or are of other things.
            if np.any(np.abs(lengths[:-1] - self._sign * np.diff(self.at)) > ROUNDING_M):
                self.table.leave("length_m")
        elif self.to is None:
            self.to = np.where(np.isnan(known) | misses | np.isnan(ends), ends, known)
        elif misses.any():
            self.table.leave("length_m")

    @property
    def end_key(self) -> str:
        columns = self.table.columns
        keys = ("to_m", "length_m") if self.to is not None else ()
        return next((key for key in keys if key in columns), self._marks[0].key)

    def _check_ends(self, to: Array) -> None:
        table, key = self.table, self.end_key
        is_section = ~self._is_blank
        if "electrified" in self.values:
            is_section = is_section | (self.values["electrified"] > 0) & ~self.has_profile
        table.require(key, np.where(is_section, to, 0))
        length = self._sign * (to - self.at)
        is_faulty = (length < 0) | (is_section & (length == 0))
        is_faulty[-1] &= not (length[-1] == 0 and len(length) > 1)  # the terminus
        for index in np.flatnonzero(is_faulty)[:1].tolist():
            raise table.fault(key, index, f"{table.shown(key, index)} must be past the row's start")

    def _is_marker(self) -> Any:
        """The rows that only mark a stop or a jump, and so continue the section before them."""
        marks = np.zeros(len(self.at), dtype=bool)
        marks[[*self.stops, *self._marks[0].jumps]] = True
        for key in {"stop", "halts"} & self.table.columns.keys():
            marks |= np.array([cell != "" for cell in self.table.columns[key].cells])
        return marks & self._is_blank

    def _check_order(self) -> None:
        table, key = self.table, self._marks[0].key
        steps, is_marker = self._sign * np.diff(self.at), self._is_marker()
        is_shared = (is_marker[1:] | is_marker[:-1]) & bool(self.values)
        for index in (np.flatnonzero((steps < 0) | ((steps == 0) & ~is_shared))[:1] + 1).tolist():
            order = f"{table.shown(key, index)} follows {table.shown(key, index - 1)}"
            raise table.fault(
                key,
                index,
                f"must {'increase' if self.way > 0 else 'decrease'}, but {order}; give one row for "
                "each place, in the order of the line, and write a kilometre jump as 2.4=2.0",
            )

    def places(self) -> Array:
        """All that the rows name."""
        ends = self.at[:0] if self.to is None else self.to[~np.isnan(self.to)]
        return np.concatenate([self.at, ends])

    def survey(self) -> tuple[Any, Array, Array]:
        """Rows, places and heights: at each row's start, and then at the ends that have one."""
        ends = np.append(self.at[1:], np.nan) if self.to is None else self.to
        rows = np.flatnonzero(~np.isnan(self._end_heights))
        for row in rows[np.isnan(ends[rows])][:1].tolist():
            raise self.table.fault("end_elevation_m", row, "has no place; give the row's end")
        return (
            np.append(np.arange(len(self.at)), rows),
            np.append(self.at, ends[rows]),
            np.append(self._heights, self._end_heights[rows]),
        )

    def layer(self, name: str) -> Layer:
        values = self.values[name]
        if self.to is None:
            is_start = ~(self._is_marker() & np.isnan(values))
            is_start[-1] = True
            is_start[0] |= not np.any(self.at[1:2] == self.at[0])
            rows = np.flatnonzero(is_start)
            low = self.at[rows]
            high = np.append(low[1:], low[-1] if np.isnan(values[-1]) else self._sign * np.inf)
        else:
            rows = np.flatnonzero(~np.isnan(self.to))
            low, high = self.at[rows], self.to[rows]
            high[:-1] = np.where(np.abs(high[:-1] - low[1:]) <= SAME_PLACE_M, low[1:], high[:-1])
        if self.is_turned:
            low, high = high, low
            values = 0.0 - values if name == "gradient_permille" else values
            values = (values + 180) % 360 if name == "bearing_deg" else values
        keep = low < high
        keys = SLOPE_KEYS if name == "gradient_permille" else (name,)
        key = next((key for key in keys if key in self.table.columns), self.end_key)
        return Layer(self.table, key, rows[keep], low[keep], high[keep], values[rows][keep])


def _clear_placeholders(table: Table) -> None:
    """A dash means "none" in the optional columns, and in the row that ends the line."""
    for key, column in table.columns.items():
        if key in (*SLOPE_KEYS, "speed_limit_kmh") and column.cells:
            zeros = ("0", "0.0", "0,0", 0) if key == "speed_limit_kmh" else ()
            is_section = any(
                table.columns[end].cells[-1] not in ("", *_NOTHING)
                for end in {"to_m", "length_m"} & table.columns.keys()
            )
            if column.cells[-1] in (*_ENDS, *zeros) and (
                not is_section or "to_m" not in table.columns
            ):
                column.cells[-1] = ""
        elif key not in ("position_m", "electrified", "halts"):
            column.cells = ["" if cell in _NOTHING else cell for cell in column.cells]


def _section_values(table: Table) -> dict[str, Array]:
    values = {}
    if (gradient := slopes.gradients(table)) is not None:
        values["gradient_permille"] = gradient
    if "speed_limit_kmh" in table.columns:
        values["speed_limit_kmh"] = table.numbers("speed_limit_kmh")
    for key in OPTIONAL_SECTION_FIELDS:
        if column := table.columns.get(key):
            with table.trying(key):
                read = notations.radii if key == "curve_radius_m" else Table.numbers
                numbers = read(table, key)
                is_filled = np.array([cell != "" for cell in column.cells], dtype=bool)
                values[key] = np.where(is_filled, np.nan_to_num(numbers), np.nan)
    return values
