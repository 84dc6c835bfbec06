"""Why a design is what it is, and where it looks better than it is."""

from collections.abc import Iterator, Sequence

import numpy as np

from battrain.decide.assets import wires_of
from battrain.decide.fade import batteries_of
from battrain.decide.layout import NewWire
from battrain.decide.search import NOTABLY_LATER_S, VERBS
from battrain.decide.wear import HEALTH
from battrain.engine.caveats import losing_rosters
from battrain.engine.operation import Operation
from battrain.model import Scenario
from battrain.model.route import CLOSEST_STOPS_M
from battrain.study.results import Study
from battrain.study.sampling import settings_for, uncertain_inputs


def why_none(study: Study, operation: Operation, has_parts: bool, late_s: float | None) -> str:
    """From a study of the nearest, which has all that can be built."""
    batteries = batteries_of(study.scenario)
    sizes = " and ".join(f"{b.capacity_kwh:,.4g} kWh for {name}" for name, b in batteries.items())
    built = "With every candidate built" if has_parts else "With nothing that can be built"
    said = [
        f"{built}, no battery meets the target. The nearest is {sizes}, with which "
        f"{study.failures:,} of {study.samples:,} days fail."
    ]
    for place in study.places[:2]:
        between = f"between {place.from_stop} and {place.to_stop}"
        where = f"at {place.from_stop}" if place.from_stop == place.to_stop else between
        said.append(
            f"On {place.days:,} of them a train {VERBS[place.cause]} {where} "
            f"({place.route}, km {place.position_m / 1000:.1f})."
        )
    lacking_kwh = study.columns["shortfall_kwh"][study.columns["status"] == "depleted"]
    if len(lacking_kwh):
        said.append(f"One that runs flat is typically short by {np.median(lacking_kwh):,.3g} kWh.")
        for name in batteries if study.scenario.nights else ():
            said += losing_rosters(operation, name)
        said.append("Add candidates before that place, or stronger ones.")
    if len(lacking_kwh) < study.failures:
        said.append("No supply cures a stall or a runaway: look at traction, adhesion and brakes.")
    if late_s is not None and (late := int((study.columns["lateness_s"] > late_s).sum())):
        said.append(f"On {late:,} days a train is over {late_s:g} s late: look at the timetable.")
    return " ".join(said)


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
