"""The first page's questions, and their answers in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

from battrain.decide.cost import Cost, own_warnings
from battrain.decide.fade import batteries_of
from battrain.decide.layout import NewCharger, NewWire
from battrain.decide.measures import Doubled, Larger, Measure, NoOutages
from battrain.decide.remedies import Remedies, Remedy
from battrain.decide.results import Sizing
from battrain.job.ageing import YEAR_DAYS
from battrain.model import Scenario
from battrain.report import words, works
from battrain.report.blocks import Findings, Table, present
from battrain.report.causes import Factor, factors
from battrain.report.cost_findings import (
    CREDIBLE,
    beside_it,
    cost_remarks,
    cost_sentence,
    if_credible,
    is_too_low,
    money,
)
from battrain.report.hard_days import closeup
from battrain.report.names import input_name, input_value
from battrain.report.night_findings import night_failures
from battrain.report.study_findings import how_days_fail, unfinished
from battrain.report.weather_findings import failing_dates
from battrain.report.words import chance, clipped, count, joined, sentence
from battrain.study.results import Study
from battrain.study.sampling import uncertain_inputs

_MOST_NAMED, _MOST_ROWS = 3, 6
_MOSTLY, _OFTEN = 0.5, 0.1  # of the days
_WIDE = 100  # the ratio of an interval's ends from which the lower says nothing
_CHEAPEST = "The command “battrain design” finds the cheapest mix of battery, chargers and wires."
_USUAL = ("conditions.temperature_c", "battery.state_of_health")


class Answer(NamedTuple):
    question: str
    lead: str
    details: Sequence[str] = ()
    table: Table | None = None
    warnings: Sequence[str] = ()
    passed: bool | None = None


def verdict(question: str, findings: Findings) -> Answer:
    """Of a result that has its own."""
    return Answer(
        question, findings.verdict, findings.remarks, None, findings.warnings, findings.passed
    )


def sizing_verdict(sizing: Sizing, findings: Findings, study: Study) -> Answer:
    battery = "stated battery" if sizing.capacity_kwh is None else "battery found"
    rest = (
        f"The rest of this report is of a short study with the {battery}, in which the fleet "
        f"fails on {study.failures:,} of {count(study.samples, 'day')}."
    )
    return verdict("What battery does it need?", findings)._replace(
        details=[*findings.remarks, rest]
    )


def does_it_work(study: Study, findings: Findings, meets_target: bool | None = None) -> Answer:
    share, (low, high) = study.failure_probability, study.failure_interval
    passed = findings.passed if meets_target is None else meets_target
    least, most = _yearly(low), _yearly(high)
    span = f"up to {most}" if low < high / _WIDE else f"{least} to {most}"
    sure = f"At 95% confidence that is {span} days a year." * (least != most)
    if not uncertain_inputs(study.scenario):
        lead = "No: it fails every day." if study.failures else "Yes, on the day as it is stated."
        sure = "Nothing in the scenario is uncertain, so every day is the same."
    elif meets_target is None and _is_unsure(study):
        lead, passed = "Too few days were simulated to tell.", None
    elif not study.failures:
        lead = "Yes, on every day that was simulated."
        sure = f"That still allows up to {most} failed days a year, at 95% confidence."
    elif study.failures == study.samples:
        lead = "No: it fails every day."
    else:
        short = "No" if meets_target is False or share >= _OFTEN else "Not on every day"
        short = "Well enough" if meets_target else short
        lead = f"{short}: it fails {_how_often(share)}."
    details = present(unfinished(study), findings.verdict, sure)
    return Answer("Does it work?", lead, details, None, findings.warnings, passed)


def _is_unsure(study: Study) -> bool:
    """Whether all days end alike, though the other end may be common."""
    low, high = study.failure_interval
    may_be_luck = high > _OFTEN if not study.failures else high == 1 and low < _MOSTLY
    return may_be_luck and bool(uncertain_inputs(study.scenario))


def _yearly(share: float) -> str:
    days = share * YEAR_DAYS
    return f"{days:.0f}" if days >= 9.5 else f"{round(days, 3):.2g}"


def _how_often(share: float) -> str:
    days = share * YEAR_DAYS
    if days >= 1.5:
        return f"on about {days:.0f} days a year"
    return "about once a year" if days > 2 / 3 else f"about once in {1 / days:,.0f} years"


def why(study: Study) -> Answer | None:
    hard = len(closeup(study).hard.day)
    if not hard:
        return None
    if study.samples == 1 or not uncertain_inputs(study.scenario):
        return _of_one_day(study)
    found = factors(study)
    signs = [_sign(factor) for factor in found if factor.stands_out][:_MOST_NAMED]
    if study.failures:
        question, which = "Why do the failing days fail?", "failing"
        details = present(how_days_fail(study), night_failures(study))
        details += present(failing_dates(study) * (study.failures < study.samples))
    else:
        question, which = "Which days come closest to failing?", "closest"
        lowest = words.charge(study.percentiles["lowest_soc"]["min"])
        details = [f"On the worst of all days the charge falls to {lowest}."]
    if study.failures == study.samples:
        least_kwh = study.percentiles["shortfall_kwh"]["min"]
        lead = "Not by bad luck: it fails on the easiest day too"
        lead += f", {words.short_by(least_kwh)}." if least_kwh > 0 else "."
        return Answer(question, lead, details)
    lead = f"What sets them apart is {joined(signs)}."
    if not signs:
        lead = f"Nothing clearly sets the {count(study.failures or hard, f'{which} day')} apart."
    return Answer(question, lead, details, _factors_table(found, which) if found else None)


def _of_one_day(study: Study) -> Answer:
    if study.failures:
        return Answer("Why does it fail?", how_days_fail(study), present(night_failures(study)))
    lowest = words.charge(study.percentiles["lowest_soc"]["min"])
    return Answer("How close does it come to failing?", f"The charge falls to {lowest}.")


def _sign(factor: Factor) -> str:
    is_more = factor.on_hard_days > factor.on_all_days
    match factor.kind, factor.key:
        case "missed", _:
            return "a missed charge" if is_more else "no missed charge"
        case "outage", site:
            return f"{'an' if is_more else 'no'} outage at {clipped(site)}"
        case "wind", _:
            return "strong wind" if is_more else "calm air"
        case "headwind", _:
            return "a headwind" if is_more else "a tailwind"
        case _, "conditions.temperature_c":
            return "heat" if is_more else "cold"
        case _, "battery.state_of_health" if not is_more:
            return "an aged battery"
        case _, "train.payload_t" if is_more:
            return "a heavy load"
        case _, "conditions.late_departure_s" if is_more:
            return "late departures"
        case _, "conditions.extra_dwell_s" if is_more:
            return "long stops"
    return f"{'high' if is_more else 'low'} {input_name(factor.key)}"


def _factors_table(found: list[Factor], which: str) -> Table:
    """What stands out, and what a reader will ask about in any case."""
    outage = next((factor for factor in found if factor.kind == "outage"), None)
    wanted = [f for f in found if f.stands_out or f.key in _USUAL or f is outage]
    wanted += [factor for factor in found if factor not in wanted]
    shown = sorted(wanted[:_MOST_ROWS], key=lambda factor: -factor.contrast)
    rows = [
        (
            _factor_name(factor),
            _factor_value(factor, factor.on_hard_days),
            _factor_value(factor, factor.on_all_days),
            "stands out" if factor.stands_out else "",
        )
        for factor in shown
    ]
    whose = "the train that fails, until it does" if which == "failing" else "the weakest train"
    note = f"Means, or shares of the days, for {whose}."
    head = ("", f"{which.capitalize()} days", "All days", "")
    return Table(f"The {which} days against all days", head, "lrrl", rows, note)


def _factor_name(factor: Factor) -> str:
    return {
        "missed": "A missed charge",
        "outage": f"{clipped(factor.key)} is down",
        "wind": "Wind speed",
        "headwind": "Headwind on the last trip",
    }.get(factor.kind) or sentence(input_name(factor.key))


def _factor_value(factor: Factor, value: float) -> str:
    if factor.kind in ("missed", "outage"):
        return f"{value:.0%}" if 0.1 <= value <= 0.99 else chance(round(value, 3) or value)
    return input_value(factor.key, value)


def what_mends(study: Study, remedies: Remedies | None, cost: Cost | None = None) -> Answer:
    question, scenario = "What would mend it?", study.scenario
    ended = study.causes["stalled"] + study.causes["runaway"]
    cheapest = _CHEAPEST * (bool(batteries_of(scenario)) and ended <= _MOSTLY * study.failures)
    if remedies is None:
        less = "Less may do." * (bool(cheapest) and not _is_unsure(study))
        return Answer(question, "These days need no mending.", present(less, cheapest))
    details = ["A stall or a runaway calls for more traction or better brakes."] * bool(ended)
    if not remedies.found:
        return Answer(question, "No battery, charger or wire was found to try.", details)
    days = count(remedies.tried, "failing day") + " tried" * (remedies.tried < study.failures)
    most = remedies.found[0]
    if best := remedies.best or (most if remedies.mends_most(most) else None):
        some = "all" if best.mended == remedies.tried else f"{best.mended:,} of the"
        mended = f"{some} {days}" if remedies.tried > 1 else "the failing day"
        lead = f"{sentence(_measure(best.measure, scenario))} mends {mended}."
        details.insert(0, _runner_up(best, remedies, scenario))
    else:
        lead = f"No single measure mends {'most' if most.mended else 'any'} of the {days}."
        details.insert(0, _would_mend(most, remedies, scenario) * bool(most.mended))
    currency, years = scenario.costs.currency, count(scenario.costs.years, "year")
    rows = [
        (
            sentence(_measure(each.measure, scenario, in_full=True)),
            f"{each.mended:,} of {remedies.tried:,}",
            f"{words.figure(each.shortfall_kwh, 2)} kWh" if each.shortfall_kwh else words.MISSING,
            *(_price(price, "") for price in (each.first_cost, each.present_value)),
        )
        for each in remedies.found
    ]
    head = ("Measure", "Days mended", "Still short by", f"To buy, {currency}", f"Over {years}")
    note = "Simulated on the failing days only: other days may fail in their place."
    note += " Prices leave out any change in the energy"
    note += f", and are for {CREDIBLE}." if cost and is_too_low(cost) else "."
    table = Table("Each measure alone", head, "lrrrr", rows, note)
    return Answer(question, lead, present(*details, cheapest), table)


def _runner_up(best: Remedy, remedies: Remedies, scenario: Scenario) -> str:
    """The best of another kind."""
    kind = type(best.measure.what)
    for each in remedies.found:
        if each.mended and not isinstance(each.measure.what, kind):
            return _would_mend(each, remedies, scenario)
    return ""


def _would_mend(remedy: Remedy, remedies: Remedies, scenario: Scenario) -> str:
    some = f"{remedy.mended:,} of them" if remedy.mended < remedies.tried else "them all"
    some = some if remedies.tried > 1 else "it"
    return f"{sentence(_measure(remedy.measure, scenario))} would mend {some}."


def _price(amount: float | None, currency: str) -> str:
    return "not priced" if amount is None else money(amount, currency)


def _measure(measure: Measure, scenario: Scenario, in_full: bool = False) -> str:
    match what := measure.what:
        case Larger(train, capacity_kwh):
            return works.battery(scenario, train, capacity_kwh, in_full)
        case NewCharger():
            at_once = ", connecting at once" * (in_full and not what.connect_s)
            return works.charger(what) + at_once
        case Doubled(charger):
            return f"a new charger of twice the size at {clipped(charger.stop)}"
        case NewWire():
            return works.wire(scenario, what, in_full)
        case NoOutages(site):
            return f"an end to outages at {clipped(site)}"
    return "an end to missed charges"


def what_it_costs(
    cost: Cost, study: Study, remedy: Remedy | None = None, is_unmended: bool = False
) -> Answer:
    details = [beside_it(cost), *cost_remarks(cost, study)]
    lead = f"{money(cost.present_value, cost.currency)} over {count(cost.years, 'year')}."
    lead += if_credible(cost)
    if remedy is not None:
        first, whole = (_price(p, cost.currency) for p in (remedy.first_cost, remedy.present_value))
        total, lead = lead, f"That measure costs {first} to buy."
        adds = f"With upkeep and replacements, and less what is left of its life, it adds {whole}"
        if is_too_low(cost):
            lead += f" As it is, the service costs {total}"
            basis = f", with {CREDIBLE}" * isinstance(remedy.measure.what, Larger)
            details.insert(1, f"Over those years the measure adds {whole}{basis}.")
        else:
            details[:1] = [f"{adds} to what the service costs as it is.", cost_sentence(cost)]
    elif is_unmended and cost.failure_probability > _MOSTLY:
        details.insert(0, f"As it is, it would cost {lead}")
        lead = "That cannot be said until it works."
    elif is_unmended:
        lead = f"As it is, without a remedy, {lead}"
    if doubts := len(own_warnings(cost)):
        details.append(f"See the {count(doubts, 'warning').removeprefix('1 ')} under Costs.")
    return Answer("At what cost?", lead, details)
