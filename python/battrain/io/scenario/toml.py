"""A scenario as short, self-contained TOML.

tomli-w spells the keys and the text. The layout is made here, as tomli-w would give every number
of a column a line of its own.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import tomli_w
from pydantic import BaseModel

from battrain.errors import warn
from battrain.io.scenario.data import scenario_to_dict
from battrain.model import Battery, Electrified, Route, Scenario
from battrain.model.base import join_key
from battrain.model.chemistry import TYPICAL
from battrain.model.edits import UNSET
from battrain.model.options import option_problems
from battrain.model.weather import NOTE as WEATHER_NOTE

_WIDTH = 100
_EXACT_INTEGERS = 2**53


def scenario_text(scenario: Scenario, timetable: str | None = None) -> str:
    """TOML that reads back as an equal scenario. What equals its default is left out, and so are
    the duties if the file `timetable` holds them."""
    fields = scenario_to_dict(scenario, _stated_fields)
    if notes := [note for note in fields.pop("notes", ()) if not note.startswith(WEATHER_NOTE)]:
        fields["notes"] = notes  # reading adds those on the weather
    lines = list(_pairs({"format": scenario.format} | _only(fields, "name", "notes", "nights")))
    if timetable:
        lines += _pairs({"timetable": {"file": timetable}})
    for group in ("routes", "sites", "trains"):
        for name, table in fields.get(group, {}).items():
            lines += ["", f"[{group}.{_key(name)}]", *_pairs(table)]
    for duty in () if timetable else fields["duties"]:
        lines += ["", "[[duties]]", *_pairs(_only(duty, "name", "train") | duty)]
    uncertainty = {
        key: settings[0] if len(settings) == 1 else settings
        for key, settings in fields.get("uncertainty", {}).items()
    }
    fields["uncertainty"] = uncertainty
    for name in ("conditions", "uncertainty", "costs"):
        if table := fields.get(name):
            lines += ["", f"[{name}]", *_pairs(table)]
    for candidate in fields.get("candidates", ()):
        lines += ["", "[[candidates]]", *_pairs(candidate)]
    faults = dict(option_problems(scenario))  # of those that a later change left behind
    for name, changes in fields.get("options", {}).items():
        if fault := faults.get(key := join_key("options", name)):
            warn(f"{key}: is left out, as it no longer fits the scenario: {fault}")
        else:
            lines += ["", f"[options.{_key(name)}]", *_pairs(changes)]
    if "weather" in fields:
        lines += ["", "[weather]", *_weather(**fields["weather"])]
    return "\n".join(lines) + "\n"


def _weather(hours: str, **others: Any) -> Iterator[str]:
    """A backslash joins the lines again."""
    yield from _pairs(others)
    yield 'hours = """\\'
    yield from (hours[at : at + _WIDTH - 1] + "\\" for at in range(0, len(hours), _WIDTH - 1))
    yield '"""'


def _only(table: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: table[name] for name in names if name in table}


def _stated_fields(model: BaseModel) -> dict[str, Any]:
    """Without the fields that reading would fill in alike."""
    implied = {name: field.default for name, field in type(model).model_fields.items()}
    if isinstance(model, Battery):
        implied |= TYPICAL.get(model.chemistry or "", {})
    values = {name: getattr(model, name) for name in implied}
    if isinstance(model, Route):
        ends = (0, len(model.stops) - 1)
        values["stops"] = tuple(
            stop
            for index, stop in enumerate(model.stops)
            if index not in ends or len(_stated_fields(stop)) > 1
        )
        values["electrified"] = tuple(_by_stops(wire, model) for wire in model.electrified)
    return {
        name: UNSET if value is None else value
        for name, value in values.items()
        if hasattr(value, "shape") or value != implied[name]
    }


def _by_stops(wire: Electrified, route: Route) -> dict[str, Any]:
    """The wire's fields, with an end at a stop by its name if no other stop has that."""
    counts = Counter(stop.label for stop in route.stops)
    names = {stop.position_m: stop.name for stop in route.stops if counts[stop.name] == 1}
    fields: dict[str, Any] = {}
    for key, value in _stated_fields(wire).items():
        is_named = key in ("from_m", "to_m") and value in names
        fields |= {key.replace("_m", "_stop"): names[value]} if is_named else {key: value}
    return fields


def _pairs(table: dict[str, Any]) -> Iterator[str]:
    for name, value in table.items():
        start = f"{_key(name)} = "
        yield start + _value(value, "", len(start))


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: Any, indent: str, used: int = 0) -> str:
    if isinstance(value, float):
        return repr(int(value) if value.is_integer() and abs(value) < _EXACT_INTEGERS else value)
    if isinstance(value, dict):
        pairs = (f"{_key(k)} = {_value(item, indent, len(indent))}" for k, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return _list(value, indent, used)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _list(values: list[Any], indent: str, used: int) -> str:
    """On one line if short; else tables and text one to a line, and numbers filling the lines."""
    inner = indent + "  "
    items = [_value(value, inner) for value in values]
    alone = any(isinstance(value, dict | str) for value in values)
    if used + sum(len(item) + 2 for item in items) <= _WIDTH and not (alone and len(items) > 1):
        return "[" + ", ".join(items) + "]"
    lines: list[str] = []
    for item in items:
        if lines and not alone and len(lines[-1]) + len(item) + 2 <= _WIDTH:
            lines[-1] += f" {item},"
        else:
            lines.append(f"{inner}{item},")
    return "[\n" + "\n".join(lines) + f"\n{indent}]"
