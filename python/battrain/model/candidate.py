"""What a design may build, and where it may not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from battrain.arrays import LARGEST
from battrain.errors import InputError, suggest
from battrain.model.base import LONGEST_S, Flag, Model, Number, Text, refuse
from battrain.model.route import Route, find_stop
from battrain.model.site import Outages

_OF_CHARGER = ("charger_kw", "connect_s")
_OF_WIRE = ("grid_m", "max_power_kw", "standstill_power_kw")
_ENDS = ("from_m", "to_m")
MOST_CELLS = 2000


def _several(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return [value] if isinstance(value, int | float) else value


Powers = Annotated[
    tuple[Annotated[Number, Field(gt=0, le=LARGEST)], ...],
    BeforeValidator(_several, json_schema_input_type=float | list[float]),
]


class Candidate(Model):
    """A charger or a wire that a design may build; or a place where it may build nothing."""

    route: Text = Field(description="The name of one of the scenario's routes")
    stop: Text | None = Field(default=None, description="For a charger; unset: a wire")
    charger_kw: Powers = Field(default=(), description="The powers to choose from")
    connect_s: Number | None = Field(
        default=None,
        ge=0,
        le=LONGEST_S,
        description="Time before the charger gives power; unset: the stop's",
    )
    from_m: Number | None = Field(default=None, description="Unset: the route's start")
    to_m: Number | None = Field(default=None, description="Unset: the route's end")
    grid_m: Number | None = Field(
        default=None,
        ge=1,
        description="Wires may begin and end this far apart, from from_m; unset: all or nothing",
    )
    max_power_kw: Number | None = Field(
        default=None, gt=0, le=LARGEST, description="The most that a train can draw from the wire"
    )
    standstill_power_kw: Number | None = Field(
        default=None, ge=0, le=LARGEST, description="While standing; unset: max_power_kw"
    )
    outages: Outages | None = Field(default=None, description="Of each site that is built")
    barred: Flag = Field(
        default=False, description="Nothing is built at this stop, or on this stretch"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stop is None:
            unfit = dict.fromkeys(_OF_CHARGER, "is for a charger; give its stop")
        else:
            unfit = dict.fromkeys(
                (*_ENDS, *_OF_WIRE), "is for a wire; give that a table of its own"
            )
        if self.barred:
            fault = "nothing is built where it is barred; leave it out"
            unfit |= dict.fromkeys((*_OF_CHARGER, *_OF_WIRE, "outages"), fault)
        refuse((key, fault) for key, fault in unfit.items() if getattr(self, key) not in (None, ()))
        if self.stop is not None and not self.barred and not self.charger_kw:
            refuse([("charger_kw", "is required: the powers to choose from, such as [400, 800]")])
        return self


def stretch_of(each: Candidate, route: Route) -> tuple[float, float]:
    start, end = route.position_m[[0, -1]].tolist()
    return (
        start if each.from_m is None else each.from_m,
        end if each.to_m is None else each.to_m,
    )


def candidate_problems(
    candidates: Sequence[Candidate], routes: Mapping[str, Route]
) -> Iterator[tuple[str, str]]:
    for index, each in enumerate(candidates):
        yield from ((f"candidates[{index}].{k}", fault) for k, fault in _problems(each, routes))


def _problems(each: Candidate, routes: Mapping[str, Route]) -> Iterator[tuple[str, str]]:
    if (route := routes.get(each.route)) is None:
        yield "route", f"there is no route {each.route!r}; {suggest(each.route, routes)}"
        return
    if each.stop is not None:
        try:
            find_stop(route.stops, each.stop)
        except InputError as error:
            yield "stop", str(error)
        return
    (start, end), (from_m, to_m) = route.position_m[[0, -1]].tolist(), stretch_of(each, route)
    for key, at in zip(_ENDS, (from_m, to_m), strict=True):
        if not start - 1e-3 <= at <= end + 1e-3:
            yield key, f"{at:g} is off the route, which runs from {start:g} to {end:g} m"
    if to_m <= from_m:
        yield "to_m", f"must be greater than from_m ({from_m:g}), not {to_m:g}"
    elif each.grid_m and to_m - from_m > MOST_CELLS * each.grid_m:
        yield "grid_m", f"{each.grid_m:g} m makes over {MOST_CELLS:,} stretches; it is in metres"
