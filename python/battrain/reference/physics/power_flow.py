"""Where the energy comes from and where it goes: the ledger, and the peak powers."""

import copy
from typing import NamedTuple, Self

from battrain.reference.physics.battery import Battery
from battrain.reference.physics.constants import TINY, UNLIMITED
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.line import Step
from battrain.reference.physics.motion import Piece
from battrain.reference.physics.vehicle import Vehicle


class Flow(NamedTuple):
    """What one span of time did, in J."""

    drawn: float  # from the battery's charge
    battery: float  # out of its terminals, less what went in
    supplied: float  # by wire or charger, less what went back


class Demand(NamedTuple):
    """At the DC link, in W."""

    mean: float
    peak: float


class Standing(NamedTuple):
    """What a standing train needs and is offered, in W."""

    load: float
    supply: float
    by_charger: bool  # and not by the wire


class PowerFlow:
    def __init__(self, given: Inputs, train: Vehicle) -> None:
        self.battery, self.train = Battery(given), train
        self.auxiliary = train.auxiliary  # of a moving train, with the pack's heater and cooler
        self.wheel_traction = self.wheel_braking = self.regeneration = 0.0
        self.line_in = self.line_out = self.charger = self.dumped = 0.0
        self.peak_traction = self.peak_battery_out = self.peak_battery_in = self.peak_supply = 0.0

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.battery = copy.copy(self.battery)
        return twin

    def move(self, step: Step, piece: Piece) -> Flow:
        demand = self.drive(step, piece)
        if self.train.has_battery and not step.supply:
            return self._from_battery(*demand, piece.time)
        return self.meet(demand, piece.time, step.supply, step.receipt)

    def drive(self, step: Step, piece: Piece) -> Demand:
        """Book what happens at the wheel, and say what that asks of the DC link."""
        train = self.train
        # A force that follows the gradient ranges over ± mass · spread within the step. Where that
        # range takes in zero, the train both pulls and brakes by more than the mean force shows.
        pull, force_spread = max(piece.force, 0), train.mass * step.spread
        if piece.at_ceiling and force_spread > abs(piece.force):
            pull += (force_spread - abs(piece.force)) ** 2 / (4 * force_spread)
        brake = pull - piece.force

        slowest, fastest = sorted((piece.start_speed, piece.end_speed))
        wheel, peak_wheel = pull * piece.mean_speed, min(pull * fastest, piece.power)
        self.wheel_traction += wheel * piece.time
        self.peak_traction = max(self.peak_traction, peak_wheel)

        electric, share = min(brake, train.regen_force), train.regen_yield
        mean, spread = piece.mean_speed, fastest - slowest
        peak_regenerated = (
            min(electric * fastest, train.regen_power) * share * (fastest >= train.cut_out)
        )
        if slowest < train.cut_out:
            over = max(fastest - train.cut_out, 0)
            share, mean, spread = share * over / max(spread, TINY), mean + (spread - over) / 2, over
        regenerated = _capped(electric * mean, electric * spread / 2, train.regen_power) * share
        self.wheel_braking += brake * piece.mean_speed * piece.time
        self.regeneration += regenerated * piece.time
        return Demand(
            wheel / train.efficiency + self.auxiliary - regenerated,
            peak_wheel / train.efficiency + self.auxiliary - peak_regenerated,
        )

    def meet(self, demand: Demand, time: float, supply: float, receipt: float) -> Flow:
        """Under a wire that gives `supply` and takes `receipt`."""
        if not self.train.has_battery:
            supply = receipt = UNLIMITED
        return self._supply(*demand, time, supply, receipt)

    def stand(self, standing: Standing, time: float) -> Flow:
        limit = standing.supply if self.train.has_battery else UNLIMITED
        return self._supply(standing.load, standing.load, time, limit, 0, standing.by_charger)

    def _from_battery(self, demand: float, peak: float, time: float) -> Flow:
        """_supply() for no supply. In both, a piece that charges and discharges does so in that
        order."""
        half = abs(peak - demand)
        need = max(demand, 0) + _straddle(demand, half, 0)
        surplus = need - demand
        taken = self.battery.charge(_capped(surplus, half, self.battery.max_charge), time)
        drawn = self.battery.discharge(need, time, half)
        self.dumped += surplus * time - taken.energy
        self.peak_battery_out = max(self.peak_battery_out, peak)
        if taken.energy > 0:
            self.peak_battery_in = max(self.peak_battery_in, min(-peak, taken.limit))
        return Flow(drawn, need * time - taken.energy, 0)

    def _supply(
        self,
        demand: float,
        peak: float,
        time: float,
        limit: float,
        receipt: float,
        by_charger: bool = False,
    ) -> Flow:
        """Demand is met by the supply, then the battery. Surplus goes to the battery, then back to
        the supply, then to the resistor. What is left of the supply charges the battery."""
        need, surplus = max(demand, 0), max(-demand, 0)
        half = abs(peak - demand)
        direct = _capped(need, half, limit)
        taken = self.battery.charge(surplus + (limit - direct), time)
        drawn = self.battery.discharge(need - direct, time, half)
        recovered = min(surplus * taken.time, taken.energy)
        supplied = direct * time + (taken.energy - recovered)
        rest = surplus * time - recovered
        returned = min(rest, receipt * time)
        if by_charger:
            self.charger += supplied
        else:
            self.line_in += supplied
        self.line_out += returned
        self.dumped += rest - returned

        wanted = peak + (taken.limit if taken.energy > 0 else 0)
        self.peak_supply = max(self.peak_supply, min(wanted, limit))
        self.peak_battery_out = max(self.peak_battery_out, peak - limit)
        if taken.energy > 0:
            self.peak_battery_in = max(self.peak_battery_in, min(limit - peak, taken.limit))
        return Flow(drawn, (need - direct) * time - taken.energy, supplied - returned)


def _straddle(mean: float, half: float, mark: float) -> float:
    """A power ranges evenly over `mean` ± `half` in a piece. The mean of what lies over `mark` is
    greater by this than the mean's own excess, and so is the mean of what lies under it."""
    return max(half - abs(mean - mark), 0) ** 2 / max(4 * half, TINY)


def _capped(mean: float, half: float, cap: float) -> float:
    return min(mean, cap) - _straddle(mean, min(half, mean), cap)
