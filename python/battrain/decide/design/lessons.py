"""What a trial teaches of all layouts: the balances of the days that just decide its size."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from battrain.arrays import Array
from battrain.decide.design.balance import Balance, Flows, balance
from battrain.decide.design.capacity import Trial
from battrain.decide.design.catalogue import Choice
from battrain.decide.design.places import Places
from battrain.decide.fade import batteries_of
from battrain.engine.day import Draws, last_day
from battrain.engine.nights import cycles

_DAYS = 4  # their mean evens out what is peculiar to each
_CORRECTION = (0.5, 1.2)


@dataclasses.dataclass(frozen=True)
class Lesson:
    """One train type needs the weighted sum of these balances' deepest falls. Or they are a
    roster's whole turn, in which the battery must get back what it gives."""

    train: int
    balances: list[Balance]
    weights: list[float]
    fleet_kwh: float  # the mean capacity that they were simulated with
    is_turn: bool = False

    def flows(self, fleet_kwh: float) -> list[Flows]:
        """With this mean capacity."""
        kwh = self.balances[0].battery.capacity_kwh * fleet_kwh / self.fleet_kwh
        return [each.flows(kwh) for each in self.balances]

    def decisive(self, flows: list[Flows], values: Array) -> tuple[float, list[slice]]:
        """Its need at these values, and the rows of each balance that make it up."""
        found = [each.whole(values) if self.is_turn else each.deepest(values) for each in flows]
        return float(np.dot(self.weights, [kwh for kwh, _ in found])), [rows for _, rows in found]

    def line(self, flows: list[Flows], rows: list[slice], count: int) -> Array:
        """Its need over these rows: what each variable spares, and last what is left with none."""
        lines = [each.line(own, count) for each, own in zip(flows, rows, strict=True)]
        return np.asarray(np.dot(self.weights, lines))


def lessons(places: Places, choice: Choice, trial: Trial, fleet_kwh: float) -> Iterator[Lesson]:
    """One for each kind of duty, by its train and routes, from the weakest of them on each day."""
    days, values = trial.days, places.values(choice)
    operation, scenario = days.operation, days.operation.scenario
    stated_day = last_day(operation, Draws(), days.backend, ())
    yesterday = {after: before for before, after in enumerate(operation.fleet.next)}
    stated: dict[int, Balance] = {}

    def usual(index: int) -> Balance:
        duty = scenario.duties[index]
        if index not in stated:
            stated[index] = balance(places, scenario, duty, stated_day.duties[duty.name].trace, ())
        return stated[index]

    for train, name in enumerate(batteries_of(scenario)):
        kinds = defaultdict(list)
        for index, duty in enumerate(scenario.duties):
            if duty.train == name:
                kinds[frozenset(trip.route for trip in duty.trips)].append(index)
        found, weakest = defaultdict(list), set()
        # The lost days come first, as they fail with any battery.
        order = np.lexsort((-trial.needs.kwh[train], ~trial.needs.is_lost))
        for number in trial.needs.day[order[min(trial.allowed, len(order) - 1) :][:_DAYS]]:
            draws = days.sampler(int(number), 1)[0].draws()
            ran = list(last_day(operation, draws, days.backend, ()).duties.values())
            for kind, duties in kinds.items():
                index = min(duties, key=lambda i: ran[i].lowest_soc)
                duty = scenario.duties[index]
                own = balance(places, scenario, duty, ran[index].trace, draws.trips[index])
                found[kind].append(own.after(usual(yesterday[index])) if yesterday else own)
                weakest.add(index)
        for each in found.values():
            yield Lesson(train, each, [_weight(own, values) / len(each) for own in each], fleet_kwh)
        for roster in cycles(operation.fleet.next):
            if weakest.intersection(roster):
                yield Lesson(train, [usual(i) for i in roster], [1] * len(roster), fleet_kwh, True)


def _weight(own: Balance, values: Array) -> float:
    """From kWh of fall to kWh of capacity, so that it agrees with the simulation."""
    kwh = own.battery.capacity_kwh
    fall = own.flows(kwh).deepest(values)[0]
    return float(np.clip(own.depth * kwh / max(fall, 1e-12), *_CORRECTION)) / own.window
