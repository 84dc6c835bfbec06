"""The railways of a map, collected from a file of any format."""

import dataclasses
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.io.osm import tags
from battrain.io.osm.tags import Station, Tags, Track

MOST_NODES = 20_000_000
Indices = Any  # an array of integers


@dataclasses.dataclass(frozen=True)
class Extract:
    """Nodes go by their index in `lon_lat`, which is NaN for those that the file lacks."""

    lon_lat: Array
    tracks: list[Track]  # each different one once
    ends: Indices  # the two nodes of each segment, in the order of its way
    track_of: Indices  # of each segment
    crossings: Indices  # the nodes at which tracks cross without a switch
    stations: list[Station]
    station_lon_lat: Array
    station_nodes: Indices  # -1 for a station that is no node of a track


class Collector:
    """Takes nodes and ways in any order, and keeps those of railways."""

    def __init__(self) -> None:
        self._tracks: dict[Track, int] = {}
        self._ways: dict[int, tuple[int, array[int]]] = {}
        self._areas: dict[int, tuple[Station, array[int]]] = {}
        self._stations: dict[int, Station] = {}
        self._crossings = array("q")
        self._ids, self._lon_lat = array("q"), array("d")
        self._count = 0

    def node(self, id: int, lon: float, lat: float, tagged: Tags) -> None:
        if tagged.get("railway") == tags.CROSSING:
            self._crossings.append(id)
        elif found := tags.station(tagged):
            self._stations[id] = found
            self.locate(id, lon, lat)

    def way(self, id: int, nodes: Iterable[int], tagged: Tags) -> bool:
        """Whether it is kept."""
        if track := tags.track(tagged):
            kept = array("q", nodes)
            self._ways[id] = self._tracks.setdefault(track, len(self._tracks)), kept
        elif (station := tags.station(tagged)) and station.role != "stop":
            self._areas[id] = station, (kept := array("q", nodes))
        else:
            return False
        self._count += len(kept)
        if self._count > MOST_NODES:
            raise InputError(
                f"its railways have over {MOST_NODES:,} nodes; cut it down to the part that you "
                "need"
            )
        return True

    def locate(self, id: int, lon: float, lat: float) -> None:
        self._ids.append(id)
        self._lon_lat.extend((lon, lat))

    def locate_all(self, ids: Indices, lon_lat: Array) -> None:
        self._ids.frombytes(ids.astype(np.int64).tobytes())
        self._lon_lat.frombytes(lon_lat.tobytes())

    def unlocated(self) -> Indices:
        """The ids of the ways' nodes that have no place yet, in order."""
        lists = [nodes for _, nodes in (*self._ways.values(), *self._areas.values())]
        return np.setdiff1d(_joined(lists), np.array(self._ids, dtype=np.int64))

    def extract(self) -> Extract:
        known, places = np.array(self._ids, dtype=np.int64), np.reshape(self._lon_lat, (-1, 2))
        is_valid = np.all(np.abs(places) <= (180, 90), axis=1)
        known, first = np.unique(known[is_valid], return_index=True)
        places = np.vstack([places[is_valid][first], [np.nan, np.nan]])

        def places_of(ids: Any) -> Array:
            found: Array = places[index_in(known, np.asarray(ids, dtype=np.int64))]
            return found

        ways = list(self._ways.values())
        ids, nodes = np.unique(_joined(nodes for _, nodes in ways), return_inverse=True)
        way_of = np.repeat(np.arange(len(ways)), [len(nodes) for _, nodes in ways])
        starts = np.flatnonzero(way_of[1:] == way_of[:-1])
        own = np.array(list(self._stations), dtype=np.int64)
        stations = [*self._stations.values(), *(station for station, _ in self._areas.values())]
        middles = [_middle(places_of(outline)) for _, outline in self._areas.values()]
        lon_lat = np.vstack([places_of(own), *middles])
        placed = np.flatnonzero(~np.isnan(lon_lat[:, 0]))
        crossings = index_in(ids, np.array(self._crossings, dtype=np.int64))
        return Extract(
            lon_lat=places_of(ids),
            tracks=list(self._tracks),
            ends=np.column_stack([nodes[starts], nodes[starts + 1]]),
            track_of=np.array([track for track, _ in ways], dtype=int)[way_of[starts]],
            crossings=crossings[crossings >= 0],
            stations=[stations[index] for index in placed],
            station_lon_lat=lon_lat[placed],
            station_nodes=np.append(index_in(ids, own), np.full(len(middles), -1))[placed],
        )


def index_in(ordered: Indices, values: Indices) -> Indices:
    """Where each of `values` stands among the `ordered` ones; -1 if it does not."""
    if not len(ordered):
        return np.full(np.shape(values), -1)
    found = np.searchsorted(ordered, values).clip(max=len(ordered) - 1)
    return np.where(ordered[found] == values, found, -1)


def _joined(lists: Iterable["array[int]"]) -> Indices:
    return np.frombuffer(b"".join(lists), dtype=np.int64)


def _middle(outline: Array) -> Array:
    outline = outline[~np.isnan(outline[:, 0])]
    return (outline.min(axis=0) + outline.max(axis=0)) / 2 if len(outline) else np.full(2, np.nan)
