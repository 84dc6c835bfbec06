"""Numbers as people write them: either decimal mark, thousands separators, a unit after them.

A column is handled as one string with a cell on each line, so that the loops run inside `re`.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from battrain.arrays import Array

Cell = str | float
OTHER_MARK = {".": ",", ",": "."}

_MINUS = re.compile("[\u2010-\u2015\u2212]")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_SPACED = re.compile(r"^[+-]?\d{1,3}(?:[ '’]\d{3})++(?!\d)", re.MULTILINE)
_UNIT = re.compile(r"(?<=\d) ?((?![eE][+-]?\d)(?:[^\W\d_]|[%‰])[^\n]{0,30})$", re.MULTILINE)
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_AMBIGUOUS = re.compile(f"^{_EITHER}", re.MULTILINE)


def _grammar(mark: str) -> str:
    point, group = re.escape(mark), re.escape(OTHER_MARK[mark])
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})++(?:{point}\d*+)?"
    plain = rf"(?:\d++(?:{point}\d*+)?|{point}\d++)(?:[eE][+-]?\d++)?"
    return rf"[+-]?(?:{grouped}|{plain})"


_INVALID = {m: re.compile(rf"^(?!(?:{_grammar(m)})?$)", re.MULTILINE) for m in OTHER_MARK}
_PROOF = {
    m: re.compile(rf"^(?=[+-]?\d*+[.,])(?!{_EITHER}){_grammar(m)}$", re.MULTILINE)
    for m in OTHER_MARK
}


class Numerals:
    """A column's cells, before the decimal mark is known. Methods give a cell by its index."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._stored = {i: cell for i, cell in enumerate(cells) if not isinstance(cell, str)}
        text = "\n".join([cell if isinstance(cell, str) else "" for cell in cells])
        if not text.isascii():
            text = _MINUS.sub("-", _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)))
        self.units: dict[int, str] = {}
        if re.search(r"[^\d\n.,+-]", text):
            text = _SPACED.sub(lambda match: re.sub("[ '’]", "", match[0]), text)
            found = map(_UNIT.search, text.split("\n"))
            self.units = {i: match[1] for i, match in enumerate(found) if match}
            text = _UNIT.sub("", text)
        self._text = text
        self._count = len(cells)
        self.filled = len(cells) - cells.count("")

    def _first(self, pattern: re.Pattern[str]) -> int | None:
        match = pattern.search(self._text)
        return self._text.count("\n", 0, match.start()) if match else None

    def proofs(self) -> dict[str, int]:
        """For each decimal mark, the first cell that can only be read with it."""
        if "." not in self._text and "," not in self._text:
            return {}
        found = {mark: self._first(pattern) for mark, pattern in _PROOF.items()}
        return {mark: index for mark, index in found.items() if index is not None}

    def ambiguous(self) -> int | None:
        """The first cell, such as 1.234, whose value depends on the decimal mark."""
        return self._first(_AMBIGUOUS)

    def invalid(self, mark: str) -> int | None:
        """The first cell that is neither empty nor a number."""
        return self._first(_INVALID[mark])

    def values(self, mark: str) -> Array:
        """The numbers, with NaN for empty cells. No cell may be invalid."""
        lines = self._text.replace(OTHER_MARK[mark], "").replace(mark, ".").split("\n")
        values = np.array([float(line or "nan") for line in lines[: self._count]])
        values[list(self._stored)] = list(self._stored.values())
        return values
