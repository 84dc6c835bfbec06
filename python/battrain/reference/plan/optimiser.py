"""The least-energy speed profile for a given time in motion.

With v² at the nodes as the unknowns, the force on a step is all but linear and the time is convex.
Net energy is then a linear term plus hinges, price · max(0, z): one for traction, which costs more
than regeneration returns, and one for braking beyond the electric brake. The limits and the time
are hinges too, at a price that no saving can pay. A primal-dual interior-point method solves this
with one tridiagonal system an iteration.
"""

import math
from typing import NamedTuple

from battrain.reference.physics.constants import CRAWL_MPS, clamp
from battrain.reference.physics.inputs import look_up
from battrain.reference.physics.line import Step
from battrain.reference.physics.motion import Ceiling
from battrain.reference.physics.vehicle import Vehicle

LIMIT_PRICE = 1e4
TIME_PRICE = 1e3
FIRST_BARRIER = 0.02  # m/s², as is every z
LAST_BARRIER = 1e-8
# The barrier falls by this share an iteration: the less far the last one got, the more slowly.
LEAST_CENTRING, MOST_CENTRING = 0.15, 0.9
TO_BOUNDARY = 0.99
MOST_SLOWING = 0.6  # share of v² in one iteration
MOST_ITERATIONS = 150
# A slight cost on speed, so that time which saves no energy is used all the same.
IDLE_DRAG = 1e-4
# Time and drag see only each step's mean speed, so a zigzag would be free. It costs this times
# (v1 − v0)² / 4 for each metre, which is too little to move anything else.
SMOOTHING = 2e-3
# The speed stays over a share of the evenly slowed run's. Spare time would otherwise be spent at
# a near halt on a crest, where the least error costs minutes. This is that share, squared.
FLOOR = 0.06
# Where the train cannot start, it keeps this share of the fastest run's v², to carry it through.
MOMENTUM = 0.5
ON_TIME = 1e-5
# v² is kept this far over the electric brake's cut-out, where that pays.
OVER_CUT_OUT = 1.05
NO_PRICE = 1e-6
EARLY = 1e-3  # share of the time
# Rounds the corner between a force limit and a power limit, as a share of the limit.
TRACTION_ROUNDING = 0.004
REGEN_ROUNDING = 0.02


class Passage(NamedTuple):
    """Consecutive legs that share one time. Node 0 is the start; step i ends at node i + 1."""

    train: Vehicle
    steps: list[Step]
    ceilings: list[Ceiling]
    fastest: list[float]  # v², by node
    fastest_s: float
    max_charge: float


class Profile(NamedTuple):
    w: list[float]  # v² at each node
    early: bool  # whether it leaves time unused
    traction: float  # the work at the wheel, over the inertia


class _Sloped(NamedTuple):
    """A value, and its derivative by the speed."""

    value: float
    slope: float


def _rounded_min(a: _Sloped, b: _Sloped, rounding: float) -> _Sloped:
    if b.value < a.value:
        a, b = b, a
    gap, width = b.value - a.value, rounding * a.value
    if gap >= 4 * width:
        return a
    mix = 0.5 * (1 - gap / (4 * width))
    return _Sloped(a.value - 4 * width * mix * mix, a.slope + mix * (b.slope - a.slope))


def _by_power(power: float, speed: float) -> _Sloped:
    if speed <= CRAWL_MPS:
        return _Sloped(power / CRAWL_MPS, 0)
    return _Sloped(power / speed, -power / (speed * speed))


def _shortened(stride: float, value: float, change: float) -> float:
    inside = stride * change >= -TO_BOUNDARY * value
    return stride if inside else -TO_BOUNDARY * value / change


