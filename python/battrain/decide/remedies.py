"""What would mend a study's failed days: single measures, each simulated on them and priced."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.decide.assets import assets
from battrain.decide.measures import Measure, proposals
from battrain.decide.prices import Prices
from battrain.engine.operation import prepare
from battrain.engine.results import Columns
from battrain.errors import InputError
from battrain.model import Scenario
from battrain.study.days import Days
from battrain.study.workers import in_order, spans

# A trial costs about a quarter of the default study, or fills the lanes once.
_TRIAL_KM, _FEWEST_RUNS, _FEWEST_DAYS = 2.5e7, 16, 128
_NEARLY_ALL = 0.9


class Remedy(NamedTuple):
    measure: Measure
    mended: int  # of the failed days that were tried
    shortfall_kwh: float  # the greatest that is left on them
    first_cost: float | None  # None: the costs have no price for it
    present_value: float | None  # with replacements and upkeep, but no change in the energy


class Remedies(NamedTuple):
    tried: int  # failed days
    found: list[Remedy]  # those that mend most first

    def mends_most(self, remedy: Remedy) -> bool:
        return 2 * remedy.mended > self.tried

    @property
    def best(self) -> Remedy | None:
        """The cheapest that mends nearly all, or else the best priced one that mends over half."""
        priced = [e for e in self.found if self.mends_most(e) and e.present_value is not None]
        enough = [each for each in priced if each.mended >= _NEARLY_ALL * self.tried]
        return min(
            enough, key=lambda each: each.present_value or 0, default=next(iter(priced), None)
        )


def remedies(
    days: Days,
    failed: NDArray[Any],
    step_m: float,
    lives: Mapping[str, float],
    executor: Any = None,
    report: Callable[[int, int], object] = lambda done, total: None,
) -> Remedies:
    """On the first of the `failed` days, by their numbers; with nights, on their whole runs.
    `lives` are the batteries', in years."""
    scenario, length = days.operation.scenario, days.days_per_run
    most = max(int(_TRIAL_KM / days.work_km / length), _FEWEST_RUNS, _FEWEST_DAYS // length)
    days = dataclasses.replace(days, runs=np.unique(failed // length)[:most])
    before = _rows(days, executor)
    fails = np.isin(before["day"], failed) & (before["status"] != "completed")
    if not fails.any():  # stored by a version that found otherwise
        return Remedies(0, [])
    groups = proposals(days.operation, {name: values[fails] for name, values in before.items()})
    cost, found = functools.partial(_cost, lives), []
    done, total = 0, sum(map(len, groups))
    for group in groups:
        tried = []
        for measure in group:
            with contextlib.suppress(InputError):  # a heavier train may not keep the timetable
                changed = measure.applied(scenario)
                operation = prepare(changed, days.backend, step_m)
                after = _rows(dataclasses.replace(days, operation=operation), executor)
                mended = int((after["status"][fails] == "completed").sum())
                first, whole = (cost(changed) - cost(scenario)).tolist()
                prices = (first, whole) if measure.has_price else (None, None)
                tried.append(
                    Remedy(measure, mended, float(after["shortfall_kwh"][fails].max()), *prices)
                )
            report(done := done + 1, total)
        found += sorted(tried, key=_rank)[:1]
    return Remedies(int(fails.sum()), sorted(found, key=_rank))


def _rank(remedy: Remedy) -> tuple[float, ...]:
    return -remedy.mended, remedy.shortfall_kwh, remedy.present_value or 0


def _rows(days: Days, executor: Any) -> Columns:
    assert days.runs is not None
    work = spans(0, len(days.runs) * days.days_per_run, days.chunk_size(2))
    parts = list(in_order(Days.rows, days, work, executor))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def first_cost(scenario: Scenario) -> float:
    """The price of its batteries and its new sites."""
    forever = dict.fromkeys(scenario.trains, math.inf)  # a life has no bearing on it
    return float(_cost(forever, scenario)[0])


def _cost(lives: Mapping[str, float], scenario: Scenario) -> Array:
    """Of all that it buys and builds: at first, and as a present value."""
    bought, costs = assets(scenario), scenario.costs
    prices = Prices(costs)
    items = [
        (sum(bought.wire_km.values()), costs.wire_per_km, prices.wire_km),
        (bought.feeds, costs.feed_each, prices.feed),
        (len(bought.charger_kw), costs.charger_each, prices.charger),
        (sum(bought.charger_kw.values()), costs.charger_per_kw, prices.charger_kw),
    ]
    items += [
        (vehicles * kwh, costs.battery_per_kwh, prices.battery_kwh(lives[name]))
        for name, (vehicles, kwh) in bought.batteries.items()
    ]
    table = np.array(items)
    return np.asarray(table[:, 0] @ table[:, 1:])
