"""A row of cells, and what a sheet holds beside them."""

import dataclasses
from typing import NamedTuple

from battrain.errors import InputError
from battrain.io.tables.numbers import Cell

RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"

Row = tuple[int, list[Cell]]
_Cells = dict[tuple[int, int], str]  # by the row's number and the column's index


class Merge(NamedTuple):
    """The first and last row's number, and the first and last column's index."""

    top: int
    bottom: int
    left: int
    right: int


@dataclasses.dataclass
class Marks:
    """What a sheet holds beside its values. It is complete once the rows have been read."""

    merges: list[Merge] = dataclasses.field(default_factory=list)
    unsaved: _Cells = dataclasses.field(default_factory=dict)  # formulas without a value
    zeros: _Cells = dataclasses.field(default_factory=dict)  # formulas with 0 in place of one
    errors: _Cells = dataclasses.field(default_factory=dict)
    struck: _Cells = dataclasses.field(default_factory=dict)
    comments: _Cells = dataclasses.field(default_factory=dict)
    hidden_rows: set[int] = dataclasses.field(default_factory=set)
    hidden_columns: list[range] = dataclasses.field(default_factory=list)


def cell_name(row: int, column: int) -> str:
    """Such as "B7", from a row's number and a column's index."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row}"


def too_long(place: str, most_rows: int) -> InputError:
    return InputError(
        f"{place}: has more rows than the limit of {most_rows:,}; thin it out or split it"
    )


def too_many_cells(place: str, most: int) -> InputError:
    return InputError(f"{place}: has more than {most:,} cells; delete the unused columns")
