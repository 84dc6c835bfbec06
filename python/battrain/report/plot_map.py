"""The picture by which a line from a map is checked: its path, heights and limits."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from battrain.arrays import Array
from battrain.io.geo.geodesy import points_at
from battrain.io.osm.route import MappedLine
from battrain.io.osm.sections import CREDIT
from battrain.report import axes
from battrain.report import units as report_units
from battrain.report.axes import AS_TEXT, BLUE, GREY, ORANGE, PALE, RED, SKY
from battrain.report.plot_line import along, spaced
from battrain.report.svg import house_style

_DEGREE_M = 111_200
_MOST_NAMES = 24
_TUNNEL, _ASSUMED = "#374151", "#fde8d7"
_MAP_ASPECT = 1.9


def write_picture(line: MappedLine, path: Path) -> None:
    """As PNG."""
    with house_style():
        figure = Figure(figsize=(10, 10.5), layout="constrained")
        plan, height, speed = figure.subplots(3, height_ratios=(5, 2, 1.4))
        _plan(plan, line)
        _heights(height, line)
        _limits(speed, line)
        speed.set(xlim=height.get_xlim(), xlabel=height.get_xlabel())
        height.set_xlabel("")
        figure.suptitle(axes.label(line.route.name, 100), fontweight="bold", **AS_TEXT)
        figure.supxlabel(CREDIT, fontsize="small", color=GREY)
        figure.savefig(path, format="png", dpi=130)


def _legend(ax: Axes, entries: list[tuple[Artist, str]]) -> None:
    ax.legend(*zip(*entries, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _plan(ax: Axes, line: MappedLine) -> None:
    """North is up, and both axes count from the origin."""
    path, units = line.path, report_units.shown()
    shrink = np.cos(np.radians(path.lat.mean()))

    def flat(lon: Any, lat: Any) -> Array:
        east = ((lon - path.lon[0] + 180) % 360 - 180) * shrink
        degrees: Array = np.stack([east, lat - path.lat[0]], axis=-1)
        return degrees * (_DEGREE_M / units.distance_m)

    def at(position_m: Any) -> Array:
        return flat(*points_at(path.lon, path.lat, path.position_m, position_m))

    def stretches(spans: list[tuple[float, float]], **style: Any) -> Artist:
        every = path.position_m
        parts = [at([a, *every[(a < every) & (every < b)], b]) for a, b in spans]
        ax.add_collection(LineCollection(parts, **style))
        return Line2D([], [], **style)

    points = flat(path.lon, path.lat)
    middle, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    half = 0.66 * max(size[0] / _MAP_ASPECT, size[1]) * np.array([_MAP_ASPECT, 1])
    tracks = flat(*np.moveaxis(line.network.extract.lon_lat[line.network.ends], -1, 0))
    tracks = tracks[np.all((tracks.max(1) > middle - half) & (tracks.min(1) < middle + half), 1)]
    # One line with gaps is drawn much faster than a collection of many.
    broken = np.concatenate([tracks, np.full((len(tracks), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    entries: list[tuple[Artist, str]] = []
    [others] = ax.plot(*broken.T, color="#b8bec7", linewidth=0.6, zorder=1)
    for text, spans, colour, width in (
        ("No wire", path.where(lambda track: not track.supply), BLUE, 3),
        ("Wire", path.where(lambda track: track.supply), ORANGE, 3),
        ("Tunnel", path.where(lambda track: track.is_tunnel), _TUNNEL, 1.2),
    ):
        entries += [(stretches(spans, color=colour, linewidth=width), text)] if spans else []
    stops = at([stop.position_m for stop in line.route.stops])
    [marks] = ax.plot(*stops.T, "o", color="black", markerfacecolor="white", markersize=5)
    named = [stop for stop in line.route.stops if stop.name] or list(line.route.stops)
    for stop in spaced(line.route, named, _MOST_NAMES):
        east, north = np.subtract(*at([stop.position_m + 300, stop.position_m - 300]))
        is_level, is_rising = abs(east) > abs(north), east * north > 0
        ax.annotate(
            axes.label(stop.label, 28),
            tuple(at(stop.position_m)),
            xytext=(3, -5 if is_rising else 5) if is_level else (7, 0),
            textcoords="offset points",
            rotation=(-40 if is_rising else 40) * is_level,
            rotation_mode="anchor",
            verticalalignment="center",
            fontsize="small",
            **AS_TEXT,
        ).set_in_layout(False)
    (left, bottom), (right, top) = middle - half, middle + half
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set(xlabel=f"East, {units.distances}", ylabel=f"North, {units.distances}")
    _legend(ax, [*entries, (marks, "Stop"), (others, "Other track")])


def _heights(ax: Axes, line: MappedLine) -> None:
    route, units = line.route, report_units.shown()
    ax = axes.prepared(ax)
    at, height = units.of_m(route.position_m), route.elevation_m / units.height_m
    span = max(float(np.ptp(height)), 30 / units.height_m)
    low, high = height.min() - 0.3 * span, height.max() + 0.6 * span
    [track] = ax.plot(at, height, color=BLUE, linewidth=1.5)
    entries: list[tuple[Artist, str]] = [(track, "Track" if line.profile else "Assumed level")]
    if profile := line.profile:
        ground = axes.thinned(
            units.of_m(profile.terrain_position_m), profile.terrain_m / units.height_m
        )
        # A mountain over a tunnel is cut off, or it would flatten the track.
        high = max(high, min(np.nanmax(ground[1]) + 0.2 * span, high + 1.5 * span))
        ax.fill_between(ground[0], low, ground[1], color=PALE, linewidth=0, zorder=0)
        entries.append((Patch(color=PALE), "Terrain"))
    for text, spans, colour in (
        ("Tunnel", line.path.where(lambda track: track.is_tunnel), _TUNNEL),
        ("Bridge", line.path.where(lambda track: track.is_bridge), SKY),
    ):
        style: dict[str, Any] = {"color": colour, "linewidth": 4, "solid_capstyle": "butt"}
        for ends_m in spans:
            x = np.linspace(*units.of_m(np.array(ends_m)))
            ax.plot(x, np.interp(x, at, height), **style)
        entries += [(Line2D([], [], **style), text)] if spans else []
    ax.set(ylim=(low, high), ylabel=f"Height, {units.height}")
    _legend(ax, entries + along(ax, route))


def _limits(ax: Axes, line: MappedLine) -> None:
    route, units = line.route, report_units.shown()
    ax = axes.prepared(ax)
    at = units.of_m(route.position_m)
    out, back = (units.of_km(way.speed_limit_kmh) for way in (route, route.reversed()))
    entries: list[tuple[Artist, str]] = [(ax.stairs(out, at, baseline=None, color=RED), "Limit")]
    if route.reverse_speed_limit_kmh is not None:
        steps = ax.stairs(back[::-1], at, baseline=None, color=BLUE, linestyle=":", zorder=0.9)
        entries.append((steps, "On the way back"))
    if gaps := line.path.where(lambda track: not (track.forward_kmh and track.backward_kmh)):
        for start_m, end_m in gaps:
            ax.axvspan(units.of_m(start_m), units.of_m(end_m), color=_ASSUMED, zorder=0)
        entries.append((Patch(color=_ASSUMED), "Assumed"))
    ax.set(ylim=(0, 1.15 * max(out.max(), back.max())), ylabel=f"Speed, {units.speed}")
    _legend(ax, entries)
