"""What a design returns."""

import dataclasses
from typing import Any

from battrain import hooks
from battrain.decide.cost import Cost
from battrain.decide.layout import NewCharger, NewWire
from battrain.engine.results import Columns, Result
from battrain.model import Scenario
from battrain.study.results import Study, tender_of


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Layout(Result):
    """Batteries, new chargers and new wires that meet a reliability."""

    capacity_kwh: dict[str, float]  # by train type
    chargers: tuple[NewCharger, ...]
    wires: tuple[NewWire, ...]
    cost: Cost
    scenario: Scenario = dataclasses.field(repr=False)  # which has them


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Design(Result):
    """The cheapest layout. Where none meets the target, `cost` is None, and the layout is the one
    that came nearest."""

    reliability: float
    max_lateness_s: float | None
    confirmed: bool  # by the study, at 95% confidence
    capacity_kwh: dict[str, float]  # by train type
    chargers: tuple[NewCharger, ...]
    wires: tuple[NewWire, ...]
    failure_probability: float  # of the study, as is the interval
    failure_interval: tuple[float, float]
    cost: Cost | None
    reason: str
    alternatives: tuple[Layout, ...]  # of other kinds, the cheapest first
    by_capacity: Columns  # one row for each size of battery: the cheapest layout found
    layouts: int  # that were simulated
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # where the answer looks better than it is
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)  # with the layout built
    study: Study = dataclasses.field(repr=False)  # of that, on draws that did not choose it
    base: Study = dataclasses.field(repr=False)  # of the scenario as it was given

    def __str__(self) -> str:
        return (hooks.describe(self) if hooks.describe else None) or repr(self)

    def to_dict(self) -> dict[str, Any]:
        """The figures under their names, ready for JSON."""
        more = {"base_failure_probability": self.base.failure_probability}
        return super().to_dict() | more | {"tender": tender_of(self.study).to_dict()}
