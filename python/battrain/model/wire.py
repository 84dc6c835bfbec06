"""A stretch under wire, given by positions or by its end stops."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from battrain.arrays import LARGEST
from battrain.errors import quote, suggest
from battrain.model.base import Flag, Model, Number, Text, refuse

ENDS = ("from", "to")

if TYPE_CHECKING:
    End = float  # as every wire of a route has it
else:
    End = Number | None


class Electrified(Model):
    """A stretch under wire, by the position of the train's front. It includes both its ends."""

    name: Text = Field(default="", description="Wires of one name are one site")
    from_m: End = Field(default=None, description="Where it begins; or give from_stop")  # type: ignore[assignment]
    to_m: End = Field(default=None, description="Where it ends; or give to_stop")  # type: ignore[assignment]
    from_stop: Text | None = Field(
        default=None, description="The stop at one end, which a route turns into its position"
    )
    to_stop: Text | None = Field(default=None, description="The stop at the other end")
    max_power_kw: Number | None = Field(
        default=None, ge=0, le=LARGEST, description="The most that a train can draw"
    )
    standstill_power_kw: Number | None = Field(
        default=None, ge=0, le=LARGEST, description="While standing; unset: max_power_kw"
    )
    accepts_regen: Flag = Field(default=True, description="Takes surplus up to max_power_kw")

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, fields: Any) -> Any:
        """`from` and `to` are short for from_stop and to_stop."""
        if not isinstance(fields, Mapping):
            return fields
        fields = dict(fields)
        for end in (end for end in ENDS if end in fields):
            if not isinstance(stop := fields.pop(end), str):
                refuse([(end, f"must be a stop's name, not {quote(stop)}; for metres use {end}_m")])
            if fields.setdefault(f"{end}_stop", stop) != stop:
                refuse([(end, f"means the same as {end}_stop; keep one")])
        return fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        problems = []
        for end in ENDS:
            position, stop = getattr(self, f"{end}_m"), getattr(self, f"{end}_stop")
            if position is None and stop is None:
                problems.append((f"{end}_m", f"is required, or else {end}_stop"))
            elif position is not None and stop is not None:
                problems.append((f"{end}_stop", f"{end}_m already sets this end; keep one"))
        refuse(problems)
        if self.from_stop is None and self.to_stop is None and self.to_m <= self.from_m:
            refuse([("to_m", f"must be greater than from_m ({self.from_m}), not {self.to_m}")])
        return self


def between(wire: Electrified, from_m: float, to_m: float) -> Electrified:
    """The wire at these positions, in place of its own ends."""
    kept = wire.model_dump(exclude_unset=True, exclude={"from_stop", "to_stop"})
    kept.update(from_m=from_m, to_m=to_m)
    return Electrified(**kept)


def placed(wire: Electrified, stops: Sequence[tuple[str, float]]) -> Electrified:
    """The wire by positions alone, among `stops` of a name and a position.

    Where a name is there twice, as on a ring, it is the shortest stretch that runs forward, or
    else the shortest backward.
    """
    if wire.from_stop is None and wire.to_stop is None:
        return wire
    ends, problems = [], []
    for end in ENDS:
        name = getattr(wire, f"{end}_stop")
        found = [position for label, position in stops if label == name]
        ends.append([getattr(wire, f"{end}_m")] if name is None else found)
        if not ends[-1]:
            remedy = suggest(name, (label for label, _ in stops))
            problems.append((f"{end}_stop", f"the route has no stop {name!r}; {remedy}"))
    refuse(problems)
    pairs = [(a, b) for a, b in itertools.product(*ends) if a != b]
    if not pairs:
        fault = "both its ends are at one place; for a standing train, give the stop a charger_kw"
        refuse([("", fault)])
    return between(wire, *sorted(min(pairs, key=lambda p: (p[1] < p[0], abs(p[1] - p[0])))))
