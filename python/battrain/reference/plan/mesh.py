"""Turns a course into the steps that all samples of one train length share."""

import collections
import itertools
import math
from typing import NamedTuple

from battrain.job.course import DEFAULT_STEP_M, Course, Wire
from battrain.reference.physics.constants import (
    GRAVITY,
    KILO,
    LIMIT_MPS_PER_KMH,
    SAME_PLACE_M,
    UNLIMITED,
    clamp,
)
from battrain.reference.physics.line import Leg, Step

# A step's length times the standard deviation of its gradient is a height: about twice the
# largest bump that averaging irons out. It matters by its share of the kinetic energy, so a
# slow train is allowed less.
BUMP_M = 0.26
FULL_BUMP_SQUARED_SPEED = 400
LEAST_BUMP_SHARE = 0.02
SQUARED_SPEED_PER_M = 1  # of a typical start

# A plan is linear in v² over each step, so its steps are short, and shorter near stops.
PLAN_STEP_M = 250
PLAN_FIRST_STEP_M = 20
PLAN_GROWTH = 0.3
PLAN_STEPS_PER_LEG = 12


class _Stretch(NamedTuple):
    """Limit and wire are constant over it, and the pull is linear."""

    end: float
    start_pull: float
    end_pull: float
    limit: float
    wire: Wire | None


class _Lift(NamedTuple):
    start: float = 0.0
    end: float = 0.0
    pull: float = 0.0


def _lift(course: Course, length: float) -> _Lift:
    """A train that came in by another track stands at another height than the line behind the stop
    would put it. The difference is made up by an even pull over one train length, which on a steady
    slope makes that length level: a train that reverses does not run it. It lies at the start if it
    holds the train back, and after the first length if it helps, so that it never eases a start."""
    height = near = 0.0  # of the train's middle, in mm
    for back, permille in course.approach:
        far = min(back, length)
        height += permille * (far - near) * (1 - (far + near) / (2 * length))
        near = far
    if abs(height) < SAME_PLACE_M:
        return _Lift()
    start, end = course.stops[0].position_m, course.stops[-1].position_m
    start += clamp(end - start - length, 0, length) if height < 0 else 0
    return _Lift(start, start + length, height / length * (GRAVITY / KILO))


class _Sweep:
    """Moves the train along the line, from one change under its front or its rear to the next."""

    def __init__(self, course: Course, length: float, point_mass: bool) -> None:
        self.at: list[float] = course.position_m.tolist()
        self.permille: list[float] = course.resistance_permille.tolist()
        self.limits: list[float] = course.speed_limit_kmh.tolist()
        self.length, self.averaged = length, not point_mass and length > SAME_PLACE_M
        sections = zip(self.permille, itertools.pairwise(self.at), strict=True)
        self.work = [0.0, *itertools.accumulate(r * (b - a) for r, (a, b) in sections)]
        self.lift = _lift(course, length) if self.averaged else _Lift()
        self.wires = collections.deque(course.wires)
        # The sections under the train whose limit is lower than all that follow them.
        self.slowest = collections.deque([0])
        self.front = self.rear = 0

    def stretch_from(self, x: float, stop: float) -> _Stretch:
        self._advance(x + SAME_PLACE_M)
        last, end, wire = len(self.at) - 2, stop, None
        if self.front < last:
            end = min(end, self.at[self.front + 1])
        if self.rear < last:
            end = min(end, self.at[self.rear + 1] + self.length)
        if self.wires:
            wire = self.wires[0] if self.wires[0].from_m <= x + SAME_PLACE_M else None
            end = min(end, wire.to_m if wire else self.wires[0].from_m)
        more = 0.0
        if self.lift.pull and x + SAME_PLACE_M < self.lift.end:
            within = self.lift.start <= x + SAME_PLACE_M
            end = min(end, self.lift.end if within else self.lift.start)
            more = self.lift.pull if within else 0.0
        if end > stop - SAME_PLACE_M:
            end = stop
        limit = self.limits[self.slowest[0]] * LIMIT_MPS_PER_KMH
        return _Stretch(end, self._pull(x) + more, self._pull(end) + more, limit, wire)

    def _advance(self, x: float) -> None:
        while self.front + 2 < len(self.at) and self.at[self.front + 1] <= x:
            self.front += 1
            while self.slowest and self.limits[self.slowest[-1]] >= self.limits[self.front]:
                self.slowest.pop()
            self.slowest.append(self.front)
        while self.rear < self.front and self.at[self.rear + 1] + self.length <= x:
            self.rear += 1
        while self.slowest[0] < self.rear:
            self.slowest.popleft()
        while self.wires and self.wires[0].to_m <= x:
            self.wires.popleft()

    def _pull(self, x: float) -> float:
        front, rear = self.front, self.rear
        if not self.averaged or rear == front:
            return self.permille[front] * (GRAVITY / KILO)
        ahead = self.permille[front] * (x - self.at[front])
        behind = self.permille[rear] * (x - self.length - self.at[rear])
        return (
            (self.work[front] - self.work[rear] + ahead - behind) / self.length * (GRAVITY / KILO)
        )


