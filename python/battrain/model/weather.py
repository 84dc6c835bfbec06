"""Recorded weather, whose days a study draws."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from battrain import hooks
from battrain.errors import InputError, listed, quote
from battrain.model.base import Flag, Model, Text, check_model, join_key, refuse
from battrain.model.record import Record, repacked, unpacked

KEYS = {"temperature": "conditions.temperature_c", "wind": "conditions.headwind_kmh"}
# What may stand beside `file`, and is of no use once that is read.
FILE_OPTIONS = ("utc_offset_h", "sheet", "encoding", "decimal", "columns")
NOTE = "Weather file: "
_EXAMPLE = '{ file = "town.csv", utc_offset_h = -6 }'
_MOST_NAMED = 3


def _several(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


class Weather(Model):
    """Hourly weather. Each sampled day is one of its days."""

    name: Text = Field(default="", description="Of the file that it came from")
    ignore: Annotated[tuple[Literal["temperature", "wind"], ...], BeforeValidator(_several)] = (
        Field(default=(), description="What the conditions and their draws give in its place")
    )
    typical: Flag = Field(default=False, description="Whether it is a typical year")
    notes: tuple[Text, ...] = Field(default=(), description="What was assumed in reading it")
    hours: Annotated[Text, AfterValidator(repacked)] = Field(
        repr=False, description="The file's hours, packed, as a saved scenario holds them"
    )

    @property
    def record(self) -> Record:
        return unpacked(self.hours)

    @property
    def gives(self) -> tuple[str, ...]:
        held = tuple(KEYS) if self.record.has_wind else ("temperature",)
        return tuple(name for name in held if name not in self.ignore)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.gives:
            refuse([("ignore", "leaves nothing of the file; leave the weather out")])
        return self


def as_weather(value: Any) -> Weather | None:
    """A table that names a file is read here, once."""
    if value is None or isinstance(value, Weather):
        return value
    if not isinstance(value, Mapping) or not {"file", "hours"} & value.keys():
        raise InputError(f"must be a table such as {_EXAMPLE}, not {quote(value)}")
    if "file" in value:
        assert hooks.read_weather is not None
        value = hooks.read_weather(value)
    weather: Weather = check_model("", value, Weather)
    return weather


def drawn_twice(weather: Weather | None, drawn: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name in weather.gives if weather else ():
        if KEYS[name] in drawn:
            remedy = f'remove this draw, or add ignore = ["{name}"] to weather'
            fault = f"is drawn, but the weather file gives the {name} too; {remedy}"
            yield join_key("uncertainty", KEYS[name]), fault


def weather_notes(scenario: Any) -> list[str]:
    """Those of the file, and what the scenario makes of it."""
    if (weather := scenario.weather) is None:
        return []
    notes = list(weather.notes)
    for name, key in KEYS.items():
        stated = getattr(scenario.conditions, field := key.partition(".")[2])
        if name not in weather.gives:
            why = "is set aside" if name in weather.ignore else "is not in it"
            notes.append(f"the {name} {why}, so {key} holds.")
        elif stated != type(scenario.conditions).model_fields[field].default:
            notes.append(f"its {name} replaces {key} = {stated:g}, which only the plans assume.")
    return [NOTE + note for note in notes] + without_bearings(scenario)


def without_bearings(scenario: Any) -> list[str]:
    used = dict.fromkeys(trip.route for duty in scenario.duties for trip in duty.trips)
    names = [repr(name) for name in used if scenario.routes[name].bearing_deg is None]
    if not names or "wind" not in scenario.weather.gives:
        return []
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return [
        f"{NOTE}the wind's direction does not count on {', '.join(names[:_MOST_NAMED])}{more}, "
        "for want of bearings. Its speed adds the mean drag of all directions, and a headwind "
        "costs more. Give each route its bearing_deg."
    ]


def with_file_read(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `changes`, with a new weather whole under one key, and in need of no file."""
    table, others = weather_keys(changes)
    if not {"file", "hours"} & table.keys():
        if stray := [name for name in FILE_OPTIONS if name in table]:
            raise listed([(f"weather.{stray[0]}", "applies only beside weather.file; set both")])
        return dict(changes)
    try:
        return others | {"weather": as_weather(table)}
    except InputError as error:
        raise listed((f"weather.{k}".rstrip("."), m) for k, m in error.problems) from None


def weather_keys(changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the `changes` set of the weather, as one table, and the other changes."""
    table: dict[str, Any] = {}
    others = {}
    for key, value in changes.items():
        if key == "weather" and isinstance(value, Mapping):
            table |= value
        elif part := re.fullmatch(r"weather\.(\w+)", key):
            table[part[1]] = value
        else:
            others[key] = value
    return table, others


def without(weather: Weather, keys: set[str]) -> Weather | None:
    """Less the quantities that these `keys` of the conditions stand for."""
    names = [name for name in weather.gives if KEYS[name] in keys]
    if len(names) == len(weather.gives):
        return None
    return weather.replace(ignore=[*weather.ignore, *names]) if names else weather
