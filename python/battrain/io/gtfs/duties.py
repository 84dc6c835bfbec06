"""Which vehicle works which trips: by the feed's links and blocks, or else chained."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from battrain.errors import quote
from battrain.io.gtfs.feed import Feed
from battrain.io.gtfs.places import Place, terminals
from battrain.io.gtfs.service import Day
from battrain.io.gtfs.times import StopTime
from battrain.model import chaining
from battrain.model.clock import DAY_S

_MOST_OVERLAP_S = 120


class Run(NamedTuple):
    """A departure of a trip, `shift_s` after its stop times."""

    trip: str
    shift_s: int


@dataclasses.dataclass(frozen=True)
class _Tour(chaining.Span):
    """Runs that the feed ties to one vehicle. Its `train` is the first one's route_type."""

    runs: tuple[Run, ...]


class Vehicle(NamedTuple):
    name: str
    runs: list[Run]
    turnaround_s: float | None


class Fleet:
    """The vehicles that work a chosen trip, and notes on them."""

    def __init__(
        self,
        feed: Feed,
        day: Day,
        times: Mapping[str, list[StopTime]],
        headways: Mapping[str, list[int]],
        places: Mapping[str, Place],
    ) -> None:
        self._feed, self._day, self._times, self._headways = feed, day, times, headways
        self._ends = terminals((times[t][end].stop for t in times for end in (0, -1)), places)
        self.notes: list[str] = []

    def vehicles(self, min_turnaround_s: float | None) -> list[Vehicle]:
        blocks = self._blocks()
        names, found, split = dict.fromkeys(blocks, 1), [], []
        loose = [tour for tour in blocks.pop("", []) if self._is_chosen(tour)]
        for block in sorted(blocks, key=lambda name: (len(name), name)):
            parts = _share_out(blocks[block])
            split += [block] * (len(parts) > 1)
            for index, part in enumerate(p for p in parts if any(map(self._is_chosen, p))):
                name = chaining.unique_name(block, names) if index else block
                found.append(Vehicle(name, _runs(part), min_turnaround_s))
        turnaround = chaining.USUAL_TURNAROUND_S if min_turnaround_s is None else min_turnaround_s
        chains = chaining.chain(loose, turnaround)
        for part, name in zip(chains, chaining.vehicle_names(names), strict=False):
            found.append(Vehicle(name, _runs(part), turnaround))
        if chains:
            self.notes.append(
                f"Trips without a block ({len(_runs(loose))}) were chained at terminals, with at "
                f"least {turnaround:g} s to turn round. Vehicles needed for them: {len(chains)}."
            )
        for doubt in self._doubts(found, split):
            self._feed.caution(doubt)
        return found

    def _is_chosen(self, tour: _Tour) -> bool:
        return any(self._day.services[run.trip].chosen for run in tour.runs)

    def _tour(self, *runs: Run) -> _Tour:
        first, last = self._times[runs[0].trip][0], self._times[runs[-1].trip][-1]
        return _Tour(
            str(self._day.services[runs[0].trip].line.kind),
            self._ends[first.stop],
            self._ends[last.stop],
            (first.depart_s or 0) + runs[0].shift_s,
            (last.arrive_s or 0) + runs[-1].shift_s,
            runs,
        )

    def _blocks(self) -> dict[str, list[_Tour]]:
        """The tours of each block; "" has those of none. A link joins two blocks into one."""
        onward = self._onward()
        joined: dict[str, str] = {}

        def whole(block: str) -> str:
            while block in joined:
                block = joined[block]
            return block

        tours: list[tuple[str, _Tour]] = []
        continued = set(onward.values())
        for trip, calls in self._times.items():
            if trip in self._headways:  # one block cannot work every departure
                shifts = (depart - (calls[0].depart_s or 0) for depart in self._headways[trip])
                tours += [("", self._tour(Run(trip, shift))) for shift in shifts]
            elif trip not in continued:
                trips = [trip]
                while trips[-1] in onward:
                    trips.append(onward[trips[-1]])
                own = dict.fromkeys(whole(self._day.services[t].block) for t in trips)
                block, *rest = [name for name in own if name] or [""]
                joined |= dict.fromkeys(rest, block)
                tours.append((block, self._tour(*(Run(t, 0) for t in trips))))
        blocks: dict[str, list[_Tour]] = {}
        for block, tour in tours:
            blocks.setdefault(whole(block), []).append(tour)
        return blocks

    def _onward(self) -> dict[str, str]:
        """The trip that transfers.txt has follow each one; the soonest, where it has several."""
        links = [
            (self._tour(Run(a, 0)), self._tour(Run(b, 0)), a, b)
            for a, b in self._day.links
            if a in self._times and b in self._times
        ]
        onward: dict[str, str] = {}
        taken, unused = set(), []
        for first, second, a, b in sorted(links, key=lambda x: x[1].depart_s - x[0].arrive_s):
            if second.depart_s < first.arrive_s - DAY_S / 2:  # on the next service day
                continue
            free = a not in onward and b not in taken and not {a, b} & self._headways.keys()
            if free and second.depart_s > first.depart_s and _can_follow(first, second):
                onward[a] = b
                taken.add(b)
            else:
                unused.append((a, b))
        if unused:
            self._feed.caution(
                f"transfers.txt: links between trips ({len(unused)}, such as {quote(unused[0])}) "
                "were not used, as the trains divide, join, overlap in time or run by headway. "
                "Each part was given a vehicle and a battery of its own."
            )
        return onward

    def _doubts(self, vehicles: list[Vehicle], split: list[str]) -> Iterator[str]:
        services = [self._day.services[run.trip] for vehicle in vehicles for run in vehicle.runs]
        if added := [service.line.name for service in services if not service.chosen]:
            yield (
                f"The vehicles also work trips ({len(added)}) of other routes, "
                f"{quote(sorted(set(added)))}. These were added, as they use the same battery."
            )
        pairs = [
            (vehicle.name, a, b)
            for vehicle in vehicles
            for a, b in itertools.pairwise(map(self._tour, vehicle.runs))
        ]
        if late := [name for name, a, b in pairs if b.depart_s < a.arrive_s]:
            yield (
                f"Some trips ({len(late)}, such as in {late[0]!r}) overlap briefly with the one "
                "before them. They leave when that one arrives."
            )
        if jumps := [name for name, a, b in pairs if a.end != b.start]:
            yield (
                f"Some trips ({len(jumps)}, such as in {jumps[0]!r}) do not start where the one "
                "before them in the block ended. The runs between them are not counted."
            )
        if split:
            yield (
                f"Blocks whose trips overlap in time ({len(split)}, such as {split[0]!r}) were "
                "split among several vehicles, each with a battery of its own."
            )


def _runs(tours: list[_Tour]) -> list[Run]:
    return [run for tour in tours for run in tour.runs]


def _can_follow(first: _Tour, second: _Tour) -> bool:
    """In time, or a little late from where the first one ends."""
    overlap_s = first.arrive_s - second.depart_s
    shorter_s = min(tour.arrive_s - tour.depart_s for tour in (first, second))
    brief = overlap_s <= min(_MOST_OVERLAP_S, shorter_s / 2)
    return overlap_s <= 0 or (brief and first.end == second.start)


def _share_out(tours: list[_Tour]) -> list[list[_Tour]]:
    """A block's tours on one vehicle, with another only where none is free."""
    tours = sorted(tours, key=lambda tour: (tour.depart_s, tour.arrive_s))
    if all(itertools.starmap(_can_follow, itertools.pairwise(tours))):
        return [tours]
    parts: list[list[_Tour]] = []
    for tour in tours:
        free = [part for part in parts if _can_follow(part[-1], tour)]
        if free:
            min(free, key=lambda p: (p[-1].end != tour.start, p[-1].arrive_s)).append(tour)
        else:
            parts.append([tour])
    return parts
