"""The charge to which a fleet's stated days settle, and what a roster gains or loses in a day."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.engine.backend import Backend
from battrain.job.fleet import Evening, Fleet, Wanted

# Long enough for a battery to forget how its run began, and short enough for a study to have many.
DAYS_PER_RUN = 32

_MOST_DAYS = 120  # beyond two turns of the longest roster
_SETTLED_SHARE, _SETTLED_S = 2e-5, 0.05  # of what the battery gives in the day; in the arrival
_SETTLED_K = 0.01
_ROOMY = 1000  # a battery this much larger fills or runs flat only in the long run


def cycles(tomorrow: Sequence[int]) -> list[list[int]]:
    """The duties that each vehicle works in turn."""
    found, seen = [], set()
    for duty in range(len(tomorrow)):
        cycle = []
        while duty not in seen:
            seen.add(duty)
            cycle.append(duty)
            duty = tomorrow[duty]
        found += [cycle] * bool(cycle)
    return found


def of_duties(fleet: Fleet, key: str) -> Array:
    """A stated value for each duty; NaN where it is not set."""
    by_duty = {trip.duty: trip.train.values.get(key, math.nan) for trip in fleet.trips}
    return np.array([by_duty[duty] for duty in range(len(by_duty))])


def gained_kwh(fleet: Fleet, figures: dict[str, Array]) -> Array:
    """What each duty's battery holds more at the end of its first day than at the start."""
    stored = figures["battery_in_kwh"][:, 0] * of_duties(fleet, "battery.charge_efficiency")
    gained: Array = np.nan_to_num(
        stored - (figures["battery_out_kwh"] + figures["rate_loss_kwh"])[:, 0]
    )
    return gained


def settled(fleet: Fleet, backend: Backend) -> Fleet:
    """The fleet, starting from the evening that its stated days repeat.

    A large battery drifts for many days, so while a roster's drift keeps up, this takes it in
    strides that double. Where the days come round to no one evening, it takes the lowest.
    """
    rosters = cycles(fleet.next)
    floor, top = (of_duties(fleet, f"battery.{name}_soc") for name in ("min", "max"))
    capacity_kwh = of_duties(fleet, "battery.capacity_kwh")
    drifts, strides = [0.0] * len(rosters), [0.0] * len(rosters)
    longest = max(map(len, rosters))
    evenings = [backend.simulate_days(fleet, 1, Wanted(evening=True)).evening]
    while len(evenings) < _MOST_DAYS + 2 * longest:
        before = evenings[-1]._replace(store_kwh=[0.0] * len(fleet.sites))  # forgets the first fill
        day = backend.simulate_days(fleet._replace(start=before), 1, Wanted(evening=True))
        soc = np.array(day.evening.soc)
        change = np.nan_to_num(np.clip(soc, floor, top) - np.clip(before.soc, floor, top))
        slack = _SETTLED_SHARE * day.duties["battery_out_kwh"][list(np.argsort(fleet.next)), 0]
        is_on_time = np.allclose(day.evening.arrived_s, before.arrived_s, rtol=0, atol=_SETTLED_S)
        warmed = np.abs(np.subtract(day.evening.pack_c, before.pack_c)) > _SETTLED_K
        if is_on_time and not warmed.any() and not (np.abs(change) * capacity_kwh > slack).any():
            return fleet._replace(start=day.evening)
        for index, duties in enumerate(rosters):
            drift = float(change[duties].mean())
            keeps_up = drift * drifts[index] > 0 and abs(drift) > abs(drifts[index]) / 2
            drifts[index], strides[index] = drift, 2 * strides[index] + 1 if keeps_up else 0
            if keeps_up:
                spare = (day.duties["lowest_soc"][duties, 0] - floor[duties]).min() + drift
                room = (top - soc)[duties].min()
                soc[duties] += np.clip(strides[index] * drift, min(-spare, 0), max(room, 0))
        evenings.append(day.evening._replace(soc=soc.tolist()))
    return fleet._replace(start=min(evenings[-8 - 2 * longest :], key=lambda e: np.nansum(e.soc)))


def daily_losses_kwh(fleet: Fleet, backend: Backend) -> dict[tuple[int, ...], dict[int, float]]:
    """For each roster that loses charge on the stated days however large its batteries are, what
    each of its duties loses. The batteries are given room here, but no more mass."""

    def roomy(values: dict[str, Any]) -> dict[str, Any]:
        if "battery.capacity_kwh" not in values:
            return values
        scaled = {"battery.capacity_kwh", "battery.specific_energy_wh_per_kg"} & values.keys()
        shrunk = {key: values[key] / _ROOMY for key in values if key.endswith("_per_kwh")}
        return values | shrunk | {key: values[key] * _ROOMY for key in scaled}

    trips = [t._replace(train=t.train._replace(values=roomy(t.train.values))) for t in fleet.trips]
    large = settled(fleet._replace(trips=trips, start=Evening()), backend)
    day = backend.simulate_days(large, 1, Wanted())
    gained, given = gained_kwh(fleet, day.duties), day.duties["battery_out_kwh"][:, 0]
    return {
        tuple(duties): {duty: -float(gained[duty]) for duty in duties}
        for duties in cycles(fleet.next)
        if gained[duties].sum() < -10 * _SETTLED_SHARE * given[duties].sum()
    }