def allowed_bump(squared_speed: float, fineness: float) -> float:
    """The most that a step's length times the standard deviation of its pull may be."""
    share = clamp(squared_speed / FULL_BUMP_SQUARED_SPEED, LEAST_BUMP_SHARE, 1)
    return GRAVITY * BUMP_M * fineness * share


class _Bounds(NamedTuple):
    """How long, and how uneven, a step of one leg may be."""

    start: float
    stop: float
    fineness: float
    graded: bool

    def length(self, x: float) -> float:
        if not self.graded:
            return DEFAULT_STEP_M * self.fineness
        near = PLAN_GROWTH * min(x - self.start, (self.stop - x) / (1 + PLAN_GROWTH))
        most = min(PLAN_STEP_M, (self.stop - self.start) / PLAN_STEPS_PER_LEG)
        return min(self.fineness, 1) * min(most, max(PLAN_FIRST_STEP_M, near))

    def bump(self, x: float, limit: float) -> float:
        from_stop = min(x - self.start, (self.stop - x) / 2)
        return allowed_bump(min(limit * limit, SQUARED_SPEED_PER_M * from_stop), self.fineness)


class _Draft(NamedTuple):
    """A step in the making, with the integrals of its pull and its square, both less `offset`."""

    start: float
    end: float
    limit: float
    wire: Wire | None
    offset: float
    first: float = 0.0
    second: float = 0.0

    def extended(self, to: float, start_pull: float, end_pull: float) -> "_Draft":
        a, b, more = start_pull - self.offset, end_pull - self.offset, to - self.end
        first = self.first + more * (a + b) / 2
        second = self.second + more * (a * a + a * b + b * b) / 3
        return self._replace(end=to, first=first, second=second)

    def squared_bump(self) -> float:
        return max(0.0, self.second * (self.end - self.start) - self.first * self.first)

    def step(self) -> Step:
        length, wire = self.end - self.start, self.wire
        supply = 0 if not wire else UNLIMITED if math.isnan(wire.power_kw) else wire.power_kw * KILO
        return Step(
            end_m=self.end,
            length=length,
            pull=self.offset + self.first / length,
            spread=math.sqrt(3 * self.squared_bump()) / length,
            limit=self.limit,
            supply=supply,
            receipt=supply if wire and wire.accepts_regen else 0,
            site=wire.site if wire else -1,
        )


def _leg(sweep: _Sweep, bounds: _Bounds) -> Leg:
    """Cut each stretch into parts that are within the bounds, and join parts while they stay so."""
    drafts: list[_Draft] = []
    x, most_length, most_bump = bounds.start, 0.0, 0.0
    while x < bounds.stop:
        stretch = sweep.stretch_from(x, bounds.stop)
        pull, ramp = stretch.start_pull, (stretch.end_pull - stretch.start_pull) / (stretch.end - x)
        while x < stretch.end:
            length, bump, rest = bounds.length(x), bounds.bump(x, stretch.limit), stretch.end - x
            # Over a length l, a ramp's bump is |ramp| l² / √12.
            per_m = max(1 / length, math.sqrt(abs(ramp) / (bump * math.sqrt(12))))
            parts = math.ceil(rest * per_m - 1e-9)
            to = max(x + rest / parts, math.nextafter(x, math.inf)) if parts > 1 else stretch.end
            next_pull = pull + ramp * (to - x)
            joined = drafts[-1].extended(to, pull, next_pull) if drafts else None
            most_bump = min(most_bump, bounds.bump(to, stretch.limit))
            if (
                joined
                and (joined.limit, joined.wire) == (stretch.limit, stretch.wire)
                and to - joined.start <= most_length
                and joined.squared_bump() <= most_bump * most_bump
            ):
                drafts[-1] = joined
            else:
                empty = _Draft(x, x, stretch.limit, stretch.wire, pull)
                drafts.append(empty.extended(to, pull, next_pull))
                most_length, most_bump = length, bump
            x, pull = to, next_pull
    return Leg([draft.step() for draft in drafts], bounds.stop - bounds.start)


def build_mesh(course: Course, train_length_m: float, point_mass: bool, graded: bool) -> list[Leg]:
    """A mesh that is `graded` is fine near stops, as a plan needs."""
    sweep, fineness = _Sweep(course, train_length_m, point_mass), course.step_m / DEFAULT_STEP_M
    return [
        _leg(sweep, _Bounds(start.position_m, stop.position_m, fineness, graded))
        for start, stop in itertools.pairwise(course.stops)
    ]
