"""GPX 1.0 and 1.1: tracks, routes and waypoints."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from battrain.errors import InputError, within
from battrain.files import PathLike
from battrain.io.geo.drawing import Drawing, Line, Point, checked_point
from battrain.io.source import decode

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
# The rest of a point says when and how well it was measured, or how to draw it.
_MAY_MATTER = {"speed", "extensions"}


def parse_gpx(raw: bytes, path: PathLike, encoding: str | None) -> Drawing:
    declared = _DECLARED.match(raw)
    if not encoding and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = decode(raw, path, encoding).lstrip()
    with within(path):
        if "<!ENTITY" in text:
            raise InputError("defines XML entities, which GPX has no use for; remove its DOCTYPE")
        try:
            root = ElementTree.fromstring(text)
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"is not valid XML: {error}; export it again") from None
        return _drawing(root)


def _drawing(root: Element) -> Drawing:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    head = root.find("metadata")
    head = root if head is None else head
    drawing = Drawing(name=_text(head, "name"), credits=[_text(head, "desc")])
    for owner in head.findall("copyright"):
        parts = ("©", _text(owner, "year"), owner.get("author"), _text(owner, "license"))
        drawing.credits.append(" ".join(filter(None, parts)))
    tracks, routes = root.findall("trk"), root.findall("rte")
    has_track = root.find("trk/trkseg/trkpt") is not None
    if has_track and routes:  # a planner writes the few points that it was given as a route
        drawing.unused["rte"] = None
    for number, line in enumerate(tracks if has_track else routes, start=1):
        groups = [s.findall("trkpt") for s in line.findall("trkseg")] or [line.findall("rtept")]
        pieces = [
            [
                _point(f"{line.tag} {number}{part}, point {i}", point, drawing)
                for i, point in enumerate(points, start=1)
            ]
            for segment, points in enumerate(groups, start=1)
            for part in [f", segment {segment}" if len(groups) > 1 else ""]
        ]
        recorded = line.find("trkseg/trkpt/time") is not None
        drawing.lines.append(Line(_text(line, "name"), pieces, recorded))
    for number, point in enumerate(root.findall("wpt"), start=1):
        drawing.places.append((_text(point, "name"), _point(f"wpt {number}", point, drawing)))
    return drawing


def _point(where: str, point: Element, drawing: Drawing) -> Point:
    for child in point:
        if child.tag in _MAY_MATTER or (child.tag == "name" and point.tag != "wpt"):
            inner = [leaf.tag for leaf in child.iter() if not len(leaf)]
            drawing.unused.update(dict.fromkeys(inner))
    return checked_point(where, point.get("lon"), point.get("lat"), _text(point, "ele") or None)


def _text(parent: Element, tag: str) -> str:
    return " ".join((parent.findtext(tag) or "").split())
