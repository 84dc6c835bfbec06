"""What follows from changing a scenario's values: they are no longer drawn, and what was said of
a part goes with the part."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from battrain.errors import InputError, listed, quote, withheld
from battrain.model.base import Model
from battrain.model.edits import REMOVED, Edit, Editor, Path
from battrain.model.route import Route
from battrain.model.site import sites_left, supplies
from battrain.model.train import Train
from battrain.model.uncertainty import Uncertain
from battrain.model.weather import KEYS, Weather, with_file_read, without


def changed_fields(scenario: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of the scenario that the `changes` give new values."""
    if not isinstance(changes, Mapping) or not all(isinstance(k, str) and k for k in changes):
        example = '{"conditions.temperature_c": -15}'
        raise InputError(f"changes: must be a dict such as {example}, not {quote(changes)}")
    editor, model, changes = Editor(scenario), type(scenario), with_file_read(changes)
    fields = editor.fields(scenario, model, [Edit(k, v, k) for k, v in changes.items()], ())
    for name in [name for name, value in fields.items() if value is REMOVED]:
        if model.model_fields[name].is_required():
            editor.problems.append((name, "is required"))
        else:
            fields[name] = model.model_fields[name].get_default(call_default_factory=True)
    if editor.problems:
        raise listed(dict.fromkeys(editor.problems))
    routes, trains, sites, drawn = (
        fields.get(name, getattr(scenario, name))
        for name in ("routes", "trains", "sites", "uncertainty")
    )
    if not (_all(routes, Route) and _all(trains, Train) and isinstance(drawn, Mapping)):
        return fields  # which the scenario refuses
    if "routes" in fields and isinstance(sites, Mapping):
        same = {name: site for name, site in sites.items() if site is scenario.sites.get(name)}
        with withheld() if _only_removes(editor.paths, scenario.routes, routes) else nullcontext():
            left = sites_left(same, routes)
        fields["sites"] = {
            n: left.get(n, s) for n, s in sites.items() if n in left or n not in same
        }
    still = _still_drawn(drawn, scenario.uncertainty, editor.paths, routes, trains)
    if isinstance(weather := fields.get("weather", scenario.weather), Weather):
        fields["weather"], still = _weather_or_not(
            weather, editor.paths, still, scenario.uncertainty
        )
    return fields | ({} if still == drawn else {"uncertainty": still})


def _only_removes(
    paths: Sequence[Path], before: Mapping[str, Route], after: Mapping[str, Route]
) -> bool:
    """Whether a charger or wire that has gone was named, and not renamed or lost with a list."""
    parts = (path for path in paths if path[0] == "routes")
    is_named = all(
        len(path) > 3 or path[2:] not in ((), ("stops",), ("electrified",)) for path in parts
    )
    return is_named and supplies(after)[1].keys() <= supplies(before)[1].keys()


def _weather_or_not(
    weather: Weather, paths: Sequence[Path], drawn: Mapping[str, Any], before: Mapping[str, Any]
) -> tuple[Weather | None, dict[str, Any]]:
    """A new value or draw takes the place of the file's, and a new file that of the old draws."""
    keys = {".".join(map(str, path)) for path in paths}
    left = without(weather, keys | {k for k, each in drawn.items() if each != before.get(k)})
    given = {KEYS[name] for name in left.gives} if left else set()
    return left, {key: settings for key, settings in drawn.items() if key not in given}


def _all(parts: Any, model: type[Model]) -> bool:
    return isinstance(parts, Mapping) and all(isinstance(part, model) for part in parts.values())


def _still_drawn(
    drawn: Mapping[str, Any],
    before: Mapping[str, Any],
    paths: Sequence[Path],
    routes: Mapping[str, Route],
    trains: Mapping[str, Train],
) -> dict[str, Any]:
    """A setting keeps its name, by which its random numbers go, while any train has it. One that
    the changes themselves give is left alone."""
    chargers = {stop.label for route in routes.values() for stop in route.stops if stop.charger_kw}
    found = dict(drawn)
    for field in (field for field, settings in drawn.items() if settings is before.get(field)):
        fixed = {name for name in trains if path_of(field, name) in paths}
        able = {n for n, train in trains.items() if train.battery or "battery." not in field}
        kept = tuple(_kept(drawn[field], able - fixed, fixed, set(trains), chargers))
        if kept:
            found[field] = kept
        else:
            del found[field]
    return found


def path_of(field: str, train: str) -> Path:
    """Where a scenario states what is drawn as `field` for this train."""
    owner, name = field.split(".")
    return {
        "conditions": (owner, name),
        "train": ("trains", train, name),
        "battery": ("trains", train, owner, name),
    }[owner]


def _kept(
    settings: Sequence[Uncertain],
    free: set[str],
    fixed: set[str],
    trains: set[str],
    chargers: set[str],
) -> Iterator[Uncertain]:
    for setting in settings:
        spared = {*setting.except_trains, *fixed} & trains if setting.train is None else set()
        applies = setting.train in free if setting.train is not None else free - spared
        if applies and setting.charger in (None, *chargers):
            is_same = spared == set(setting.except_trains)
            yield setting if is_same else setting.replace(except_trains=sorted(spared))
