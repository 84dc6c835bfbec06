"""What OpenStreetMap's tags say of a track and of a station."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from battrain.model.route import FASTEST_KMH

Tags = Mapping[str, str]

IN_USE: tuple[str, ...] = (
    "rail",
    "narrow_gauge",
    "light_rail",
    "subway",
    "tram",
    "funicular",
    "monorail",
)
IN_USE += ("preserved", "miniature")
OUT_OF_USE = ("disused", "abandoned", "razed", "construction", "proposed")
KINDS = (*IN_USE, *OUT_OF_USE)
CROSSING = "railway_crossing"
_STATIONS = ("station", "halt")
_STOPS = ("stop", "tram_stop")
# An object with none of these tags is no track, crossing or station.
WANTED = (
    *(("railway", value) for value in (*KINDS, *_STATIONS, *_STOPS, CROSSING)),
    *((f"{state}:railway", value) for state in OUT_OF_USE for value in (*IN_USE, *_STATIONS)),
    ("public_transport", "stop_position"),
    ("train", "yes"),
)

_MODES = {"train": ("rail", "narrow_gauge", "preserved"), "tram": ("tram", "light_rail")}
_MODES |= {kind: (kind,) for kind in ("subway", "funicular", "monorail", "miniature")}
_MODES |= {"light_rail": ("light_rail", "tram", "narrow_gauge")}
_OTHER_NAMES = re.compile(r"(alt|loc|official|short|uic|int)_name|name:[\w-]{2,7}|railway:ref")
_PLATFORM = re.compile(
    r"^\d\d?[a-z]?$|[ ,(-]*\b(gleis|bahnsteig|platform|track|voie|binario|spoor) \d\d?[a-z]?\)?$",
    re.IGNORECASE,
)
_SPEED = re.compile(r"(\d{1,4}(?:\.\d{1,3})?) ?(mph|km/h|kmh|kph)?", re.ASCII)
_KMH_PER_MPH = 1.609344
_LIMITS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
_ABOUT_A_LIMIT = re.compile("source|note|type|signed|date|fixme")
_SUPPLIES = {"contact_line": "", "yes": "", "rail": "conductor rail", "4th_rail": "conductor rail"}
_SUPPLIES["ground-level_power_supply"] = "conductor rail"
UNKNOWN_SUPPLY = "a voltage that the map lacks"
_LONGEST_TEXT = 255  # as in OpenStreetMap itself


class Track(NamedTuple):
    """A way's tags. Forward is the order of its nodes, and a limit of 0 is unknown."""

    kind: str
    is_service: bool
    usage: str
    forward_kmh: float
    backward_kmh: float
    supply: str | None  # such as "15 kV 16.7 Hz"; empty without one, and None if unknown
    is_tunnel: bool
    is_bridge: bool
    gauges_mm: frozenset[int]
    unused: tuple[str, ...]  # the tags that may change a result


class Station(NamedTuple):
    """A station, or the place on one of its tracks where trains stop."""

    name: str
    other_names: tuple[str, ...]
    role: str  # "station", "halt" or "stop"
    kinds: frozenset[str]  # of the tracks that it serves; empty if its tags do not say
    is_closed: bool


def _text(value: str) -> str:
    """As a table's cell reads back."""
    printable = re.sub("[\0-\x1f\x7f\ud800-\udfff\ufeff]", " ", value[:_LONGEST_TEXT])
    return " ".join(unicodedata.normalize("NFC", printable).split())


def _state(tags: Tags, values: tuple[str, ...]) -> tuple[str, str]:
    """Which of the `values` of `railway` an object has, and how it is out of use, if it is."""
    if (value := tags.get("railway", "")) in values:
        return value, next((s for s in OUT_OF_USE[:2] if tags.get(s) == "yes"), "")
    for state in OUT_OF_USE:
        if (value := tags.get(f"{state}:railway", "")) in values:
            return value, state
    return "", ""


