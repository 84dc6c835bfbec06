"""Where a life-cycle cost looks better than it is, and what it never includes.

A client reads these, so a key comes only in brackets, as the remedy. They quote no figure of the
study, as a design shows them beside another.
"""

import math
from collections.abc import Iterator, Mapping

from battrain.decide.assets import Assets, assets
from battrain.decide.fade import CREDIBLE_YEARS, LONGEST_YEARS, batteries_of
from battrain.decide.full_wire import ways
from battrain.decide.lives import has_law
from battrain.decide.prices import Prices
from battrain.decide.wear import HEALTH
from battrain.engine.ageing import law_of
from battrain.errors import InputError
from battrain.job.ageing import YEAR_DAYS
from battrain.model import Scenario
from battrain.model.costs import ASSUMED_BATTERY_YEARS, MONEY, PRICE_YEAR
from battrain.model.track import outside, same_stops, wired
from battrain.study.results import Study
from battrain.study.sampling import settings_for, uncertain_inputs

_OFTEN, _MOSTLY = 0.01, 0.5
_EUROS = ("eur", "euro", "euros", "€")
_UNIT_MASS_T = (40, 200)  # of the multiple units that the default for diesel is fit for
_AS_STATED = {
    "battery.capacity_kwh": "capacity",
    "battery.charge_efficiency": "charging efficiency",
}


def cost_warnings(
    study: Study, lives: Mapping[str, float], defaults: Mapping[str, str], present_value: float
) -> Iterator[str]:
    scenario = study.scenario
    yield from _long_lives(scenario, lives, present_value)
    yield from _failures(study)
    yield from _unfit_defaults(scenario, defaults)
    if scenario.costs.battery_years is None:
        yield from _assumed_lives(scenario, lives)
    for name in stores_kwh(study):
        yield (
            f"The cost leaves out the stationary battery that {name} needs, though its peak is "
            "paid only up to the limit of its grid connection."
        )
    yield from _unwired_trains(scenario)
    yield from _paid_twice(scenario)
    for name in batteries_of(scenario):
        for field in (s.field for s in settings_for(scenario, name) if s.field in _AS_STATED):
            yield (
                f"The {_AS_STATED[field]} of the batteries of {name} is uncertain, but they are "
                "priced by its stated value."
            )


def incredible_lives(scenario: Scenario, lives: Mapping[str, float]) -> dict[str, float]:
    """The predicted lives that no test of a cell supports."""
    is_predicted = scenario.costs.battery_years is None
    return {name: years for name, years in lives.items() if is_predicted and years > CREDIBLE_YEARS}


def dearer_if_credible(scenario: Scenario, lives: Mapping[str, float]) -> float:
    """What the present value gains if such batteries last the assumed years instead."""
    prices, bought = Prices(scenario.costs), assets(scenario).batteries
    return math.fsum(
        math.prod(bought[name])
        * (prices.battery_kwh(ASSUMED_BATTERY_YEARS) - prices.battery_kwh(years))
        for name, years in incredible_lives(scenario, lives).items()
    )


def life_in_words(years: float) -> str:
    return f"{years:,.0f} years" if math.isfinite(years) else f"over {LONGEST_YEARS:,} years"


def stores_kwh(study: Study) -> dict[str, float]:
    """The stationary batteries that keep sites within their grid's limit."""
    sizes = {name: site.store_kwh for name, site in study.sites.items()}
    return {name: kwh for name, kwh in sizes.items() if kwh and math.isfinite(kwh)}


def cost_notes(study: Study, built: Assets, lives: Mapping[str, float]) -> Iterator[str]:
    scenario = study.scenario
    yield (
        "The trains themselves, their crews and their maintenance are left out, though they differ "
        "between battery, diesel and wire. So are spare vehicles, the upkeep of batteries, and the "
        "CO₂ of building wires and chargers."
    )
    if not built.wire_km and not built.charger_kw:
        yield (
            "Every wire and charger counts as being there already, and is not paid for (a site "
            "with new = true is)."
        )
    if study.mean_ledger["line_out_kwh"] > 0:
        yield "What trains feed back earns the full price of energy."
    if not scenario.nights:
        yield (
            "The charge that a day uses up is bought, but the night's stabling, and a charger and "
            "a peak for that charge, are left out (nights = true takes them in)."
        )
    for name, battery in batteries_of(scenario).items():
        is_drawn = any(setting.field == HEALTH for setting in settings_for(scenario, name))
        is_predicted = scenario.costs.battery_years is None and has_law(battery)
        is_better = not is_drawn and battery.state_of_health > battery.end_of_life
        if is_predicted and is_better and lives[name] <= scenario.costs.years:
            yield (
                f"The days of {name} were run at a state of health of {battery.state_of_health:g}, "
                f"but its batteries are kept down to {battery.end_of_life:g}. The fleet may no "
                "longer work by then (“battrain life” shows whether it does)."
            )
    yield (
        "Under full wire the same trains run without batteries, and the wire takes all that they "
        "feed back. It has a feed only where it touches no wire that is there; a long line needs "
        "more."
    )
    if len(scenario.routes) > 1:
        yield (
            "Routes share the full wire only between stops that have the same names on both, or "
            "where one is exactly the other backwards."
        )
    if study.samples < YEAR_DAYS and study.sites and uncertain_inputs(scenario):
        yield f"A year's peaks are likely to be higher than those of these {study.samples} days."


