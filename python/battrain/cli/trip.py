"""One trip from a train's file, a route's file and the command's options."""

from pathlib import Path
from typing import Any

from battrain.engine.results import Run
from battrain.engine.run import replay, simulate
from battrain.errors import InputError, quote, suggest
from battrain.io.readers import read_route, read_train
from battrain.io.tables.columns import as_flags, spelt
from battrain.io.tables.speed_log import read_speed_log
from battrain.model import Battery, Conditions, Route, Train
from battrain.report.words import exact

_TABLE_OPTIONS = ("sheet", "encoding", "decimal")
_KEYS = {
    "train": (*Train.model_fields, "id", "encoding"),
    "battery": tuple(Battery.model_fields),
    "conditions": tuple(Conditions.model_fields),
    "route": (*Route.model_fields, "id", "elevation", "ruling_permille", *_TABLE_OPTIONS),
    "log": _TABLE_OPTIONS,
}
_TEXT = ("name", "id", "elevation", *_TABLE_OPTIONS)


def run_trip(
    train_file: Path,
    route_file: Path,
    settings: list[str],
    *,
    reverse: bool | None,
    dwell_s: float | None,
    log: Path | None,
    **timing: Any,
) -> tuple[Run, str]:
    """The run, and how it was driven, in words."""
    given = _parsed(settings)
    if sum(value is not None for value in (log, *timing.values())) > 1:
        raise InputError("give only one of --running-time-s, --allowance-percent and --log")
    if given["log"] and log is None:
        raise InputError(f"--set log.{next(iter(given['log']))}: needs --log FILE")
    if log is not None and dwell_s is not None:
        raise InputError("--dwell-s: a log has its own times at stops; leave it out")
    if given["battery"] and "battery" in given["train"]:
        raise InputError("--set: give train.battery or the battery's fields, not both")
    battery: dict[str, Any] = {"battery": given["battery"]} if given["battery"] else {}
    train = read_train(train_file, **given["train"], **battery)
    with spelt(as_flags("--set", "route.columns.")):
        route = read_route(route_file, dwell_s=dwell_s, **given["route"])
    conditions = Conditions(**given["conditions"])
    if reverse:  # as on a scenario's trip in reverse, a headwind becomes a tailwind
        route = route.reversed()
        if conditions.headwind_kmh:
            conditions = conditions.replace(headwind_kmh=-conditions.headwind_kmh)
    if log is None:
        run = simulate(train, route, conditions=conditions, **timing)
    else:
        with spelt(as_flags("--set", "log.columns.")):
            columns: dict[str, Any] = read_speed_log(log, **given["log"])
        run = replay(train, route, conditions=conditions, **columns)
    return run, _driving(log, **timing) + (", in reverse" if reverse else "")


def _parsed(settings: list[str]) -> dict[str, dict[str, Any]]:
    valid = [f"{owner}.{field}" for owner, fields in _KEYS.items() for field in fields]
    given: dict[str, dict[str, Any]] = {owner: {} for owner in _KEYS}
    for setting in settings:
        key, equals, text = map(str.strip, setting.partition("="))
        owner, _, field = key.partition(".")
        if not equals:
            raise InputError(f"--set: must be such as train.payload_t=12, not {quote(setting)}")
        if owner in ("route", "log") and field.startswith("columns."):
            header, _, meaning = setting.partition(".columns.")[2].rpartition("=")
            given[owner].setdefault("columns", {})[header.strip()] = meaning.strip()
            continue
        if key not in valid:
            raise InputError(f"--set: there is no field {quote(key)}; {suggest(key, valid)}")
        if field in given[owner]:
            raise InputError(f"--set: {key} is given twice; keep one")
        given[owner][field] = text if field in _TEXT else _number_or_text(text)
    return given


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _driving(
    log: Path | None, running_time_s: float | None, allowance_percent: float | None
) -> str:
    if log is not None:
        return f"as logged in {log.name}"
    if running_time_s is not None:
        return f"in {exact(running_time_s)} s on the least energy"
    if allowance_percent is not None:
        return f"with an allowance of {exact(allowance_percent)}% on the least energy"
    return "flat out"
