"""The percentiles of each duty's charge through the day, from running days again."""

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.day import Draws, run_trips
from battrain.engine.results import Columns
from battrain.job.figures import STATUSES
from battrain.study.days import Days

FAN_DAYS = 2000
_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_NEARLY = 1 - 1e-6  # distances come in single precision


def charge_fans(days: Days, spans: list[tuple[int, int]]) -> dict[str, Columns]:
    """Over the days of `spans`, each a first day and a count."""
    scenario = days.operation.scenario
    draws = [(count, days.sampler(first, count)) for first, count in spans]

    def fan(duty: int) -> Columns:
        at_stops, reached = zip(*(_at_stops(days, duty, *span) for span in draws), strict=True)
        return _fan(np.concatenate(at_stops), np.concatenate(reached))

    return {
        duty.name: fan(index)
        for index, duty in enumerate(scenario.duties)
        if scenario.trains[duty.train].battery is not None
    }


def _at_stops(days: Days, duty: int, count: int, draws: Draws) -> tuple[Array, NDArray[np.bool_]]:
    """By day and stop: the time and the charge, and whether the train got there."""
    outputs = run_trips(days.operation, duty, count, draws, days.backend, by_stop=True)
    at_stops, reached, running = [], [], np.ones((count, 1), bool)
    for trip, output in zip(days.operation.duties[duty], outputs, strict=True):
        stops_m = np.array([stop.position_m for stop in trip.course.stops])
        covered_m = 1000 * output.figures["distance_km"][:, np.newaxis]
        goes_on = output.figures["status"][:, np.newaxis] < STATUSES.index("stalled")
        at_stops.append(output.at_stops)
        reached.append(running & (goes_on | (covered_m >= _NEARLY * (stops_m - stops_m[0]))))
        running = running & goes_on
    return np.concatenate(at_stops, axis=1), np.concatenate(reached, axis=1)


def _fan(at_stops: Array, reached: NDArray[np.bool_]) -> Columns:
    """A day's clock stops where it stalls or runs away, so it times only the stops before that,
    and those that no day reaches."""
    timed = reached | ~reached.any(axis=0)
    time_s = np.nanmedian(np.where(timed, at_stops[:, :, 0], np.nan), axis=0)
    bands = np.percentile(at_stops[:, :, 1], _PERCENTILES, axis=0)
    # The median could step back where the slow days drop out.
    return {"time_s": np.maximum.accumulate(time_s)} | {
        f"p{percent}": band for percent, band in zip(_PERCENTILES, bands, strict=True)
    }
