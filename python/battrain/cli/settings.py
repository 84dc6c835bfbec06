"""The KEY=VALUE of `--set`, and the KEY=A,B,C of `--vary`."""

import contextlib
import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from battrain.errors import InputError, quote, withheld, within
from battrain.io.scenario.source import Source
from battrain.model import Scenario
from battrain.model.base import with_notes

_MOST_OPTIONS = 200
_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
# A quotation mark opens a name only where one begins, so King's Lynn needs no care.
_KEY = re.compile(rf"(?:(?<![^.\[])(?:{_QUOTED})|[^=])+")
_PIECE = re.compile(rf"(?<!\w)(?:{_QUOTED})|.", re.DOTALL)


def as_asked(
    source: Source, name: str, settings: Sequence[str], variations: Sequence[str]
) -> Scenario:
    """The scenario of the file `name`, after `--set` and with the options of `--vary`."""
    with within("--set"):
        texts = _by_key(settings, "conditions.temperature_c=-15")
        edited, changes = source.edited({key: _value(key, text) for key, text in texts.items()})
    with within(name if edited is source else f"{name}, after --set"):
        scenario = edited.scenario()
    if texts:
        with within("--set"):
            changed = scenario.changed(changes)
        listing = "; ".join(f"{key} = {text}" for key, text in texts.items())
        fixed = " A value that is set is not drawn." * (changed.uncertainty != scenario.uncertainty)
        scenario = with_notes(changed, [f"Set on the command line: {listing}.{fixed}"])
    if not variations:
        return scenario
    with within("--vary"):
        options = {name: edited.as_values(each) for name, each in _combinations(variations)}
        with withheld():
            for changes in options.values():  # here, so that a fault goes by its key alone
                scenario.changed(changes)
        return scenario.replace(options=options)


def _combinations(variations: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    texts = _by_key(variations, "conditions.temperature_c=-15,0,15")
    lists = [_listed(key, text) for key, text in texts.items()]
    if (total := math.prod(map(len, lists))) > _MOST_OPTIONS:
        raise InputError(f"makes {total:,} options, and the most is {_MOST_OPTIONS}")
    labels = _short(list(texts))
    for values in itertools.product(*lists):
        name = ", ".join(f"{label} = {text}" for label, text in zip(labels, values, strict=True))
        yield name, {key: _value(key, text) for key, text in zip(texts, values, strict=True)}


def _by_key(settings: Sequence[str], example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for setting in settings:
        match = _KEY.match(setting)
        key, text = (match[0].strip(), setting[match.end() + 1 :].strip()) if match else ("", "")
        if not key or not text:
            raise InputError(f"must be such as {example}, not {quote(setting)}")
        if key in found:
            raise InputError(f"{key} is given twice; keep one")
        found[key] = text
    return found


def _listed(key: str, text: str) -> list[str]:
    """Split at the commas that are in no list, table or quotes."""
    values, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    values = [value.strip() for value in values]
    if any(re.fullmatch(r"0\d\d(\.\d*)?", value) for value in values[1:]):
        raise InputError(
            f"{key}: a comma begins the next value, so write thousands as 900000 or 900_000, "
            f"not {quote(text)}"
        )
    if "" in values or len(set(values)) < len(values):
        raise InputError(f"{key}: needs different values between commas, not {quote(text)}")
    return values


def _value(key: str, text: str) -> Any:
    return _from_here(key, _parsed(text))


def _from_here(key: str, value: Any) -> Any:
    """A file on the command line is found from the current folder, not from the scenario's."""
    if isinstance(value, dict):
        return {name: _from_here(name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [_from_here(key, item) for item in value]
    is_file = key.rpartition(".")[2] == "file" and isinstance(value, str)
    return str(Path(value).absolute()) if is_file else value


def _parsed(text: str) -> Any:
    """As a scenario file would have it, though text needs no quotes."""
    with contextlib.suppress(ValueError, RecursionError):
        parsed = tomllib.loads(f"value = {text}")
        if len(parsed) == 1:
            return parsed["value"]
    if text[0] in "[{":
        example = '{ per_year = 4, mean_hours = 6 } or ["Mill", "Quay"]'
        raise InputError(f"a table or a list is written as {example}, not {quote(text)}")
    with contextlib.suppress(ValueError):
        return float(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _short(keys: list[str]) -> list[str]:
    """The shortest ending of each key that tells it from the others."""
    steps = [key.split(".") for key in keys]
    for count in range(1, max(map(len, steps))):
        endings = [".".join(each[-count:]) for each in steps]
        if len(set(endings)) == len(keys):
            return endings
    return keys
