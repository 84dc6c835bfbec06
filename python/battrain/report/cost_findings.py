"""What is said about a life-cycle cost. Other answers embed its sentence and its tables."""

import dataclasses

import numpy as np

from battrain.decide.bill import Bill, Item
from battrain.decide.cost import Cost
from battrain.decide.cost_caveats import (
    dearer_if_credible,
    incredible_lives,
    life_in_words,
    stores_kwh,
)
from battrain.decide.prices import Prices
from battrain.engine.results import Columns
from battrain.model.costs import ASSUMED_BATTERY_YEARS, MONEY, PRICE_YEAR, default_of
from battrain.model.scenario import all_notes
from battrain.report.blocks import Findings, Table, present
from battrain.report.units import shown, with_miles
from battrain.report.words import MISSING, chance, clipped, count, exact, figure, joined, whole
from battrain.study.results import Study

CREDIBLE = f"{ASSUMED_BATTERY_YEARS:g}-year batteries"
_MOST_STORES = 3
_GROUPS = {
    "batteries": "Batteries",
    "infrastructure": "Wires and chargers",
    "upkeep": "Their upkeep",
    "energy": "Energy or fuel",
    "peaks": "Peak charges",
}


def cost_findings(cost: Cost) -> Findings:
    share = cost.failure_probability
    fails = f"fails on {chance(share)}" if share else "fails on none"
    return Findings(
        title=cost.scenario.name or "The fleet",
        basis=(
            f"Life-cycle cost over {count(cost.years, 'year')} at "
            f"{exact(100 * cost.scenario.costs.discount_rate)}% a year, on "
            f"{count(cost.samples, 'day')}, seed {cost.seed}"
        ),
        verdict=cost_sentence(cost),
        passed=None,
        remarks=[
            f"The fleet {fails} of the days that were run.",
            *cost_remarks(cost, cost.study),
        ],
        tables=cost_tables(cost),
        notes=[*cost.notes, *all_notes(cost.scenario)],
        warnings=cost.warnings,
    )


def money(amount: float, currency: str) -> str:
    """To three digits, such as "12.3 million EUR"."""
    if abs(amount) >= 999_500:
        return f"{figure(amount / 1e6)} million {currency}".strip()
    return f"{figure(float(f'{amount:.3g}'))} {currency}".strip()


def is_too_low(cost: Cost) -> bool:
    """Whether it rests on a battery life that is not credible."""
    return bool(incredible_lives(cost.scenario, cost.battery_years))


def credible_value(cost: Cost) -> float:
    return cost.present_value + dearer_if_credible(cost.scenario, cost.battery_years)


def if_credible(cost: Cost) -> str:
    """To follow any sentence that gives the present value, if that is too low."""
    if not (lives := incredible_lives(cost.scenario, cost.battery_years)):
        return ""
    return (
        f" That takes the batteries to last {life_in_words(max(lives.values()))}; with "
        f"{CREDIBLE} it is {money(credible_value(cost), cost.currency)}."
    )


def cost_sentence(cost: Cost) -> str:
    own, diesel, wire = (money(bill.present_value, cost.currency) for bill in bills(cost).values())
    each = money(shown().of_per_km(cost.per_km), cost.currency)
    return (
        f"Over {count(cost.years, 'year')}, and without the trains themselves, the service has a "
        f"present cost of {own}, or {each} a {shown().in_full}.{if_credible(cost)} By "
        f"diesel it would be {diesel}, and under full wire {wire}."
    )


def beside_it(cost: Cost) -> str:
    """To follow its present value."""
    diesel, wire = (money(b.present_value, cost.currency) for b in (cost.diesel, cost.full_wire))
    each = money(shown().of_per_km(cost.per_km), cost.currency)
    return (
        f"The total is a present value, with the energy but without the trains, and comes to "
        f"{each} a {shown().in_full}. By diesel it would be {diesel}, and under full wire {wire}."
    )


def cost_remarks(cost: Cost, study: Study) -> list[str]:
    """Beside the `study` that is shown, which for a design is not the cost's own."""
    prices = sum(key in MONEY for key in cost.defaults)
    return present(
        *(_life(cost, name) for name in cost.battery_years),
        _stores(cost, study),
        f"The sums rest on {count(prices, 'default price')} in euros of {PRICE_YEAR}, and not on "
        "quotations." * bool(prices),
    )


