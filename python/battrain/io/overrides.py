"""A route or a train from a file's fields and the fields that the user gives beside the file."""

import bisect
import itertools
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

from battrain.arrays import LARGEST, Range, number
from battrain.errors import InputError, caution, quote, suggest, warn, within
from battrain.model import Battery, Route, Train
from battrain.model.base import LONGEST_S, Model, join_key, refuse
from battrain.model.battery import FITTED
from battrain.model.edits import UNSET
from battrain.model.route import CLOSEST_STOPS_M

Fields = dict[str, Any]
Problems = list[tuple[str, str]]
_Origins = dict[str, list[int | None]]  # each item's index as given; None for the file's own

# A position typed to the metre finds the stop of a file in kilometres or miles.
SAME_STOP_M = 1.0
# Begins the note of a route whose positions are not the kilometres that its table writes.
RECOUNTED = "Positions count along the line"


def build_route(stored: Fields, given: Fields, dwell_s: Any = None) -> Route:
    """The file's `stored` fields under the `given` ones. Stops, wires and points add up."""
    fields = stored | given
    problems: Problems = []
    origins: _Origins = {}
    if stored:
        _spread_limit(fields)
        _doubt_positions(stored, given)
        _keep_credits(fields, stored)
    for name in ("stops", "electrified", "points"):
        old, new = _tables(stored.get(name)), _tables(given.get(name))
        if old and new is not None:
            added = old + new, [*[None] * len(old), *range(len(new))]
            fields[name], origins[name] = _merge_stops(old, new) if name == "stops" else added
    if dwell_s is not None:
        try:
            _fill_dwell(fields, number("dwell_s", dwell_s, Range(0, LONGEST_S)))
        except InputError:
            problems.append(("dwell_s", f"must be 0 to {LONGEST_S:g} s, not {quote(dwell_s)}"))
    try:
        route = Route(**fields)
    except InputError as error:
        problems += _as_given(list(error.problems), origins)
    refuse(problems)
    return route


def _spread_limit(fields: Fields) -> None:
    """One number is the limit of every section."""
    limit, positions = fields.get("speed_limit_kmh"), fields.get("position_m")
    if isinstance(limit, numbers.Real) and isinstance(positions, Sized):
        fields["speed_limit_kmh"] = [limit] * (len(positions) - 1)


def _keep_credits(fields: Fields, stored: Fields) -> None:
    """The user's notes replace the file's, but for those that a licence asks for."""
    old, new = stored.get("notes"), fields.get("notes")
    if isinstance(old, list) and isinstance(new, list | tuple):
        fields["notes"] = [*new, *(note for note in old if "©" in str(note) and note not in new)]


def _doubt_positions(stored: Fields, given: Fields) -> None:
    notes = stored.get("notes")
    if not (isinstance(notes, list) and notes and str(notes[0]).startswith(RECOUNTED)):
        return
    for name in ("stops", "electrified", "points"):
        if any({"position_m", "from_m"} & item.keys() for item in _tables(given.get(name)) or ()):
            caution(f"{name}: are placed by position, not by the table's kilometres. {notes[0]}")


def build_train(stored: Fields, given: Fields) -> Train:
    """The file's `stored` fields under the `given` ones, those of a battery one by one."""
    fields = stored | given
    old, new = stored.get("battery"), given.get("battery")
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        replaced = FITTED if "ratings" in new else ()
        fields["battery"] = {k: v for k, v in old.items() if k not in replaced} | dict(new)
    fields = _cleared(fields, Train)
    if isinstance(fields.get("battery"), Mapping):
        fields["battery"] = _cleared(fields["battery"], Battery)
    with within(""):  # the caller names the file, in place of the model
        return Train(**fields)


def take_unknown(fields: Fields, valid: Iterable[str]) -> Problems:
    """Remove the keys that are not `valid`, and return the complaint about each."""
    valid = list(valid)
    return [
        (join_key("", key), f"unknown field (set to {quote(fields.pop(key))}); {remedy}")
        for key in list(fields)
        if key not in valid and (remedy := suggest(key, valid))
    ]


def under(key: str, problems: Iterable[tuple[str, str]]) -> Problems:
    """The `problems` of a part, by their keys in the whole."""
    return [(f"{key}.{inner}" if inner else key, message) for inner, message in problems]


