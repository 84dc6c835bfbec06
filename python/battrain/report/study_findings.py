"""What is said about a study and a sensitivity analysis."""

import math

from battrain.decide.results import Sensitivity
from battrain.decide.search import VERBS
from battrain.model.scenario import all_notes
from battrain.report import words
from battrain.report.blocks import Findings, Table, present
from battrain.report.names import input_name
from battrain.report.night_findings import NIGHT_INCLUDED, RUNS, night_failures, roster_table
from battrain.report.places import places_table, spots
from battrain.report.ranking import weakest_first
from battrain.report.run_findings import MOST_DUTIES
from battrain.report.site_findings import site_tables
from battrain.report.weather_findings import dates_table, failing_dates
from battrain.report.words import chance, charge, count, figure, one_in, whole
from battrain.study.results import Reliability, Study, worst_day
from battrain.study.sampling import uncertain_inputs

_PERCENTILES = {
    "min": "Least",
    "p1": "1%",
    "p5": "5%",
    "p50": "Median",
    "p95": "95%",
    "p99": "99%",
    "max": "Greatest",
}
_MOST_INPUTS = 12


def study_findings(study: Study) -> Findings:
    scenario = study.scenario
    duties = count(len(study.duties), "duty", "duties")
    worst = _worst(study) if uncertain_inputs(scenario) else ""
    runs = RUNS * (scenario.nights and bool(worst))
    failed = places_table(study), dates_table(study)
    tables = _percentiles(study), *failed, _duties(study), roster_table(scenario)
    return Findings(
        title=scenario.name or "The fleet",
        basis=f"{count(study.samples, 'sampled day')} of {duties}, seed {study.seed}",
        verdict=_verdict(study),
        passed=False if study.failures == study.samples else None,
        remarks=present(
            unfinished(study),
            _confidence(study),
            runs,
            how_days_fail(study),
            night_failures(study),
            failing_dates(study),
            worst,
        ),
        tables=present(*tables, *site_tables(study)),
        notes=all_notes(scenario),
        warnings=study.warnings,
    )


def unfinished(study: Study) -> str:
    if not study.missing_samples:
        return ""
    planned = count(study.samples + study.missing_samples, "day")
    return f"The study is unfinished: it has {study.samples:,} of its {planned}."


def _worst(study: Study) -> str:
    day, row = worst_day(study)
    return f"The worst is day {day}{'' if row in (day, None) else f', in row {row}'}."


def _verdict(study: Study) -> str:
    days, share = count(study.samples, "day"), study.failure_probability
    if not study.failures:
        return f"The fleet fails on 0 of {days}."
    odds = f", about {one_in(share)}" if share <= 0.2 else ""
    return f"The fleet fails on {study.failures:,} of {days}: {chance(share)}{odds}."


def _confidence(study: Study) -> str:
    low, high = study.failure_interval
    text = f"The 95% confidence interval of the failure probability is {interval(study)}."
    if not uncertain_inputs(study.scenario):
        return f"{text} But nothing in the scenario is uncertain, so every day is the same."
    if low == 0:
        odds = f"as many as {one_in(high)}" if high <= 0.2 else "many days"
        return f"{text} So {odds} could still fail; more samples narrow this."
    return text


def interval(result: Reliability) -> str:
    low, high = result.failure_interval
    # A few failures in runs of days can put the lower end twenty places behind the point.
    return f"{chance(low if low > high / 1000 else 0)} to {chance(high)}"


def how_days_fail(study: Study) -> str:
    causes = [f"{VERBS[cause]} on {count(n, 'day')}" for cause, n in study.causes.items() if n]
    if not causes:
        return "A day fails if any train runs flat, stalls or runs away."
    found = spots(study)
    where = words.stretch(*(words.clipped(end, 60) for end in found[0].ends))
    most_kwh = study.percentiles["shortfall_kwh"]["max"]
    short = f" At worst it is {words.short_by(most_kwh)}." * (most_kwh > 0)
    often = "most often " * (len(found) > 1)
    return f"A train {words.joined(causes)}, {often}{where}.{short}"


