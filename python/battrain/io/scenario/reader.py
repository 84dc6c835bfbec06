"""Reads a scenario file, with the files that it names, and lists all its faults together."""

import functools
import itertools
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from battrain.errors import InputError, quote, suggest, within
from battrain.files import PathLike
from battrain.io.documents.parse import parse_document
from battrain.io.overrides import Fields, Problems, build_route, build_train, take_unknown, under
from battrain.io.readers import describes, stored_route, stored_train
from battrain.io.scenario.data import thaw_distributions, thaw_options
from battrain.io.scenario.source import Source
from battrain.io.source import read_bytes
from battrain.io.tables.columns import in_toml, spelt
from battrain.model import Duty, Route, Scenario, Train
from battrain.model.base import join_key, refuse
from battrain.model.chaining import chained_duties
from battrain.model.options import plain_options
from battrain.model.service import service_trips

FORMAT = 1
# What may stand beside `file`, besides the model's own fields.
ROUTE_OPTIONS = ("id", "sheet", "encoding", "decimal", "columns", "elevation", "ruling_permille")
TRAIN_OPTIONS = ("id", "encoding")
TIMETABLE_OPTIONS = ("train", "min_turnaround_s", "day", "sheet", "encoding", "decimal", "columns")
PREFIXES = ("train", "battery", "conditions")
# In "data\routes.csv" TOML reads \r as a control character, which no file's name holds.
_BACKSLASHES = str.maketrans(
    {"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\\": "/"}
)


def read_scenario(path: PathLike, *, encoding: str | None = None) -> Scenario:
    """Read a scenario file. The files that it names are found relative to it."""
    source = scenario_source(path, encoding)
    with within(path):
        return source.scenario()


def scenario_source(path: PathLike, encoding: str | None = None) -> Source:
    document = parse_document(read_bytes(path), path, encoding)
    kind, model = describes(document) or ("", "scenario")
    if model != "scenario" and "format" not in document and not _table(document, "trains"):
        raise InputError(f"{path}: is {kind}, not a scenario; read it as a {model}")
    beside = {"routes": ("file", "dwell_s", *ROUTE_OPTIONS), "trains": ("file", *TRAIN_OPTIONS)}
    return Source(document, functools.partial(_scenario, folder=Path(path).parent), beside)


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """The inverse of `scenario_to_dict`. It opens no file."""
    if not isinstance(data, Mapping):
        raise InputError(f"a stored scenario must be a table, not {quote(data)}")
    fields = dict(data)
    for name, changes in _table(fields, "options").items():
        if isinstance(changes, dict):
            refuse(_locate_weather(dict(changes), join_key("options", name) + ".", None))
    options = plain_options(thaw_options(fields.pop("options", {})))
    # They are not tried, as a study of a changed scenario may hold some that no longer fit it.
    return _scenario(fields, None).model_copy(update={"options": options})


def _table(fields: Fields, key: str) -> Fields:
    """The table at `key`; empty if it is anything else, which Scenario refuses."""
    return fields[key] if isinstance(fields.get(key), dict) else {}


def _scenario(fields: Fields, folder: Path | None) -> Scenario:
    problems = _format_problems(fields) + (_take_strays(fields) if folder else [])
    fields.pop("$schema", None)
    problems += take_unknown(fields, [*Scenario.model_fields, "timetable", "services"])
    problems += _build_each(fields, "routes", lambda table: _route(table, folder))
    problems += _build_each(fields, "trains", lambda table: _train(table, folder))
    problems += _prepare_uncertainty(fields)
    try:
        fields["options"] = thaw_options(fields.get("options", {}))
    except InputError as error:
        problems += under("options", error.problems)
        del fields["options"]
    problems += _locate_weather(fields, "", folder)
    for name, changes in _table(fields, "options").items():
        if isinstance(changes, dict):
            problems += _locate_weather(changes, join_key("options", name) + ".", folder)
    stated = fields.get("duties", [])
    reported = {*_faulty(fields, "routes"), *_faulty(fields, "trains")}
    source = next((key for key in ("timetable", "services") if key in fields), None)
    if source:
        problems += _add_duties(fields, folder)
        if problems and fields["duties"] == []:  # their duties wait for another fault
            reported.add("duties")
    try:
        with spelt(in_toml):
            scenario = Scenario(**fields)
    except InputError as error:
        problems += [
            (_added_key(key, source, stated, fields), message)
            for key, message in error.problems
            if key not in reported
        ]
    refuse(problems)
    return scenario


