"""A place of supply that all trains share: the chargers and wires of one name."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from battrain.arrays import LARGEST
from battrain.errors import suggest, warn
from battrain.model.base import Flag, Model, Number, join_key
from battrain.model.route import Route


class Outages(Model):
    """Outages begin at random times, last an exponentially distributed time, and may overlap."""

    per_year: Number = Field(ge=0, le=10_000, description="How many begin in a year, on average")
    mean_hours: Number = Field(gt=0, le=1e5, description="How long one lasts, on average")


class Site(Model):
    """All chargers and wires of one name. The trip that is due to depart first has first call."""

    power_kw: Number | None = Field(
        default=None,
        ge=0,
        le=LARGEST,
        description="Shared by all trains there, standing or moving; unset: each has its own",
    )
    plugs: Annotated[int, Field(strict=True)] | None = Field(
        default=None, ge=0, le=1_000_000, description="How many trains can use its chargers at once"
    )
    outages: Outages | None = Field(
        default=None, description="In which it gives and takes nothing. A study draws them"
    )
    grid_kw: Number | None = Field(
        default=None,
        ge=0,
        le=LARGEST,
        description="What the grid gives it. This limits no train: the results give the "
        "stationary battery that makes up the rest",
    )
    new: Flag = Field(default=False, description="Yet to be built: a life-cycle cost pays for it")


def site_names(name: str, route: Route) -> tuple[list[str], list[str]]:
    """The names that the route's stops and its wires have as sites."""
    stops = [stop.name or f"{name} {stop.label}" for stop in route.stops]
    return stops, [
        wire.name or f"{name} wire km {wire.from_m / 1000:g}–{wire.to_m / 1000:g}"
        for wire in route.electrified
    ]


def supplies(routes: Mapping[str, Route]) -> tuple[dict[str, bool], dict[str, None]]:
    """Whether each stop has a charger, and the names of all chargers and wires."""
    has_charger: dict[str, bool] = {}
    wires: list[str] = []
    for name, route in routes.items():
        stops, of_route = site_names(name, route)
        wires += of_route
        for label, stop in zip(stops, route.stops, strict=True):
            has_charger[label] = has_charger.get(label, False) or stop.charger_kw > 0
    return has_charger, dict.fromkeys([*filter(has_charger.get, has_charger), *wires])


def sites_left(sites: Mapping[str, Site], routes: Mapping[str, Route]) -> dict[str, Site]:
    """Those that new routes still supply. The others may only be renamed, so they are warned of."""
    has_charger, named = supplies(routes)
    for name in sites:
        if name not in named:
            warn(
                f"{join_key('sites', name)}: is left out, as the new routes have no charger or "
                "wire of this name; give sites too, to say what their trains share"
            )
    return {
        name: site if has_charger.get(name) or site.plugs is None else site.replace(plugs=None)
        for name, site in sites.items()
        if name in named
    }


def site_problems(
    sites: Mapping[str, Site], routes: Mapping[str, Route]
) -> Iterator[tuple[str, str]]:
    has_charger, named = supplies(routes if sites else {})
    for name, site in sites.items():
        key = join_key("sites", name)
        if name in has_charger and name not in named:
            yield (
                key,
                f"the stop {name!r} has no charger; give it a charger_kw, which is the most for "
                "one train",
            )
        elif name not in named:
            yield key, f"no charger's stop and no wire is named {name!r}; {suggest(name, named)}"
        elif site.plugs is not None and not has_charger.get(name):
            yield f"{key}.plugs", f"{name!r} is a wire, which has no plugs; leave it out"
