"""A plan is found on a fine mesh, and driven on as few of its nodes as keep its shape."""

import bisect
import functools
import itertools
import math
from collections.abc import Container, Iterator
from typing import NamedTuple

from battrain.job.course import Plan
from battrain.reference.physics.line import Aim, Leg, Step
from battrain.reference.plan.mesh import allowed_bump

# At the default step: how far v² may lie off a straight line, as a share of itself. Where it grows
# by a third, the step is over sooner. On the rungs that only late trains use, both are doubled.
OFF_CHORD, OFF_RISING_CHORD, RISING = 0.004, 0.012, 4 / 3
LONGEST_M, LONGEST_S = 1500, 120
ON_CURVE = 0.98


def _may_join(a: Step, b: Step) -> bool:
    return (a.limit, a.supply, a.receipt, a.site) == (b.limit, b.supply, b.receipt, b.site)


def _joined(a: Step, b: Step) -> Step:
    """With the mean and the variance of the pull over both."""
    share, rise = b.length / (a.length + b.length), b.pull - a.pull
    spread = math.sqrt((1 - share) * (a.spread**2 + 3 * share * rise**2) + share * b.spread**2)
    return b._replace(length=a.length + b.length, pull=a.pull + share * rise, spread=spread)


class Profiles(NamedTuple):
    """One leg's profiles on the fine mesh. Step i runs from node i to node i + 1."""

    steps: list[Step]
    braking_curve: list[float]  # v² from which the stop takes the full brakes
    by_rung: list[list[float]]

    def needless_m(self, fineness: float) -> Iterator[float]:
        """The nodes that no profile needs."""
        count = len(self.steps)
        last = min(
            (
                i
                for i in range(count - 1)
                if self._length(i, count) <= LONGEST_M and self._are_straight(i, count, fineness)
            ),
            default=count - 1,
        )  # the first of the steps that become the last one
        yield from (step.end_m for step in self.steps[last:-1])
        first = 0
        for node in range(1, last):
            if self._are_straight(first, node + 1, fineness):
                yield self.steps[node - 1].end_m
            else:
                first = node

    def aim(self, first: int, end: int, w: list[float]) -> float:
        """The v² to aim at on one step from node `first` to node `end`. On the way into a stop this
        prolongs the line that leads to the braking curve, which the train then meets by itself."""
        braking = self._braking_from(first, w) if end == len(self.steps) else 0
        if braking < first + 2 or braking == end:
            return w[end]
        rise = w[braking - 1] - w[first]
        return max(
            0.0, w[first] + rise * self._length(first, end) / self._length(first, braking - 1)
        )

    def _braking_from(self, first: int, w: list[float]) -> int:
        node = len(self.steps)
        while node > first and w[node - 1] >= ON_CURVE * self.braking_curve[node - 1]:
            node -= 1
        return node

    def _length(self, first: int, end: int) -> float:
        return self.steps[end - 1].end_m - self.steps[first].end_m + self.steps[first].length

    def _are_straight(self, first: int, end: int, fineness: float) -> bool:
        steps = self.steps[first:end]
        if not all(itertools.starmap(_may_join, itertools.pairwise(steps))):
            return False
        whole = functools.reduce(_joined, steps)
        for rung, w in enumerate(self.by_rung):
            start, target = w[first], self.aim(first, end, w)
            if whole.length > LONGEST_S * (math.sqrt(start) + math.sqrt(target)) / 2:
                return False
            bump = allowed_bump(min(start, target) if target > 0 else start / 2, fineness) / 2
            off_chord = OFF_RISING_CHORD if target > RISING * start else OFF_CHORD
            is_prolonged = target > 0 and end == len(self.steps)
            free_end = self._braking_from(first, w) if is_prolonged else end
            height = 0.0  # that the joined step irons out, times g
            for node, step in enumerate(steps[:-1], start=first + 1):
                height += (step.pull - whole.pull) * step.length
                chord = start + (target - start) * self._length(first, node) / whole.length
                off = abs(w[node] - chord) - abs(height)
                is_off = (
                    node < free_end and off > (2 if rung else 1) * off_chord * fineness**2 * chord
                )
                if abs(height) > bump or is_off:
                    return False
        return whole.length <= LONGEST_M * fineness


def thinned(fine: list[Leg], needless_m: Container[float]) -> list[Leg]:
    """Join each step that ends at one of these to the next, unless a limit or a wire ends there."""
    legs = []
    for leg in fine:
        steps = leg.steps[:1]
        for step in leg.steps[1:]:
            joins = steps[-1].end_m in needless_m and _may_join(steps[-1], step)
            steps.append(_joined(steps.pop(), step) if joins else step)
        legs.append(leg._replace(steps=steps))
    return legs


def following(fine: list[Leg], plan: Plan) -> list[Leg]:
    """The mesh thinned as the plan's was, with the plan read at its nodes. For a train of another
    length, these are the ones nearest to the plan's."""
    at, node, followed = plan.position_m.tolist(), 1, []
    ends_m = [step.end_m for leg in fine for step in leg.steps]
    middles_m = [(a + b) / 2 for a, b in itertools.pairwise(ends_m)]
    legs = thinned(fine, set(ends_m) - {ends_m[bisect.bisect_left(middles_m, x)] for x in at[1:]})
    stops_m = {leg.steps[-1].end_m for leg in legs}
    for leg, latest_s in zip(legs, plan.latest_s.tolist(), strict=True):
        aims = []
        for step in leg.steps:
            first = node
            while node + 1 < len(at) and at[node] < step.end_m:
                node += 1
            back = (at[node] - step.end_m) / (at[node] - at[node - 1])
            behind, ahead = plan.squared_speed[node - 1 : node + 1]
            behind = behind * (at[node - 1] not in stops_m)
            braking = plan.braking[first : node + 1].max(axis=0)
            aims.append(Aim((ahead + back * (behind - ahead)).tolist(), braking.tolist()))
            if back <= 0 and node + 1 < len(at):
                node += 1
        planned = not math.isnan(latest_s[0])
        followed.append(leg._replace(aims=aims, latest_s=tuple(latest_s)) if planned else leg)
    return followed
