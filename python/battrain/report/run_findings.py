"""What is said about a run, a day of the fleet, and a batch."""

import math

import numpy as np

from battrain.decide.search import VERBS
from battrain.engine.results import Batch, Day, Run, VehicleDay
from battrain.model import Duty
from battrain.model.scenario import all_notes
from battrain.report import words
from battrain.report.blocks import Findings, Table, present
from battrain.report.night_findings import NIGHT_INCLUDED, bed_of_failure, roster_table
from battrain.report.ranking import weakest_first
from battrain.report.site_findings import site_tables
from battrain.report.units import shown
from battrain.report.words import charge, count, figure, whole

MOST_DUTIES, _MOST_POINTS = 10, 20
AS_IF = "A train that runs flat goes on as if it had not, to show by how much it is short."


def run_findings(run: Run | VehicleDay, how: str = "") -> Findings:
    route = run.route if isinstance(run, Run) else None
    names = [run.train.name, route.name if route else ""]
    if run.status == "completed":
        verdict = (
            f"The train completes {words.distance(run.distance_km)} in "
            f"{words.duration(run.running_time_s)} on {figure(run.net_kwh)} kWh."
        )
    elif route is None:
        verdict = f"The train {VERBS[run.status]} at {words.clock(run.failure_time_s)}."
    else:
        verdict = (
            f"The train {VERBS[run.status]} after {words.duration(run.failure_time_s)}, "
            f"{words.place(route, run.failure_position_m)}."
        )
    ends = route and f"from {words.stop(route.stops[0])} to {words.stop(route.stops[-1])}"
    return Findings(
        title=" on ".join(filter(None, names)) or "A train's run",
        basis=f"One run, {ends}{how}" if route else "One duty's day",
        verdict=verdict,
        passed=run.status == "completed",
        remarks=[_battery_remark(run)],
        tables=present(_figures(run), _passing_times(run) if isinstance(run, Run) else None),
        notes=(*(route.notes if route else ()), *run.train.notes),
    )


def _battery_remark(run: Run | VehicleDay) -> str:
    if run.train.battery is None:
        return "It has no battery, so its supply is taken as unlimited."
    if run.shortfall_kwh > 0:
        return f"The battery is {words.short_by(run.shortfall_kwh)}. {AS_IF}"
    floor = charge(run.train.battery.min_soc)
    return f"The lowest charge is {charge(run.lowest_soc)}, against a floor of {floor}."


def _figures(run: Run | VehicleDay) -> Table:
    units = shown()
    length = units.of_km(run.distance_km)
    rows = [
        ("Running time", figure(run.running_time_s, 4), "s"),
        ("Distance", figure(length, 4), units.distances),
        ("Net energy", figure(run.net_kwh, 4), "kWh"),
        ("Peak traction at the wheel", figure(run.peak_traction_kw), "kW"),
        ("Peak from wire or charger", figure(run.peak_supply_kw), "kW"),
    ]
    if run.distance_km > 0:
        rows.insert(
            3, ("Specific energy use", figure(run.net_kwh / length), f"kWh/{units.distance}")
        )
    if run.lateness_s >= 0.5:
        rows.insert(1, ("Lateness", whole(run.lateness_s), "s"))
    if run.train.battery is not None:
        rows += [
            ("Peak from the battery", figure(run.peak_battery_out_kw), "kW"),
            ("Peak into the battery", figure(run.peak_battery_in_kw), "kW"),
            ("Short by", figure(run.shortfall_kwh), "kWh")
            if run.shortfall_kwh > 0
            else ("Lowest charge", charge(run.lowest_soc).rstrip("%"), "%"),
            ("Final charge", charge(run.final_soc).rstrip("%"), "%" * (run.final_soc >= 0)),
            ("Equivalent full cycles", figure(run.equivalent_full_cycles), ""),
        ]
    if run.train.battery and run.train.battery.thermal:
        rows += [
            ("Pack temperature, mean", figure(run.mean_pack_c), "°C"),
            ("Pack temperature, highest", figure(run.highest_pack_c), "°C"),
            ("Pack heating and cooling, among the auxiliaries", figure(run.thermal_kwh), "kWh"),
        ]
    if isinstance(run, VehicleDay) and run.waited_s + run.cut_back_s > 0:
        rows += [
            ("Waited at shared sites", whole(run.waited_s), "s"),
            ("Cut back at shared sites", whole(run.cut_back_s), "s"),
        ]
    return Table("Figures", (), "lrl", rows)


