"""What a sizing, a fleet's life and a sensitivity analysis return."""

import dataclasses
from typing import Any

from battrain.engine.backend import Backend
from battrain.engine.operation import prepare
from battrain.engine.results import Columns, Result
from battrain.model import Scenario
from battrain.study.tender import Tender, tender_figures


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Sizing(Result):
    """The smallest battery that meets a reliability, or why there is none."""

    train: str
    reliability: float
    max_lateness_s: float | None
    years: int | None  # None: the battery does not age
    state_of_health: float | None  # of the most worn battery after those years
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

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        return super().to_dict() | {"tender": tender_of_stated(self).to_dict()}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Life(Result):
    """A fleet's batteries from new: when they are worn out, and how reliable it is meanwhile."""

    years: dict[str, float]  # to end_of_life, by train type: the mean of its vehicles
    years_range: dict[str, tuple[float, float]]  # of its first and its last vehicle
    years_by_duty: dict[str, float]  # of the vehicle that begins with it
    calendar_share: dict[str, float]  # of the capacity lost by then, by train type
    cycle_share: dict[str, float]
    reliability: float
    reliability_lost_year: int | None  # the first row of by_year that misses it, if any does
    reliability_lost_interval: tuple[int | None, int | None]  # the first that may, and that must
    by_year: Columns  # row n is the fleet after n years
    samples: int  # days for each row
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)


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


def tender_of_stated(result: Sizing | Life) -> Tender:
    return tender_figures(prepare(result.scenario, Backend(), result.step_m))
