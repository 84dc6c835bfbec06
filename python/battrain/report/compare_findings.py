"""What is said about a comparison of options."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from battrain.decide.compare import Comparison
from battrain.decide.compare_caveats import named
from battrain.model.options import BASE
from battrain.model.scenario import all_notes
from battrain.report.blocks import Findings, Table, present
from battrain.report.cost_findings import CREDIBLE, credible_value, is_too_low, money
from battrain.report.names import in_words
from battrain.report.words import MISSING, chance, charge, count, figure

_LONGEST_VALUE = 200


class Measure(NamedTuple):
    column: str
    differences: str  # how the names of its differences' columns begin
    name: str
    head: str  # short, for a terminal
    unit: str
    scale: float
    better: int  # the sign of an improvement

    def difference(self, comparison: Comparison) -> Any:
        """[(mean, low, high), option], as shown. A cost has no interval."""
        key, columns = f"{self.differences}_difference", comparison.columns
        ends = [columns.get(key + end, columns[key]) for end in ("", "_low", "_high")]
        return self.scale * np.array(ends)


def measures(comparison: Comparison) -> list[Measure]:
    """Those that any of the options has."""
    found = [
        Measure("failure_probability", "failure", "Days that fail", "Days fail", "%", 100, -1),
        Measure("lowest_soc", "lowest_soc", "Lowest charge", "Charge", "%", 100, 1),
        Measure("net_kwh", "net_kwh", "Energy", "kWh a day", "kWh a day", 1, -1),
        Measure("lateness_s", "lateness_s", "Lateness", "Late, s", "s", 1, -1),
    ]
    if comparison.costs:
        key, currency = "present_value", comparison.scenario.costs.currency
        unit, scale = ("million ", 1e-6) if comparison.columns[key].max() >= 1e6 else ("", 1)
        found.append(Measure(key, key, "Cost", "Cost", unit + currency, scale, -1))
    return [each for each in found if np.isfinite(comparison.columns[each.column]).any()]


def comparison_findings(comparison: Comparison) -> Findings:
    scenario, options = comparison.scenario, count(len(comparison.studies) - 1, "option")
    cost_notes = comparison.costs[BASE].notes[:1] if comparison.costs else ()
    return Findings(
        title=scenario.name or "The fleet",
        basis=(
            f"The base and {options} on the same {count(comparison.samples, 'sampled day')}, "
            f"seed {comparison.seed}"
        ),
        verdict=_verdict(comparison),
        passed=None,
        remarks=present(_best(comparison), *_sureness(comparison), _cheapest(comparison)),
        tables=[_table(comparison)],
        notes=[*map(in_words, comparison.notes), *cost_notes, *all_notes(scenario)],
        warnings=comparison.warnings,
    )


def _verdict(comparison: Comparison) -> str:
    shares = {name: study.failure_probability for name, study in comparison.studies.items()}
    base = shares.pop(BASE)
    if set(shares.values()) == {base}:
        return f"The fleet fails on {chance(base)} of days, in the base and with every option."
    ends = [
        f"{chance(share)} with {named([name for name in shares if shares[name] == share])}"
        for share in sorted({min(shares.values()), max(shares.values())})
    ]
    if len(ends) == 1:
        return f"The fleet fails on {chance(base)} of days in the base, and on {ends[0]}."
    span = " to ".join(ends)
    return f"The fleet fails on {chance(base)} of days in the base. The options range from {span}."


def _best(comparison: Comparison) -> str:
    columns = comparison.columns
    index = int(columns["failures"].argmin())
    mended, spoilt = (int(columns[f"{word}_days"][index]) for word in ("mended", "spoilt"))
    return (
        f"The option {named([str(columns['option'][index])])} mends {mended:,} of the base's "
        f"{count(int(columns['failures'][0]), 'failed day')}, and spoils "
        f"{count(spoilt, 'other') if spoilt else 'no other'}."
    ) * bool(index)


def _sureness(comparison: Comparison) -> Iterator[str]:
    columns = {name: values[1:] for name, values in comparison.columns.items()}
    low, high = columns["failure_difference_low"], columns["failure_difference_high"]
    is_open = (low <= 0) & (high >= 0) & (low < high)
    for sentence, chosen in (
        ("At 95% confidence, fewer days fail with {}.", high < 0),
        ("At 95% confidence, more days fail with {}.", low > 0),
        (
            "For {}, the 95% interval includes no change, as it allows for rare failures that "
            "these days may have missed. More samples narrow it.",
            is_open,
        ),
    ):
        if chosen.any():
            yield sentence.format(named(columns["option"][chosen].tolist()))


def _cheapest(comparison: Comparison) -> str:
    if not (costs := comparison.costs):
        return ""
    name = min(costs, key=lambda name: costs[name].present_value)
    cost = costs[name]
    said = (
        f"The cheapest over {count(cost.years, 'year')} is {named([name])}, at "
        f"{money(cost.present_value, cost.currency)}, and it fails on "
        f"{chance(cost.failure_probability)} of days."
    )
    if not is_too_low(cost):
        return said
    name = min(costs, key=lambda name: credible_value(costs[name]))
    return (
        f"{said} That rests on a battery life that is not credible. With {CREDIBLE} the cheapest "
        f"is {named([name])}, at {money(credible_value(costs[name]), cost.currency)}."
    )


def _table(comparison: Comparison) -> Table:
    shown, columns, rows = measures(comparison), comparison.columns, list[list[str]]()
    heads = [each.head for each in shown]
    values = [[_value(each, value) for value in columns[each.column]] for each in shown]
    differences = [each.difference(comparison) for each in shown]
    if has_doubts := any(map(is_too_low, comparison.costs.values())):
        credible = np.array([*map(credible_value, comparison.costs.values())])
        heads.append(CREDIBLE.replace(" ", "\n"))
        values.append([_value(shown[-1], value) for value in credible])
        differences.append(np.tile(shown[-1].scale * (credible - credible[0]), (3, 1)))
    for index, name in enumerate(comparison.studies):
        rows.append([name, *(each[index] for each in values)])
        if index:
            rows.append(["  difference", *(_signed(*each[:, index]) for each in differences)])
    note = (
        "A difference is from the base, with ± the longer side of the 95% "
        "interval. The figures are means over the days: of the lowest charge and the greatest "
        "lateness of any duty, and of the fleet's net energy."
    )
    if comparison.costs:
        prices = count(len(comparison.costs[BASE].defaults), "default")
        note += f" The life-cycle cost is a present value in {shown[-1].unit}, on {prices}."
    if has_doubts:
        note += f" The last column has {CREDIBLE} where the predicted life is not credible."
    title = "The options against the base"
    return Table(title, ["Option", *heads], "l" + "r" * len(heads), rows, note)


def _value(measure: Measure, value: float) -> str:
    if measure.differences == "failure":
        return chance(value)
    return charge(value) if measure.unit == "%" else figure(measure.scale * value)


def _signed(mean: float, low: float, high: float) -> str:
    """To the decimals that the interval's width bears."""
    if not math.isfinite(mean):
        return MISSING
    reach = max(high - mean, mean - low)
    grain = reach if 0 < reach < math.inf else abs(mean) / 10
    decimals = min(max(-math.floor(math.log10(grain / 3)), 0), 4) if grain else 0
    text = f"{mean:+,.{decimals}f}" if round(mean, decimals) else "0"
    if not 0 < reach < math.inf:
        return text + " ±?" * bool(reach)
    return f"{text} ±{max(reach, 10**-decimals):,.{decimals}f}"


def options_table(options: Mapping[str, Mapping[str, Any]]) -> Table:
    rows = [
        (name if not index else "", key, _text(value))
        for name, changes in options.items()
        for index, (key, value) in enumerate(_flat(changes))
    ]
    return Table("What each option sets", ("Option", "Key", "Value"), "lll", rows)


def _flat(changes: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in changes.items():
        if isinstance(value, Mapping) and value:
            yield from _flat(value, f"{start}{key}.")
        else:
            yield start + key, value


def _text(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=lambda _: "one of SciPy's")
    text = value if isinstance(value, str) else text
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
