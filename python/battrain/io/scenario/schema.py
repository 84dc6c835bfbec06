"""The JSON Schema of the scenario file, for editors: the models' own, plus what files add."""

from typing import Any

from battrain.io.scenario.reader import PREFIXES, ROUTE_OPTIONS, TIMETABLE_OPTIONS, TRAIN_OPTIONS
from battrain.model import Scenario
from battrain.model.battery import FITTED
from battrain.model.edits import UNSET
from battrain.model.fields import RANGES
from battrain.model.options import BASE
from battrain.model.service import Service
from battrain.model.uncertainty import PARAMETERS
from battrain.model.weather import FILE_OPTIONS
from battrain.model.wire import ENDS

Schema = dict[str, Any]

_SECONDS = {"type": "number", "minimum": 0}
_TEXT: Schema = {"type": "string"}
_SHAPES: dict[str, Schema] = {
    "day": {"type": ["string", "array"], "items": _TEXT},
    "utc_offset_h": {"type": "number", "minimum": -12, "maximum": 14},
    "elevation": {"type": ["string", "array"], "items": _TEXT, "minItems": 1},
    "ruling_permille": {"type": "number", "minimum": 1, "maximum": 1000},
    "columns": {"type": "object", "additionalProperties": _TEXT},
}
_OPTIONS = {
    "file": "A path, relative to the scenario",
    "id": "Which of a file's paths, tracks or trains",
    "elevation": "The files or folders of terrain under a GPX or GeoJSON track",
    "ruling_permille": "The steepest gradient that is fitted to a track's heights",
    "sheet": "Which sheet of a workbook",
    "encoding": 'The code page of a file that is not Unicode, such as "cp1250"',
    "decimal": 'The decimal mark, "." or ",", where the table leaves it open',
    "columns": 'What the headers of a table mean, as in { Chainage = "position (km)" }',
    "utc_offset_h": "The hours by which the timetable's clock is ahead of UTC",
    "dwell_s": "For the intermediate stops that have none of their own",
    "day": 'The day to simulate, such as "Saturday" or "2025-03-04"; unset: the busiest',
    "min_turnaround_s": "The shortest layover between two trips",
    "train": "The train of the trips that name none",
}


def scenario_schema() -> Schema:
    """The schema of a scenario file. References between its parts are beyond a schema."""
    schema: Schema = _tidy(Scenario.model_json_schema())
    models, top = schema["$defs"], schema["properties"]
    _allow_ratings(models["Battery"])
    for name in ("Train", "Battery"):
        _allow_unset(models[name])
    _allow_files(models)
    _allow_weather_file(models["Weather"])
    _allow_end_stops(models["Electrified"])
    _require_parameters(models["Uncertain"])
    models["Settings"] = top["uncertainty"]["additionalProperties"]
    models["Duty"]["properties"]["trips"]["minItems"] = 1
    top["uncertainty"] = _uncertain_fields()
    top["routes"]["minProperties"] = top["trains"]["minProperties"] = 1
    top["format"] = {"const": 1, "description": "The version of this file format"}
    top["timetable"] = _table(_options(TIMETABLE_OPTIONS), "Duties from a table of trips")
    top["timetable"]["required"] = ["file"]
    top["timetable"]["properties"]["min_turnaround_s"] |= _SECONDS
    top["services"] = _services(models)
    top["options"]["propertyNames"] = {"not": {"const": BASE}}
    top["$schema"] = {"type": "string"}
    schema["required"] = ["format", "routes", "trains"]
    schema["if"] = {"not": _any_of("timetable", "services")}
    schema["then"] = {"required": ["duties"], "properties": {"duties": {"minItems": 1}}}
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, "title": "battrain scenario"} | schema


