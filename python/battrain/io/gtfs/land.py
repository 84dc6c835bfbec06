"""The track under a feed's strands from a map, from terrain, or from both."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from battrain.errors import InputError, quote, within
from battrain.files import PathLike
from battrain.io.geo.profile import ACCURACY, heights_along
from battrain.io.geo.sections import course_fields
from battrain.io.geo.terrain import Elevation, checked_terrain
from battrain.io.gtfs.course import check_located, drawn
from battrain.io.gtfs.mapped_wires import with_mapped_wires
from battrain.io.gtfs.matching import Map, likely_kinds
from battrain.io.gtfs.pace import too_fast
from battrain.io.gtfs.strands import Strand
from battrain.io.gtfs.track import level_track, other_lengths
from battrain.io.osm.path import Path
from battrain.io.osm.sections import CREDIT, some, track_fields, track_profile
from battrain.io.source import file_size
from battrain.model import Route

_OFF_TRACK_M = 150


class Land:
    """Gives each strand its track, and keeps count of what is doubtful."""

    def __init__(
        self, feed: PathLike, osm: PathLike | None, elevation: Elevation | None, ruling: Any
    ) -> None:
        self._feed, self.osm, self._ruling_permille = feed, osm, ruling
        self._terrain = checked_terrain(elevation, ruling)
        if osm is not None:
            file_size(osm)  # the map itself is read after the feed, whose faults show sooner
        self._paths: dict[str, Path] = {}
        self._assumed_kmh: set[float] = set()
        self._uncharted: list[str] = []
        self._doubts: list[str] = []

    @functools.cached_property
    def _map(self) -> Map | None:
        return None if self.osm is None else Map(self.osm)

    def track(self, name: str, strand: Strand, limit_kmh: float | None) -> dict[str, Any]:
        """Route's fields but for the stops and wires. It moves the stops to their places on it."""
        tracks = self._map
        with within(f"{self._feed}: route {quote(name)}"):
            check_located(strand)
            if tracks and next(iter(strand.members)).line.on_rails:
                fields = self._on_map(name, strand, limit_kmh, tracks)
            else:
                fields = self._on_shapes(name, strand, limit_kmh)
        notes = [n if n in (CREDIT, ACCURACY) else f"{name}: {n}" for n in fields["notes"]]
        return fields | {"notes": notes}

    def _on_map(
        self, name: str, strand: Strand, limit_kmh: float | None, tracks: Map
    ) -> dict[str, Any]:
        path = tracks.path(strand, drawn(strand))
        for node, at_m in zip(strand.nodes, np.round(path.places_m).tolist(), strict=True):
            node.position_m = at_m
        for a, b in itertools.pairwise(strand.nodes):
            if a.position_m == b.position_m:
                raise InputError(
                    f"{quote(a.name)} and {quote(b.name)} fall on one place of the map's track; "
                    "check their coordinates, and that the map does not end there"
                )
        terrain, ruling = self._terrain, self._ruling_permille
        profile = track_profile(path, terrain, _stations_m(strand), ruling) if terrain else None
        fields = track_fields(path, profile, limit_kmh) | {"electrified": ()}
        self._paths[name] = path
        doubts = [*_misfits(strand, path), *too_fast(strand, fields)]
        self._doubts += [f"{name}: {doubt}" for doubt in doubts]
        return fields

    def _on_shapes(self, name: str, strand: Strand, limit_kmh: float | None) -> dict[str, Any]:
        course, profile = drawn(strand), None
        if self._terrain:
            profile = heights_along(
                *course[:3],
                self._terrain,
                stations_m=_stations_m(strand),
                ruling_permille=self._ruling_permille,
                mapped=False,
                uncharted=course.uncharted,
            )
        fields = course_fields(*course[:3], profile)
        fields["position_m"][-1] = strand.nodes[-1].position_m
        [limit_kmh] = level_track(strand, limit_kmh)["speed_limit_kmh"]
        self._assumed_kmh.add(float(limit_kmh or 0))
        self._uncharted += [repr(name)] * bool(course.uncharted and profile)
        if not profile:
            self._doubts.append(f"{name}: is no railway, so it is not on the map, and is level.")
        limits = [limit_kmh] * len(fields["gradient_permille"])
        return fields | {"speed_limit_kmh": limits, "notes": profile.notes if profile else ()}

    def wired(self, routes: Mapping[str, Route]) -> dict[str, Route]:
        return with_mapped_wires(routes, self._paths)

    def doubts(self) -> Iterator[str]:
        if not (self._paths or self._assumed_kmh):
            yield "Profiles lie under every trip, so osm and elevation were not used."
        if self._paths and not self._terrain:
            yield "The map has no heights, so its track is level. Give elevation for a real answer."
        if self._assumed_kmh:
            limits = " or ".join(f"{kmh:g}" for kmh in sorted(self._assumed_kmh))
            yield (
                f"GTFS has no speed limits, wires or tunnels. A limit of {limits} km/h was assumed "
                "where no profile or map (osm) gives them."
            )
        if self._uncharted:
            yield (
                f"The feed has no usable shape for all or part of {some(self._uncharted)}. Only "
                "the terrain at the stops counts there, and what lies between them is left out. "
                "A map (osm) gives the way."
            )
        yield from self._doubts

    def notes(self) -> Iterator[str]:
        if self._paths:
            yield CREDIT
            yield "Distances, limits and wires are the map's. Each route's notes say what it lacks."
        if self._terrain and (self._paths or self._assumed_kmh):
            yield ACCURACY


def _stations_m(strand: Strand) -> dict[str, float]:
    return {node.name: node.position_m for node in strand.nodes}


def _misfits(strand: Strand, path: Path) -> Iterator[str]:
    """Signs that the path is not the one that the trains take."""
    far = [
        node.name for node, off in zip(strand.nodes, path.off_m, strict=True) if off > _OFF_TRACK_M
    ]
    if far:
        yield f"The stops {quote(far)} lie over {_OFF_TRACK_M} m from the map's track."
    if path.reversals_m.size:
        names = [
            min(strand.nodes, key=lambda n: abs(n.position_m - m)).name for m in path.reversals_m
        ]
        yield f"On the map, trains reverse at or near {quote(names)}. If not, it lacks a track."
    if kinds := sorted({track.kind for track in path.tracks}.difference(*likely_kinds(strand))):
        yield f"The path takes track of the kind {' and '.join(kinds)}, unlike its route_type."
    for pattern, length_m in itertools.islice(other_lengths(strand), 1):
        yield (
            f"From {pattern.names[0]!r} to {pattern.names[-1]!r} is {length_m / 1000:.1f} km on "
            f"the map, which was used, but {pattern.length_m / 1000:.1f} km in the feed."
        )
