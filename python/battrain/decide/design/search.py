"""Proposes layouts, sizes and prices each by simulation, and learns from it for the next."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.cost import Cost
from battrain.decide.design.balance import Places
from battrain.decide.design.capacity import Sizer, Trial, fleet, stated_kwh
from battrain.decide.design.catalogue import Catalogue, Choice
from battrain.decide.design.lessons import Lesson, lessons
from battrain.decide.design.programme import Band, Programme, Proposal
from battrain.decide.prices import Prices

MOST_LAYOUTS = 80
_SPARE_WORK, _MOST_WORK = 2e8, 1.5e9  # as train-km simulated
_KM_PER_VARIABLE, _KM_PER_LAYOUT = 1e5, 2e6  # what takes about as long as solving, and pricing
_ALWAYS_AUDITED_KM = 4e6
_BAND, _RANGE, _REACH = 1.35, 200, 8  # factors in capacity
_SWEPT_TO = 1.25  # of the best cost
# Estimates up to these shares of the best cost are tried: while the search is quick, and after.
_DOUBT, _WORTH = 1.03, 0.997
_GROWTH, _LEAST_GROWTH = 1.12, 1.02
_SAME_BATTERY = 0.85


class Tried(NamedTuple):
    choice: Choice
    kwh: Array  # by train type
    cost: Cost

    @property
    def value(self) -> float:
        return self.cost.present_value


@dataclasses.dataclass
class Search:
    parts: Catalogue
    sizer: Sizer
    price: Callable[[Choice, Array], Cost]
    report: Callable[[float], object]  # of the share that is done
    tried: list[Tried] = dataclasses.field(default_factory=list)  # all that meet the target
    trials: dict[Choice, Trial] = dataclasses.field(default_factory=dict)
    is_cut_short: bool = False

    def __post_init__(self) -> None:
        scenario = self.parts.scenario
        self._stated = stated_kwh(scenario)
        self._vehicles, self._prices = fleet(scenario), Prices(scenario.costs)
        self._places = Places(self.parts)
        self._programme = Programme(self._places, self._prices, self._vehicles)
        self._lessons: list[Lesson] = []
        self._bands: list[Band] = []
        self._steps = 0

    @property
    def best(self) -> Tried:
        return min(self.tried, key=lambda each: each.value)

    def run(self) -> None:
        nothing = self._try(frozenset(), self._stated)
        everything = self._try(self.parts.everything, self._stated)
        if not self.tried:
            return
        least = self.mean((everything or self.best).kwh)
        most = self.mean(self.grown(nothing).kwh) * _BAND if nothing else 0
        most = max(most, least * _BAND) if nothing else _REACH * max(least, self.mean(self._stated))
        count = math.ceil(math.log(min(most / least, _RANGE), _BAND))
        edges = [0, *(most / _BAND ** np.arange(count))[::-1]]
        self._bands = [Band(self._programme, *ends) for ends in itertools.pairwise(edges)]
        for each in self.tried:
            self._band_of(each.kwh).tried.add(each.choice)
        self._sweep()
        for _ in self._improved():
            if self._steps >= MOST_LAYOUTS or self._work > _MOST_WORK:
                self.is_cut_short = True
                break
        for barred in self._others(self.best.choice):
            next(self._improved(barred), None)

    def rivals(self) -> Iterator[Tried]:
        """In order of cost, those that are of another kind than all before them, and not just one
        of these with more built."""
        found: list[Tried] = []
        for each in sorted(self.tried, key=lambda each: each.value):
            if all(self._differs(each, other) for other in found):
                found.append(each)
                yield each

    def grown(self, start: Tried) -> Tried:
        """A battery that is larger than it must be can cost less, as it lasts longer."""
        best, stride = start, _GROWTH
        while stride > _LEAST_GROWTH:
            sizes = [best.kwh * stride, best.kwh / stride]
            near = (self._priced(start.choice, kwh) for kwh in sizes if (kwh > start.kwh).all())
            better = next((each for each in near if each and each.value < best.value), None)
            if better is None and best is start:
                break
            best, stride = better or best, stride if better else math.sqrt(stride)
        return best

    def curve(self, tried: Collection[Tried]) -> list[Tried]:
        """The cheapest in each range of sizes."""
        by_cost = sorted(tried, key=lambda each: -each.value)
        found = {round(2 * math.log(self.mean(each.kwh), _BAND)): each for each in by_cost}
        return [found[size] for size in sorted(found)]

    def mean(self, kwh: Array) -> float:
        return float(np.average(kwh, weights=self._vehicles))

    @property
    def _work(self) -> float:
        """A measure of the time spent that is the same on every machine."""
        days = next(iter(self.trials.values())).days
        solved = sum(band.solved for band in self._bands) * len(self._programme.costs)
        simulated_km = self.sizer.at_risk.simulated * days.work_km
        return simulated_km + _KM_PER_VARIABLE * solved + _KM_PER_LAYOUT * len(self.tried)

    def _sweep(self) -> None:
        """From the stated size down and up, until the cost is well over the best."""
        start = self._bands.index(self._band_of(self._stated))
        for bands in (self._bands[start::-1], self._bands[start + 1 :]):
            for band in bands:
                if proposal := self._proposal(band, ()):
                    if self._estimate(proposal) > _SWEPT_TO * self.best.value:
                        break
                    self._take(band, proposal)

    def _improved(self, barred: Collection[int] = ()) -> Iterator[None]:
        """Tries the proposal with the lowest estimate, while that may beat the best. An old
        proposal stands for its band until it is the lowest, as lessons only raise the estimates."""
        known = {band: band.latest for band in self._bands}
        fresh: set[Band] = set()
        while known:
            estimates = {band: self._estimate(self._at_least(band, known)) for band in known}
            band = min(estimates, key=estimates.__getitem__)
            most = _SWEPT_TO if barred else _DOUBT if self._work < _SPARE_WORK else _WORTH
            if estimates[band] > most * self.best.value:
                return
            if band in fresh:
                self._take(band, self._at_least(band, known))
                fresh.clear()
                yield
            elif proposal := self._proposal(band, barred):
                known[band] = proposal
                fresh.add(band)
            else:
                del known[band]

    def _at_least(self, band: Band, known: dict[Band, Proposal | None]) -> Proposal:
        """Where there is none yet: a smaller battery needs no less built."""
        if own := known[band]:
            return own
        above = (each for b, each in known.items() if each and b.low_kwh > band.low_kwh)
        choice = next((each.choice for each in above), frozenset[int]())
        return Proposal(choice, np.full(len(self._stated), max(band.low_kwh, 1e-6)))

    def _proposal(self, band: Band, barred: Collection[int]) -> Proposal | None:
        kwh_prices = self._known_near(band.high_kwh)[:-1]
        found = band.proposal(self._lessons, kwh_prices, barred, self.best.value or 1)
        band.latest = band.latest if barred else found
        return found

    def _take(self, band: Band, proposal: Proposal) -> None:
        band.tried.add(proposal.choice)
        found = self._try(proposal.choice, np.maximum(proposal.kwh, band.high_kwh / _RANGE))
        if found and (own := self._band_of(found.kwh)).low_kwh < band.low_kwh:
            own.tried.add(found.choice)
            self._priced(found.choice, found.kwh * band.low_kwh / self.mean(found.kwh))
        elif found:
            own.tried.add(found.choice)

    def _try(self, choice: Choice, start_kwh: Array) -> Tried | None:
        """With the smallest batteries that will do."""
        self._steps += 1
        self.report(1 - 0.5 ** (self._steps / 10))
        if choice not in self.trials:
            trial = self.trials[choice] = self._sized(choice, start_kwh)
            if trial.wanted_kwh is not None and len(self.parts):
                self._lessons += lessons(self._places, choice, trial, self.mean(trial.kwh))
        trial = self.trials[choice]
        return self._priced(choice, trial.kwh) if trial.passed else None

    def _sized(self, choice: Choice, start_kwh: Array) -> Trial:
        """Seeking a layout's own days at risk is costly. It is done where they may differ from the
        others', and where the answer may turn on them."""
        scenario = self.parts.built(choice, {})
        trial = self.sizer.estimated(scenario, start_kwh)
        if not trial.passed:
            return trial
        if self.tried and self.sizer.samples * trial.days.work_km > _ALWAYS_AUDITED_KM:
            over = self._estimate(Proposal(choice, trial.kwh)) / self.best.value
            is_new = all(self._kind(choice) != self._kind(each.choice) for each in self.tried)
            if over > (_SWEPT_TO if is_new else 1):
                return trial
        kwh = np.clip(start_kwh, trial.kwh, trial.kwh * (_BAND if not self.tried else 1))
        return self.sizer.audited(scenario, kwh, lost=bool(trial.needs.is_lost.any()))

    def _priced(self, choice: Choice, kwh: Array) -> Tried | None:
        """None if the batteries are so much larger than those that pass that they plainly fail."""
        for each in self.tried:
            if each.choice == choice and np.allclose(each.kwh, kwh, rtol=2e-3, atol=0):
                return each
        found = Tried(choice, kwh, self.price(choice, kwh))
        is_sized = np.array_equal(kwh, self.trials[choice].kwh)
        if not is_sized and not self.sizer.may_pass(found.cost.scenario):
            return None
        self.tried.append(found)
        return found

    def _estimate(self, proposal: Proposal) -> float:
        *kwh_prices, rest = self._known_near(self.mean(proposal.kwh))
        batteries = self._vehicles * proposal.kwh @ kwh_prices
        return float(self._programme.price(proposal.choice) + batteries + rest)

    def _known_near(self, mean_kwh: float) -> Array:
        """The price of each type's kWh, which follows its life, and last the cost of the energy and
        its peaks: by the cheapest layouts of about this size."""
        curve, rows = self.curve(self.tried), []
        for each in curve:
            prices = [self._prices.battery_kwh(life) for life in each.cost.battery_years.values()]
            known = self._programme.price(each.choice) + self._vehicles * each.kwh @ prices
            rows.append(np.append(prices, each.value - known))
        sizes = [self.mean(each.kwh) for each in curve]
        return np.array([np.interp(mean_kwh, sizes, column) for column in np.transpose(rows)])

    def _band_of(self, kwh: Array) -> Band:
        return next((b for b in self._bands if self.mean(kwh) <= b.high_kwh), self._bands[-1])

    def _others(self, choice: Choice) -> list[set[int]]:
        """What to do without, for other kinds of answer: the wires, the chargers, and each one."""
        cells, chargers = set(self.parts.cells), set(self.parts.chargers)
        sets = [cells, chargers, *map(set, self.parts.stops.values())]
        used = {each & choice: each for each in map(frozenset, sets) if each & choice}
        return [set(each) for each in used.values()][:3]

    def _differs(self, dearer: Tried, other: Tried) -> bool:
        (stops, *wires), (other_stops, *other_wires) = map(
            self._kind, (dearer.choice, other.choice)
        )
        has_more = stops >= other_stops and all(np.greater_equal(wires, other_wires))
        return not has_more or self.mean(dearer.kwh) < _SAME_BATTERY * self.mean(other.kwh)

    def _kind(self, choice: Choice) -> tuple[set[str], bool, int]:
        """Its chargers' stops, whether it extends a wire, and its islands."""
        chargers = self.parts.works(choice)[0]
        extends = bool(choice & self.parts.joints[1])
        return {each.stop for each in chargers}, extends, self.parts.feeds(choice)
