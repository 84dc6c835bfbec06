"""How a train draws on the sites that it shares with other trains."""

from collections.abc import Mapping

from battrain.reference.physics.clock import Clock
from battrain.reference.physics.timeline import Offer, Timeline


class Tap:
    def __init__(self, timelines: Mapping[int, Timeline], clock: Clock) -> None:
        self._timelines, self._clock = timelines, clock
        self.shortfall = {"waited_s": 0.0, "cut_back_s": 0.0}

    def shares(self, site: int) -> bool:
        return site in self._timelines

    def offer(self, site: int, own: float, wanted: float, time: float, needs_plug: bool) -> Offer:
        if not self.shares(site):
            return Offer(own, time)
        return self._timelines[site].offer(self._clock.time_of_day(), time, own, wanted, needs_plug)

    def least(self, site: int, own: float, time: float) -> float:
        if not self.shares(site):
            return own
        return min(own, self._timelines[site].least(self._clock.time_of_day(), time))

    def took(self, site: int, time: float, peak: float, mean: float, plug: bool) -> None:
        """Book the `time` that has just passed: `peak` is closed to others, `mean` is the load."""
        if self.shares(site):
            now = self._clock.time_of_day()
            self._timelines[site].book(now - time, now, peak, mean, plug)

    def fell_short(self, site: int, time: float, waits: bool) -> None:
        if self.shares(site):
            for total in (self.shortfall, self._timelines[site].shortfall):
                total["waited_s" if waits else "cut_back_s"] += time
