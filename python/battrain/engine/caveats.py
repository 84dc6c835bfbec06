"""Where a scenario's answer looks better than it is, in words that go with every result."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from battrain.engine.backend import Backend, DaysOutput
from battrain.engine.course import strength
from battrain.engine.nights import daily_losses_kwh, gained_kwh, of_duties
from battrain.engine.operation import Operation
from battrain.engine.weather import weather_caveats
from battrain.job.figures import ENDS_THE_DAY
from battrain.job.fleet import SiteJob, Wanted
from battrain.model import Scenario, Site
from battrain.model.clock import DAY_S
from battrain.model.roster import MOVE_NOTE, ends

_MOST_NAMED = 12
_NOTABLE_SHARE = 1e-3
_LONG_WAIT_S = 1800


def watched_day(operation: Operation) -> DaysOutput:
    """The stated day, by the core whichever engine gives the result, with every charger's load."""
    ratings_kw = _charger_ratings_kw(operation)
    watched = [
        site if site.shared else SiteJob(name in ratings_kw)
        for site, name in zip(operation.fleet.sites, operation.sites, strict=True)
    ]
    return Backend().simulate_days(operation.fleet._replace(sites=watched), 1, Wanted(sites=True))


def caveats(
    operation: Operation, peaks_kw: Mapping[str, float] = {}, day: DaysOutput | None = None
) -> tuple[str, ...]:
    """They are found on the watched `day`. `peaks_kw` are the sites' highest loads on others."""
    scenario, ratings_kw = operation.scenario, _charger_ratings_kw(operation)
    day = day or watched_day(operation)
    highest_kw = {
        name: max(day.sites["highest_kw"][i, 0], peaks_kw.get(name, 0))
        for i, name in enumerate(operation.sites)
    }
    found = [note for note in scenario.notes if note.startswith(MOVE_NOTE)]
    if not scenario.nights:
        found += _free_nights(operation, day)
        if rostered := [repr(duty.name) for duty in scenario.duties if duty.next is not None]:
            found.append(
                f"Without nights = true, next has no effect; it is set for {_listing(rostered)}."
            )
        loads_kw = dict(zip(operation.sites, day.load_kw[0].max(axis=1), strict=True))
        found += _overlapping_days(
            scenario, {name: max(kw, peaks_kw.get(name, 0)) for name, kw in loads_kw.items()}
        )
    elif day.duties["status"].any():
        found += losing_rosters(operation)
    found += [*_crowded_chargers(ratings_kw, highest_kw), *_unslowed_trains(operation)]
    return (*found, *weather_caveats(scenario))


def _charger_ratings_kw(operation: Operation) -> dict[str, float]:
    """For each site with a charger that the scenario does not describe, the most for one train."""
    most: dict[int, float] = {}
    chargers = {stop.charger_site for course in operation.fleet.courses for stop in course.stops}
    for course in operation.fleet.courses:
        limits = [(stop.charger_site, stop.charger_kw) for stop in course.stops]
        for site, power_kw in limits + [
            (wire.site, strength(wire.power_kw)) for wire in course.wires
        ]:
            most[site] = max(most.get(site, 0), power_kw)
    names = {site: operation.sites[site] for site in sorted(chargers - {-1})}
    described = {name for name, site in operation.scenario.sites.items() if site != Site(new=True)}
    return {name: most[site] for site, name in names.items() if name not in described}


def _crowded_chargers(
    ratings_kw: Mapping[str, float], highest_kw: Mapping[str, float]
) -> list[str]:
    return [
        f"Several trains use the charger at {name} at once, and each gets all of it: together "
        f"they take up to {_amount(highest_kw[name])} kW of its {rating_kw:g} kW. Give the site "
        "its power_kw or plugs under [sites]."
        for name, rating_kw in ratings_kw.items()
        if highest_kw[name] > rating_kw * (1 + _NOTABLE_SHARE)
    ]


def _overlapping_days(scenario: Scenario, peaks_kw: Mapping[str, float]) -> list[str]:
    return [
        f"The day is over 24 hours long at {name}, and its last trains do not meet the next day's "
        f"first: together they take {_amount(peaks_kw[name])} kW of its {site.power_kw:g} kW. Set "
        "nights = true to make them share it."
        for name, site in scenario.sites.items()
        if site.power_kw and peaks_kw.get(name, 0) > site.power_kw * (1 + _NOTABLE_SHARE)
    ]


