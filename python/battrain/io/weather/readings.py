"""What every format gives: readings on the timetable's clock."""

import dataclasses
import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.model.record import DIRECTION_DEG, HOURS, TEMPERATURE_C, WIND_MPS

ASK_ZONE = "give utc_offset_h, the hours by which the timetable's clock is ahead of UTC"
YEARS = range(1600, 3000)
_QUANTITIES = (
    ("temperature", TEMPERATURE_C, "°C"),
    ("wind speed", WIND_MPS, "m/s"),
    ("wind direction", DIRECTION_DEG, "degrees"),
)


@dataclasses.dataclass
class Readings:
    minute: NDArray[Any]  # in days of 1,440, numbered as datetime's ordinals are
    values: Array  # [(°C, m/s, degrees), reading]; NaN where one is missing
    where: Callable[[int], str]  # a reading's file, and its place there
    clock: str  # what was made of its times
    dates: Mapping[int, int] = dataclasses.field(default_factory=dict)  # where a day has another

    def __post_init__(self) -> None:
        for values, (name, valid, unit) in zip(self.values, _QUANTITIES, strict=True):
            for index in np.flatnonzero(~(valid.holds(values) | np.isnan(values)))[:1].tolist():
                raise InputError(
                    f"{self.where(index)}: a {name} of {values[index]:g} {unit} is outside "
                    f"{valid.low:g} to {valid.high:g}; check its unit, or remove it if it stands "
                    "for a missing value"
                )


def ordinal_of(year: float, month: float, day: float) -> int | None:
    if year in YEARS and month in range(1, 13) and day in range(1, 32):
        try:
            return datetime.date(int(year), int(month), int(day)).toordinal()
        except ValueError:
            pass
    return None


def zone(offset_h: float) -> str:
    return f"UTC{offset_h:+g}" if offset_h else "UTC"


def hour_text(hour: int, dates: Mapping[int, int]) -> str:
    day, hour = divmod(int(hour), HOURS)
    return f"{datetime.date.fromordinal(dates.get(day, day))} {hour:02}:00"