def _add_duties(fields: Fields, folder: Path | None) -> Problems:
    """Put duties in place of the timetable and the services, whose trips share the vehicles."""
    routes, trains = _table(fields, "routes"), _table(fields, "trains")
    workings, problems = service_trips(fields.pop("services", []), routes, trains)
    stated = fields.setdefault("duties", [])
    own = stated if isinstance(stated, list) else []
    taken = [str(duty.get("name")) for duty in own if isinstance(duty, dict)]
    if "timetable" in fields:
        table = fields.pop("timetable")
        duties, faults = _timetable(table, fields, folder, others=workings, taken=taken)
        problems += under("timetable", faults)
    else:
        duties = chained_duties(workings, None, taken)
    if own is stated:
        fields["duties"] = own + duties
    return problems


def _take_strays(fields: Fields) -> Problems:
    """TOML gives a key to the last heading above it, which is easily overlooked."""
    tables = {key: fields.get(key) for key in ("conditions", "uncertainty", "costs")}
    for group in ("routes", "trains", "sites"):
        tables |= {join_key(group, name): table for name, table in _table(fields, group).items()}
    for group in ("duties", "services", "candidates"):
        if isinstance(fields.get(group), list):
            tables |= {f"{group}[{index}]": table for index, table in enumerate(fields[group])}
    problems = []
    for (key, table), name in itertools.product(
        tables.items(), ("format", "notes", "nights", "timetable", "weather")
    ):
        is_own = name == "notes" and key.startswith(("routes", "trains"))
        if isinstance(table, dict) and name in table and not is_own:
            del table[name]
            problems.append((f"{key}.{name}", "belongs at the top, before the first [heading]"))
    return problems


def _format_problems(fields: Fields) -> Problems:
    """Take `format` out. A newer one is refused alone, as its other keys mean nothing here."""
    if "format" not in fields:
        return [("format", f"is required; begin the file with format = {FORMAT}")]
    version = fields.pop("format")
    if type(version) in (int, float) and version > FORMAT:
        newer = f"{quote(version)} is newer than this battrain, which reads format {FORMAT}"
        refuse([("format", f"{newer}; upgrade battrain")])
    if type(version) not in (int, float) or version != FORMAT:
        return [("format", f"must be the number {FORMAT}, not {quote(version)}")]
    return []


def _build_each(fields: Fields, key: str, build: Callable[[Fields], Route | Train]) -> Problems:
    """Replace each named table by its model, or by None if it is faulty."""
    if not isinstance(fields.get(key), dict):
        return []
    tables, fields[key] = fields[key], dict.fromkeys(fields[key])
    problems: Problems = []
    for name, table in tables.items():
        try:
            if not isinstance(table, dict):
                raise InputError(f"must be a table under [{key}.NAME], not {quote(table)}")
            fields[key][name] = build(dict(table))
        except InputError as error:
            problems += under(join_key(key, name), error.problems)
    return problems


def _faulty(fields: Fields, key: str) -> list[str]:
    return [join_key(key, name) for name, model in _table(fields, key).items() if model is None]


def _route(given: Fields, folder: Path | None) -> Any:
    problems = take_unknown(given, [*Route.model_fields, "file", "dwell_s", *ROUTE_OPTIONS])
    dwell_s = given.pop("dwell_s", None)
    if "file" in given and "elevation" in given:
        files = given["elevation"] if isinstance(given["elevation"], list) else [given["elevation"]]
        try:
            given["elevation"] = [_locate(file, folder) for file in files]
        except InputError as error:
            refuse(problems + under("elevation", error.problems))
    stored = _stored(given, folder, ROUTE_OPTIONS, functools.partial(stored_route, given), problems)
    return _built(lambda: build_route(stored or {}, given, dwell_s), stored, problems)


def _train(given: Fields, folder: Path | None) -> Any:
    problems = take_unknown(given, [*Train.model_fields, "file", *TRAIN_OPTIONS])
    stored = _stored(given, folder, TRAIN_OPTIONS, functools.partial(stored_train, given), problems)
    return _built(lambda: build_train(stored or {}, given), stored, problems)


def _stored(
    given: Fields,
    folder: Path | None,
    options: tuple[str, ...],
    read: Callable[..., Any],
    problems: Problems,
) -> Any:
    """Take `file` and its options out of `given`, and read it. None if that fails."""
    chosen = {name: given.pop(name) for name in options if name in given}
    if "file" not in given:
        problems += [(name, "applies only beside file; leave it out") for name in chosen]
        return {}
    file = given.pop("file")
    try:
        with spelt(in_toml):
            if options is ROUTE_OPTIONS and isinstance(file, list) and file:
                return read([_locate(name, folder) for name in file], **chosen)
            return read(_locate(file, folder), **chosen)
    except InputError as error:
        problems += [_file_problem(file, chosen, *problem) for problem in error.problems]
        return None


