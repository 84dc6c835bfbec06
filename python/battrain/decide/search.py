"""Searches the capacities for the smallest that passes, and says what it found."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from battrain.arrays import Array
from battrain.decide.outcome import Runs

_RESOLUTION = 1.01
_NEAREST = 1.009  # still within the resolution when rounded to four digits
_STRIDE = 1.5
_MOST_GUESSES = 5
VERBS = {
    "depleted": "runs flat",
    "stalled": "stalls",
    "runaway": "runs away",
    "late": "is too late",
}
NOTABLY_LATER_S = 60


@dataclasses.dataclass
class Trial:
    capacity_kwh: float
    days: int = 0
    causes: Counter[str] = dataclasses.field(default_factory=Counter)
    first_lowest_soc: float = math.nan  # the mean over the first days, which every trial has
    first_lateness_s: float = 0.0  # likewise
    low: float = 0.0  # the 95% interval of the share of failed days
    high: float = 1.0
    design_effect: float = 1.0
    doubts: list[str] = dataclasses.field(default_factory=list)
    passed: bool = False
    worst: tuple[Runs, Array] | None = None  # and the weight of each one's days

    @property
    def share(self) -> float:
        return self.failures / self.days

    def spare_kwh(self, share: float) -> float:
        """What is left on the day that so many are worse than. It is about linear in the capacity,
        where the count of failures is steep and stops at none."""
        if self.worst is None or self.causes["depleted"] < 0.9 * self.failures:
            return math.nan
        runs, weight = self.worst
        order = np.argsort(runs.spare, kind="stable")
        upto = np.cumsum((weight * np.maximum(runs.failed.sum(axis=1), 1))[order])
        return float(np.interp(share, upto, runs.spare[order])) * self.capacity_kwh

    @property
    def failures(self) -> int:
        return self.causes.total()

    @property
    def ended(self) -> float:
        """The share of days with a stall or a runaway."""
        return (self.causes["stalled"] + self.causes["runaway"]) / self.days

    @property
    def badness(self) -> tuple[bool, float, float, float]:
        """Orders trials also where every day fails, so the search knows which way to go."""
        return not self.passed, self.failures / self.days, self.ended, -self.first_lowest_soc

    @property
    def fate(self) -> str:
        return "a train " + " and ".join(
            f"{VERBS[cause]} on {float(f'{100 * count / self.days:.2g}'):g}% of days"
            for cause, count in sorted(self.causes.items(), key=lambda item: (-item[1], item[0]))
        )


def _inside(guess: float, low: Trial, high: Trial) -> float:
    return min(max(guess, low.capacity_kwh * _NEAREST), high.capacity_kwh / _NEAREST)


def crossing(low: Trial, high: Trial, share: float) -> float | None:
    """The capacity between the two that fails on that share of days, by their spare charge."""
    lacking, spare = -low.spare_kwh(share), high.spare_kwh(share)
    if not (lacking + spare > 0 and math.isfinite(lacking + spare)):
        return None
    way = min(max(lacking / (lacking + spare), 0), 1)
    return low.capacity_kwh + way * (high.capacity_kwh - low.capacity_kwh)


@dataclasses.dataclass
class Search:
    run: Callable[[float], Trial]
    least_kwh: float
    most_kwh: float
    has_mass: bool
    reliability: float
    allowed_share: float  # of failed days
    trials: dict[float, Trial] = dataclasses.field(default_factory=dict)
    bound: Callable[[Trial], float] | None = None  # what must be under the risk; for better guesses
    resolution: float = _RESOLUTION
    known: list[Trial] = dataclasses.field(default_factory=list)  # of a rougher search before

    def smallest(self, stated_kwh: float) -> float | None:
        """Finds a capacity that passes, walks down to one that fails, and closes the gap."""
        if self.has_mass:
            self._scan(stated_kwh)
        else:
            self._climb(stated_kwh)
        return self.closed(_STRIDE)

    def closed(self, stride: float) -> float | None:
        """From the smallest capacity that has passed."""
        high = min((kwh for kwh, trial in self.trials.items() if trial.passed), default=None)
        if high is None:
            return None
        low = max((kwh for kwh in self.trials if kwh < high), default=None)
        guesses = _MOST_GUESSES
        while high > (low or self.least_kwh) * self.resolution:
            if low is None:
                trial, stride = self._try(high / stride), stride * _STRIDE
            elif guesses and (guess := self._guess(self.trials[low], self.trials[high])):
                trial, guesses = self._try(guess), guesses - 1
            else:
                trial = self._try(math.sqrt(low * high))
            low, high = (low, trial.capacity_kwh) if trial.passed else (trial.capacity_kwh, high)
        return high

    def _guess(self, low: Trial, high: Trial) -> float | None:
        """Trials near the answer cost the most, so few should be needed. In the tail, the share of
        failed days falls about as a power of the capacity."""
        if self.bound and (guess := crossing(low, high, self._allowed_near(low, high, self.bound))):
            return _inside(guess, low, high)
        if not high.failures or low.failures == low.days:
            return None
        most, least = low.failures / low.days, high.failures / high.days
        if most <= least:  # as the two differ in how their days hang together
            return None
        way = math.log(most / self.allowed_share) / math.log(most / least)
        return _inside(low.capacity_kwh * (high.capacity_kwh / low.capacity_kwh) ** way, low, high)

    def _allowed_near(self, low: Trial, high: Trial, bound: Callable[[Trial], float]) -> float:
        """The bound keeps about the same distance from the share."""
        risk = 1 - self.reliability
        nearest = min(low, high, key=lambda trial: abs(bound(trial) - risk))
        return max(risk - (bound(nearest) - nearest.share), risk / 10)

    def _try(self, capacity_kwh: float) -> Trial:
        capacity_kwh = float(f"{min(max(capacity_kwh, self.least_kwh), self.most_kwh):.4g}")
        if capacity_kwh not in self.trials:
            self.trials[capacity_kwh] = self.run(capacity_kwh)
        return self.trials[capacity_kwh]

    def _climb(self, capacity_kwh: float) -> None:
        """Where capacity weighs nothing more is never worse, so the strides can grow."""
        stride = _STRIDE
        while not self._try(capacity_kwh).passed and capacity_kwh < self.most_kwh:
            capacity_kwh, stride = capacity_kwh * stride, stride * _STRIDE

    def _scan(self, stated_kwh: float) -> None:
        """Too small a battery runs flat and too heavy a one stalls, so those that pass may be a
        narrow range. This scans up, then down, then closes in on the best of the failures."""
        for factor in (_STRIDE, 1 / _STRIDE):
            capacity_kwh = stated_kwh
            while self.least_kwh <= capacity_kwh <= self.most_kwh:
                if self._try(capacity_kwh).passed:
                    return
                capacity_kwh *= factor
        stride = _STRIDE
        while stride > _RESOLUTION**0.25 and not (best := self._best()).passed:
            stride = math.sqrt(stride)
            self._try(best.capacity_kwh / stride)
            self._try(best.capacity_kwh * stride)

    def _best(self) -> Trial:
        return min(self.trials.values(), key=lambda trial: trial.badness)

    def why(self, found_kwh: float) -> str:
        return self._why_no_smaller(found_kwh) + self._throttled(self.trials[found_kwh])

    def _throttled(self, found: Trial) -> str:
        """A small battery's power limit slows the train, which saves energy and helps it pass."""
        tried = [*self.trials.values(), *self.known]
        larger = [trial for trial in tried if trial.capacity_kwh >= found.capacity_kwh]
        best = min(larger, key=lambda trial: trial.first_lateness_s)
        if found.first_lateness_s < best.first_lateness_s + NOTABLY_LATER_S:
            return ""
        return (
            " But it is too weak to keep time: a day's latest train is "
            f"{found.first_lateness_s:,.0f} s late on average, against "
            f"{best.first_lateness_s:,.0f} s with {best.capacity_kwh:g} kWh. "
            "Bound that with max_lateness_s (--max-lateness-s)."
        )

    def _why_no_smaller(self, found_kwh: float) -> str:
        smaller = max((kwh for kwh in self.trials if kwh < found_kwh), default=None)
        if smaller is None:
            return (
                f"Even {found_kwh:g} kWh, the least tried, meets the target: "
                "the duties need next to no battery."
            )
        trial = self.trials[smaller]
        verdict = (
            "which does not"
            if trial.failures / trial.days > 1 - self.reliability
            else "too near the target to be sure of it; more samples may allow a smaller battery"
        )
        reason = f"Just under the smallest battery that passes, {trial.fate}, {verdict}."
        if not self.has_mass:
            return f"{reason} The battery has no specific energy, so its mass stayed the same."
        return reason + self._too_heavy(self.trials[found_kwh])

    def why_none(self) -> str:
        best, trials = self._best(), self.trials
        reason = (
            f"No capacity from {min(trials):g} to {max(trials):g} kWh meets the target. "
            f"The best is {best.capacity_kwh:g} kWh, with which {best.fate}."
        )
        if min(trial.ended for trial in trials.values()) > 1 - self.reliability:
            return (
                f"{reason} No battery cures the stalls or runaways: "
                "look at traction, adhesion and brakes."
            )
        if not self.has_mass:
            return f"{reason} More capacity does not help: look at those days in a study."
        if best.ended and (lighter := self._lighter_and_flat(best)):
            reason += f" With {lighter.capacity_kwh:g} kWh {lighter.fate}."
        spent = " A larger battery spends what it adds on carrying its own mass."
        return reason + (self._too_heavy(best) or spent)

    def _lighter_and_flat(self, best: Trial) -> Trial | None:
        lighter = (t for kwh, t in sorted(self.trials.items())[::-1] if kwh < best.capacity_kwh)
        return next((trial for trial in lighter if trial.causes["depleted"]), None)

    def _too_heavy(self, best: Trial) -> str:
        for kwh, trial in sorted(self.trials.items()):
            if kwh > best.capacity_kwh and not trial.passed and trial.ended > best.ended:
                return f" A larger battery is too heavy: with {kwh:g} kWh {trial.fate}."
        return ""
