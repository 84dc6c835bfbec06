"""The places of chosen nodes in a PBF file, one block in memory at a time.

osmium reads all else. For this job it offers an index of every node in the file, or a filter with
a bit for every id that could exist, which takes 1.3 GB for one city.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.io.osm.extract import Indices, index_in

_LARGEST_BLOCK = 32 * 2**20  # by the format


class Unusual(Exception):
    """The file has nodes that are not dense, or blocks that are not packed with zlib."""


def places(path: Path, wanted: Indices) -> Iterator[tuple[Indices, Array]]:
    """The ids that are among the ordered `wanted` ones, with their longitudes and latitudes."""
    lacking = len(wanted)
    for block in _blocks(path):
        fields = list(_fields(block))
        scale = {17: 100, 19: 0, 20: 0} | dict(fields)  # granularity and offsets, in nanodegrees
        for group in (value for number, value in fields if number == 2):
            number, content = next(_fields(group), (0, block))  # a group holds objects of one type
            if number == 1:
                raise Unusual
            if number != 2:
                continue
            dense = dict(_fields(content))
            ids = _running_sums(dense.get(1, b""))
            chosen = np.flatnonzero(index_in(wanted, ids) >= 0)
            if chosen.size:
                lon, lat = (
                    (scale[offset] + scale[17] * _running_sums(dense[key])[chosen]) / 1e9
                    for key, offset in ((9, 20), (8, 19))
                )
                yield ids[chosen], np.column_stack([lon, lat])
            lacking -= chosen.size
        if lacking == 0:
            return


def _blocks(path: Path) -> Iterator[memoryview]:
    with path.open("rb") as file:
        while size := int.from_bytes(file.read(4), "big"):
            header = dict(_fields(memoryview(file.read(size))))
            blob = dict(_fields(memoryview(file.read(header[3]))))
            if header[1] != b"OSMData":
                continue
            if blob.keys().isdisjoint({1, 3}):
                raise Unusual
            yield blob.get(1) or memoryview(
                zlib.decompressobj().decompress(blob[3], _LARGEST_BLOCK)
            )


def _fields(message: memoryview) -> Iterator[tuple[int, Any]]:
    """The fields of a protocol buffer by their numbers, each an integer or bytes."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7 == 2:
            yield key >> 3, message[at : at + value]
            at += value
        elif key & 7 == 0:
            yield key >> 3, value - (value >> 63 << 64)
        else:
            raise Unusual


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, at + index + 1
    raise Unusual


def _running_sums(packed: Any) -> Indices:
    """Of differences, stored as variable-length integers with the sign in the lowest bit."""
    data = np.frombuffer(packed, dtype=np.uint8)
    ends = np.flatnonzero(data < 0x80) + 1
    lengths = np.diff(ends, prepend=0)
    starts = ends - lengths
    shifts = 7 * (np.arange(len(data)) - np.repeat(starts, lengths))
    values = np.add.reduceat((data & 0x7F).astype(np.int64) << shifts, starts)
    return np.cumsum((values >> 1) ^ -(values & 1))
