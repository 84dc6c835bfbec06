"""A header of two rows or more that merged cells tie together, as one row."""

import re
from collections.abc import Callable, Iterable, Iterator

from battrain.io.tables.cells import Marks, Merge, Row
from battrain.io.tables.numbers import Cell

_VALUE = re.compile(r"[-+]?\d[\d:.,+ ]*([eE][-+]\d+ %)?")
_UNIT = re.compile(r"[(\[]?(k?m|mi|ft|‰|%|km/h|mph|m/s|s)[)\]]?", re.IGNORECASE)


def folded(rows: Iterable[Row], marks: Marks, is_known: Callable[[str], object]) -> Iterator[Row]:
    """The `rows`, with each such header under the number of its last row."""
    held: Row | None = None
    for number, cells in rows:
        if held:
            ties = [m for m in marks.merges if m.top <= held[0] <= m.bottom]
            is_next = number == held[0] + 1
            # A title names no column, however it is merged.
            if is_next and _are_tied(held[1], cells, ties, number) and _names(held[1], is_known):
                cells = _joined(held[1], cells, ties, is_known)
            else:
                yield held
        held = (number, cells) if marks.merges and _is_words(cells) else None
        if not held:
            yield number, cells
    if held:
        yield held


def _names(cells: list[Cell], is_known: Callable[[str], object]) -> bool:
    return any(is_known(str(cell)) for cell in cells if cell)


def _is_words(cells: list[Cell]) -> bool:
    return all(isinstance(cell, str) and not _VALUE.fullmatch(cell) for cell in cells)


def _are_tied(upper: list[Cell], lower: list[Cell], ties: list[Merge], number: int) -> bool:
    """A lone cell is a title, however far it is merged."""
    if not _is_words(lower) or len(upper) - upper.count("") < 2:
        return False
    return any(m.bottom >= number or any(lower[m.left + 1 : m.right + 1]) for m in ties)


def _joined(
    upper: list[Cell], lower: list[Cell], ties: list[Merge], is_known: Callable[[str], object]
) -> list[Cell]:
    width = max(len(upper), len(lower))
    tops, bottoms = ([*map(str, row), *[""] * (width - len(row))] for row in (upper, lower))
    groups = {
        index: tops[m.left]
        for m in ties
        if m.left < min(m.right, width)
        for index in range(m.left, min(m.right + 1, width))
    }
    cells: list[Cell] = []
    for index, below in enumerate(bottoms):
        above = groups.get(index, tops[index])
        if not above or below in ("", above):
            cells.append(below or tops[index])
            continue
        # Under a column's own name, "m" is its unit, and does not stand for the position.
        alone = [below] if index in groups or not _UNIT.fullmatch(below) else []
        both = f"{above} {below}" if below[0] in "([" else f"{above} ({below})"
        names = [both] if _UNIT.fullmatch(below) else []
        cells.append(next(filter(is_known, [*names, *alone, f"{above} {below}"]), both))
    return cells
