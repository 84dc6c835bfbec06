"""Changes to what only a scenario's file has: its services, its timetable and the files it names.

A scenario keeps none of these, so the file is read again with the change, and the values that
come out differently take its place.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from battrain.errors import InputError, keeping_cautions, listed, withheld
from battrain.io.overrides import Fields
from battrain.model import Scenario
from battrain.model.base import Model, join_key, with_notes
from battrain.model.changes import path_of
from battrain.model.edits import edited_tables
from battrain.model.keys import quoted, split
from battrain.model.options import under_option

_TAKEN_APART = 4  # levels of tables, by the reader


@dataclasses.dataclass(frozen=True)
class Source:
    document: Fields
    build: Callable[[Fields], Scenario]  # may take its argument apart
    beside_file: Mapping[str, tuple[str, ...]]  # the keys that no model has, of routes and trains

    def scenario(self) -> Scenario:
        document, options, problems = self.document, self.document.get("options"), []
        for name, changes in options.items() if isinstance(options, dict) else ():
            try:
                values = self.as_values(changes) if isinstance(changes, dict) else changes
            except InputError as error:
                self._without_options()  # whose own faults come first
                problems += under_option(name, error)
            else:
                document = document | {"options": document["options"] | {name: values}}
        if problems:
            raise listed(problems)
        with keeping_cautions() as kept:
            return with_notes(self.build(_copied(document, _TAKEN_APART)), kept)

    def edited(self, changes: Mapping[str, Any]) -> tuple["Source", Fields]:
        """With those changes made that need the file, and the other changes."""
        own, others = self._parted(changes)
        if not own:
            return self, dict(changes)
        document = dict(self.document)
        for group in (g for g in self.beside_file if isinstance(document.get(g), dict)):
            document[group] = {
                name: {} if _gets_file(group, name, table, own) else table
                for name, table in document[group].items()
            }
        return dataclasses.replace(self, document=edited_tables(document, own)), others

    def as_values(self, changes: Mapping[str, Any]) -> Fields:
        """The same changes, in keys that `Scenario.changed` takes."""
        source, others = self.edited(changes)
        if source is self:
            return others
        before, after = self._without_options(), source._without_options()
        pairs = (
            (name, getattr(before, name), getattr(after, name)) for name in ("notes", "duties")
        )
        found = {name: new for name, old, new in pairs if new != old}
        for group in self.beside_file:
            found |= _differences(getattr(before, group), getattr(after, group), group)
        for field, settings in before.uncertainty.items():  # another file sets no value by hand
            keys = {".".join(map(quoted, path_of(field, train))) for train in after.trains}
            if keys & found.keys() and not keys & others.keys():
                found[join_key("uncertainty", field)] = settings
        return found | others

    def _without_options(self) -> Scenario:
        with withheld():
            return dataclasses.replace(self, document=self.document | {"options": {}}).scenario()

    def _parted(self, changes: Mapping[str, Any]) -> tuple[Fields, Fields]:
        own, others = dict[str, Any](), dict[str, Any]()
        for key, value in changes.items():
            group, rest = map(str, split(str(key)))
            if group in ("services", "timetable"):
                own[key] = value
            elif group in self.beside_file and isinstance(self.document.get(group), dict):
                for name, field, item in _fields(rest, value, self.document[group]):
                    is_own = self._is_of_file(group, name, field, changes)
                    whole = ".".join(filter(None, (group, name and quoted(name), field)))
                    (own if is_own else others)[whole] = item
            else:
                others[key] = value
        return own, others

    def _is_of_file(self, group: str, name: str, field: str, changes: Mapping[str, Any]) -> bool:
        """A new route or train is read like any other, if a change puts it to use. Else its name
        is likely misspelt, and `changed` says so."""
        if name in self.document[group]:
            return bool(field) and split(field)[0] in self.beside_file[group]
        return bool(field) and name in _texts(changes)


def _copied(value: Any, depth: int) -> Any:
    if depth and isinstance(value, dict):
        return {key: _copied(item, depth - 1) for key, item in value.items()}
    if depth and isinstance(value, list) and value and isinstance(value[0], dict):
        return [_copied(item, depth - 1) for item in value]
    return value


def _fields(key: str, value: Any, parts: Fields, name: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each part's name, with a key within that part and its value."""
    if key and not name:
        first, key = split(key, parts)
        name = str(first)
    if key or not isinstance(value, Mapping) or not value:
        yield name, key, value
        return
    for inner, item in value.items():
        yield from _fields(str(inner), item, parts, name)


def _texts(value: Any) -> set[str]:
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return {text for item in items for text in _texts(item)}
    return {value} if isinstance(value, str) else set()


def _gets_file(group: str, name: str, table: Any, changes: Fields) -> bool:
    """Values that are written out would hide those of the file."""
    return (
        f"{group}.{quoted(name)}.file" in changes
        and isinstance(table, dict)
        and "file" not in table
    )


def _differences(old: Any, new: Any, key: str) -> Fields:
    """Lists go whole."""
    if isinstance(new, Model | dict):
        before, after = dict(old or {}), dict(new)
        pairs = ((name, before.get(name), after.get(name)) for name in before | after)
        steps = (_differences(a, b, f"{key}.{quoted(name)}") for name, a, b in pairs)
        return {inner: value for step in steps for inner, value in step.items()}
    is_array = isinstance(old, np.ndarray) or isinstance(new, np.ndarray)
    return {} if (np.array_equal(old, new) if is_array else old == new) else {key: new}
