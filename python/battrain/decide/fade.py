"""A fleet's states of health through the years, with the fade fed back.

The days are simulated at a few states of health, and a day's wear between these is interpolated.
The vehicles of one roster take their turns on its duties, and so age alike.
"""

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.wear import HEALTH, DutyWear, wear
from battrain.engine.ageing import ageing_warnings, fade_of, law_of
from battrain.engine.nights import cycles
from battrain.errors import InputError, InputWarning
from battrain.job.ageing import YEAR_DAYS, Wear
from battrain.model import Battery, Scenario
from battrain.model.roster import roster
from battrain.study.days import Days
from battrain.study.sampling import settings_for, settings_in_use
from battrain.study.workers import in_order

MOST_YEARS = 100  # that are followed one by one
LONGEST_YEARS = 10_000  # a longer life counts as endless
CREDIBLE_YEARS = 40  # no test of a cell supports a longer one
_LEVELS = np.array([1, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2])
_GROWTH = 1.05  # of the age, in one step


class History(NamedTuple):
    """Of one train type. Each array has a column for each of its duties."""

    duties: list[int]
    health: Array  # [year, duty]
    years: Array  # to the end of life; infinite where that was not reached
    calendar: Array  # the capacity lost by then, or else by the last step
    cycle: Array


def batteries_of(scenario: Scenario) -> dict[str, Battery]:
    """Of the train types on a duty."""
    trains = {duty.train: scenario.trains[duty.train].battery for duty in scenario.duties}
    return {name: battery for name, battery in trains.items() if battery}


def with_health(scenario: Scenario, health: dict[str, float]) -> Scenario:
    """With these train types' states of health in place of their stated or drawn ones."""
    trains = dict(scenario.trains)
    uncertainty = {key: each for key, each in scenario.uncertainty.items() if key != HEALTH}
    others = [name for name in batteries_of(scenario) if name not in health]
    kept = [
        uncertain.model_copy(update={"train": name})
        for name in others
        for field, uncertain in settings_for(scenario, name)
        if field == HEALTH
    ]
    uncertainty |= {HEALTH: tuple(kept)} if kept else {}
    with warnings.catch_warnings():  # the scenario has given its own already
        warnings.simplefilter("ignore", InputWarning)
        for name, value in health.items():
            battery: Any = trains[name].battery
            aged = battery.replace(state_of_health=min(max(value, 0.01), 1.0))
            trains[name] = trains[name].replace(battery=aged)
        return scenario.replace(trains=trains, uncertainty=uncertainty)


def from_new(scenario: Scenario) -> Scenario:
    """Refuses a battery that has no law."""
    for name, battery in batteries_of(scenario).items():
        try:
            law_of(battery)
        except InputError as error:
            raise InputError(f"trains.{name}.{error}") from None
    return with_health(scenario, dict.fromkeys(batteries_of(scenario), 1.0))


def assumptions(scenario: Scenario) -> Iterator[str]:
    """What ageing a fleet sets aside of its scenario, or adds to it."""
    settings = settings_in_use(scenario).values()
    given = [
        f"the {battery.state_of_health:g} stated for {name}"
        for name, battery in batteries_of(scenario).items()
        if battery.state_of_health != 1
    ]
    given += [f"the draws of {HEALTH}"] * any(each.field == HEALTH for each in settings)
    if given:
        yield (
            "The batteries start new, and their ageing sets the state of health. It takes the "
            f"place of {' and '.join(given)}."
        )
    if not scenario.nights:
        yield (
            "The scenario has no nights, so for ageing each battery is back at the day's first "
            "charge an hour after its last arrival, and rests there. Set nights = true to simulate "
            "the nights."
        )
    if names := [s.name for s in settings if s.uncertain.per == "vehicle" and s.field != HEALTH]:
        yield (
            f"Each vehicle ages by the mean over the draws of {', '.join(names)}. One that keeps a "
            "bad draw for life wears out sooner."
        )


def _wear_at(is_rough: bool, days: Days, level: int, _: int) -> dict[int, DutyWear]:
    return wear(days, float(_LEVELS[level]), is_rough)


