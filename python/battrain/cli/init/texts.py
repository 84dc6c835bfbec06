"""The commented scenario of a feed, and the table of its trips."""

import tempfile
import warnings
from pathlib import Path

from battrain.errors import InputError, InputWarning, warn
from battrain.io.scenario.reader import read_scenario
from battrain.io.scenario.toml import scenario_text
from battrain.io.scenario.trips import trips_text
from battrain.model import Scenario
from battrain.model.roster import MOVE_NOTE

_HEADING = """\
# One day of a GTFS timetable. Edit it, then run: battrain study FILE
# The unit of every number is part of its name. The notes list what was assumed.

"""
_COMMENTS = {
    "nights = ": """\
# Each vehicle starts its day with the charge that the night left, where its last trip ended.
""",
    "timetable = ": """\
# A row for each trip. One duty is one vehicle's day, and 25:10 is 01:10 of the next morning.
""",
    "[routes.": """\
# Trips run on a part of a route, either way. Section i runs from position i to position i + 1.
# To charge at a stop, add charger_kw = 600 to it in every route that has the stop.
# For a wire, add: electrified = [{ name = "W", from = "A", to = "B", max_power_kw = 2000 }]
# Then add a [sites.NAME] with the power_kw that all trains share at that stop or wire.
""",
    "[sites.": """\
# A site is all the chargers or wires of one name. Fill in what you know of each:
#   power_kw = 1200   what all its trains share; without it, each train has its own supply
#   plugs = 2         how many trains its chargers serve at once; without it, all that are there
#   outages = { per_year = 4, mean_hours = 6 }   without them it never fails
# The most for one train is the stop's charger_kw or the wire's max_power_kw.
""",
    "[trains.": """\
# The train that works every duty. Forces and powers are at the wheel.
# stabled_kw is its load while parked; without it, auxiliaries and heating stay on all night.
""",
    "[[duties]]": """\
# One duty is one vehicle's day. Times count on past midnight: 25:10 is 01:10.
# A trip's calls are the intermediate times that it must keep.
""",
    "[uncertainty]": "# What a study draws afresh: once a day, or per vehicle, or per trip.\n",
}


def table_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}-trips.csv")


def feed_texts(scenario: Scenario, path: Path) -> dict[Path, str]:
    """The files to write. The trips stay in the scenario if a table would change them."""
    notes = tuple(note for note in scenario.notes if not note.startswith(MOVE_NOTE))
    scenario = scenario.model_copy(update={"notes": notes})  # reading adds those on moves
    table = table_path(path)
    texts = {path: _commented(scenario, table.name), table: trips_text(scenario.duties)}
    if _reads_back(texts, scenario):
        return texts
    warn(f"{path}: holds the trips itself, as a table cannot state all their names and times")
    return {path: _commented(scenario, None)}


def _commented(scenario: Scenario, timetable: str | None) -> str:
    text = scenario_text(scenario, timetable)
    for start, comment in _COMMENTS.items():
        text = text.replace(f"\n{start}", f"\n{comment}{start}", 1)
    return _HEADING + text


def _reads_back(texts: dict[Path, str], scenario: Scenario) -> bool:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        for path, text in texts.items():
            Path(folder, path.name).write_text(text, encoding="utf-8", errors="replace")
        try:
            return read_scenario(Path(folder, next(iter(texts)).name)).duties == scenario.duties
        except InputError:
            return False
