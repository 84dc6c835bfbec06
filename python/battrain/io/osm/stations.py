"""A map's stations: by name, by the tracks that they serve, and along a path."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from battrain.arrays import Array
from battrain.io.geo.geodesy import in_space
from battrain.io.osm.extract import Indices
from battrain.io.osm.network import Network, feet
from battrain.io.osm.tags import IN_USE, OUT_OF_USE, Track
from battrain.io.tables.units import compact

BESIDE_M = 60  # from a path, for a station on it
REACH_M = 300  # from any of its tracks, for a station's building
_ON_M = 10
_ONE_NAME_M = 600
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})


def name_key(name: str) -> str:
    """Equal for names that differ only in case, accents, spaces and punctuation."""
    return compact(name).translate(_LETTERS) or name.strip()


class Visit(NamedTuple):
    """A path passes a station, of which the map has these points."""

    position_m: float
    name: str
    off_m: float
    points: frozenset[int]
    is_usual: bool  # a train that stops everywhere would stop here


class Stations:
    """A station is one or more points of one name, which go by their index in `all`."""

    def __init__(self, network: Network) -> None:
        self.network, self.all = network, network.extract.stations
        self.xyz = in_space(*network.extract.station_lon_lat.T)
        self._by_key: dict[str, list[int]] = {}
        for index, station in enumerate(self.all):
            for key in {name_key(name) for name in (station.name, *station.other_names)} - {""}:
                self._by_key.setdefault(key, []).append(index)
        nodes = network.extract.station_nodes
        self._is_on_network = (nodes >= 0) & np.isin(network.node_of[nodes], network.ends)
        self._serves = functools.cache(self._judge)

    def called(self, name: str, *, exactly: bool = False) -> list[int]:
        found = self._by_key.get(name_key(name), [])
        return [index for index in found if not exactly or self.all[index].name == name]

    def served(self, name: str) -> list[int]:
        """The points of this name on the network. The name as it is written comes before other
        spellings and other names, and open stations before closed ones."""
        found = [index for index in self.called(name) if self._serves(index)]

        def rank(index: int) -> tuple[bool, ...]:
            station = self.all[index]
            return name_key(station.name) != name_key(name), station.name != name, station.is_closed

        best = min(map(rank, found), default=None)
        first = [index for index in found if rank(index) == best]
        names, where = {self.all[index].name for index in first}, self.xyz[first[:1]]
        others = {index for own in names for index in self.called(own)}.union(found) - set(first)
        return first + [
            index
            for index in sorted(others)
            if np.linalg.norm(self.xyz[index] - where) < _ONE_NAME_M and self._serves(index)
        ]

    def _judge(self, index: int) -> bool:
        """By its track if it is a node of one, else by its tags, else by the nearest track."""
        network, station = self.network, self.all[index]
        if self._is_on_network[index]:
            return True
        if network.extract.station_nodes[index] >= 0 and set(self.other_kinds(index)) & set(IN_USE):
            return False
        own_m = network.distance_m(self.xyz[index])
        if own_m > REACH_M:
            return False
        if station.kinds:
            return not station.kinds.isdisjoint(network.kinds) or self._has_closed_tracks
        is_station = station.role == "station"
        if is_station and own_m <= BESIDE_M:
            return True
        # A tram in front of a station's building, or a subway under it, says nothing.
        return all(
            is_station and (track.is_tunnel or track.kind == "tram")
            for track in self._rivals(index, own_m)
        )

    def _rivals(self, index: int, own_m: float) -> list[Track]:
        """The tracks in use, of other kinds, that are much nearer to a point than `own_m`."""
        every = self.network.of_every_kind
        near = map(every.track, every.near(self.xyz[index], max(own_m - _ON_M, 0) / 2).segments)
        return [t for t in near if t.kind in IN_USE and t.kind not in self.network.kinds]

    @property
    def _has_closed_tracks(self) -> bool:
        return not set(self.network.kinds).isdisjoint(OUT_OF_USE)

    def other_kinds(self, index: int) -> list[str]:
        """Of the tracks at a point that the network leaves out."""
        every, point = self.network.of_every_kind, self.xyz[index]
        radius_m = min(2 * every.distance_m(point) + 0.1, REACH_M)
        kinds = {every.track(segment).kind for segment in every.near(point, radius_m).segments}
        return sorted(kinds - set(self.network.kinds))

    def nearest(self, point: Array, most_m: float) -> str:
        """The name of the network's nearest station, if there is one within `most_m`."""
        apart_m = np.linalg.norm(self.xyz - point, axis=1)
        near = sorted(np.flatnonzero(apart_m <= most_m).tolist(), key=apart_m.__getitem__)
        return next((self.all[i].name for i in near if self.all[i].name and self._serves(i)), "")

    def is_beside(self, visit: Visit) -> bool:
        """Whether the map has trains stop there, but only on other tracks than the path's."""
        return visit.off_m > 1 and self._roles(visit) == {"stop"}

    def along(self, xyz: Array, position_m: Array, segments: Indices) -> list[Visit]:
        """In order, those within REACH_M of a path through `xyz` over the network's `segments`."""
        if not self.all:
            return []
        radii = np.diff(position_m) / 2 + REACH_M
        found = KDTree(self.xyz).query_ball_point((xyz[1:] + xyz[:-1]) / 2, radii)
        passes = []
        for index in filter(self._serves, sorted(set(itertools.chain(*found)))):
            _, share, off_m, _ = feet(self.xyz[index], segments, xyz[:-1], xyz[1:])
            around = np.pad(off_m, 1, constant_values=np.inf)
            is_nearest = (off_m <= around[:-2]) & (off_m <= around[2:])
            # A loop may come by again, further off.
            for at in np.flatnonzero(is_nearest & (off_m <= min(off_m.min() + 2 * _ON_M, REACH_M))):
                where = position_m[at] + share[at] * (position_m[at + 1] - position_m[at])
                is_usual = self._is_usual(index, segments[at], off_m[at])
                name = self.all[index].name
                passes.append(Visit(where, name, off_m[at], frozenset([index]), is_usual))
        return self._joined(passes)

    def _is_usual(self, index: int, segment: int, off_m: float) -> bool:
        """Not if it is closed, or on a line that only crosses the path or lies on another level."""
        network, point = self.network, self.xyz[index]
        track = network.track(segment)
        if off_m > BESIDE_M or (self.all[index].is_closed and track.kind in IN_USE):
            return False
        near = network.near(point, off_m + 1)
        own = near.segments[near.off_m.argmin()]
        if network.extract.station_nodes[index] < 0:
            rivals = [] if self.all[index].kinds else self._rivals(index, min(near.off_m.min(), 25))
            if any(not rival.is_tunnel for rival in rivals):
                return False
            if off_m <= near.off_m.min() + _ON_M:
                return True
        cosine = abs(np.dot(*network.directions(np.array([own, segment]))))
        is_level = network.track(own).is_tunnel == track.is_tunnel
        return bool(off_m < 0.1 or (is_level and cosine > math.sqrt(0.5)))

    def _joined(self, passes: list[Visit]) -> list[Visit]:
        """One visit for each station, at its point nearest to the path."""
        visits: list[Visit] = []
        for new in sorted(
            passes, key=lambda visit: (not visit.is_usual, not visit.name, visit.off_m)
        ):
            at = next((i for i, old in enumerate(visits) if self._is_one(old, new)), None)
            if at is None:
                visits.append(new)
                continue
            old = visits[at]
            is_better = new.name and self._roles(old) == {"stop"} and self._roles(new) != {"stop"}
            name = new.name if is_better else old.name
            visits[at] = old._replace(name=name, points=old.points | new.points)
        return sorted(visits)

    def _roles(self, visit: Visit) -> set[str]:
        return {self.all[index].role for index in visit.points}

    def _is_one(self, old: Visit, new: Visit) -> bool:
        """A station and the stops on its tracks need not have the same name."""
        gap_m = abs(old.position_m - new.position_m)
        if gap_m > _ONE_NAME_M:
            return False
        if not new.name or any(self.all[index].name == new.name for index in old.points):
            return True
        if not new.is_usual:
            return False
        is_pair = (self._roles(old) == {"stop"}) != (self._roles(new) == {"stop"})
        is_alone = len({role == "stop" for role in self._roles(old)}) == 1
        return gap_m < (REACH_M if is_pair and is_alone else BESIDE_M)
