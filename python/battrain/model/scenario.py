"""A fleet's operating day, and what is uncertain about it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from battrain.errors import InputError, listed, quote, suggest, warn, within
from battrain.model.base import Flag, Model, Text, check_model, join_key, problems_of, refuse
from battrain.model.candidate import Candidate, candidate_problems
from battrain.model.chaining import chained_duties
from battrain.model.changes import changed_fields
from battrain.model.costs import Costs
from battrain.model.duty import Duty, Trip, jumps, schedules, warn_of_next_day
from battrain.model.fields import RANGES, unknown_key
from battrain.model.named import Named
from battrain.model.options import Options, option_problems
from battrain.model.roster import MOVE_NOTE, next_problems, roster
from battrain.model.route import Route
from battrain.model.service import service_trips
from battrain.model.site import Site, site_problems, sites_left
from battrain.model.train import Conditions, Train
from battrain.model.uncertainty import Uncertain, is_frozen_distribution
from battrain.model.weather import NOTE as WEATHER_NOTE
from battrain.model.weather import Weather, as_weather, drawn_twice, weather_notes

CHARGER_KEY = "conditions.charger_availability"
_UNNAMED = "\0"
_NO_DUTY = ("duties", "needs at least one duty")
_Named = Named  # as pickles of 1.0.0 know it


def _settings(value: Any) -> tuple[Uncertain, ...]:
    """One field's settings: a single one, or a list for several train types or chargers."""
    several = isinstance(value, list | tuple)
    if several and not value:
        raise InputError("needs a distribution, not an empty list")
    found, problems = [], []
    for index, item in enumerate(value if several else [value]):
        if is_frozen_distribution(item):
            item = {"distribution": item}
        if not isinstance(item, Uncertain | dict):
            raise InputError(
                f'must be a table such as {{ distribution = "normal", mean = 8, sd = 2 }} '
                f"or a frozen SciPy distribution, not {quote(item)}"
            )
        try:
            found.append(check_model("", item, Uncertain))
        except InputError as error:
            problems += [(f"[{index}].{k}" if several else k, m) for k, m in error.problems]
    if problems:
        raise listed(problems)
    return tuple(found)


Settings = Annotated[
    tuple[Uncertain, ...],
    BeforeValidator(_settings, json_schema_input_type=Uncertain | list[Uncertain]),
]


