"""The prices and factors of a life-cycle cost, and where each default comes from."""

from typing import Annotated, Any

from pydantic import Field

from battrain.model.base import Model, Number, Text

PRICE_YEAR = 2016
ASSUMED_BATTERY_YEARS = 12.0  # where no law predicts them
MONEY = (
    "battery_per_kwh",
    "wire_per_km",
    "feed_each",
    "charger_each",
    "charger_per_kw",
    "energy_per_kwh",
    "peak_per_kw_year",
    "diesel_per_l",
)
ASSUMED = "Assumption"
_PRADE = "Prade 2024"
_SIMBA = "Reiner Lemoine Institut 2025, for buses; price year unstated"
_MOST_MONEY = 1e15  # a kilometre of wire, in the smallest of currencies


def _figure(default: float, meaning: str, ge: float = 0, le: float = _MOST_MONEY) -> Any:
    return Field(default=default, description=meaning, ge=ge, le=le)


class Costs(Model):
    """Prices without inflation, all in one currency. The defaults are euros of 2016."""

    currency: Text = Field(default="EUR", description="A label: no price is converted")
    years: Annotated[int, Field(strict=True)] = _figure(
        30, "The period that is priced", ge=1, le=1000
    )
    discount_rate: Number = _figure(0.017, "A year, without inflation; 0.04 is 4%", le=0.5)
    battery_per_kwh: Number = _figure(1000.0, "Of capacity_kwh, each time that one is bought")
    battery_years: Number | None = Field(
        default=None, ge=0.01, le=10_000, description="A battery's life; unset: the predicted life"
    )
    wire_per_km: Number = _figure(737_000.0, "Of the route under a new wire, for all its tracks")
    feed_each: Number = _figure(2_580_000.0, "For each new wire that touches no other")
    charger_each: Number = _figure(1_000_000.0, "For each site with a new charger")
    charger_per_kw: Number = _figure(158.0, "Of a new charger's power, on top of charger_each")
    upkeep_share: Number = _figure(
        0.014, "Of the price of new wires, their feeds and new chargers, each year", le=0.5
    )
    infrastructure_years: Number = _figure(
        40.0, "The life of wires, feeds and chargers", ge=0.01, le=10_000
    )
    energy_per_kwh: Number = _figure(0.12, "Of what the trains draw, less what they feed back")
    peak_per_kw_year: Number = _figure(41.0, "Of each site's highest quarter-hour in a year")
    diesel_l_per_km: Number = _figure(0.96, "What a diesel train would burn", le=1000)
    diesel_per_l: Number = _figure(0.75, "The price of its fuel")
    diesel_co2_kg_per_l: Number = _figure(2.7, "From burning it", le=10)
    grid_co2_kg_per_kwh: Number = _figure(0.363, "Of the electricity, in every year", le=5)
    battery_co2_kg_per_kwh: Number = _figure(120.0, "From making a battery", le=10_000)


SOURCES = {
    "years": _PRADE,
    "discount_rate": _PRADE,
    "battery_per_kwh": f"{ASSUMED}, for a passenger train; 500 to 1,500 is plausible",
    "battery_years": f"{ASSUMED}, for a battery with no ageing law; 8 to 15 is plausible",
    "wire_per_km": f"{_PRADE}, for a single track, without works and land",
    "feed_each": f"{ASSUMED}: as much as a large charging station in {_PRADE}",
    "charger_each": f"{ASSUMED}: at 1,200 kW it gives the 1.2 million of a small one in {_PRADE}",
    "charger_per_kw": _SIMBA,
    "upkeep_share": _PRADE,
    "infrastructure_years": f"{ASSUMED}, between 20 years for a charger and 60 for a wire",
    "energy_per_kwh": _PRADE,
    "peak_per_kw_year": _SIMBA,
    "diesel_l_per_km": "NAH.SH 2023, for multiple units",
    "diesel_per_l": _PRADE,
    "diesel_co2_kg_per_l": "Popovich et al. 2021",
    "grid_co2_kg_per_kwh": "Umweltbundesamt, for Germany in 2024",
    "battery_co2_kg_per_kwh": "Aichberger and Jungmeier 2020, the median for cars' packs",
}


def default_of(key: str) -> float:
    """Of a key that has a source."""
    return ASSUMED_BATTERY_YEARS if key == "battery_years" else Costs.model_fields[key].default


def stated_costs(costs: Costs) -> dict[str, Any]:
    """The figures that the user gave. One that equals its default is theirs all the same."""
    return {name: x for name, x in costs if name in costs.model_fields_set and x is not None}
