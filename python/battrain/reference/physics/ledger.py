"""The ledger of a run: it follows the train through pieces and stops, keeps the clock, the energy
and the failure, and gives the figures."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.job.course import Halt
from battrain.job.figures import FIGURES, PHASES, QUARTER_HOURS, STATUSES, TRACE_COLUMNS
from battrain.reference.physics.constants import (
    JOULES_PER_KWH,
    KILO,
    KMH_PER_MPS,
    LIMIT_MPS_PER_KMH,
    QUARTER_HOUR_S,
    UNLIMITED,
)
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.line import Step
from battrain.reference.physics.motion import Piece
from battrain.reference.physics.power_flow import Flow, PowerFlow
from battrain.reference.physics.vehicle import Vehicle

# What a moving train draws from a wire is booked as an even load over about this distance.
DEPOSIT_EVERY_M = 450.5
# Between two rows of a standing train's trace, the charge leaves a straight line by about this.
STRAIGHT_WITHIN_SOC = 1e-4
SPAN_HALVINGS = 20
_SLIGHT_MPS2 = 1e-3


class Ledger:
    def __init__(
        self,
        given: Inputs,
        train: Vehicle,
        first_step: Step,
        start_m: float,
        *,
        departure: float = 0.0,
        layover: float = 0.0,
        loads: NDArray[np.float32] | None = None,
        traced: bool = False,
    ) -> None:
        """The train leaves `departure` after its scheduled time, having waited for `layover`."""
        self._given, self._train, self._flow = given, train, PowerFlow(given, train)
        self._start_m, self._departure, self._layover = start_m, departure, layover
        self._loads, self._traced = loads, traced
        self._clock = -layover  # from the departure
        self._pending_site = -1
        self._pending_energy = self._pending_time = self._pending_m = 0.0
        self._status, self._failure_m, self._failure_s = "completed", math.nan, math.nan
        self._trace: list[tuple[float, ...]] = []
        self._note("standing", start_m, first_step.limit, _standing(1), Flow(0, 0, 0))

    def now(self) -> float:
        """Since the scheduled departure."""
        return self._departure + self._clock

    def move(self, step: Step, piece: Piece) -> None:
        if piece.time <= 0:
            return
        if step.site != self._pending_site:
            self._deposit_pending()
        flow = self._flow.move(step, piece)
        self._pending_site = step.site
        self._pending_energy += flow.supplied
        self._pending_time += piece.time
        self._pass(step.end_m, piece, flow)
        if self._traced:
            self._note(self._phase(piece), step.end_m, step.limit, piece, flow)

    def finish(self, step: Step) -> None:
        self._pending_m += step.length
        if self._pending_m >= DEPOSIT_EVERY_M:
            self._deposit_pending()

    def fail(self, status: str, step: Step, left: float) -> None:
        """A failure that ends the run takes the place of an earlier depletion."""
        position_m = max(step.end_m - left, self._start_m)
        self._status, self._failure_m, self._failure_s = status, position_m, self.now()

    def stand(self, stop: Halt, availability: float, time: float, limit: float) -> None:
        """Stand on the wire until the charger is connected, then on the stronger of the two."""
        unlimited = not self._train.has_battery or math.isnan(stop.wire_kw)
        wire = UNLIMITED if unlimited else stop.wire_kw * KILO
        charger = availability * stop.charger_kw * KILO
        connecting = min(time, stop.connect_s) if charger > wire else time
        self._stand_on(stop, connecting, wire, False, limit)
        self._stand_on(stop, time - connecting, charger, True, limit)

    def depart(self) -> None:
        self._clock = 0.0

    def reach_stop(self) -> tuple[float, float]:
        self._deposit_pending()
        return self._time_of_day(), self._soc(self._flow.battery.soc())

    def trace(self) -> Array:
        return np.array(self._trace).reshape(-1, len(TRACE_COLUMNS))

    def figures(self, lateness: float, end_m: float) -> list[float]:
        flow, battery = self._flow, self._flow.battery
        end_m = self._failure_m if self._status in ("stalled", "runaway") else end_m
        joules = {
            "shortfall": battery.shortfall(),
            "wheel_traction": flow.wheel_traction,
            "wheel_braking": flow.wheel_braking,
            "regenerated": flow.regeneration,
            "auxiliary": self._train.auxiliary * (self._layover + self._clock),
            "battery_out": battery.out,
            "battery_in": battery.accepted,
            "rate_loss": battery.rate_loss,
            "line_in": flow.line_in,
            "line_out": flow.line_out,
            "charger": flow.charger,
            "dumped": flow.dumped,
            "net": battery.out - battery.accepted + flow.line_in - flow.line_out + flow.charger,
        }
        watts = {
            "traction": flow.peak_traction,
            "battery_out": flow.peak_battery_out,
            "battery_in": flow.peak_battery_in,
            "supply": flow.peak_supply,
        }
        found = {f"{name}_kwh": energy / JOULES_PER_KWH for name, energy in joules.items()}
        found |= {
            f"peak_{n}_kw": w / KILO if w < UNLIMITED / 2 else math.inf for n, w in watts.items()
        }
        found |= {
            "status": STATUSES.index(self._status),
            "failure_position_m": self._failure_m,
            "failure_time_s": self._failure_s,
            "departure_s": self._departure,
            "running_time_s": self._clock,
            "lateness_s": lateness,
            "distance_km": 0 if self._given("cancelled") else (end_m - self._start_m) / KILO,
            "lowest_soc": self._soc(battery.lowest_soc()),
            "final_soc": self._soc(battery.soc()),
            "equivalent_full_cycles": found["battery_out_kwh"] / self._given("capacity_kwh", 1),
        }
        return [found[name] for name in FIGURES]

    def _soc(self, soc: float) -> float:
        return soc if self._train.has_battery else math.nan

    def _time_of_day(self) -> float:
        return self._given("clock_s") + self.now()

    def _pass(self, end_m: float, piece: Piece, flow: Flow) -> None:
        """Let the piece's time pass, and note where in it the battery ran flat, if it did."""
        self._clock += piece.time
        if not self._flow.battery.depleted():
            return
        share_left = 1 - self._flow.battery.acknowledge(flow.drawn)
        time_left = share_left * piece.time
        speed = piece.end_speed + share_left / 2 * (piece.start_speed - piece.end_speed)
        if self._status == "completed":
            self._status, self._failure_s = "depleted", self.now() - time_left
            self._failure_m = max(end_m - piece.left - speed * time_left, self._start_m)

    def _stand_on(
        self, stop: Halt, time: float, supply: float, by_charger: bool, limit: float
    ) -> None:
        if time <= 0:
            return
        site = stop.charger_site if by_charger else stop.wire_site
        if self._loads is not None and site >= 0:
            self._deposit_stand(site, time, supply, by_charger)
        rows = self._stand_rows(stop.position_m, time, supply, by_charger, limit)
        self._trace.extend(rows if self._traced else ())
        self._pass(stop.position_m, _standing(time), self._flow.stand(time, supply, by_charger))

    def _stand_rows(
        self, position_m: float, time: float, supply: float, by_charger: bool, limit: float
    ) -> Iterator[tuple[float, ...]]:
        """The charge bends where the battery fills or tapers. So a copy of it goes through the
        stand in spans that are straight, and each gets a row."""
        flow, left = self._flow.copy(), time

        def soc_after(span: float) -> float:
            trial = flow.copy()
            trial.stand(span, supply, by_charger)
            return trial.battery.soc()

        def straight(span: float) -> bool:
            bend = soc_after(span / 2) - (flow.battery.soc() + soc_after(span)) / 2
            return abs(bend) <= STRAIGHT_WITHIN_SOC

        while left > 0:
            low, span = 0.0, left
            for _ in range(0 if straight(left) else SPAN_HALVINGS):
                middle = (low + span) / 2
                low, span = (middle, span) if straight(middle) else (low, middle)
            passed, left = flow.stand(span, supply, by_charger), left - span
            when = self.now() + time - left, flow.battery.soc()
            yield self._row("standing", position_m, limit, _standing(span), passed, *when)

    def _deposit(self, site: int, start_s: float, time: float, energy: float) -> None:
        """Spread `energy` evenly over `time`, in a site's quarter-hours."""
        if self._loads is None or site < 0:
            return
        for at, span in _by_quarter_hour(start_s, time):
            quarter = int((at + span / 2) // QUARTER_HOUR_S) % QUARTER_HOURS
            self._loads[site, quarter] += energy * span / time / (KILO * QUARTER_HOUR_S)

    def _deposit_pending(self) -> None:
        start_s = self._time_of_day() - self._pending_time
        self._deposit(self._pending_site, start_s, self._pending_time, self._pending_energy)
        self._pending_energy = self._pending_time = self._pending_m = 0.0

    def _deposit_stand(self, site: int, time: float, supply: float, by_charger: bool) -> None:
        """Charging is not even in time, so a copy of the battery goes through it by quarters."""
        flow = self._flow.copy()
        for at, span in _by_quarter_hour(self._time_of_day(), time):
            self._deposit(site, at, span, flow.stand(span, supply, by_charger).supplied)

    def _phase(self, piece: Piece) -> str:
        acceleration = (piece.end_speed - piece.start_speed) / piece.time
        if piece.at_ceiling:
            return "braking" if acceleration < 0 else "holding"
        if piece.force < 0.99 * self._train.traction(piece.mean_speed, piece.power):
            if abs(piece.force) / self._train.inertia < _SLIGHT_MPS2:
                return "coasting"
            if abs(acceleration) < 10 * _SLIGHT_MPS2:
                return "holding"
            if acceleration < 0 < piece.force:  # the step in which coasting begins
                return "coasting"
        return "traction" if piece.force > 0 else "braking"

    def _note(self, phase: str, end_m: float, limit: float, piece: Piece, flow: Flow) -> None:
        if self._traced:
            when = self.now(), self._flow.battery.soc()
            self._trace.append(self._row(phase, end_m, limit, piece, flow, *when))

    def _row(
        self,
        phase: str,
        end_m: float,
        limit: float,
        piece: Piece,
        flow: Flow,
        time_s: float,
        soc: float,
    ) -> tuple[float, ...]:
        return (
            time_s,
            end_m - piece.left,
            piece.end_speed * KMH_PER_MPS,
            limit / LIMIT_MPS_PER_KMH,
            self._soc(soc),
            piece.force / KILO,
            piece.force * piece.mean_speed / KILO,
            flow.battery / piece.time / KILO,
            flow.supplied / piece.time / KILO,
            PHASES.index(phase),
        )


def _standing(time: float) -> Piece:
    return Piece(time, 0, 0, 0, 0, False, 0, 0)


def _by_quarter_hour(start_s: float, time: float) -> list[tuple[float, float]]:
    """The time cut at the clock's quarter-hours, as (start, length) pairs."""
    first, last = int(start_s // QUARTER_HOUR_S), math.ceil((start_s + time) / QUARTER_HOUR_S)
    edges = [start_s, *(k * QUARTER_HOUR_S for k in range(first + 1, last)), start_s + time]
    return [(a, b - a) for a, b in itertools.pairwise(edges) if b > a]
