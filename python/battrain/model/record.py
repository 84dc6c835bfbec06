"""The hours of a weather file, and the short text in which a scenario holds them.

The text is whole numbers: each row's date as an ordinal, then all temperatures in 0.01 °C, all
wind speeds in 0.01 m/s and all directions in 0.1°, with −1 for a wind's value that is not known.
Their differences, as little-endian int32, are laid out byte by byte, deflated and put in Base64.
"""

import base64
import dataclasses
import datetime
import functools
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array, Range
from battrain.errors import InputError

HOURS = 24
MOST_DAYS = 36_600
TEMPERATURE_C, WIND_MPS, DIRECTION_DEG = Range(-95, 65), Range(0, 120), Range(0, 360)
_SCALES = np.array([100, 100, 10]).reshape(3, 1, 1)
_ROW_BYTES = 4 * (1 + 3 * HOURS)
_MOST_ROWS = 3 * MOST_DAYS


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A row of 24 hours for each day, by the timetable's clock. A stretch of days has a row without
    a date at either end, for the night before it and the trips after its last midnight."""

    ordinals: NDArray[Any]  # 0 for no date
    temperature_c: Array
    wind_mps: Array  # NaN throughout, or nowhere
    direction_deg: Array  # from which it blows; NaN where that is not known

    @functools.cached_property
    def rows(self) -> NDArray[Any]:
        """Of the days."""
        return np.flatnonzero(self.ordinals)

    @functools.cached_property
    def dates(self) -> NDArray[np.str_]:
        ordinals = self.ordinals[self.rows].tolist()
        return np.array([datetime.date.fromordinal(each).isoformat() for each in ordinals])

    @functools.cached_property
    def mean_c(self) -> Array:
        """Of each day."""
        return np.asarray(np.round(self.temperature_c[self.rows].mean(axis=1), 9))

    @property
    def median_day(self) -> int:
        """By the mean temperature; of two, the colder."""
        return int(self.mean_c.argsort(kind="stable")[(len(self.rows) - 1) // 2])

    @property
    def has_wind(self) -> bool:
        return not np.isnan(self.wind_mps[0, 0])

    def packed(self) -> str:
        values = np.array([self.temperature_c, self.wind_mps, self.direction_deg])
        whole = np.append(self.ordinals, np.nan_to_num(np.rint(values * _SCALES), nan=-1))
        planes = np.diff(whole, prepend=0).astype("<i4").view(np.uint8).reshape(-1, 4).T
        return base64.b64encode(zlib.compress(planes.tobytes())).decode()


@functools.lru_cache(maxsize=8)
def unpacked(text: str) -> Record:
    damaged = InputError('is damaged; restore it, or name the file again, as in file = "town.epw"')
    inflater = zlib.decompressobj()
    try:
        raw = inflater.decompress(base64.b64decode(text, validate=True), _MOST_ROWS * _ROW_BYTES)
    except (ValueError, zlib.error):
        raise damaged from None
    rows, rest = divmod(len(raw), _ROW_BYTES)
    if rest or not inflater.eof:
        raise damaged
    steps = np.frombuffer(raw, np.uint8).reshape(4, -1).T.copy().view("<i4")
    ordinals, whole = np.split(steps.cumsum(dtype=np.int64), [rows])
    values = whole.reshape(3, rows, HOURS) / _SCALES
    values[1:][values[1:] < 0] = np.nan
    values.flags.writeable = ordinals.flags.writeable = False
    temperature_c, wind_mps, direction_deg = values
    if not (
        ordinals.any()
        and ordinals[0] == ordinals[-1] == ordinals.min() == 0
        and ordinals.max() <= datetime.date.max.toordinal()
        and TEMPERATURE_C.holds(temperature_c).all()
        and (WIND_MPS.holds(wind_mps).all() or np.isnan(wind_mps).all())
        and DIRECTION_DEG.holds(np.nan_to_num(direction_deg)).all()
    ):
        raise damaged
    return Record(ordinals, temperature_c, wind_mps, direction_deg)


@functools.lru_cache(maxsize=8)
def repacked(text: str) -> str:
    """As this machine's zlib writes it, so that equal hours are equal text."""
    return unpacked(text).packed()
