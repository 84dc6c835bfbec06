"""What a fleet's batteries, wires, chargers and energy cost over the years."""

import dataclasses
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from battrain.decide.assets import assets
from battrain.decide.bill import Bill, Biller, Item
from battrain.decide.cost_caveats import cost_notes, cost_warnings
from battrain.decide.fade import batteries_of
from battrain.decide.full_wire import under_full_wire, ways, wiring
from battrain.decide.lives import Lives, has_law, predicted_lives
from battrain.errors import InputWarning, warn
from battrain.job.ageing import YEAR_DAYS
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Scenario
from battrain.model.costs import SOURCES, stated_costs
from battrain.study.results import Study
from battrain.study.run import run_study
from battrain.study.workers import Progress

_WIRED_DAYS = 1024  # enough for a mean energy, as no day of these runs flat
_ROUNDING_SHARE, _CHANCE_SHARE = 1e-5, 1e-3  # of what the batteries give


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Cost(Bill):
    """A fleet's life-cycle cost, and that of the same service by diesel and under full wire."""

    diesel: Bill
    full_wire: Bill
    currency: str
    years: int
    km_per_year: float  # by the timetable
    battery_years: dict[str, float]  # by train type
    failure_probability: float
    defaults: dict[str, str]  # the keys of the costs whose defaults were used, with their sources
    notes: tuple[str, ...]  # what is left out
    warnings: tuple[str, ...]  # where the answer looks better than it is
    samples: int
    seed: int
    step_m: float
    version: str
    scenario: Scenario = dataclasses.field(repr=False)
    study: Study = dataclasses.field(repr=False)


def life_cycle_cost(
    scenario: Scenario,
    *,
    seed: int = 1,
    samples: int = 10_000,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    step_m: float = DEFAULT_STEP_M,
) -> Cost:
    """Price the batteries, the new wires and chargers, their upkeep, the energy and its peaks by
    the scenario's `costs`, with the same service by diesel and under full wire beside it.

    The energy and the peaks are those of a study of `samples` days. The other arguments are as in
    `run_study`, and the result does not depend on `threads` or `executor`.
    """
    how = {"threads": threads, "executor": executor}
    study = run_study(scenario, samples=samples, seed=seed, progress=progress, step_m=step_m, **how)
    with warnings.catch_warnings():  # the study has given them already
        warnings.simplefilter("ignore", InputWarning)
        lives = predicted_lives(study.scenario, seed=seed, step_m=step_m, **how)
    cost = priced(study, lives, wired_study(study, **how))
    for message in own_warnings(cost):
        warn(message)
    return cost


def own_warnings(cost: Cost) -> list[str]:
    """Without those of its study."""
    return [warning for warning in cost.warnings if warning not in cost.study.warnings]


def wired_study(study: Study, threads: int | None = None, executor: Any = None) -> Study:
    """The study's first days under full wire."""
    with warnings.catch_warnings():  # about a scenario that is not the user's
        warnings.simplefilter("ignore", InputWarning)
        return run_study(
            under_full_wire(study.scenario),
            samples=min(study.samples, _WIRED_DAYS),
            seed=study.seed,
            step_m=study.step_m,
            threads=threads,
            executor=executor,
        )


def priced(study: Study, lives: Mapping[str, float], wired: Study | None = None) -> Cost:
    """The cost of a study's scenario, with each train type's battery lasting as `lives` says.

    It simulates only `wired_study(study)`, unless that is given: one serves for all scenarios that
    differ in their batteries and new sites alone. It gives no warning but in the result.
    """
    scenario, built = study.scenario, assets(study.scenario)
    daily_km = math.fsum(way.to_m - way.from_m for way in ways(scenario)) / 1000
    biller, full = Biller(scenario.costs, daily_km), wiring(scenario)
    batteries = (
        item
        for name, (vehicles, kwh) in built.batteries.items()
        for item in biller.batteries(name, vehicles * kwh, lives[name])
    )
    own = biller.bill(
        *batteries,
        *biller.infrastructure(built.wire_km, built.feeds, built.charger_kw),
        *_electricity(study, biller),
    )
    diesel = biller.bill(biller.fuel())
    full_wire = biller.bill(
        *biller.infrastructure(
            {"the rest of the track": full.km}, full.feeds if full.km else 0, {}
        ),
        *_electricity(wired or wired_study(study), biller),
    )
    defaults = _defaults(scenario, biller.used)
    years = {name: float(lives[name]) for name in built.batteries}
    doubts = [*cost_warnings(study, years, defaults, own.present_value), *built.warnings]
    return Cost(
        **vars(own),
        diesel=diesel,
        full_wire=full_wire,
        currency=scenario.costs.currency,
        years=scenario.costs.years,
        km_per_year=daily_km * YEAR_DAYS,
        battery_years=years,
        failure_probability=study.failure_probability,
        defaults=defaults,
        notes=tuple(cost_notes(study, built, lives)),
        warnings=(*doubts, *study.warnings, *(lives.warnings if isinstance(lives, Lives) else ())),
        samples=study.samples,
        seed=study.seed,
        step_m=study.step_m,
        version=study.version,
        scenario=scenario,
        study=study,
    )


def restored_kwh(study: Study) -> float:
    """What it takes to put back the charge that the batteries lose over the mean day. The
    simulation gives it for nothing: between days without nights, and after a failure."""
    scenario, ledger, given, needed = study.scenario, study.mean_ledger, 0.0, 0.0
    for duty in scenario.duties:
        if battery := scenario.trains[duty.train].battery:
            cycles = study.duties[duty.name].percentiles["equivalent_full_cycles"]["mean"]
            given += cycles * battery.capacity_kwh
            needed += cycles * battery.capacity_kwh / battery.charge_efficiency
    drawn_kwh = ledger["battery_out_kwh"] + ledger["rate_loss_kwh"]
    lost_kwh = drawn_kwh * (needed / given if given else 1) - ledger["battery_in_kwh"]
    if scenario.nights:  # all that the batteries took has been bought
        return lost_kwh if lost_kwh > _CHANCE_SHARE * drawn_kwh else 0.0
    return lost_kwh if abs(lost_kwh) > _ROUNDING_SHARE * drawn_kwh else 0.0


def peaks_kw(study: Study) -> dict[str, float]:
    """What each site's peak is paid for: a year's highest quarter-hour, or its grid_kw if a
    stationary battery can make up the rest. The highest of all days would grow with the samples;
    the mean of the highest of 365 is near the 99.85th percentile."""
    found = {name: site.daily_peak_kw["p99.9"] for name, site in study.sites.items()}
    for name, site in study.scenario.sites.items():
        if site.grid_kw is not None and name in found and study.sites[name].store_kwh != math.inf:
            found[name] = min(found[name], site.grid_kw)
    return found


def _electricity(study: Study, biller: Biller) -> Iterator[Item | None]:
    ledger = study.mean_ledger
    yield biller.energy("Energy from wires", ledger["line_in_kwh"])
    yield biller.energy("Energy fed back", -ledger["line_out_kwh"])
    yield biller.energy("Energy from chargers", ledger["charger_kwh"])
    yield biller.energy("Energy put back between days", restored_kwh(study))
    yield from (biller.peak(name, kw) for name, kw in peaks_kw(study).items())


def _defaults(scenario: Scenario, used: set[str]) -> dict[str, str]:
    if not all(map(has_law, batteries_of(scenario).values())):
        used = used | {"battery_years"}
    used = used - stated_costs(scenario.costs).keys()
    return {key: source for key, source in SOURCES.items() if key in used}
