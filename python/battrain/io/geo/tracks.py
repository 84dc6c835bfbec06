"""One line on the earth from a GPX or GeoJSON file."""

import dataclasses
import itertools
import math
import re
from pathlib import Path

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote, suggest, within
from battrain.files import PathLike
from battrain.io.documents.unused import name_unused
from battrain.io.geo.drawing import Drawing, Line, Point
from battrain.io.geo.geodesy import distance_m, in_space, place, positions_m

_GPX = re.compile(rb"\s*+(?:<[?!][^<]*+(?:<(?![?!]|(?:\w+:)?gpx\b)[^<]*+)*+)*+<(?:\w+:)?gpx\b")
_GEOJSON = re.compile(
    rb'"type"\s*+:\s*+"(?:Feature|GeometryCollection|(?:Multi)?(?:LineString|Point|Polygon))'
    rb'|"coordinates"\s*+:\s*+\['
)
_SNIFFED_BYTES = 1 << 16
_JOINT_M = 50  # between the ends of two pieces of one line
_MOST_PIECES = 5000  # in no order
_SCATTER_M = 25  # of a receiver that stands still
_LONG_GAP_M = 500
_LONGEST_CREDIT = 300


@dataclasses.dataclass(frozen=True)
class Track:
    name: str
    lon: Array
    lat: Array
    position_m: Array
    height_m: Array  # NaN where a point has none
    places: list[tuple[str, Point]]
    notes: list[str]

    @property
    def has_heights(self) -> bool:
        """A program that has no heights may write 0 for each."""
        return bool(np.nan_to_num(self.height_m).any())

    def heights_at(self, at_m: Array) -> Array:
        known = np.isfinite(self.height_m)
        heights: Array = np.interp(at_m, self.position_m[known], self.height_m[known])
        return heights


def _head(raw: bytes) -> bytes:
    return raw[:_SNIFFED_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def is_track(raw: bytes) -> bool:
    """Whether a file that begins like this is GPX or GeoJSON, in any encoding."""
    head = _head(raw)
    return bool(_GPX.match(head) or (head.startswith((b"{", b"/", b"`")) and _GEOJSON.search(head)))


def read_track(
    raw: bytes,
    path: PathLike,
    *,
    id: str | None = None,
    encoding: str | None = None,
    heights_only: bool = False,
) -> Track:
    """The file's lines end to end, or those called `id`."""
    from battrain.io.geo.geojson import parse_geojson
    from battrain.io.geo.gpx import parse_gpx

    drawing = (parse_gpx if _GPX.match(_head(raw)) else parse_geojson)(raw, path, encoding)
    if not heights_only:
        name_unused(drawing.unused, f"{path}: not used:", "a track gives its course and heights")
    with within(path):
        return _track(drawing, _chosen(drawing, id), Path(path).name)


def _chosen(drawing: Drawing, id: str | None) -> list[Line]:
    lines = [line for line in drawing.lines if any(line.pieces)]
    if not lines:
        raise InputError("holds no line; it needs a track or a route, or in GeoJSON a LineString")
    if id is None:
        return lines
    labels = [line.name or str(number) for number, line in enumerate(lines, start=1)]
    if id not in labels:
        raise InputError(f"id: there is no line {quote(id)}; {suggest(id, dict.fromkeys(labels))}")
    return [line for line, label in zip(lines, labels, strict=True) if label == id]


def _track(drawing: Drawing, lines: list[Line], file: str) -> Track:
    pieces = [np.array(piece) for line in lines for piece in line.pieces if piece]
    if not drawing.ordered or len(lines) > 1:
        whole = [np.array(list(itertools.chain(*line.pieces))) for line in lines]
        pieces = _chained(whole if drawing.ordered else pieces, lines)
    notes = [f"{file} says: {c[:_LONGEST_CREDIT]}" for c in dict.fromkeys(drawing.credits) if c]
    joints = np.array([[*a[-1, :2], *b[0, :2]] for a, b in itertools.pairwise(pieces)])
    if len(joints) and (gaps := distance_m(*joints.T)).max() > _LONG_GAP_M:
        notes.append(
            f"{file} has gaps between its segments, which are crossed in a straight line. The "
            f"longest is {gaps.max():,.0f} m, from {place(*joints[gaps.argmax(), :2])}."
        )
    points = np.concatenate(pieces)
    if any(line.recorded for line in lines):
        points = _steadied(points)
    position = positions_m(points[:, 0], points[:, 1])
    moved = np.diff(position, prepend=-1) > 1e-3
    if position[moved][-1] < 1:
        raise InputError("all its points are at one place; a line needs two that lie apart")
    names = {line.name for line in lines}
    lon, lat, height = points[moved].T
    name = (names.pop() if len(names) == 1 else "") or drawing.name
    track = Track(name, lon, lat, position[moved], height, drawing.places, notes)
    notes += _lacking_heights(track, file)
    return track


def _chained(pieces: list[Array], lines: list[Line]) -> list[Array]:
    """The pieces end to end, in the direction of the first, however they are stored."""
    if len(pieces) > _MOST_PIECES:
        raise InputError(f"holds {len(pieces):,} lines, and the limit is {_MOST_PIECES:,}")
    corners = np.array([piece[[0, -1], :2] for piece in pieces])
    ends = in_space(corners[..., 0], corners[..., 1])
    free = np.arange(len(pieces)) > 0
    chain, tips = [pieces[0]], ends[0].copy()
    while free.any():
        # By the chain's end, last first; the piece; and the piece's end, first first.
        apart = np.linalg.norm(ends[free] - tips[::-1, None, None], axis=-1)
        at_start, among, end = np.unravel_index(apart.argmin(), apart.shape)
        index = np.flatnonzero(free)[among]
        if apart.min() > _JOINT_M:
            labels = dict.fromkeys(line.name or str(n) for n, line in enumerate(lines, start=1))
            choice = f", or pick one with id; {suggest('', labels)}" if len(labels) > 1 else ""
            raise InputError(
                f"its lines do not join end to end: one ends at {place(*corners[index, end])}, "
                f"{apart.min():,.0f} m from the ends of the rest. Keep the one track{choice}"
            )
        piece = pieces[index][::-1] if end != at_start else pieces[index]
        chain.insert(0 if at_start else len(chain), piece)
        tips[1 - at_start], free[index] = ends[index, 1 - end], False
    return chain


def _steadied(points: Array) -> Array:
    """A recording without its scatter at halts and its single wild points, which add length."""
    xyz = in_space(points[:, 0], points[:, 1]).tolist()
    kept = [0]
    for index in range(1, len(xyz)):
        step = math.dist(xyz[kept[-1]], xyz[index])
        if step < _SCATTER_M and index < len(xyz) - 1:
            continue
        if len(kept) > 1:
            there, direct = (math.dist(xyz[kept[-2]], xyz[i]) for i in (kept[-1], index))
            if there + step > 1.5 * direct and direct < _LONG_GAP_M:
                kept.pop()
        kept.append(index)
    return points[kept]


def _lacking_heights(track: Track, file: str) -> list[str]:
    if not track.has_heights:
        return []
    lacking = np.isnan(track.height_m)
    length_m = np.diff(track.position_m)[lacking[:-1] | lacking[1:]].sum()
    if length_m <= _LONG_GAP_M:
        return []
    return [
        f"{file} has no heights along {length_m / 1000:.1f} km, first at km "
        f"{track.position_m[lacking.argmax()] / 1000:.1f}. The profile runs straight between "
        "those that it has, and level beyond them."
    ]
