"""How a train moves from one stop to the next.

The state is the squared speed, w, which is linear in distance under a constant force. The ceiling
on w is the lower of the limit and the braking curve. Each step of the mesh is driven in pieces of
constant acceleration; a piece ends with the step, where the train meets the ceiling or begins to
brake, or when the speed has changed by a set share.
"""

import itertools
import math
from typing import NamedTuple, Protocol

from battrain.reference.physics.constants import CRAWL_MPS, STALL_MPS, TINY, UNLIMITED, clamp
from battrain.reference.physics.line import SLACK_SHARES, Leg, Step
from battrain.reference.physics.vehicle import Vehicle

# The most that the speed changes in one piece, at the default step. Under a power limit it is a
# share of the speed, since the force goes with 1/v; under a force limit, of the speed that the leg
# allows; and in braking or coasting, of the leg's top speed so far.
POWER_CHANGE = FORCE_CHANGE = BRAKING_CHANGE = 0.25
# On a plan, whose own error is the larger, the last two may be so many times that.
PLANNED_CHANGE = 1.7
# A table of tractive effort may bend anywhere, a train that labours may be about to stall, and air
# resistance of this share of the force bends a start.
CAREFUL_CHANGE = 0.08
MUCH_DRAG_SHARE = 0.25
# A step on which the speed changes by less than this share of CAREFUL_CHANGE is never cut.
SLIGHT_SHARE = 0.9
# A step is cut only where it would pass such a bound by this factor, which spares slivers.
WORTH_CUTTING = 1.15
# A plan often meets the ceiling just before a step ends. Past this share it does so at the end,
# unless it is about to stop.
NEARLY_ALL = 0.97
# This close to the speed from which the power limits the force, the train counts as past it.
NEARLY_BASE = 0.97
# The mean speed is corrected to no less than this share, as a train may have next to no power.
LEAST_CORRECTED = 0.97
LEAST_FINENESS = 0.05
# On a table, a start is counted as having this share of the speed that the leg allows.
STARTING_SHARE = 0.4
# After so many pieces a step is finished without that bound, so that no input can make it loop.
MOST_PIECES = 4096
# A train counts on the least that a shared wire leaves for so many times the rest of its step.
LOOK_AHEAD = 1.25


class Piece(NamedTuple):
    time: float
    start_speed: float
    mean_speed: float
    end_speed: float
    force: float  # at the wheel
    at_ceiling: bool  # whether the force gives way to the gradient, and not the speed
    power: float  # the most at the wheel
    left: float  # of the step, after the piece


class Sink(Protocol):
    def move(self, step: Step, piece: Piece) -> None: ...
    def finish(self, step: Step) -> None: ...
    def fail(self, status: str, step: Step, left: float) -> None: ...
    def least_supply(self, step: Step, time: float) -> float: ...


class Ceiling(NamedTuple):
    """The bound on w over one step."""

    cap: float
    exit: float  # at the step's end
    braking: float
    can_brake: bool

    def curve(self, left: float) -> float:
        return self.exit + 2 * self.braking * left

    def at(self, left: float) -> float:
        return min(self.cap, self.curve(left))

    def is_on_curve(self, w: float, left: float) -> bool:
        begins = w >= self.cap and left <= self.brake_at()
        return self.exit < self.cap and (w >= self.curve(left) or begins)

    def brake_at(self) -> float:
        """How far before the step's end a train at the limit begins to brake."""
        return (self.cap - self.exit) / (2 * self.braking)


class _Wish(NamedTuple):
    """What the plan asks for."""

    acceleration: float
    brake: float


