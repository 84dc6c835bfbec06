"""What railtoolkit's two schemas share: their checks, and the choice of one entry by its id."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from battrain.arrays import LARGEST
from battrain.errors import caution, listed, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.documents.unused import name_unused, only_describes
from battrain.model.base import Number, Text, problems_of, refuse

VERSIONS = ("2022.05", "2024.07")

Bounded = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[Number, Field(gt=0, le=LARGEST)]


class Entry(BaseModel):
    """A table of the schema, which allows further keys everywhere."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    @model_validator(mode="after")
    def _refuse_null(self) -> Self:
        empty = [k for k, v in vars(self).items() if v is None and k in self.model_fields_set]
        refuse([(key, "has no value; give one or leave the key out") for key in empty])
        return self


class Identified(Entry):
    id: Text
    description: Text | None = None
    UUID: Text | None = None


_Entry = TypeVar("_Entry", bound=Entry)
_Identified = TypeVar("_Identified", bound=Identified)


def validated(model: type[_Entry], document: Any) -> _Entry:
    """`document` as `model`, or every reason why the schema refuses it."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problems = [
            (key, message.replace("be a valid string", "be text in quotes"))
            for key, message in problems_of(error, model)
        ]
        raise listed(problems) from None


def too_few(key: str, items: Sequence[Any] | None, least: int = 1) -> list[tuple[str, str]]:
    """The schema's minItems."""
    if items is None or len(items) >= least:
        return []
    entries = "entry" if least == 1 else "entries"
    return [(key, f"needs at least {least} {entries}, not {len(items)}")]


def repeats(key: str, items: Sequence[Hashable]) -> list[tuple[str, str]]:
    """The schema's uniqueItems."""
    first: dict[Hashable, int] = {}
    return [
        (f"{key}[{index}]", f"is a duplicate of entry {first[item]}; each must be unique")
        for index, item in enumerate(items if len(items) > 1 else ())
        if first.setdefault(item, index) != index
    ]


def choose(entries: Sequence[_Identified], id: str | None, key: str, path: PathLike) -> int:
    """The index of the entry with this `id`; with none, of the first."""
    ids = [entry.id for entry in entries]
    if id is None:
        if len(ids) > 1:
            remedy = "the first is read. Choose another with id"
            caution(f"{path}: has the {key} {quote(ids)}; {remedy}")
        return 0
    if id not in ids:
        raise listed([(key, f"none has the id {quote(id)}; {suggest(id, ids)}")])
    if ids.count(id) > 1:
        raise listed([(key, f"{ids.count(id)} have the id {quote(id)}; give each its own")])
    return ids.index(id)


def warn_of_unused(entries: Iterable[Entry], path: PathLike) -> None:
    """A key outside the schema is valid, but may well be a misspelt one."""
    unused = {key: type(entry) for entry in entries for key in entry.model_extra or ()}
    unused.pop("$schema", None)
    for key, model in list(unused.items())[:10]:
        known = [field.alias or name for name, field in model.model_fields.items()]
        say = warn if only_describes(key) else caution
        say(f"{path}: {quote(key)} is not in the schema and is not used; {suggest(key, known)}")
    name_unused(list(unused)[10:], f"{path}: the schema also lacks", "they are not used")
