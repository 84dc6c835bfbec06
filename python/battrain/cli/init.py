"""`battrain init`: writes a scenario to edit, or the schema for editors."""

import json
import os
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from battrain.cli.deliver import print_json
from battrain.cli.options import AsJson, option, refuse_given
from battrain.errors import InputError, quote
from battrain.examples import NAMES, example, example_text
from battrain.files import atomically, check_writable
from battrain.io.gtfs import read_gtfs
from battrain.io.readers import read_route, read_train
from battrain.io.scenario.schema import scenario_schema
from battrain.io.scenario.toml import scenario_text
from battrain.io.tables.columns import as_flags, spelt
from battrain.model import Scenario
from battrain.model.clock import format_clock, parse_clock
from battrain.model.duty import schedules
from battrain.report.printable import printable

_BORROWED = ("conditions.temperature_c", "battery.state_of_health", "train.payload_t")
_PLACEHOLDER = (
    "The train and the distributions are those of the built-in regional example, "
    "not of this operator."
)
_HEADING = """\
# One day of a GTFS timetable. Edit it, then run: battrain study FILE
# The unit of every number is part of its name. The notes list what was assumed.

"""
_COMMENTS = {
    "[routes.": """\
# One route for each pattern of stops. Section i runs from position i to position i + 1.
# To charge at a stop, add charger_kw = 600 to it in every route that has the stop.
# For a wire, add: electrified = [{ from_m = 0, to_m = 1500, max_power_kw = 2000 }]
""",
    "[trains.": "# The train that works every duty. Forces and powers are at the wheel.\n",
    "[[duties]]": """\
# One duty is one vehicle's day. Times count on past midnight: 25:10 is 01:10.
# A trip's calls are the intermediate times that it must keep.
""",
    "[uncertainty]": "# What a study draws afresh: once a day, or per vehicle, or per trip.\n",
}