def track(tags: Tags) -> Track | None:
    kind, state = _state(tags, KINDS)
    if not kind or tags.get("area") == "yes":
        return None
    limits = {key: _limit_kmh(tags[key]) for key in _LIMITS if key in tags}
    both, forward, backward = (limits.get(key, 0.0) for key in _LIMITS)
    supply = _supply(tags)
    unused = [f"{key}={tags[key]}" for key, limit in limits.items() if not limit]
    unused += [
        key
        for key in tags
        if key.startswith("maxspeed:") and key not in _LIMITS and not _ABOUT_A_LIMIT.search(key)
    ]
    unused += (
        [f"electrified={tags['electrified']}"] if supply is None and "electrified" in tags else []
    )
    unused += ["rack"] if tags.get("rack", "no") != "no" else []
    gauges = re.findall(r"(?<![\d.])\d{3,4}(?!\d)", tags.get("gauge", ""), re.ASCII)
    return Track(
        kind=state or kind,
        is_service=tags.get("service", "no") != "no",
        usage=_text(tags.get("usage", "")),
        forward_kmh=forward or both,
        backward_kmh=backward or both,
        supply=supply,
        is_tunnel=tags.get("tunnel", "no") not in ("no", "building_passage"),
        is_bridge=tags.get("bridge", "no") != "no",
        gauges_mm=frozenset(mm for mm in map(int, gauges) if 100 <= mm <= 5000),
        unused=tuple(map(_text, unused)),
    )


def _limit_kmh(text: str) -> float:
    """The lowest of a list, in which a last "mph" holds for all."""
    found = [_SPEED.fullmatch(part.strip()) for part in re.split("[;|]", text.casefold())]
    speeds = [speed for speed in found if speed]
    limits = [
        round(float(speed[1]) * (_KMH_PER_MPH if (speed[2] or speeds[-1][2]) == "mph" else 1), 2)
        for speed in speeds
    ]
    return min((limit for limit in limits if 1 <= limit <= FASTEST_KMH), default=0.0)


def _supply(tags: Tags) -> str | None:
    values = [value.strip() for value in tags.get("electrified", "").split(";")]
    carriers = [_SUPPLIES[value] for value in values if value in _SUPPLIES]
    if not carriers:
        return "" if values == ["no"] else None
    volts, hertz = (_text(tags.get(key, "")) for key in ("voltage", "frequency"))
    volts = volts.removeprefix("-")  # the polarity
    if not re.fullmatch("[0-9]{1,6}", volts):
        return " ".join(filter(None, [volts and f"{volts} V", min(carriers)])) or UNKNOWN_SUPPLY
    current = {"": "", "0": "DC", "16.67": "16.7 Hz"}.get(hertz, f"{hertz} Hz")
    return " ".join(filter(None, [f"{int(volts) / 1000:g} kV", current, min(carriers)]))


def station(tags: Tags) -> Station | None:
    role, state = _state(tags, (*_STATIONS, *_STOPS))
    modes = [mode for mode in _MODES if tags.get(mode) == "yes" or tags.get("station") == mode]
    if tags.get("station") in _MODES and tags["station"] != "train" and role in _STATIONS:
        modes = [tags["station"]]
    if role == "tram_stop":
        modes.append("tram")
    if not role:
        role = {"station": "station", "stop_position": "stop"}.get(
            tags.get("public_transport", ""), ""
        )
        is_for_road = "yes" in (tags.get("bus"), tags.get("trolleybus"), tags.get("ferry"))
        if not modes and (is_for_road or role != "stop"):
            return None
    names = [_text(value) for key, value in tags.items() if _OTHER_NAMES.fullmatch(key)]
    name = _text(tags.get("name", "")) or next(iter(names), "")
    name = _PLATFORM.sub("", name) if role == "stop" else name
    if not role or not (name or role in _STATIONS):
        return None
    return Station(
        name=name,
        other_names=tuple(part.strip() for text in names for part in text.split(";")),
        role=role if role in _STATIONS else "stop",
        kinds=frozenset(kind for mode in modes for kind in _MODES[mode]),
        is_closed=bool(state),
    )