def _passing_times(run: Run) -> Table:
    rows = [(name, figure(time_s, 4)) for name, time_s in run.passing_times_s.items()]
    return Table("Passing times", ("Point", "Time, s"), "lr", rows, most_at_a_glance=_MOST_POINTS)


def day_findings(day: Day, how: str = "") -> Findings:
    scenario, order = day.scenario, weakest_first(day)
    failed = [duty for duty in scenario.duties if day.duties[duty.name].status != "completed"]
    failed.sort(key=lambda duty: day.duties[duty.name].failure_time_s)
    remarks = [_failure(day, duty) for duty in failed[:3]]
    if math.isfinite(day.lowest_soc) and not any(r.shortfall_kwh for r in day.duties.values()):
        weakest = next(name for name in order if day.duties[name].lowest_soc == day.lowest_soc)
        remarks.append(f"The lowest charge is {charge(day.lowest_soc)}, on duty {weakest}.")
    distance_km = sum(run.distance_km for run in day.duties.values())
    remarks.append(f"The fleet runs {words.distance(distance_km)} on {figure(day.net_kwh)} kWh.")
    duties = count(len(day.duties), "duty", "duties")
    fail = f"{len(failed):,} of {duties} {'fails' if len(failed) == 1 else 'fail'}."
    return Findings(
        title=scenario.name or "The fleet",
        basis=f"One day of {duties}{how}" + f", in the weather of {day.date}" * bool(day.date),
        verdict=fail if failed else "Every duty completes its day.",
        passed=not failed,
        remarks=remarks,
        tables=present(_duties(day, order), roster_table(scenario), *site_tables(day)),
        notes=all_notes(scenario),
        warnings=day.warnings,
    )


def _failure(day: Day, duty: Duty) -> str:
    run = day.duties[duty.name]
    index = run.failure_trip or 0
    trip = duty.trips[index]
    where = words.place(day.scenario.routes[trip.route], run.failure_position_m, trip.reverse)
    where = f"on trip {index + 1} of {len(duty.trips)}, {where}"
    if bed := bed_of_failure(day, duty.name):
        where = f"in its night at {bed}"
    short = f" It is {words.short_by(run.shortfall_kwh)}." if run.shortfall_kwh > 0 else ""
    when = words.clock(run.failure_time_s)
    return f"Duty {duty.name} {VERBS[run.status]} at {when}, {where}.{short}"


def _duties(day: Day, order: list[str]) -> Table:
    rows = [
        (
            name,
            run.status,
            figure(shown().of_km(run.distance_km)),
            figure(run.net_kwh),
            words.lowest_charge(run.lowest_soc, run.shortfall_kwh),
            charge(run.final_soc),
            whole(run.lateness_s),
            figure(run.equivalent_full_cycles),
        )
        for name, run in ((name, day.duties[name]) for name in order)
    ]
    head = ("Duty", "Status", shown().distances, "Net\nkWh", "Lowest\ncharge", "Final\ncharge")
    head_of_all = (*head, "Late, s", "Full\ncycles")
    is_short = any(run.shortfall_kwh > 0 for run in day.duties.values())
    note = " ".join(present(NIGHT_INCLUDED * day.scenario.nights, AS_IF * is_short))
    return Table("Duties, the weakest first", head_of_all, "llrrrrrr", rows, note, MOST_DUTIES)


def batch_findings(batch: Batch) -> Findings:
    failures = int((batch.status != "completed").sum())
    rows = [
        (name, *(figure(value, 4) for value in np.nanpercentile(values, (0, 50, 100))))
        for name, values in batch.columns.items()
        if values.dtype.kind == "f" and not np.isnan(values).all()
    ]
    return Findings(
        title="A batch of runs",
        basis=count(len(batch), "sample"),
        verdict=f"{len(batch) - failures:,} of {count(len(batch), 'run')} complete.",
        passed=not failures,
        tables=present(Table("Figures", ("", "Least", "Median", "Greatest"), "lrrr", rows)),
    )
