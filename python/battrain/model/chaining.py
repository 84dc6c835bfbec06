"""Turns a day's trips into duties: as the timetable assigns them, or chained at terminals."""

import dataclasses
import heapq
import itertools
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from battrain.arrays import Range, number
from battrain.model.base import LONGEST_S
from battrain.model.duty import Duty, Trip
from battrain.model.route import Stop

MOST_TRIPS = 200_000
USUAL_TURNAROUND_S = 300.0


@dataclasses.dataclass(frozen=True)
class Span:
    """Work for one vehicle. Two meet where one's `end` is the other's `start`."""

    train: str
    start: Hashable
    end: Hashable
    depart_s: float
    arrive_s: float


@dataclasses.dataclass(frozen=True)
class Working:
    """A trip as a vehicle works it, with the fields of a Span."""

    trip: Trip
    train: str
    start: Hashable
    end: Hashable
    depart_s: float
    arrive_s: float
    turnaround_s: float | None = None  # after it, where it has its own


_Work = TypeVar("_Work", bound=Span | Working)


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def place(route: str, stop: Stop) -> Hashable:
    """Routes meet at stops of the same name."""
    return name_key(stop.name) or (route, stop.position_m)


def _turnaround_s(work: Span | Working, usual_s: float) -> float:
    own_s = work.turnaround_s if isinstance(work, Working) else None
    return usual_s if own_s is None else own_s


def check_turnaround(min_turnaround_s: float | None) -> float | None:
    if min_turnaround_s is None:
        return None
    return number("min_turnaround_s", min_turnaround_s, Range(0, LONGEST_S))


def chain(workings: Iterable[_Work], min_turnaround_s: float) -> list[list[_Work]]:
    """Give each trip to the vehicle that has waited longest where it starts, or to a new one.

    Without empty runs this needs the fewest vehicles, and it spreads the time to charge evenly.
    """
    chains: list[list[_Work]] = []
    waiting: dict[Hashable, list[tuple[float, int]]] = {}
    for working in sorted(workings, key=lambda w: (w.depart_s, w.arrive_s)):
        queue = waiting.get((working.train, working.start))
        if queue and queue[0][0] <= working.depart_s:
            vehicle = heapq.heappop(queue)[1]
        else:
            vehicle = len(chains)
            chains.append([])
        chains[vehicle].append(working)
        ready = (working.arrive_s + _turnaround_s(working, min_turnaround_s), vehicle)
        heapq.heappush(waiting.setdefault((working.train, working.end), []), ready)
    return chains


def chained_duties(
    workings: Iterable[Working], min_turnaround_s: float | None, taken: Iterable[str]
) -> list[Duty]:
    """The duties "vehicle 1", "vehicle 2" and so on, under names that are not `taken`."""
    turnaround = USUAL_TURNAROUND_S if min_turnaround_s is None else min_turnaround_s
    names = vehicle_names(taken)
    return [as_duty(next(names), found, turnaround) for found in chain(workings, turnaround)]


def vehicle_names(taken: Iterable[str]) -> Iterator[str]:
    taken = set(taken)
    return (name for n in itertools.count(1) if (name := f"vehicle {n}") not in taken)


def as_duty(name: str, workings: Sequence[Working], min_turnaround_s: float | None) -> Duty:
    """A duty whose turnaround is never longer than a layover that its timetable plans."""
    layovers = [b.depart_s - a.arrive_s for a, b in itertools.pairwise(workings)]
    own = [min_turnaround_s if w.turnaround_s is None else w.turnaround_s for w in workings]
    # No layover follows the last trip, so its figure counts only where no other is given.
    stated = min((s for s in own[:-1] if s is not None), default=own[-1] or 0.0)
    # NaN, for a time that is not given, fails the comparison.
    turnaround = min([stated, *(gap for gap in layovers if gap >= 0)])
    duty = Duty(name=name, train=workings[0].train, trips=tuple(w.trip for w in workings))
    return duty.replace(min_turnaround_s=float(turnaround)) if turnaround else duty


def unique_name(name: str, counts: dict[str, int]) -> str:
    """`name`, or "name (2)" and so on where `counts` has seen it."""
    unique = name
    while unique in counts:
        counts[name] += 1
        unique = f"{name} ({counts[name]})"
    counts[unique] = 1
    return unique
