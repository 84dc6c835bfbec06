"""Where a comparison is not like for like, and where an option looks better than it is."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from battrain.model import Scenario
from battrain.model.options import BASE
from battrain.model.site import site_names
from battrain.model.weather import KEYS
from battrain.study.results import Study
from battrain.study.sampling import outages_in_use, settings_for

_WIDEST = 60
_FIGURE = re.compile(r"(?<= )[\d,.]+(?=%| (?:kWh?|years|days|of|[A-Z]{3})\b)")


def comparison_warnings(
    studies: Mapping[str, Study], said: Mapping[str, Sequence[str]], is_priced: bool
) -> Iterator[str]:
    base = studies[BASE].scenario
    found = {name: [*said[name], *_ended_days(study)] for name, study in studies.items()}
    for name, study in list(studies.items())[1:]:
        found[name] += _unpriced(base, study.scenario) if is_priced else ()
    return _together(found)


def pairing_notes(scenarios: Mapping[str, Scenario]) -> Iterator[str]:
    return _together({name: _unpaired(scenarios[BASE], each) for name, each in scenarios.items()})


def _together(by_option: Mapping[str, Iterable[str]]) -> Iterator[str]:
    """Each message once, after the names of those that it is about, unless that is all. Of those
    that differ only in their figures, the first stands for the others."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, messages in by_option.items():
        seen: Counter[str] = Counter()  # an option's own messages all stand
        for message in dict.fromkeys(messages):
            seen[kind := _FIGURE.sub("", message)] += 1
            kinds[f"{seen[kind]}{kind}"][message].append(name)
    for alike in kinds.values():
        (message, some), *rest = alike.items()
        others = [name for _, names in rest for name in names]
        message += f" Likewise, with other figures, for {named(others)}." if others else ""
        yield message if len(some) == len(by_option) else f"For {named(some)}: {message}"


def named(names: Sequence[str]) -> str:
    """As many as fit a line."""
    shown = ["the base" if name == BASE else repr(name) for name in names]
    fit = max(sum(end <= _WIDEST for end in itertools.accumulate(map(len, shown))), 1)
    shown[fit:] = [f"{len(names) - fit} more"] * (len(names) > fit)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _ended_days(study: Study) -> Iterator[str]:
    if study.causes["stalled"] + study.causes["runaway"]:
        yield (
            "A train that stalls or runs away ends its day there, so the mean energy, charge and "
            "lateness look better than they are."
        )


def _unpriced(base: Scenario, option: Scenario) -> Iterator[str]:
    before = _equipment(base)
    grown = [site for (site, kind), size in _equipment(option).items() if size > before[site, kind]]
    free = [site for site in grown if site not in option.sites or not option.sites[site].new]
    if free:
        yield (
            f"The cost leaves out what is built at {', '.join(dict.fromkeys(free))} (only a "
            "site with new = true is paid for)."
        )
    if option.costs.currency != base.costs.currency or option.costs.years != base.costs.years:
        yield "The cost is in another currency or over other years than the base's."


def _equipment(scenario: Scenario) -> Counter[tuple[str, str]]:
    """How much each site has of each kind, in whole metres and kilowatts."""
    found: Counter[tuple[str, str]] = Counter()
    for name, route in scenario.routes.items():
        stops, wires = site_names(name, route)
        for site, stop in zip(stops, route.stops, strict=True):
            found[site, "kw"] = max(found[site, "kw"], round(stop.charger_kw))
        for site, wire in zip(wires, route.electrified, strict=True):
            found[site, "m"] += round(wire.to_m - wire.from_m)
    return found


def _unpaired(base: Scenario, option: Scenario) -> Iterator[str]:
    if option is not base and option == base:
        yield "It changes nothing."
    before, after = _drawn(base), _drawn(option)
    if fixed := [name for name in before if name not in after]:
        yield f"Not drawn, unlike in the base: {', '.join(fixed)}."
    for name in filter(after.__contains__, before):
        if spared := [train for train in before[name] - after[name] if train in _trains(option)]:
            yield f"Not drawn for {', '.join(sorted(spared))}, unlike in the base: {name}."
    if _trips(base) != _trips(option):
        yield (
            "Its duties or trips differ from the base's, so the energy may be that of another "
            "service. Draws by vehicle and by trip are shared only where the duty's name and the "
            "trip's place in it are the same; the intervals allow for that."
        )
    if base.nights != option.nights:
        which = "it" if option.nights else "the base"
        yield (
            f"Only {which} has nights, and so their energy. Draws by vehicle, outages and dates "
            "are not shared; the intervals allow for that."
        )


def _trains(scenario: Scenario) -> dict[str, None]:
    return dict.fromkeys(duty.train for duty in scenario.duties)


def _drawn(scenario: Scenario) -> dict[str, set[str]]:
    """The train types for which each input is drawn."""
    found: dict[str, set[str]] = {name: set() for name in outages_in_use(scenario).values()}
    recorded = [KEYS[name] for name in scenario.weather.gives] if scenario.weather else []
    for train in _trains(scenario):
        for field in (*recorded, *(setting.field for setting in settings_for(scenario, train))):
            found.setdefault(field, set()).add(train)
    return found


def _trips(scenario: Scenario) -> dict[str, list[tuple[object, ...]]]:
    return {
        duty.name: [
            (trip.route, trip.reverse, trip.origin, trip.destination) for trip in duty.trips
        ]
        for duty in scenario.duties
    }