def _cleared(fields: Mapping[str, Any], model: type[Model]) -> Fields:
    optional = [name for name, field in model.model_fields.items() if field.default is None]
    return {
        name: None if name in optional and isinstance(value, str) and value == UNSET else value
        for name, value in fields.items()
    }


def _as_given(problems: Problems, origins: _Origins) -> Iterator[tuple[str, str]]:
    """The problems of merged lists, by the indices that the user wrote."""
    for key, message in problems:
        item = re.match(r"(\w+)\[(\d+)\](.*)", key)
        if item is None or item[1] not in origins:
            yield key, message
        elif (index := origins[item[1]][int(item[2])]) is None:
            yield item[1], f"the file's own {item[3].lstrip('.')}: {message}"
        else:
            yield f"{item[1]}[{index}]{item[3]}", message


def _tables(items: Any) -> list[Fields] | None:
    """A list of models or dicts as new dicts; None for anything else, which Route refuses."""
    if not isinstance(items, list | tuple):
        return None
    tables = [i.model_dump(exclude_unset=True) if isinstance(i, Model) else i for i in items]
    return [dict(t) for t in tables] if all(isinstance(t, Mapping) for t in tables) else None


def _position(stop: Fields) -> float | None:
    try:
        return number("", stop.get("position_m"), Range(-LARGEST, LARGEST))
    except InputError:
        return None


def _merge_stops(old: list[Fields], new: list[Fields]) -> tuple[list[Fields], list[int | None]]:
    """Both lists by position. A new stop at an old one's place adds to its fields."""
    places = _places(old)
    if places is None:
        return old, [None] * len(old)
    named = {s["name"]: s["position_m"] for s in old[::-1] if isinstance(s.get("name"), str)}
    for stop in new:
        _place_by_name(stop, named)
    refuse(
        (f"stops[{i}].position_m", f"is required for a stop that the file lacks; {remedy}")
        for i, stop in enumerate(new)
        if "position_m" not in stop and (remedy := suggest(stop.get("name", ""), named))
    )
    new_places = _places(new)
    if new_places is None:  # left as they are, for Route to say what is wrong with them
        return new, list(range(len(new)))
    merged: dict[float, tuple[Fields, int | None]] = {
        place: (stop, None) for place, stop in zip(places, old, strict=True)
    }
    for index, (place, stop) in enumerate(zip(new_places, new, strict=True)):
        after = bisect.bisect(places, place)
        near = min(places[max(after - 1, 0) : after + 1], key=lambda other: abs(other - place))
        if abs(near - place) < SAME_STOP_M and merged[near][1] is None:
            place, stop = near, merged[near][0] | stop | {"position_m": near}
        merged[place] = stop, index
    ordered = [merged[place] for place in sorted(merged)]
    return [stop for stop, _ in ordered], [index for _, index in ordered]


def _places(stops: list[Fields]) -> list[float] | None:
    """The stops' positions, where all have one and they increase."""
    places = [place for place in map(_position, stops) if place is not None]
    sound = len(places) == len(stops) and all(a < b for a, b in itertools.pairwise(places))
    return places if sound else None


def _place_by_name(stop: Fields, named: dict[str, float]) -> None:
    name = stop.get("name")
    if not name or not isinstance(name, str) or name not in named:
        return
    stop.setdefault("position_m", named[name])
    place = _position(stop)
    if place is not None and abs(place - named[name]) >= SAME_STOP_M:
        warn(
            f"the stop {name!r} is given at {place:g} m, but the file has one of that name at "
            f"{named[name]:g} m; both are kept. Leave out position_m to mean the file's stop"
        )


def _fill_dwell(fields: Fields, dwell_s: float) -> None:
    stops = _tables(fields.get("stops"))
    try:
        start, end = (float(list(fields["position_m"])[i]) for i in (0, -1))
    except (LookupError, TypeError, ValueError, OverflowError):
        return  # Route refuses such positions
    for stop in stops or ():
        place = _position(stop)
        if place is not None and min(place - start, end - place) >= CLOSEST_STOPS_M:
            stop.setdefault("dwell_s", dwell_s)
    if stops:
        fields["stops"] = stops