class Scenario(Model):
    """Routes, train types and duties. One sample of a study is one day of all the duties."""

    format: Literal[1] = Field(
        default=1, description="The version of the file format, which a file must state"
    )
    name: Text = Field(default="", description="A title")
    notes: tuple[Text, ...] = Field(default=(), description="Assumptions, shown with every result")
    routes: Annotated[dict[str, Route], AfterValidator(_Named)] = Field(description="By name")
    trains: Annotated[dict[str, Train], AfterValidator(_Named)] = Field(
        description="The train types, by name"
    )
    duties: tuple[Duty, ...] = Field(
        description="One for each vehicle. With services or a timetable they may be left out"
    )
    conditions: Conditions = Field(
        default_factory=Conditions, description="The day's nominal weather and disturbances"
    )
    uncertainty: Annotated[dict[str, Settings], AfterValidator(_Named)] = Field(
        default_factory=_Named, description="What a study draws, by keys such as train.payload_t"
    )
    nights: Flag = Field(
        default=False,
        description="Simulates the nights, and carries the charge from day to day; unset: every "
        "day starts at initial_soc",
    )
    sites: Annotated[dict[str, Site], AfterValidator(_Named)] = Field(
        default_factory=_Named,
        description="What trains share, by the name of a charger's stop or a wire",
    )
    weather: Annotated[Weather | None, BeforeValidator(as_weather)] = Field(
        default=None,
        description='Hourly weather whose days a study draws, such as { file = "town.epw" }',
    )
    costs: Costs = Field(default_factory=Costs, description="The prices of a life-cycle cost")
    candidates: tuple[Candidate, ...] = Field(
        default=(), description="What a design may build; unset: it proposes its own"
    )
    options: Options = Field(
        default_factory=_Named,
        description="Variants to compare, by name: each sets values by their keys, such as "
        "conditions.temperature_c",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _check(cls, fields: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """Check the references between the parts, even where some parts are faulty."""
        faults: list[tuple[str, str]] = []
        waiting = False  # the services' duties, for a fault that is reported in their place
        if isinstance(fields, dict) and "services" in fields:
            waiting = fields["services"] not in ([], ())
            fields, faults = _with_services(fields)
        try:
            scenario = validate(fields)
        except ValidationError as error:
            if not isinstance(fields, dict):
                raise
            faults += [*problems_of(error, cls), *_sound_parts_problems(fields)]
        else:
            faults += scenario._reference_problems()
        refuse(fault for fault in faults if not (waiting and fault == _NO_DUTY))
        refuse(list(site_problems(scenario.sites, scenario.routes)))
        refuse(candidate_problems(scenario.candidates, scenario.routes))
        refuse(drawn_twice(scenario.weather, scenario.uncertainty))
        scenario._warn_of_jumps()
        for duty in scenario.duties:
            warn_of_next_day(duty)
        scenario._renew_notes()
        refuse(option_problems(scenario))
        return scenario

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with values set by their keys in a scenario file, such as
        "trains.railcar.battery.capacity_kwh". None removes a value. What is set is no longer
        drawn, and every other draw stays the same."""
        with within(""):
            return self.replace(**changed_fields(self, changes))

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. Unless `sites` is among them, a site goes
        with the last charger or wire of its name; unless `nights` is, they give way to a drawn
        initial_soc. Both are warned of."""
        if self.sites and "sites" not in changes:
            routes = {name: _sound(Route, r) for name, r in _items(changes.get("routes"))}
            if routes and all(routes.values()):  # so that they are built, and warn, only once
                changes["routes"] = {**changes["routes"], **routes}
                changes["sites"] = sites_left(self.sites, routes)
        drawn = dict(_items(changes.get("uncertainty")))
        if self.nights and "nights" not in changes and "battery.initial_soc" in drawn:
            warn("nights: is set to false, so that every day can start at its drawn initial_soc")
            changes["nights"] = False
        changed = super().replace(**{"options": {}} | changes)
        if "options" not in changes:  # one that no longer fits is refused when it is used
            changed = changed.model_copy(update={"options": self.options})
        for name, train in changed.trains.items() if changed.nights else ():
            before = self.trains[name].battery if name in self.trains else None
            soc = train.battery and train.battery.initial_soc
            if before and soc not in (None, before.initial_soc):
                warn(
                    f"trains.{name}.battery.initial_soc: with nights, a day starts with what its "
                    f"night left; set nights = false to start each at {soc:g}"
                )
        return changed

    def _renew_notes(self) -> None:
        """Those on moves and weather follow the fields, so those of an earlier scenario go."""
        moves = roster(self.duties, self.routes).notes if self.nights else ()
        own = (note for note in self.notes if not note.startswith((MOVE_NOTE, WEATHER_NOTE)))
        self.__dict__["notes"] = (*own, *moves, *weather_notes(self))

    def _warn_of_jumps(self) -> None:
        found = [(duty, *jump) for duty in self.duties for jump in jumps(duty, self.routes)]
        for duty, trip, end, start in found[:1]:
            others = f" (and {len(found) - 1} more like it)" * (len(found) > 1)
            warn(
                f"duty {duty.name!r}: trips[{trip}] starts at {start.label!r}, but the trip before "
                f"it ends at {end.label!r}{others}; the way between is not simulated. Check "
                "reverse, or on a circular line give both ends the same name"
            )

    def _reference_problems(self) -> list[tuple[str, str]]:
        return [*self._duty_problems(), *next_problems(self.duties), *self._uncertainty_problems()]

    def _duty_problems(self) -> Iterator[tuple[str, str]]:
        if not self.duties:
            yield _NO_DUTY
        seen = set()
        for index, duty in enumerate(self.duties):
            key = f"duties[{index}]"
            if duty.name in seen:
                yield f"{key}.name", f"{duty.name!r} is used twice; give each duty its own"
            seen.add(duty.name)
            if duty.train not in self.trains:
                remedy = suggest(duty.train, self.trains)
                yield f"{key}.train", f"there is no train {duty.train!r}; {remedy}"
            try:
                schedules(duty, self.routes)
            except InputError as error:
                yield from ((f"{key}.{inner}", message) for inner, message in error.problems)

    def _uncertainty_problems(self) -> Iterator[tuple[str, str]]:
        for field, settings in self.uncertainty.items():
            key = join_key("uncertainty", field)
            if field not in RANGES:
                yield key, unknown_key(field)
                continue
            if max(Counter((s.train, s.charger) for s in settings).values()) > 1:
                yield key, "has two settings for the same train and charger; keep one"
            for setting in settings:
                yield from ((key, problem) for problem in self._scope_problems(field, setting))

    def _scope_problems(self, field: str, setting: Uncertain) -> Iterator[str]:
        named = (setting.train, *setting.except_trains)
        if unknown := [name for name in named if name not in (None, *self.trains)]:
            yield f"there is no train {unknown[0]!r}; {suggest(unknown[0], self.trains)}"
        elif field.startswith("battery.") and not any(
            train.battery for name, train in self.trains.items() if setting.train in (None, name)
        ):
            yield "no train that it applies to has a battery"
        if setting.charger is None:
            return
        routes = self.routes.values()
        chargers = [stop.label for route in routes for stop in route.stops if stop.charger_kw]
        if field != CHARGER_KEY:
            yield f"only {CHARGER_KEY} can be limited to one charger"
        elif setting.charger not in chargers and not any(map(_is_stand_in, routes)):
            remedy = suggest(setting.charger, chargers)
            yield f"there is no charger at {setting.charger!r}; {remedy}"


class _FaultyRoute(Route):
    """Stands in for a route whose stops are not known."""


def _is_stand_in(route: Route) -> bool:
    return isinstance(route, _FaultyRoute)


def all_notes(scenario: Scenario) -> tuple[str, ...]:
    """The scenario's own notes, and those of the routes and trains of its duties."""
    used = dict.fromkeys(trip.route for duty in scenario.duties for trip in duty.trips)
    of_routes = (note for name in used for note in scenario.routes[name].notes)
    of_trains = (note for duty in scenario.duties for note in scenario.trains[duty.train].notes)
    return tuple(dict.fromkeys([*scenario.notes, *of_routes, *of_trains]))


def _with_services(given: dict[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The fields with duties in place of the services, and the services' faults."""
    fields = {"duties": (), **given}
    routes = {name: _sound(Route, route) for name, route in _items(fields.get("routes"))}
    if routes and all(routes.values()):  # so that they are built, and warn, only once
        fields["routes"] = {**fields["routes"], **routes}
    trains = dict(_items(fields.get("trains")))
    workings, faults = service_trips(fields.pop("services"), routes, trains)
    if isinstance(stated := fields["duties"], Iterable) and not isinstance(stated, str | Mapping):
        stated = list(stated)
        taken = (_name(duty, "name") for duty in stated)
        fields["duties"] = stated + chained_duties(workings, None, taken)
    return fields, faults


def _sound_parts_problems(fields: dict[str, Any]) -> list[tuple[str, str]]:
    """The wrong references of a scenario in which stand-ins replace the faulty parts."""
    any_route = _FaultyRoute(position_m=[0, 1], gradient_permille=[0], speed_limit_kmh=[1])
    any_train = Train.model_construct(battery=True)
    routes = {name: _sound(Route, r) or any_route for name, r in _items(fields.get("routes"))}
    trains = {name: _sound(Train, t) or any_train for name, t in _items(fields.get("trains"))}
    duties = [_sound_duty(duty, routes) for duty in _listed(fields.get("duties"))]
    uncertainty = {key: _sound_settings(value) for key, value in _items(fields.get("uncertainty"))}
    scenario = Scenario.model_construct(
        routes=routes, trains=trains, duties=tuple(duties), uncertainty=uncertainty
    )
    # A name that is missing or not text has been refused already.
    return [
        (key, message)
        for key, message in scenario._reference_problems()
        if repr(_UNNAMED) not in message and (key != "duties" or fields.get("duties") in ([], ()))
    ]


def _items(value: Any) -> list[tuple[str, Any]]:
    pairs = value.items() if isinstance(value, Mapping) else ()
    return [(name, item) for name, item in pairs if isinstance(name, str)]


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else ()


def _part(table: Any, name: str) -> Any:
    return table.get(name) if isinstance(table, Mapping) else getattr(table, name, None)


def _name(table: Any, name: str) -> str:
    value = _part(table, name)
    return value if value and isinstance(value, str) else _UNNAMED


def _sound(model: type[Model], value: Any) -> Any:
    try:
        return check_model("", value, model)
    except InputError:
        return None


def _sound_duty(duty: Any, routes: Mapping[str, Route]) -> Duty:
    trips = []
    for given in _listed(_part(duty, "trips")):
        trip = _sound(Trip, given) or Trip.model_construct(route=_name(given, "route"))
        if trip.route in routes and _is_stand_in(routes[trip.route]):
            trip = trip.replace(origin=None, destination=None, calls=(), passes=())
        trips.append(trip)
    name, train = _name(duty, "name"), _name(duty, "train")
    return Duty.model_construct(name=name, train=train, trips=tuple(trips))


def _sound_settings(value: Any) -> tuple[Uncertain, ...]:
    """Each setting's train and charger, whatever its distribution."""
    scopes = [
        {name: _name(item, name) for name in ("train", "charger") if _part(item, name) is not None}
        for item in _listed(value) or [value]
    ]
    return tuple(Uncertain.model_construct(**scope) for scope in scopes)  # type: ignore[arg-type]