@dataclasses.dataclass
class FleetFade:
    days: Days  # of the new fleet
    executor: Any = None
    is_rough: bool = False  # on fewer days
    _wear: list[dict[int, DutyWear]] = dataclasses.field(default_factory=list)  # by level

    def simulate_down_to(self, health: float) -> None:
        needed = min(int((health < _LEVELS).sum()) + 1, len(_LEVELS))
        if levels := [(level, 1) for level in range(len(self._wear), needed)]:
            task = functools.partial(_wear_at, self.is_rough)
            self._wear += in_order(task, self.days, levels, self.executor)

    def of(
        self, train: str, years: int, to_the_end: bool = False, no_further: bool = False
    ) -> History:
        """For so many years. With `to_the_end`, it goes on until the batteries are worn out, and
        with `no_further` it stops there."""
        battery = batteries_of(self._scenario)[train]
        law, end = law_of(battery), battery.end_of_life
        rosters = [r for r in self._rosters if self._scenario.duties[r[0]].train == train]
        rate = _Rate(self, rosters)
        sums = np.zeros_like(rate(np.ones(len(rosters))))
        health, age = fade_of(law, sums).state_of_health, 0.0
        by_year, lives, lost = [health], np.full(len(rosters), math.inf), sums.copy()
        for later in _ages(years, LONGEST_YEARS if to_the_end else years):
            alive = np.isinf(lives)
            if (age >= years or no_further) and not alive.any():
                break
            # Past the last year, nothing is asked of a battery that is worn out.
            floor, days = end if age >= years else 0, (later - age) * YEAR_DAYS
            midway = fade_of(law, sums + days / 2 * rate(np.maximum(health, floor))).state_of_health
            step = days * rate(np.maximum(midway, floor))
            after = fade_of(law, sums + step).state_of_health
            ends = alive & (after <= end)
            share = np.divide(health - end, health - after, out=np.ones(len(ends)), where=ends)
            lives[ends] = age + share[ends] * (later - age)
            lost[:, alive] = (sums + share * step)[:, alive]
            sums, health, age = sums + step, after, later
            by_year += [health] * (age <= years and age.is_integer())
        duties, which = zip(*sorted((d, i) for i, r in enumerate(rosters) for d in r), strict=True)
        found = np.array(by_year), lives, *fade_of(law, lost)[1:]
        return History(list(duties), *(each[..., list(which)] for each in found))

    def health(self, histories: Sequence[History]) -> Array:
        """[year, duty], with 1 for a duty that has no battery."""
        health = np.ones((len(histories[0].health), len(self._scenario.duties)))
        for each in histories:
            health[:, each.duties] = each.health
        return health

    def law_warnings(self, train: str, history: History) -> list[str]:
        """By the stresses on the new batteries."""
        batteries, own = batteries_of(self._scenario), (self._wear[0][d] for d in history.duties)
        days = Wear._make(map(np.hstack, zip(*(each.days for each in own), strict=True)))
        prefix = f"Train {train}: " * (len(batteries) > 1)
        return [prefix + each for each in ageing_warnings(batteries[train], days)]

    @property
    def _scenario(self) -> Scenario:
        return self.days.operation.scenario

    @functools.cached_property
    def _rosters(self) -> list[list[int]]:
        duties, routes = self._scenario.duties, self._scenario.routes
        rotates = self._scenario.nights or any(duty.next for duty in duties)
        return cycles(roster(duties, routes).next if rotates else range(len(duties)))

    def increments(self, rosters: list[list[int]], health: float) -> Iterator[Array]:
        """For each level down to `health`, a day's as [term, roster]."""
        self.simulate_down_to(health)
        for level in self._wear:
            yield np.transpose([_mean_day([level[duty] for duty in each]) for each in rosters])


def _mean_day(turns: list[DutyWear]) -> Array:
    """The terms that go by time count each duty for its length; the last, by cycles, once."""
    increments = np.array([turn.increments for turn in turns])
    by_time = np.average(increments[:, :-1], axis=0, weights=[turn.period_s for turn in turns])
    return np.append(by_time, increments[:, -1].mean())


class Aged(NamedTuple):
    """A fleet at the end of some year."""

    health: list[float]  # by duty
    lowest: dict[str, float]  # by train type, as are the warnings
    warnings: dict[str, list[str]]


def aged_for(days: Days, years: int, executor: Any) -> Aged:
    fade, batteries = FleetFade(days, executor), batteries_of(days.operation.scenario)
    histories = {name: fade.of(name, years) for name in batteries}
    found = {name: fade.law_warnings(name, each) for name, each in histories.items()}
    for name, each in histories.items():
        if (first := each.years.min()) < years:
            found[name].append(
                f"The first battery of {name} reaches its end_of_life of "
                f"{batteries[name].end_of_life:g} after {first:.3g} years, and is kept until year "
                f"{years}. A worn-out cell can fade much faster than the law says."
            )
    lowest = {name: float(each.health[-1].min()) for name, each in histories.items()}
    return Aged(fade.health(list(histories.values()))[-1].tolist(), lowest, found)


class _Rate:
    """A day's increments as [term, roster], at each roster's state of health. Between two levels
    they follow a power of it, as the depth does."""

    def __init__(self, fade: FleetFade, rosters: list[list[int]]) -> None:
        self._fade, self._rosters = fade, rosters
        self._table = np.array(list(fade.increments(rosters, 1)))

    def __call__(self, health: Array) -> Array:
        health = health.clip(_LEVELS[-1], 1)
        if health.min() < _LEVELS[len(self._table) - 1]:
            self._table = np.array(list(self._fade.increments(self._rosters, health.min())))
        below = (_LEVELS[:, np.newaxis] > health).sum(axis=0)
        above, columns = np.maximum(below - 1, 0), np.arange(len(health))
        span = np.log(_LEVELS[below] / _LEVELS[above])
        way = np.divide(np.log(health / _LEVELS[above]), span, out=span, where=span < 0)
        upper, lower = (self._table[level, :, columns].T for level in (above, below))
        power = upper ** (1 - way) * lower**way
        return np.asarray(np.where(power > 0, power, upper + way * (lower - upper)))


def _ages(years: int, last: int) -> list[float]:
    """The ends of the steps, which grow from a day, and meet each whole year up to `years`."""
    count = math.ceil(math.log(last * YEAR_DAYS, _GROWTH))
    growing = _GROWTH ** np.arange(count) / YEAR_DAYS
    return [float(age) for age in np.union1d(growing, [*range(1, years + 1), last])]
