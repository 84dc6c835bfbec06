"""Reads one sample's fields and tables."""

import bisect

import numpy as np

from battrain.job.fleet import WeatherJob
from battrain.job.samples import Samples, Table
from battrain.reference.physics.air import Air
from battrain.reference.physics.constants import UNLIMITED


class Inputs:
    """A sample's fields, by their names without the owner."""

    def __init__(self, samples: Samples, sample: int, air: Air | None = None) -> None:
        self.samples, self.sample, self.air = samples, sample, air or Air(WeatherJob())
        self._values = {
            key.partition(".")[2]: float(value[sample] if isinstance(value, np.ndarray) else value)
            for key, value in samples.values.items()
        }

    def put(self, **values: float) -> None:
        self._values |= values

    def has(self, name: str) -> bool:
        return name in self._values

    def __call__(self, name: str, unset: float = 0.0) -> float:
        return self._values.get(name, unset)

    def limit(self, name: str, scale: float) -> float:
        return min(self(name) * scale, UNLIMITED) if self.has(name) else UNLIMITED

    def charger_availability(self, stop: int) -> float:
        column = self.samples.charger_availability.get(stop)
        return self("charger_availability", 1) if column is None else float(column[self.sample])


def look_up(table: Table, x: float) -> tuple[float, float]:
    """The table's value and slope at x. It is linear between its pairs, and level beyond."""
    after = bisect.bisect_right(table, x, key=lambda pair: pair[0])
    if after in (0, len(table)):
        return table[max(after - 1, 0)][1], 0.0
    (x0, y0), (x1, y1) = table[after - 1], table[after]
    slope = (y1 - y0) / (x1 - x0)
    return y0 + slope * (x - x0), slope
