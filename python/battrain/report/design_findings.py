"""What is said about a design."""

from battrain.decide.assets import assets
from battrain.decide.cost import Cost
from battrain.decide.design.result import Design
from battrain.decide.remedies import first_cost
from battrain.model.scenario import all_notes
from battrain.report import works
from battrain.report.blocks import Findings, Table, present
from battrain.report.cost_findings import (
    CREDIBLE,
    cost_remarks,
    cost_sentence,
    credible_value,
    is_too_low,
    items_table,
    money,
    summary_table,
)
from battrain.report.places import places_table
from battrain.report.study_findings import interval
from battrain.report.units import shown, with_miles
from battrain.report.words import MISSING, chance, clipped, count, exact, figure, sentence, whole
from battrain.study.sampling import uncertain_inputs


def design_findings(design: Design) -> Findings:
    cost, base = design.cost, design.base
    stands = f"As it stands, the fleet fails on {base.failures:,} of {count(base.samples, 'day')}."
    if cost is None:
        verdict = f"No design gives {target(design)}."
        remarks, tables = [*reasons(design), stands], present(places_table(design.study))
    else:
        which = "The cheapest design" if design.confirmed else "The best design so far"
        verdict = f"{which} for {target(design)} has {what_to_build(design)}."
        remarks = [stands, proof(design), *reasons(design), to_buy(cost), cost_sentence(cost)]
        remarks += cost_remarks(cost, design.study)
        tables = present(
            works_table(design, cost),
            summary_table(cost),
            items_table(cost, cost.currency, "Cost items"),
            runners_up_table(design, cost),
            capacities_table(design, cost),
        )
    return Findings(
        title=design.scenario.name or "The fleet",
        basis=f"Design from {count(design.layouts, 'simulated layout')}, seed {design.seed}",
        verdict=verdict,
        passed=False if cost is None else design.confirmed or None,
        remarks=remarks,
        tables=tables,
        notes=[*design.notes, *(cost.notes if cost else ()), *all_notes(design.scenario)],
        warnings=design.warnings,
    )


def target(design: Design) -> str:
    late_s = design.max_lateness_s
    timed = "" if late_s is None else f" with no train over {late_s:,.10g} s late"
    return f"a reliability of {exact(100 * design.reliability)}%{timed}"


def what_to_build(design: Design) -> str:
    return works.layout(design, design.base.scenario, against_stated=True)


def proof(design: Design) -> str:
    study = design.study
    if not uncertain_inputs(study.scenario):
        return f"With the design it {'fails' if study.failures else 'completes'} the stated day."
    days = count(study.samples, "fresh day" if design.confirmed else "day")
    share = f"{chance(study.failure_probability)}, " * bool(study.failures)
    end = "That confirms the target." if design.confirmed else "That is no confirmation."
    return (
        f"With the design it fails on {study.failures:,} of {days} ({share}95% interval "
        f"{interval(study)}). {end}"
    )


def reasons(design: Design) -> list[str]:
    """With what a credible life of the batteries does to the choice."""
    said, cost = [with_miles(design.reason)], design.cost
    if cost is None or not is_too_low(cost):
        return said
    doubt = f"The choice rests on a battery life that is not credible. With {CREDIBLE}, "
    rival = min(design.alternatives, key=lambda each: credible_value(each.cost), default=None)
    if rival and credible_value(rival.cost) < credible_value(cost):
        return [*said, f"{doubt}it is cheaper to have {works.layout(rival, design.base.scenario)}."]
    return [*said, f"{doubt}one with a smaller battery may be cheaper."]


def to_buy(cost: Cost) -> str:
    price = money(first_cost(cost.scenario), cost.currency)
    return f"The batteries and all that is new cost {price} to buy."


def works_table(design: Design, cost: Cost) -> Table:
    """With the sites that the scenario itself marks as new, as these are paid for too."""
    stated, bought, prices = design.base.scenario, assets(design.scenario), design.scenario.costs
    chargers = {each.stop: works.charger(each) for each in design.chargers}
    wires = {each.site: works.wire(stated, each, in_full=True) for each in design.wires}
    lines = [
        (
            f"{works.battery(stated, name, kwh, True)}, for {count(vehicles, 'vehicle')}",
            vehicles * kwh * prices.battery_per_kwh,
        )
        for name, (vehicles, kwh) in bought.batteries.items()
    ]
    lines += [
        (
            chargers.get(site, f"the charger at {clipped(site)}, planned already"),
            prices.charger_each + kw * prices.charger_per_kw,
        )
        for site, kw in bought.charger_kw.items()
    ]
    lines += [
        (wires.get(site, f"the wire {clipped(site)}, planned already"), km * prices.wire_per_km)
        for site, km in bought.wire_km.items()
    ]
    if bought.feeds:
        lines.append(
            (f"{count(bought.feeds, 'feed')} from the grid", bought.feeds * prices.feed_each)
        )
    lines.append(("in all", first_cost(design.scenario)))
    rows = [(sentence(what), whole(price)) for what, price in lines]
    return Table("What to build", ("", f"To buy, {cost.currency}"), "lr", rows)


def runners_up_table(design: Design, cost: Cost) -> Table:
    more = int(is_too_low(cost))
    rows = [
        (
            sentence(works.layout(each, design.base.scenario)),
            whole(first_cost(each.scenario)),
            whole(each.cost.present_value),
            _dearer(each.cost.present_value, cost.present_value),
            *[_dearer(credible_value(each.cost), credible_value(cost))] * more,
        )
        for each in design.alternatives
    ]
    head = ("Layout", f"To buy, {cost.currency}", f"Over {count(cost.years, 'year')}", "Dearer by")
    note = "Each is sized for the same target, but no study has confirmed it."
    return Table(
        "Runners-up", (*head, *[f"With {CREDIBLE}"] * more), "lrrr" + "r" * more, rows, note
    )


def capacities_table(design: Design, cost: Cost) -> Table:
    names = ("capacity_kwh", "chargers", "wire_km", "present_value")
    rows = [
        (
            figure(kwh),
            f"{chargers:,}" if chargers else MISSING,
            figure(shown().of_km(km), 2) if km else MISSING,
            whole(value),
            _dearer(value, cost.present_value),
        )
        for kwh, chargers, km, value in zip(*(design.by_capacity[n] for n in names), strict=True)
    ]
    head = ("Battery, kWh", "New chargers", f"New wire, {shown().distances}")
    over = f"Over {count(cost.years, 'year')}, {cost.currency}"
    note = "The cheapest layout found for each size, some by the search's rougher estimates."
    note += " The size is the mean of the vehicles'." * (len(design.capacity_kwh) > 1)
    note += " All rest on the predicted battery life, which favours large ones." * is_too_low(cost)
    return Table("Cost against battery size", (*head, over, "Dearer by"), "rrrrr", rows, note)


def _dearer(value: float, least: float) -> str:
    return MISSING if value == least or least <= 0 else f"{value / least - 1:z.1%}"
