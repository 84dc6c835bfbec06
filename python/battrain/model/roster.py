"""Which duty each vehicle works tomorrow."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from battrain.errors import suggest
from battrain.model.base import refuse
from battrain.model.clock import DAY_S, format_clock
from battrain.model.duty import Duty, Trip, schedules
from battrain.model.route import Route

MOVE_NOTE = "A move by night is not simulated: "
_MOST_MOVES_NAMED = 12


class End(NamedTuple):
    """Where and when a duty begins or ends, as far as its timetable says."""

    place: Hashable
    label: str
    time_s: float
    route: str
    position_m: float


class Night(NamedTuple):
    """The night before a duty, as timetabled. A vehicle sleeps where its last duty ended."""

    bed: End
    until_s: float


class Roster(NamedTuple):
    next: tuple[int, ...]  # by duty
    moves: dict[int, str]  # a clause for each duty whose next begins elsewhere

    @property
    def notes(self) -> list[str]:
        """One sentence for all the moves, or none."""
        moves, more = list(self.moves.values()), len(self.moves) - _MOST_MOVES_NAMED
        listing = "; ".join(moves[:_MOST_MOVES_NAMED]) + f"; and {more:,} more" * (more > 0)
        which = "each" if len(moves) > 1 else "the"
        note = f"{MOVE_NOTE}{listing}. Add {which} empty run as a trip to count its energy."
        return [note] * bool(moves)


def ends(duty: Duty, routes: Mapping[str, Route]) -> tuple[End, End]:
    def end(trip: Trip, index: int, time_s: float) -> End:
        stop = routes[trip.route].stops[:: -1 if trip.reverse else 1][index]
        place = stop.name or (trip.route, stop.label)
        return End(place, stop.label, time_s, trip.route, stop.position_m)

    times = schedules(duty, routes)
    known = [
        t.depart_s + s for t in times if t.depart_s is not None for _, s in ((0, 0), *t.arrivals_s)
    ]
    return (
        end(duty.trips[0], times[0].first_stop, times[0].depart_s or 0),
        end(duty.trips[-1], times[-1].last_stop, max(known, default=0)),
    )


def nights_before(duties: Sequence[Duty], routes: Mapping[str, Route]) -> dict[str, Night]:
    first, last = zip(*(ends(duty, routes) for duty in duties), strict=True)
    tomorrow = roster(duties, routes).next
    return {duties[b].name: Night(last[a], first[b].time_s) for a, b in enumerate(tomorrow)}


def next_problems(duties: Sequence[Duty]) -> Iterator[tuple[str, str]]:
    by_name = {duty.name: duty for duty in duties}
    claimed: dict[str, str] = {}
    for index, duty in enumerate(duties):
        key, name = f"duties[{index}].next", duty.next
        if name is None:
            continue
        if name not in by_name:
            yield (
                key,
                f"there is no duty {name!r} to follow {duty.name!r}; {suggest(name, by_name)}",
            )
        elif by_name[name].train != duty.train:
            trains = f"a {by_name[name].train!r}, but {duty.name!r} by a {duty.train!r}"
            yield key, f"{name!r} is worked by {trains}; name a duty of the same train"
        elif claimed.setdefault(name, duty.name) != duty.name:
            both = f"{claimed[name]!r} and {duty.name!r}"
            yield key, f"{name!r} is the next of both {both}; one vehicle works a duty"


def roster(duties: Sequence[Duty], routes: Mapping[str, Route]) -> Roster:
    """A vehicle takes the duty that `next` names; or else one of its type that begins where it
    ended, its own if that does; or else one that is left over."""
    first, last = zip(*(ends(duty, routes) for duty in duties), strict=True)
    index_of = {duty.name: index for index, duty in enumerate(duties)}
    chosen = {i: index_of[duty.next] for i, duty in enumerate(duties) if duty.next is not None}
    free = dict.fromkeys(
        sorted(set(range(len(duties))) - set(chosen.values()), key=lambda i: (first[i].time_s, i))
    )

    def is_in_time(today: int, tomorrow: int) -> bool:
        return bool(last[today].time_s <= first[tomorrow].time_s + DAY_S)

    for own, here, in_time in ((1, 1, 1), (0, 1, 1), (1, 0, 1), (0, 0, 1), (0, 0, 0)):
        for today in sorted(
            set(range(len(duties))) - set(chosen), key=lambda i: (last[i].time_s, i)
        ):
            for other in {today} & free.keys() if own else free:
                if (
                    duties[other].train == duties[today].train
                    and (not here or first[other].place == last[today].place)
                    and (not in_time or is_in_time(today, other))
                ):
                    chosen[today] = other
                    del free[other]
                    break
    pairs = sorted(chosen.items())
    refuse(
        [
            (
                f"duties[{a}].next",
                f"{duties[a].name!r} ends at {format_clock(last[a].time_s)}, after "
                f"{duties[b].name!r} has begun the next day at {format_clock(first[b].time_s)}; "
                "name a later duty, or shorten this one",
            )
            for a, b in pairs
            if not is_in_time(a, b)
        ]
    )
    moves = {
        a: f"the vehicle of duty {duties[a].name!r} sleeps at {last[a].label}, and "
        f"begins {duties[b].name!r} at {first[b].label}"
        for a, b in pairs
        if last[a].place != first[b].place
    }
    return Roster(tuple(b for _, b in pairs), moves)