def _failures(study: Study) -> Iterator[str]:
    if study.failure_probability > _OFTEN:
        which = "most" if study.failure_probability > _MOSTLY else "some"
        yield (
            f"The fleet fails on {which} days, and what a failure costs is left out: rescue, "
            "replacement transport and penalties."
        )
    if study.causes["stalled"] + study.causes["runaway"]:
        yield (
            "Where a train stalls or runs away, the energy for the rest of its day is missing from "
            "the cost, though its kilometres count."
        )


def _unfit_defaults(scenario: Scenario, defaults: Mapping[str, str]) -> Iterator[str]:
    currency, in_euros = scenario.costs.currency, [key for key in defaults if key in MONEY]
    if in_euros and currency.strip().casefold() not in _EUROS:
        yield (
            f"The sums mix two currencies. They are given in {currency}, but rest on default "
            f"prices in euros of {PRICE_YEAR} (under [costs], state {', '.join(in_euros)})."
        )
    lightest_t, heaviest_t = _UNIT_MASS_T
    for name in dict.fromkeys(duty.train for duty in scenario.duties):
        mass_t = scenario.trains[name].mass_t + scenario.trains[name].payload_t
        if "diesel_l_per_km" in defaults and not lightest_t <= mass_t <= heaviest_t:
            yield (
                "The comparison with diesel may be unfair: it takes the fuel of a multiple unit, "
                f"and {name} weighs {mass_t:,g} t (state costs.diesel_l_per_km)."
            )


def _long_lives(
    scenario: Scenario, lives: Mapping[str, float], present_value: float
) -> Iterator[str]:
    if not (found := incredible_lives(scenario, lives)):
        return
    spans = " and ".join(f"{life_in_words(years)} for {name}" for name, years in found.items())
    amounts = present_value + dearer_if_credible(scenario, lives), present_value
    credible, counted = (f"{float(f'{x:.3g}'):,.0f} {scenario.costs.currency}" for x in amounts)
    yield (
        f"The cost is too low, as it rests on a predicted battery life of {spans}. No test of a "
        f"cell supports over {CREDIBLE_YEARS} years. With batteries that last "
        f"{ASSUMED_BATTERY_YEARS:g} years it is {credible} in place of {counted} (state the "
        "supplier's life as costs.battery_years)."
    )


def _assumed_lives(scenario: Scenario, lives: Mapping[str, float]) -> Iterator[str]:
    for name, battery in batteries_of(scenario).items():
        try:
            law_of(battery)
        except InputError as error:
            assumed = f"so it is assumed to last {lives[name]:g} years"
            yield (
                f"The supplier's figures for the battery of {name} cannot be used, {assumed} "
                f"({error})."
                if battery.rated_life
                else f"The battery of {name} has no ageing law, {assumed} (state "
                "costs.battery_years, or give it a rated_life or the chemistry 'lfp', 'nmc' or "
                "'lto')."
            )


def _paid_twice(scenario: Scenario) -> Iterator[str]:
    new = {name for name, site in scenario.sites.items() if site.new}
    for second, first in same_stops(scenario.routes if len(new) > 1 else {}).items():
        if {first, second} <= new:
            yield (
                f"{first} and {second} are one place, but each has a charger of its own, and both "
                "are paid for (stops of one name share one)."
            )


def _unwired_trains(scenario: Scenario) -> Iterator[str]:
    found: dict[str, str] = {}
    for way in dict.fromkeys(ways(scenario)):
        gaps = outside((way.from_m, way.to_m), wired(scenario.routes[way.route]))
        if gaps and not scenario.trains[way.train].battery:
            found.setdefault(way.train, way.route)
    for train, route in found.items():
        yield (
            f"The train {train!r} has no battery, but leaves the wire on {route!r}. Its energy "
            "there is priced as electricity, with no wire and no peak. See the cost by diesel and "
            "under full wire."
        )
