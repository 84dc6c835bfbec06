"""From the kilometres that a table writes, which may fall or jump, to positions along the line."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from battrain.arrays import Array
from battrain.errors import listed, quote
from battrain.io.tables.columns import IGNORE, line_for
from battrain.io.tables.header import label_of
from battrain.io.tables.route import notations
from battrain.io.tables.route.layout import MINOR_KEYS
from battrain.io.tables.table import Table
from battrain.io.tables.units import DISTANCE

SAME_PLACE_M = 1e-3
# By chance, so many decimal mileages all end below .80 once in a hundred tables.
_TELLING_MILEAGES = 21

Jump = tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Marks:
    """A column of places, in metres as written. At a jump, "2.0=2.4", a place has two values."""

    table: Table
    key: str
    back: Array
    ahead: Array

    @property
    def jumps(self) -> list[int]:
        return [int(i) for i in np.flatnonzero(np.abs(self.ahead - self.back) > SAME_PLACE_M)]

    def jump(self, index: int, *, is_turned: bool) -> Jump:
        pair = round(float(self.back[index]), 3), round(float(self.ahead[index]), 3)
        return (pair[1], pair[0]) if is_turned else pair


def read_marks(table: Table, key: str) -> Marks:
    cells = table.columns[key].cells
    sides = {
        index: [side.strip() for side in cell.split("=")]
        for index, cell in enumerate(cells)
        if isinstance(cell, str) and cell.count("=") == 1 and "=" not in (cell[0], cell[-1])
    }
    back = ahead = notations.distances(table, key, {i: side[0] for i, side in sides.items()})
    if sides:
        ahead = notations.distances(table, key, {i: side[1] for i, side in sides.items()})
    if MINOR_KEYS[key] in table.columns:
        part = _minor_part(table, key, back)
        back, ahead = np.round(back + part, 9), np.round(ahead + part, 9)
    elif table.columns[key].factor == DISTANCE.factors["mi"]:
        _doubt_decimal_miles(table, key, back)
    return Marks(table, key, back, ahead)


def _minor_part(table: Table, key: str, whole: Array) -> Array:
    major, minor = table.columns[key], table.columns[MINOR_KEYS[key]]
    part, unit = np.nan_to_num(table.numbers(MINOR_KEYS[key])), major.factor or 1
    count = np.nan_to_num(whole) / unit
    is_part = (np.abs(count - np.round(count)) < 1e-9) & (part >= 0) & (part < unit)
    if is_part.all() and table.rows:
        return part
    line = line_for({label_of(table.header, minor.index): IGNORE})
    row = table.rows[int(np.argmin(is_part))] if table.rows else table.header.number
    fault = f"{quote(major.header)} and {quote(minor.header)} both give {key}, and not as whole "
    fault += f"units and the rest; correct the row, or if the first says it all, give {line}"
    raise listed([(f"row {row}", fault)], table.place)


def _doubt_decimal_miles(table: Table, key: str, values: Array) -> None:
    column = table.columns[key]
    hundredths = np.unique(np.round(values[~np.isnan(values)] / DISTANCE.factors["mi"] * 100, 4))
    rest = hundredths[hundredths % 25 != 0] % 100
    is_chains = len(rest) >= _TELLING_MILEAGES and np.all(rest < 80) and np.all(rest % 1 == 0)
    if is_chains and np.any(rest % 10) and np.ptp(hundredths) > 100:
        line = line_for({label_of(table.header, column.index): f"{column.quantity.name} (m.ch)"})
        fault = "is read as decimal miles, though no value ends in .80 to .99"
        table.caution(key, 0, f"{fault}; if these are miles and chains, give {line}")


class Chainage:
    """The line's kilometres: their direction, and the stretches between their jumps."""

    def __init__(self, way: int, jumps: Iterable[Jump]) -> None:
        self.way = way
        self.jumps = {jump: number for number, jump in enumerate(jumps)}
        back, ahead = way * np.array(list(self.jumps)).reshape(-1, 2).T
        self._low, self._high = np.append(-np.inf, ahead), np.append(back, np.inf)
        self._offset = np.append(0, np.cumsum(back - ahead))
        self.last_offset_m = float(self._offset[-1])

    def positions(self, columns: list[Marks], way: int) -> list[Array]:
        """For a table's starts, or its starts and ends. `way` is the direction of its rows."""
        if not self.jumps:
            return [self.way * marks.back + 0.0 for marks in columns]
        value = self.way * np.column_stack([marks.back for marks in columns]).ravel()
        count, stretch = self._stretches(value)
        # Between the jumps that a table states itself, a place is on the stretch that it is in.
        step = int(way == self.way)
        stated = {
            row * len(columns) + place: self.jumps[marks.jump(row, is_turned=not step)]
            for place, marks in enumerate(columns)
            for row in marks.jumps
        }
        if len(set(stated.values())) == len(self.jumps):
            cells = sorted(stated)
            passed = np.array([stated[cells[0]] + 1 - step, *(stated[c] + step for c in cells)])
            own = passed[np.searchsorted(cells, np.arange(len(value)))]
            fits = (self._low[own] - SAME_PLACE_M <= value) & (
                value <= self._high[own] + SAME_PLACE_M
            )
            count, stretch = np.where(fits, 1, count), np.where(fits, own, stretch)
        for cell, number in stated.items():
            count[cell], stretch[cell] = 1, number + 1 - step
        for cell in np.flatnonzero((count != 1) & ~np.isnan(value))[:1].tolist():
            marks, row = columns[cell % len(columns)], cell // len(columns)
            fault = "lies within a jump of the kilometres, and so nowhere on the line; correct it"
            if count[cell] > 1:
                fault = "is on the line twice; write the jump in this table too, as in 2.4=2.0"
            raise marks.table.fault(marks.key, row, f"{marks.table.shown(marks.key, row)} {fault}")
        found = np.round(value + self._offset[np.where(count == 1, stretch, 0)], 6)
        return list(found.reshape(-1, len(columns)).T)

    def _stretches(self, value: Array) -> tuple[Array, Array]:
        """How many stretches hold each value, and the sum of their numbers."""
        tallies = []
        for bounds in (self._low - SAME_PLACE_M, self._high + SAME_PLACE_M):
            order = np.argsort(bounds)
            passed = np.searchsorted(bounds[order], value)
            tallies.append(np.array([passed, np.append(0, np.cumsum(order))[passed]]))
        count, total = tallies[0] - tallies[1]
        return count, total
