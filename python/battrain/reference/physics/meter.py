"""The load on the sites that trains do not share, by quarter-hour."""

from battrain.arrays import Array
from battrain.reference.physics.clock import Clock
from battrain.reference.physics.power_flow import PowerFlow, Standing
from battrain.reference.physics.recording import by_quarter_hour, deposit

# What a moving train draws from a wire is booked as an even load over about this distance.
DEPOSIT_EVERY_M = 450.5


class Meter:
    def __init__(self, loads: Array | None, clock: Clock) -> None:
        self._loads, self._clock = loads, clock
        self._site, self._energy, self._time, self._length = -1, 0.0, 0.0, 0.0

    def move(self, site: int, energy: float, time: float) -> None:
        """Before the `time` passes."""
        if site != self._site:
            self.deposit_pending()
        self._site, self._energy, self._time = site, self._energy + energy, self._time + time

    def finish(self, length: float) -> None:
        self._length += length
        if self._length >= DEPOSIT_EVERY_M:
            self.deposit_pending()

    def deposit_pending(self) -> None:
        if self._loads is not None and self._site >= 0:
            start_s = self._clock.time_of_day() - self._time
            deposit(self._loads[self._site], start_s, self._time, self._energy)
        self._energy = self._time = self._length = 0.0

    def stand(self, flow: PowerFlow, standing: Standing, time: float, site: int) -> None:
        """Charging is not even in time, so a copy of the battery goes through it by quarters."""
        if self._loads is not None and site >= 0:
            copy = flow.copy()
            for at, span in by_quarter_hour(self._clock.time_of_day(), time):
                deposit(self._loads[site], at, span, copy.stand(standing, span).supplied)
