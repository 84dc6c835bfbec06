"""Whether days that are run here would come out as a folder's stored days did.

A version number does not tell: most releases change no result, and an upgrade of NumPy or SciPy
may change one.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from battrain.engine.results import Columns
from battrain.study.days import Chunk, Days, Totals
from battrain.study.digest import FINGERPRINT_DAYS, Digest, fingerprint

_FIRST_DAYS = 48
_WHOLE_CHUNK_DAYS = 4096  # the totals can be compared only for a whole chunk


class Witnesses:
    """A few of the stored days: the first, the last, and the gravest in each respect."""

    def __init__(self, days: Days) -> None:
        self._days = days
        self._first: tuple[Columns, Totals | None] | None = None
        self._digest: Digest | None = None
        self._gravest: dict[str, tuple[float, Columns]] = {}

    def among(self, chunks: Iterable[Chunk | Digest]) -> Iterator[Chunk | Digest]:
        """Pass the `chunks` on, and keep the witnesses that they hold."""
        whole = _WHOLE_CHUNK_DAYS if self._days.backend.engine == "native" else _FIRST_DAYS
        for chunk in chunks:
            rows = chunk.rows
            if isinstance(chunk, Digest):
                self._digest = self._digest or chunk
            elif self._first is None:
                is_small = len(rows["day"]) <= whole
                self._first = (
                    (rows, chunk.totals) if is_small else (_part(rows, 0, _FIRST_DAYS), None)
                )
            gravities = {name: rows[name] for name in ("day", "net_kwh", "lateness_s")}
            gravities["lowest_soc"] = -rows["lowest_soc"]
            gravities |= {status: rows["status"] == status for status in np.unique(rows["status"])}
            for respect, gravity in gravities.items() if len(rows["day"]) else ():
                at = int(np.nan_to_num(gravity, nan=-np.inf).argmax())
                if respect not in self._gravest or gravity[at] > self._gravest[respect][0]:
                    self._gravest[respect] = gravity[at], _part(rows, at, 1)
            yield chunk

    def difference(self) -> str:
        """Run them again, and name the first figure that differs; empty if none does."""
        if digest := self._digest:
            count = min(digest.days, FINGERPRINT_DAYS)
            if fingerprint(self._days.chunk(digest.first, count).rows) != digest.fingerprint:
                return f"some of days {digest.first} to {digest.first + count - 1} differ"
        covered = self._first[0]["day"][-1] if self._first else -1
        later = {int(rows["day"][0]): rows for _, rows in self._gravest.values()}
        singles = [(rows, None) for day, rows in later.items() if day > covered]
        for rows, totals in [self._first, *singles] if self._first else singles:
            again = self._days.chunk(int(rows["day"][0]), len(rows["day"]))
            if found := _difference(rows, again.rows):
                return found
            for name, stored in totals._asdict().items() if totals else ():
                if stored != getattr(again.totals, name):
                    return f"the total {name} of days {again.first} to {covered} differs"
        return ""


def _part(rows: Columns, first: int, count: int) -> Columns:
    return {name: values[first : first + count].copy() for name, values in rows.items()}


def _difference(stored: Columns, again: Columns) -> str:
    if list(stored) != list(again):
        odd = ", ".join(sorted(stored.keys() ^ again.keys())[:3]) or "their order"
        return f"the columns differ ({odd})"
    for name, old in stored.items():
        new = again[name]
        for at in np.flatnonzero((old != new) & ((old == old) | (new == new))):  # NaN equals NaN
            return (
                f"{name} of day {stored['day'][at]} is stored as {old[at].item()!r}, "
                f"and comes out as {new[at].item()!r}"
            )
    return ""
