"""One trip's line, stops and plan: the twins of the structs in battrain.hpp.

NaN stands for a value that is not set, and a site of -1 for none.
"""

from typing import NamedTuple

from battrain.arrays import Array
from battrain.job.samples import Table

DEFAULT_STEP_M = 500.0


class Wire(NamedTuple):
    from_m: float
    to_m: float
    power_kw: float
    standstill_kw: float
    accepts_regen: bool
    site: int


class Halt(NamedTuple):
    position_m: float
    dwell_s: float
    charger_kw: float
    connect_s: float
    charger_site: int
    wire_kw: float
    wire_site: int
    arrive_s: float
    depart_s: float


class Plan(NamedTuple):
    position_m: Array
    squared_speed: Array
    braking: Array
    latest_s: Array
    arrive_s: float


class Course(NamedTuple):
    position_m: Array
    resistance_permille: Array
    speed_limit_kmh: Array
    wires: tuple[Wire, ...]
    stops: tuple[Halt, ...]
    step_m: float
    plan: Plan | None = None
    approach: Table = ()
