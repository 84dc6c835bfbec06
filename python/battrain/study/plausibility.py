"""Warns of uncertain settings that are valid, but may not be drawn as they are meant."""

import math

import numpy as np

from battrain.errors import warn
from battrain.model import Scenario, Uncertain
from battrain.model.train import TRACTION_KEYS, warn_of_weak_traction
from battrain.study.distributions import law
from battrain.study.sampling import settings_for, settings_in_use

# SciPy's rvs folds these into one turn, which starts here whatever their loc and scale.
_TURN_STARTS = {"vonmises": -math.pi, "vonmises_line": -math.pi, "wrapcauchy": 0.0}


def warn_of_draws(scenario: Scenario) -> None:
    for name, setting in settings_in_use(scenario).items():
        _warn_of_wrapping(name, setting.uncertain)
    for train in dict.fromkeys(duty.train for duty in scenario.duties):
        drawn = [s for s in settings_for(scenario, train) if s.field in TRACTION_KEYS]
        if medians := {field: _median(uncertain) for field, uncertain in drawn}:
            warn_of_weak_traction(scenario.trains[train], medians)


def _median(setting: Uncertain) -> float:
    high = math.inf if setting.high is None else setting.high
    return float(law(setting).truncated(max(setting.low or 0, 0), high)(np.array([0.5]))[0])


def _warn_of_wrapping(name: str, setting: Uncertain) -> None:
    family = getattr(getattr(setting.distribution, "dist", None), "name", "")
    if (start := _TURN_STARTS.get(family)) is None:
        return
    end = start + 2 * math.pi
    if law(setting).chances(start, end)[1] < 1 - 1e-9:
        warn(
            f"uncertainty: {name}: {family} is drawn on a line, over the one turn that its loc "
            f"and scale give; SciPy's own rvs would wrap those values into {start:.3g} to {end:.3g}"
        )
