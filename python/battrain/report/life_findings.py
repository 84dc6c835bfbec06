"""What is said about a fleet's life."""

import math

from battrain.decide.fade import LONGEST_YEARS
from battrain.decide.results import Life
from battrain.model.scenario import all_notes
from battrain.report.blocks import Findings, Table, present
from battrain.report.words import MISSING, chance, charge, count, exact, figure, joined

_MOST_DUTIES = 8


def life_findings(life: Life) -> Findings:
    last = int(life.by_year["year"][-1])
    spans = [f"{name} last {_years(years)} years" for name, years in life.years.items()]
    target = _reliability(life, last)
    return Findings(
        title=life.scenario.name or "The fleet",
        basis=(
            f"Battery life over {count(last, 'year')}, on {count(life.samples, 'day')} for each, "
            f"seed {life.seed}"
        ),
        verdict=f"By their ageing law, the batteries of {joined(spans)}. {target}",
        passed=False if life.reliability_lost_year == 0 else None,
        remarks=[*_doubt(life), "No battery is replaced, also after its end of life."],
        tables=present(_types(life), _duties(life), _by_year(life)),
        notes=all_notes(life.scenario),
        warnings=life.warnings,
    )


def _years(years: float) -> str:
    return figure(years, 2 + (years >= 10)) if math.isfinite(years) else f"over {LONGEST_YEARS:,}"


def _reliability(life: Life, last: int) -> str:
    target, lost = f"reliability of {exact(100 * life.reliability)}%", life.reliability_lost_year
    if lost is None:
        return f"The fleet still has a {target} in year {last}."
    if lost == 0:
        return f"The fleet misses a {target} even with new batteries."
    return f"The fleet loses its {target} in year {lost}."


def _doubt(life: Life) -> list[str]:
    first, last = life.reliability_lost_interval
    if first == last:
        return []
    from_when = f"from year {first}" if first else "from the start"
    surely = "" if last is None else f", and is surely missed in year {last}"
    return [
        f"By the 95% intervals, the reliability may be missed {from_when}{surely}. More samples "
        "narrow this."
    ]


def _types(life: Life) -> Table:
    rows = []
    for name, years in life.years.items():
        battery = life.scenario.trains[name].battery
        assert battery is not None
        shares = life.calendar_share[name], life.cycle_share[name]
        rows.append(
            (
                name,
                chance(battery.end_of_life),
                _years(years),
                " to ".join(dict.fromkeys(map(_years, life.years_range[name]))),
                *(f"{share:.0%}" if math.isfinite(share) else MISSING for share in shares),
            )
        )
    head = ("Train", "End of life", "Years", "Its vehicles", "Calendar", "Cycles")
    note = "Calendar and cycles are shares of the capacity lost by the end of life."
    return Table("Life", head, "lrrrrr", rows, note)


def _duties(life: Life) -> Table:
    ranked = sorted(life.years_by_duty.items(), key=lambda item: item[1])
    rows = [(name, _years(years)) for name, years in ranked] * (len(ranked) > 1)
    return Table("Life by duty", ("Duty", "Years"), "lr", rows, most_at_a_glance=_MOST_DUTIES)


def _by_year(life: Life) -> Table:
    names = "year", "state_of_health", "lowest_state_of_health", "failure_probability"
    columns = (life.by_year[name] for name in (*names, "failure_low", "failure_high"))
    rows = [
        (
            str(year or "new"),
            charge(mean),
            charge(lowest),
            chance(share),
            " to ".join(
                dict.fromkeys([chance(low if low * life.samples > 0.01 else 0), chance(high)])
            ),
        )
        for year, mean, lowest, share, low, high in zip(*columns, strict=True)
    ]
    head = ("Year", "Mean health", "Lowest", "Days that fail", "95% interval")
    return Table(
        "Year by year", head, "rrrrr", rows, "Each row is the fleet at the end of that year."
    )