def init(
    name: Annotated[
        str | None,
        typer.Argument(metavar="EXAMPLE", help=f"{', '.join(NAMES)}; unset: {NAMES[0]}."),
    ] = None,
    out: Annotated[
        Path | None, option("--out", "FILE", "The file to write; unset: scenario.toml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    schema: Annotated[
        bool, typer.Option("--schema", help="Write scenario.schema.json, for editors, instead.")
    ] = False,
    gtfs: Annotated[
        Path | None, option("--gtfs", "FEED", "Take the timetable from a GTFS zip or folder.")
    ] = None,
    date: Annotated[str | None, option("--date", "YYYY-MM-DD", "The feed's service day.")] = None,
    route: Annotated[
        list[str] | None,
        option("--route", "NAME", "A route_id or name of the feed; repeatable. Unset: all rail."),
    ] = None,
    train: Annotated[
        Path | None, option("--train", "FILE", "The train; unset: the regional example's.")
    ] = None,
    profile: Annotated[
        list[Path] | None,
        option("--profile", "FILE", "A route with the feed's stop names; repeatable."),
    ] = None,
    column: Annotated[
        list[str] | None,
        option("--column", "HEADER=MEANING", "What a column of the profiles is; repeatable."),
    ] = None,
    charger: Annotated[
        list[str] | None, option("--charger", "STOP=KW", "A charger at a stop; repeatable.")
    ] = None,
    speed_limit_kmh: Annotated[
        float | None, option("--speed-limit-kmh", "N", "The limit where there is no profile.")
    ] = None,
    dwell_s: Annotated[
        float | None, option("--dwell-s", "N", "The dwell where the feed gives none; unset: 20.")
    ] = None,
    min_turnaround_s: Annotated[
        float | None, option("--min-turnaround-s", "N", "Between chained trips; unset: 300.")
    ] = None,
    distance_unit: Annotated[
        str | None, option("--distance-unit", "UNIT", "Of shape_dist_traveled: m, km, mi or ft.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented scenario to edit: a built-in example, or a day of a GTFS feed."""
    options: dict[str, Any] = {
        "date": date,
        "route": route or None,
        "train": train,
        "profile": profile or None,
        "column": column or None,
        "charger": charger or None,
        "speed_limit_kmh": speed_limit_kmh,
        "dwell_s": dwell_s,
        "min_turnaround_s": min_turnaround_s,
        "distance_unit": distance_unit,
    }
    _check_choice(name, schema, gtfs, options)
    path = check_writable(out or ("scenario.schema.json" if schema else "scenario.toml"))
    _check_free(path, force)
    if schema:
        _write(path, json.dumps(scenario_schema(), indent=2) + "\n", force)
        hint = f"Wrote {path}. To have an editor check a scenario beside it, begin that with"
        _print({"file": str(path)}, [hint, f"#:schema ./{path.name}"], as_json)
        return
    if gtfs is None:
        chosen = NAMES[0] if name is None else name
        scenario, text = example(chosen), example_text(chosen)
    else:
        scenario = _from_gtfs(gtfs, **options)
        text = _commented(scenario)
    _write(path, text, force)
    _show(path, scenario, as_json)


def _check_choice(
    name: str | None, schema: bool, gtfs: Path | None, options: dict[str, Any]
) -> None:
    if (name is not None) + schema + (gtfs is not None) > 1:
        raise InputError("give only one of an example's name, --gtfs and --schema")
    if gtfs is not None and options["date"] is None:
        raise InputError("--gtfs needs the service day; add one such as --date 2025-03-31")
    if gtfs is None:
        refuse_given(options, "applies only to a feed; add --gtfs FEED")
    if name is not None and name.endswith(".toml"):
        raise InputError(f"{quote(name)} is no example; to write this file, use --out {name}")


def _check_free(path: Path, force: bool) -> None:
    if not force and os.path.lexists(path):
        raise InputError(f"{path}: exists; choose another name with --out, or add --force")


def _write(path: Path, text: str, force: bool) -> None:
    with atomically(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
        _check_free(path, force)  # reading a feed takes long enough for the file to appear


def _from_gtfs(
    feed: Path,
    *,
    route: list[str] | None,
    train: Path | None,
    profile: list[Path] | None,
    column: list[str] | None,
    charger: list[str] | None,
    **options: Any,
) -> Scenario:
    if column and not profile:
        raise InputError("--column: applies only to a profile; add --profile FILE")
    columns = dict(map(_column, column)) if column else None
    with spelt(as_flags("--column")):
        profiles = [read_route(path, columns=columns) for path in profile or ()]
    model = example()
    scenario = read_gtfs(
        feed,
        train=read_train(train) if train else next(iter(model.trains.values())),
        routes=route,
        profile=profiles,
        charger_kw=dict(map(_charger, charger or ())),
        **options,
    )
    notes = list(scenario.notes)
    routes = scenario.routes.values()
    if not any(r.electrified or any(stop.charger_kw for stop in r.stops) for r in routes):
        notes.append("There is no wire or charger yet, so each vehicle runs all day on one charge.")
    if train:
        return scenario.replace(notes=notes)
    uncertainty = {key: model.uncertainty[key] for key in _BORROWED}
    return scenario.replace(notes=[*notes, _PLACEHOLDER], uncertainty=uncertainty)


def _column(text: str) -> tuple[str, str]:
    header, equals, meaning = map(str.strip, text.rpartition("="))
    if not equals:
        raise InputError(f"--column: must be such as 'Chainage=position (km)', not {quote(text)}")
    return header, meaning


def _charger(text: str) -> tuple[str, float]:
    stop, _, power = text.rpartition("=")
    try:
        return stop.strip(), float(power if stop else "")
    except ValueError:
        fault = f'must be a stop and its kW, such as "Central=600", not {quote(text)}'
        raise InputError(f"--charger: {fault}") from None


def _commented(scenario: Scenario) -> str:
    text = scenario_text(scenario)
    for table, comment in _COMMENTS.items():
        text = text.replace(f"\n{table}", f"\n{comment}{table}", 1)
    return _HEADING + text


def _show(path: Path, scenario: Scenario, as_json: bool) -> None:
    trips = [trip for duty in scenario.duties for trip in duty.trips]
    arrivals = [parse_clock(trip.arrive) for trip in trips if trip.arrive]
    summary: dict[str, Any] = {
        "file": str(path),
        "name": scenario.name,
        "routes": len(scenario.routes),
        "duties": len(scenario.duties),
        "trips": len(trips),
        "distance_km": _distance_km(scenario),
        "last_arrival": format_clock(max(arrivals)) if arrivals else None,
        "notes": list(scenario.notes),
    }
    lines = [f"Wrote {path}: {scenario.name}", ""]
    lines += [f"  {key.title():<14}{summary[key]:,}" for key in ("routes", "duties", "trips")]
    lines += [f"  {'Distance':<14}{summary['distance_km']:,.0f} km"]
    lines += [f"  {'Last arrival':<14}{summary['last_arrival']}"] if arrivals else []
    lines += ["", *scenario.notes, ""]
    lines += [f"Edit it, then run: battrain study {shlex.quote(str(path))}"]
    _print(summary, lines, as_json)


def _print(summary: dict[str, Any], lines: list[str], as_json: bool) -> None:
    if as_json:
        print_json(summary)
    else:
        print("\n".join(map(printable, lines)))


def _distance_km(scenario: Scenario) -> float:
    total_m = 0.0
    for duty in scenario.duties:
        for trip, plan in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
            stops = scenario.routes[trip.route].stops[:: -1 if trip.reverse else 1]
            total_m += abs(stops[plan.last_stop].position_m - stops[plan.first_stop].position_m)
    return round(total_m / 1000, 3)
