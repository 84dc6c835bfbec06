"""The recorded weather at a trip's own time. An hour's values hold for the whole hour."""

from collections.abc import Sequence
from typing import NamedTuple

from battrain.job.fleet import Way, WeatherJob
from battrain.reference.physics.constants import HOUR_S

# A stand that begins this close to a full hour counts as in the next.
ON_THE_HOUR_S = 0.5


class Passage(NamedTuple):
    """Means over a leg. The drag is convex in the wind, so its variance counts too."""

    temperature_c: float
    headwind: float
    wind_variance: float


class Air:
    """Times count from the midnight of `day`."""

    def __init__(self, weather: WeatherJob, day: int = 0, ways: Sequence[Way] = ()) -> None:
        self._weather, self._ways = weather, ways
        self._midnight_s = 0.0 if weather.midnight_s is None else float(weather.midnight_s[day])
        self.has_temperature = weather.temperature_c is not None
        self.has_wind = weather.wind_mps is not None

    def this_hour(self, time_s: float) -> tuple[float, float]:
        """Its temperature, and how much of it is left."""
        time_s += self._midnight_s
        hour = _hour_at(time_s + ON_THE_HOUR_S)
        return self._temperature_c(hour), (hour + 1) * HOUR_S - time_s

    def over_leg(self, leg: int, time_s: float) -> Passage:
        way, from_s = self._ways[leg], self._midnight_s + time_s
        warmth = against = square = done = 0.0
        last = _hour_at(from_s + way.time_s)
        for hour in range(_hour_at(from_s), last + 1):
            by_end = ((hour + 1) * HOUR_S - from_s) / way.time_s if hour < last else 1.0
            share, done = by_end - done, by_end
            warmth += share * self._temperature_c(hour)
            if (wind := self._weather.wind_mps) is None:
                continue
            east, north, aimless = wind[hour % len(wind)].tolist()
            against += share * (east * way.east + north * way.north)
            square += share * (
                east**2 * way.east_east
                + 2 * east * north * way.east_north
                + north**2 * (1 - way.east_east)
                + aimless**2 / 2
            )
        return Passage(warmth, against, max(square - against**2, 0))

    def _temperature_c(self, hour: int) -> float:
        by_hour = self._weather.temperature_c
        return 0.0 if by_hour is None else float(by_hour[hour % len(by_hour)])


def _hour_at(time_s: float) -> int:
    return int(max(time_s, 0) / HOUR_S)
