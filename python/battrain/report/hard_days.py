"""The days of a study that a report looks into: those that fail, or else the closest to it."""

import math
import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.engine.day import Draws, last_day
from battrain.engine.results import Columns, Day
from battrain.report.rows import parts
from battrain.study.fan import FAN_DAYS
from battrain.study.results import Study, days_of_study

_MOST_DAYS = 1000
_CLOSEST_SHARE, _FEWEST_CLOSEST, _MOST_SEARCHED = 0.01, 20, 100_000
_MOST_TRACED, _TRACED_KM = 8, 1e6
STATED = -1  # in place of a day's number


class HardDays(NamedTuple):
    """For each, the duty that fails first and where. A day that is only close has the duty that
    is closest, and the end of its day."""

    day: NDArray[Any]
    duty: NDArray[Any]
    trip: NDArray[Any]
    position_m: NDArray[Any]
    time_s: NDArray[Any]

    def taken(self, which: Any) -> "HardDays":
        return HardDays._make(column[which] for column in self)


class Closeup:
    """Runs a study's days again, each once for all the plots of a page."""

    def __init__(self, study: Study) -> None:
        self.days = days_of_study(study)
        self.hard = _failed(study) if study.failures else _closest(study)
        self._traced: dict[int, Day] = {}

    def day(self, number: int) -> Day:
        if number not in self._traced:
            days = self.days
            draws = Draws() if number == STATED else days.sampler(number, 1)[0].draws()
            self._traced[number] = last_day(days.operation, draws, days.backend, ())
        return self._traced[number]

    def few(self, wanted: NDArray[np.bool_]) -> list[Day]:
        """Of the `wanted` hard days, as many as are quickly run. With nights a day needs those
        before it in its run, so the earliest in their runs are taken."""
        numbers = self.hard.day[wanted]
        work_km = (numbers % self.days.days_per_run + 1) * self.days.work_km
        order = np.argsort(work_km, kind="stable")[:_MOST_TRACED]
        count = max(int((np.cumsum(work_km[order]) <= _TRACED_KM).sum()), 1)
        return [self.day(int(number)) for number in numbers[order[:count]]]


_CLOSEUPS: weakref.WeakKeyDictionary[Study, Closeup] = weakref.WeakKeyDictionary()


def closeup(study: Study) -> Closeup:
    if study not in _CLOSEUPS:
        _CLOSEUPS[study] = Closeup(study)
    return _CLOSEUPS[study]


def _failed(study: Study) -> HardDays:
    """The first of them, which are as good a sample as any."""
    names = ("day", "failure_duty", "failure_trip", "failure_position_m", "failure_time_s")
    found: list[list[NDArray[Any]]] = []
    for part in parts(study.columns):
        failed = part["status"] != "completed"
        found.append([part[name][failed] for name in names])
        if sum(len(each[0]) for each in found) >= _MOST_DAYS:
            break
    day, duty, trip, *place = (np.concatenate(c)[:_MOST_DAYS] for c in zip(*found, strict=True))
    numbers = {each.name: index for index, each in enumerate(study.scenario.duties)}
    return HardDays(day, np.array([numbers[name] for name in duty]), trip.astype(int), *place)


def _closest(study: Study) -> HardDays:
    found: list[tuple[NDArray[Any], ...]] = []
    for part in parts(study.columns):
        found.append(_least_spare(study, part))
        if sum(len(each[0]) for each in found) >= _MOST_SEARCHED:
            break
    if not sum(len(each[0]) for each in found):  # it keeps only the failed days' rows
        rows = days_of_study(study).rows(0, min(study.samples, FAN_DAYS))
        found = [_least_spare(study, rows)]
    day, duty, spare = map(np.concatenate, zip(*found, strict=True))
    fewest = min(_FEWEST_CLOSEST, math.ceil(len(day) / 10))  # for a cause to stand out
    count = min(max(math.ceil(_CLOSEST_SHARE * len(day)), fewest), _MOST_DAYS)
    chosen = np.argsort(spare, kind="stable")[: min(count, np.isfinite(spare).sum())]
    last = np.array([len(each.trips) - 1 for each in study.scenario.duties])[duty[chosen]]
    return HardDays(day[chosen], duty[chosen], last, *[np.full(len(chosen), np.nan)] * 2)


def _least_spare(study: Study, rows: Columns) -> tuple[NDArray[Any], ...]:
    scenario = study.scenario
    spare = np.full((len(scenario.duties), len(rows["day"])), np.inf)
    for index, duty in enumerate(scenario.duties):
        if battery := scenario.trains[duty.train].battery:
            spare[index] = rows[f"duty.{duty.name}.lowest_soc"] - battery.min_soc
    return rows["day"], spare.argmin(axis=0), spare.min(axis=0)