class _Hinge:
    """z = over − under, where over, under, dual and price − dual stay positive."""

    def __init__(self, price: float, weight: float) -> None:
        self.price, self.weight = price, weight
        self.z = self.by_start = self.by_end = 0.0  # and its derivatives by v² at the two nodes

    def centre(self, barrier: float) -> None:
        t = barrier / self.price
        small = t + t * t / (math.sqrt(t * t + self.z * self.z / 4) + abs(self.z) / 2)
        self.over, self.under = small + max(self.z, 0), small + max(-self.z, 0)
        self.dual = barrier / self.under

    def gap(self) -> float:
        return self.weight * (self.over * (self.price - self.dual) + self.under * self.dual) / 2

    def linearise(self, barrier: float) -> None:
        """The dual's change is offset + stiffness · (the change in z)."""
        rest = self.price - self.dual
        self.stiffness = 1 / (self.over / rest + self.under / self.dual)
        self.offset = (self.z - barrier / rest + barrier / self.dual) * self.stiffness

    def respond(self, dz: float, barrier: float, primal: float, dual: float) -> tuple[float, float]:
        """Take the change in z, and shorten the strides to what keeps this hinge inside."""
        rest = self.price - self.dual
        self.d_dual = self.offset + self.stiffness * dz
        self.d_over = (barrier + self.over * self.d_dual) / rest - self.over
        self.d_under = (barrier - self.under * self.d_dual) / self.dual - self.under
        primal = _shortened(_shortened(primal, self.over, self.d_over), self.under, self.d_under)
        return primal, _shortened(_shortened(dual, self.dual, self.d_dual), rest, -self.d_dual)

    def advance(self, primal: float, dual: float) -> None:
        self.over += primal * self.d_over
        self.under += primal * self.d_under
        self.dual += dual * self.d_dual


class _Hinges(NamedTuple):
    """Those of one step."""

    traction: _Hinge
    friction: _Hinge
    most_traction: _Hinge
    most_braking: _Hinge
    ceiling: _Hinge
    least_speed: _Hinge
    cut_out: _Hinge


# What holding the train on a step would regenerate, which is lost under the cut-out; and the step.
Descent = tuple[float, int]


def _find_descents(passage: Passage) -> list[Descent]:
    """The gentlest first."""
    train = passage.train
    held = (-(train.mass * step.pull + train.davis_a) for step in passage.steps)
    lost = (min(force, train.regen_force) / train.inertia for force in held)
    return sorted((loss, i) for i, loss in enumerate(lost) if loss > 0 and train.cut_out > 0)


