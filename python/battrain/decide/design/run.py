"""`design`: sets up the search and its confirmation, and makes the result."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from battrain.arrays import Array, Range, number
from battrain.decide.cost import Cost, life_cycle_cost, own_warnings, priced, wired_study
from battrain.decide.design.capacity import Sizer, refuse_too_few, stated_kwh
from battrain.decide.design.catalogue import Catalogue, Choice, catalogue
from battrain.decide.design.confirm import RUNNERS_UP, Final
from battrain.decide.design.proposals import proposed
from battrain.decide.design.result import Design, Layout
from battrain.decide.design.search import Search, Tried
from battrain.decide.design.words import doubts, margin, other_names, remarks, why_none
from battrain.decide.fade import batteries_of
from battrain.decide.layout import rounded_up
from battrain.decide.lives import predicted_lives
from battrain.decide.risk import DaysAtRisk
from battrain.decide.sizing import (
    checked_reliability,
    days_needed,
    is_costly,
    refuse_drawn_capacity,
)
from battrain.engine.caveats import losing_rosters
from battrain.engine.results import Columns
from battrain.errors import InputError, InputWarning, warn, withheld
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.base import check_model
from battrain.model.options import with_option
from battrain.study.days import Days
from battrain.study.results import Study
from battrain.study.run import run_study
from battrain.study.sampling import uncertain_inputs, warn_of_idle_settings
from battrain.study.workers import Progress, backend_for, make_days, reporting
from battrain.version import VERSION

INTERRUPTED = (
    "The search was interrupted. This is the best design so far: a cheaper one may exist, and its "
    "reliability is only an estimate, which no study has confirmed."
)
_FRESH = 1_000_003  # added to the seed
_PRICED_DAYS, _BASE_DAYS, _MOST_ROWS = 768, 10_000, 200_000
_SEARCH_SHARE, _SHORT_RUN = 3, 2
_CAUTION = 0.97  # for failures that the days at risk miss, which would cost a second study
_SEARCHED, _SIZED = 60, 80  # per cent of the progress


def design(
    scenario: Scenario,
    *,
    reliability: float = 0.999,
    seed: int = 1,
    samples: int | None = None,
    max_lateness_s: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Design:
    """The batteries, chargers and wires with the least life-cycle cost, with which the fleet
    completes the share `reliability` of its days, by the lower end of the 95% interval.

    It chooses among the scenario's `candidates`, or with none, among its own. A study of `samples`
    fresh days confirms the answer; unset, they are as many as the target needs. A day with a train
    later than `max_lateness_s` fails too. After Ctrl-C it returns the best so far, which is not
    `confirmed`. Progress counts to 100. The result does not depend on `threads` or `executor`.
    """
    scenario = check_model("scenario", scenario, Scenario)
    reliability = checked_reliability(reliability)
    if max_lateness_s is not None:
        max_lateness_s = number("max_lateness_s", max_lateness_s, Range(0))
    if not batteries_of(scenario):
        raise InputError(
            "scenario: no duty's train has a battery; give one a battery to start from"
        )
    for name in batteries_of(scenario):
        refuse_drawn_capacity(scenario, name)
    warn_of_idle_settings(scenario)
    days = make_days(scenario, seed, backend_for("native", threads, executor), step_m)
    candidates, notes = list(scenario.candidates), []
    if all(each.barred for each in candidates):
        own, note = proposed(scenario)
        candidates, notes = candidates + own, [note]
    parts = catalogue(scenario, candidates)
    notes += other_names(parts)
    if parts.with_outages and not uncertain_inputs(scenario):  # then some layouts' days differ
        with withheld():
            uncertain = parts.built(frozenset(parts.with_outages[:1]), {})
            days = make_days(uncertain, seed, days.backend, step_m)
    samples = days_needed(
        reliability, samples, days, bool(uncertain_inputs(days.operation.scenario))
    )
    refuse_too_few(samples, reliability, days)

    with reporting(progress, "Design, %") as report, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # of layouts that the user never sees
        at_risk = DaysAtRisk(1 - reliability, max_lateness_s, executor, lambda *_: None)
        sizer = Sizer(at_risk, days.seed, samples, samples, days.backend, float(step_m))
        how = {"threads": threads, "executor": executor, "step_m": step_m}
        found = _Designer(parts, sizer, days, reliability, how, report).result(notes)
    for message in found.warnings:
        warn(message)
    return found


class _Designer:
    def __init__(
        self,
        parts: Catalogue,
        sizer: Sizer,
        days: Days,
        reliability: float,
        how: dict[str, Any],
        report: Callable[[int, int], object],
    ) -> None:
        self._parts, self._sizer, self._reliability, self._how = parts, sizer, reliability, how
        self._report, self._done = report, 0
        self._days_differ = sizer.samples > 1
        quick = sizer
        if is_costly(sizer.samples, days):
            samples = sizer.samples // _SEARCH_SHARE
            quick = dataclasses.replace(sizer, samples=samples, days_per_run=_SHORT_RUN)
        self._search = Search(parts, quick, self._rough_cost, self._progress(0, _SEARCHED))
        fresh = dataclasses.replace(sizer, seed=sizer.seed + _FRESH, caution=_CAUTION)
        is_brief = self._days_differ and is_costly(max(sizer.samples, _BASE_DAYS), days)
        report_final = self._progress(_SEARCHED, _SIZED)
        self._final = Final(
            self._search, fresh, self._cost, self._confirming, report_final, is_brief
        )

    def result(self, notes: list[str]) -> Design:
        search, final, said = self._search, self._final, []
        base = self._study(self._parts.scenario, _BASE_DAYS)
        try:
            search.run()
            final.run()
            self._progress(100, 100)(1)
        except KeyboardInterrupt:
            if not search.tried:
                raise
            said.append(INTERRUPTED)
        ranked = final.ranked if final.study else list(search.rivals()) * bool(said)
        if ranked:
            best, cost = ranked[0], ranked[0].cost
            choice, study, reason = best.choice, final.study or cost.study, self._why()
            said += doubts(study, base, self._parts.works(choice)[1], self._late_s is not None)
            said += own_warnings(cost)
        else:
            choice, cost = self._parts.everything, None
            study, reason = self._nearest()
        chargers, wires = self._parts.works(choice)
        scenario = _with_fitting_options(study.scenario)
        notes += remarks(base.scenario, scenario, chargers) if cost else ()
        notes += margin(study, 1 - self._reliability) if final.study else ()
        notes += (
            f"The option {name!r} does not fit what is built, so the design's scenario lacks it."
            for name in study.scenario.options
            if name not in scenario.options
        )
        return Design(
            reliability=self._reliability,
            max_lateness_s=self._late_s,
            confirmed=final.study is not None,
            capacity_kwh=_capacities(study.scenario),
            chargers=chargers,
            wires=wires,
            failure_probability=study.failure_probability,
            failure_interval=study.failure_interval,
            cost=cost,
            reason=reason,
            alternatives=tuple(map(self._layout, ranked[1 : RUNNERS_UP + 1])),
            by_capacity=self._by_capacity(ranked),
            layouts=len(search.trials),
            notes=tuple(notes),
            warnings=tuple(dict.fromkeys([*said, *study.warnings])),
            seed=self._sizer.seed,
            step_m=self._sizer.step_m,
            version=VERSION,
            scenario=scenario,
            study=study,
            base=base,
        )

    def _nearest(self) -> tuple[Study, str]:
        """With all that can be built, and why it fails."""
        parts, sizer = self._parts, self._sizer
        scenario = parts.built(parts.everything, {})
        trial = self._search.trials.get(parts.everything)
        nearest = (trial or sizer.estimated(scenario, stated_kwh(scenario))).days.operation
        losing = losing_rosters(nearest) if scenario.nights else []
        study = self._study(scenario if losing else nearest.scenario, _BASE_DAYS)
        return study, why_none(study, losing, bool(len(parts)), sizer.at_risk.risk, self._late_s)

    @property
    def _late_s(self) -> float | None:
        return self._sizer.at_risk.max_lateness_s

    def _why(self) -> str:
        tried = (
            f"It is the cheapest of the {len(self._search.trials):,} layouts that were simulated."
        )
        if self._search.is_cut_short:
            return f"{tried} The search ended at its limit, so another may cost a little less."
        return tried + " By the search's estimates, no other costs less." * bool(self._final.study)

    def _layout(self, tried: Tried) -> Layout:
        chargers, wires = self._parts.works(tried.choice)
        scenario, cost = _with_fitting_options(tried.cost.scenario), tried.cost
        kwh = _capacities(scenario)
        return Layout(
            capacity_kwh=kwh, chargers=chargers, wires=wires, cost=cost, scenario=scenario
        )

    def _by_capacity(self, ranked: list[Tried]) -> Columns:
        """The ranked layouts, and where they leave a gap, the search's."""
        search, least = self._search, {each.choice: each.kwh for each in ranked}
        rest = [
            each
            for each in search.tried * bool(ranked)
            if each.value > ranked[0].value and (each.kwh > least.get(each.choice, 0)).all()
        ]
        taken = {search.size(each) for each in ranked}
        rest = [each for each in search.curve(rest) if search.size(each) not in taken]
        curve = sorted([*ranked, *rest], key=lambda each: search.mean(each.kwh))
        works = [self._parts.works(each.choice) for each in curve]
        columns = {
            "capacity_kwh": [search.mean(stated_kwh(each.cost.scenario)) for each in curve],
            "present_value": [each.value for each in curve],
            "chargers": [len(chargers) for chargers, _ in works],
            "wire_km": [sum(w.to_m - w.from_m for w in wires) / 1000 for _, wires in works],
        }
        for group in ("batteries", "energy"):
            columns[group] = [
                sum(item.present_value for item in each.cost.items if item.group == group)
                for each in curve
            ]
        return {name: np.array(values) for name, values in columns.items()}

    def _built(self, choice: Choice, kwh: Array) -> Scenario:
        names = batteries_of(self._parts.scenario)
        return self._parts.built(choice, dict(zip(names, map(rounded_up, kwh), strict=True)))

    def _study(self, scenario: Scenario, samples: int) -> Study:
        samples = samples if self._days_differ and uncertain_inputs(scenario) else 1
        return run_study(scenario, samples=samples, seed=self._sizer.seed, **self._how)

    def _rough_cost(self, choice: Choice, kwh: Array) -> Cost:
        study = self._study(self._built(choice, kwh), _PRICED_DAYS)
        lives = predicted_lives(study.scenario, seed=study.seed, is_rough=True, **self._how)
        return priced(study, lives, self._wired)

    @functools.cached_property
    def _wired(self) -> Study:
        study = self._study(self._parts.scenario, _PRICED_DAYS)
        return wired_study(study, self._how["threads"], self._how["executor"])

    def _cost(self, choice: Choice, kwh: Array) -> Cost:
        return life_cycle_cost(self._built(choice, kwh), seed=self._sizer.seed, **self._how)

    def _confirming(self, scenario: Scenario) -> Study:
        samples, report = self._sizer.samples, self._progress(_SIZED, 99)
        return run_study(
            scenario,
            samples=samples,
            seed=self._final.sizer.seed,
            keep="all" if samples <= _MOST_ROWS else "failures",
            progress=lambda done, total: report(done / total),
            **self._how,
        )

    def _progress(self, start: int, end: int) -> Callable[[float], None]:
        def report(share: float) -> None:
            self._done = max(self._done, int(start + share * (end - start)))
            self._report(self._done, 100)

        return report


def _with_fitting_options(scenario: Scenario) -> Scenario:
    """A file is refused for an option that, say, lays a wire where a new one is."""
    fitting = {}
    for name, changes in scenario.options.items():
        with contextlib.suppress(InputError), withheld():
            with_option(scenario, name)
            fitting[name] = changes
    return scenario if len(fitting) == len(scenario.options) else scenario.replace(options=fitting)


def _capacities(scenario: Scenario) -> dict[str, float]:
    return {name: battery.capacity_kwh for name, battery in batteries_of(scenario).items()}