def _file_problem(file: Any, options: Fields, key: str, message: str) -> tuple[str, str]:
    """A reader's complaint, under the option that it is about or else under `file`."""
    text = f"{key}: {message}" if key else message
    option, _, fault = text.partition(": ")
    if option in options:
        return option, fault
    named = not isinstance(file, str) or Path(file.translate(_BACKSLASHES)).name in text
    return "file", text if named else f"{file}: {text}"


def _built(build: Callable[[], Any], stored: Fields | None, problems: Problems) -> Any:
    try:
        model = build()
    except InputError as error:
        # What is missing may well be in the file that could not be read.
        problems += [
            (key, message)
            for key, message in error.problems
            if stored is not None or (key and message != "is required")
        ]
    refuse(problems)
    return model


def _locate(file: Any, folder: Path | None) -> Path:
    """The file that a scenario names, written on any system."""
    if folder is None:
        raise InputError(f"a stored scenario holds its data and names no file, not {quote(file)}")
    if not isinstance(file, str) or not file or "\0" in file:
        raise InputError(f"must be the name of a file, in quotes, not {quote(file)}")
    path = folder / file.translate(_BACKSLASHES)
    if os.path.lexists(path):
        return path
    try:
        names = [entry.name for entry in path.parent.iterdir() if not entry.name.startswith(".")]
    except (OSError, ValueError):
        names = []
    alike = [name for name in names if name.casefold() == path.name.casefold()]
    remedy = suggest(alike[0] if alike else path.name, alike or names)
    remedy = f"; {remedy}" * remedy.startswith("did you")
    if str(path) != file:
        remedy = f" (looked for {path}){remedy or '; a path is relative to the scenario'}"
    raise InputError(f"there is no file {quote(file)}{remedy}")


def _locate_weather(fields: Fields, prefix: str, folder: Path | None) -> Problems:
    """Give the weather's files their whole paths, in the scenario or in an option."""
    for table, key in ((fields, "weather.file"), (_table(fields, "weather"), "file")):
        try:
            if isinstance(file := table.get(key), list):
                table[key] = [_locate(name, folder) for name in file]
            elif file is not None:
                table[key] = _locate(file, folder)
        except InputError as error:
            for name in [name for name in fields if name.partition(".")[0] == "weather"]:
                del fields[name]
            return [(f"{prefix}weather.file", str(error))]
    return []


def _timetable(
    table: Any, fields: Fields, folder: Path | None, **chained: Any
) -> tuple[list[Duty], Problems]:
    """The duties of the table of trips, and its faults."""
    if not isinstance(table, dict) or "file" not in table:
        example = '{ file = "trips.csv", train = "railcar" }'
        return [], [("", f"must be a table such as {example}, not {quote(table)}")]
    table = dict(table)
    problems = take_unknown(table, ["file", *TIMETABLE_OPTIONS])
    trains, routes = _table(fields, "trains"), _table(fields, "routes")
    train = table.get("train")
    if train is None and len(trains) == 1:
        table["train"] = next(iter(trains))
    elif train is not None and (not isinstance(train, str) or train not in trains):
        problems.append(("train", f"there is no train {quote(train)}; {suggest(train, trains)}"))
        table["train"] = next(iter(trains), "")  # reported once, and not for every duty

    def read(path: Path, **options: Any) -> list[Duty]:
        from battrain.io.tables.timetable import read_duties

        # The trips are matched to the routes' stops, so they wait until those are known.
        is_sound = routes and all(routes.values())
        return read_duties(path, routes, trains=trains, **chained, **options) if is_sound else []

    return _stored(table, folder, TIMETABLE_OPTIONS, read, problems) or [], problems


def _added_key(key: str, source: str | None, stated: Any, fields: Fields) -> str:
    """A duty from the table or the services has no index in the file, so it goes by its name."""
    duty = re.match(r"duties\[(\d+)\]", key)
    if duty is None or not isinstance(stated, list) or int(duty[1]) < len(stated):
        return key
    return f"{source}[{fields['duties'][int(duty[1])].name!r}]{key[duty.end() :]}"


def _prepare_uncertainty(fields: Fields) -> Problems:
    """Join the keys that TOML split at an unquoted dot, and rebuild SciPy's distributions."""
    if not isinstance(fields.get("uncertainty"), dict):
        return []
    pairs: list[tuple[str, Any]] = []
    for key, value in fields["uncertainty"].items():
        split = key in PREFIXES and isinstance(value, dict) and "distribution" not in value
        pairs += [(f"{key}.{name}", v) for name, v in value.items()] if split else [(key, value)]
    problems: Problems = []
    fields["uncertainty"] = settings = {}
    for key, value in pairs:
        try:
            if key in settings:
                raise InputError("is given twice; keep one")
            settings[key] = thaw_distributions(value)
        except InputError as error:
            problems += under(join_key("uncertainty", key), error.problems)
    return problems
