"""A scenario as plain data for JSON, with every value resolved."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import BaseModel

from battrain.errors import InputError, listed, quote, suggest
from battrain.model import Scenario
from battrain.model.base import check_model, join_key
from battrain.model.costs import Costs, stated_costs
from battrain.model.uncertainty import is_frozen_distribution

FieldsOf = Callable[[BaseModel], dict[str, Any]]
_INFINITE = {"inf": math.inf, "-inf": -math.inf}  # JSON has no number for them
# A study without these keeps its hash of 1.0.
_ONLY_IF_SET = ("bearing_deg", "reverse_speed_limit_kmh", "except_trains")
_ONLY_IF_ANY = ("costs", "candidates", "options", "weather")


def _all_fields(model: BaseModel) -> dict[str, Any]:
    """Defaults and a chemistry's values too, so that later defaults cannot change the model."""
    fields = {name: getattr(model, name) for name in type(model).model_fields}
    return {name: v for name, v in fields.items() if name not in _ONLY_IF_SET or _is_set(v)}


def _is_set(value: Any) -> bool:
    return bool(value) if isinstance(value, tuple) else value is not None


def scenario_to_dict(scenario: Scenario, fields_of: FieldsOf = _all_fields) -> dict[str, Any]:
    """The fields that `fields_of` gives for each model in the scenario."""
    fields = dict(_plain(check_model("scenario", scenario, Scenario), "", fields_of))
    return {name: x for name, x in fields.items() if x or name not in _ONLY_IF_ANY}


def _plain(value: Any, key: str, fields_of: FieldsOf) -> Any:
    """`value`, found at `key`, as dicts, lists, numbers, text and None."""
    if isinstance(value, Costs):  # a cost tells the user's figures from the defaults
        value = stated_costs(value)
    elif isinstance(value, BaseModel):
        value = fields_of(value)
    if isinstance(value, dict):
        return {name: _plain(item, join_key(key, name), fields_of) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item, key, fields_of) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return _freeze(value, key) if is_frozen_distribution(value) else value


def thaw_distributions(settings: Any) -> Any:
    """One field's settings, with each `{scipy = name, ...}` as a frozen distribution."""
    if isinstance(settings, list):
        return [thaw_distributions(setting) for setting in settings]
    stored = settings.get("distribution") if isinstance(settings, dict) else None
    if not isinstance(stored, dict) or "scipy" not in stored:
        return settings
    try:
        return settings | {"distribution": _thaw(dict(stored))}
    except InputError as error:
        raise listed([("distribution", str(error))]) from None


def thaw_options(value: Any) -> Any:
    """With the distributions thawed, wherever in the options they are."""
    if isinstance(value, list):
        return [thaw_options(item) for item in value]
    if not isinstance(value, dict):
        return value
    return (
        _thaw(dict(value)) if "scipy" in value else {k: thaw_options(v) for k, v in value.items()}
    )


def _families() -> dict[str, Any]:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


def _parameters(family: Any) -> dict[str, float | None]:
    """The family's parameters in order, each with its default."""
    shapes = dict.fromkeys((family.shapes or "").replace(",", " ").split())
    return shapes | ({"loc": 0, "scale": 1} if hasattr(family, "pdf") else {"loc": 0})


def _freeze(frozen: Any, key: str) -> dict[str, Any]:
    name = getattr(frozen.dist, "name", "")
    family = _families().get(name)
    if type(frozen.dist) is not type(family):
        fault = (
            f"a {type(frozen.dist).__name__} is not one of scipy.stats' own distributions, so it "
            'cannot be stored; use one of those, or its samples as an "observed" distribution'
        )
        raise listed([(key, fault)])
    defaults = _parameters(family)
    values = defaults | dict(zip(defaults, frozen.args, strict=False)) | frozen.kwds
    values = {parameter: np.asarray(value).tolist() for parameter, value in values.items()}
    return {"scipy": name} | {
        parameter: str(value) if value in _INFINITE.values() else value
        for parameter, value in values.items()
    }


def _thaw(stored: dict[str, Any]) -> Any:
    name, families = stored.pop("scipy"), _families()
    if not isinstance(name, str) or name not in families:
        raise InputError(f"scipy.stats has no {quote(name)}; {suggest(name, families)}")
    values = {k: _INFINITE.get(v, v) if isinstance(v, str) else v for k, v in stored.items()}
    try:
        with np.errstate(all="ignore"):
            frozen = families[name](**values)
            low, high = map(float, frozen.support())
    except (TypeError, ValueError, ArithmeticError):
        low = high = math.nan
    if not low <= high:
        takes = ", ".join(_parameters(families[name]))
        raise InputError(f"scipy.stats.{name} takes valid values of {takes}, not {quote(stored)}")
    return frozen
