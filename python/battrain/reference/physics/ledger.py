"""The ledger of a run: it follows the train through pieces and stops, keeps the clock, the energy
and the failure, and gives the figures."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.job.course import Halt
from battrain.job.figures import STATUSES, TRACE_COLUMNS
from battrain.reference.physics.clock import Clock
from battrain.reference.physics.constants import (
    JOULES_PER_KWH,
    KILO,
    SAME_PLACE_M,
    TINY,
    UNLIMITED,
    clamp,
)
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.line import Step
from battrain.reference.physics.meter import Meter
from battrain.reference.physics.motion import Piece
from battrain.reference.physics.pantograph import Pantograph
from battrain.reference.physics.power_flow import Flow, PowerFlow, Standing
from battrain.reference.physics.tap import Tap
from battrain.reference.physics.thermal import LONGEST_THERMAL_S, Thermal, is_in
from battrain.reference.physics.timeline import ENOUGH_SHARE, Timeline
from battrain.reference.physics.tracer import Tracer, at_rest
from battrain.reference.physics.vehicle import Vehicle


class Outputs(NamedTuple):
    traced: bool = False
    loads: Array | None = None  # [site, quarter-hour], added to
    timelines: Mapping[int, Timeline] = {}  # of the shared sites


@dataclasses.dataclass
class _Berth:
    """Where a train stands, with its own limits on the wire and the charger."""

    stop: Halt
    limit: float
    wire: float
    charger: float
    connect_s: float  # that are left


class Ledger:
    def __init__(
        self,
        given: Inputs,
        train: Vehicle,
        first_step: Step,
        start_m: float,
        outputs: Outputs,
        departure: float = 0.0,
        layover: float = 0.0,
    ) -> None:
        """The train leaves `departure` after its scheduled time, having waited for `layover`."""
        self._given, self._train, self._flow = given, train, PowerFlow(given, train)
        self._start_m, self._layover, self._stabled_s = start_m, layover, 0.0
        self._clock = clock = Clock(departure, -layover, given("clock_s") + departure)
        self._meter, self._tap = Meter(outputs.loads, clock), Tap(outputs.timelines, clock)
        self._thermal = Thermal(given) if is_in(given) else None
        self._pantograph = Pantograph(self._tap, train.mass)
        self._tracer = (
            Tracer(self._flow, self._thermal, clock, start_m, first_step.limit)
            if outputs.traced
            else None
        )
        self._status, self._failure_m, self._failure_s = "completed", math.nan, math.nan
        self._excess = 0.0  # what earlier temperatures took beyond the present auxiliary power

    def now(self) -> float:
        return self._clock.now()

    def set_out(self, leg: int) -> None:
        """The train meets the weather of the leg that it is about to run."""
        air = self._given.air
        if air.has_temperature or air.has_wind:
            passage = air.over_leg(leg, self._clock.time_of_day())
            if air.has_wind:
                self._train.set_wind(passage.headwind, passage.wind_variance)
            if air.has_temperature:
                self._expose(passage.temperature_c, stabled=False)

    def move(self, step: Step, piece: Piece) -> None:
        if piece.time <= 0:
            return
        if self._thermal:
            self._flow.auxiliary = self._train.auxiliary + self._thermal.control(piece.time)
        if self._tap.shares(step.site):
            self._meter.move(-1, 0, piece.time)
            self._move_shared(step, piece)
        else:
            self._pantograph.lower()
            flow = self._flow.move(step, piece)
            self._meter.move(step.site, flow.supplied, piece.time)
            self._elapse(step, piece, flow)

    def least_supply(self, step: Step, time: float) -> float:
        return self._tap.least(step.site, step.supply, time)

    def finish(self, step: Step) -> None:
        self._meter.finish(step.length)

    def fail(self, status: str, step: Step, left: float) -> None:
        """A failure that ends the run takes the place of an earlier depletion."""
        position_m = max(step.end_m - left, self._start_m)
        self._status, self._failure_m, self._failure_s = status, position_m, self.now()

    def stand(self, stop: Halt, availability: float, time: float, limit: float) -> None:
        self._wait(self._berth_at(stop, availability, limit), time)

    def lay_over(self, stop: Halt, availability: float, limit: float) -> None:
        """The layover, in the middle of which a train may be stabled. Times count from its end."""
        given, berth, left = self._given, self._berth_at(stop, availability, limit), self._layover
        if given.has("stabled_kw"):
            awake = min(left, given("stabled_after_s"))
            self._wait(berth, awake)
            self._stabled_s = max(left - awake - self._clock.departure - given("ready_before_s"), 0)
            self._wait(berth, self._stabled_s, stabled=True)
            left -= awake + self._stabled_s
        self._wait(berth, left)
        self._clock.since = 0.0
        if given("recovering") and self._flow.battery.recover():
            self._status, self._failure_m, self._failure_s = "completed", math.nan, math.nan

    def reach_stop(self) -> tuple[float, float]:
        self._meter.deposit_pending()
        self._pantograph.lower()
        return self._clock.time_of_day(), self._soc(self._flow.battery.soc())

    def trace(self) -> Array:
        return np.array(self._tracer.rows if self._tracer else []).reshape(-1, len(TRACE_COLUMNS))

    def figures(self, lateness: float, end_m: float) -> dict[str, float]:
        flow, battery = self._flow, self._flow.battery
        end_m = self._failure_m if self._status in ("stalled", "runaway") else end_m
        awake_s = self._layover - self._stabled_s + self._clock.since
        stabled = self._given("stabled_kw") * KILO * self._stabled_s
        pack, time = self._thermal, self._layover + self._clock.since
        thermal = pack.energy if pack else 0.0
        joules = {
            "thermal": thermal,
            "shortfall": battery.shortfall(),
            "wheel_traction": flow.wheel_traction,
            "wheel_braking": flow.wheel_braking,
            "regenerated": flow.regeneration,
            "auxiliary": self._train.auxiliary * awake_s + stabled + thermal + self._excess,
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
            "departure_s": self._clock.departure,
            "running_time_s": self._clock.since,
            "lateness_s": lateness,
            "distance_km": 0 if self._given("cancelled") else (end_m - self._start_m) / KILO,
            "lowest_soc": self._soc(battery.lowest_soc()),
            "final_soc": self._soc(battery.soc()),
            "equivalent_full_cycles": found["battery_out_kwh"] / self._given("capacity_kwh", 1),
        }
        found |= dict.fromkeys(("final_pack_c", "mean_pack_c", "highest_pack_c"), math.nan)
        if pack:
            found |= {"final_pack_c": pack.pack_c, "highest_pack_c": pack.highest_c}
            found["mean_pack_c"] = pack.degree_seconds / time if time > 0 else pack.pack_c
        return found | self._tap.shortfall

    def _soc(self, soc: float) -> float:
        return soc if self._train.has_battery else math.nan

    def _elapse(self, step: Step, piece: Piece, flow: Flow) -> None:
        self._clock.since += piece.time
        self._check_charge(step.end_m, piece, flow)
        self._warm(piece.time)
        if self._tracer:
            self._tracer.moved(step.end_m, step.limit, piece, flow)

    def _warm(self, time: float) -> None:
        if self._thermal:
            self._thermal.elapse(time, self._flow.battery.heat())
            self._flow.battery.warm_to(self._thermal.pack_c)

    def _move_shared(self, step: Step, piece: Piece) -> None:
        """Cut the piece wherever the other trains change what is left of the wire."""
        demand, gain = (
            self._flow.drive(step, piece),
            (piece.end_speed - piece.start_speed) / piece.time,
        )
        left, speed, wire = piece.time, piece.start_speed, self._pantograph
        while left > 0:
            time = wire.span(step, left)
            wanted = min(demand.mean + self._flow.battery.acceptance(), step.supply)
            flow = self._flow.meet(demand, time, wire.supply, wire.receipt)
            wire.draw(flow.supplied, time, wanted)
            left -= time
            before, speed = speed, piece.end_speed - gain * left
            way_left = piece.left + (speed + piece.end_speed) / 2 * left
            part = piece._replace(time=time, start_speed=before, end_speed=speed, left=way_left)
            mean = (
                piece.mean_speed * (before + speed) / max(piece.start_speed + piece.end_speed, TINY)
            )
            self._elapse(step, part._replace(mean_speed=mean), flow)

    def _berth_at(self, stop: Halt, availability: float, limit: float) -> _Berth:
        if not self._train.has_battery:
            return _Berth(stop, limit, UNLIMITED, 0, 0)
        wire = UNLIMITED if math.isnan(stop.wire_kw) else stop.wire_kw * KILO
        return _Berth(stop, limit, wire, availability * stop.charger_kw * KILO, stop.connect_s)

    def _wait(self, berth: _Berth, left: float, stabled: bool = False) -> None:
        """A stand, hour by hour if the temperature is recorded."""
        while (span := left) > 0:
            if self._given.air.has_temperature:
                air_c, hour_left_s = self._given.air.this_hour(self._clock.time_of_day())
                self._expose(air_c, stabled=stabled)
                span = min(left, hour_left_s)
            load = self._given("stabled_kw") * KILO if stabled else self._train.auxiliary
            self._stand_at(berth, load, span)
            left -= span

    def _expose(self, air_c: float, *, stabled: bool) -> None:
        if self._thermal:
            self._thermal.air_c = air_c
        else:
            self._flow.battery.warm_to(air_c)
        if not stabled:
            before = self._train.auxiliary
            self._train.set_temperature(air_c)
            self._flow.auxiliary = self._train.auxiliary
            awake_s = self._layover + self._clock.since - self._stabled_s
            self._excess += (before - self._train.auxiliary) * awake_s

    def _stand_at(self, berth: _Berth, own_load: float, left: float) -> None:
        """On the wire until the charger is connected, then on the one that gives more. A train
        holds a plug while it connects or wants power, and connects anew after it has left it."""
        stop, tap, battery = berth.stop, self._tap, self._flow.battery
        shared = tap.shares(stop.wire_site) or tap.shares(stop.charger_site)
        stronger = berth.charger > berth.wire
        while left > 0:
            most = min(left, LONGEST_THERMAL_S) if self._thermal else left
            load = own_load + (self._thermal.control(most) if self._thermal else 0)
            wanted = load + battery.acceptance() if shared else UNLIMITED
            wire = tap.offer(stop.wire_site, berth.wire, wanted, most, False)
            charger = tap.offer(stop.charger_site, berth.charger, wanted, wire.time, True)
            by_wire, by_plug = min(wire.power, wanted), min(charger.power, wanted)
            may_plug = charger.has_plug and wanted > 0
            plugged = may_plug and (by_plug > by_wire or (by_plug == by_wire and stronger))
            connecting = plugged and berth.connect_s > 0
            on_charger = plugged and not connecting
            standing = Standing(load, (charger if on_charger else wire).power, on_charger)
            span = min(charger.time, berth.connect_s) if connecting else charger.time
            if shared:
                span = min(span, battery.even_time(standing.supply - load))

            if self._tracer:
                self._tracer.will_stand(stop.position_m, berth.limit, standing, span)
            site = stop.charger_site if on_charger else stop.wire_site
            self._meter.stand(self._flow, standing, span, -1 if tap.shares(site) else site)
            flow = self._flow.stand(standing, span)
            self._clock.since += span
            power = min(flow.supplied / span, standing.supply)
            tap.took(site, span, power, power, False)
            tap.took(stop.charger_site, span, 0, 0, plugged)
            of_charger = stronger and not connecting
            could = min(berth.charger if of_charger else berth.wire, wanted)
            if standing.supply < could * ENOUGH_SHARE:
                waits = standing.supply <= 0 or (of_charger and not charger.has_plug)
                tap.fell_short(stop.charger_site if of_charger else stop.wire_site, span, waits)
            self._check_charge(stop.position_m, at_rest(span), flow)
            self._warm(span)
            if self._tracer:
                self._tracer.stood()

            berth.connect_s -= span if connecting else 0
            berth.connect_s = berth.connect_s if may_plug else stop.connect_s
            left -= span

    def _check_charge(self, end_m: float, piece: Piece, flow: Flow) -> None:
        """Note where in the piece that has just passed the battery ran flat, if it did."""
        if not self._flow.battery.depleted():
            return
        # Under the power limit the demand rises with the speed, so more than its share comes late.
        train, pull = self._train, max(piece.force, 0)
        wheel, at_end = pull * piece.mean_speed, min(pull * piece.end_speed, piece.power)
        rise = clamp((at_end - wheel) / max(train.auxiliary * train.efficiency + wheel, TINY), 0, 1)
        spent, rest = self._flow.battery.acknowledge(flow.drawn), 1 - rise
        share_left = 1 - 2 * spent / max(rest + math.sqrt(4 * rise * spent + rest**2), TINY)
        time_left = share_left * piece.time
        speed = piece.end_speed + share_left / 2 * (piece.start_speed - piece.end_speed)
        speed *= piece.mean_speed / max((piece.start_speed + piece.end_speed) / 2, TINY)
        if self._status == "completed":
            self._status, self._failure_s = "depleted", self.now() - time_left
            at_m = end_m - piece.left - speed * time_left
            self._failure_m = at_m if at_m > self._start_m + SAME_PLACE_M else self._start_m
