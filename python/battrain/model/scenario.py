"""A fleet's operating day, and what is uncertain about it."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NoReturn, Self, TypeVar

from pydantic import AfterValidator, Field, BeforeValidator, model_validator

from battrain.errors import InputError, listed, quote, suggest
from battrain.model.base import Model, Text, check_model, join_key, refuse
from battrain.model.duty import Duty, schedules
from battrain.model.fields import RANGES, unknown_key
from battrain.model.route import Route
from battrain.model.train import Conditions, Train
from battrain.model.uncertainty import Uncertain, is_frozen_distribution

CHARGER_KEY = "conditions.charger_availability"
_Value = TypeVar("_Value")


class _Named(dict[str, _Value]):
    """A dict that cannot be changed, so that a validated scenario stays valid."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a scenario is immutable; use scenario.replace(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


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

    format: Literal[1] = 1
    name: Text = ""
    notes: tuple[Text, ...] = Field(default=(), description="Assumptions, shown with every result")
    routes: Annotated[dict[str, Route], AfterValidator(_Named)]
    trains: Annotated[dict[str, Train], AfterValidator(_Named)]
    duties: tuple[Duty, ...]
    conditions: Conditions = Field(default_factory=Conditions)
    uncertainty: Annotated[dict[str, Settings], AfterValidator(_Named)] = Field(
        default_factory=_Named
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse([*self._duty_problems(), *self._uncertainty_problems()])
        return self

    def _duty_problems(self) -> Iterator[tuple[str, str]]:
        if not self.duties:
            yield "duties", "needs at least one duty"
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
        if setting.train is not None and setting.train not in self.trains:
            yield f"there is no train {setting.train!r}; {suggest(setting.train, self.trains)}"
        elif field.startswith("battery.") and not any(
            train.battery for name, train in self.trains.items() if setting.train in (None, name)
        ):
            yield "no train that it applies to has a battery"
        if setting.charger is None:
            return
        chargers = [s.label for r in self.routes.values() for s in r.stops if s.charger_kw]
        if field != CHARGER_KEY:
            yield f"only {CHARGER_KEY} can be limited to one charger"
        elif setting.charger not in chargers:
            yield f"there is no charger at {setting.charger!r}; {suggest(setting.charger, chargers)}"
