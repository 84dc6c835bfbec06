"""Small maps, drawn in metres east and north of a point on the equator."""

import itertools
import json
import math
from xml.sax.saxutils import quoteattr

import pytest

import battrain as bt


def lon_lat(east, north=0):
    return round(10 + east / 111_319.49, 7), round(north / 110_574.28, 7)


def arc(east, north, radius, degrees, step=20):
    """Points that leave eastwards and bend to the north."""
    count = round(math.radians(degrees) * radius / step)
    angles = [math.radians(degrees) * i / count for i in range(count + 1)]
    return [(east + radius * math.sin(a), north + radius * (1 - math.cos(a))) for a in angles]


class Map:
    """Ways that share a point share its node. In a tag's name, two underscores are a colon."""

    def __init__(self):
        self.nodes, self.ways = {}, []

    def node(self, point, **tags):
        lon, lat = lon_lat(*point) if isinstance(point, tuple) else lon_lat(point)
        fresh = {"type": "node", "id": 7 + 900_000_011 * len(self.nodes), "lon": lon, "lat": lat}
        node = self.nodes.setdefault((lon, lat), fresh)
        if tags:
            node["tags"] = _tags(tags)
        return node["id"]

    def track(self, *points, **tags):
        nodes, tags = [self.node(point) for point in points], _tags({"railway": "rail"} | tags)
        self.ways.append({"type": "way", "id": len(self.ways) + 1, "nodes": nodes, "tags": tags})
        return self

    def station(self, name, point, **tags):
        self.node(point, **{"railway": "stop", "name": name} | tags)
        return self

    def answer(self):
        return {"version": 0.6, "elements": [*self.ways, *self.nodes.values()]}

    def xml(self):
        rows = ['<osm version="0.6">']
        for item in itertools.chain(self.nodes.values(), self.ways):
            place = "".join(f' {key}="{item[key]}"' for key in ("id", "lon", "lat") if key in item)
            rows.append(f"<{item['type']}{place}>")
            rows += [f'<nd ref="{node}"/>' for node in item.get("nodes", ())]
            rows += [f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in item.get("tags", {}).items()]
            rows.append(f"</{item['type']}>")
        return "\n".join([*rows, "</osm>"])

    def write(self, folder):
        (path := folder / "map.json").write_text(json.dumps(self.answer()))
        return path

    def read(self, folder, origin="Town", destination="Quay", **options):
        return bt.read_osm(self.write(folder), origin=origin, destination=destination, **options)


def _tags(tags):
    return {key.replace("__", ":"): str(value) for key, value in tags.items() if value is not None}


def straight(*tags):
    """From Town to Quay, with 2 km of track for each set of tags."""
    drawn = Map()
    for index, own in enumerate(tags or [{}]):
        drawn.track(2000 * index, 2000 * index + 1000, 2000 * index + 2000, **own)
    return drawn.station("Town", 0).station("Quay", 2000 * max(len(tags), 1))


def valley():
    """Town, Mühle and Quay, with a wire, a tunnel, limits by direction and a spur."""
    wired = {"electrified": "contact_line", "voltage": 15000, "frequency": 16.7, "maxspeed": 100}
    drawn = straight(
        wired | {"gauge": 1000},
        {"tunnel": "yes", "maxspeed__forward": 80, "maxspeed__backward": "30 mph"},
        {"electrified": "no"},
    )
    return drawn.track(2000, (2500, 100), service="spur").station("Mühle", 1000)


def as_pbf(folder, text, options=""):
    osmium = pytest.importorskip("osmium")
    path = folder / "map.data"
    with osmium.SimpleWriter(osmium.io.File(str(path), f"pbf{options}"), overwrite=True) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
            writer.add(item)
    return path


def note(route, words):
    """The one note that has these words."""
    [found] = [text for text in route.notes if words in text]
    return found


def at(route, field, position_m):
    return getattr(route, field)[route.position_m.searchsorted(position_m) - 1]


def stops(route):
    return [(stop.name, stop.position_m) for stop in route.stops]
