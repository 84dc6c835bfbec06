"""A header of two rows or more that merged cells or a group's title tie together, as one row."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from battrain.io.tables.cells import Marks, Merge, Row
from battrain.io.tables.numbers import Cell
from battrain.io.tables.units import pieces

_VALUE = re.compile(r"[-+]?\d[\d:.,+ ]*([eE][-+]\d+ %)?")
_UNIT = re.compile(
    r"[(\[]?(k?m|mi|ft|‰|%|km/h|kph|mph|m/s|s|min|1 in(?: [nx])?|mm/m|o/oo)[)\]]?", re.IGNORECASE
)
_PAIR = re.compile(
    r"(from|start|begin|von|anfang|de|début|miles|rise|rising)\b.*\n"
    r"(to|end|bis|ende|à|fin|chains|yards|fall|falling)\b.*",
    re.IGNORECASE,
)


def folded(rows: Iterable[Row], marks: Marks, is_known: Callable[[str], object]) -> Iterator[Row]:
    """The `rows`, with each such header under the number of its last row."""
    held: Row | None = None
    for number, cells in rows:
        if held:
            ties = [m for m in marks.merges if m.top <= held[0] <= m.bottom]
            ties = ties or _implied(held, cells)
            is_next = number == held[0] + 1
            # A title names no column, however it is merged.
            if is_next and _are_tied(held[1], cells, ties, number) and _names(held[1], is_known):
                cells = _joined(held[1], cells, ties, is_known)
            else:
                yield held
        held = (number, cells) if _is_words(cells) else None
        if not held:
            yield number, cells
    if held:
        yield held


def _implied(upper: Row, lower: list[Cell]) -> list[Merge]:
    """A text file keeps of a merged title only the empty cell beside it, as over From and To."""
    number, tops = upper[0], [*upper[1], *[""] * len(lower)]
    groups = [
        Merge(number, number, index, index + 1)
        for index, pair in enumerate(itertools.pairwise(lower))
        if tops[index] and not tops[index + 1] and _PAIR.fullmatch("\n".join(map(str, pair)))
    ]
    grouped = {index for group in groups for index in (group.left, group.right)}
    rest = (cell for index, cell in enumerate(lower) if tops[index] and index not in grouped)
    return groups if all(not cell or _UNIT.fullmatch(str(cell)) for cell in rest) else []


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
        if index in groups and not names:  # "Start" under "Height (m)", "To" under "Section (km)"
            (own, *unit), (title, *shared) = pieces(below), pieces(above)
            tail = "".join(f" ({piece})" for piece in unit or shared)
            names = [f"{own} {title}{tail}", own + tail]
        cells.append(next(filter(is_known, [*names, *alone, f"{above} {below}"]), both))
    return cells
