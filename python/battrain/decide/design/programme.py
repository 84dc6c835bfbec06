"""The mixed-integer programme that proposes a layout, for batteries in one range of sizes.

Its variables are the places' own, then each cell's feed, each way in which one cell may feed the
next, and the capacities. A lesson's need is convex in them, so it enters as the lines that touch
it, added as they are found to be broken.
"""

import itertools
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.assets import assets
from battrain.decide.design.balance import Flows
from battrain.decide.design.catalogue import Choice
from battrain.decide.design.lessons import Lesson
from battrain.decide.design.places import Places
from battrain.decide.prices import Prices

_RELAXED_ROUNDS, _LINES_A_ROUND = 20, 12
_WHOLE_ROUNDS = (2, 8)  # for a layout that is dearer than the best, and for one that may beat it
_SLACK = 0.005  # of the capacity
_GAP, _MOST_NODES = 0.003, 10

Row = tuple[dict[int, float], float, float]  # coefficients, and the least and most of their sum


class Proposal(NamedTuple):
    choice: Choice | None  # None: no layout does better than this, and none was sought
    kwh: Array  # by train type
    price: float  # of what is built


class Peaks(NamedTuple):
    """What a new site is taken to draw in its highest quarter-hour."""

    wire_kw: float = 0
    charger_share: float = 0  # of its power


class Programme:
    """What is the same in all ranges. The `supplied` sites pay for a peak already."""

    def __init__(
        self, places: Places, prices: Prices, vehicles: Array, supplied: Collection[str]
    ) -> None:
        parts, self.places, self.vehicles = places.parts, places, vehicles
        self.peaks, self._prices = Peaks(), prices
        self.solved = 0  # times, in whole numbers
        pairs, fed = parts.joints
        costs = np.zeros(places.count).tolist()
        self.rows: list[Row] = [(dict.fromkeys(own, 1), 0, 1) for own in parts.stops.values()]
        self._added_kw = np.zeros(len(parts))
        planned_kw = assets(parts.scenario).charger_kw  # which another there saves paying for
        for part, charger in parts.chargers.items():
            more_kw = charger.power_kw - planned_kw.get(charger.stop, 0)
            costs[part] = prices.charger * (charger.stop not in planned_kw)
            costs[part] += prices.charger_kw * more_kw
            self._added_kw[part] = charger.power_kw * (charger.stop not in supplied)
        for own, variables in places.rivals.items():
            self.rows.append((dict.fromkeys(variables, 1), 0, 1))
            self.rows += [({p: 1, v: -1}, 0, 1) for p, v in zip(own, variables, strict=True)]
        feeding: dict[int, dict[int, float]] = {}
        for part, cell in parts.cells.items():
            costs[part] = prices.wire_km * (cell.to_m - cell.from_m) / 1000
            feeding[part] = {part: -1, len(costs): 1}
            costs.append(0 if part in fed else prices.feed)
        self._feeds = slice(places.count, len(costs))
        for pair in pairs:
            ways = len(costs), len(costs) + 1
            costs += [0, 0]
            for part, way in zip(pair, ways, strict=True):
                feeding[part][way] = 1
                self.rows.append(({part: 1} | dict.fromkeys(ways, -1), 0, 1))
        self.rows += [(each, 0, math.inf) for each in feeding.values()]
        self._costs, self.count = np.array(costs), len(costs)

    @property
    def costs(self) -> Array:
        costs, (wire_kw, share) = self._costs.copy(), self.peaks
        costs[: len(self._added_kw)] += self._prices.peak_kw * share * self._added_kw
        costs[self._feeds] += self._prices.peak_kw * wire_kw
        return costs

    def rule_out(self, choice: Choice) -> None:
        signs = {part: -1.0 if part in choice else 1.0 for part in range(len(self.places.parts))}
        self.rows.append((signs, 1 - len(choice), math.inf))

    def works(self, choice: Choice) -> float:
        """Its price without the peaks."""
        feeds = self.places.parts.feeds(choice)
        return float(self._costs[list(choice)].sum() + self._prices.feed * feeds)

    def price(self, choice: Choice) -> float:
        kw = self.peaks.wire_kw * self.places.parts.chains(choice)
        kw += self.peaks.charger_share * self._added_kw[list(choice)].sum()
        return float(self.works(choice) + self._prices.peak_kw * kw)


