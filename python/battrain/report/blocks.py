"""What is said about a result, in a form that the terminal, a notebook and the report all show."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


@dataclasses.dataclass(frozen=True)
class Table:
    """Plain text in cells. `align` has "l" or "r" for each column; a table of pairs has no head."""

    title: str
    head: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    note: str = ""
    most_at_a_glance: int | None = None  # the rows come most important first
    left_out: int = 0

    @property
    def footnote(self) -> str:
        shown = len(self.rows)
        cut = f"The first {shown:,} of {shown + self.left_out:,} rows. " * bool(self.left_out)
        return (cut + self.note).strip()

    def shortened(self, most: int | None) -> "Table":
        if most is None or len(self.rows) <= most:
            return self
        left_out = self.left_out + len(self.rows) - most
        return dataclasses.replace(self, rows=self.rows[:most], left_out=left_out)

    def at_a_glance(self) -> "Table":
        return self.shortened(self.most_at_a_glance)


@dataclasses.dataclass(frozen=True)
class Findings:
    title: str
    basis: str
    verdict: str
    passed: bool | None  # None: no target was set, so the reader must judge
    remarks: Sequence[str] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # shown right under the verdict

    def other_notes(self, *more: str) -> list[str]:
        """Each once, without those that are shown as warnings."""
        return [note for note in dict.fromkeys([*self.notes, *more]) if note not in self.warnings]


def present(*items: _Item | None) -> list[_Item]:
    """The items that have something to show."""
    return [item for item in items if item and getattr(item, "rows", True)]
