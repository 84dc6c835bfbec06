"""What is said about a sizing."""

import math
from typing import NamedTuple

import numpy as np

from battrain.decide.results import Sizing
from battrain.decide.search import VERBS
from battrain.model.scenario import all_notes
from battrain.report.blocks import Findings, Table
from battrain.report.night_findings import RUNS
from battrain.report.words import chance, charge, count, exact, figure
from battrain.study.sampling import uncertain_inputs

_MOST_CANDIDATES = 10
_NEAR = 1.5


class Known(NamedTuple):
    low: float
    estimate: float
    safe: float


def known_kwh(sizing: Sizing) -> Known:
    """To the first digit of the interval's width, with its ends rounded outwards. Where a battery
    a little larger has failed, the answer is not rounded up."""
    assert sizing.interval_kwh is not None
    assert sizing.estimate_kwh is not None
    low, high = sizing.interval_kwh
    digits = -math.floor(math.log10(high - low))
    step = 10.0**-digits
    safe = round(math.ceil(round(high / step, 6)) * step, digits)
    missed = sizing.curve["capacity_kwh"][~sizing.curve["meets_target"]]
    if ((missed > high) & (missed <= _NEAR * safe)).any():
        safe = high
    low = round(math.floor(round(low / step, 6)) * step, digits)
    return Known(low, min(round(sizing.estimate_kwh, digits), safe), safe)


def sizing_findings(sizing: Sizing) -> Findings:
    target = f"a reliability of {exact(100 * sizing.reliability)}%"
    remarks = [sizing.reason]
    if sizing.years is not None:
        target += f" in year {sizing.years}"
    if sizing.state_of_health is not None:
        remarks.append(
            "Each capacity has aged from new on its duties. By then, the most worn of these "
            f"batteries has a state of health of {charge(sizing.state_of_health)}."
        )
    if sizing.capacity_kwh is None:
        verdict = f"No battery gives {sizing.train} {target}."
    else:
        kwh = known_kwh(sizing)
        mass_t = (sizing.battery_mass_t or 0) * kwh.safe / sizing.capacity_kwh
        mass = f", weighing {figure(mass_t, 2)} t," if mass_t else ""
        verdict = f"A battery of {kwh.safe:,.10g} kWh{mass} gives {sizing.train} {target}."
        remarks.insert(
            0,
            "With it, all of this train's duties complete on that share of days, at 95% "
            f"confidence. The least that does so is about {kwh.estimate:,.10g} kWh "
            f"(95% interval {kwh.low:,.10g} to {kwh.safe:,.10g}).",
        )
    if not uncertain_inputs(sizing.scenario):
        remarks.append("Nothing in the scenario is uncertain, so this has no margin for a bad day.")
    elif sizing.scenario.nights and sizing.capacity_kwh is not None:
        remarks.append(RUNS)
    days = sizing.samples
    if sizing.capacity_kwh is None:  # every candidate was stopped early
        days = int(max(sizing.curve["samples"], default=days))
    return Findings(
        title=sizing.scenario.name or "The fleet",
        basis=f"Battery sizing on {count(days, 'sampled day')}, seed {sizing.seed}",
        verdict=verdict,
        passed=sizing.capacity_kwh is not None,
        remarks=remarks,
        tables=[_candidates(sizing)],
        notes=all_notes(sizing.scenario),
        warnings=sizing.warnings,
    )


def _candidates(sizing: Sizing) -> Table:
    curve = sizing.curve
    capacity = curve["capacity_kwh"]
    if sizing.capacity_kwh is None:  # across the whole range, and the best
        spread = np.linspace(0, len(capacity) - 1, _MOST_CANDIDATES - 1).round().astype(int)
        shown = np.unique([*spread, curve["reliability"].argmax()])
    else:
        distance = np.abs(np.log(capacity / sizing.capacity_kwh))
        shown = np.sort(np.argsort(distance)[:_MOST_CANDIDATES])
    rows = [
        (
            f"{capacity[i]:,.10g}",
            f"{curve['samples'][i]:,}",
            f"{sum(curve[cause][i] for cause in VERBS):,}",
            chance(curve["reliability"][i]),
            chance(curve["lower_bound"][i]),
            "meets it" if curve["meets_target"][i] else "misses it",
        )
        for i in shown
    ]
    note = "A capacity is given up once it has failed too often to meet the target."
    if sizing.simulated_days < curve["samples"].sum():
        note = (
            "Failed days are estimated from those at risk; the others were audited for the answer."
        )
    if len(shown) < len(capacity):
        note = f"{len(shown)} of the {len(capacity)} tried. {note}"
    head = ("Capacity, kWh", "Days", "Failed", "Reliability", "Lower bound", "Target")
    return Table("Capacities tried", head, "rrrrrl", rows, note)
