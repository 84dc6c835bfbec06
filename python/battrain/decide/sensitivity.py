"""Which uncertain inputs drive a result: Sobol indices.

With f(A) and f(B) from two sets of draws, and f(AB) from A with one input taken from B, the first
order is mean(f(B) (f(AB) - f(A))) / variance and the total mean((f(AB) - f(A))²) / (2 variance).
These are the estimators of scipy.stats.sobol_indices, which credits Saltelli and others (2010).
"""

import contextlib
import dataclasses
import functools
import math
from typing import Any

import numpy as np

from battrain.arrays import Array, whole_number
from battrain.decide.results import Sensitivity
from battrain.engine.caveats import caveats
from battrain.errors import InputError, quote, suggest, warn
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.study.days import Days, measures
from battrain.study.sampling import uncertain_inputs, warn_of_idle_settings
from battrain.study.workers import Progress, backend_for, in_order, make_days, reporting, spans
from battrain.version import VERSION

_Z_95 = 1.96
_FEWEST_DAYS, _MOST_DAYS = 4096, 65_536
_RUN_KM = 1e7
_MOST_VALUES = 300_000_000


def sensitivity(
    scenario: Scenario,
    *,
    seed: int = 1,
    samples: int | None = None,
    of: str = "lowest_soc",
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Sensitivity:
    """First-order and total Sobol indices of the fleet's lowest charge, or of another measure.

    An input is one setting, with all its draws of a day. The study of `samples` days is run once
    for each input, and twice more; by default, with 4,096 days, or more for a small scenario.
    """
    scenario = check_model("scenario", scenario, Scenario)
    if not isinstance(of, str) or of not in measures(scenario):
        raise InputError(
            f"of: {quote(of)} is no measure of a day; {suggest(of, measures(scenario))}"
        )
    trains = dict.fromkeys(duty.train for duty in scenario.duties)
    inputs = uncertain_inputs(scenario)
    if not inputs:
        raise InputError("uncertainty: no duty has any; add what varies from day to day")
    if of == "lowest_soc" and not any(scenario.trains[train].battery for train in trains):
        raise InputError('of: no train has a battery, so there is no lowest_soc; try "net_kwh"')
    warn_of_idle_settings(scenario)
    days = make_days(scenario, seed, backend_for("native", threads, executor), step_m)
    if samples is None:
        samples = round(min(max(_RUN_KM / days.work_km, _FEWEST_DAYS), _MOST_DAYS))
    samples = whole_number("samples", samples, 2)
    if samples < 2 * days.days_per_run:
        raise InputError(
            f"samples: with nights, the errors come from comparing runs of {days.days_per_run} "
            f"days; use at least {2 * days.days_per_run}, not {samples}"
        )
    if samples * (len(inputs) + 2) > _MOST_VALUES:
        most = _MOST_VALUES // (len(inputs) + 2)
        raise InputError(f"samples: must be at most {most:,} to fit in memory, not {samples:,}")

    runs = _all_runs(days, inputs, of, samples, executor, progress)
    base, other, *mixed = runs - runs[:2].mean()
    spread = (base**2 + other**2) / 2
    first = {
        n: _share(other * (run - base), spread, days.days_per_run)
        for n, run in zip(inputs, mixed, strict=True)
    }
    total = {
        n: _share((run - base) ** 2 / 2, spread, days.days_per_run)
        for n, run in zip(inputs, mixed, strict=True)
    }
    inputs.sort(key=lambda name: -total[name][0])
    warnings = caveats(days.operation)
    for message in warnings:
        warn(message)
    return Sensitivity(
        warnings=warnings,
        of=of,
        first_order={name: first[name][0] for name in inputs},
        total={name: total[name][0] for name in inputs},
        first_order_error={name: first[name][1] for name in inputs},
        total_error={name: total[name][1] for name in inputs},
        variance=float(spread.mean()),
        samples=samples,
        seed=days.seed,
        step_m=float(step_m),
        version=VERSION,
        scenario=scenario,
    )


def _all_runs(
    days: Days, inputs: list[str], of: str, samples: int, executor: Any, progress: Progress
) -> Array:
    """The measure with the first draws, with the second, and with the second of each one input."""
    redrawn = [frozenset(), frozenset(inputs), *(frozenset([name]) for name in inputs)]
    runs, size = np.empty(len(redrawn) * samples), days.chunk_size(days.backend.thread_count)
    ends = range(samples, len(runs) + 1, samples)
    work = (span for end in ends for span in spans(end - samples, end, size))
    task, done = functools.partial(_run, redrawn, of, samples), 0
    with (
        reporting(progress, "Days") as report,
        contextlib.closing(in_order(task, days, work, executor)) as parts,
    ):
        for part in parts:
            runs[done : done + len(part)] = part
            done += len(part)
            report(done, len(runs))
    return runs.reshape(-1, samples)


def _run(
    redrawn: list[frozenset[str]], of: str, samples: int, days: Days, start: int, count: int
) -> Array:
    """`start` counts through the days of all the runs, one after the other."""
    run, first = divmod(start, samples)
    return dataclasses.replace(days, redrawn=redrawn[run]).rows(first, count)[of]


def _share(terms: Array, spread: Array, days_per_run: int) -> tuple[float, float]:
    """The ratio of two means, and half its 95% interval by the delta method, over runs."""
    variance = float(spread.mean())
    if variance < 1e-24:
        return 0.0, 0.0
    share = float(terms.mean()) / variance
    by_run = np.add.reduceat(terms - share * spread, range(0, len(terms), days_per_run))
    return share, _Z_95 * float(by_run.std()) / variance / math.sqrt(len(terms)) * math.sqrt(
        len(by_run) / len(terms)
    )
