"""What is said about nights: the roster, failures in the night, and runs of days."""

from collections import Counter

from battrain.engine.nights import DAYS_PER_RUN
from battrain.engine.results import Day
from battrain.model import Scenario
from battrain.model.clock import DAY_S
from battrain.model.roster import Night, ends, nights_before, roster
from battrain.report import words
from battrain.report.blocks import Table
from battrain.report.rows import parts
from battrain.study.results import Study

RUNS = (
    f"Days come in runs of {DAYS_PER_RUN} that carry the charge from one to the next, and the "
    "interval allows for that."
)
NIGHT_INCLUDED = "A duty's figures include the night before it."
_MOST_DUTIES, _MOST_BEDS = 10, 3


def _nights(scenario: Scenario) -> dict[str, Night]:
    return nights_before(scenario.duties, scenario.routes) if scenario.nights else {}


def bed_of_failure(day: Day, duty: str) -> str | None:
    """Where the duty sleeps, if it runs flat in its night."""
    run, night = day.duties[duty], _nights(day.scenario).get(duty)
    is_early = run.status == "depleted" and run.failure_trip == 0
    return night.bed.label if night and is_early and run.failure_time_s <= night.until_s else None


def roster_table(scenario: Scenario) -> Table | None:
    if not scenario.nights:
        return None
    duties, routes, rows = scenario.duties, scenario.routes, []
    for duty, following in zip(duties, roster(duties, routes).next, strict=True):
        last, first = ends(duty, routes)[1], ends(duties[following], routes)[0]
        moved = f" at {first.label}" * (first.place != last.place)
        # A last trip with no time to arrive ends when it does, which the timetable cannot say.
        hours = words.figure((first.time_s + DAY_S - last.time_s) / 3600, 2)
        night = hours if duty.trips[-1].arrive else f"under {hours}"
        begins = words.clock(first.time_s) + moved
        rows.append((duty.name, last.label, night, duties[following].name, begins))
    head = ("Duty", "Sleeps at", "Night, h", "Next duty", "Begins")
    return Table("Roster", head, "llrll", rows, "", _MOST_DUTIES)


def night_failures(study: Study) -> str:
    """How many of a study's days fail before they have begun."""
    nights = _nights(study.scenario)
    beds: Counter[str] = Counter()
    for part in parts(study.columns) if nights and study.failures else ():
        early = (part["failure_trip"] == 0) & (part["status"] == "depleted")
        for duty, time_s in zip(
            part["failure_duty"][early], part["failure_time_s"][early], strict=True
        ):
            if time_s <= nights[duty].until_s:
                beds[nights[duty].bed.label] += 1
    if not beds:
        return ""
    where = ", mostly" * (len(beds) > _MOST_BEDS) + " at "
    where += words.joined([bed for bed, _ in beds.most_common(_MOST_BEDS)])
    return f"On {words.count(beds.total(), 'day')} it runs flat in the night before{where}."
