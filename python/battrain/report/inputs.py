"""Every input of a result, and the model's own assumptions, as tables."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from battrain.engine.nights import DAYS_PER_RUN
from battrain.engine.results import Run
from battrain.model import Route, Scenario, Train, Trip, Uncertain
from battrain.model.base import Model
from battrain.model.route import OPTIONAL_SECTION_FIELDS
from battrain.model.uncertainty import PARAMETERS
from battrain.report.blocks import Table, present
from battrain.report.weather_findings import weather_inputs
from battrain.report.words import count, exact

MOST_ROWS = 5000
_PART_TITLES = {"thermal": "Pack temperature"}
_NO_OUTAGES = {"per_year": None, "mean_hours": None}
ASSUMPTIONS = (
    "A train fails if its charge falls under min_soc (it runs flat), if traction cannot move it "
    "(it stalls), or if its brakes cannot hold a limit or make a stop (it runs away). Lateness is "
    "no failure.",
    "A train with a time to keep is driven on the least energy, less the share of its slack that "
    "haste gives up, and any other flat out. "
    "Signals and other trains on the line never hold it up.",
    "Capacity falls with the rate of discharge by Peukert's law and does not recover at rest, "
    "which errs on the safe side. Efficiencies are constant.",
)


def fleet_assumptions(scenario: Scenario) -> Iterator[str]:
    if scenario.nights:
        yield (
            "A day begins with the night before it, which a vehicle spends where its last duty "
            "ended. It starts with the charge that that duty left, or after a failure at min_soc. "
            "The stated day is the one to which such days settle."
        )
    else:
        yield (
            "Each duty starts its day at initial_soc. Charging after its last arrival is not in "
            "the energy or the site loads."
        )
    if not scenario.sites:
        yield "The limit of a wire or charger holds for each train; trains do not share it."
        return
    yield (
        "At a shared site, the trip that is due to depart first has first call on the power and "
        "the plugs. What a train feeds back is not offered to others. At any other wire or "
        "charger, the limit holds for each train."
    )
    wires = (wire for route in scenario.routes.values() for wire in route.electrified)
    if any(wire.name in scenario.sites for wire in wires):
        yield (
            "Trains that start together under a shared wire can be given a little more of it than "
            "they would get. Where they crowd it, check the answer with a shorter step_m."
        )
    if any(site.outages for site in scenario.sites.values()):
        yield "Outages hit every train at their site. Only sampled days have them."
    if any(site.grid_kw is not None for site in scenario.sites.values()):
        yield "grid_kw limits no train: a stationary battery without losses makes up the rest."


def study_assumptions(scenario: Scenario) -> Iterator[str]:
    yield (
        "Uncertain inputs are drawn independently, within their valid ranges, in place of their "
        "stated values. Confidence intervals cover the sampling alone, not errors of the inputs or "
        "the model."
    )
    if scenario.nights:
        yield (
            f"A run of {DAYS_PER_RUN} days starts from the evening to which the stated days "
            "settle. What is drawn for a vehicle lasts for a run."
        )


def run_inputs(run: Run) -> list[Table]:
    conditions = _fields("Conditions", run.conditions)
    return [*_train("", run.train), conditions, *_route("", run.route)]


def scenario_inputs(scenario: Scenario) -> list[Table]:
    trains = [table for name, train in scenario.trains.items() for table in _train(name, train)]
    routes = [table for name, route in scenario.routes.items() for table in _route(name, route)]
    conditions = _fields("Conditions", scenario.conditions)
    nights = Table("Scenario", (), "ll", [("nights", _value(scenario.nights))])
    costs = _fields("Costs", scenario.costs) if scenario.costs.model_fields_set else None
    fleet = nights, weather_inputs(scenario), _uncertainty(scenario), _sites(scenario), costs
    return present(*fleet, *trains, conditions, *routes, *_duties(scenario))


def _sites(scenario: Scenario) -> Table:
    rows = (
        (
            name,
            site.power_kw,
            site.plugs,
            site.grid_kw,
            *dict(site.outages or _NO_OUTAGES).values(),
            site.new,
        )
        for name, site in scenario.sites.items()
    )
    head = ("name", "power_kw", "plugs", "grid_kw", "outages per_year", "mean_hours", "new")
    return _listed("Sites", head, "lrrrrrl", rows, len(scenario.sites))


def _value(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        rows = (row if isinstance(row, str) else ": ".join(map(exact, row)) for row in value)
        return "; ".join(rows) or "none"
    return value if isinstance(value, str) else exact(value)


def _fields(title: str, model: Model, skip: Iterable[str] = ()) -> Table:
    rows = [
        (name, _value(value) + " *" * (name not in model.model_fields_set and value is not None))
        for name, value in model
        if name not in skip and not (isinstance(value, str) and not value)
    ]
    return Table(title, (), "ll", rows)


def _train(name: str, train: Train) -> list[Table]:
    return list(_with_parts(f"Train {name}", train, f" of {name}" if name else ""))


def _with_parts(title: str, model: Model, of: str) -> Iterator[Table]:
    """A table for the model, and one for each model within it."""
    parts = {name: value for name, value in model if isinstance(value, Model)}
    yield _fields(title, model, skip=parts)
    for name, part in parts.items():
        yield from _with_parts(
            _PART_TITLES.get(name, name.replace("_", " ").capitalize()) + of, part, of
        )


def _listed(
    title: str, head: Sequence[str], align: str, rows: Iterable[Iterable[Any]], total: int
) -> Table:
    cells = [list(map(_value, row)) for row in itertools.islice(rows, MOST_ROWS)]
    return Table(title, head, align, cells, left_out=total - len(cells))


def _models(title: str, models: Sequence[Model]) -> Table | None:
    if not models:
        return None
    align = "".join("l" if isinstance(value, str) else "r" for _, value in models[0])
    rows = (dict(model).values() for model in models)
    return _listed(title, list(dict(models[0])), align, rows, len(models))


def _wires(route: Route) -> list[Model]:
    """With the stops at their ends, which a route keeps only as positions."""
    at = {stop.position_m: stop.name for stop in route.stops}
    return [
        w.model_copy(update={"from_stop": at.get(w.from_m, ""), "to_stop": at.get(w.to_m, "")})
        for w in route.electrified
    ]


def _route(name: str, route: Route) -> list[Table]:
    of = f" of {name}" if name else ""
    columns = {key: values for key, values in route if hasattr(values, "dtype")}
    sections = itertools.zip_longest(*columns.values(), fillvalue="")
    lists = ("stops", "electrified", "points", *OPTIONAL_SECTION_FIELDS)
    return present(
        _fields(f"Route {name}", route, skip=[*columns, *lists]),
        _models(f"Stops{of}", route.stops),
        _models(f"Wires{of}", _wires(route)),
        _models(f"Points{of}", route.points),
        _listed(
            f"Sections{of}", list(columns), "r" * len(columns), sections, len(route.position_m)
        ),
    )


def _uncertainty(scenario: Scenario) -> Table:
    rows = [
        (field, _distribution(each), each.per, _scope(each))
        for field, settings in scenario.uncertainty.items()
        for each in settings
    ]
    columns = 4 if any(row[3] for row in rows) else 3
    head = ("Field", "Distribution", "Drawn per", "Only for")[:columns]
    return Table("Uncertainty", head, "l" * columns, [row[:columns] for row in rows])


def _scope(setting: Uncertain) -> str:
    others = ", ".join(setting.except_trains)
    return ", ".join(filter(None, (setting.train, setting.charger, others and f"all but {others}")))


def _distribution(setting: Uncertain) -> str:
    law, values = setting.distribution, setting.values
    if values:
        more = ", …" * (len(values) > MOST_ROWS)
        listed = ", ".join(map(exact, values[:MOST_ROWS]))
        return f"{count(len(values), 'observed value')}: {listed}{more}"
    if isinstance(law, str):
        name, parts, keys = law, [], list(itertools.chain(*PARAMETERS[law]))
    else:
        name, keys = f"SciPy's {getattr(law.dist, 'name', 'distribution')}", ["low", "high"]
        parts = [*map(str, law.args), *(f"{key} {value}" for key, value in law.kwds.items())]
    parts += [f"{key} {exact(v)}" for key in keys if (v := getattr(setting, key)) is not None]
    return ", ".join([name, *parts])


def _duties(scenario: Scenario) -> Iterator[Table]:
    duties = scenario.duties
    rows = ((d.name, d.train, d.next, len(d.trips), d.min_turnaround_s) for d in duties)
    yield _listed(
        "Duties", ("name", "train", "next", "trips", "min_turnaround_s"), "lllrr", rows, len(duties)
    )
    trips = (_trip(duty.name, trip, scenario) for duty in duties for trip in duty.trips)
    head = ("duty", "route", "from", "to", "depart", "arrive")
    yield _listed("Trips", head, "llllll", trips, sum(len(duty.trips) for duty in duties))


def _trip(duty: str, trip: Trip, scenario: Scenario) -> list[str]:
    stops = scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
    allowance = trip.allowance_percent
    arrive = trip.arrive or ("flat out" if allowance is None else f"fastest + {exact(allowance)}%")
    calls = [
        f"{call.stop} " + "–".join(filter(None, (call.arrive, call.depart))) for call in trip.calls
    ]
    passes = f"; passes {', '.join(trip.passes)}" if trip.passes else ""
    return [
        duty,
        trip.route + ", reverse" * trip.reverse,
        trip.origin or stops[0].label,
        trip.destination or stops[-1].label,
        trip.depart or "when ready",
        arrive + (f"; calls at {', '.join(calls)}" if calls else "") + passes,
    ]
