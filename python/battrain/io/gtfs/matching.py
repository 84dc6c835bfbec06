"""The path over a map's tracks that a strand takes."""

import contextlib
import dataclasses
import functools
import itertools

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote
from battrain.files import PathLike
from battrain.io.geo.fit import inside
from battrain.io.geo.geodesy import in_space, nearest_on, points_at
from battrain.io.gtfs.course import Drawn
from battrain.io.gtfs.places import degrees
from battrain.io.gtfs.strands import Strand
from battrain.io.osm.network import Network, read_network
from battrain.io.osm.path import Path, find_path
from battrain.io.osm.places import FURTHEST_M, Place, place_at
from battrain.io.osm.sections import some
from battrain.io.osm.tags import IN_USE

Kinds = tuple[str, ...]

_RAILWAY: list[Kinds] = [("rail",), ("narrow_gauge", "preserved"), ("light_rail",)]
_TRAM: list[Kinds] = [("tram", "light_rail"), ("tram", "light_rail", "narrow_gauge", "subway")]
_METRO: list[Kinds] = [("subway", "monorail"), ("subway", "light_rail"), ("rail",)]
_FUNICULAR: list[Kinds] = [("funicular",)]
# By route_type, basic and extended: the sets of track that a line may keep to, the likeliest first.
_KINDS: dict[int, list[Kinds]] = {
    **dict.fromkeys((0, 5, *range(900, 907)), _TRAM),
    **dict.fromkeys((1, 12, *range(400, 406), 500, 600), _METRO),
    **dict.fromkeys((7, 1400), _FUNICULAR),
}
_UNLIKELY_M = 15  # by which the stops must lie nearer to a less likely kind of track
_ASTRAY_M = 200
_GUIDE_EVERY_M, _GUIDE_BESIDE_M = 1000, 30


def likely_kinds(strand: Strand) -> list[Kinds]:
    return _KINDS.get(next(iter(strand.members)).line.kind, _RAILWAY)


class Map:
    """A map that is read once, for all kinds of line."""

    def __init__(self, path: PathLike) -> None:
        whole = read_network(path, IN_USE)
        self._network = functools.cache(lambda kinds: Network(whole.extract, kinds, str(path)))
        self._whole = whole

    def path(self, strand: Strand, course: Drawn) -> Path:
        """The path whose places are the strand's stops. Only where no likely kind of track gives
        one does it take every kind, and it reverses between stops only where it must."""
        lon, lat = degrees(np.array([node.point for node in strand.nodes]))
        likely = self._networks(strand, in_space(lon, lat))

        def on(network: Network, reverses: bool) -> Path:
            stops = [
                place_at(network, east, north, quote(node.name))
                for node, east, north in zip(strand.nodes, lon.tolist(), lat.tolist(), strict=True)
            ]
            return _guided(network, strand, stops, find_path(network, stops, reverses), course)

        tries = [(network, reverses) for reverses in (False, True) for network in likely]
        for network, reverses in [*tries, (self._whole, False)]:
            with contextlib.suppress(InputError):
                return on(network, reverses)
        return on(self._whole, True)

    def _networks(self, strand: Strand, points: Array) -> list[Network]:
        """Those that reach all the stops: the nearest first."""

        def off_m(network: Network) -> Array:
            return np.array([network.distance_m(point) for point in points])

        far = off_m(self._whole) > FURTHEST_M
        if lost := [repr(node.name) for node in itertools.compress(strand.nodes, far)]:
            raise InputError(
                f"{self._whole.place} has no track within {FURTHEST_M} m of {some(lost)}; take a "
                "larger extract, give this line a profile, or choose other routes"
            )
        present = {track.kind for track in self._whole.extract.tracks}
        ranked = []
        for rank, kinds in enumerate(likely_kinds(strand)):
            if present & set(kinds) and (off := off_m(self._network(kinds))).max() <= FURTHEST_M:
                ranked.append((off.mean() + _UNLIKELY_M * rank, kinds))
        return [self._network(kinds) for _, kinds in sorted(ranked)]


def _guided(
    network: Network, strand: Strand, stops: list[Place], path: Path, course: Drawn
) -> Path:
    """The shortest `path`, unless the feed's shape shows that the trains go another way."""
    stops_m = np.array([node.position_m for node in strand.nodes])
    at_m = np.arange(_GUIDE_EVERY_M / 2, stops_m[-1], _GUIDE_EVERY_M)
    at_m = at_m[~inside(at_m, course.uncharted + [(at - 300, at + 300) for at in stops_m])]
    lon, lat = points_at(course.lon, course.lat, course.position_m, at_m)
    astray = nearest_on(path.lon, path.lat, path.position_m, lon, lat)[1] > _ASTRAY_M
    guides = {
        at_m[i]: place_at(network, lon[i], lat[i])
        for i in np.flatnonzero(astray)
        if network.distance_m(in_space(lon[i], lat[i])) <= _GUIDE_BESIDE_M
    }
    if guides:
        places = dict(sorted((dict(zip(stops_m, stops, strict=True)) | guides).items()))
        with contextlib.suppress(InputError):  # a rough shape strays onto other tracks
            other = find_path(network, list(places.values()))
            off_m = [abs(found.length_m - stops_m[-1]) for found in (other, path)]
            if len(other.reversals_m) <= len(path.reversals_m) and off_m[0] <= off_m[1] + _ASTRAY_M:
                own = np.isin(list(places), stops_m)
                return dataclasses.replace(
                    other, places_m=other.places_m[own], off_m=other.off_m[own]
                )
    return path
