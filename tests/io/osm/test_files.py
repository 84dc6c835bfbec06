"""Every format gives the same line, and a file that is no map says why."""

import bz2
import gzip
import json
import sys

import numpy as np
import pytest

import battrain as bt
from battrain.io import source
from battrain.io.osm import extract, pbf
from maps import as_pbf, lon_lat, straight, valley


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bt.read_osm(path, origin="Town", destination="Quay")


def test_every_format_gives_the_same_route_whatever_its_name(tmp_path):
    drawn = valley()
    expected, text = drawn.read(tmp_path), drawn.xml()
    for options in ("", ",pbf_dense_nodes=false", ",pbf_compression=none"):
        assert read(as_pbf(tmp_path, text, options)) == expected
    for content in (text, json.dumps(drawn.answer())):
        for pack in (bytes, gzip.compress, bz2.compress):
            found = read(tmp_path / "map", pack(content.encode()))
            assert (found, found.notes) == (expected, expected.notes)


def test_the_places_in_a_pbf_are_those_that_osmium_wrote(tmp_path):
    rng = np.random.default_rng(1)
    ids = rng.permutation(9000) * 2_000_003 - 10**6  # two blocks, unsorted, some negative
    places = np.round(rng.uniform((-180, -90), (180, 90), (9000, 2)), 7)
    nodes = (f'<node id="{i}" lon="{x}" lat="{y}"/>' for i, (x, y) in zip(ids, places, strict=True))
    path = as_pbf(tmp_path, f'<osm version="0.6">{"".join(nodes)}</osm>')
    found, where = map(np.concatenate, zip(*pbf.places(path, np.sort(ids[::7])), strict=True))
    assert found.tolist() == ids[::7].tolist()
    np.testing.assert_allclose(where, places[::7], rtol=0, atol=1e-12)


def test_ways_may_carry_their_geometry_and_come_twice(tmp_path):
    drawn = valley()
    places = {n["id"]: {"lon": n["lon"], "lat": n["lat"]} for n in drawn.nodes.values()}
    ways = [way | {"geometry": [places[id] for id in way["nodes"]]} for way in drawn.ways]
    bare = [{"type": "way", "id": way["id"], "nodes": way["nodes"]} for way in ways]
    stations = [node for node in drawn.nodes.values() if "tags" in node]
    answer = {"elements": ways + ways + bare + stations + [{"type": "relation", "id": 1}]}
    expected = drawn.read(tmp_path)
    assert read(tmp_path / "geom.json", json.dumps(answer)) == expected
    pytest.importorskip("osmium")
    drawn.nodes = dict(enumerate(stations))
    text = drawn.xml()
    for id, place in places.items():
        text = text.replace(f'ref="{id}"', f'ref="{id}" lon="{place["lon"]}" lat="{place["lat"]}"')
    assert read(tmp_path / "geom.osm", text) == expected


def test_what_an_editor_has_deleted_is_gone(tmp_path):
    pytest.importorskip("osmium")
    text = straight().track(0, (1000, 200), 2000).station("Mill", (1000, 200)).xml()
    assert read(tmp_path / "a.osm", text).length_m == 2000
    text = text.replace("<osm ", "<osm generator='JOSM' ")
    text = text.replace('<way id="1"', "<way id='1' action='delete'")
    assert len(read(tmp_path / "a.osm", text).stops) == 3


def test_a_way_is_cut_where_the_file_lacks_a_node_and_never_joined_across(tmp_path):
    drawn = straight().track(2000, 3000, 4000, 5000).station("Far", 5000)
    del drawn.nodes[lon_lat(3000)]
    assert drawn.read(tmp_path).length_m == 2000
    with pytest.raises(bt.InputError, match=r"within 2,000 m.*lacks nodes.*larger one"):
        drawn.read(tmp_path, destination="Far")


WAY = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"railway": "rail"}}
TIMED_OUT = 'runtime error: Query timed out in "query" at line 3'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("km,gradient\n0,1", "is no OpenStreetMap data"),
        ("<!DOCTYPE html><html>Too many requests</html>", "is a web page"),
        (f'<osm version="0.6"><remark>{TIMED_OUT}</remark></osm>', "did not finish.*timed out"),
        (valley().answer() | {"remark": TIMED_OUT}, "did not finish.*timed out"),
        ({"type": "FeatureCollection", "features": []}, "is GeoJSON"),
        ({"elements": []}, "has no railway tracks"),
        ({"elements": [WAY]}, "tracks without their nodes"),
        ({"elements": [WAY | {"nodes": None}]}, r"elements\[0\]: is a way without its"),
        ({"elements": [{"type": "node", "id": 1, "lon": 5, "lat": 95}]}, "from -90 to 90, not 95"),
        (gzip.compress(valley().xml().encode())[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_is_no_whole_map_is_refused(tmp_path, content, message):
    with pytest.raises(bt.InputError, match=f"bad.map: .*{message}"):
        read(tmp_path / "bad.map", json.dumps(content) if isinstance(content, dict) else content)


def test_a_download_that_broke_off_is_refused(tmp_path):
    text = valley().xml()
    for content in (as_pbf(tmp_path, text).read_bytes()[:-9], text[:-30]):
        with pytest.raises(bt.InputError, match=r"part: is damaged or cut short"):
            read(tmp_path / "part", content)


def test_a_map_given_as_a_route_is_sent_to_its_reader(tmp_path):
    (tmp_path / "a").write_text(valley().xml(), encoding="utf-8")
    (tmp_path / "b").write_text(json.dumps({"version": 0.6, "osm3s": {}, "elements": []}))
    for path in (tmp_path / "a", tmp_path / "b", as_pbf(tmp_path, valley().xml())):
        with pytest.raises(bt.InputError, match=r"is a map.*battrain line"):
            bt.read_route(path)


def test_the_limits_on_size(tmp_path, monkeypatch):
    path = valley().write(tmp_path)
    for module, limit, message in (
        (extract, "MOST_NODES", "over 5 nodes"),
        (source, "MOST_FILE_BYTES", "cut it down"),
        (source, "MOST_FEED_BYTES", "cut it down"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 5)
            with pytest.raises(bt.InputError, match=message):
                read(path)
    monkeypatch.setattr(source, "_SMALL_BYTES", 1000)
    with pytest.raises(bt.InputError, match="200 times its packed size"):
        read(tmp_path / "map.osm.gz", gzip.compress(b"<osm>" + b" " * 10**6))


def test_an_unknown_key_stays_with_the_route(tmp_path):
    with pytest.warns(bt.InputWarning, match="'closures'"):
        route = read(tmp_path / "map.json", json.dumps(valley().answer() | {"closures": [1]}))
    assert "'closures'" in route.notes[-1]


def test_only_overpass_json_is_read_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert valley().read(tmp_path).length_m == 6000
    with pytest.raises(ImportError, match=r'pip install "battrain\[geo\]"'):
        read(tmp_path / "map.osm", valley().xml())
