"""Sets values by their keys in a model and its parts, each of which is then built once."""

import types
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

import numpy as np

from battrain.errors import InputError, quote, suggest
from battrain.model.base import Model, join_key, refuse
from battrain.model.battery import FITTED, Battery
from battrain.model.chemistry import TYPICAL
from battrain.model.fields import RANGES
from battrain.model.keys import label, same_ending, split
from battrain.model.route import SECTION_FIELDS, Route, Stop
from battrain.model.uncertainty import Uncertain
from battrain.model.wire import ENDS, Electrified

# TOML has no null, so this word removes a value.
UNSET = "none"
REMOVED: Any = object()
Path = tuple[str | int, ...]

# The keys that stand for other fields, which give way to them.
_INSTEAD: dict[type, dict[str, tuple[str, ...]]] = {
    Battery: {"ratings": FITTED},
    Electrified: {key: (f"{end}_m",) for end in ENDS for key in (end, f"{end}_stop")},
}
_IN_FILE = "so only an option in the scenario's file or the command line can change it"
_READ_ONCE = {
    "file": f"a file is read with the scenario, {_IN_FILE}",
    "services": f"its trips became duties when it was read, {_IN_FILE}",
    "timetable": f"its trips became duties when it was read, {_IN_FILE}",
}


class Edit(NamedTuple):
    rest: str  # of the key, from the part in hand
    value: Any
    key: str  # as it was given


