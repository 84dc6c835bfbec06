"""Plans a trip: cuts it at the timed stops, and builds the ladder of profiles for each passage."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.job.course import DEFAULT_STEP_M, Course
from battrain.job.samples import Samples
from battrain.reference.physics.battery import Battery
from battrain.reference.physics.constants import RUNGS
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.line import SLACK_SHARES, Aim, Step
from battrain.reference.physics.motion import Motion, Piece
from battrain.reference.physics.vehicle import Vehicle
from battrain.reference.plan.mesh import build_mesh
from battrain.reference.plan.optimiser import Passage, Profile, effort, least_energy
from battrain.reference.plan.thinning import Profiles, thinned

# The last rung aims this far above the fastest run's v², so that it never holds a train back.
FLAT_OUT = 2
NEARLY_AT_LIMIT = 0.999
LEAST_SLACK_S = 0.02
# With less than this share of slack, the small error of a thinned mesh could make a train late.
LEAST_THINNED_SLACK = 0.01
# A plan arrives this early, so that rounding does not make it late.
MARGIN_S, MARGIN_SHARE = 0.005, 3e-6
# Braking that a train may add to the plan's, so that rounding cannot leave it ahead for good.
SPARE_BRAKING_MPS2 = 1e-5
ON_TIME_S = 1e-4
MOST_TRIMS = 40
# The slacks at which shorter runs are planned for comparison: from the first, by this factor.
FIRST_COMPARED_SLACK, LAST_COMPARED_SLACK = 0.1, 10
COMPARED_SLACK_FACTOR = 1.3
CREDIT_HALVINGS = 7


class _Stopwatch:
    """A Sink for Motion that keeps the time, and v² at the nodes."""

    def __init__(self) -> None:
        self.time, self.speed, self.w = 0.0, 0.0, [0.0]

    def move(self, step: Step, piece: Piece) -> None:
        self.time += piece.time
        self.speed = piece.end_speed

    def finish(self, step: Step) -> None:
        self.w.append(self.speed * self.speed)

    def fail(self, status: str, step: Step, left: float) -> None:
        self.time = math.inf

    def least_supply(self, step: Step, time: float) -> float:
        return step.supply


class _Drive(NamedTuple):
    """A profile over some legs, as the kernel drives it."""

    aims: list[Aim]
    w: list[float]
    leg_s: list[float]

    @property
    def time(self) -> float:
        return sum(self.leg_s)


class _Ladder(NamedTuple):
    legs: range
    fastest_s: float
    slack_s: float
    due_s: float
    profiles: list[Profiles]  # by leg


_Chord = tuple[Step, float, float]  # v² at the step's start, and what is aimed at for its end


def _thrifty(passage: Passage, stretch: float) -> Profile:
    """With much time, the least net energy can lie in regenerating on a descent and pulling again
    after it, so that more time would cost more traction. This plans for no more traction than any
    shorter run takes, by valuing regeneration less."""
    best, most, slack = least_energy(passage, stretch), math.inf, FIRST_COMPARED_SLACK
    while slack < min(stretch - 1, LAST_COMPARED_SLACK):
        most = min(most, least_energy(passage, 1 + slack).traction)
        slack *= COMPARED_SLACK_FACTOR
    most += 1e-4 * max(passage.fastest)  # rounding
    if best.traction <= most:
        return best
    low, high = 0.0, 1.0
    for _ in range(CREDIT_HALVINGS):
        credit = (low + high) / 2
        profile = least_energy(passage, stretch, credit)
        within = profile.traction <= most
        if within or low <= 0:
            best = profile
        low, high = (credit, high) if within else (low, credit)
    return best


class _Planner:
    def __init__(self, course: Course, given: Inputs) -> None:
        self.course, self.given, self.train = course, given, Vehicle(given)
        self.legs = build_mesh(course, given("length_m"), given.samples.point_mass, graded=True)

    def plan(self, allowance_percent: float) -> tuple[Array, Array, Array, Array, float]:
        ladders, arrive_s = self._optimise(allowance_percent)
        self._thin(ladders)
        for ladder in ladders:
            self._add_rungs(ladder)
        return self.position_m, self.squared_speed, self.braking, self.latest_s, arrive_s

    def _optimise(self, allowance_percent: float) -> tuple[list[_Ladder], float]:
        ladders = []
        first, start_s, arrive_s = 0, 0.0, math.nan
        for end, stop in enumerate(self.course.stops[1:], start=1):
            if math.isnan(stop.arrive_s) and end < len(self.legs):
                continue
            legs = range(first, end)
            dwell_s, fastest = sum(map(self._dwell, legs[1:])), self._drive(legs, [])
            if not math.isfinite(fastest.time):
                break  # the train fails here, whatever the plan
            due_s = stop.arrive_s
            if math.isnan(due_s):
                due_s = start_s + dwell_s + fastest.time * (1 + allowance_percent / 100)
            if end == len(self.legs):
                arrive_s = due_s
            margin_s = MARGIN_S + MARGIN_SHARE * due_s
            slack_s = due_s - margin_s - start_s - dwell_s - fastest.time
            if slack_s > LEAST_SLACK_S:
                ladders.append(
                    _Ladder(
                        legs, fastest.time, slack_s, due_s, self._profiles(legs, fastest, slack_s)
                    )
                )
            first, start_s = end, float(np.fmax(due_s + self._dwell(end), stop.depart_s))
        return ladders, arrive_s

    def _profiles(self, legs: range, fastest: _Drive, slack_s: float) -> list[Profiles]:
        passage = self._passage(legs, fastest)
        by_rung = [
            (least_energy if rung else _thrifty)(
                passage, (fastest.time + share * slack_s) / fastest.time
            ).w
            for rung, share in enumerate(SLACK_SHARES[:-1])
        ]
        found, offset = [], 0
        for steps in (self.legs[index].steps for index in legs):
            ceilings = passage.ceilings[offset : offset + len(steps)]
            gains = [
                2 * ceiling.braking * step.length
                for ceiling, step in zip(ceilings, steps, strict=True)
            ]
            curve = [math.inf, *list(itertools.accumulate(gains[:0:-1]))[::-1], math.inf]
            found.append(
                Profiles(steps, curve, [w[offset : offset + len(steps) + 1] for w in by_rung])
            )
            offset += len(steps)
        return found

    def _thin(self, ladders: list[_Ladder]) -> None:
        """Go over to the mesh that the trains drive on."""
        needless_m = {
            node_m
            for ladder in ladders
            if ladder.slack_s >= LEAST_THINNED_SLACK * ladder.fastest_s
            for profiles in ladder.profiles
            for node_m in profiles.needless_m(min(self.course.step_m / DEFAULT_STEP_M, 1))
        }
        self.legs = thinned(self.legs, needless_m)
        ends = [step.end_m for leg in self.legs for step in leg.steps]
        self.position_m = np.array([self.course.stops[0].position_m, *ends])
        self.squared_speed = np.zeros((len(self.position_m), RUNGS))
        self.braking = np.zeros((len(self.position_m), RUNGS))
        self.latest_s = np.full((len(self.legs), RUNGS), math.nan)

    def _dwell(self, stop: int) -> float:
        return self.course.stops[stop].dwell_s + self.given("extra_dwell_s")

    def _motion(self) -> Motion:
        return Motion(self.train, self.course.step_m / DEFAULT_STEP_M)

    def _drive(self, legs: range, aims: list[Aim]) -> _Drive:
        motion, watch, leg_s, rest = self._motion(), _Stopwatch(), [], iter(aims)
        for leg in (self.legs[index] for index in legs):
            watch.time = 0.0
            motion.drive(leg._replace(aims=list(itertools.islice(rest, len(leg.steps)))), 0, watch)
            leg_s.append(watch.time)
        return _Drive(aims, watch.w, leg_s)

    def _passage(self, legs: range, fastest: _Drive) -> Passage:
        steps = [step for index in legs for step in self.legs[index].steps]
        ceilings = [c for index in legs for c in self._motion().brake_backwards(self.legs[index])]
        return Passage(
            self.train, steps, ceilings, fastest.w, fastest.time, Battery(self.given).max_charge
        )

    def _aim_at(self, chords: list[_Chord], scale: float) -> list[Aim]:
        """The chords, scaled, with the braking that they take where the train is slowest, and so
        has the least drag. A scale over 1 aims past the stop, so that the train pulls until it has
        to brake."""
        aims = []
        for step, start, target in chords:
            w0, w1 = scale * start, scale * target
            u = effort(self.train, step, w0, w1, math.sqrt(min(w0, w1)))
            aims.append(Aim([w1 or max(0, scale - 1) * w0], [max(0, SPARE_BRAKING_MPS2 - u)]))
        return aims

    def _aim_flat_out(self, legs: range, w: list[float]) -> list[Aim]:
        """So far above the fastest run that no train is held back."""
        train, aims = self.train, []
        steps = (step for index in legs for step in self.legs[index].steps)
        for step, (w0, w1) in zip(steps, itertools.pairwise(w), strict=True):
            speed = math.sqrt(w0)
            pull = train.traction(speed, train.wheel_power(step.supply))
            most = pull / train.inertia - effort(train, step, 0, 0, speed)
            may_gain = 0 < speed < NEARLY_AT_LIMIT * min(step.limit, train.max_speed)
            reached = w0 + may_gain * 2 * step.length * max(most, 0)
            aims.append(Aim([max(FLAT_OUT * w1, reached)], [0]))
        return aims

    def _chords(self, ladder: _Ladder, rung: int) -> list[_Chord]:
        """A profile of the fine mesh on the thinned one."""
        found = []
        for index, profiles in zip(ladder.legs, ladder.profiles, strict=True):
            ends_m, w, node = [step.end_m for step in profiles.steps], profiles.by_rung[rung], 0
            for step in self.legs[index].steps:
                start, node = node, ends_m.index(step.end_m, node) + 1
                found.append((step, w[start], profiles.aim(start, node, w)))
        return found

    def _trim(self, legs: range, chords: list[_Chord], time_s: float) -> _Drive:
        """The optimiser's time is close to the kernel's, but not equal. This stretches the
        profile's pace, by secant steps within a bracket, until the kernel itself takes `time_s`."""
        low, high, pace, before, late_before = 0.25, math.inf, 1.0, 0.0, -time_s
        for trims in range(MOST_TRIMS + 1):
            run = self._drive(legs, self._aim_at(chords, 1 / (pace * pace)))
            late = run.time - time_s
            if abs(late) <= ON_TIME_S:
                break
            low, high = (low, pace) if late > 0 else (pace, high)
            change = late - late_before
            following = pace - late * (pace - before) / change if change else math.nan
            if not low < following < high:
                following = min(2 * low, (low + high) / 2)
            before, late_before = pace, late
            pace = following if trims + 1 < MOST_TRIMS else low  # if none is on time, then early
        return run

    def _add_rungs(self, ladder: _Ladder) -> None:
        legs, due_s, fastest = ladder.legs, ladder.due_s, self._drive(ladder.legs, [])
        if not math.isfinite(fastest.time):
            return
        flat_out = fastest._replace(aims=self._aim_flat_out(legs, fastest.w))
        for rung, share in enumerate(SLACK_SHARES[:-1]):
            run = self._trim(
                legs, self._chords(ladder, rung), ladder.fastest_s + share * ladder.slack_s
            )
            self._keep(legs, rung, run if math.isfinite(run.time) else flat_out, due_s)
        self._keep(legs, RUNGS - 1, flat_out, due_s)

    def _keep(self, legs: range, rung: int, run: _Drive, due_s: float) -> None:
        first_node = 1 + sum(len(leg.steps) for leg in self.legs[: legs[0]])
        for node, aim in enumerate(run.aims, start=first_node):
            self.squared_speed[node, rung], self.braking[node, rung] = (
                aim.squared_speed[0],
                aim.braking[0],
            )
        for leg, leg_s in zip(reversed(legs), reversed(run.leg_s), strict=True):
            due_s -= leg_s
            self.latest_s[leg, rung] = max(due_s, self.latest_s[leg, rung - 1]) if rung else due_s
            due_s -= self._dwell(leg)


def plan(
    course: Course, samples: Samples, allowance_percent: float
) -> tuple[Array, Array, Array, Array, float]:
    """As battrain._core.plan."""
    return _Planner(course, Inputs(samples, 0)).plan(allowance_percent)
