"""SRTM tiles: squares of big-endian 16-bit heights, whose name gives their south-west corner."""

import gzip
import math
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote
from battrain.io.geo.grid import blend, corners, on_earth
from battrain.io.source import ZIP_MARK, unreadable

_NAME = re.compile(r"(?<![a-z])([NS])(\d\d)_?([EW])(\d{3})(?!\d)", re.IGNORECASE)
_SIDES = {2 * side**2: side for side in (1201, 3601)}  # by bytes: 3 and 1 arc seconds


def tile_name(lon: float, lat: float) -> str:
    """The tile that holds a point, such as N49E008."""
    west, south = math.floor(lon), math.floor(lat)
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


class Tile:
    """One tile, as a file or a member of a zip archive. It is read when a point lies in it."""

    def __init__(self, path: Path, member: str | None = None) -> None:
        self.path, self.member = path, member
        named = _NAME.search(PurePosixPath(member or "").name) or _NAME.search(path.name)
        if named is None:
            raise InputError(
                f"{path}: only its name says where an SRTM tile lies; give it the name that it "
                "came with, such as N49E008.hgt"
            )
        self.south = int(named[2]) * (-1 if named[1] in "Ss" else 1)
        self.west = int(named[4]) * (-1 if named[3] in "Ww" else 1)

    def heights(self, lon: Array, lat: Array) -> tuple[Any, Array]:
        across, down = (lon - self.west) % 360, self.south + 1 - lat
        inside = (across <= 1) & (down >= 0) & (down <= 1)
        if not inside.any():
            return np.empty(0), np.empty(0)
        raw = self._content()
        side = _SIDES[len(raw)]
        cells = np.frombuffer(raw, ">i2").reshape(side, side)
        at = down[inside] * (side - 1), across[inside] * (side - 1)
        rows, columns, weights = corners(*at, (side, side))
        found = cells[rows.astype(int), columns.astype(int)].astype(float)
        return np.flatnonzero(inside), blend(on_earth(found), weights)

    def _content(self) -> bytes:
        most = max(_SIDES) + 1
        try:
            if self.member is not None:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                    raw = member.read(most)
            else:
                with self.path.open("rb") as file:
                    raw = file.read(most)
                if len(raw) not in _SIDES and raw.startswith(b"\x1f\x8b"):
                    with gzip.open(self.path) as packed:
                        raw = packed.read(most)
        except Exception as error:  # zipfile and its decoders raise many kinds
            raise unreadable(self.path, error) from None
        if len(raw) not in _SIDES:
            size = f"over {most - 1:,}" if len(raw) == most else f"{len(raw):,}"
            raise InputError(
                f"{self.path}: holds {size} bytes, but an SRTM tile holds {min(_SIDES):,} or "
                f"{max(_SIDES):,}; fetch it again, or convert it to GeoTIFF"
            )
        return raw


def tiles_in(path: Path, head: bytes) -> list[Tile]:
    """The tiles of a file that begins with `head`."""
    if not head.startswith(ZIP_MARK):
        return [Tile(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except Exception as error:  # zipfile and its decoders raise many kinds
        raise unreadable(path, error) from None
    tiles = [
        Tile(path, name)
        for name in names
        if name.lower().endswith(".hgt") and not PurePosixPath(name).name.startswith(".")
    ]
    if not tiles:
        raise InputError(f"{path}: holds no .hgt tile, but {quote(names)}; unpack it first")
    return tiles