class Editor:
    """Gathers the faults of all edits, and the path of each value that is set."""

    def __init__(self, root: Model | Mapping[str, Any]) -> None:
        self._root = root
        self.problems: list[tuple[str, str]] = []
        self.paths: list[Path] = []

    def fields(
        self, old: Any, model: type[Model], edits: Sequence[Edit], path: Path
    ) -> dict[str, Any]:
        """The new value of each field that the `edits` reach."""
        known, found = [*model.model_fields, *_INSTEAD.get(model, ())], {}
        for name, own in self._grouped(edits, ()).items():
            if isinstance(name, str) and name in known:
                field = model.model_fields.get(name)
                kind = field.annotation if field else dict[str, Any]
                found[name] = self._value(getattr(old, name, None), kind, own, (*path, name))
            else:
                self.problems += [(e.key, self._unknown(name, known, e, path)) for e in own]
        return found

    def _unknown(self, name: str | int, known: list[str], edit: Edit, path: Path) -> str:
        if name in _READ_ONCE:
            return _READ_ONCE[str(name)]
        remedy, whole = suggest(name, known), same_ending(edit.key, self._root)
        if whole and (whole.startswith(_key(path)) or not remedy.startswith("did you")):
            remedy = f"did you mean {whole!r}?"
        return f"{_key(path) or 'a scenario'} has no field {quote(name)}; {remedy}"

    def _grouped(self, edits: Iterable[Edit], names: Sequence[str]) -> dict[str | int, list[Edit]]:
        groups: dict[str | int, list[Edit]] = {}
        for edit in edits:
            try:
                first, rest = split(edit.rest, names)
            except InputError as error:
                self.problems.append((edit.key, str(error)))
            else:
                groups.setdefault(first, []).append(edit._replace(rest=rest))
        return groups

    def _value(self, old: Any, kind: Any, edits: Sequence[Edit], path: Path) -> Any:
        """`old` after the edits. A table sets its own keys and leaves the others."""
        kind = _bare(kind)
        is_table = _is_model(kind) or get_origin(kind) is dict
        wholes, inner, new = [], [], old
        for edit in edits:
            if edit.rest:
                inner.append(edit)
            elif isinstance(edit.value, Mapping) and not _is_whole(edit.value, kind, old):
                pairs = edit.value.items()
                inner += [Edit(str(name), v, f"{edit.key}.{name}") for name, v in pairs]
            else:
                wholes.append(edit)
        for edit in wholes[1:]:
            self.problems.append((edit.key, f"sets the same as {wholes[0].key}; keep one"))
        if wholes:
            new = self._whole(old, kind, wholes[0].value, path)
            if not inner:
                return new
        new = None if new is REMOVED else new
        if _is_model(kind) and isinstance(new, Model | None):
            return self._model(new, kind, inner, path)
        if is_table and not _is_model(kind) and isinstance(new, Mapping | None):
            return self._named(new or {}, get_args(kind)[1], inner, path)
        if isinstance(new, Mapping) or (new is None and kind is Any):  # of plain values
            return self._named(new or {}, Any, inner, path)
        if isinstance(new, tuple | list | np.ndarray):
            return self._listed(list(new), _entry(kind), inner, path)
        state = "is not set" if new is None else "is a single value"
        for edit in inner or edits:
            self.problems.append(
                (edit.key, f"{_key(path)} {state}, and has no parts; set it whole")
            )
        return old

    def _whole(self, old: Any, kind: Any, value: Any, path: Path) -> Any:
        self.paths += _differing(old, value, path) if isinstance(value, Model) else [path]
        if is_removal(value):
            return REMOVED
        entry = _entry(kind)
        if _is_model(entry) and entry is not Uncertain and isinstance(value, list | tuple):
            return [
                self._built(entry, _stated(each), (*path, i)) if isinstance(each, Mapping) else each
                for i, each in enumerate(value)
            ]
        return value

    def _model(self, old: Any, model: type[Model], edits: Sequence[Edit], path: Path) -> Any:
        before = len(self.problems)
        changes = self.fields(old, model, edits, path)
        if len(self.problems) > before:
            return old
        given = {name: getattr(old, name) for name in _kept(old, model, changes)} if old else {}
        for name, value in changes.items():
            field = model.model_fields.get(name)
            if value is not REMOVED:
                given[name] = _spread(old, name, value, changes)
            elif field and field.default is None:
                given[name] = None  # or a chemistry would fill it in
            else:
                given.pop(name, None)
        return self._built(model, given, path) or old

    def _built(self, model: type[Model], given: Mapping[str, Any], path: Path) -> Any:
        try:
            return model(**given)
        except InputError as error:
            self.problems += [(f"{_key(path)}.{k}".rstrip("."), m) for k, m in error.problems]
            return None

    def _named(self, old: Mapping[str, Any], kind: Any, edits: Sequence[Edit], path: Path) -> Any:
        new = dict(old)
        names = [*old, *(RANGES if path == ("uncertainty",) else _new_names(old, kind, edits))]
        for name, own in self._grouped(edits, names).items():
            if isinstance(name, int):
                self._refuse_name(name, old, own, path)
            elif name in old:
                new[name] = self._value(old[name], kind, own, (*path, name))
            else:
                new[name] = self._added(name, old, kind, own, path)
        return {name: value for name, value in new.items() if value is not REMOVED}

    def _listed(self, old: list[Any], kind: Any, edits: Sequence[Edit], path: Path) -> Any:
        """Entries go by their index before any edit, or by name. A name is for all that have it."""
        labels = [label(entry) for entry in old]
        names = [name for name in dict.fromkeys(labels) if name]
        by_index: dict[int, list[Edit]] = {}
        added = []
        for name, own in self._grouped(edits, names + _new_names(names, kind, edits)).items():
            if isinstance(name, int) and -len(old) <= name <= len(old):
                by_index.setdefault(name + len(old) * (name < 0), []).extend(own)
            elif name in names:
                for index in (i for i, each in enumerate(labels) if each == name):
                    by_index.setdefault(index, []).extend(own)
            elif kind is Uncertain and len(old) == 1 and isinstance(name, str):
                whole = (edit._replace(rest=f"{name}.{edit.rest}".rstrip(".")) for edit in own)
                by_index.setdefault(0, []).extend(whole)
            elif isinstance(name, str) and "name" in getattr(kind, "model_fields", ()):
                added.append(self._added(name, names, kind, own, path, is_listed=True))
            else:
                remedy = f"give an index from [0] to [{len(old) - 1}]" if old else "it is empty"
                fault = f"{_key(path)} has no entry {quote(name)}; {remedy}"
                self.problems += [(edit.key, fault) for edit in own]
        new = dict(enumerate(old))
        for index, own in by_index.items():
            step = labels[index] if index < len(old) and labels[index] else index
            new[index] = self._value(new.get(index), kind, own, (*path, step))
        kept = [entry for entry in (*new.values(), *added) if entry is not REMOVED]
        if kind is Stop and added and all(isinstance(stop, Stop) for stop in kept):
            kept.sort(key=lambda stop: stop.position_m)
        return REMOVED if kind is Uncertain and not kept else kept

    def _added(
        self,
        name: str,
        names: Iterable[str],
        kind: Any,
        edits: list[Edit],
        path: Path,
        is_listed: bool = False,
    ) -> Any:
        """A part under a new name. Too little to make one is taken for a misspelt name."""
        before, is_named = len(self.problems), not is_listed or any(map(_gives_name, edits))
        given = edits if is_named else [*edits, Edit("name", name, edits[0].key)]
        new = self._value(None, kind, given, (*path, name))
        faults = [message for _, message in self.problems[before:]]
        is_scant = isinstance(new, Stop) and new.model_fields_set <= {"name", "position_m"}
        is_missing = new is REMOVED or new is None
        is_slip = any(_IN_FILE in fault for fault in faults) and "did you" in suggest(name, names)
        if is_scant or is_slip or (is_missing and (not faults or any(map(_is_lack, faults)))):
            lacks = [k.rpartition(".")[2] for k, m in self.problems[before:] if _is_lack(m)]
            del self.problems[before:]
            needs = " and ".join(["dwell_s too"] if is_scant else dict.fromkeys(lacks))
            self._refuse_name(name, names, edits, path, needs)
            return REMOVED
        return new

    def _refuse_name(
        self, name: str | int, names: Iterable[str], edits: list[Edit], path: Path, needs: str = ""
    ) -> None:
        fault = f"{_key(path)} has no {quote(name)}; {suggest(name, names)}"
        self.problems.append((edits[0].key, fault + f" (a new one needs {needs})" * bool(needs)))