class Motion:
    def __init__(self, train: Vehicle, fineness: float, running: bool = True) -> None:
        self.train, self.running = train, running
        self._fineness = max(fineness, LEAST_FINENESS)
        self._w = self._speed = self._top_speed = self._starting_speed = self._power = 0.0

    def drive(self, leg: Leg, departure: float, sink: Sink) -> None:
        """`departure` counts from the trip's scheduled one, and says how hard a plan is driven."""
        self._wider = PLANNED_CHANGE if leg.aims else 1.0
        ceilings = self.brake_backwards(leg)
        allowed = min(max(c.cap for c in ceilings), self.train.deceleration * leg.length)
        self._starting_speed = STARTING_SHARE * math.sqrt(allowed)
        self._w = self._speed = self._top_speed = 0.0
        weights = _choose_rungs(leg, departure, self.train.haste)
        for index, (step, ceiling) in enumerate(zip(leg.steps, ceilings, strict=True)):
            if not self.running:
                return
            aim = None
            if leg.aims:
                squared_speed, braking = leg.aims[index]
                aim = _blend(squared_speed, weights), _blend(braking, weights)
            self._drive_step(step, ceiling, aim, sink)
            sink.finish(step)

    def brake_backwards(self, leg: Leg) -> list[Ceiling]:
        """Where adhesion cannot give the service rate the train brakes earlier. Where it cannot
        slow the train at all, needing the brakes is a runaway."""
        ceilings, entry = [], 0.0
        for step in reversed(leg.steps):
            cap = min(step.limit, self.train.max_speed) ** 2
            exit_w = min(entry, cap)
            at_exit = self._possible_braking(step, exit_w)
            braking = self.train.deceleration
            if 0 < at_exit < braking:
                braking = self._possible_braking(step, min(cap, exit_w + at_exit * step.length))
            ceilings.append(Ceiling(cap, exit_w, braking, at_exit > 0))
            entry = ceilings[-1].at(step.length)
        return ceilings[::-1]

    def _possible_braking(self, step: Step, w: float) -> float:
        train = self.train
        force = train.max_brake + train.mass * step.pull + train.resistance(math.sqrt(w))
        return min(train.deceleration, force / train.inertia)

    def _accelerate(
        self, speed: float, step: Step, wish: _Wish | None, change: float = 0.0
    ) -> tuple[float, float]:
        """The most that the train can, and what it takes. Flat out, that is all of it. On a plan it
        is what reaches the planned speed, but no more braking than the plan has: a train that is
        ahead coasts."""
        train = self.train
        drag = train.mass * step.pull + train.resistance(speed)
        drag += train.davis_c * change**2 / 8  # it is convex in the speed
        full = (train.traction(speed, self._power) - drag) / train.inertia
        if wish is None:
            return full, full
        return full, min(full, max(wish.acceleration, -drag / train.inertia - wish.brake))

    def _reach(self, acceleration: float, labouring: bool, left: float) -> float:
        """How much of `left` the train may go at `acceleration` before its speed has changed by
        the set share."""
        speed, fineness, train = self._speed, self._fineness, self.train
        base = self._power / max(train.max_force, TINY)  # from there the power limits the force
        if abs(acceleration) * left <= CAREFUL_CHANGE * fineness * SLIGHT_SHARE * self._w:
            return left
        if acceleration > 0 and train.effort:
            end = speed + CAREFUL_CHANGE * fineness * max(speed, self._starting_speed)
        elif acceleration > 0 and speed < NEARLY_BASE * base:
            allowed = self._starting_speed / STARTING_SHARE
            is_draggy = train.davis_c * allowed**2 > MUCH_DRAG_SHARE * train.max_force
            end = min(
                speed
                + (CAREFUL_CHANGE if is_draggy else FORCE_CHANGE * self._wider)
                * fineness
                * allowed,
                base,
            )
        elif acceleration > 0:
            end = speed + POWER_CHANGE * fineness * max(speed, CRAWL_MPS)
        elif labouring:
            end = max(speed - CAREFUL_CHANGE * fineness * max(speed, 1), 0)
        elif speed > 1.5 * (down := BRAKING_CHANGE * fineness * self._wider * self._top_speed):
            end = speed - down
        else:  # the last of a stop is one piece, so that no sliver is left to cover at no speed
            return left
        length = abs(end - speed) * (end + speed) / max(2 * abs(acceleration), TINY)
        return length if left > WORTH_CUTTING * length else left

    def _drive_step(
        self, step: Step, ceiling: Ceiling, aim: tuple[float, float] | None, sink: Sink
    ) -> None:
        left, pieces = step.length, 0
        while left > 0:
            ahead_s = LOOK_AHEAD * left / max(self._speed, self._starting_speed)
            self._power = self.train.wheel_power(sink.least_supply(step, ahead_s))
            at_limit, on_curve = self._w >= ceiling.cap, ceiling.is_on_curve(self._w, left)
            along_ceiling = -ceiling.braking if on_curve else 0.0
            wish = None
            if aim:
                wanted = max((aim[0] - self._w) / (2 * left), -ceiling.braking)
                wish = _Wish(wanted, min(aim[1], self.train.max_brake / self.train.inertia))
            full, taken = self._accelerate(self._speed, step, wish)
            follows = (at_limit or on_curve) and taken >= along_ceiling
            labouring = full <= min(taken, 0) and not follows

            if (labouring and self._speed <= STALL_MPS) or (follows and not ceiling.can_brake):
                sink.fail("runaway" if follows else "stalled", step, left)
                self.running = False
                return

            acceleration, mean_share = along_ceiling if follows else taken, 0.5
            length = left
            if pieces < MOST_PIECES:
                length = self._reach(acceleration, labouring, left)
            if follows and not on_curve:
                length, left, w = left - ceiling.brake_at(), ceiling.brake_at(), ceiling.cap
            elif follows:
                left -= length
                w = ceiling.at(left)
            else:
                acceleration, mean_share = self._correct(acceleration, length, step, wish)
                if on_curve:
                    acceleration = min(acceleration, -ceiling.braking)
                acceleration, length, w, part = self._run_free(
                    taken, acceleration, length, left, ceiling
                )
                mean_share = 0.5 + (mean_share - 0.5) * (1 if part is None else part)
                if (
                    aim
                    and part is not None
                    and length > NEARLY_ALL * left
                    and ceiling.exit > self._w / 2
                ):
                    acceleration, length, w = (
                        (ceiling.exit - self._w) / (2 * left),
                        left,
                        ceiling.exit,
                    )
                left -= length
            sink.move(step, self._piece(step, w, length, acceleration, mean_share, follows, left))
            pieces += 1

    def _correct(
        self, start: float, length: float, step: Step, wish: _Wish | None
    ) -> tuple[float, float]:
        """The acceleration over the piece, and where its mean speed lies between its two ends.
        This takes 1/a as linear in the speed, as it is under a power limit. A train that would
        settle within the piece (a crawl at balancing speed) ends it at that speed, with its mean
        nearer the end."""
        predicted = math.sqrt(max(self._w + 2 * start * length, 0))
        middle, change = (self._speed + predicted) / 2, predicted - self._speed
        midway = self._accelerate(middle, step, wish, change)[1]
        size, drop = abs(start) * middle, midway - start if start < 0 else start - midway
        gain = size / max(size + drop * (middle + change / 6), 2 * drop * middle, size / 2, TINY)
        return start * gain, max(1 - gain, 0.5 + (1 - gain) / 6)

    def _run_free(
        self, start: float, acceleration: float, length: float, left: float, ceiling: Ceiling
    ) -> tuple[float, float, float, float | None]:
        """The piece's acceleration, length and last w, cut short where it meets the ceiling, and
        if it does, about what part of it is left."""
        w, reached = self._w, self._w + 2 * acceleration * length
        meets_limit = w < ceiling.cap < reached
        meets_curve = (
            ceiling.exit < ceiling.cap
            and reached > ceiling.curve(left - length)
            and not ceiling.is_on_curve(w, left)
        )
        if not meets_limit and not meets_curve:
            return acceleration, length, clamp(reached, 0, ceiling.at(left - length)), None

        def meeting(a: float) -> float:
            to_limit = (ceiling.cap - w) / max(2 * a, TINY)
            to_curve = (ceiling.curve(left) - w) / max(2 * (a + ceiling.braking), TINY)
            return min(
                to_limit if meets_limit else UNLIMITED, to_curve if meets_curve else UNLIMITED
            )

        # The shorter piece's acceleration lies nearer to that at its start.
        first = min(length, meeting(acceleration))
        share, gain = first / length, min(acceleration / start, 1) if start else 1
        part = min(share * (1 + 2 * (1 - gain) * (1 - share)), 1)
        nearer = start + (acceleration - start) * part
        if (second := meeting(nearer)) < length:
            return nearer, second, ceiling.at(left - second), part
        return acceleration, first, ceiling.at(left - first), part

    def _piece(
        self,
        step: Step,
        w: float,
        length: float,
        acceleration: float,
        mean_share: float,
        at_ceiling: bool,
        left: float,
    ) -> Piece:
        train, before = self.train, self._speed
        self._w, self._speed = w, math.sqrt(w)
        self._top_speed = max(self._top_speed, self._speed)
        mean = before + (self._speed - before) * mean_share
        resistance = train.mean_resistance(mean, self._speed - before)
        force = train.inertia * acceleration + train.mass * step.pull + resistance
        # The work at full power takes the time that it does, which corrects the mean speed.
        if not at_ceiling and force * mean > self._power:
            mean = max(self._power / force, LEAST_CORRECTED * mean)
        time = length / max(mean, 1e-9)
        return Piece(time, before, mean, self._speed, force, at_ceiling, self._power, left)


def _choose_rungs(leg: Leg, departure: float, haste: float) -> list[float]:
    """Each rung is blended in as the departure slips past the last that the one before allows, or
    as haste gives up the slack that lies between the two."""
    rungs = zip(itertools.pairwise(leg.latest_s), itertools.pairwise(SLACK_SHARES), strict=False)
    return [
        clamp(
            max(
                (departure - before) / max(latest - before, 1e-3),
                (haste - 1 + more) / (more - less),
            ),
            0,
            1,
        )
        for (before, latest), (more, less) in rungs
    ]


def _blend(by_rung: list[float], weights: list[float]) -> float:
    steps = zip(weights, itertools.pairwise(by_rung), strict=False)
    return by_rung[0] + sum(weight * (above - below) for weight, (below, above) in steps)
