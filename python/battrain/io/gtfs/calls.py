"""A pattern's dwell times, and which of a trip's times bind."""

import math

import numpy as np

from battrain.io.gtfs.patterns import Halt, Pattern
from battrain.model import Call
from battrain.model.clock import format_clock

_ROUNDING_S = 60
_SLIGHT_S = 15  # a dwell this much longer is no reason to bind an approximate time
# Two times rounded to the minute leave their difference uncertain by 25 s (rms): 8% of this.
_ROUNDED_SPACING_S = 300
_MOST_DWELL_SHARE = 0.25
_GENTLE_MPS2 = 0.5


def planned_dwells_s(pattern: Pattern) -> list[float]:
    """The shortest dwell that any trip has at each stop; 0 where there is none, and at the ends."""
    dwells = [[halt.depart_s - halt.arrive_s for halt in halts] for halts in pattern.trips.values()]
    shortest = np.nan_to_num(np.fmin.reduce(np.array(dwells, dtype=float)))
    return [0.0, *shortest[1:-1].tolist(), 0.0]


def assumed_dwell_s(pattern: Pattern, usual_s: float) -> float:
    """`usual_s`, or less where the timetable has no room for it at every stop."""
    between = max(len(pattern.stops) - 2, 1)
    return min(usual_s, _MOST_DWELL_SHARE * pattern.shortest_s() // between)


def binding_calls(
    pattern: Pattern, halts: list[Halt], dwells_s: list[float], planned_s: list[float], shift_s: int
) -> list[Call]:
    """The intermediate times that the train must keep, on a route with `dwells_s`.

    Blank and approximate times do not bind. Times rounded to the minute would make the train
    sprint and crawl by turns, so they bind only some minutes apart or where the train is held.
    """
    times = [time for halt in halts for time in halt[:2] if not math.isnan(time)]
    spacing_s = 1 if any((time - times[0]) % 60 for time in times) else _ROUNDED_SPACING_S
    names, position, end_s = pattern.names, pattern.position_m, halts[-1].arrive_s
    between = range(1, len(halts) - 1)
    held = {
        at
        for at in between
        if halts[at].depart_s - halts[at].arrive_s > dwells_s[at] + _ROUNDING_S
        or (planned_s[at] > dwells_s[at] + _SLIGHT_S and not math.isnan(halts[at].depart_s))
    }
    # A call names its stop, and would be taken for an earlier visit that has no call.
    last_held = {names[at]: at for at in sorted(held)}
    uncalled: set[str] = set()
    calls = []
    left, left_s, standing_s, ahead_s = 0, halts[0].depart_s, 0.0, sum(dwells_s[1:-1])
    for at in between:
        name, dwell_s = names[at], dwells_s[at]
        needed = at <= last_held.get(name, 0)
        arrive_s, depart_s, exact = pattern.timed(halts, at) if needed else halts[at]
        ahead_s -= dwell_s
        earliest_s, latest_s = left_s + standing_s, end_s - ahead_s
        stated = depart_s - arrive_s >= max(dwell_s, 1)
        if not stated:
            arrive_s = depart_s - dwell_s
        if at in held and arrive_s < earliest_s + 1:  # the time to move comes out of the wait
            arrive_s = math.ceil(earliest_s + _hop_s(position[at] - position[left]))
        if at in held and depart_s > latest_s - 1:
            depart_s = math.floor(latest_s - _hop_s(position[-1] - position[at]))
        possible = earliest_s + 1 <= arrive_s <= depart_s <= latest_s - 1 and name not in uncalled
        if possible and (
            needed or (exact and min(depart_s - left_s, end_s - depart_s) >= spacing_s)
        ):
            arrive = {"arrive": format_clock(arrive_s + shift_s)} if stated else {}
            calls.append(Call(stop=name, depart=format_clock(depart_s + shift_s), **arrive))
            left, left_s, standing_s, uncalled = at, depart_s, 0.0, set()
        else:
            standing_s += dwell_s
            uncalled.add(name)
    return calls


def _hop_s(distance_m: float) -> float:
    """From rest to rest, speeding up over half of the way."""
    return 2 * math.sqrt(distance_m / _GENTLE_MPS2)
