"""For how long each train type keeps a battery, as a life-cycle cost counts it."""

import dataclasses
from typing import Any

from battrain.decide.fade import FleetFade, batteries_of, from_new
from battrain.engine.ageing import law_of
from battrain.engine.backend import Backend
from battrain.engine.threads import thread_pool
from battrain.errors import InputError
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Battery, Scenario
from battrain.model.costs import ASSUMED_BATTERY_YEARS
from battrain.model.rated_life import RatedLife
from battrain.study.workers import backend_for, make_days

_YEARS = 20  # as in battery_life, for the same steps and so the same life
_ANY_LAW = RatedLife(cycles=1000, depth=1, cycle_temperature_c=25)


class Lives(dict[str, float]):
    """Years by train type."""

    warnings: tuple[str, ...] = ()  # of the ageing laws


def has_law(battery: Battery) -> bool:
    try:
        law_of(battery)
    except InputError:
        return False
    return True


def predicted_lives(
    scenario: Scenario,
    *,
    seed: int = 1,
    threads: int | None = None,
    executor: Any = None,
    step_m: float = DEFAULT_STEP_M,
    is_rough: bool = False,
) -> Lives:
    """costs.battery_years; or else battery_life's years, without its study of each year; or, for
    a battery that has no ageing law, an assumed life."""
    batteries, stated = batteries_of(scenario), scenario.costs.battery_years
    lives = Lives(dict.fromkeys(batteries, stated or ASSUMED_BATTERY_YEARS))
    ageing = [name for name, battery in batteries.items() if not stated and has_law(battery)]
    if not ageing:
        return lives
    trains = dict(scenario.trains)
    for name in batteries.keys() - ageing:  # the whole fleet ages together; their wear is not used
        battery = batteries[name].model_copy(update={"rated_life": _ANY_LAW})
        trains[name] = trains[name].model_copy(update={"battery": battery})
    backend = backend_for("native", threads, executor)
    new = from_new(scenario.model_copy(update={"trains": trains}))
    days = make_days(new, seed, backend, step_m)
    with thread_pool(backend.python_threads if executor is None else 1) as pool:
        days = dataclasses.replace(days, backend=Backend()) if pool else days
        fade = FleetFade(days, pool or executor, is_rough)
        fade.simulate_down_to(min(batteries[name].end_of_life for name in ageing))
        for name in ageing:
            history = fade.of(name, _YEARS, to_the_end=True, no_further=True)
            lives[name] = float(history.years.mean())
            lives.warnings += tuple(fade.law_warnings(name, history))
    return lives
