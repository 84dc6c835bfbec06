"""One trip for each sample: the layover, then leg and stop in turn."""

import math
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.job.course import DEFAULT_STEP_M, Course
from battrain.job.figures import FIGURES, TRACE_COLUMNS
from battrain.job.samples import Samples
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.ledger import Ledger, Outputs
from battrain.reference.physics.line import Leg
from battrain.reference.physics.motion import Motion
from battrain.reference.physics.vehicle import Vehicle
from battrain.reference.run.workspace import Workspace


class Finished(NamedTuple):
    figures: dict[str, float]
    trace: Array
    visits: list[tuple[float, float]]  # the time and the charge at each stop


def simulate(
    course: Course, samples: Samples, traced: bool, threads: int, instruction_set: str
) -> tuple[Array, Array]:
    """As battrain._core.simulate, on one thread."""
    figures, trace = np.empty((len(FIGURES), samples.count)), np.empty((0, len(TRACE_COLUMNS)))
    space = Workspace(course)
    for sample in range(samples.count):
        given = Inputs(samples, sample)
        found, trace, _ = run_trip(course, space.mesh(given), given, Outputs(traced))
        figures[:, sample] = [found[name] for name in FIGURES]
    return figures, trace


def run_trip(course: Course, legs: list[Leg], given: Inputs, outputs: Outputs) -> Finished:
    stops, train = list(course.stops), Vehicle(given)
    if course.plan is not None and not math.isnan(course.plan.arrive_s):
        stops[-1] = stops[-1]._replace(arrive_s=course.plan.arrive_s)
    motion = Motion(train, course.step_m / DEFAULT_STEP_M, running=not given("cancelled"))

    arrived, first_step = given("arrived_s"), legs[0].steps[0]
    departure = max(arrived + given("turnaround_s"), given("late_departure_s"))
    layover = departure - arrived if motion.running else 0.0
    ledger = Ledger(given, train, first_step, stops[0].position_m, outputs, departure, layover)
    ledger.lay_over(stops[0], given.charger_availability(0), first_step.limit)
    visits = [ledger.reach_stop()]

    # Lateness is measured at arrivals, or at the departure of a trip that is due nowhere.
    timed = any(not math.isnan(stop.arrive_s) for stop in stops[1:])
    lateness = departure if motion.running and not timed else 0.0
    for index, (leg, stop) in enumerate(zip(legs, stops[1:], strict=True), start=1):
        if motion.running:
            ledger.set_out(index - 1)
        motion.drive(leg, ledger.now(), ledger)
        visits.append(ledger.reach_stop())
        if motion.running and not math.isnan(stop.arrive_s):
            lateness = max(lateness, ledger.now() - stop.arrive_s)
        if motion.running and index < len(legs):
            dwell = stop.dwell_s + given("extra_dwell_s")
            if not math.isnan(stop.depart_s):
                dwell = max(dwell, stop.depart_s - ledger.now())
            ledger.stand(stop, given.charger_availability(index), dwell, leg.steps[-1].limit)
    return Finished(ledger.figures(lateness, stops[-1].position_m), ledger.trace(), visits)
