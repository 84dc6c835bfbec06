"""`columns=`: what the user says that a column is, and the line that a message offers for it."""

import contextlib
import contextvars
import json
import shlex
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from battrain.errors import listed, quote, suggest

IGNORE = "ignore"

Spelling = Callable[[Mapping[str, str]], str]


def _in_python(meanings: Mapping[str, str]) -> str:
    return f"columns={json.dumps(meanings, ensure_ascii=False)}"


def in_toml(meanings: Mapping[str, str]) -> str:
    pairs = json.dumps(meanings, ensure_ascii=False, separators=(", ", " = "))
    return f"columns = {{ {pairs[1:-1]} }}"


def as_flags(flag: str, prefix: str = "") -> Spelling:
    return lambda meanings: " ".join(
        f"{flag} {shlex.quote(f'{prefix}{header}={meaning}')}"
        for header, meaning in meanings.items()
    )


_spelling: contextvars.ContextVar[Spelling] = contextvars.ContextVar("as", default=_in_python)


@contextlib.contextmanager
def spelt(spelling: Spelling) -> Iterator[None]:
    """Within the block, messages show `columns` as it is written where the user stands."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def line_for(meanings: Mapping[str, str]) -> str:
    return _spelling.get()(meanings)


def _plain(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split())


class Meanings:
    """The user's `columns`. A key is a header, or "column 3", either perhaps after "Sheet!"."""

    def __init__(self, columns: Any = None) -> None:
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not all(
            isinstance(key, str) and isinstance(meaning, str | None)
            for key, meaning in columns.items()
        ):
            example = line_for({"Chainage": "position (km)"})
            raise listed([("columns", f"must be such as {example}, not {quote(columns)}")])
        self.given: dict[str, str] = {
            key: IGNORE if meaning is None or _plain(meaning) == IGNORE else meaning
            for key, meaning in columns.items()
        }
        self._keys = {_plain(key): key for key in self.given}
        self._met: set[str] = set()
        self._headers: dict[str, None] = {}

    def key_of(self, header: str, sheet: str) -> str | None:
        if not self._keys:
            return None
        return self._keys.get(_plain(f"{sheet}!{header}")) or self._keys.get(_plain(header))

    def meet(self, headers: Iterable[str], keys: Iterable[str]) -> None:
        """Record a table's header row, and the keys that applied to it."""
        self._headers |= dict.fromkeys(filter(None, headers))
        self._met.update(keys)

    def check_met(self, place: str) -> None:
        problems = [
            ("columns", f"no column has the header {quote(key)}; {suggest(key, self._headers)}")
            for key in self.given
            if key not in self._met
        ]
        if problems:
            raise listed(problems, place)
