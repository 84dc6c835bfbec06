"""An answer of the Overpass API in JSON."""

from typing import Any

from battrain.errors import InputError, listed, quote, within
from battrain.files import PathLike
from battrain.io.documents.parse import parse_document
from battrain.io.documents.unused import name_unused
from battrain.io.osm.extract import Collector
from battrain.io.osm.tags import Tags

_KNOWN = {"version", "generator", "osm3s", "elements", "remark", "bounds"}
_KNOWN |= {"copyright", "attribution", "license"}
_OUTPUT = 'end the query with "(._; >;); out;"'


def check_remark(remark: object) -> None:
    """Overpass ends an answer that it could not finish with a remark, and reports success."""
    if "error" in str(remark).casefold():
        raise InputError(
            f"Overpass did not finish this answer: {quote(' '.join(str(remark).split()))}; "
            "ask again, for a smaller area or with a longer timeout"
        )


def collect(raw: bytes, path: PathLike, into: Collector) -> None:
    document = parse_document(raw, path)
    with within(path):
        check_remark(document.get("remark"))
        elements = document.get("elements")
        if not isinstance(elements, list):
            kind = "GeoJSON, whose lines are not joined" if "features" in document else "no map"
            raise InputError(f'is {kind}; give the raw answer of Overpass, with its "elements"')
        for index, element in enumerate(elements):
            try:
                _take(element, into)
            except InputError as error:
                raise listed([(f"elements[{index}]", str(error))]) from None
    name_unused([key for key in document if key not in _KNOWN], f"{path}: has", "not used")


def _take(element: Any, into: Collector) -> None:
    if not isinstance(element, dict) or not isinstance(element.get("type"), str):
        raise InputError(f'must be an object with a "type", not {quote(element)}')
    if element["type"] == "node":
        id, place = _id(element.get("id")), _place(element)
        into.locate(id, *place)
        if "tags" in element:
            into.node(id, *place, _tags(element))
    elif element["type"] == "way" and "tags" in element:
        tags, nodes, geometry = _tags(element), element.get("nodes"), element.get("geometry")
        ids = [_id(node) for node in nodes] if isinstance(nodes, list) else []
        if not into.way(_id(element.get("id")), ids, tags):
            return
        if not isinstance(nodes, list):
            raise InputError(f'is a way without its "nodes"; {_OUTPUT}')
        if geometry is not None:
            if not isinstance(geometry, list) or len(geometry) != len(ids):
                raise InputError(f'"geometry" must have a place for each of the {len(ids)} nodes')
            for id, place in zip(ids, geometry, strict=True):
                if place is not None:  # as it is outside a bounding box
                    into.locate(id, *_place(place))


def _id(value: Any) -> int:
    if type(value) is not int or abs(value) >= 2**63:
        raise InputError(f"an id must be a whole number, not {quote(value)}")
    return value


def _place(node: Any) -> tuple[float, float]:
    lon, lat = (node.get(key) if isinstance(node, dict) else None for key in ("lon", "lat"))
    for value, key, most in ((lon, "lon", 180), (lat, "lat", 90)):
        if value is None:
            raise InputError(f'has a node without "{key}"; {_OUTPUT}')
        if type(value) not in (int, float) or not abs(value) <= most:
            raise InputError(f'"{key}" must be from -{most} to {most}, not {quote(value)}')
    return float(lon), float(lat)  # type: ignore[arg-type]


def _tags(element: dict[str, Any]) -> Tags:
    tags = element["tags"]
    if not isinstance(tags, dict) or not all(isinstance(value, str) for value in tags.values()):
        raise InputError(f'"tags" must be an object of texts, not {quote(tags)}')
    return tags
