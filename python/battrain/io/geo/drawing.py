"""What a GPX or GeoJSON file holds, before its lines are joined."""

import dataclasses

from battrain.errors import InputError, quote
from battrain.io.geo.grid import HIGHEST_M, LOWEST_M

Point = tuple[float, float, float]  # longitude, latitude, and the height or NaN


@dataclasses.dataclass
class Line:
    name: str
    pieces: list[list[Point]]
    recorded: bool = False  # by a receiver, whose points scatter


@dataclasses.dataclass
class Drawing:
    lines: list[Line] = dataclasses.field(default_factory=list)
    places: list[tuple[str, Point]] = dataclasses.field(default_factory=list)
    name: str = ""
    credits: list[str] = dataclasses.field(default_factory=list)
    unused: dict[str, None] = dataclasses.field(default_factory=dict)
    ordered: bool = True  # the pieces follow each other as they stand in the file


def checked_point(where: str, lon: object, lat: object, height: object = None) -> Point:
    """A point from numbers, or from their text."""
    east, north = _number(where, "longitude", lon), _number(where, "latitude", lat)
    if not (abs(east) <= 360 and abs(north) <= 90):
        raise InputError(
            f"{where}: {east:g}, {north:g} is no longitude and latitude; export the line in "
            "degrees of WGS84 (EPSG:4326)"
        )
    east = east if abs(east) <= 180 else (east + 180) % 360 - 180
    if height is None:
        return east, north, float("nan")
    up = _number(where, "height", height)
    if up <= LOWEST_M or up >= HIGHEST_M:
        raise InputError(f"{where}: {up:g} is no height in metres; correct it, or leave it out")
    return east, north, up


def _number(where: str, name: str, value: object) -> float:
    try:
        if isinstance(value, str | int | float) and not isinstance(value, bool):
            return float(value)
    except (ValueError, OverflowError):
        pass
    fault = "is missing" if value is None else f"must be a number, not {quote(value)}"
    raise InputError(f"{where}: the {name} {fault}")
