"""How well a capacity is known."""

import dataclasses
from collections.abc import Callable

from battrain.decide.search import Search, Trial, crossing

_STRIDE = 1.06  # about the width of an interval from a hundred failures


def precision(
    search: Search, run: Callable[[float], Trial], found_kwh: float
) -> tuple[float, tuple[float, float]]:
    """The best estimate of the capacity that just meets the target, and its 95% interval: from
    the largest capacity that surely misses the target to the smallest that surely meets it.

    `run` may leave days out. That hides failures, so it can only lower the lower end.
    """
    risk = 1 - search.reliability
    whole = search.trials[found_kwh].days
    # A trial that was given up has a share that is chosen for being high, unless it is far over.
    known = {
        kwh: trial
        for kwh, trial in search.trials.items()
        if kwh <= found_kwh and (trial.days == whole or trial.low > 2 * risk)
    }

    def bracket(
        bound: Callable[[Trial], float], resolution: float = search.resolution
    ) -> tuple[Trial | None, Trial]:
        def judged(capacity_kwh: float) -> Trial:
            if capacity_kwh not in known:
                known[capacity_kwh] = run(capacity_kwh)
            trial = known[capacity_kwh]
            return dataclasses.replace(trial, passed=bound(trial) <= risk)

        trials = {kwh: judged(kwh) for kwh in known}
        high = dataclasses.replace(
            search,
            run=judged,
            allowed_share=risk,
            trials=trials,
            bound=bound,
            resolution=resolution,
        ).closed(_STRIDE)
        assert high is not None
        low = max((kwh for kwh in trials if kwh < high), default=None)
        return None if low is None else trials[low], trials[high]

    surely_under, _ = bracket(lambda trial: trial.low)
    low_kwh = surely_under.capacity_kwh if surely_under else 0.0
    under, over = bracket(lambda trial: trial.share, _STRIDE)
    if under and not crossing(under, over, risk):  # no spare charge to interpolate by
        under, over = bracket(lambda trial: trial.share)
    estimate_kwh = over.capacity_kwh
    if under:
        between_kwh = (under.capacity_kwh + over.capacity_kwh) / 2
        estimate_kwh = crossing(under, over, risk) or between_kwh
    return max(float(f"{estimate_kwh:.4g}"), low_kwh), (low_kwh, found_kwh)
