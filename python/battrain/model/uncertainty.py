"""What is uncertain in a scenario, and how it is drawn."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from battrain.errors import InputError, quote, suggest
from battrain.model.base import Model, Number, Text, refuse

# name: (required parameters, optional parameters)
PARAMETERS = {
    "normal": (("mean", "sd"), ("low", "high")),
    "lognormal": (("mean", "sd"), ("low", "high")),
    "uniform": (("low", "high"), ()),
    "triangular": (("low", "mode", "high"), ()),
    "beta": (("alpha", "beta"), ("low", "high")),
    "bernoulli": (("p",), ("low", "high")),
    "observed": (("values",), ()),
}
_ALL = ("mean", "sd", "low", "mode", "high", "alpha", "beta", "p", "values")


def is_frozen_distribution(value: object) -> bool:
    """Whether `value` is a SciPy distribution with its parameters bound."""
    return all(hasattr(value, name) for name in ("ppf", "cdf", "dist"))


def _distribution(value: Any) -> Any:
    if is_frozen_distribution(value) or (isinstance(value, str) and value in PARAMETERS):
        return value
    if isinstance(value, str):
        raise InputError(f"unknown distribution {value!r}; {suggest(value, PARAMETERS)}")
    raise InputError(f"must be a name or a frozen SciPy distribution, not {quote(value)}")


def _as_list(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


class Uncertain(Model):
    """The distribution of one field, how often it is drawn, and what it is limited to."""

    distribution: Annotated[
        Any, BeforeValidator(_distribution), WithJsonSchema({"enum": list(PARAMETERS)})
    ] = Field(description="Its name, or one of SciPy's")
    mean: Number | None = Field(default=None, description="Of the value itself, lognormal too")
    sd: Number | None = Field(default=None, ge=0, description="Of the value itself, lognormal too")
    low: Number | None = Field(
        default=None, description="The least value; unset for beta and bernoulli: 0"
    )
    mode: Number | None = Field(default=None, description="The peak of a triangular distribution")
    high: Number | None = Field(
        default=None, description="The greatest value; unset for beta and bernoulli: 1"
    )
    alpha: Number | None = Field(
        default=None, gt=0, description="The first shape of a beta distribution"
    )
    beta: Number | None = Field(
        default=None, gt=0, description="The second shape of a beta distribution"
    )
    p: Number | None = Field(
        default=None, ge=0, le=1, description="The chance of high in a Bernoulli distribution"
    )
    values: Annotated[tuple[Number, ...] | None, BeforeValidator(_as_list)] = Field(
        default=None, description="Observed values to draw from"
    )
    per: Literal["day", "vehicle", "trip"] = Field(
        default="day", description="One draw for the whole fleet, for each duty, or for each trip"
    )
    train: Text | None = Field(default=None, description="Only for this train type")
    except_trains: tuple[Text, ...] = Field(default=(), description="Not for these train types")
    charger: Text | None = Field(
        default=None,
        description="Only for the charger at this stop, with conditions.charger_availability",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = isinstance(self.distribution, str)
        required, optional = PARAMETERS[self.distribution] if named else ((), ("low", "high"))
        kind = f"a {self.distribution} distribution" if named else "a SciPy distribution"
        given = [name for name in _ALL if getattr(self, name) is not None]
        takes = ", ".join(required + optional)
        refuse(
            [(name, f"is required for {kind}") for name in required if name not in given]
            + [
                (name, f"does not apply to {kind}, which takes {takes}")
                for name in given
                if name not in required + optional
            ]
        )
        refuse(self._problems())
        return self

    def _problems(self) -> list[tuple[str, str]]:
        if self.except_trains and self.train is not None:
            return [("except_trains", "train already limits it to one type; keep one of the two")]
        low, high = self.low, self.high
        if self.distribution in ("beta", "bernoulli"):
            low, high = 0.0 if low is None else low, 1.0 if high is None else high
        if low is not None and high is not None:
            if low > high:
                return [("low", f"must be at most high ({high}), not {low}")]
            if self.mode is not None and not low <= self.mode <= high:
                return [("mode", f"must lie between {low} and {high}, not {self.mode}")]
        if self.distribution == "lognormal" and self.mean is not None and self.mean <= 0:
            return [("mean", f"must be greater than 0 for a lognormal, not {self.mean}")]
        if self.values == ():
            return [("values", "needs at least one value")]
        return []
