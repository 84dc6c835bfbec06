"""Ranks days by their draws alone. It only chooses which to simulate, so it may be wrong.

A trip's lowest and last charge are regressed on the charge that the trip before left, on its
draws, and on their products. Chained from trip to trip and from day to day, these fits foresee what
the simulated days hardly show, such as two missed charges in a row.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.engine.day import Draws, run_days
from battrain.engine.weather import midnights_s
from battrain.job.fleet import Wanted
from battrain.model.clock import DAY_S
from battrain.study.days import Days
from battrain.study.sampling import Streams, settings_for

_RIDGE = 1e-4
_HALF_A_NIGHT_S = 3 * 3600
_TIE = 1e-6  # of the charge: far over the rounding, and far under what matters
_TAUGHT_DOWN_SHARE, _TAUGHT_PER_YEAR = 0.04, 365


class Lesson(NamedTuple):
    """One trip's simulated days. Charges count from min_soc."""

    features: Array  # [feature, day]
    before: Array
    after: Array  # [(lowest, last), day]


def lessons(days: Days, first: int, count: int) -> list[Lesson]:
    """For each trip of each watched duty."""
    days = _with_more_outages(days)
    operation, draws = days.operation, days.sampler(first, count)[0].draws()
    wanted = Wanted(stops_of=[trip for duty in _watched(days) for trip in operation.trips_of[duty]])
    output, found = run_days(operation, draws, days.backend, wanted), []
    for duty in _watched(days):
        before = None
        for drawn, trip, features in zip(
            draws.trips[duty], operation.trips_of[duty], _features(days, draws, duty), strict=True
        ):
            floor = (operation.fleet.trips[trip].train.values | drawn.fields)["battery.min_soc"]
            soc = output.at_stops[trip][:, :, 1]
            after = np.nan_to_num([soc.min(axis=1) - floor, soc[:, -1] - floor])
            if before is None:
                nightfall = np.nan_to_num(output.duties["first_soc"][duty] - floor)
                before = nightfall * (days.days_per_run > 1)
            found.append(Lesson(features, before, after))
            before = after[1]
    return found