def _tidy(node: Any) -> Any:
    """Without null, which TOML lacks, and without titles that repeat the keys."""
    if isinstance(node, list):
        return [_tidy(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {key: _tidy(value) for key, value in node.items() if key != "title"}
    if node.get("default", "") is None:
        del node["default"]
    if len(node.get("anyOf", ())) == 1:
        node |= node.pop("anyOf")[0]
    return node


def _table(properties: Schema, description: str) -> Schema:
    return {
        "type": "object",
        "description": description,
        "properties": properties,
        "additionalProperties": False,
    }


def _options(names: tuple[str, ...]) -> Schema:
    return {
        name: _SHAPES.get(name, _TEXT) | {"description": _OPTIONS[name]}
        for name in ("file", *names)
    }


def _any_of(*names: str) -> Schema:
    return {"anyOf": [{"required": [name]} for name in names]}


def _services(models: Schema) -> Schema:
    models["Service"] = service = _tidy(Service.model_json_schema())
    del service["$defs"]  # those of a trip
    service["dependentRequired"] = {"every_min": ["until"], "until": ["every_min"]}
    description = "Clock-face timetables, whose trips are chained into duties"
    return {"type": "array", "items": {"$ref": "#/$defs/Service"}, "description": description}


def _allow_end_stops(wire: Schema) -> None:
    wire["properties"] |= {end: _TEXT | {"description": f"Short for {end}_stop"} for end in ENDS}
    wire["allOf"] = [_any_of(f"{end}_m", f"{end}_stop", end) for end in ENDS]


def _allow_ratings(battery: Schema) -> None:
    values = {"type": "array", "minItems": 1, "items": {"type": "number", "exclusiveMinimum": 0}}
    columns = {"hours": values, "capacity_kwh": values}
    ratings = _table(columns, "A datasheet's ratings, which the rate law then passes through")
    battery["properties"]["ratings"] = ratings | {"required": list(columns)}
    battery["dependentSchemas"] = {"ratings": {"not": _any_of(*FITTED)}}


def _allow_unset(model: Schema) -> None:
    for name, field in model["properties"].items():
        if "default" not in field and name not in (*model["required"], "ratings"):
            described = {"description": field.pop("description")} if "description" in field else {}
            model["properties"][name] = described | {"anyOf": [field, {"const": UNSET}]}


def _allow_files(models: Schema) -> None:
    """Beside `file`, nothing is required that the file may hold."""
    route, train, stop = models["Route"], models["Train"], models["Stop"]
    route["properties"]["dwell_s"] = _SECONDS | {"description": _OPTIONS["dwell_s"]}
    del models["Battery"]["required"]
    placed: Schema = {"stops": {"items": {"required": stop.pop("required")}}}
    sized = {"battery": _any_of("capacity_kwh", "ratings")}
    stop |= _any_of("position_m", "name")
    traction = _any_of("max_force_kn", "max_power_kw", "tractive_effort")
    for model, options, inline in (
        (route, ROUTE_OPTIONS, {"properties": placed}),
        (train, TRAIN_OPTIONS, {"properties": sized} | traction),
    ):
        model["properties"] = _options(options) | model["properties"]
        model["dependentRequired"] = {name: ["file"] for name in options}
        model["if"] = {"not": {"required": ["file"]}}
        model["then"] = {"required": model.pop("required")} | inline
    for name in ("file", "sheet"):
        route["properties"][name] |= {"type": ["string", "array"], "items": _TEXT, "minItems": 1}
    route["properties"]["speed_limit_kmh"]["type"] = ["array", "number"]
    placed["speed_limit_kmh"] = {"type": "array"}


def _allow_weather_file(weather: Schema) -> None:
    own = _options(FILE_OPTIONS)
    own["file"] |= {"type": ["string", "array"], "items": _TEXT, "minItems": 1}
    weather["properties"] = own | weather["properties"]
    weather["properties"]["ignore"]["type"] = ["array", "string"]
    weather["dependentRequired"] = {name: ["file"] for name in FILE_OPTIONS}
    weather["oneOf"] = _any_of("file", *weather.pop("required"))["anyOf"]


def _require_parameters(uncertain: Schema) -> None:
    fields = uncertain["properties"]
    scipy = {"type": "object", "required": ["scipy"], "properties": {"scipy": {"type": "string"}}}
    fields["distribution"] = {"anyOf": [fields["distribution"], scipy]}
    shared = ["distribution", "per", "train", "except_trains", "charger"]
    uncertain["allOf"] = [
        {
            "if": {"required": ["distribution"], "properties": {"distribution": {"const": name}}},
            "then": {
                "required": list(required),
                "propertyNames": {"enum": [*shared, *required, *optional]},
            },
        }
        for name, (required, optional) in PARAMETERS.items()
    ]


def _uncertain_fields() -> Schema:
    """Each key in quotes, and as the nested tables that TOML makes of it without them."""
    settings = {"$ref": "#/$defs/Settings"}
    properties: Schema = dict.fromkeys(RANGES, settings)
    for prefix in PREFIXES:
        names = [key.partition(".")[2] for key in RANGES if key.startswith(f"{prefix}.")]
        properties[prefix] = _table(dict.fromkeys(names, settings), f"Fields of the {prefix}")
    return _table(properties, "The distribution of each uncertain field")
