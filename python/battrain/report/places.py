"""Where days fail: each place once, whichever route passes it and in whichever direction."""

from collections.abc import Hashable
from typing import NamedTuple

from battrain.decide.search import VERBS
from battrain.model.site import site_names
from battrain.model.track import same_stops
from battrain.report import words
from battrain.report.blocks import Table
from battrain.report.units import shown
from battrain.study.results import Place, Study

_MOST_PLACES = 5


class Spot(NamedTuple):
    ends: tuple[str, str]  # in the direction in which most fail; the same twice at a stop
    routes: list[str]  # the one with most failures first
    causes: list[str]
    position_m: float  # the mean, on that route
    days: int


def spots(study: Study) -> list[Spot]:
    """The most frequent first."""
    routes = study.scenario.routes
    unnamed = {
        name: {stop.label: words.stop(stop) for stop in route.stops if not stop.name}
        for name, route in routes.items()
    }
    same = same_stops(routes)
    sites = {
        (name, stop.label): same.get(site, site)
        for name, route in routes.items()
        for stop, site in zip(route.stops, site_names(name, route)[0], strict=True)
    }
    alike: dict[Hashable, list[Place]] = {}
    for place in study.places:
        ends = frozenset(sites[place.route, stop] for stop in (place.from_stop, place.to_stop))
        alike.setdefault(ends, []).append(place)
    found = []
    for places in alike.values():
        top = places[0]
        own = [place for place in places if place.route == top.route]
        start, end = (unnamed[top.route].get(name, name) for name in (top.from_stop, top.to_stop))
        found.append(
            Spot(
                (start, end),
                list(dict.fromkeys(place.route for place in places)),
                list(dict.fromkeys(place.cause for place in places)),
                sum(p.position_m * p.days for p in own) / sum(p.days for p in own),
                sum(place.days for place in places),
            )
        )
    return sorted(found, key=lambda spot: -spot.days)


def places_table(study: Study) -> Table:
    rows = [
        (
            " to ".join(dict.fromkeys(spot.ends)),
            spot.routes[0] + f" and {len(spot.routes) - 1} more" * (len(spot.routes) > 1),
            " or ".join(VERBS[cause] for cause in spot.causes),
            f"{shown().of_m(spot.position_m):z.1f}",
            f"{spot.days:,}",
        )
        for spot in spots(study)
    ]
    head = ("Place", "Route", "The train", f"Mean {shown().distance}", "Days")
    return Table("Where days fail most", head, "lllrr", rows, "", _MOST_PLACES)
