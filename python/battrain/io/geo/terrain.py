"""The files that `elevation` names, as one source of heights."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from battrain.arrays import Array, Range, number
from battrain.errors import InputError, listed, quote
from battrain.files import PathLike, as_path
from battrain.io.geo.geodesy import nearest_on
from battrain.io.geo.geotiff import TIFF_MARKS, GeoTiff
from battrain.io.geo.srtm import tiles_in
from battrain.io.geo.tracks import is_track, read_track
from battrain.io.source import ZIP_MARK, file_size, read_bytes, unreadable

Elevation = PathLike | Sequence[PathLike]

RULING_PERMILLE = Range(1, 1000)
BESIDE_TRACK_M = 100  # as far as a track's heights hold to either side
_IN_FOLDER = re.compile(r"[^.].*\.(tiff?|hgt|hgt\.gz|hgt\.zip)|[NS]\d\d[EW]\d{3}.*\.zip", re.I)
_SNIFFED_BYTES = 1 << 16
_KINDS = "SRTM tiles (.hgt, .hgt.zip, .hgt.gz), a GeoTIFF, or a GPX or GeoJSON track with heights"


class _Source(Protocol):
    path: Path

    def heights(self, lon: Array, lat: Array) -> tuple[Any, Array]:
        """The indices of the points that it covers, and their heights; NaN in a void."""


class _TrackHeights:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.track = path, read_track(read_bytes(path), path, heights_only=True)
        if not self.track.has_heights:
            raise InputError(
                f"{path}: has no heights, so it cannot be the elevation; give {_KINDS}"
            )
        notes += self.track.notes

    def heights(self, lon: Array, lat: Array) -> tuple[Any, Array]:
        track = self.track
        at_m, off_m = nearest_on(track.lon, track.lat, track.position_m, lon, lat)
        near = off_m <= BESIDE_TRACK_M
        return np.flatnonzero(near), track.heights_at(at_m[near])


class Terrain:
    """A file, a folder or a list of them. The first that has a height for a point gives it."""

    def __init__(self, elevation: Elevation) -> None:
        given = list(elevation) if isinstance(elevation, list | tuple) else [elevation]
        try:
            paths = [as_path(path) for path in given or [""]]  # type: ignore[arg-type]
        except InputError:
            fault = f"must be a file, a folder or a list of them, not {quote(elevation)}"
            raise InputError(f"elevation: {fault}") from None
        self.name = ", ".join(map(str, paths))
        self.notes: list[str] = []
        self.sources = [
            source for path in paths for file in _files(path) for source in self._sources(file)
        ]

    def heights(self, lon: Array, lat: Array) -> tuple[Array, Any, list[str]]:
        """Each point's height or NaN, whether any file covers it, and the files that gave some."""
        height, covered = np.full(len(lon), np.nan), np.zeros(len(lon), bool)
        used = []
        for source in self.sources:
            wanted = np.flatnonzero(np.isnan(height))
            if not wanted.size:
                break
            inside, found = source.heights(lon[wanted], lat[wanted])
            if len(inside):
                height[wanted[inside]], covered[wanted[inside]] = found, True
                used.append(source.path.name)
        return height, covered, list(dict.fromkeys(used))

    def _sources(self, path: Path) -> Sequence[_Source]:
        file_size(path)
        try:
            with path.open("rb") as file:
                head = file.read(_SNIFFED_BYTES)
        except OSError as error:
            raise unreadable(path, error) from None
        if head.startswith(TIFF_MARKS):
            return [GeoTiff(path, self.notes)]
        if head.startswith(ZIP_MARK) or ".hgt" in path.name.lower():
            return tiles_in(path, head)
        if is_track(head):
            return [_TrackHeights(path, self.notes)]
        raise InputError(
            f"{path}: is no elevation that can be read; give {_KINDS}. gdal_translate turns other "
            "grids, and a VRT, into GeoTIFF"
        )


def checked_terrain(elevation: Elevation | None, ruling_permille: Any) -> Terrain | None:
    """The terrain, if there is one. A ruling gradient needs it."""
    if ruling_permille is not None:
        number("ruling_permille", ruling_permille, RULING_PERMILLE)
        if elevation is None:
            raise listed([("ruling_permille", "applies only with elevation; give that too")])
    return None if elevation is None else Terrain(elevation)


def _files(path: Path) -> Iterator[Path]:
    """The file itself, or a folder's terrain files and those of the folders directly in it."""
    try:
        if not path.is_dir():
            yield path
            return
        found = [f for f in (*path.glob("*"), *path.glob("*/*")) if _IN_FOLDER.fullmatch(f.name)]
        files = sorted(file for file in found if file.is_file())
    except (OSError, UnicodeError) as error:
        raise unreadable(path, error) from None
    if not files:
        raise InputError(f"{path}: the folder holds no .hgt, .hgt.zip, .hgt.gz or .tif file")
    yield from files