def weak_grids(scenario: Scenario, mean_kw: Mapping[str, float]) -> dict[str, str]:
    return {
        name: f"No stationary battery will do at {name}: its mean load is "
        f"{_amount(mean_kw[name])} kW, and its grid_kw only {site.grid_kw:g}."
        for name, site in scenario.sites.items()
        if site.grid_kw is not None and mean_kw.get(name, 0) > site.grid_kw
    }


def losing_rosters(operation: Operation, train: str | None = None) -> list[str]:
    """One sentence for the vehicles that lose charge from day to day, or none."""
    all_duties, parts = operation.scenario.duties, []
    names = [duty.name for duty in all_duties]
    rosters = daily_losses_kwh(operation.fleet, Backend())
    waited_s = Backend().simulate_days(operation.fleet, 1, Wanted()).duties["waited_s"][:, 0]
    for duties, losses in rosters.items():
        if train not in (None, all_duties[duties[0]].train):
            continue
        worst = max(duties, key=losses.__getitem__)
        parts.append(f"duty {names[worst]!r} lacks {_amount(losses[worst])} kWh a day")
        if len(duties) > 1:
            turn = ", ".join(repr(names[duty]) for duty in duties[:_MOST_NAMED])
            parts[-1] += f" ({_amount(sum(losses.values()))} kWh over its roster of {turn})"
        if waited_s[worst] > _LONG_WAIT_S:
            parts[-1] += f" and waits {_amount(waited_s[worst] / 3600)} h for a plug or for power"
    return [
        "The fleet loses charge from day to day, so it fails however large its battery: "
        f"{_listing(parts)}. It needs more charging, by day or by night."
    ] * bool(parts)


def _free_nights(operation: Operation, day: DaysOutput) -> Iterator[str]:
    """The charge that a day without nights gets back for nothing, beyond what the wire or the
    charger where a train sleeps could give it."""
    scenario, fleet, figures = operation.scenario, operation.fleet, day.duties
    used_kwh = -gained_kwh(fleet, figures)
    beds = [operation.course(trips[-1]).stops[-1] for trips in operation.trips_of]
    sleepers = Counter(bed.charger_site for bed in beds)
    stabled_kw = of_duties(fleet, "train.stabled_kw")
    load_kw = np.where(np.isnan(stabled_kw), of_duties(fleet, "train.auxiliary_kw"), stabled_kw)
    parts = []
    for index, (duty, bed) in enumerate(zip(scenario.duties, beds, strict=True)):
        battery = scenario.trains[duty.train].battery
        if battery is None or figures["status"][index, 0] >= ENDS_THE_DAY:
            continue
        first, last = ends(duty, scenario.routes)
        day_s = max(last.time_s - first.time_s, figures["running_time_s"][index, 0])
        supply_kw = max(bed.charger_kw / sleepers[bed.charger_site], strength(bed.wire_kw))
        limit_kw = (
            math.inf
            if battery.max_charge_c is None
            else battery.max_charge_c * battery.capacity_kwh
        )
        charging_kw = float(np.clip(supply_kw - load_kw[index], 0, min(limit_kw, 1e12)))
        free_kwh = (
            used_kwh[index] - charging_kw * battery.charge_efficiency * max(DAY_S - day_s, 0) / 3600
        )
        if free_kwh > _NOTABLE_SHARE * figures["battery_out_kwh"][index, 0] > 0:
            parts.append(
                (free_kwh, f"duty {duty.name!r} gets {_amount(free_kwh)} kWh at {last.label}")
            )
    if parts:
        yield (
            "The answer leans on a free night. Every day starts at initial_soc, with charge that "
            "no wire or charger gives where the train sleeps: "
            f"{_listing([text for _, text in sorted(parts, key=lambda p: -p[0])])}. Set nights = "
            "true to simulate the nights."
        )


def _unslowed_trains(operation: Operation) -> Iterator[str]:
    fleet = operation.fleet
    met: dict[tuple[str, str], None] = {}
    for trip in fleet.trips:
        train = operation.scenario.duties[trip.duty].train
        for wire in (
            fleet.courses[trip.course].wires if not operation.scenario.trains[train].battery else ()
        ):
            site = operation.scenario.sites.get(operation.sites[wire.site])
            if site and (site.power_kw is not None or site.outages):
                met[train, operation.sites[wire.site]] = None
    for train, name in met:
        yield (
            f"The train {train!r} has no battery, so its supply is unlimited: it takes its share "
            f"of {name}, but is not slowed or stopped where that falls short."
        )


def _amount(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _listing(parts: Sequence[str]) -> str:
    more = len(parts) - _MOST_NAMED
    return "; ".join(parts[:_MOST_NAMED]) + f"; and {more:,} more" * (more > 0)
