"""Keeps a course's mesh while the train's length stays the same."""

from battrain.job.course import Course
from battrain.reference.physics.inputs import Inputs
from battrain.reference.physics.line import Leg
from battrain.reference.plan.mesh import build_mesh
from battrain.reference.plan.thinning import following


class Workspace:
    def __init__(self, course: Course) -> None:
        self._course, self._legs = course, list[Leg]()
        self._made_for: tuple[float, bool] | None = None

    def mesh(self, given: Inputs) -> list[Leg]:
        train, plan = (given("length_m"), given.samples.point_mass), self._course.plan
        if train != self._made_for:
            legs = build_mesh(self._course, *train, plan is not None)
            self._made_for, self._legs = train, legs if plan is None else following(legs, plan)
        return self._legs
