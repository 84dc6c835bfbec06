"""A scenario's weather as the engines take it, and what must be said of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.backend import Backend, named_trace
from battrain.job.course import Course
from battrain.job.fleet import Way, WeatherJob
from battrain.job.samples import Samples
from battrain.model import Route, Scenario
from battrain.model.clock import DAY_S
from battrain.model.weather import Weather, without_bearings

_CRAWL_MPS = 1e-3  # gives a weight to the track beyond a stall


def weather_job(weather: Weather | None) -> WeatherJob:
    """On its median day, which is the scenario's stated one."""
    if weather is None:
        return WeatherJob()
    record, wind_mps = weather.record, None
    if "wind" in weather.gives:
        angle = np.radians(record.direction_deg.ravel())
        parts = np.nan_to_num([np.sin(angle), np.cos(angle), np.isnan(angle)])
        wind_mps = np.ascontiguousarray((parts * record.wind_mps.ravel()).T)
    temperature_c = record.temperature_c.ravel() if "temperature" in weather.gives else None
    return WeatherJob(temperature_c, wind_mps, midnights_s(weather, np.array([record.median_day])))


def midnights_s(weather: Weather, days: NDArray[Any]) -> Array:
    return np.asarray(weather.record.rows[days] * float(DAY_S))


def ways(route: Route, course: Course, train: Samples, backend: Backend) -> list[Way]:
    """Of each leg, from the stated run. The `route` is in the direction of travel.

    A wind w adds c·(2·v·w + w²) to the drag at the speed v. So the mean direction is weighted by
    speed and length, and the means of its products by length alone.
    """
    trace = named_trace(backend.simulate(course, train, traced=True).trace)
    at_m, stops_m = trace["position_m"], np.array([stop.position_m for stop in course.stops])
    way_m, time_s = np.diff(at_m), np.diff(trace["time_s"])

    def running(sums: Array, to_m: Array) -> Array:
        return np.asarray(np.interp(to_m, at_m, np.append(0, np.cumsum(sums))))

    legs_s = np.diff(running(time_s * (way_m > 0), stops_m))
    if route.bearing_deg is None:
        return [Way(each) for each in legs_s.tolist()]
    edges_m = np.union1d(route.position_m.clip(stops_m[0], stops_m[-1]), stops_m)
    length_m, starts = np.diff(edges_m), edges_m.searchsorted(stops_m[:-1])
    sections = route.position_m.searchsorted(edges_m[:-1], side="right") - 1
    angle = np.radians(route.bearing_deg[sections.clip(0, len(route.bearing_deg) - 1)])
    east, north = np.sin(angle), np.cos(angle)
    speed_mps = np.divide(way_m, time_s, out=np.zeros(len(way_m)), where=time_s > 0)
    swept = np.diff(running(speed_mps * way_m, edges_m)) + _CRAWL_MPS * length_m
    means = [
        np.add.reduceat(values * weight, starts) / np.add.reduceat(weight, starts)
        for values, weight in (
            (east, swept),
            (north, swept),
            (east * east, length_m),
            (east * north, length_m),
        )
    ]
    return [Way(*each) for each in np.transpose([legs_s, *means]).tolist()]


def weather_caveats(scenario: Scenario) -> list[str]:
    if (weather := scenario.weather) is None:
        return []
    record = weather.record
    count, coldest = len(record.rows), int(record.mean_c.argmin())
    text = (
        f"The weather file has {count:,} day{'s' * (count != 1)}, and cannot show weather rarer "
        f"than 1 day in {count:,}, however many days are sampled."
    )
    if "temperature" in weather.gives:
        text += (
            f" Its coldest day is {record.dates[coldest]}, with a mean of "
            f"{record.mean_c[coldest]:z.1f} °C."
        )
    if weather.typical:
        text += " It is a typical year, which understates the worst day; use measured years."
    elif count < 360:
        text += " It covers less than a year."
    return [text, *without_bearings(scenario)]


def median_day_caveat(weather: Weather) -> str:
    record, day = weather.record, weather.record.median_day
    return (
        f"This is {record.dates[day]}, the weather file's median day by temperature, with a mean "
        f"of {record.mean_c[day]:z.1f} °C. A study draws from all its days."
    )
