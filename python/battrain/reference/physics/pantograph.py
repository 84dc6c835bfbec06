"""A moving train's draw on a shared wire.

An offer is kept for as long as it holds, and pieces are booked together while their powers are
alike. Other trains get what the highest of those leaves, so the site's limit holds at every moment.
"""

from battrain.reference.physics.constants import clamp
from battrain.reference.physics.line import Step
from battrain.reference.physics.tap import Tap
from battrain.reference.physics.timeline import ENOUGH_SHARE

# One booking closes to others at most so many seconds of a train's power more than it takes. That
# power is its limit on the wire, or a typical train's.
MOST_SPARE_S = 0.1
TYPICAL_W_PER_KG = 10
LONGEST_OFFER_S = 300


class Pantograph:
    def __init__(self, tap: Tap, mass: float) -> None:
        self._tap, self._typical = tap, mass * TYPICAL_W_PER_KG
        self._wire: tuple[int, float, float] = (-1, 0, 0)
        self.supply = self.receipt = self._most_spare = self._lasts = 0.0
        self._energy = self._time = self._drawn = self._high = 0.0  # since the last booking

    def span(self, step: Step, left: float) -> float:
        """How much of `left` may pass at `supply` and `receipt`, which this brings up to date."""
        if self._lasts <= 0 or self._wire != (step.site, step.supply, step.receipt):
            self.lower()
            offer = self._tap.offer(step.site, step.supply, step.supply, LONGEST_OFFER_S, False)
            self._wire, self._lasts = (step.site, step.supply, step.receipt), offer.time
            self.supply, self.receipt = offer.power, step.receipt if offer.is_up else 0.0
            self._most_spare = MOST_SPARE_S * min(step.supply, self._typical)
        return min(left, self._lasts)

    def draw(self, energy: float, time: float, wanted: float) -> None:
        """Before the `time` passes."""
        power = clamp(energy / time, -self.receipt, self.supply)
        drawing = max(power, 0)
        spare = max(self._high, drawing) * (self._time + time) - (self._drawn + drawing * time)
        if spare > self._most_spare:
            self._flush()
        self._high, self._drawn = max(self._high, drawing), self._drawn + drawing * time
        self._energy, self._time = self._energy + power * time, self._time + time
        self._lasts -= time
        if self.supply < wanted * ENOUGH_SHARE:
            self._tap.fell_short(self._wire[0], time, False)

    def lower(self) -> None:
        """At a stop, or where the wire ends or changes."""
        self._flush()
        self._lasts = 0.0

    def _flush(self) -> None:
        if self._time > 0:
            mean = min(self._energy / self._time, self._high)
            self._tap.took(self._wire[0], self._time, self._high, mean, False)
        self._energy = self._time = self._drawn = self._high = 0.0
