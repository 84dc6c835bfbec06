"""A supplier's figures for how long a battery lasts."""

from typing import Self

from pydantic import Field, model_validator

from battrain.model.base import Model, Number, refuse

# Each figure, and the conditions without which it means nothing.
_CONDITIONS = {
    "cycles": ("depth", "cycle_temperature_c"),
    "calendar_years": ("calendar_temperature_c", "calendar_soc"),
}


class RatedLife(Model):
    """A supplier's cycle life, calendar life or both. The ageing law is scaled to meet them."""

    cycles: Number | None = Field(
        default=None, ge=10, le=1e7, description="Discharges from full, each with its recharge"
    )
    depth: Number | None = Field(
        default=None, ge=0.01, le=1, description="Of those cycles, as a share of the new capacity"
    )
    cycle_temperature_c: Number | None = Field(
        default=None, ge=-40, le=80, description="Of the cells in those cycles"
    )
    cycle_rate_c: Number | None = Field(
        default=None,
        ge=0.01,
        le=100,
        description="Of those cycles, which follow without a rest; unset: 1, or 0.2 for lead-acid",
    )
    calendar_years: Number | None = Field(
        default=None, ge=0.1, le=100, description="The life without cycling"
    )
    calendar_temperature_c: Number | None = Field(
        default=None, ge=-40, le=80, description="Of the cells in those years"
    )
    calendar_soc: Number | None = Field(
        default=None, ge=0, le=1, description="The charge in those years"
    )
    state_of_health: Number | None = Field(
        default=None,
        ge=0.1,
        le=0.99,
        description="What is left after either figure; unset: the battery's end_of_life",
    )

    def rate_c(self, chemistry: str | None) -> float:
        return self.cycle_rate_c or (0.2 if chemistry == "lead-acid" else 1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name, value in self if value is not None}
        problems = [
            (name, f"is required with {figure}")
            if figure in given
            else (name, f"needs {figure}, the figure that it is for")
            for figure, conditions in _CONDITIONS.items()
            for name in conditions
            if (figure in given) != (name in given)
        ]
        if "cycle_rate_c" in given and "cycles" not in given:
            problems.append(("cycle_rate_c", "needs cycles, the figure that it is for"))
        if not problems and not given & set(_CONDITIONS):
            problems.append(("", "needs cycles, calendar_years or both"))
        refuse(problems)
        return self
