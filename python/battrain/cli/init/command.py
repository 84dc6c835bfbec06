"""The command: its flags, the files that it writes, and what it prints."""

import contextlib
import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from battrain.cli.deliver import check_free, print_json
from battrain.cli.init.draft import draft
from battrain.cli.init.texts import feed_texts, table_path
from battrain.cli.init.weather import with_weather
from battrain.cli.options import AsJson, option, refuse_given
from battrain.errors import InputError, quote
from battrain.examples import NAMES, example, example_text
from battrain.files import atomically, check_writable
from battrain.io.scenario.schema import scenario_schema
from battrain.model import Scenario
from battrain.model.clock import format_clock, parse_clock
from battrain.model.duty import schedules
from battrain.report.printable import printable


def init(
    name: Annotated[
        str | None,
        typer.Argument(metavar="EXAMPLE", help=f"{', '.join(NAMES)}; unset: {NAMES[0]}."),
    ] = None,
    out: Annotated[
        Path | None, option("--out", "FILE", "The file to write; unset: scenario.toml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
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
    osm: Annotated[
        Path | None, option("--osm", "FILE", "A map, for the track, its limits and its wires.")
    ] = None,
    elevation: Annotated[
        list[Path] | None,
        option("--elevation", "FILE", "SRTM, GeoTIFF, GPX or GeoJSON; repeatable. Unset: level."),
    ] = None,
    ruling_permille: Annotated[
        float | None, option("--ruling-permille", "N", "The lines' steepest gradient.")
    ] = None,
    column: Annotated[
        list[str] | None,
        option("--column", "HEADER=MEANING", "What a column of the profiles is; repeatable."),
    ] = None,
    charger: Annotated[
        list[str] | None, option("--charger", "STOP=KW", "A charger at a stop; repeatable.")
    ] = None,
    wire: Annotated[
        list[str] | None,
        option("--wire", "A..B=KW", "A wire between two stops; repeatable. Without =KW: no limit."),
    ] = None,
    speed_limit_kmh: Annotated[
        float | None, option("--speed-limit-kmh", "N", "Where no profile or map has a limit.")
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
    weather: Annotated[
        Path | None, option("--weather", "FILE", "Hourly weather: EPW, ISD-Lite or a table.")
    ] = None,
    utc_offset_h: Annotated[
        float | None, option("--utc-offset-h", "N", "The timetable's time zone, for --weather.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented scenario to edit: a built-in example, or a day of a GTFS feed."""
    options: dict[str, Any] = {
        "date": date,
        "route": route or None,
        "train": train,
        "profile": profile or None,
        "osm": osm,
        "elevation": elevation or None,
        "ruling_permille": ruling_permille,
        "column": column or None,
        "charger": charger or None,
        "wire": wire or None,
        "speed_limit_kmh": speed_limit_kmh,
        "dwell_s": dwell_s,
        "min_turnaround_s": min_turnaround_s,
        "distance_unit": distance_unit,
    }
    _check_choice(name, schema, gtfs, options)
    if weather is None or schema:
        given = {"weather": weather, "utc_offset_h": utc_offset_h}
        refuse_given(given, "applies only to a scenario with --weather FILE")
    path = check_writable(out or ("scenario.schema.json" if schema else "scenario.toml"))
    check_free(path, force)
    if schema:
        _write({path: json.dumps(scenario_schema(), indent=2) + "\n"}, force)
        hint = f"Wrote {path}. To have an editor check a scenario beside it, begin that with"
        _print({"file": str(path)}, [hint, f"#:schema ./{path.name}"], as_json)
        return
    if gtfs is None:
        chosen = NAMES[0] if name is None else name
        scenario, texts = example(chosen), {path: example_text(chosen)}
    else:
        check_free(check_writable(table_path(path)), force)
        scenario = draft(gtfs, **options)
        texts = feed_texts(scenario, path)
    if weather is not None:
        scenario, texts[path] = with_weather(scenario, texts[path], path, weather, utc_offset_h)
    _write(texts, force)
    _show(list(texts), scenario, as_json)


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


def _write(texts: dict[Path, str], force: bool) -> None:
    """No file takes its place until all are whole."""
    with contextlib.ExitStack() as stack:
        for path, text in texts.items():
            partial = stack.enter_context(atomically(path))
            partial.write_text(text, encoding="utf-8", errors="replace")
        for path in texts:
            check_free(path, force)  # reading a feed takes long enough for a file to appear


def _show(paths: list[Path], scenario: Scenario, as_json: bool) -> None:
    path, *tables = paths
    trips = [trip for duty in scenario.duties for trip in duty.trips]
    arrivals = [parse_clock(trip.arrive) for trip in trips if trip.arrive]
    summary: dict[str, Any] = {
        "file": str(path),
        "timetable": str(tables[0]) if tables else None,
        "name": scenario.name,
        "routes": len(scenario.routes),
        "duties": len(scenario.duties),
        "trips": len(trips),
        "distance_km": _distance_km(scenario),
        "last_arrival": format_clock(max(arrivals)) if arrivals else None,
        "notes": list(scenario.notes),
    }
    lines = [f"Wrote {' and '.join(map(str, paths))}: {scenario.name}", ""]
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
