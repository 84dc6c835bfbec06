"""Where a life-cycle cost looks better than it is, and what it never includes."""

import math
from collections.abc import Iterator, Mapping

from battrain.decide.assets import Assets
from battrain.decide.fade import CREDIBLE_YEARS, LONGEST_YEARS, batteries_of
from battrain.decide.full_wire import ways
from battrain.decide.lives import has_law
from battrain.decide.wear import HEALTH
from battrain.job.ageing import YEAR_DAYS
from battrain.model import Scenario
from battrain.model.costs import MONEY, PRICE_YEAR
from battrain.model.track import outside, wired
from battrain.study.results import Study
from battrain.study.sampling import settings_for, uncertain_inputs

_OFTEN = 0.01
_EUROS = ("eur", "euro", "euros", "€")
_UNIT_MASS_T = (40, 200)  # of the multiple units that the default for diesel is fit for
_AS_STATED = ("battery.capacity_kwh", "battery.charge_efficiency")


def cost_warnings(
    study: Study, lives: Mapping[str, float], defaults: Mapping[str, str]
) -> Iterator[str]:
    scenario = study.scenario
    yield from _failures(study)
    yield from _unfit_defaults(scenario, defaults)
    if scenario.costs.battery_years is None:
        yield from _lives(scenario, lives)
    yield from _stores(study)
    yield from _unwired_trains(scenario)
    for name in batteries_of(scenario):
        for field in (s.field for s in settings_for(scenario, name) if s.field in _AS_STATED):
            yield f"{field} is drawn, but the batteries of {name} are priced by its stated value."


def cost_notes(study: Study, built: Assets, lives: Mapping[str, float]) -> Iterator[str]:
    scenario = study.scenario
    yield (
        "The trains themselves, their crews and their maintenance are left out, though they differ "
        "between battery, diesel and wire. So are spare vehicles, the upkeep of batteries, and the "
        "CO₂ of building wires and chargers."
    )
    if not built.wire_km and not built.charger_kw:
        yield "No site has new = true, so every wire and charger counts as being there already."
    if study.mean_ledger["line_out_kwh"] > 0:
        yield "What trains feed back earns the full price of energy."
    if not scenario.nights:
        yield (
            "Without nights = true, the charge that a day uses up is bought, but the night's "
            "stabling, and a charger and a peak for that charge, are left out."
        )
    for name, battery in batteries_of(scenario).items():
        is_drawn = any(setting.field == HEALTH for setting in settings_for(scenario, name))
        is_predicted = scenario.costs.battery_years is None and has_law(battery)
        is_better = not is_drawn and battery.state_of_health > battery.end_of_life
        if is_predicted and is_better and lives[name] <= scenario.costs.years:
            yield (
                f"The days of {name} were run at a state of health of {battery.state_of_health:g}, "
                f"but its batteries are kept down to {battery.end_of_life:g}. battery_life shows "
                "whether the fleet still works by then."
            )
    yield (
        "Under full wire the same trains run without batteries, and the wire takes all that they "
        "feed back. It has a feed only where it touches no wire that is there; a long line needs "
        "more."
    )
    if len(scenario.routes) > 1:
        yield "Routes share the full wire only between stops that have the same names on both."
    if study.samples < YEAR_DAYS and study.sites and uncertain_inputs(scenario):
        yield f"A year's peaks are likely to be higher than those of these {study.samples} days."


def _failures(study: Study) -> Iterator[str]:
    if study.failure_probability > _OFTEN:
        yield (
            f"The fleet fails on {100 * study.failure_probability:.3g}% of days, and no failure is "
            "priced. This is not the cost of a service that works."
        )
    if ended := study.causes["stalled"] + study.causes["runaway"]:
        yield (
            f"On {ended:,} of {study.samples:,} days a train stalls or runs away. The energy for "
            "the rest of its day is missing from the cost, though its kilometres count."
        )


def _unfit_defaults(scenario: Scenario, defaults: Mapping[str, str]) -> Iterator[str]:
    currency, in_euros = scenario.costs.currency, [key for key in defaults if key in MONEY]
    if in_euros and currency.strip().casefold() not in _EUROS:
        yield (
            f"The sums mix two currencies. The currency is {currency!r}, but these are defaults in "
            f"euros of {PRICE_YEAR}: {', '.join(in_euros)}. State them under [costs]."
        )
    lightest_t, heaviest_t = _UNIT_MASS_T
    for name in dict.fromkeys(duty.train for duty in scenario.duties):
        mass_t = scenario.trains[name].mass_t + scenario.trains[name].payload_t
        if "diesel_l_per_km" in defaults and not lightest_t <= mass_t <= heaviest_t:
            yield (
                f"The defaults are for multiple units, and {name} weighs {mass_t:,g} t. For a fair "
                "comparison with diesel, state costs.diesel_l_per_km."
            )


def _lives(scenario: Scenario, lives: Mapping[str, float]) -> Iterator[str]:
    for name, battery in batteries_of(scenario).items():
        if not has_law(battery):
            yield (
                f"The battery of {name} has no ageing law, so it is assumed to last "
                f"{lives[name]:g} years. State costs.battery_years, or give it a rated_life or the "
                "chemistry 'lfp', 'nmc' or 'lto'."
            )
        elif lives[name] > CREDIBLE_YEARS:
            life = (
                f"{lives[name]:,.0f}" if math.isfinite(lives[name]) else f"over {LONGEST_YEARS:,}"
            )
            unused = max(1 - scenario.costs.years / lives[name], 0)
            credit = f", and {unused:.0%} of their price is credited at the end" * (unused > 0)
            yield (
                f"The ageing law gives the batteries of {name} a life of {life} years{credit}. No "
                f"test of a cell supports over {CREDIBLE_YEARS} years, so the cost is too low. "
                "State the supplier's life as costs.battery_years."
            )


def _stores(study: Study) -> Iterator[str]:
    costs = study.scenario.costs
    for name, site in study.sites.items():
        if site.store_kwh and math.isfinite(site.store_kwh):
            price = f"{site.store_kwh * costs.battery_per_kwh:,.0f} {costs.currency}"
            yield (
                f"The peak at {name} is paid only up to its grid_kw, and the stationary battery "
                f"of {site.store_kwh:,.0f} kWh that this needs is left out. At battery_per_kwh, "
                f"one costs {price}."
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
