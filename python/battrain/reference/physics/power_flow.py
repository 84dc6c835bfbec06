"""Where the energy comes from and where it goes: the ledger, and the peak powers."""

import copy
from typing import NamedTuple, Self

from battrain.reference.physics.battery import Battery
from battrain.reference.physics.constants import UNLIMITED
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
        self.wheel_traction = self.wheel_braking = self.regeneration = 0.0
        self.line_in = self.line_out = self.charger = self.dumped = 0.0
        self.peak_traction = self.peak_battery_out = self.peak_battery_in = self.peak_supply = 0.0

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.battery = copy.copy(self.battery)
        return twin

    def move(self, step: Step, piece: Piece) -> Flow:
        return self.meet(self.drive(step, piece), piece.time, step.supply, step.receipt)

    def drive(self, step: Step, piece: Piece) -> Demand:
        """Book what happens at the wheel, and say what that asks of the DC link."""
        train = self.train
        # A force that follows the gradient ranges over ± mass · spread within the step. Where that
        # range takes in zero, the train both pulls and brakes by more than the mean force shows.
        pull, force_spread = max(piece.force, 0), train.mass * step.spread
        if piece.at_ceiling and force_spread > abs(piece.force):
            pull += (force_spread - abs(piece.force)) ** 2 / (4 * force_spread)
        brake = pull - piece.force

        def regenerating(speed: float) -> float:
            electric = min(min(brake, train.regen_force) * speed, train.regen_power)
            return electric * train.regen_yield * self._share_over_cut_out(piece)

        wheel, regenerated = pull * piece.mean_speed, regenerating(piece.mean_speed)
        self.wheel_traction += wheel * piece.time
        self.wheel_braking += brake * piece.mean_speed * piece.time
        self.regeneration += regenerated * piece.time

        fastest = max(piece.start_speed, piece.end_speed)
        peak_wheel = min(pull * fastest, piece.power)
        self.peak_traction = max(self.peak_traction, peak_wheel)
        demand = wheel / train.efficiency + train.auxiliary - regenerated
        peak = peak_wheel / train.efficiency + train.auxiliary - regenerating(fastest)
        return Demand(demand, peak)

    def meet(self, demand: Demand, time: float, supply: float, receipt: float) -> Flow:
        """Under a wire that gives `supply` and takes `receipt`."""
        if not self.train.has_battery:
            supply = receipt = UNLIMITED
        return self._supply(*demand, time, supply, receipt)

    def stand(self, standing: Standing, time: float) -> Flow:
        limit = standing.supply if self.train.has_battery else UNLIMITED
        return self._supply(standing.load, standing.load, time, limit, 0, standing.by_charger)

    def _share_over_cut_out(self, piece: Piece) -> float:
        """The share of the piece's length on which the electric brake works."""
        low, high = sorted((piece.start_speed**2, piece.end_speed**2))
        cut_out = self.train.cut_out**2
        return 1 if low >= cut_out else 0 if high <= cut_out else (high - cut_out) / (high - low)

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
        direct = min(need, limit)
        drawn = self.battery.discharge(need - direct, time)
        taken = self.battery.charge(surplus + (limit - direct), time)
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
