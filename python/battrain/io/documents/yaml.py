"""YAML 1.2 from PyYAML's events.

PyYAML's own loaders follow YAML 1.1, where `1e3` is text, `NO` is false and `010` is 8. They also
recurse without a bound, keep the last of two equal keys and do not limit aliases.
"""

import dataclasses
import re
from typing import Any

import yaml

from battrain.errors import InputError, quote
from battrain.io.documents.faults import DEEPEST, TOO_DEEP, syntax_error
from battrain.model.route import MOST_SECTIONS

LONGEST_LIST = MOST_SECTIONS + 1
MOST_ALIASED_VALUES = 1_000_000
_CHARACTERS_PER_VALUE = 16  # long text counts as several values

_LINE_START = re.compile(r"^( *+)(?:(- )|[^#\n])", re.MULTILINE)
_TAG = "tag:yaml.org,2002:"
_KNOWN_TAGS = {None, "!", *(_TAG + name for name in "str int float bool null seq map".split())}  # noqa: SIM905
_WORDS = {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
} | {"~": None, "": None}
_NUMBER = re.compile(
    r"(?P<whole>[-+]?[0-9]{1,300})|(?P<based>0o[0-7]{1,200}|0x[0-9a-fA-F]{1,200})"
    r"|(?P<real>[-+]?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<special>[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))"
)


def parse_yaml(text: str) -> Any:
    """The one document in `text`."""
    _check_lengths(text)
    builder = _Builder()
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    line = 0
    try:
        for event in yaml.parse(text, Loader=loader):
            line = event.start_mark.line + 1 if event.start_mark else line
            builder.take(event)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        fault = " ".join(filter(None, (error.context, error.problem)))
        if "nesting depth" in fault:  # libyaml reads ahead, and may meet its own limit first
            raise InputError(TOO_DEEP) from None
        if "\t" in text and ("cannot start any token" in fault or "tab" in fault):
            fault += "; indent with spaces, not tabs"
        raise syntax_error("YAML", fault, text, mark.line + 1 if mark else None) from None
    except (yaml.YAMLError, ValueError) as error:
        raise syntax_error("YAML", str(error).partition("\n")[0], text, None) from None
    documents = [document for document in builder.open[0].items if document is not None]
    if len(documents) != 1:
        raise InputError(f"holds {len(documents)} YAML documents; it must hold one")
    return documents[0]


def _check_lengths(text: str) -> None:
    """Refuse an overlong list by its dashes, as parsing that far would take a minute."""
    if text.count("- ") <= LONGEST_LIST:
        return
    lengths = [0]  # of the open lists, by their indentation
    for line in _LINE_START.finditer(text):
        indent = len(line[1])
        del lengths[indent + 1 :]
        lengths += [0] * (indent + 1 - len(lengths))
        lengths[indent] = lengths[indent] + 1 if line[2] else 0
        if lengths[indent] > LONGEST_LIST:
            raise InputError(
                f"a list has more than {LONGEST_LIST:,} entries, and a route at most "
                f"{MOST_SECTIONS:,} sections; merge short sections or split the line"
            )


@dataclasses.dataclass(slots=True)
class _Collection:
    """A list or table that is being read. A table's items are its keys and values in turn."""

    anchor: str | None = None
    values_before: int = 0
    keys: set[str] | None = None
    items: list[Any] = dataclasses.field(default_factory=list)


class _Builder:
    def __init__(self) -> None:
        self.open = [_Collection()]
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0  # so far, with aliases expanded
        self.aliased = 0

    def take(self, event: Any) -> None:
        if getattr(event, "tag", None) not in _KNOWN_TAGS:
            raise InputError(f"the tag {quote(event.tag)} is not plain YAML; remove it")
        if isinstance(event, yaml.ScalarEvent):
            size = 1 + len(event.value) // _CHARACTERS_PER_VALUE
            self.values += size
            self._add(event.value if self._at_key() else _scalar(event), event.anchor, size)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self.open) > DEEPEST:
                raise InputError(TOO_DEEP)
            keys: set[str] | None = set() if isinstance(event, yaml.MappingStartEvent) else None
            self.open.append(_Collection(event.anchor, self.values, keys))
            self.values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            done = self.open.pop()
            value = done.items if done.keys is None else _table(done.items)
            self._add(value, done.anchor, self.values - done.values_before)
        elif isinstance(event, yaml.AliasEvent):
            self._repeat(str(event.anchor))

    def _at_key(self) -> bool:
        return self.open[-1].keys is not None and len(self.open[-1].items) % 2 == 0

    def _add(self, value: Any, anchor: str | None, size: int) -> None:
        parent = self.open[-1]
        if parent.keys is not None and self._at_key():
            if not isinstance(value, str):
                raise InputError(f"a key must be text, not {quote(value)}")
            if value in parent.keys:
                raise InputError(f"the key {quote(value)} is given twice; keep one")
            parent.keys.add(value)
        if anchor:
            self.anchors[anchor] = value, size
        parent.items.append(value)

    def _repeat(self, anchor: str) -> None:
        if anchor not in self.anchors:
            raise InputError(f"the alias {quote(anchor)} needs a finished anchor before it")
        value, size = self.anchors[anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MOST_ALIASED_VALUES:
            raise InputError(
                f"aliases repeat more than {MOST_ALIASED_VALUES:,} values; write the data out"
            )
        self._add(value, None, size)


def _scalar(event: Any) -> Any:
    text = event.value
    if not (event.implicit[0] if event.tag is None else event.tag not in ("!", _TAG + "str")):
        return text
    number = _NUMBER.fullmatch(text)
    if number is None:
        return _WORDS.get(text, text)
    if number.lastgroup == "real":
        return float(text)
    if number.lastgroup == "special":
        return float(text.replace(".", ""))
    return int(text, 0 if number.lastgroup == "based" else 10)


def _table(items: list[Any]) -> dict[str, Any]:
    table = dict(zip(items[::2], items[1::2], strict=True))
    merged = table.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise InputError(f"<< merges tables, not {quote(other)}")
        for key, value in other.items():
            table.setdefault(key, value)
    return table
