"""The energy of a logged run: the log gives the motion, and the power flow does the rest."""

import itertools
import math

import numpy as np

from battrain.arrays import Array
from battrain.job.course import DEFAULT_STEP_M, Course
from battrain.job.figures import FIGURES
from battrain.job.samples import Samples
from battrain.reference.physics.constants import KMH_PER_MPS, TINY, UNLIMITED
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.ledger import Ledger, Outputs
from battrain.reference.physics.motion import Piece
from battrain.reference.physics.vehicle import Vehicle
from battrain.reference.plan.mesh import build_mesh

# A train that stands this close to a stop has the stop's charger and wire.
AT_STOP_M = 50
SPEED_CHANGE_MPS = 0.5


class _Replay:
    def __init__(self, course: Course, given: Inputs, traced: bool) -> None:
        legs = build_mesh(course, given("length_m"), given.samples.point_mass, graded=False)
        self.course, self.given, self.train = course, given, Vehicle(given)
        self.steps = [step for leg in legs for step in leg.steps]
        self.position, self.index = course.stops[0].position_m, 0
        self.ledger = Ledger(given, self.train, self.steps[0], self.position, Outputs(traced))

    def move(self, speed: float, end_speed: float, time: float) -> None:
        """Cut the interval at the mesh's nodes, and where the speed has changed enough."""
        train, last, acceleration = self.train, len(self.steps) - 1, (end_speed - speed) / time
        change = SPEED_CHANGE_MPS * self.course.step_m / DEFAULT_STEP_M
        longest = change / max(abs(acceleration), TINY)
        while time > 0:
            while self.index < last and self.position >= self.steps[self.index].end_m:
                self.index += 1
            step, span = self.steps[self.index], time if time < 1.5 * longest else longest
            to = self.position + span * (speed + acceleration * span / 2)
            if self.index < last and to > step.end_m:
                to, way = step.end_m, step.end_m - self.position
                there = math.sqrt(max(0, speed**2 + 2 * acceleration * way))
                span = min(span, 2 * way / (speed + there))
            after = max(0, speed + acceleration * span) if span < time else end_speed
            mean = (speed + after) / 2
            force = train.inertia * acceleration + train.mass * step.pull + train.resistance(mean)
            left = step.end_m - to
            self.ledger.move(step, Piece(span, speed, mean, after, force, True, UNLIMITED, left))
            self.position, speed, time = to, after, time - span

    def stand(self, time: float) -> None:
        on_line = min(self.position, self.course.stops[-1].position_m)
        distances = [abs(stop.position_m - on_line) for stop in self.course.stops]
        nearest = distances.index(min(distances))
        here = self.course.stops[nearest]._replace(position_m=self.position)
        if distances[nearest] > AT_STOP_M:
            here = here._replace(charger_kw=0, wire_kw=0)
            for wire in self.course.wires:
                if wire.from_m <= on_line <= wire.to_m:
                    here = here._replace(wire_kw=wire.standstill_kw)
        availability = self.given.charger_availability(nearest)
        self.ledger.stand(here, availability, time, self.steps[self.index].limit)


def replay(
    course: Course, samples: Samples, time_s: Array, speed_kmh: Array, traced: bool
) -> tuple[Array, Array]:
    """As battrain._core.replay."""
    run = _Replay(course, Inputs(samples, 0), traced)
    speeds = itertools.pairwise((speed_kmh / KMH_PER_MPS).tolist())
    intervals = zip(speeds, np.diff(time_s).tolist(), strict=True)
    for stands, group in itertools.groupby(intervals, key=lambda interval: max(interval[0]) <= 0):
        if stands:
            run.stand(sum(time for _, time in group))
        else:
            for (speed, end_speed), time in group:
                run.move(speed, end_speed, time)
    figures = run.ledger.figures(0, run.position)
    return np.array([[figures[name]] for name in FIGURES]), run.ledger.trace()
