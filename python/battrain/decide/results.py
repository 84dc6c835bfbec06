"""What a sizing and a sensitivity analysis return."""

import dataclasses

from battrain.engine.results import Columns, Result
from battrain.model import Scenario


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Sizing(Result):
    """The smallest battery that meets a reliability, or why there is none."""

    train: str
    reliability: float
    max_lateness_s: float | None
    capacity_kwh: float | None  # None: no capacity meets the target
    estimate_kwh: float | None  # the best guess at the capacity that just meets it
    interval_kwh: tuple[float, float] | None  # holds that capacity at 95% confidence
    battery_mass_t: float | None  # None also where the battery has no specific energy
    reason: str
    curve: Columns  # one row for each capacity tried, in order
    samples: int  # the days that were drawn
    simulated_days: int  # for all capacities together
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)  # with the sized battery, if there is one


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(Result):
    """Sobol indices: each input's share of the variance, alone and with its interactions."""

    of: str
    first_order: dict[str, float]  # as the others, in falling order of the total index
    total: dict[str, float]
    first_order_error: dict[str, float]  # half the width of the 95% interval
    total_error: dict[str, float]
    variance: float
    samples: int
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)
