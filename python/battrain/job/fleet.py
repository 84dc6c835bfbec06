"""Whole days of a fleet: the twins of the structs in battrain.hpp, which says what each holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from battrain.arrays import Array
from battrain.job.course import Course
from battrain.job.samples import Samples

Booking = tuple[float, float, float, int, bool]  # from_s, drawn_w, net_w, plugs, down


class SiteJob(NamedTuple):
    shared: bool = False
    power_kw: float = math.nan
    plugs: float = math.nan
    grid_kw: float = math.nan
    outages_s: Array | None = None  # [run, outage, (begin, end)]


class WeatherJob(NamedTuple):
    temperature_c: Array | None = None
    wind_mps: Array | None = None
    midnight_s: Array | None = None


class Way(NamedTuple):
    time_s: float
    east: float = 0.0
    north: float = 0.0
    east_east: float = 0.5
    east_north: float = 0.0


class TripJob(NamedTuple):
    duty: int
    course: int
    train: Samples
    depart_s: float
    turnaround_s: float
    ways: Sequence[Way] = ()


class Evening(NamedTuple):
    soc: Sequence[float] = ()
    arrived_s: Sequence[float] = ()
    bookings: Sequence[Sequence[Booking]] = ()
    store_kwh: Sequence[float] = ()
    pack_c: Sequence[float] = ()


class Fleet(NamedTuple):
    courses: Sequence[Course]
    trips: Sequence[TripJob]
    sites: Sequence[SiteJob]
    next: Sequence[int] = ()
    days_per_run: int = 1
    start: Evening = Evening()
    weather: WeatherJob = WeatherJob()


class Wanted(NamedTuple):
    """What is returned besides the duties' figures."""

    sites: bool = False
    stops_of: Sequence[int] = ()  # trips
    traces: bool = False
    evening: bool = False
