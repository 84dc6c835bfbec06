"""Why a design is what it is, and where it looks better than it is."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from battrain.decide.assets import wires_of
from battrain.decide.design.catalogue import Catalogue, chargers_kw
from battrain.decide.fade import batteries_of
from battrain.decide.layout import NewCharger, NewWire
from battrain.decide.search import NOTABLY_LATER_S, VERBS
from battrain.decide.sizing import range_kwh
from battrain.decide.wear import HEALTH
from battrain.model import Scenario
from battrain.model.route import CLOSEST_STOPS_M
from battrain.study.results import Study
from battrain.study.sampling import settings_for, uncertain_inputs

_NOTABLE = 0.05  # of the failed days
_WIDE = 0.6  # of the share that may fail
_LEAST = 1.01  # of the smallest capacity


def why_none(
    study: Study, losing: Sequence[str], has_parts: bool, risk: float, late_s: float | None
) -> str:
    """From a study of the nearest. With `losing` rosters none is nearer than another, so it has the
    stated batteries."""
    batteries = batteries_of(study.scenario).items()
    sizes = " and ".join(f"{_amount(b.capacity_kwh, 4)} kWh for {name}" for name, b in batteries)
    built = "With every candidate built" if has_parts else "With nothing that can be built"
    is_late = study.columns["lateness_s"] > (np.inf if late_s is None else late_s)
    status = study.columns["status"]
    is_failed, is_flat = status != "completed", status == "depleted"
    missed = int((is_failed | is_late).sum())

    def on(days: int) -> str:
        return f"On {days:,} of them a train" if study.samples > 1 else "A train"

    outcome = f"{missed:,} of {study.samples:,} days fail" if study.samples > 1 else "the day fails"
    said = [
        f"{built}, no battery meets the target.",
        f"With {'the stated' if losing else 'the nearest,'} {sizes}, {outcome}.",
    ]
    if missed <= risk * study.samples:
        said.append("That is too near the target for the days drawn to confirm it (raise samples).")
    for place in study.places[:2]:
        between = f"between {place.from_stop} and {place.to_stop}"
        where = f"at {place.from_stop}" if place.from_stop == place.to_stop else between
        said.append(
            f"{on(place.days)} {VERBS[place.cause]} {where} "
            f"({place.route}, km {place.position_m / 1000:.1f})."
        )
    if is_flat.sum() > _NOTABLE * missed:
        short_kwh = _amount(np.median(study.columns["shortfall_kwh"][is_flat]), 3)
        typically = "typically " * (study.samples > 1)
        said.append(f"One that runs flat is {typically}short by {short_kwh} kWh.")
        said += [*losing, "Add candidates before that place, or stronger ones."]
    if (is_failed & ~is_flat).sum() > _NOTABLE * missed:
        said.append("No supply cures a stall or a runaway: look at traction, adhesion and brakes.")
    if is_late.any():
        said.append(f"{on(int(is_late.sum()))} is over {late_s:g} s late: look at the timetable.")
    return " ".join(said)


def _amount(value: Any, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def remarks(stated: Scenario, chosen: Scenario, chargers: Sequence[NewCharger]) -> Iterator[str]:
    """What a reader could not tell from the list of what to build."""
    for name, battery in batteries_of(chosen).items():
        if battery.capacity_kwh <= _LEAST * range_kwh(stated.trains[name])[0]:
            yield (
                f"With the design, {name} needs no battery: {battery.capacity_kwh:g} kWh is about "
                "the smallest that is tried."
            )
    there = chargers_kw(stated)
    for each in (each for each in chargers if each.stop in there):
        yield (
            f"The charger at {each.stop} takes the place of the one there, and is paid for in "
            f"full. Its {each.power_kw:,g} kW are the site's new limit, which all trains share."
        )


def margin(study: Study, risk: float) -> Iterator[str]:
    """Where the interval, and not the share of failed days, has set the size."""
    if study.failure_probability < _WIDE * risk < study.failure_interval[1] and study.samples > 1:
        yield (
            f"The design fails well under the target, as {study.samples:,} days leave a wide "
            "interval. More days may allow a smaller battery (raise samples)."
        )


def other_names(parts: Catalogue) -> Iterator[str]:
    pairs = [pair for pair in parts.first_names.items() if parts.stops.keys() & set(pair)]
    for second, first in pairs[:1]:
        others = f" (and {len(pairs) - 1} more like it)" * (len(pairs) > 1)
        yield (
            f"{first} and {second} are one place{others}, but a charger serves only the stops of "
            "its name. With one name for both directions, a cheaper design may be found."
        )


def doubts(study: Study, base: Study, wires: Sequence[NewWire], is_timed: bool) -> Iterator[str]:
    scenario = study.scenario
    if not uncertain_inputs(scenario):
        yield "Nothing in the scenario is uncertain, so the design has no margin for a bad day."
    for name, battery in batteries_of(scenario).items():
        is_drawn = any(each.field == HEALTH for each in settings_for(scenario, name))
        if not is_drawn and battery.state_of_health > battery.end_of_life:
            yield (
                f"The design holds for a state of health of {battery.state_of_health:g}, but the "
                f"batteries of {name} are kept until {battery.end_of_life:g}. Design for that, "
                "and it holds in every year (set state_of_health)."
            )
    now_s, before_s = (each.percentiles["lateness_s"]["mean"] for each in (study, base))
    if not is_timed and now_s > before_s + NOTABLY_LATER_S:
        yield (
            f"The design keeps worse time: a day's latest train is {now_s:,.0f} s late on average, "
            f"against {before_s:,.0f} s. A design can be held to a limit (max_lateness_s)."
        )
    yield from _extensions(scenario, wires)
    new = [name for name in scenario.sites if base.scenario.sites.get(name) is None]
    sure = [name for name in new if not scenario.sites[name].outages]
    if sure and any(site.outages for site in base.scenario.sites.values()):
        yield (
            f"What is built has no outages ({'; '.join(sure)}), though sites that are there have "
            "them. Give the candidates outages, if they can have them."
        )


def _extensions(scenario: Scenario, wires: Sequence[NewWire]) -> Iterator[str]:
    limited = [
        there
        for there in wires_of(scenario)
        if not there.new
        and (site := scenario.sites.get(there.site))
        and (site.power_kw is not None or site.outages)
    ]
    for wire in wires:
        for there in limited:
            gap_m = max(there.from_m - wire.to_m, wire.from_m - there.to_m)
            if there.route == wire.route and gap_m < CLOSEST_STOPS_M:
                yield (
                    f"{wire.site} extends {there.site!r}, and pays for no feed, but is simulated "
                    "without that site's shared limit and outages. Its supply may need more money."
                )
