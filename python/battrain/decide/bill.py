"""The items of a life-cycle cost, each with its quantity, price and present value."""

import dataclasses
import math
from collections.abc import Mapping

from battrain.decide.prices import Prices
from battrain.engine.results import Result
from battrain.job.ageing import YEAR_DAYS
from battrain.model.costs import Costs


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Item(Result):
    """One line of a cost. A credit has a negative quantity."""

    group: str  # "batteries", "infrastructure", "upkeep", "energy" or "peaks"
    name: str
    quantity: float
    unit: str
    price: float  # of one unit
    present_value: float
    co2_t: float  # over all the years


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Bill(Result):
    """What one way of running the service costs, without the trains themselves."""

    present_value: float
    per_km: float  # the price of a train-km that, paid at each year's end, has that present value
    co2_t: float  # over all the years
    items: tuple[Item, ...]


class Biller:
    """Makes the items, and notes which figures of the costs went into them."""

    def __init__(self, costs: Costs, daily_km: float) -> None:
        self.used = {"years", "discount_rate"}
        self._costs, self._prices, self._yearly_km = costs, Prices(costs), daily_km * YEAR_DAYS

    def bill(self, *items: Item | None) -> Bill:
        kept = tuple(filter(None, items))
        total = math.fsum(item.present_value for item in kept)
        per_km = total / (self._yearly_km * self._prices.yearly)
        co2_t = math.fsum(item.co2_t for item in kept)
        return Bill(present_value=total, per_km=per_km, co2_t=co2_t, items=kept)

    def batteries(self, train: str, kwh: float, life_years: float) -> list[Item | None]:
        name, price = f"Batteries of {train}", self._figure("battery_per_kwh")
        made_kg = self._figure("battery_co2_kg_per_kwh")
        first = _item("batteries", name, kwh, "kWh", price, 1, made_kg)
        return [first, *self._later("batteries", name, kwh, "kWh", price, life_years, made_kg)]

    def infrastructure(
        self, wire_km: Mapping[str, float], feeds: int, charger_kw: Mapping[str, float]
    ) -> list[Item | None]:
        parts = [(f"Wire: {name}", km, "km", "wire_per_km") for name, km in wire_km.items()]
        parts.append(("Feeds", feeds, "feed", "feed_each"))
        for name, kw in charger_kw.items():
            parts.append((f"Charger: {name}", 1, "site", "charger_each"))
            parts.append((f"Charger's power: {name}", kw, "kW", "charger_per_kw"))
        built = [
            _item("infrastructure", name, quantity, unit, self._figure(key), 1)
            for name, quantity, unit, key in parts
            if quantity
        ]
        if not (price := math.fsum(item.present_value for item in built if item)):
            return built
        life, share = self._figure("infrastructure_years"), self._figure("upkeep_share")
        return [
            *built,
            *self._later("infrastructure", "Infrastructure", 1, "× its price", price, life),
            _item(
                "upkeep",
                "Infrastructure: upkeep",
                share,
                "× its price a year",
                price,
                self._prices.yearly,
            ),
        ]

    def energy(self, name: str, daily_kwh: float) -> Item | None:
        keys = "energy_per_kwh", "grid_co2_kg_per_kwh"
        return self._running("energy", name, daily_kwh * YEAR_DAYS, "kWh", *keys)

    def peak(self, site: str, kw: float) -> Item | None:
        return self._running("peaks", f"Peak: {site}", max(kw, 0), "kW", "peak_per_kw_year")

    def fuel(self) -> Item | None:
        litres = self._yearly_km * self._figure("diesel_l_per_km")
        return self._running("energy", "Diesel", litres, "l", "diesel_per_l", "diesel_co2_kg_per_l")

    def _running(
        self, group: str, name: str, yearly: float, unit: str, price: str, co2: str = ""
    ) -> Item | None:
        if not yearly:
            return None
        co2_kg = self._figure(co2) * self._costs.years if co2 else 0
        factor = self._prices.yearly
        return _item(group, name, yearly, f"{unit} a year", self._figure(price), factor, co2_kg)

    def _later(
        self,
        group: str,
        name: str,
        quantity: float,
        unit: str,
        price: float,
        life_years: float,
        co2_kg: float = 0,
    ) -> list[Item | None]:
        """What follows a first purchase: the replacements, and the credit at the end."""
        bought = self._prices.purchases(life_years)
        parts = (
            ("replacements", bought.times - 1, bought.replacements, co2_kg),
            ("life left at the end", -bought.left, -bought.credit, 0),
        )
        return [
            _item(group, f"{name}: {part}", times * quantity, unit, price, value / times, kg)
            for part, times, value, kg in parts
            if times
        ]

    def _figure(self, key: str) -> float:
        self.used.add(key)
        return float(getattr(self._costs, key))


def _item(
    group: str,
    name: str,
    quantity: float,
    unit: str,
    price: float,
    factor: float,
    co2_kg: float = 0,
) -> Item | None:
    """`factor` discounts, and `co2_kg` is for one unit. There is no item for a quantity of 0."""
    if not quantity:
        return None
    return Item(
        group=group,
        name=name,
        quantity=float(quantity),
        unit=unit,
        price=price,
        present_value=quantity * price * factor,
        co2_t=quantity * co2_kg / 1000 + 0.0,
    )
