"""The base of every model: immutable, keyword-only, and validated when built."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from battrain.arrays import LARGEST
from battrain.errors import InputError, listed, quote, suggest

LONGEST_S = 1e7

_Noted = TypeVar("_Noted", bound=BaseModel)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Text = Annotated[str, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]


def _rows(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _ascending(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not rows:
        raise InputError("the table is empty; give at least one pair or leave it out")
    for index, row in enumerate(rows):
        if max(map(abs, row)) > LARGEST:
            raise InputError(f"row {index}, {row}, is beyond {LARGEST:g}")
        if index and row[0] <= rows[index - 1][0]:
            raise InputError(
                f"the first column must increase, but {row[0]:g} follows {rows[index - 1][0]:g}"
            )
    return rows


Table = Annotated[
    tuple[tuple[Number, Number], ...], BeforeValidator(_rows), AfterValidator(_ascending)
]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise listed(problems_of(error, type(self)), type(self).__name__) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the fields that came later."""
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():
            if name not in self.__dict__:
                self.__dict__[name] = field.get_default(call_default_factory=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))


def with_notes(model: _Noted, notes: Iterable[str]) -> _Noted:
    """A route, train or scenario that has these notes too. It is not validated a second time."""
    joined = tuple(dict.fromkeys([*model.notes, *notes]))  # type: ignore[attr-defined]
    return model.model_copy(update={"notes": joined}) if joined else model


def problems_of(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """Pydantic's findings as (key, message) pairs; nested models' keys are joined to theirs."""
    for found in error.errors(include_url=False):
        key = functools.reduce(join_key, found["loc"], "")
        cause = found.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            for inner, message in cause.problems:
                yield key + ("." if key and inner[:1] not in ("", "[") else "") + inner, message
        elif found["type"] == "extra_forbidden":
            remedy = suggest(found["loc"][-1], model.model_fields)
            yield key, f"unknown field (set to {quote(found['input'])}); {remedy}"
        elif found["type"] == "missing":
            yield key, "is required"
        else:
            message = found["msg"].replace("Input should", "must").replace("valid tuple", "list")
            quoted = found["type"] == "float_type" and isinstance(found["input"], str)
            remedy = "; write the number alone, without quotes or a unit" if quoted else ""
            yield key, f"{message}, not {quote(found['input'])}{remedy}"


def join_key(key: str, part: str | int) -> str:
    """Extend a key such as `duties[0].trips` by a name or an index."""
    if isinstance(part, int):
        return f"{key}[{part}]"
    part = f'"{part}"' if "." in part else part
    return f"{key}.{part}" if key else part


def refuse(problems: Iterable[tuple[str, str]]) -> None:
    """Raise the problems that a validator found, if any."""
    if found := list(problems):
        raise listed(found)


def is_number_field(annotation: Any) -> bool:
    """Whether a field holds one number, optional or not."""
    return annotation is float or Number in get_args(annotation)


def check_model(name: str, value: object, model: type[Model]) -> Any:
    """An argument as `model`: the model itself, or a dict of its fields."""
    if isinstance(value, model):
        return value
    if isinstance(value, Mapping):
        return model(**{str(key): item for key, item in value.items()})
    raise InputError(f"{name}: must be a battrain.{model.__name__}, not {quote(value)}")
