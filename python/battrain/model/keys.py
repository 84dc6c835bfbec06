"""The keys that name a value of a scenario, such as `duties.A.trips[0].depart`."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from battrain.errors import InputError, quote
from battrain.model.base import Model, join_key

_QUOTED = re.compile(r""" "(?:[^"\\]|\\.)*" | '[^']*' """, re.VERBOSE)
_INDEX = re.compile(r"\[\s*(-?\d{1,9})\s*\]")
_BRACKETED = re.compile(rf"\[\s*({_QUOTED.pattern})\s*\]", re.VERBOSE)
_BARE = re.compile(r"[^.\[]+")


def split(key: str, names: Iterable[str] = ()) -> tuple[str | int, str]:
    """The key's first name or index, and the rest. One of `names` needs no quotes, whatever it
    holds."""
    known = [name for name in names if name and isinstance(name, str) and key.startswith(name)]
    known = [name for name in known if key[len(name) :][:1] in ("", ".", "[")]
    first: str | int
    if known:
        first = max(known, key=len)
        rest = key[len(first) :]
    elif found := _INDEX.match(key):
        first, rest = int(found[1]), key[found.end() :]
    elif found := _BRACKETED.match(key) or _QUOTED.match(key):
        first, rest = _unquoted(found[found.lastindex or 0]), key[found.end() :].strip()
    elif found := _BARE.match(key):
        first, rest = found[0].strip(), key[found.end() :]
    if not (known or found) or rest == "." or rest[:1] not in ("", ".", "["):
        raise InputError(f"{quote(key)} is no key such as duties.A.trips[0].depart")
    return first, rest.removeprefix(".").lstrip()


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text))
    except ValueError:
        return text[1:-1]


def quoted(name: str | int) -> str:
    """As a step of a key, with quotes only where it needs them."""
    text = str(name)
    return text if re.fullmatch(r"\w+(?:[ -]\w+)*", text) else json.dumps(text, ensure_ascii=False)


def label(entry: Any) -> str:
    """The name by which a key finds an entry of a list; empty if it has none."""
    return str(getattr(entry, "label", None) or getattr(entry, "name", ""))


def keys_of(value: Any, key: str = "") -> Iterator[str]:
    """The keys of all fields, set or not. Of a list without names, those of the first entry."""
    parts: Iterable[tuple[str | int, Any]] = ()
    if isinstance(value, Model):
        parts = ((name, part) for name, part in value if name not in ("options", "uncertainty"))
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, tuple) and value and isinstance(value[0], Model):
        parts = [(label(entry), entry) for entry in value if label(entry)] or [(0, value[0])]
    for name, part in parts:
        yield join_key(key, name)
        yield from keys_of(part, join_key(key, name))


def same_ending(key: str, root: Any) -> str | None:
    """The key of `root` that ends as this one does, and shares most of its other names."""
    *names, last = re.findall(r"""[^.\[\]"']+""", key) or [""]
    alike = [known for known in keys_of(root) if f".{known}".endswith(f".{last}")]
    return max(alike, key=lambda known: sum(name in known for name in names), default=None)