def _percentiles(study: Study) -> Table:
    measures = (
        ("net_kwh", "Net energy, kWh", figure),
        ("lateness_s", "Lateness, s", whole),
        ("equivalent_full_cycles", "Full cycles", figure),
    )
    found = study.percentiles
    has_battery = math.isfinite(found["lowest_soc"]["min"])
    rows = [
        (label, *(show(found[name][key]) for key in _PERCENTILES))
        for name, label, show in (measures if has_battery else measures[:2])
    ]
    rows[:0] = _lowest_charges(found) if has_battery else []
    of_packs = {
        "thermal_kwh": "Pack heating and cooling, kWh",
        "highest_pack_c": "Highest pack temperature, °C",
    }
    rows += [
        (label, *(figure(found[n][key]) for key in _PERCENTILES))
        for n, label in of_packs.items()
        if n in found
    ]
    note = "Energy is the fleet's sum; the others are those of each day's worst duty."
    note += f" {NIGHT_INCLUDED}" * study.scenario.nights
    return Table("Percentiles of a day", ("", *_PERCENTILES.values()), "lrrrrrrr", rows, note)


def _lowest_charges(found: dict[str, dict[str, float]]) -> list[tuple[str, ...]]:
    """The days with the least charge are those with the greatest shortfall."""
    short_kwh = [found["shortfall_kwh"][key] for key in reversed(_PERCENTILES)]
    pairs = zip(_PERCENTILES, short_kwh, strict=True)
    charges = ("flat" if kwh > 0 else charge(found["lowest_soc"][key]) for key, kwh in pairs)
    shorts = (figure(kwh, 2) if kwh > 0 else words.MISSING for kwh in short_kwh)
    return [("Lowest charge", *charges), *[("Then short by, kWh", *shorts)] * (short_kwh[0] > 0)]


def _duties(study: Study) -> Table:
    rows = []
    for name in weakest_first(study):
        duty = study.duties[name]
        found = duty.percentiles
        rows.append(
            (
                name,
                chance(duty.failure_probability),
                interval(duty),
                words.lowest_charge(found["lowest_soc"]["p1"], found["shortfall_kwh"]["p99"]),
                figure(found["net_kwh"]["p50"]),
                whole(found["lateness_s"]["p95"]),
                figure(found["equivalent_full_cycles"]["p50"]),
            )
        )
    head = ("Duty", "Fails", "95% interval", "Lowest\ncharge, 1%", "Net kWh,\nmedian")
    head_of_all = (*head, "Late, s,\n95%", "Cycles,\nmedian")
    return Table("Duties, the weakest first", head_of_all, "lrrrrrr", rows, "", MOST_DUTIES)


def sensitivity_findings(result: Sensitivity) -> Findings:
    measure, top = words.MEASURES[result.of], next(iter(result.total))
    verdict = f"The {measure} depends most on {input_name(top)}."
    return Findings(
        title=result.scenario.name or "The fleet",
        basis=f"Sensitivity on {count(result.samples, 'sampled day')}, seed {result.seed}",
        verdict=verdict if result.total[top] > 0 else f"No uncertain input moves the {measure}.",
        passed=None,
        tables=[sensitivity_table(result)],
        notes=all_notes(result.scenario),
        warnings=result.warnings,
    )


def sensitivity_table(result: Sensitivity) -> Table:
    rows = [
        (
            words.sentence(input_name(name)),
            f"{result.first_order[name]:z.2f} ± {result.first_order_error[name]:.2f}",
            f"{total:z.2f} ± {result.total_error[name]:.2f}",
        )
        for name, total in result.total.items()
    ]
    note = (
        "Sobol indices: each input's share of the variance, alone (first order) and with its "
        f"interactions (total), with 95% intervals from {count(result.samples, 'day')}."
    )
    title = f"What drives the {words.MEASURES[result.of]}"
    return Table(title, ("Input", "First order", "Total"), "lrr", rows, note, _MOST_INPUTS)