def edited_tables(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Plain tables, as a file has them, after the changes."""
    editor = Editor(tables)
    found = editor._named(tables, Any, [Edit(key, v, key) for key, v in changes.items()], ())
    refuse(editor.problems)
    return dict(found)


def is_removal(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == UNSET)


def _gives_name(edit: Edit) -> bool:
    return edit.rest == "name" or (isinstance(edit.value, Mapping) and "name" in edit.value)


def _is_lack(message: str) -> bool:
    return message.startswith(("is required", "is not set")) or " is not set" in message


def _key(path: Path) -> str:
    key = ""
    for step in path:
        key = join_key(key, step)
    return key


def _bare(kind: Any) -> Any:
    """A type without its annotations, and without the None that makes it optional."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, types.UnionType):
        return _bare(next(each for each in get_args(kind) if each is not types.NoneType))
    return kind


def _entry(kind: Any) -> Any:
    return _bare(get_args(kind)[0]) if get_origin(kind) is tuple else Any


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Model)


def _is_whole(table: Mapping[str, Any], kind: Any, old: Any) -> bool:
    """Whether a table takes the old value's place. One distribution's parameters are of no use to
    another."""
    if Uncertain in (kind, _entry(kind)):
        return "distribution" in table
    has_parts = _is_model(kind) or get_origin(kind) is dict
    return not has_parts and not isinstance(old, Mapping | tuple | list | np.ndarray)


def _stated(table: Mapping[str, Any]) -> dict[str, Any]:
    return {str(name): value for name, value in table.items() if not is_removal(value)}


def _new_names(old: Iterable[str], kind: Any, edits: Sequence[Edit]) -> list[str]:
    """Where a key begins with no known name, the new name runs up to the first field in it."""
    fields, found = getattr(_bare(kind), "model_fields", ()), []
    for edit in edits if fields else ():
        steps = edit.rest.split(".")
        count = next((i for i, step in enumerate(steps) if i and step in fields), None)
        is_known = any(f"{edit.rest}.".startswith((f"{name}.", f"{name}[")) for name in old)
        if (
            not is_known
            and edit.rest[:1] not in "\"'["
            and (count or isinstance(edit.value, Mapping))
        ):
            found.append(".".join(steps[:count]))
    return found


def _differing(old: Any, new: Any, path: Path) -> list[Path]:
    """A model that is given whole sets only what it changes."""
    if isinstance(new, Model) and type(old) is type(new):
        pairs = ((name, getattr(old, name), value) for name, value in new)
        return [found for name, a, b in pairs for found in _differing(a, b, (*path, name))]
    return [] if old is new or (isinstance(old, float) and old == new) else [path]


def _kept(old: Model, model: type[Model], changes: Mapping[str, Any]) -> set[str]:
    """The fields that were given, less those that give way to the changes."""
    kept = old.model_fields_set & model.model_fields.keys()
    for name in changes:
        kept -= set(_INSTEAD.get(model, {}).get(name, ()))
    if isinstance(old, Battery) and "chemistry" in changes and kept >= TYPICAL["lto"].keys():
        # A stored study spells out what the chemistry had filled in.
        implied = {name: Battery.model_fields[name].default for name in TYPICAL["lto"]}
        implied |= TYPICAL.get(old.chemistry or "", {})
        kept -= {name for name, value in implied.items() if getattr(old, name) == value}
    return kept


def _spread(old: Any, name: str, value: Any, changes: Mapping[str, Any]) -> Any:
    """One number for a route's column is that of every section."""
    if isinstance(old, Route) and name in SECTION_FIELDS and isinstance(value, int | float):
        positions = changes.get("position_m")
        return [value] * (len(positions if isinstance(positions, list) else old.position_m) - 1)
    return value
