"""What is said about the dates of a weather file."""

import numpy as np

from battrain.model import Scenario
from battrain.reference.physics.constants import KMH_PER_MPS
from battrain.report import words
from battrain.report.blocks import Table
from battrain.report.units import shown
from battrain.study.results import Study, failed_dates

_MOST_NAMED, _MOST_DATES = 3, 10


def failing_dates(study: Study) -> str:
    if not (study.scenario.weather and study.failure_dates):
        return ""
    dates, total = list(study.failure_dates), len(study.scenario.weather.record.rows)
    named = ", above all on " if len(dates) > _MOST_NAMED else ": "
    named += words.joined(dates[:_MOST_NAMED])
    return f"It fails on {len(dates):,} of the weather file's {words.count(total, 'date')}{named}."


def dates_table(study: Study) -> Table | None:
    if (weather := study.scenario.weather) is None:
        return None
    record, rows = weather.record, []
    days = {date: day for day, date in enumerate(record.dates.tolist())}
    for date, failed, sampled in failed_dates(study):
        row, cells = record.rows[days[date]], [date, f"{failed:,} of {sampled:,}"]
        if "temperature" in weather.gives:
            hours_c = record.temperature_c[row]
            cells += [f"{each:z.1f}" for each in (hours_c.mean(), hours_c.min(), hours_c.max())]
        if "wind" in weather.gives:
            cells.append(f"{shown().of_km(np.mean(record.wind_mps[row]) * KMH_PER_MPS):.0f}")
        rows.append(cells)
    head = ["Date", "Days that fail"]
    head += ["Mean, °C", "Lowest", "Highest"] * ("temperature" in weather.gives)
    head += [f"Mean wind, {shown().speed}"] * ("wind" in weather.gives)
    align = "l" + "r" * (len(head) - 1)
    return Table("Dates on which the fleet fails", head, align, rows, "", _MOST_DATES)


def weather_inputs(scenario: Scenario) -> Table | None:
    if (weather := scenario.weather) is None:
        return None
    dates = weather.record.dates
    rows = [
        ("file", weather.name),
        ("days", f"{len(dates):,}, from {dates[0]} to {dates[-1]}"),
        ("gives", " and ".join(weather.gives)),
    ]
    return Table("Weather", (), "ll", rows)
