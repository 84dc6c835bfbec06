"""`battrain line`: a route table and its picture, from a map and terrain."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from battrain.cli.deliver import check_free, console, print_json
from battrain.cli.options import AsJson, Units, option
from battrain.errors import InputError
from battrain.files import atomically, check_output, check_result_file
from battrain.report import units as report_units
from battrain.report.blocks import Findings, Table
from battrain.report.printable import printable
from battrain.report.terminal import as_text

if TYPE_CHECKING:
    from battrain.io.osm.route import MappedLine


def line(
    map: Annotated[
        Path, typer.Argument(metavar="MAP", help="An .osm.pbf, an .osm or Overpass JSON.")
    ],
    origin: Annotated[str, option("--origin", "PLACE", "A station's name, or LON,LAT.")],
    destination: Annotated[str, option("--destination", "PLACE", "As --origin.")],
    via: Annotated[
        list[str] | None, option("--via", "PLACE", "To pass or reverse at; repeatable, in order.")
    ] = None,
    elevation: Annotated[
        list[Path] | None,
        option("--elevation", "FILE", "SRTM, GeoTIFF, GPX or GeoJSON; repeatable. Unset: level."),
    ] = None,
    ruling_permille: Annotated[
        float | None, option("--ruling-permille", "N", "The line's steepest gradient.")
    ] = None,
    railway: Annotated[
        list[str] | None,
        option("--railway", "KIND", "Such as narrow_gauge or disused; repeatable. Unset: rail."),
    ] = None,
    dwell_s: Annotated[float, option("--dwell-s", "N", "At each stop on the way.")] = 30,
    speed_limit_kmh: Annotated[
        float | None, option("--speed-limit-kmh", "N", "The limit where the map has none.")
    ] = None,
    out: Annotated[
        Path, option("--out", "FILE.csv", "The table; the picture goes beside it as .png.")
    ] = Path("line.csv"),
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    units: Units = "km",
    as_json: AsJson = False,
) -> None:
    """Write a route table from OpenStreetMap and terrain, with a picture to check it by."""
    from battrain.io.osm.route import map_line
    from battrain.io.tables.route.writer import ENCODING, route_csv
    from battrain.report.plot_map import write_picture

    table = check_result_file(out, (".csv",))
    picture = check_output(table.with_suffix(".png"), (".png",))
    for path in (table, picture):
        check_free(path, force)
        if path.exists() and any(
            p.exists() and p.samefile(path) for p in (map, *(elevation or ()))
        ):
            raise InputError(f"{path}: is an input of this command; write to another file")
    mapped = map_line(
        map,
        origin=origin,
        destination=destination,
        via=via,
        elevation=elevation or None,
        ruling_permille=ruling_permille,
        railway=railway or "rail",
        dwell_s=dwell_s,
        speed_limit_kmh=speed_limit_kmh,
    )
    with contextlib.ExitStack() as both:  # neither takes its place until both are whole
        write_picture(mapped, both.enter_context(atomically(picture)))
        partial = both.enter_context(atomically(table))
        partial.write_text(route_csv(mapped.route), ENCODING, errors="replace", newline="")
        for path in (table, picture):
            check_free(path, force)  # reading a map takes long enough for a file to appear
    print(printable(f"Wrote {table} and {picture}"), file=sys.stderr)
    summary = {"file": str(table), "picture": str(picture)} | _summary(mapped)
    if as_json:
        print_json(summary)
    else:
        print(as_text(_findings(summary), console()))


def _summary(mapped: "MappedLine") -> dict[str, Any]:
    route, path = mapped.route, mapped.path

    def km(stretches: list[tuple[float, float]]) -> float:
        return round(sum(end - start for start, end in stretches) / 1000, 3)

    heights = {
        "start_elevation_m": route.start_elevation_m,
        "end_elevation_m": round(float(route.elevation_m[-1]), 1),
        "steepest_permille": float(np.abs(route.gradient_permille).max()),
    }
    return {
        "name": route.name,
        "length_km": route.length_m / 1000,
        "electrified_km": km([(wire.from_m, wire.to_m) for wire in route.electrified]),
        "tunnel_km": km(path.where(lambda track: track.is_tunnel)),
        "bridge_km": km(path.where(lambda track: track.is_bridge)),
        **(heights if mapped.profile else dict.fromkeys(heights)),
        "stops": [{"name": stop.name, "position_m": stop.position_m} for stop in route.stops],
        "notes": list(route.notes),
    }


def _findings(summary: dict[str, Any]) -> Findings:
    units = report_units.shown()

    def length(key: str) -> str:
        return f"{units.of_km(summary[key]):.1f} {units.distances}"

    remarks = []
    if summary["steepest_permille"] is not None:
        start, end = (summary[f"{at}_elevation_m"] / units.height_m for at in ("start", "end"))
        remarks.append(
            f"It starts at a height of {start:.0f} {units.height} and ends at {end:.0f} "
            f"{units.height}, with gradients of up to {summary['steepest_permille']:.0f} ‰."
        )
    rows = [(f"{units.of_m(s['position_m']):.2f}", s["name"] or "–") for s in summary["stops"]]
    return Findings(
        title=summary["name"],
        basis=f"Check it in {summary['picture']}, and correct it in {summary['file']}.",
        verdict=f"The line is {length('length_km')} long, with {length('electrified_km')} "
        f"electrified and {length('tunnel_km')} in tunnels.",
        passed=None,
        remarks=remarks,
        tables=[Table("Stops", (units.distance, "Name"), "rl", rows)],
        notes=summary["notes"],
    )
