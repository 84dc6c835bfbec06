"""The line as a train drives it: legs of steps, in SI units."""

from typing import NamedTuple

# The share of a passage's slack that each rung uses.
SLACK_SHARES = (1, 0.6, 0.3, 0.1, 0)


class Step(NamedTuple):
    end_m: float
    length: float
    pull: float  # of gradient and line resistance, in N/kg, averaged over the step
    spread: float  # half the range of a linear ramp with the same variance as the pull
    limit: float  # m/s
    supply: float  # W that the wire gives
    receipt: float  # W that it takes
    site: int


class Aim(NamedTuple):
    """The plan over one step, by rung."""

    squared_speed: list[float]
    braking: list[float]


class Leg(NamedTuple):
    steps: list[Step]
    length: float
    aims: list[Aim] | None = None  # None: flat out
    latest_s: tuple[float, ...] = ()
