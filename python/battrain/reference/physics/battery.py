"""The Peukert integrator: the charge in a battery, as power leaves and enters its terminals."""

import math
from typing import NamedTuple

from battrain.reference.physics import thermal
from battrain.reference.physics.constants import HOUR_S, KILO, TINY, UNLIMITED, clamp
from battrain.reference.physics.inputs import Inputs, look_up

# A battery this close to full, which is rounding, is not counted as taking any power.
FULL_WITHIN = 1e-6
# Charging counts as even while it falls by this share of the offer, and for at least so long.
TAPER_CHANGE = 0.0625
LEAST_EVEN_S = 1.0
# The capacity is worked out anew when the pack's temperature has moved by this.
NOTABLE_K = 0.02


class Charge(NamedTuple):
    energy: float  # accepted
    limit: float  # the most power that the battery took, or would have, at the start
    time: float  # until it was full, or all of it


class Battery:
    """Without a battery this is one that is always full. Levels are in J."""

    def __init__(self, given: Inputs) -> None:
        rated_w = given("capacity_kwh", 1) * KILO
        self.capacity = rated_w * HOUR_S * given("state_of_health", 1)
        self._table, self._temperature_c = given.samples.temperature_table, thermal.initial_c(given)
        if self._table:
            self.capacity *= look_up(self._table, self._temperature_c)[0]
        self.rated_power = rated_w / given("rated_hours", 5)
        self.rates = ((1.0, given("peukert_exponent", 1)), *given.samples.peukert_table)
        self.efficiency = given("charge_efficiency", 1)
        self.max_charge = given.limit("max_charge_c", rated_w)

        self.top = given("max_soc", 1) * self.capacity
        self.floor = given("min_soc") * self.capacity
        self.level = self.lowest = given("initial_soc", given("max_soc", 1)) * self.capacity
        self.taper_time = None
        if given.has("taper_soc"):
            gap = (1 - given("taper_soc")) * self.capacity / self.efficiency
            self.taper_time = max(gap / max(self.max_charge, 1e-6), 1e-6)
        self.out = self.accepted = self.rate_loss = 0.0
        self._acknowledged = False

    def discharge(self, power: float, time: float, half: float = 0.0) -> float:
        """d(soc)/dt = −P · max(1, P / rated)^(k − 1) / capacity. Returns the charge it cost. A
        power that ranges evenly over ± `half` costs as a steady one a little higher."""
        energy = power * time
        as_if = power + min(half, power) ** 2 * self.rates[0][1] / 6 / max(power, TINY)
        drawn = energy * self._factor(as_if / self.rated_power)
        self.out += energy
        self.rate_loss += drawn - energy
        self.level -= drawn
        self.lowest = min(self.lowest, self.level)
        return drawn

    def charge(self, offer: float, time: float) -> Charge:
        """Take what it can of a constant `offer`. Exact for any time, taper included."""
        power = min(offer, self.max_charge)
        energy, limit = power * time, self.max_charge
        if self.taper_time is not None:
            energy, limit = self._taper(power, time, self.taper_time)
        room = self._below(self.top)
        if energy > room:
            energy, time = room, min(time, room / max(min(power, limit), TINY))
            limit = 0 if room < self.capacity * FULL_WITHIN else limit
            self.level = max(self.level, self.top)
        else:
            self.level += energy * self.efficiency
        self.accepted += energy
        return Charge(energy, limit, time)

    def heat(self) -> float:
        """The heat that it has made: its losses in charging, and those of Peukert's law."""
        return self.accepted * (1 - self.efficiency) + self.rate_loss

    def warm_to(self, temperature_c: float) -> None:
        """The capacity follows the pack's temperature, and the state of charge stays."""
        if self._table and abs(temperature_c - self._temperature_c) > NOTABLE_K:
            ratio = (
                look_up(self._table, temperature_c)[0]
                / look_up(self._table, self._temperature_c)[0]
            )
            self._temperature_c = temperature_c
            for name in ("capacity", "level", "lowest", "top", "floor"):
                setattr(self, name, getattr(self, name) * ratio)
            self.taper_time = self.taper_time and self.taper_time * ratio

    def acceptance(self) -> float:
        """The most power that it would take now."""
        if self._is_full():
            return 0.0
        if self.taper_time is None:
            return self.max_charge
        return min(self.max_charge, self._below(self.capacity) / self.taper_time)

    def even_time(self, offer: float) -> float:
        """For how long it takes a constant `offer` evenly, or in the taper nearly so."""
        power, room = min(offer, self.max_charge), self._below(self.top)
        if self._is_full() or power <= TINY:
            return UNLIMITED
        time = room / power
        if self.taper_time is not None:
            limit = max(self._below(self.capacity) / self.taper_time, TINY)
            to_knee = (limit - power) * self.taper_time / power
            in_taper = self.taper_time * min(TAPER_CHANGE * power / limit, 1)
            is_before = to_knee > LEAST_EVEN_S
            time = min(time, to_knee) if is_before else min(room / min(power, limit), in_taper)
        return max(time, LEAST_EVEN_S)

    def depleted(self) -> bool:
        """Whether it has fallen under min_soc, and that has not been acknowledged."""
        return self.lowest < self.floor and not self._acknowledged

    def acknowledge(self, drawn: float) -> float:
        """The share of the last discharge, which cost `drawn`, that had passed by then."""
        self._acknowledged = True
        return clamp(1 - (self.floor - self.lowest) / max(drawn, TINY), 0, 1)

    def recover(self) -> bool:
        """Forget that it was under min_soc, if it no longer is."""
        if self.level >= self.floor:
            self.lowest, self._acknowledged = max(self.lowest, self.floor), False
        return self.level >= self.floor

    def soc(self) -> float:
        return self.level / self.capacity

    def lowest_soc(self) -> float:
        return self.lowest / self.capacity

    def shortfall(self) -> float:
        return max(self.floor - self.lowest, 0)

    def _below(self, mark: float) -> float:
        """The energy at the terminals that would raise the level to `mark`."""
        return max(mark - self.level, 0) / self.efficiency

    def _is_full(self) -> bool:
        return self._below(self.top) < self.capacity * FULL_WITHIN

    def _factor(self, rate: float) -> float:
        """Peukert's factor, with the exponent changing at each of the table's rates."""
        factor, before = 1.0, 1.0
        for from_rate, exponent in self.rates:
            if rate > from_rate:
                factor *= (rate / from_rate) ** (exponent - before)
            before = exponent
        return factor

    def _taper(self, power: float, time: float, taper_time: float) -> tuple[float, float]:
        """The limit is proportional to the gap to full. The power is constant until the limit has
        come down to it, at the knee, and from there the gap closes exponentially."""
        gap = self._below(self.capacity)
        knee, limit = min(gap, power * taper_time), min(self.max_charge, gap / taper_time)
        if power * time <= gap - knee:
            return power * time, limit
        after_knee = time - (gap - knee) / power
        return gap - knee - knee * math.expm1(-after_knee / taper_time), limit
