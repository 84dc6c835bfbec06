"""Tells early that a fleet loses charge whatever its battery, which spares dozens of candidates."""

import dataclasses
import warnings

import numpy as np

from battrain.decide.judge import Judge, with_capacity
from battrain.decide.search import Trial
from battrain.engine.nights import daily_losses_kwh
from battrain.engine.operation import Operation, prepare
from battrain.errors import InputWarning
from battrain.job.fleet import Wanted
from battrain.model import Scenario
from battrain.model.fields import RANGES
from battrain.study.days import Days

_MASS = "battery.specific_energy_wh_per_kg"
_ROOMY = 100
_MOST_HALVINGS = 8


def loses_with_any_battery(judge: Judge, stated_kwh: float) -> Trial | None:
    """The stated battery's trial, if the fleet loses charge with it, and also with one that weighs
    nothing, and one so weak that it slows the train does no better."""
    days, step_m = judge.candidates.stated, judge.candidates.step_m
    assert days.train is not None
    if not days.operation.scenario.nights or not _shortfall_kwh(days, days.operation):
        return None
    if not (lost_kwh := _lost_kwh(days, days.operation)):
        return None
    roomy_kwh = min(stated_kwh * _ROOMY, RANGES["battery.capacity_kwh"].high)
    ideal = with_capacity(_weightless(days.operation.scenario, days.train), days.train, roomy_kwh)
    operation = prepare(ideal, days.backend, step_m)
    # Where it loses more, mass helps: the roster runs downhill.
    if not 0 < _lost_kwh(days, operation) <= 1.001 * lost_kwh:
        return None
    # The drawn days may be kinder than the stated one.
    drawn = judge.tried(dataclasses.replace(days, operation=operation), roomy_kwh)
    if drawn.share < 0.5 or _slowing_may_help(judge, operation):
        return None
    trial = judge.run(stated_kwh)
    return dataclasses.replace(trial, passed=False) if trial.share >= 0.5 else None


def _weightless(scenario: Scenario, name: str) -> Scenario:
    train = scenario.trains[name]
    assert train.battery is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        light = train.replace(battery=train.battery.replace(specific_energy_wh_per_kg=None))
        return scenario.replace(
            trains={**scenario.trains, name: light},
            uncertainty={key: each for key, each in scenario.uncertainty.items() if key != _MASS},
        )


def _own(days: Days) -> list[int]:
    duties = days.operation.scenario.duties
    return [index for index, duty in enumerate(duties) if duty.train == days.train]


def _lost_kwh(days: Days, operation: Operation) -> float:
    own, rosters = set(_own(days)), daily_losses_kwh(operation.fleet, days.backend)
    return sum(sum(losses.values()) for duties, losses in rosters.items() if duties[0] in own)


def _stated_day(days: Days, operation: Operation, figure: str) -> float:
    found = days.backend.simulate_days(operation.fleet, 1, Wanted()).duties[figure]
    return float(np.nan_to_num(found[_own(days), 0]).max())


def _shortfall_kwh(days: Days, operation: Operation) -> float:
    return _stated_day(days, operation, "shortfall_kwh")


def _slowing_may_help(judge: Judge, ideal: Operation) -> bool:
    """A small battery's power limit saves energy. This halves the capacity from where that limit
    begins, for as long as the shortfall shrinks."""
    days = judge.candidates.stated
    assert days.train is not None
    battery = days.operation.scenario.trains[days.train].battery
    if battery is None or battery.max_discharge_c is None:
        return False
    capacity_kwh = _stated_day(days, ideal, "peak_battery_out_kw") / battery.max_discharge_c
    least_kwh = np.inf
    for _ in range(_MOST_HALVINGS):
        capacity_kwh /= 2
        operation = judge.candidates.operation(
            max(capacity_kwh, RANGES["battery.capacity_kwh"].low)
        )
        shortfall_kwh = _shortfall_kwh(days, operation)
        if not shortfall_kwh:
            break
        if shortfall_kwh >= least_kwh:
            return False
        least_kwh = shortfall_kwh
    return True
