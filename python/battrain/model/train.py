"""The train, and the conditions that it runs in."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from battrain.arrays import LARGEST
from battrain.errors import warn
from battrain.model.base import LONGEST_S, Model, Number, Table, Text, refuse
from battrain.model.battery import Battery

# Only a few ore trains are heavier, while every railcar in kilograms is.
_USUAL_MOST = {
    "mass_t": (20_000, "tonnes", "kilograms"),
    "payload_t": (20_000, "tonnes", "kilograms"),
    "max_force_kn": (5_000, "kilonewtons", "newtons"),
    "tractive_effort": (5_000, "kilonewtons", "newtons"),
    "max_power_kw": (50_000, "kilowatts", "watts"),
}

# For each tonne of train: the least that is plausible, its unit, and the likely slip. The heaviest
# ore trains have three times as much, while any train in the larger unit has less.
_USUAL_LEAST = {
    "max_force_kn": (0.01, "kN", "meganewtons"),
    "tractive_effort": (0.01, "kN", "meganewtons"),
    "max_power_kw": (0.08, "kW", "megawatts"),
    "battery.capacity_kwh × max_discharge_c": (0.08, "kW", "megawatt-hours"),
}
TRACTION_KEYS = (
    "train.mass_t",
    "train.payload_t",
    "train.max_force_kn",
    "train.max_power_kw",
    "battery.capacity_kwh",
    "battery.max_discharge_c",
)


class Train(Model):
    """A train. Forces and powers are at the wheel. A limit that is not set does not bind."""

    name: Text = ""
    mass_t: Number = Field(
        ge=1e-3,
        le=1e8,
        description="Empty. It includes the battery, unless that has a specific energy",
    )
    payload_t: Number = Field(default=0.0, ge=0, le=1e8)
    rotating_mass_factor: Number = Field(
        ge=1, le=10, description="Inertia over mass, typically 1.04 to 1.10"
    )
    length_m: Number = Field(
        default=0.0, ge=0, le=1e5, description="A speed limit holds until the rear has left it"
    )
    mass_model: Literal["distributed", "point"] = Field(
        default="distributed",
        description="Gradient and line resistance averaged under the train, or at its front",
    )
    rolling_resistance_permille: Number = Field(
        default=0.0, ge=0, le=1000, description="Of the weight, so it follows the load"
    )
    davis_a_n: Number = Field(
        default=0.0,
        ge=0,
        le=LARGEST,
        description="A in A + B·v + C·v², on top of the rolling resistance",
    )
    davis_b_n_per_mps: Number = Field(
        default=0.0, ge=0, le=LARGEST, description="B in A + B·v + C·v²"
    )
    davis_c_n_per_mps2: Number = Field(
        default=0.0,
        ge=0,
        le=LARGEST,
        description="C in A + B·v + C·v², on the speed through the air",
    )
    max_force_kn: Number | None = Field(
        default=None,
        gt=0,
        le=LARGEST,
        description="Give this, max_power_kw or tractive_effort; the least applies",
    )
    max_power_kw: Number | None = Field(default=None, gt=0, le=LARGEST)
    tractive_effort: Table | None = Field(
        default=None, description="(km/h, kN) pairs, linear between them and level beyond"
    )
    max_speed_kmh: Number | None = Field(default=None, ge=0.5, le=1e4)
    braking_mps2: Number = Field(
        ge=1e-4, le=1e3, description="Service deceleration, net of gradient and resistance"
    )
    driven_mass_share: Number = Field(
        default=1.0, gt=0, le=1, description="Bounds traction where adhesion is set"
    )
    braked_mass_share: Number = Field(
        default=1.0, ge=0, le=1, description="Bounds braking where adhesion is set"
    )
    max_regen_force_kn: Number | None = Field(
        default=None, ge=0, le=LARGEST, description="Of the electric brake"
    )
    max_regen_power_kw: Number | None = Field(
        default=None,
        ge=0,
        le=LARGEST,
        description="Of the electric brake; with neither maximum, there is none",
    )
    min_regen_speed_kmh: Number = Field(
        default=0.0, ge=0, le=1e4, description="The electric brake cuts out under it"
    )
    traction_efficiency: Number = Field(default=0.85, ge=0.01, le=1, description="DC link to wheel")
    regen_efficiency: Number = Field(default=0.85, ge=0, le=1, description="Wheel to DC link")
    auxiliary_kw: Number = Field(
        default=0.0, ge=0, le=LARGEST, description="Drawn while moving and while standing"
    )
    heating_kw_per_k: Number = Field(
        default=0.0, ge=0, le=1e6, description="For each kelvin under comfort_low_c"
    )
    cooling_kw_per_k: Number = Field(
        default=0.0, ge=0, le=1e6, description="For each kelvin over comfort_high_c"
    )
    comfort_low_c: Number = Field(
        default=16.0, ge=-100, le=100, description="The air temperature under which heating starts"
    )
    comfort_high_c: Number = Field(
        default=24.0, ge=-100, le=100, description="The air temperature over which cooling starts"
    )
    stabled_kw: Number | None = Field(
        default=None,
        ge=0,
        le=LARGEST,
        description="In a long layover or a night, in place of auxiliaries, heating and cooling; "
        "unset: they stay on",
    )
    stabled_after_s: Number = Field(
        default=1800.0,
        ge=0,
        le=LONGEST_S,
        description="It is stabled from this long after an arrival",
    )
    ready_before_s: Number = Field(
        default=1200.0,
        ge=0,
        le=LONGEST_S,
        description="It is stabled until this long before the next departure",
    )
    battery: Battery | None = Field(
        default=None,
        description="With none, supply is unlimited everywhere and takes all regenerated power",
    )
    notes: tuple[Text, ...] = Field(default=(), description="Assumptions, shown with every result")

    def _identity(self) -> tuple[object, ...]:
        """Without the notes, which name the file that the train came from."""
        return tuple(getattr(self, name) for name in type(self).model_fields if name != "notes")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Train) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @model_validator(mode="after")
    def _check(self) -> Self:
        problems = [
            ("tractive_effort", f"speed and force must be at least 0, not {row}")
            for row in self.tractive_effort or ()
            if min(row) < 0
        ]
        if self.max_force_kn is None and self.max_power_kw is None and not self.tractive_effort:
            problems.append(
                ("", "nothing bounds traction; set max_force_kn, max_power_kw or tractive_effort")
            )
        if self.comfort_low_c > self.comfort_high_c:
            high = f"comfort_high_c ({self.comfort_high_c})"
            problems.append(("comfort_low_c", f"must be at most {high}, not {self.comfort_low_c}"))
        refuse(problems)
        for name in _USUAL_MOST:
            value = getattr(self, name) or 0
            warn_of_unit(name, max(row[1] for row in value) if isinstance(value, tuple) else value)
        warn_of_weak_traction(self, {})
        return self


def warn_of_weak_traction(train: Train, varied: Mapping[str, float]) -> None:
    """Warn where a limit on traction is too low to be that of a real train. `varied` replaces
    some of the TRACTION_KEYS, and then only what the stated train lacks is warned of."""
    stated = _weaknesses(train, {})
    found = _weaknesses(train, varied) if varied else stated
    for name, message in found.items():
        if not varied or name not in stated:
            warn(message)


def _weaknesses(train: Train, varied: Mapping[str, float]) -> dict[str, str]:
    owners = {"train": train, "battery": train.battery}
    mass, payload, force, power, capacity, rate = (
        varied.get(key, getattr(owners[key.split(".")[0]], key.split(".")[1], None))
        for key in TRACTION_KEYS
    )
    mass_t = (mass or 0) + (payload or 0)
    if max(mass or 0, payload or 0) >= _USUAL_MOST["mass_t"][0]:
        mass_t /= 1000  # it may be in kilograms, which has its own warning
    effort = max((row[1] for row in train.tractive_effort or ()), default=None)
    limits = force, effort, power, capacity * rate if capacity and rate else None
    return {
        name: f"{name}: {limit:g} {unit} can hardly move {(mass or 0) + (payload or 0):g} t; "
        f"check that it is not in {slip}"
        for (name, (least, unit, slip)), limit in zip(_USUAL_LEAST.items(), limits, strict=True)
        if limit is not None and limit < least * mass_t
    }


def warn_of_unit(name: str, value: float) -> None:
    """Warn where a train's field is so large that it must have been meant in a smaller unit."""
    most, unit, instead = _USUAL_MOST.get(name, (math.inf, "", ""))
    if value >= most:
        warn(f"{name}: {value:g} looks like {instead}, but is read as {unit}")


class Conditions(Model):
    """The weather and the disturbances of a run or a day."""

    temperature_c: Number = Field(
        default=20.0,
        ge=-100,
        le=100,
        description="Of the air, and of a battery that has no thermal model",
    )
    headwind_kmh: Number = Field(
        default=0.0,
        ge=-500,
        le=500,
        description="Against the route's forward direction, so a tailwind in reverse",
    )
    adhesion: Number | None = Field(
        default=None,
        gt=0,
        le=1,
        description="Traction and braking are each at most adhesion × mass share × weight",
    )
    extra_dwell_s: Number = Field(
        default=0.0, ge=0, le=LONGEST_S, description="Added at each intermediate stop"
    )
    late_departure_s: Number = Field(
        default=0.0, ge=0, le=LONGEST_S, description="Added to each trip's departure time"
    )
    charger_availability: Number = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The share of a charger's power: 0 is out of order. For a chance of failure, "
        "draw it from a Bernoulli distribution",
    )
    haste: Number = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The share of a trip's slack that the driver gives up. 0: the least-energy "
        "plan; 1: flat out, then wait",
    )
