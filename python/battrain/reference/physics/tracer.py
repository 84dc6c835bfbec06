"""The trace of a single run."""

import math

from battrain.job.figures import PHASES
from battrain.reference.physics.clock import Clock
from battrain.reference.physics.constants import KILO, KMH_PER_MPS, LIMIT_MPS_PER_KMH
from battrain.reference.physics.motion import Piece
from battrain.reference.physics.power_flow import Flow, PowerFlow, Standing
from battrain.reference.physics.thermal import Thermal

# Between two rows of a standing train's trace, the charge leaves a straight line by about this.
STRAIGHT_WITHIN_SOC = 1e-4
SPAN_HALVINGS = 20
_SLIGHT_MPS2 = 1e-3


def at_rest(time: float) -> Piece:
    return Piece(time, 0, 0, 0, 0, False, 0, 0)


class Tracer:
    def __init__(
        self, flow: PowerFlow, thermal: Thermal | None, clock: Clock, start_m: float, limit: float
    ) -> None:
        self._flow, self._train, self._clock = flow, flow.train, clock
        self._thermal = thermal
        self.rows: list[tuple[float, ...]] = []
        self._add("standing", start_m, limit, at_rest(1), Flow(0, 0, 0), flow, 0)

    def moved(self, step_end_m: float, limit: float, piece: Piece, flow: Flow) -> None:
        self._add(self._phase(piece), step_end_m, limit, piece, flow, self._flow, 0)

    def will_stand(self, position_m: float, limit: float, standing: Standing, time: float) -> None:
        """The charge bends where the battery fills or tapers. So a copy of it goes through the
        stand in spans that are straight, and each gets a row."""
        copy, left = self._flow.copy(), time

        def soc_after(span: float) -> float:
            trial = copy.copy()
            trial.stand(standing, span)
            return trial.battery.soc()

        def straight(span: float) -> bool:
            bend = soc_after(span / 2) - (copy.battery.soc() + soc_after(span)) / 2
            return abs(bend) <= STRAIGHT_WITHIN_SOC

        while left > 0:
            low, span = 0.0, left
            for _ in range(0 if straight(left) else SPAN_HALVINGS):
                middle = (low + span) / 2
                low, span = (middle, span) if straight(middle) else (low, middle)
            flow, left = copy.stand(standing, span), left - span
            self._add("standing", position_m, limit, at_rest(span), flow, copy, time - left)

    def stood(self) -> None:
        """Give the stand's last row the temperature that it ended with."""
        if self._thermal:
            self.rows[-1] = (*self.rows[-1][:-1], self._thermal.pack_c)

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

    def _add(
        self,
        phase: str,
        end_m: float,
        limit: float,
        piece: Piece,
        flow: Flow,
        state: PowerFlow,
        ahead_s: float,
    ) -> None:
        self.rows.append(
            (
                self._clock.now() + ahead_s,
                end_m - piece.left,
                piece.end_speed * KMH_PER_MPS,
                limit / LIMIT_MPS_PER_KMH,
                state.battery.soc() if self._train.has_battery else math.nan,
                piece.force / KILO,
                piece.force * piece.mean_speed / KILO,
                flow.battery / piece.time / KILO,
                flow.supplied / piece.time / KILO,
                PHASES.index(phase),
                self._thermal.pack_c if self._thermal else math.nan,
            )
        )
