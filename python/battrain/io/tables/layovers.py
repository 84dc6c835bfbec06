"""A column of layovers: what it adds to the times of a duty's trips, and where they disagree."""

import dataclasses
import itertools
import math

from battrain.io.tables.entries import Entry
from battrain.model.chaining import Working
from battrain.model.clock import format_clock

Run = tuple[Entry, Working]

_ROUNDING_S = 60


def held(working: Working, layover_s: float) -> Working:
    """The trip, after which its vehicle stands for at least the layover."""
    if math.isnan(layover_s):
        return working
    return dataclasses.replace(working, turnaround_s=max(layover_s, working.turnaround_s or 0))


def with_layovers(runs: list[Run]) -> list[Working]:
    """A duty's trips in order. A layover follows its trip, unless only the first trip has none."""
    stating, workings = [entry for entry, _ in runs], [working for _, working in runs]
    if stating[-1].layover_s > 0 and not stating[0].layover_s > 0:
        stating = stating[1:]
    untimed = []
    for index, entry in enumerate(stating[: len(runs) - 1]):
        if math.isnan(entry.layover_s):
            continue
        before, after = workings[index : index + 2]
        ready_s = before.arrive_s + entry.layover_s
        if abs(after.depart_s - ready_s) > _ROUNDING_S:
            gap = f"{(after.depart_s - before.arrive_s) / 60:g} min"
            remedy = "if it is the least that a train needs, head it min_turnaround"
            entry.caution("layover_s", f"is not used, as the times leave {gap}; {remedy}")
        elif math.isnan(ready_s):
            untimed.append(entry)
        elif math.isnan(after.depart_s):
            later = (workings[i].depart_s for i in range(index + 2, len(workings)))
            if ready_s >= next(itertools.filterfalse(math.isnan, later), math.inf):
                fault = f"ends at {format_clock(ready_s)}, too late for the trips after the next"
                raise entry.fault("layover_s", f"{fault}; shorten it, or correct their times")
            trip = after.trip.replace(depart=format_clock(ready_s))
            workings[index + 1] = dataclasses.replace(after, trip=trip, depart_s=ready_s)
    if not untimed:
        return workings
    # Without an arrival to count from, a layover can only be the duty's one turnaround.
    least_s = min(entry.layover_s for entry in untimed)
    for entry in [entry for entry in untimed if entry.layover_s > least_s][:1]:
        fault = f"is read as {least_s / 60:g} min, the duty's shortest, as no arrival is given"
        entry.caution("layover_s", f"{fault}; give the arrival, or the next departure")
    return [held(working, least_s) for working in workings]
