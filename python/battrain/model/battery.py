"""The battery: capacity, Peukert's law, the window of charge and the power limits."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from battrain.arrays import LARGEST, Range, column
from battrain.errors import InputError, listed, quote
from battrain.model.base import Model, Number, Table, refuse
from battrain.model.chemistry import TYPICAL
from battrain.model.rated_life import RatedLife
from battrain.model.thermal import Thermal

STEEPEST_EXPONENT = 3
FITTED = ("capacity_kwh", "rated_hours", "peukert_exponent", "peukert_table")  # by ratings


class Battery(Model):
    """A traction battery. A limit that is not set does not bind."""

    capacity_kwh: Number = Field(
        ge=1e-6, le=LARGEST, description="What the new battery delivers over rated_hours"
    )
    chemistry: Literal["lead-acid", "lfp", "nmc", "lto"] | None = Field(
        default=None, description="Fills the fields left out with typical values"
    )
    rated_hours: Number = Field(
        default=5.0,
        ge=1e-3,
        le=1e5,
        description="Use the slowest rating: a slower discharge gets no credit",
    )
    peukert_exponent: Number = Field(
        default=1.0,
        ge=1,
        le=STEEPEST_EXPONENT,
        description="How fast the capacity falls with the power; at 1 it does not",
    )
    peukert_table: Table | None = Field(
        default=None,
        description="(multiple of the rated power, exponent from there upwards) pairs",
    )
    charge_efficiency: Number = Field(
        default=1.0, ge=0.01, le=1, description="The share of the charging power that is stored"
    )
    state_of_health: Number = Field(
        default=1.0, ge=0.01, le=1, description="The share of the capacity that is left"
    )
    end_of_life: Number = Field(
        default=0.8, ge=0.1, le=0.99, description="The state of health at which it is replaced"
    )
    rated_life: RatedLife | None = Field(
        default=None, description="The supplier's figures, to which the ageing law is scaled"
    )
    temperature_table: Table | None = Field(
        default=None,
        description="(°C, factor on the capacity) pairs, linear between them and level beyond",
    )
    min_soc: Number = Field(default=0.0, ge=0, le=1, description="Under it the run is depleted")
    max_soc: Number = Field(default=1.0, gt=0, le=1, description="Charging stops here")
    initial_soc: Number | None = Field(default=None, ge=0, le=1, description="Unset: max_soc")
    max_discharge_c: Number | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="Multiples of capacity_kwh per hour, so it grows with the battery",
    )
    max_charge_c: Number | None = Field(
        default=None, ge=0, le=1e6, description="Multiples of capacity_kwh per hour"
    )
    taper_soc: Number | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Above it max_charge_c falls linearly, to nothing at a charge of 1",
    )
    specific_energy_wh_per_kg: Number | None = Field(
        default=None,
        ge=0.1,
        le=1e6,
        description="Of the whole pack. It makes a larger battery a heavier train",
    )
    thermal: Thermal | None = Field(
        default=None,
        description="The pack's own temperature, with a heater and a cooler; {} takes the "
        "defaults. Unset: it is at the air's",
    )

    @classmethod
    def from_ratings(cls, *, hours: ArrayLike, capacity_kwh: ArrayLike, **fields: Any) -> Self:
        """A battery that delivers each `capacity_kwh` over its `hours`.

        It is rated at the slowest rating and has one exponent between each pair; the last
        exponent continues beyond the fastest rating. `fields` are the battery's other fields.
        """
        return cls(ratings={"hours": hours, "capacity_kwh": capacity_kwh}, **fields)  # type: ignore

    @model_validator(mode="before")
    @classmethod
    def _fit_ratings(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or "ratings" not in fields:
            return fields
        fields = dict(fields)
        fitted = _fit(fields.pop("ratings"))
        refuse(
            [(name, "follows from the ratings; leave it out") for name in fitted if name in fields]
        )
        return fields | fitted

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name, value in TYPICAL.get(self.chemistry or "", {}).items():
            lifted = name == "taper_soc" and self.max_charge_c is None
            if name not in self.model_fields_set and not lifted:
                self.__dict__[name] = value
        refuse(self._problems())
        return self

    def _problems(self) -> list[tuple[str, str]]:
        problems = []
        if self.min_soc >= self.max_soc:
            problems.append(
                ("min_soc", f"must be under max_soc ({self.max_soc}), not {self.min_soc}")
            )
        elif self.initial_soc is not None and not self.min_soc <= self.initial_soc <= self.max_soc:
            window = f"min_soc ({self.min_soc}) and max_soc ({self.max_soc})"
            problems.append(("initial_soc", f"must lie between {window}, not {self.initial_soc}"))
        if self.taper_soc is not None and self.max_charge_c is None:
            problems.append(("taper_soc", "needs max_charge_c, the rate that tapers"))
        problems += [
            ("temperature_table", f"a factor must lie between 0.01 and 2, not {factor}")
            for _, factor in self.temperature_table or ()
            if not 0.01 <= factor <= 2
        ]
        problems += [
            (
                "peukert_table",
                f"needs a multiple over 1 and an exponent from 1 to {STEEPEST_EXPONENT}, not {row}",
            )
            for row in self.peukert_table or ()
            if row[0] <= 1 or not 1 <= row[1] <= STEEPEST_EXPONENT
        ]
        return problems


def _fit(ratings: Any) -> dict[str, Any]:
    """The fields of the law that passes through every rating."""
    if not isinstance(ratings, Mapping) or set(ratings) != {"hours", "capacity_kwh"}:
        raise listed([("ratings", f"needs hours and capacity_kwh, not {quote(ratings)}")])
    positive = Range(1e-6, LARGEST)
    hours = column("hours", ratings["hours"], positive)
    capacity = column("capacity_kwh", ratings["capacity_kwh"], positive)
    if len(hours) != len(capacity) or not len(hours):
        raise InputError(
            f"hours has {len(hours)} values and capacity_kwh has {len(capacity)}; "
            "give one of each for every rating"
        )
    order = np.argsort(-hours)
    hours, capacity = hours[order], capacity[order]
    power = capacity / hours
    exponents = []
    for slow in range(len(hours) - 1):
        fast = slow + 1
        pair = " and ".join(f"{capacity[i]:g} kWh over {hours[i]:g} h" for i in (slow, fast))
        if capacity[fast] > capacity[slow] or power[fast] <= power[slow]:
            raise InputError(
                f"capacity_kwh: {pair} contradict each other; "
                "a faster rating has more power and no more energy"
            )
        exponent = np.log(hours[slow] / hours[fast]) / np.log(power[fast] / power[slow])
        if exponent > STEEPEST_EXPONENT:
            raise InputError(f"capacity_kwh: {pair} imply a Peukert exponent of {exponent:.3g}")
        exponents.append(max(1.0, float(exponent)))
    table = [(float(power[i] / power[0]), exponents[i]) for i in range(1, len(exponents))]
    return {
        "capacity_kwh": float(capacity[0]),
        "rated_hours": float(hours[0]),
        "peukert_table": table or None,
    } | ({"peukert_exponent": exponents[0]} if exponents else {})