class Band:
    """The programme for a fleet whose mean capacity lies between `low_kwh` and `high_kwh`."""

    def __init__(self, programme: Programme, low_kwh: float, high_kwh: float) -> None:
        self._programme, self.low_kwh, self.high_kwh = programme, low_kwh, high_kwh
        self._middle_kwh = (low_kwh + high_kwh) / 2
        self._lines: list[Row] = []
        self.latest: Proposal | None = None  # with nothing barred

    def proposal(
        self,
        lessons: Sequence[Lesson],
        kwh_prices: Array,
        barred: Collection[int],
        estimate: Callable[[Proposal], float],
        best: float,
        most: float,
    ) -> Proposal | None:
        """The cheapest layout that was not tried, to within a small share of the `best` cost; or
        the first bound on it whose estimate is over `most`."""
        programme = self._programme
        flows = [lesson.flows(self._middle_kwh) for lesson in lessons]
        for is_whole in (False, True):
            for rounds in itertools.count(1):
                if (found := self._solved(kwh_prices, barred, is_whole, best or 1)) is None:
                    return None
                built, kwh = np.split(found, [programme.count])
                bound = Proposal(None, kwh, float(programme.costs @ built))
                if (value := estimate(bound)) > most:
                    return bound
                short = self._tightened(lessons, flows, built, kwh)
                most_rounds = _WHOLE_ROUNDS[value < best] if is_whole else _RELAXED_ROUNDS
                if short <= _SLACK * (1 + 2 * is_whole) or rounds >= most_rounds:
                    break
        choice = frozenset(np.flatnonzero(built[: len(programme.places.parts)] > 0.5).tolist())
        return Proposal(choice, kwh * (1 + short), programme.price(choice))

    def _tightened(
        self, lessons: Sequence[Lesson], flows: list[list[Flows]], built: Array, kwh: Array
    ) -> float:
        """Adds the lines that this solution breaks the most, and tells by how much at worst."""
        count = self._programme.places.count
        values, solution, worst = built[:count], np.append(built, kwh / self.high_kwh), 0.0
        needs = [each.decisive(own, values) for each, own in zip(lessons, flows, strict=True)]
        lacks = [need for need, _ in needs] - np.array(
            [0 if each.is_turn else kwh[each.train] for each in lessons]
        )
        for i in np.argsort(lacks)[::-1][:_LINES_A_ROUND].tolist():
            lesson, rows = lessons[i], needs[i][1]
            of_larger = lesson.line(lesson.flows(self.high_kwh), rows, count)
            row = self._row(lesson, lesson.line(flows[i], rows, count), of_larger, values)
            short = float(row[1] - sum(x * solution[j] for j, x in row[0].items()))
            if short > _SLACK:
                size = max(abs(row[1]), 1)
                self._lines.append(
                    ({j: x / size for j, x in row[0].items()}, row[1] / size, row[2])
                )
            worst = max(worst, short)
        return worst

    def _row(self, lesson: Lesson, line: Array, of_larger: Array, values: Array) -> Row:
        """A larger battery charges faster and weighs more. That is taken as it is at `values`."""
        first, vehicles = self._programme.count, self._programme.vehicles
        slope = (of_larger - line) @ np.append(-values, 1) / (self.high_kwh - self._middle_kwh)
        least = (line[-1] - slope * self._middle_kwh) / self.high_kwh
        # No part need spare more than all, which makes the relaxation tighter.
        most = max(least + max(slope, slope * self.low_kwh / self.high_kwh), 0)
        spared = np.minimum(line[:-1] / self.high_kwh, most)
        row = {int(i): float(spared[i]) for i in np.flatnonzero(spared > 1e-7)}
        row |= {first + i: -slope * share for i, share in enumerate(vehicles / vehicles.sum())}
        row[first + lesson.train] += not lesson.is_turn
        return row, least, math.inf

    def _solved(
        self, kwh_prices: Array, barred: Collection[int], is_whole: bool, scale: float
    ) -> Array | None:
        """Inside, capacities count in `high_kwh` and costs in `scale`."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        programme, vehicles = self._programme, self._programme.vehicles
        first, parts = programme.count, len(programme.places.parts)
        programme.solved += is_whole
        mean = {first + i: share for i, share in enumerate(vehicles / vehicles.sum())}
        rows = [*programme.rows, *self._lines, (mean, self.low_kwh / self.high_kwh, 1)]
        entries = [(x, i, j) for i, (row, _, _) in enumerate(rows) for j, x in row.items()]
        data, *where = map(np.array, zip(*entries, strict=True))
        # A last variable of 1 carries the costs that no choice changes, to which the gap applies.
        costs = np.hstack([programme.costs, vehicles * kwh_prices * self.high_kwh]) / scale
        costs = np.append(costs, 0.5)
        least, most = np.zeros(len(costs)), np.ones(len(costs))
        least[-1], most[first:-1], most[list(barred)] = 1, np.inf, 0
        matrix = coo_array((data, np.array(where, np.int32)), shape=(len(rows), len(costs)))
        result: Any = milp(
            costs,
            constraints=LinearConstraint(matrix, *np.transpose([row[1:] for row in rows])),
            integrality=(np.arange(len(costs)) < parts) & is_whole,
            bounds=Bounds(least, most),
            options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES, "presolve": False},
        )
        if result.x is None:
            return None
        return np.append(result.x[:first], result.x[first:-1] * self.high_kwh)