@dataclasses.dataclass(frozen=True)
class Screen:
    # By trip, on its features: the lowest and last charge, and their slopes on the charge before.
    fits: list[Array]
    starts: list[float]  # by trip: the charge before it on a run's first day

    @classmethod
    def fitted(cls, parts: list[list[Lesson]], days_per_run: int) -> "Screen":
        fits, starts = [], []
        for of_trip in zip(*parts, strict=True):
            features, before, after = map(np.hstack, zip(*of_trip, strict=True))
            fits.append(_fit(features, before, after))
            starts.append(float(before[::days_per_run].mean()))
        return cls(fits, starts)

    def scores(self, days: Days, first: int, count: int) -> Array:
        """[way, run], the lower the worse. The first way is the predicted spare charge. With
        nights, the others are the draws that last, which can spoil a whole run."""
        draws, length = days.sampler(first, count)[0].draws(), days.days_per_run
        fits, steps, charge = iter(zip(self.fits, self.starts, strict=True)), {}, {}
        for duty in _watched(days):
            own = [(*next(fits), x) for x in _features(days, draws, duty)]
            # Not by BLAS, which would take threads that the caller has not given.
            steps[duty] = [
                np.einsum("of,fd->od", fit, x).reshape(4, -1, length) for fit, _, x in own
            ]
            charge[duty] = np.full(count // length, own[0][1])
        least = np.full(count // length, np.inf)
        for day in range(length):
            for duty, of_trips in steps.items():
                for step in of_trips:
                    lowest, charge[duty] = step[:2, :, day] + step[2:, :, day] * charge[duty]
                    np.minimum(least, lowest, out=least)
            if tomorrow := days.operation.fleet.next:
                charge |= {tomorrow[duty]: charge[duty].clip(0, 1) for duty in steps}
        ways = [np.nan_to_num(least), *(_lasting(days, draws) if length > 1 else ())]
        # Ties fall by lot: by number, they would favour the audited days, which come first.
        lots = Streams(first // length, count // length).uniforms([days.seed, "ties"])
        return np.asarray(np.array(ways) + _TIE * lots)


def _fit(features: Array, before: Array, after: Array) -> Array:
    """By ridge regression, on deviations from the means. The first feature is 1."""
    mean, usual = features[1:].mean(axis=1), before.mean()
    deviations = np.vstack([features[:1], features[1:] - mean[:, np.newaxis]])
    x = np.vstack([deviations, deviations * (before - usual)])
    scale = np.sqrt((x**2).mean(axis=1))
    scale[scale < 1e-6] = np.inf  # not seen to vary
    x /= scale[:, np.newaxis]
    gram = x @ x.T + _RIDGE * len(before) * np.diag(np.arange(len(x)) > 0)
    level, slope = np.hsplit(np.linalg.solve(gram, x @ after.T).T / scale, 2)
    fit: Array = np.vstack([level - usual * slope, slope])
    fit[:, 0] -= fit[:, 1:] @ mean
    return fit


def _with_more_outages(days: Days) -> Days:
    """So that the fit sees some in each layover."""
    scenario, sites = days.operation.scenario, {}
    for name, site in scenario.sites.items():
        if site.outages and site.outages.per_year:
            most = min(_TAUGHT_DOWN_SHARE * 365 * 24 / site.outages.mean_hours, _TAUGHT_PER_YEAR)
            more = site.outages.model_copy(update={"per_year": max(site.outages.per_year, most)})
            sites[name] = site.model_copy(update={"outages": more})
    taught = scenario.model_copy(update={"sites": {**scenario.sites, **sites}})
    return dataclasses.replace(days, operation=dataclasses.replace(days.operation, scenario=taught))


def _watched(days: Days) -> list[int]:
    scenario = days.operation.scenario
    return [
        index
        for index, duty in enumerate(scenario.duties)
        if days.train in (None, duty.train) and scenario.trains[duty.train].battery
    ]


def _features(days: Days, draws: Draws, duty: int) -> Iterator[Array]:
    """For each trip, as [feature, day]."""
    operation, scenario = days.operation, days.operation.scenario
    settings = settings_for(scenario, scenario.duties[duty].train)
    stated = operation.fleet.trips[operation.trips_of[duty][0]].train.values
    first = draws.trips[duty][0].fields
    # Heating and cooling both cost, and so does wind from either side.
    shared = [np.ones(draws.days)] + [
        abs(first[field] - stated.get(field, 0))
        for field, uncertain in settings
        if uncertain.per != "trip" and uncertain.charger is None
    ]
    down = [_down_h(days, duty, each, draws.days) for each in draws.outages_s.values()]
    weather = _weather(days, draws, duty)
    for index, trip in enumerate(draws.trips[duty]):
        outages = [row for each in down for row in each[2 * index : 2 * index + 2]]
        drawn = [*trip.fields.values(), *trip.chargers.values()]
        yield np.array([*shared, *drawn, *outages, *next(weather, ())])


def _weather(days: Days, draws: Draws, duty: int) -> Iterator[list[Array]]:
    """For each trip, what a file gives it at its usual time, and in the layover before."""
    operation, weather = days.operation, days.operation.scenario.weather
    if weather is None or draws.dates is None:
        return
    job, midnight_s = operation.fleet.weather, midnights_s(weather, draws.dates)
    trips = [operation.fleet.trips[index] for index in operation.trips_of[duty]]
    low_c, high_c = (trips[0].train.values[f"train.comfort_{end}_c"] for end in ("low", "high"))

    def at(by_hour: Array, time_s: float) -> Array:
        return by_hour.take(((midnight_s + time_s) // 3600).astype(np.intp), axis=0, mode="wrap")

    arrived_s = None
    for trip in trips:
        depart_s = (
            (arrived_s or 0) + trip.turnaround_s if np.isnan(trip.depart_s) else trip.depart_s
        )
        waiting_s = depart_s - _HALF_A_NIGHT_S if arrived_s is None else (arrived_s + depart_s) / 2
        legs_s, east, north = np.transpose(trip.ways)[:3]
        arrived_s, moving_s, found = depart_s + legs_s.sum(), depart_s + legs_s.sum() / 2, []
        if job.temperature_c is not None:
            cold, cold_before = (low_c - at(job.temperature_c, t) for t in (moving_s, waiting_s))
            heat = (low_c - cold - high_c).clip(0)
            found += [cold.clip(0), cold.clip(0) ** 2, cold_before.clip(0), heat]
        if job.wind_mps is not None:
            wind = at(job.wind_mps, moving_s)
            against = wind[:, 0] * (legs_s * east).sum() + wind[:, 1] * (legs_s * north).sum()
            found += [against / 3600, (wind**2).sum(axis=1)]
        yield found


def _down_h(days: Days, duty: int, outages_s: Array, count: int) -> Array:
    """How long a site is down in the layover before each trip, and then on its way."""
    operation, times_s = days.operation, []
    for index in operation.trips_of[duty]:
        depart_s = operation.fleet.trips[index].depart_s
        times_s += [depart_s, depart_s + operation.course(index).stops[-1].arrive_s]
    edges_s = np.fmax.accumulate(np.nan_to_num(times_s))
    edges_s = np.append(min(edges_s[-1] - DAY_S, edges_s[0]), edges_s)
    down_h = np.zeros((len(outages_s) * days.days_per_run, len(times_s)))
    run, which = np.nonzero(outages_s[:, :, 1] > outages_s[:, :, 0])
    begin_s, end_s = outages_s[run, which].T[..., np.newaxis] - DAY_S * np.arange(days.days_per_run)
    hit, day = np.nonzero((begin_s < edges_s[-1]) & (end_s > edges_s[0]))
    spent_s = edges_s[:, np.newaxis].clip(begin_s[hit, day], end_s[hit, day])
    np.add.at(down_h, run[hit] * days.days_per_run + day, np.diff(spent_s, axis=0).T / 3600)
    return down_h[:count].T


def _lasting(days: Days, draws: Draws) -> list[Array]:
    """The fleet's least and greatest of each draw by vehicle, each site's longest outage, and
    the run's coldest and warmest day."""
    scenario = days.operation.scenario
    by_name: dict[str, list[Array]] = {}
    for duty in _watched(days):
        fields, chargers = draws.trips[duty][0]
        for setting in settings_for(scenario, scenario.duties[duty].train):
            if setting.uncertain.per == "vehicle":
                charger = setting.uncertain.charger
                values = fields[setting.field] if charger is None else chargers[charger]
                by_name.setdefault(setting.name, []).append(values[:: days.days_per_run])
    ways = [way for each in by_name.values() for way in (np.min(each, 0), -np.max(each, 0))]
    if scenario.weather and draws.dates is not None:
        mean_c = scenario.weather.record.mean_c[draws.dates].reshape(-1, days.days_per_run)
        ways += [mean_c.min(axis=1), -mean_c.max(axis=1)]
    return ways + [-np.diff(each).max(axis=(1, 2)) / DAY_S for each in draws.outages_s.values()]
