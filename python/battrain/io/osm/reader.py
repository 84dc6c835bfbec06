"""Recognises a map's format from its content, and streams its railways into an extract."""

import bz2
import contextlib
import gzip
import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from battrain.errors import InputError, require, within
from battrain.files import PathLike
from battrain.io import source
from battrain.io.osm import overpass, pbf
from battrain.io.osm.extract import Collector, Extract
from battrain.io.osm.tags import WANTED

_FORMATS = "give an .osm.pbf, an .osm or an Overpass answer in JSON"
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}
_SNIFFED_BYTES = 4096
_NO_PLACE = 2**31 - 1  # osmium's mark, among coordinates in 1e-7 degrees
_DELETED = re.compile(rb"<([nw])(?:ode|ay) id=.(-?\d{1,19}). action=.delete")
_QUEUE = "OSMIUM_MAX_OSMDATA_QUEUE_SIZE"


def read_extract(path: PathLike) -> Extract:
    collector = Collector()
    with _unpacked(path) as file:
        head, tail = _ends(file, path)
        text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        if b"OSMHeader" in head[:32]:
            _stream(file, "pbf", path, collector)
        elif text.startswith(b"{"):
            source.check_size(path, file.stat().st_size, source.MOST_FILE_BYTES)
            overpass.collect(source.read_bytes(file), path, collector)
        else:
            with within(path):
                _check_xml(text, tail)
            _stream(file, "osm", path, collector)
    return collector.extract()


def _ends(file: Path, path: PathLike) -> tuple[bytes, bytes]:
    try:
        with file.open("rb") as stream:
            head = stream.read(_SNIFFED_BYTES)
            stream.seek(max(file.stat().st_size - _SNIFFED_BYTES, 0))
            return head, stream.read()
    except OSError as error:
        raise source.unreadable(path, error) from None


def _check_xml(head: bytes, tail: bytes) -> None:
    if re.search(rb"<osm[\s>]", head):
        for remark in re.findall(rb"<remark>([^<]*)", tail):
            overpass.check_remark(remark.decode(errors="replace"))
    elif not head:
        raise InputError(f"is empty; {_FORMATS}")
    elif head.startswith(source.ZIP_MARK):
        raise InputError(f"is a zip archive; {_FORMATS}")
    elif b"<html" in head.lower():
        raise InputError("is a web page, perhaps a server's error message; download the map again")
    else:
        raise InputError(f"is no OpenStreetMap data; {_FORMATS}")


@contextlib.contextmanager
def _unpacked(path: PathLike) -> Iterator[Path]:
    """The file, or a temporary one with its content, which is read twice."""
    size = source.file_size(path)
    source.check_size(path, size, source.MOST_FEED_BYTES)
    file = Path(path).absolute()  # osmium would take some relative names for addresses
    head, _ = _ends(file, path)
    opener = next((opener for mark, opener in _PACKINGS.items() if head.startswith(mark)), None)
    if opener is None:
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        with opener(file) as packed, (Path(folder) / "map").open("wb") as plain:
            while piece := _piece(packed, path):
                plain.write(piece)
                source.check_inflated(path, size, plain.tell(), source.MOST_FEED_BYTES)
        yield Path(folder) / "map"


def _piece(packed: Any, path: PathLike) -> bytes:
    try:
        return bytes(packed.read(2**20))
    except (OSError, EOFError, zlib.error) as error:
        raise _damaged(path, error) from None


def _damaged(path: PathLike, error: Exception) -> InputError:
    return InputError(f"{path}: is damaged or cut short ({str(error)[:200]}); download it again")


@contextlib.contextmanager
def _short_queue() -> Iterator[None]:
    """osmium decodes 20 blocks ahead, of megabytes each, unless the environment says otherwise."""
    is_own = _QUEUE not in os.environ
    os.environ.setdefault(_QUEUE, "4")
    try:
        yield
    finally:
        if is_own:
            os.environ.pop(_QUEUE, None)


@_short_queue()
def _stream(file: Path, format: str, path: PathLike, into: Collector) -> None:
    """One pass for the tracks and stations, and one for the places of the tracks' nodes."""
    osmium = require("osmium", "geo", "Reading an .osm or .osm.pbf file")

    def objects(types: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(file), format), types)

    try:
        railways = objects(osmium.osm.NODE | osmium.osm.WAY)
        with within(path):
            if railways.header.has_multiple_object_versions:
                raise InputError("holds the map's history or changes; give a plain extract")
            deleted = _deleted(file, path) if format == "osm" else set()
            for found in railways.with_filter(osmium.filter.TagFilter(*WANTED)):
                if found.visible and (found.type_str(), found.id) not in deleted:
                    _take(found, into)
        if format == "pbf" and (wanted := into.unlocated()).size:
            with contextlib.suppress(pbf.Unusual):
                for ids, places in pbf.places(file, wanted):
                    into.locate_all(ids, places)
                return
        if lacking := set(into.unlocated().tolist()):
            for node in objects(osmium.osm.NODE):
                if node.id in lacking:
                    into.locate(node.id, *_place(node.location))
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, TypeError, osmium.InvalidLocationError) as error:
        raise _damaged(path, error) from None


def _deleted(file: Path, path: PathLike) -> set[tuple[str, int]]:
    """The editor JOSM saves a deleted object with a mark, of which osmium knows nothing."""
    if b"JOSM" not in _ends(file, path)[0]:
        return set()
    with file.open("rb") as stream:
        lines = iter(lambda: stream.readline(2**20), b"")
        marked = (found for line in lines for found in _DELETED.findall(line))
        return {(kind.decode(), int(id)) for kind, id in marked}


def _take(found: Any, into: Collector) -> None:
    tags = dict(iter(found.tags))
    if found.is_node():
        into.node(found.id, *_place(found.location), tags)
        return
    nodes = list(found.nodes)
    if into.way(found.id, (node.ref for node in nodes), tags):
        for node in nodes:
            if node.x != _NO_PLACE:  # as Overpass gives it with "out geom"
                into.locate(node.ref, *_place(node))


def _place(location: Any) -> tuple[float, float]:
    return location.x / 1e7, location.y / 1e7
