"""Small tracks and terrain, with their readers."""

import numpy as np
import pytest

import battrain as bt
from battrain.io.geo.terrain import Terrain
from fuzzing.mutations import zipped
from landscapes import gpx

POINTS = [[10.001, 0.001, 50], [10.003, 0.002, 52.5], [10.005, 0.002, 53]]
_HEAD = (
    '<metadata><desc>A survey</desc><copyright author="Us"><year>2025</year></copyright></metadata>'
    '<wpt lon="10.003" lat="0.002"><name>Mill</name></wpt>'
)
GPX = gpx(POINTS[:2], POINTS[1:], head=_HEAD, timed=True)
_LINES = {"type": "MultiLineString", "coordinates": [POINTS[:2], POINTS[:0:-1]]}
_STOP = {"type": "Point", "coordinates": POINTS[1]}
GEOJSON = {
    "type": "FeatureCollection",
    "crs": {"properties": {"name": "EPSG:4326"}},
    "features": [
        {"type": "Feature", "properties": {"name": name}, "geometry": geometry}
        for name, geometry in (("Valley", _LINES), ("Mill", _STOP))
    ],
}


def track(path):
    bt.read_route(path, speed_limit_kmh=80)


def terrain(path):
    Terrain(path).heights(*np.array(POINTS).T[:2])


def tile():
    return zipped({"N00E010.hgt": bytes(2 * 1201**2)}, packing=8)


def geotiff():
    rasterio = pytest.importorskip("rasterio")
    grid = {"crs": "EPSG:32632", "transform": rasterio.Affine(100, 0, 611_000, 0, -100, 800)}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", width=12, height=8, count=1, dtype="int16", **grid) as tiff:
            tiff.write(np.full((1, 8, 12), 50, "int16"))
            tiff.units, tiff.nodata = ["ft"], -1
        return file.read()
