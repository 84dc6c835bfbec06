"""The percentiles of each duty's charge through the day, from running days again."""

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.day import run_days
from battrain.engine.results import Columns
from battrain.job.fleet import Wanted
from battrain.study.days import Days

FAN_DAYS = 2000
_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_MOST_VISITS = 10_000_000  # of a stop on a day, that are held at once


def charge_fans(days: Days, spans: list[tuple[int, int]]) -> dict[str, Columns]:
    """Over the days of `spans`, each a first day and a count."""
    operation, scenario = days.operation, days.operation.scenario
    samplers = [days.sampler(*span) for span in spans]
    draws = [(sampler.draws(), lead) for sampler, lead in samplers]
    duties = [i for i, duty in enumerate(scenario.duties) if scenario.trains[duty.train].battery]
    stops = sum(len(operation.course(trip).stops) for i in duties for trip in operation.trips_of[i])
    turns = -(-stops * sum(count for _, count in spans) // _MOST_VISITS)
    fans = {}
    for some in np.array_split(duties, turns) if duties else ():
        wanted = Wanted(stops_of=[trip for i in some for trip in operation.trips_of[i]])
        found = [
            (run_days(operation, each, days.backend, wanted).at_stops, lead) for each, lead in draws
        ]
        for duty in some:
            parts = [
                np.hstack([by_trip[t][lead:] for t in operation.trips_of[duty]])
                for by_trip, lead in found
            ]
            at_stops = np.concatenate(parts)
            fans[scenario.duties[duty].name] = _fan(at_stops, at_stops[:, :, 2] > 0)
    return fans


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
