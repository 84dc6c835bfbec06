"""Proposes layouts, sizes and prices each by simulation, and learns from it for the next."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.cost import Cost, peaks_kw
from battrain.decide.design.capacity import Sizer, Trial, fleet, stated_kwh
from battrain.decide.design.catalogue import Catalogue, Choice
from battrain.decide.design.lessons import Lesson, lessons
from battrain.decide.design.places import Places
from battrain.decide.design.programme import Band, Peaks, Programme, Proposal
from battrain.decide.prices import Prices

MOST_LAYOUTS, _FEW_PARTS = 80, 24
_SPARE_WORK, _MOST_WORK = 2e8, 8e8  # as train-km simulated
_KM_PER_VARIABLE, _KM_PER_LAYOUT = 2e4, 1e6  # what takes about as long as solving, and pricing
_SOLVER_VARIABLES = 30  # that take as long as starting it
_CHEAP_KM = 2.1e7  # of all the days of one layout
_BAND, _RANGE, _REACH = 1.35, 200, 30  # factors in capacity
# Each pair holds while the search has time to spare, and after. Estimates up to these shares of the
# best cost are tried: for the best itself, and for the runners-up and the cost of other sizes.
_WORTH, _NOTABLE = (1.03, 0.997), (3, 1.25)
_PEAK_TRUST = (0.5, 1)  # a new site is taken to draw this share of the least peak that was seen
_GROWTH, _LEAST_GROWTH, _MOST_BANDS = 1.12, 1.02, 6
_NEGLIGIBLE, _RISEN, _MAY_GROW = 0.01, 1.05, 1.1  # of the best cost
_SAME_BATTERY = 0.93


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
        days = self.sizer.days(scenario, self._stated)
        self._supplied, self._day_km = days.operation.sites, days.work_km
        self._is_cheap = self.sizer.samples * days.work_km <= _CHEAP_KM
        self._programme = Programme(self._places, self._prices, self._vehicles, self._supplied)
        self._lessons: list[Lesson] = []
        self._bands: list[Band] = []

    @property
    def best(self) -> Tried:
        return min(self.tried, key=lambda each: each.value)

    def run(self) -> None:
        nothing = self._try(frozenset(), self._stated)
        everything = None
        if (
            not nothing
            or self._has_time
            or self._bare(self.parts.everything, nothing) < self._most(_NOTABLE)
        ):
            everything = self._try(self.parts.everything, self._stated)
        if not self.tried:
            return
        edges = self._edges_kwh(nothing, everything)
        self._bands = [Band(self._programme, *ends) for ends in itertools.pairwise(edges)]
        self._sweep()
        for _ in self._improved():
            if len(self.trials) >= MOST_LAYOUTS or self._work > _MOST_WORK:
                self.is_cut_short = True
                break
        self._polish()
        self._grow()
        for barred in self._others(self.best.choice):
            next(self._improved(barred), None)

    def rivals(self) -> Iterator[Tried]:
        """In order of cost, those that are of another kind than all before them, and not just one
        of these with more built."""
        found: list[Tried] = []
        for each in sorted(self.tried, key=lambda each: each.value):
            is_all = each.choice == self.parts.everything and len(each.choice) > 1
            if is_all and found and each.value > _NOTABLE[1] * found[0].value:
                continue
            if all(self._differs(each, other) for other in found):
                found.append(each)
                yield each

    def curve(self, tried: Collection[Tried]) -> list[Tried]:
        """The cheapest in each range of sizes."""
        by_cost = sorted(tried, key=lambda each: -each.value)
        found = {self.size(each): each for each in by_cost}
        return [found[size] for size in sorted(found)]

    def size(self, tried: Tried) -> int:
        """The number of its range, which is half a band wide."""
        return round(2 * math.log(self.mean(tried.kwh), _BAND))

    def mean(self, kwh: Array) -> float:
        return float(np.average(kwh, weights=self._vehicles))

    @property
    def _work(self) -> float:
        """A measure of the time spent that is the same on every machine."""
        solved = self._programme.solved * (self._programme.count + _SOLVER_VARIABLES)
        simulated_km = self.sizer.at_risk.simulated * self._day_km
        return simulated_km + _KM_PER_VARIABLE * solved + _KM_PER_LAYOUT * len(self.tried)

    @property
    def _has_time(self) -> bool:
        return self._is_cheap and self._work < _SPARE_WORK

    def _most(self, shares: tuple[float, float]) -> float:
        return shares[not self._has_time] * self.best.value

    def _edges_kwh(self, nothing: Tried | None, everything: Tried | None) -> list[float]:
        """Of the bands: from where the batteries' price hardly counts, to where it is too high."""
        best = self.best
        price = float(self._vehicles @ self._known_near(self.mean(best.kwh))[:-1])
        affordable = best.value / price if price else math.inf
        most = (
            self.mean(nothing.kwh) if nothing else min(affordable, _REACH * self.mean(self._stated))
        )
        most = max(most, self.mean(best.kwh)) * _BAND
        least = max(most / _RANGE, self.mean(everything.kwh) if everything else 0)
        least = max(least, _NEGLIGIBLE * affordable if price else 0)
        count = max(math.ceil(math.log(most / least, _BAND)), 1)
        return [0, *(most / _BAND ** np.arange(count))[::-1]]

    def _bare(self, choice: Choice, like: Tried) -> float:
        """Its estimate, were it to need no battery."""
        return self._programme.price(choice) + float(self._known_near(self.mean(like.kwh))[-1])

    def _sweep(self) -> None:
        """From the stated size down and up, until the cost is well over the best. Short of time,
        its strides grow where the cost has risen."""
        start = self._bands.index(self._band_of(self._stated))
        for bands in (self._bands[start::-1], self._bands[start + 1 :]):
            stride = 1
            while bands:
                proposal, found = self._proposal(bands[0], (), self._most(_NOTABLE)), None
                if proposal and proposal.choice is None:
                    break
                if proposal:
                    found = self._take(bands[0], proposal)
                has_risen = found and found.value > _RISEN * self.best.value
                stride = stride + 1 if has_risen and not self._has_time else 1
                bands = bands[stride:]

    def _improved(self, barred: Collection[int] = ()) -> Iterator[None]:
        """Tries the proposal with the lowest estimate, while that may beat the best. An old
        proposal stands for its band until it is the lowest, as lessons only raise the estimates."""
        known = {band: band.latest for band in self._bands}
        fresh: set[Band] = set()
        while known:
            estimates = {band: self._estimate(self._at_least(band, known)) for band in known}
            band = min(estimates, key=estimates.__getitem__)
            if estimates[band] > (most := self._most(_NOTABLE if barred else _WORTH)):
                return
            if known[band] is None:  # the largest such tells of all the smaller
                band = [each for each, own in known.items() if own is None][-1]
            if band in fresh and (own := known[band]) and own.choice is not None:
                self._take(band, own)
                fresh.clear()
                yield
            elif proposal := self._proposal(band, barred, most):
                known[band] = proposal
                fresh.add(band)
            else:
                del known[band]

    def _polish(self) -> None:
        """While there is time, tries the best with one part more or less, whatever the balances
        say of that. They know nothing of how a layout changes the driving."""
        while self._has_time and len(self.parts) <= _FEW_PARTS:
            best = self.best
            near = (each for each in self.parts.near(best.choice) if each not in self.trials)
            if (
                choice := next((c for c in near if self._bare(c, best) < best.value), None)
            ) is None:
                return
            self._try(choice, best.kwh)

    def _grow(self) -> None:
        """Those that may gain by it; and the best well beyond that, to show what it costs."""
        by_cost = sorted(self.tried, key=lambda each: each.value)
        may_gain = self._has_time or self.parts.scenario.costs.battery_years is None
        for each in by_cost if may_gain else ():
            is_least = np.array_equal(each.kwh, self.trials[each.choice].kwh)
            if is_least and each.value <= self.best.value * (_MAY_GROW if self._has_time else 1):
                self._grown(each)
        for growth in (_BAND, _BAND**2):
            self._priced((best := self.best).choice, best.kwh * growth)

    def _grown(self, start: Tried) -> None:
        """A battery that is larger than it must be can cost less, as it lasts longer, or loses
        less at the same power."""
        best, stride = min([start, *self._larger(start)], key=lambda each: each.value), _GROWTH
        while stride > _LEAST_GROWTH:
            sizes = [best.kwh * stride, best.kwh / stride]
            near = (self._priced(start.choice, kwh) for kwh in sizes if (kwh > start.kwh).all())
            better = next((each for each in near if each and each.value < best.value), None)
            if better is None and best is start:
                break
            best, stride = better or best, stride if better else math.sqrt(stride)

    def _larger(self, start: Tried) -> Iterator[Tried]:
        """While there is time and the cost stays level. A replacement less can lower it again."""
        for bands in range(1, _MOST_BANDS + 1):
            if not self._has_time or start.value > self._most(_WORTH):
                return
            found = self._priced(start.choice, start.kwh * _BAND**bands)
            if found is None or found.value > self._most(_WORTH):
                return
            yield found

    def _at_least(self, band: Band, known: dict[Band, Proposal | None]) -> Proposal:
        """Where there is none yet: a smaller battery needs no less built."""
        if own := known[band]:
            return own
        above = (each.price for b, each in known.items() if each and b.low_kwh > band.low_kwh)
        return Proposal(None, np.full(len(self._stated), band.low_kwh), max(above, default=0))

    def _proposal(self, band: Band, barred: Collection[int], most: float) -> Proposal | None:
        kwh_prices = self._known_near(band.high_kwh)[:-1]
        found = band.proposal(
            self._lessons, kwh_prices, barred, self._estimate, self.best.value, most
        )
        band.latest = band.latest if barred else found
        return found

    def _take(self, band: Band, proposal: Proposal) -> Tried | None:
        assert proposal.choice is not None
        return self._try(proposal.choice, np.maximum(proposal.kwh, band.high_kwh / _RANGE))

    def _try(self, choice: Choice, start_kwh: Array) -> Tried | None:
        """With the smallest batteries that will do."""
        self.report(1 - 0.5 ** (len(self.trials) / 10))
        if choice not in self.trials:
            trial = self.trials[choice] = self._sized(choice, start_kwh)
            self._programme.rule_out(choice)
            if trial.wanted_kwh is not None and len(self.parts):
                self._lessons += lessons(self._places, choice, trial, self.mean(trial.kwh))
        trial = self.trials[choice]
        return self._priced(choice, trial.kwh) if trial.passed else None

    def _sized(self, choice: Choice, start_kwh: Array) -> Trial:
        """Seeking a layout's own days at risk is costly. Short of time, it is done only where the
        answer may turn on them."""
        scenario = self.parts.built(choice, {})
        trial = self.sizer.estimated(scenario, start_kwh)
        if not trial.passed:
            return trial
        if self.tried and not self._has_time:
            estimate = self._estimate(Proposal(choice, trial.kwh, self._programme.price(choice)))
            if estimate > self.best.value:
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
        self._learn_peaks()
        return found

    def _learn_peaks(self) -> None:
        wires_kw, shares = [], []
        for each in self.tried:
            (chargers, wires), kw = self.parts.works(each.choice), self._new_peaks_kw(each)
            wires_kw += [kw[wire.site] for wire in wires if wire.site in kw]
            shares += [kw[c.stop] / c.power_kw for c in chargers if c.stop in kw]
        trust = _PEAK_TRUST[not self._has_time]
        self._programme.peaks = Peaks(*(trust * min(x, default=0) for x in (wires_kw, shares)))

    def _new_peaks_kw(self, tried: Tried) -> dict[str, float]:
        peaks = peaks_kw(tried.cost.study)
        return {site: kw for site, kw in peaks.items() if site not in self._supplied}

    def _estimate(self, proposal: Proposal) -> float:
        *kwh_prices, rest = self._known_near(self.mean(proposal.kwh))
        batteries = self._vehicles * proposal.kwh @ kwh_prices
        return float(proposal.price + batteries + rest)

    def _known_near(self, mean_kwh: float) -> Array:
        """The price of each type's kWh, which follows its life, and last the cost of the energy and
        of the peaks at the sites that are there: by the cheapest layouts of about this size."""
        curve, rows = self.curve(self.tried), []
        for each in curve:
            prices = [self._prices.battery_kwh(life) for life in each.cost.battery_years.values()]
            known = self._programme.works(each.choice) + self._vehicles * each.kwh @ prices
            known += self._prices.peak_kw * sum(self._new_peaks_kw(each).values())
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
        is_smaller = self.mean(dearer.kwh) < _SAME_BATTERY * self.mean(other.kwh)
        return not has_more or (is_smaller and dearer.choice != other.choice)

    def _kind(self, choice: Choice) -> tuple[set[str], bool, int]:
        """Its chargers' stops, whether it extends a wire, and its islands."""
        stops = (each.stop for each in self.parts.works(choice)[0])
        places = {self.parts.first_names.get(stop, stop) for stop in stops}
        extends = bool(choice & self.parts.joints[1])
        return places, extends, self.parts.feeds(choice)
