"""GeoJSON (RFC 7946): lines and points, alone or in features and collections."""

import re
from typing import Any

from battrain.errors import InputError, quote, within
from battrain.files import PathLike
from battrain.io.documents.parse import parse_document
from battrain.io.geo.drawing import Drawing, Line, Point, checked_point

# Older files name their system. ETRS89 and NAD83 lie within two metres of WGS84.
_DEGREES = re.compile(r"CRS:?84h?$|\b(4326|4979|4258|4937|4269)$", re.IGNORECASE)
_CREDITS = ("copyright", "attribution", "license", "licence")


def parse_geojson(raw: bytes, path: PathLike, encoding: str | None) -> Drawing:
    document = parse_document(raw, path, encoding)
    drawing = Drawing(name=_text(document, "name"), ordered=False)
    with within(path):
        system = _text(_table(_table(document, "crs"), "properties"), "name")
        if system and not _DEGREES.search(system):
            raise InputError(
                f"crs: is {quote(system)}; export the line in degrees of WGS84 (EPSG:4326)"
            )
        drawing.credits += [_text(document, key) for key in _CREDITS]
        _add(drawing, document, "", "")
    return drawing


def _add(drawing: Drawing, item: Any, where: str, name: str) -> None:
    kind = item.get("type") if isinstance(item, dict) else None
    at = f"{where}coordinates"
    if kind in ("FeatureCollection", "GeometryCollection"):
        key = "features" if kind == "FeatureCollection" else "geometries"
        for i, part in enumerate(_list(item.get(key), where + key)):
            _add(drawing, part, f"{where}{key}[{i}].", name)
    elif kind == "Feature":
        properties = {key.lower(): value for key, value in _table(item, "properties").items()}
        drawing.credits += [_text(properties, key) for key in _CREDITS]
        drawing.unused.update({key: None for key in properties if key not in ("name", *_CREDITS)})
        if item.get("geometry") is not None:
            _add(drawing, item["geometry"], f"{where}geometry.", _text(properties, "name"))
    elif kind == "Point":
        drawing.places.append((name, _point(item.get("coordinates"), at)))
    elif kind == "LineString":
        drawing.lines.append(Line(name, [_points(item.get("coordinates"), at)]))
    elif kind == "MultiLineString":
        parts = enumerate(_list(item.get("coordinates"), at))
        drawing.lines.append(Line(name, [_points(part, f"{at}[{i}]") for i, part in parts]))
    elif kind in ("MultiPoint", "Polygon", "MultiPolygon"):
        drawing.unused[kind] = None
    else:
        raise InputError(f"{where}type: must be one of GeoJSON's, not {quote(kind)}")


def _points(values: Any, where: str) -> list[Point]:
    return [_point(value, f"{where}[{i}]") for i, value in enumerate(_list(values, where))]


def _point(value: Any, where: str) -> Point:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"{where}: must be [longitude, latitude, height], not {quote(value)}")
    return checked_point(where, *value[:3])


def _list(value: Any, where: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{where}: must be a list, not {quote(value)}")
    return value


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return {str(k): v for k, v in value.items()} if isinstance(value, dict) else {}


def _text(parent: dict[str, Any], key: str) -> str:
    value = parent.get(key)
    return " ".join(str(value).split()) if isinstance(value, str | int) else ""
