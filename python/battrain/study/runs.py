"""What allows for the days of a run hanging together."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.engine.nights import DAYS_PER_RUN
from battrain.model import Scenario
from battrain.study.sampling import outages_in_use, settings_in_use
from battrain.study.tally import CONFIDENCE

Runs = Counter[tuple[int, int]]  # how many runs had so many days, and such a sum


class RunTally:
    """The sums of whole numbers over each run, from chunks that may end within one."""

    def __init__(
        self, days_per_run: int, days: NDArray[Any], values: Mapping[Any, NDArray[Any]]
    ) -> None:
        self._days_per_run = days_per_run
        self._whole: dict[Any, Runs] = {key: Counter() for key in values}
        self._parts: dict[int, tuple[int, Counter[Any]]] = {}
        runs, starts, counts = np.unique(
            days // days_per_run, return_index=True, return_counts=True
        )
        sums = {key: np.add.reduceat(each, starts, dtype=np.int64) for key, each in values.items()}
        is_whole = counts == days_per_run
        for key, each in sums.items():
            for total, count in zip(
                *np.unique(_coarse(each[is_whole]), return_counts=True), strict=True
            ):
                self._whole[key][days_per_run, int(total)] += int(count)
        for at in np.flatnonzero(~is_whole):
            self._parts[int(runs[at])] = (
                int(counts[at]),
                Counter({key: int(each[at]) for key, each in sums.items()}),
            )

    def merge(self, other: "RunTally") -> None:
        for key, runs in other._whole.items():
            self._whole[key].update(runs)
        for run, (days, sums) in other._parts.items():
            before, total = self._parts.pop(run, (0, Counter()))
            total.update(sums)
            if before + days < self._days_per_run:
                self._parts[run] = before + days, total
                continue
            for key, runs in self._whole.items():
                runs[before + days, int(_coarse(np.array(total[key])))] += 1

    def state(self) -> list[Any]:
        """Ready for JSON."""
        whole = [[key, list(runs.items())] for key, runs in self._whole.items()]
        parts = [[run, days, list(sums.items())] for run, (days, sums) in self._parts.items()]
        return [self._days_per_run, whole, parts]

    @classmethod
    def restored(cls, state: list[Any]) -> "RunTally":
        tally = cls.__new__(cls)
        tally._days_per_run, whole, parts = state
        tally._whole = {key: Counter({tuple(run): n for run, n in runs}) for key, runs in whole}
        tally._parts = {run: (days, Counter(dict(sums))) for run, days, sums in parts}
        return tally

    def runs(self, key: Any) -> Runs:
        return self._whole[key] + Counter((days, sums[key]) for days, sums in self._parts.values())


def _coarse(sums: NDArray[Any]) -> NDArray[Any]:
    """To seven bits, so that few are distinct. A count of days is exact."""
    fraction, exponent = np.frexp(sums)
    return np.asarray(np.ldexp(np.rint(fraction * 128), exponent - 7))


def longest_spell(scenario: Scenario) -> float:
    """How many days in a row one rare draw can spoil: a vehicle's lasts for its whole run, as may
    a cold spell that other runs miss, and few outages last over three times their mean."""
    if scenario.weather and len(scenario.weather.record.rows) > DAYS_PER_RUN:
        return math.inf
    if any(each.uncertain.per == "vehicle" for each in settings_in_use(scenario).values()):
        return math.inf
    outages = (scenario.sites[name].outages for name in outages_in_use(scenario))
    return 1 + max((3 * each.mean_hours / 24 for each in outages if each), default=0)


def design_effect(runs: Runs, unseen: bool = True, spell: float = 1) -> float:
    """How many days tell as much about the failure probability as one independent day would.

    It is the variance between the runs' failures over the binomial one, with Student's t in place
    of the normal. Few failed runs show that variance badly, so one more is added: as bad as the
    worst, or with `unseen`, as a whole run shared among the failed ones, if that is worse. So
    where no day failed, a run counts as one day. Scattered failures say nothing of a rare draw that
    spoils a `spell` of days, so it is no better than that. Where most days fail, this goes by the
    others.
    """
    from scipy.special import ndtri, stdtrit

    longest, count = max(days for days, _ in runs), runs.total()
    days, failures = (sum(run[i] * times for run, times in runs.items()) for i in (0, 1))
    if 2 * failures > days:
        return design_effect(
            Counter({(n, n - x): times for (n, x), times in runs.items()}), unseen, spell
        )
    if longest == 1 or count == 1:
        return float(longest)
    share, failed = failures / days, sum(times for (_, x), times in runs.items() if x)
    spread = math.fsum(times * (x - share * n) ** 2 for (n, x), times in runs.items())
    extra = max(*(x for _, x in runs), longest / (failed + 1) if unseen else 1, min(spell, longest))
    effect = (spread * count / (count - 1) + extra**2) / ((failures + extra) * (1 - share))
    quantile = (1 + CONFIDENCE) / 2
    return float(
        np.clip(effect * (stdtrit(count - 1, quantile) / ndtri(quantile)) ** 2, 1, longest)
    )
