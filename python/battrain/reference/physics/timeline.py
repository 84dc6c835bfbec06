"""One shared site in one sample: what the trains so far have taken of it, and when."""

import bisect
import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from battrain.arrays import Array
from battrain.job import fleet
from battrain.reference.physics.constants import DAY_S, JOULES_PER_KWH, KILO
from battrain.reference.physics.recording import deposit

# A train that gets this share of what it could take is not cut back.
ENOUGH_SHARE = 1 - 1e-4
SAME_TIME_S = 0.02
# A site's power is shaved by a few roundings, so that none exceeds it; and a sliver is nothing.
SHAVED, SLIVER = 1 - 4e-6, 1e-5


@dataclasses.dataclass
class Booking:
    from_s: float
    drawn_w: float = 0.0
    net_w: float = 0.0
    plugs: int = 0
    down: bool = False


class Offer(NamedTuple):
    power: float
    time: float
    is_up: bool = True
    has_plug: bool = True


def _or_unlimited(limit: float) -> float:
    return math.inf if math.isnan(limit) else limit


class Timeline:
    def __init__(
        self, site: fleet.SiteJob, bookings: Sequence[fleet.Booking], store_kwh: float
    ) -> None:
        """Begin a run, with what the evening before it left."""
        self.bookings = [Booking(*row) for row in bookings] or [Booking(-math.inf)]
        self._power_w = _or_unlimited(site.power_kw) * KILO * SHAVED
        self._plugs, self._grid_w = _or_unlimited(site.plugs), _or_unlimited(site.grid_kw) * KILO
        self.store_kwh = store_kwh
        self.shortfall: dict[str, float] = defaultdict(float)

    def shut(self, from_s: float, to_s: float) -> None:
        if to_s > from_s:
            for index in range(self._split(from_s), self._split(to_s)):
                self.bookings[index] = Booking(self.bookings[index].from_s, down=True)

    def offer(
        self, at_s: float, most_s: float, own_w: float, wanted_w: float, needs_plug: bool
    ) -> Offer:
        """What is left of `own_w`, and for how long. Changes that leave the train what it has
        wanted are passed over."""

        def offered(booking: Booking) -> Offer:
            has_plug = not needs_plug or booking.plugs < self._plugs
            power = min(own_w, self._left_w(booking)) if has_plug else 0.0
            return Offer(power, most_s, not booking.down, has_plug)

        enough_w = min(own_w, wanted_w) * ENOUGH_SHARE
        first, *later = self._within(at_s, at_s + most_s - SAME_TIME_S)
        found = offered(first)
        for booking in later:
            after = offered(booking)
            least_w = min(found.power, after.power)
            if after[2:] != found[2:] or (after.power != found.power and least_w < enough_w):
                return found._replace(time=booking.from_s - at_s)
            found = found._replace(power=least_w)
        return found

    def least(self, at_s: float, time_s: float) -> float:
        return min(map(self._left_w, self._within(at_s, at_s + time_s)))

    def book(self, from_s: float, to_s: float, peak_w: float, net_w: float, plug: bool) -> None:
        """What a train feeds back is not offered to others, which errs on the safe side."""
        if peak_w or net_w or plug:
            first, end = self._split(from_s), self._split(to_s)
            for booking in self.bookings[first:end]:
                booking.drawn_w += peak_w
                booking.net_w += net_w
                booking.plugs += plug

    def close(self, until_s: float, repeats: bool, load_kw: Array) -> dict[str, float]:
        """Sum up the 24 hours until `until_s`, which no train can change any more, and move the
        clock on to the next day. Where `repeats`, the day stands alone, and the days around it are
        like it."""
        end = self._split(max(until_s, self.bookings[-1].from_s) if repeats else until_s)
        past = list(itertools.pairwise(self.bookings[: end + 1]))
        for booking, after in past:
            if booking.net_w:
                time = after.from_s - booking.from_s
                deposit(load_kw, booking.from_s, time, booking.net_w * time)
        figures = {name: self.shortfall[name] for name in ("waited_s", "cut_back_s")}
        figures |= {
            "highest_kw": max(booking.drawn_w for booking, _ in past) / KILO,
            "store_kwh": 0,
        }
        for _ in range(1 + repeats if self._grid_w < math.inf else 0):
            figures["store_kwh"] = self._drain_store(past, until_s - DAY_S)
        self.shortfall.clear()
        del self.bookings[1:end]
        for booking in self.bookings:
            booking.from_s -= DAY_S
        return figures

    def _find(self, at_s: float) -> int:
        return bisect.bisect_right(self.bookings, at_s + SAME_TIME_S, key=lambda b: b.from_s) - 1

    def _within(self, from_s: float, to_s: float) -> list[Booking]:
        first = self._find(from_s)
        end = bisect.bisect_left(self.bookings, to_s, first + 1, key=lambda b: b.from_s)
        return self.bookings[first:end]

    def _split(self, at_s: float) -> int:
        """The booking that begins at `at_s`, which is made if there is none."""
        index = self._find(at_s)
        if self.bookings[index].from_s >= at_s - SAME_TIME_S:
            return index
        self.bookings.insert(index + 1, dataclasses.replace(self.bookings[index], from_s=at_s))
        return index + 1

    def _left_w(self, booking: Booking) -> float:
        left = self._power_w - booking.drawn_w
        return 0.0 if booking.down or left < SLIVER * self._power_w else left

    def _drain_store(self, past: list[tuple[Booking, Booking]], from_s: float) -> float:
        """A stationary battery gives what the grid does not, and takes what the grid has to spare.
        This returns the most that it lacks."""
        most = self.store_kwh
        for booking, after in past:
            time = max(after.from_s - max(booking.from_s, from_s), 0)
            beyond_kwh = (booking.net_w - self._grid_w) * time / JOULES_PER_KWH
            self.store_kwh = max(self.store_kwh + beyond_kwh, 0)
            most = max(most, self.store_kwh)
        return most
