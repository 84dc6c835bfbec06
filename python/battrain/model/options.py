"""A scenario's options: named sets of changes, held as plain values."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from battrain.errors import InputError, listed, quote, withheld
from battrain.model.base import Model, join_key
from battrain.model.edits import UNSET
from battrain.model.keys import split
from battrain.model.named import Named
from battrain.model.uncertainty import is_frozen_distribution
from battrain.model.weather import Weather, with_file_read

BASE = "base"
_DEEPEST = 20


def plain_options(options: Any) -> dict[str, dict[str, Any]]:
    """The options in a form that cannot be changed, and that a file can hold."""
    if not isinstance(options, Mapping):
        raise InputError(f"must be tables under [options.NAME], not {quote(options)}")
    found, problems = {}, []
    for name, changes in options.items():
        try:
            found[name] = _option(name, changes)
        except InputError as error:
            problems.append((join_key("", str(name)), str(error)))
    if problems:
        raise listed(problems)
    return Named(found)


def _option(name: Any, changes: Any) -> Any:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"an option needs a name, not {quote(name)}")
    if name == BASE:
        raise InputError("is the name of the scenario without any option; choose another")
    if not isinstance(changes, Mapping):
        example = '"conditions.temperature_c" = -15'
        raise InputError(
            f"must be a table of changes, such as {example} under [options.NAME], "
            f"not {quote(changes)}"
        )
    if all(isinstance(key, str) for key in changes):
        changes = with_file_read(changes)
    plain = _plain(changes, 0, False)
    if any(split(key)[0] == "options" for key in plain):
        raise InputError("an option cannot change the options")
    return plain


def _plain(value: Any, depth: int, is_listed: bool) -> Any:
    if depth > _DEEPEST:
        raise InputError("is nested too deeply")
    if isinstance(value, Weather) or (isinstance(value, Model) and is_listed):
        value = {name: part for name, part in value if name in value.model_fields_set}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        pairs = ((key, part) for key, part in value.items() if part is not None or not is_listed)
        return Named({key: _plain(part, depth + 1, is_listed) for key, part in pairs})
    if isinstance(value, list | tuple):
        return tuple(_plain(part, depth + 1, True) for part in value)
    if value is None or isinstance(value, datetime.time):
        return UNSET if value is None else str(value)
    if isinstance(value, str | int | float) or is_frozen_distribution(value):
        return value
    raise InputError(f"holds numbers, text, lists and tables, as a file does, not {quote(value)}")


def option_problems(scenario: Any) -> Iterator[tuple[str, str]]:
    """What an option warns of is said when it is used."""
    for name in scenario.options:
        try:
            with withheld():
                with_option(scenario, name)
        except InputError as error:
            yield from error.problems


def with_option(scenario: Any, name: str) -> Any:
    try:
        return scenario.changed(scenario.options[name])
    except InputError as error:
        raise listed(under_option(name, error)) from None


def under_option(name: str, error: InputError) -> list[tuple[str, str]]:
    key = join_key("options", name)
    return [(key, f"{inner}: {fault}" if inner else fault) for inner, fault in error.problems]


Options = Annotated[
    dict[str, dict[str, Any]], BeforeValidator(plain_options), AfterValidator(plain_options)
]
