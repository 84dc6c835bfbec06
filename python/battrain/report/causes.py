"""What sets a study's hard days apart: what their failing trains met, against all days.

Nothing is simulated, as a day's draws follow from its number. Each of all days is looked at through
the duty, trip and hour of one hard day, so a late failure has had no more time to meet an outage.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.day import Drawn
from battrain.engine.operation import Operation
from battrain.model.clock import DAY_S
from battrain.model.fields import RANGES
from battrain.model.roster import ends, nights_before
from battrain.model.scenario import CHARGER_KEY
from battrain.reference.physics.constants import KMH_PER_MPS
from battrain.report.hard_days import HardDays, closeup
from battrain.study.days import Days
from battrain.study.results import Study

Kind = Literal["mean", "wind", "headwind", "missed", "outage"]
WIND = "conditions.headwind_kmh"
_MOST_DAYS, _FEWEST_DAYS, _MOST_TRIPS = 10_000, 1024, 2e6  # that are drawn at once
_SURE, _NOTABLE = 3.0, 0.25  # standard errors; standard deviations


class Factor(NamedTuple):
    kind: Kind  # "missed" and "outage" are shares of days
    key: str  # a field's, or a site's name
    on_hard_days: float
    on_all_days: float
    contrast: float  # with the other days, in standard deviations
    stands_out: bool


def factors(study: Study) -> list[Factor]:
    """The strongest first."""
    days, hard = closeup(study).days, closeup(study).hard
    if not len(hard.day):
        return []
    length = days.days_per_run
    most = max(int(_MOST_TRIPS / len(days.operation.labels)), _FEWEST_DAYS)
    runs = np.unique(hard.day // length)[: most // length]
    hard = hard.taken(np.isin(hard.day // length, runs))
    places = runs.searchsorted(hard.day // length) * length + hard.day % length
    on_hard = _met(dataclasses.replace(days, runs=runs), len(runs) * length, places, hard)
    count = min(study.samples, most, _MOST_DAYS)
    on_all = _met(days, count, np.arange(count), hard.taken(np.arange(count) % len(hard.day)))
    others = 1 - (study.failures or len(hard.day)) / study.samples
    error = math.sqrt(1 / len(runs) + 1 / max(others * count / length, 1))
    found = []
    for (kind, key), values in on_hard.items():
        every = on_all.get((kind, key), values)
        if np.nanmin(every) < np.nanmax(every) or np.nanmax(values) != np.nanmax(every):
            mean, usual = float(np.nanmean(values)), float(np.nanmean(every))
            spread = float(np.nanstd(every) or np.nanstd(values)) or abs(mean - usual)
            contrast = abs(mean - usual) / spread / others if others > 0 else 0.0
            stands_out = contrast > max(_SURE * error, _NOTABLE)
            found.append(Factor(kind, key, mean, usual, contrast, stands_out))
    found.sort(key=lambda factor: -factor.contrast)
    weaker_wind = [factor for factor in found if factor.key == WIND and factor.kind != "outage"][1:]
    return [factor for factor in found if factor not in weaker_wind]


def _met(
    days: Days, count: int, places: NDArray[Any], by: HardDays
) -> dict[tuple[Kind, str], Array]:
    """What the duties of `by` meet until their failures, on the days at `places` among `count`."""
    sampler, operation = days.sampler(0, count)[0], days.operation
    draws, scenario = sampler.draws(), operation.scenario
    met: dict[tuple[Kind, str], Array] = defaultdict(lambda: np.full(len(places), np.nan))
    for key in sampler.columns.keys() & RANGES.keys() - {WIND, CHARGER_KEY}:
        met["mean", key] = sampler.columns[key][places]
    if (weather := scenario.weather) and "wind" in weather.gives:
        hours_mps = weather.record.wind_mps[weather.record.rows]
        met["wind", WIND] = KMH_PER_MPS * hours_mps.mean(axis=1)[draws.dates][places]
    nights = nights_before(scenario.duties, scenario.routes) if scenario.nights else {}
    for index in np.unique(by.duty).tolist():
        own, duty = by.duty == index, scenario.duties[index]
        at, trip = places[own], by.trip[own]
        for name, values in _on_trips(operation, index, list(draws.trips[index]), at, trip):
            met[name][own] = values
        first, last = ends(duty, scenario.routes)
        from_s = nights[duty.name].bed.time_s - DAY_S if nights else first.time_s
        until_s = np.nan_to_num(by.time_s[own], nan=last.time_s)
        run, midnight_s = at // days.days_per_run, at % days.days_per_run * DAY_S
        for site, outages_s in draws.outages_s.items():
            begin_s, end_s = outages_s[run].transpose(2, 1, 0) - midnight_s
            is_down = np.maximum(begin_s, from_s) < np.minimum(end_s, until_s)
            met["outage", site][own] = is_down.any(axis=0)
    return dict(sorted(met.items()))


def _on_trips(
    operation: Operation, duty: int, trips: list[Drawn], at: NDArray[Any], last: NDArray[Any]
) -> Iterator[tuple[tuple[Kind, str], Array]]:
    """Over the trips up to the `last`, on the days `at`."""
    so_far = np.arange(len(trips))[:, np.newaxis] <= last
    for key in trips[0].fields.keys() - {CHARGER_KEY}:
        values = np.array([trip.fields[key][at] for trip in trips])
        if key != WIND:
            yield ("mean", key), values.mean(axis=0, where=so_far)
            continue
        yield ("wind", key), np.abs(values).mean(axis=0, where=so_far)
        sign = np.array([-1 if t.reverse else 1 for t in operation.scenario.duties[duty].trips])
        yield ("headwind", key), values[last, np.arange(len(at))] * sign[last]
    visits = list(_charges(operation, duty, trips))
    if visits:
        power = np.array([values[at] for _, values in visits])
        counted = so_far[[index for index, _ in visits]]
        if any((values == 0).any() for _, values in visits):
            yield ("missed", CHARGER_KEY), (power == 0).any(axis=0, where=counted)
        elif (seen := counted.sum(axis=0)).any():
            total = power.sum(axis=0, where=counted)
            yield ("mean", CHARGER_KEY), total / np.where(seen, seen, np.nan)


def _charges(operation: Operation, duty: int, trips: list[Drawn]) -> Iterator[tuple[int, Array]]:
    """Each halt at a charger whose availability is drawn. A layover belongs to the next trip."""
    for index, (job, drawn) in enumerate(zip(operation.trips_of[duty], trips, strict=True)):
        first = 0 if index or operation.scenario.nights else 1
        for stop, name in operation.labels[job].chargers.items():
            values = drawn.chargers.get(name, drawn.fields.get(CHARGER_KEY))
            if values is not None and first <= stop < len(operation.course(job).stops) - 1:
                yield index, values