class _Optimiser:
    def __init__(
        self, passage: Passage, stretch: float, credit: float, kept: list[Descent]
    ) -> None:
        """Only on the descents in `kept` does a speed under the cut-out have a cost."""
        lost = {index: loss for loss, index in kept}
        self.passage, self.train = passage, passage.train
        self.time_s, self.regen_yield = stretch * passage.fastest_s, credit * self.train.regen_yield
        self.even = [w / (stretch * stretch) for w in passage.fastest]
        self.w, self.idle_drag = list(self.even), IDLE_DRAG / max(passage.fastest)
        self.hinges = [
            _Hinges(*(_Hinge(price, step.length) for price in self._prices(lost.get(index, 0))))
            for index, step in enumerate(passage.steps)
        ]
        self.length = sum(step.length for step in passage.steps)
        self.time = _Hinge(TIME_PRICE, self.length)
        self.every_hinge = [*(hinge for step in self.hinges for hinge in step), self.time]

    def _prices(self, lost: float) -> list[float]:
        traction, friction = 1 / self.train.efficiency - self.regen_yield, self.regen_yield
        cut_out = max(self.regen_yield * lost, NO_PRICE)
        return [max(traction, 1e-3), max(friction, 1e-3), *[LIMIT_PRICE] * 4, cut_out]

    def solve(self) -> Profile:
        self._evaluate()
        for hinge in self.every_hinge:
            hinge.centre(FIRST_BARRIER)
        stride = 0.5
        for _ in range(MOST_ITERATIONS):
            gap = sum(hinge.gap() for hinge in self.every_hinge)
            gap /= (len(_Hinges._fields) + 1) * self.length
            if gap < LAST_BARRIER and self.time.z < ON_TIME:
                break
            barrier = clamp((1 - stride) ** 2, LEAST_CENTRING, MOST_CENTRING) * max(
                gap, LAST_BARRIER
            )
            for hinge in self.every_hinge:
                hinge.linearise(barrier)
            stride = self._advance(self._newton_step(), barrier)
            if stride <= 0:
                break
            self._evaluate()
        traction = sum(h.traction.weight * max(h.traction.z, 0) for h in self.hinges)
        return Profile(self.w, self.time.z < -EARLY, traction)

    def _traction(self, step: Step, speed: float) -> _Sloped:
        force = _Sloped(self.train.max_force, 0)
        if self.train.effort:
            force = min(force, _Sloped(*look_up(self.train.effort, speed)), key=lambda f: f.value)
        power = _by_power(self.train.wheel_power(step.supply), speed)
        return _rounded_min(force, power, TRACTION_ROUNDING)

    def _regeneration(self, step: Step, speed: float) -> _Sloped:
        """It saves nothing beyond what the auxiliaries, the battery and the wire can take."""
        train = self.train
        taken = train.auxiliary + self.passage.max_charge + step.receipt
        power = min(train.regen_power, taken / max(train.regen_yield, 1e-3))
        return _rounded_min(_Sloped(train.regen_force, 0), _by_power(power, speed), REGEN_ROUNDING)

    def _evaluate(self) -> None:
        """Every hinge's z, and the first two derivatives of the smooth terms and of the time."""
        nodes = len(self.w)
        self.gradient, self.time_gradient = [0.0] * nodes, [0.0] * nodes
        self.diagonal, self.beside = [0.0] * nodes, [0.0] * nodes
        self.time_diagonal, self.time_beside = [0.0] * nodes, [0.0] * nodes
        time = v0 = by_w0 = 0.0  # by_w: the mean speed's derivative by v² at a node
        for i, step in enumerate(self.passage.steps):
            v1 = math.sqrt(self.w[i + 1])
            by_w1, speed = 0.25 / v1 if v1 > 0 else 0, (v0 + v1) / 2
            self._evaluate_hinges(i, speed, by_w0, by_w1)
            traction = self.hinges[i].traction
            uneven, bend = SMOOTHING * (v1 - v0), 2 * SMOOTHING * step.length
            self.diagonal[i] += bend * by_w0 * by_w0
            self.diagonal[i + 1] += bend * by_w1 * by_w1
            self.beside[i] = -bend * by_w0 * by_w1
            by_start = self.regen_yield * traction.by_start - uneven * by_w0
            by_end = self.regen_yield * traction.by_end + uneven * by_w1
            self.gradient[i] += step.length * (by_start + self.idle_drag / 2)
            self.gradient[i + 1] += step.length * (by_end + self.idle_drag / 2)

            pace = 1 / speed
            share = step.length * pace / self.time_s
            time += share
            for node, by_w in ((i, by_w0), (i + 1, by_w1)):
                self.time_gradient[node] -= share * pace * by_w
                self.time_diagonal[node] += share * pace * by_w * by_w * (2 * pace + 8 * by_w)
            self.time_beside[i] = 2 * share * pace * pace * by_w0 * by_w1
            v0, by_w0 = v1, by_w1
        self.time.z = time - 1

    def _evaluate_hinges(self, i: int, speed: float, by_w0: float, by_w1: float) -> None:
        train, step, ceiling = self.train, self.passage.steps[i], self.passage.ceilings[i]
        hinges, (w0, w1), per_length = self.hinges[i], self.w[i : i + 2], 0.5 / step.length

        def put(hinge: _Hinge, z: float, force_by_speed: float, by_rise: float) -> None:
            hinge.z = z
            hinge.by_start = force_by_speed / train.inertia * by_w0 - by_rise * per_length
            hinge.by_end = force_by_speed / train.inertia * by_w1 + by_rise * per_length

        def keep_over(hinge: _Hinge, least: float, unit: float) -> None:
            applies = w1 > 0 and unit > 0
            hinge.z, hinge.by_end = (least - w1 / unit, -1 / unit) if applies else (-1, 0)

        u = effort(train, step, w0, w1, speed)
        drag = train.davis_b + 2 * train.davis_c * abs(speed + train.headwind)
        most, electric = self._traction(step, speed), self._regeneration(step, speed)
        most_u, electric_u = (min(f.value / train.inertia, LIMIT_PRICE) for f in (most, electric))
        put(hinges.traction, u, drag, 1)
        put(hinges.friction, -u - electric_u, -drag - electric.slope, -1)
        put(hinges.most_traction, u - most_u, drag - most.slope, 1)
        put(hinges.most_braking, (w0 - w1) * per_length - ceiling.braking, 0, -1)
        hinges.ceiling.z = (w1 - ceiling.exit) * per_length if w1 > 0 else -1
        hinges.ceiling.by_end = per_length
        if self._traction(step, 0).value > train.mass * step.pull + train.resistance(0):
            keep_over(hinges.least_speed, FLOOR, self.even[i + 1])
        else:
            keep_over(hinges.least_speed, MOMENTUM, self.passage.fastest[i + 1])
        keep_over(hinges.cut_out, OVER_CUT_OUT, train.cut_out**2)

    def _newton_step(self) -> list[float]:
        """The time couples all nodes, as a term of rank one; Sherman and Morrison's formula adds
        it."""
        price = self.length * self.time.dual
        diagonal = [d + price * t for d, t in zip(self.diagonal, self.time_diagonal, strict=True)]
        beside = [b + price * t for b, t in zip(self.beside, self.time_beside, strict=True)]
        step = [-g - price * t for g, t in zip(self.gradient, self.time_gradient, strict=True)]
        for i, hinges in enumerate(self.hinges):
            for hinge in hinges:
                k, y = hinge.weight * hinge.stiffness, hinge.weight * (hinge.dual + hinge.offset)
                diagonal[i] += k * hinge.by_start * hinge.by_start
                diagonal[i + 1] += k * hinge.by_end * hinge.by_end
                beside[i] += k * hinge.by_start * hinge.by_end
                step[i] -= y * hinge.by_start
                step[i + 1] -= y * hinge.by_end
        step = self._solve_tridiagonal(diagonal, beside, step)
        by_time = self._solve_tridiagonal(diagonal, beside, self.time_gradient)
        d_dual = (self.time.offset + self.time.stiffness * self._time_change(step)) / (
            1 + self.time.stiffness * self.length * self._time_change(by_time)
        )
        return [a - self.length * d_dual * b for a, b in zip(step, by_time, strict=True)]

    def _time_change(self, step: list[float]) -> float:
        return sum(a * b for a, b in zip(self.time_gradient, step, strict=True))

    def _solve_tridiagonal(
        self, diagonal: list[float], beside: list[float], right: list[float]
    ) -> list[float]:
        """Thomas's algorithm. A stop's node stays at zero, and parts the system."""
        x, inverse = [*right[:-1], 0.0], [0.0] * len(right)
        for i, w in enumerate(self.w):
            if w > 0:
                factor = beside[i - 1] * inverse[i - 1]
                inverse[i] = 1 / max(diagonal[i] - factor * beside[i - 1], 1e-14 * diagonal[i])
                x[i] -= factor * x[i - 1]
        for i in reversed(range(len(x) - 1)):
            x[i] = (x[i] - beside[i] * x[i + 1]) * inverse[i]
        return x

    def _advance(self, step: list[float], barrier: float) -> float:
        """Go as far along `step` as stays inside, and say how far: 0 if the arithmetic broke."""
        d_time, primal, dual = self._time_change(step), 1.0, 1.0
        if not math.isfinite(d_time):
            return 0
        for i, hinges in enumerate(self.hinges):
            if primal * step[i] < -MOST_SLOWING * self.w[i]:
                primal = -MOST_SLOWING * self.w[i] / step[i]
            for hinge in hinges:
                dz = hinge.by_start * step[i] + hinge.by_end * step[i + 1]
                primal, dual = hinge.respond(dz, barrier, primal, dual)
        primal, dual = self.time.respond(d_time, barrier, primal, dual)
        self.w = [w + primal * change for w, change in zip(self.w, step, strict=True)]
        for hinge in self.every_hinge:
            hinge.advance(primal, dual)
        return primal


def effort(train: Vehicle, step: Step, w0: float, w1: float, speed: float) -> float:
    """The force at the wheel over the inertia, at `speed` on a step from v² = w0 to w1."""
    drag = train.mass * step.pull + train.resistance(speed)
    return (w1 - w0) / (2 * step.length) + drag / train.inertia


def least_energy(passage: Passage, stretch: float, credit: float = 1) -> Profile:
    """The profile that takes `stretch` times as long as the fastest. Regeneration is valued at
    `credit` times what it yields, so less than 1 gives less traction for more net energy."""
    descents = _find_descents(passage)

    def solve(given_up: int) -> Profile:
        return _Optimiser(passage, stretch, credit, descents[given_up:]).solve()

    best = solve(0)
    if not best.early or not descents:
        return best
    # The time cannot be spent over the cut-out, so give up as few descents as will take it.
    too_few, enough = 0, len(descents)
    best = solve(enough)
    while not best.early and enough - too_few > 1:
        middle = (too_few + enough) // 2
        if (profile := solve(middle)).early:
            too_few = middle
        else:
            best, enough = profile, middle
    return best
