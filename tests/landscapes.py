"""Terrain for the tests: tiles and tracks, and a simulated landscape over a surveyed line."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import battrain as bt
from battrain.io.geo.fit import Ground
from battrain.io.geo.profile import fitted, steps_along

SURVEYED = (
    "CH_Fribourg_Bern",
    "CH_StGallen_Wil",
    "CH_Stadelhofen_Altstetten",
    "CN_Songjiazhuang_Yizhuang",
    "SE_Vasteras_Kolback",
)


def write_tile(folder, height_m, name="N00E010.hgt", side=1201):
    """`height_m` takes the degrees east and north of the tile's south-west corner."""
    east, north = np.linspace(0, 1, side)[None], np.linspace(1, 0, side)[:, None]
    cells = np.broadcast_to(np.round(height_m(east, north)).astype(">i2"), (side, side))
    (folder / name).write_bytes(cells.tobytes())
    return folder / name


def gpx(*segments, head="", name="Valley", timed=False):
    """A track of points that are a longitude, a latitude and perhaps a height."""

    def point(lon, lat, *height):
        inner = (
            "".join(f"<ele>{m}</ele>" for m in height) + "<time>2025-03-05T06:00:00Z</time>" * timed
        )
        return f'<trkpt lon="{lon}" lat="{lat}">{inner}</trkpt>\n'

    parts = "".join(f"<trkseg>{''.join(point(*p) for p in s)}</trkseg>" for s in segments)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"{head}<trk><name>{name}</name>{parts}</trk></gpx>"
    )


def noise(rng, count, sigma_m):
    """Errors that are alike over about 200 m, as those of SRTM along a railway are."""
    smooth = gaussian_filter1d(rng.standard_normal(count + 40), 2.5)[20:-20]
    return sigma_m * smooth / smooth.std()


def landscape(route, seed, mapped=True, sigma_m=3.0):
    """Noise everywhere, and between the ends a cutting, embankment, tunnel or bridge every 2 km."""
    rng, x = np.random.default_rng(seed), steps_along(route.position_m)
    height = np.interp(x, route.position_m, route.elevation_m) + noise(rng, len(x), sigma_m)
    works = {"cutting": [], "embankment": [], "tunnel": [], "bridge": []}
    sizes = {  # the ranges of length and of the terrain's height over the track
        "cutting": ((200, 800), (4, 15)),
        "embankment": ((200, 800), (-3, -8)),
        "tunnel": ((300, 2500), (20, 200)),
        "bridge": ((100, 500), (-10, -40)),
    }
    start = x[0] + rng.uniform(300, 2000)
    while True:
        kind = rng.choice(list(works), p=[0.4, 0.25, 0.2, 0.15])
        length, over = (low + rng.random() * (high - low) for low, high in sizes[kind])
        if start + length > x[-1] - 300:
            break
        height += over * np.sin(np.pi * np.clip((x - start) / length, 0, 1))
        works[kind].append((start, start + length))
        start += length + rng.uniform(300, 2300)
    known = (works["tunnel"], works["bridge"]) if mapped else ([], [])
    return Ground(x, height, *known, np.array([stop.position_m for stop in route.stops]), mapped)


def with_heights(route, position_m, height_m):
    """The route's limits and stops on another profile."""
    edges = np.unique(np.round(np.concatenate([route.position_m, position_m]), 3))
    section = np.searchsorted(route.position_m, (edges[:-1] + edges[1:]) / 2) - 1
    radius = route.curve_radius_m
    return route.replace(
        position_m=edges,
        gradient_permille=1000 * np.diff(np.interp(edges, position_m, height_m)) / np.diff(edges),
        speed_limit_kmh=route.speed_limit_kmh[section],
        curve_radius_m=None if radius is None else radius[section],
    )


def energy_errors(train, route, seeds, **terrain):
    """For each seed and direction, the relative error of the fastest run's net energy."""

    def net_kwh(line):
        return np.array([bt.simulate(train, way).net_kwh for way in (line, line.reversed())])

    profiles = [fitted(landscape(route, seed, **terrain), "") for seed in seeds]
    found = [net_kwh(with_heights(route, p.position_m, p.height_m)) for p in profiles]
    return np.array(found) / net_kwh(route) - 1