def _stores(cost: Cost, study: Study) -> str:
    if not (sizes := stores_kwh(study)):
        return ""
    kwh = sum(sizes.values())
    price = money(kwh * cost.scenario.costs.battery_per_kwh, cost.currency)
    named = joined([*map(clipped, sizes)]) if len(sizes) <= _MOST_STORES else f"{len(sizes)} sites"
    return (
        f"Not included are {figure(kwh)} kWh of stationary battery at {named}, which at the price "
        f"of the trains' batteries cost {price} to buy."
    )


def _life(cost: Cost, train: str) -> str:
    years = cost.battery_years[train]
    battery = "A battery" + f" of {clipped(train)}" * (len(cost.battery_years) > 1)
    if years <= cost.years:
        return f"{battery} is taken to last {years:.3g} years."
    left = Prices(cost.scenario.costs).purchases(years).left
    credit = f"so {left:.0%} of its price is credited at the end"
    return f"{battery} is taken to outlast these years, {credit}."


def bills(cost: Cost) -> dict[str, Bill]:
    return {"As planned": cost, "Diesel": cost.diesel, "Full wire": cost.full_wire}


def cost_tables(cost: Cost) -> list[Table]:
    items = (
        items_table(bill, cost.currency, f"{name}: items") for name, bill in bills(cost).items()
    )
    return present(summary_table(cost), *items, defaults_table(cost))


def summary_table(cost: Cost) -> Table:
    """The three ways side by side."""
    ways, units, rows = bills(cost).values(), shown(), []
    for group, label in _GROUPS.items():
        values = [[i.present_value for i in bill.items if i.group == group] for bill in ways]
        if any(values):
            rows.append((label, *(whole(sum(each)) if each else MISSING for each in values)))
    rows += [
        ("Present value", *(whole(bill.present_value) for bill in ways)),
        (f"For each {units.distance}", *(figure(units.of_per_km(bill.per_km)) for bill in ways)),
        ("CO₂ in all (t)", *(figure(bill.co2_t) for bill in ways)),
    ]
    if is_too_low(cost):
        rows.append((f"Present value with {CREDIBLE}", whole(credible_value(cost)), *rows[-3][2:]))
    note = (
        f"For {whole(units.of_km(cost.km_per_year))} {units.distances} a year. The price for each "
        f"{units.distance} is the one that, paid at the end of every year, has the same present "
        "value."
    )
    return Table("Life-cycle cost", (cost.currency, *bills(cost)), "lrrr", rows, note)


def items_table(bill: Bill, currency: str, title: str = "Items") -> Table:
    rows = [
        (
            with_miles(item.name),
            whole(item.quantity) if item.quantity.is_integer() else figure(item.quantity),
            item.unit,
            whole(item.price) if item.price >= 1e4 else _stated(item.price),
            whole(item.present_value),
        )
        for item in map(_as_shown, bill.items)
    ]
    head = ("Item", "Quantity", "Unit", f"Price ({currency})", "Present value")
    return Table(title, head, "lrlrr", rows)


def _as_shown(item: Item) -> Item:
    if item.unit != "km":
        return item
    units = shown()
    quantity, price = units.of_km(item.quantity), units.of_per_km(item.price)
    return dataclasses.replace(item, quantity=quantity, unit=units.distances, price=price)


def defaults_table(cost: Cost) -> Table:
    rows = [(key, _stated(default_of(key)), source) for key, source in cost.defaults.items()]
    note = f"Prices are euros of {PRICE_YEAR}. State your own under [costs]."
    return Table("Defaults used", ("Key", "Value", "Source"), "lrl", rows, note)


def cost_columns(cost: Cost) -> Columns:
    """Every item of the three ways, as a table to write."""
    rows = [
        {"case": name, **item.to_dict(), "currency": cost.currency}
        for name, bill in bills(cost).items()
        for item in bill.items
    ]
    names = ("case", *(field.name for field in dataclasses.fields(Item)), "currency")
    return {name: np.array([row[name] for row in rows]) for name in names}


def _stated(value: float) -> str:
    return f"{value:,.10g}"
