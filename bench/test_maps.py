"""A city's railways are read in seconds, and the rest of a map takes no memory."""

import sys

import numpy as np
import pytest

import battrain as bt
from support import data
from timing import best, process_peak_mb

osmium = pytest.importorskip("osmium")


@pytest.mark.benchmark(group="reading")
def test_cologne(benchmark, row):
    path, ends = data("geo/cologne.osm.pbf"), {"origin": "Köln Hauptbahnhof"}
    seconds = best(benchmark, lambda: bt.read_osm(path, **ends, destination="Bedburg (Erft)"), 3)
    row("Reading a line from Cologne's 1,500 km of track", seconds, "s", most=5)


def write_region(path, count):
    """`count` nodes of roads, with 50 km of railway strewn among them. Ids range as real ones."""
    rng, apart, every = np.random.default_rng(1), 13 * 10**9 // count, count // 1000

    def nodes(first):
        yield f"n{1 + first * apart} x{10 + first / count * 0.45:.7f} y0"
        for index, (lon, lat) in enumerate(rng.uniform(5, 9, (every - 1, 2)).tolist(), first + 1):
            yield f"n{1 + index * apart} x{lon:.7f} y{lat:.7f}"

    def way(id, tags, indices):
        return f"w{id} T{tags} N" + ",".join(f"n{1 + index * apart}" for index in indices)

    def roads(first):
        starts = range(first + 1, first + every - 10, 10)
        return (way(start, "highway=service", range(start, start + 10)) for start in starts)

    with osmium.SimpleWriter(str(path)) as writer:
        firsts = range(0, count, every)
        for rows in (
            *map(nodes, firsts),
            *map(roads, firsts),
            [way(count, "railway=rail", firsts)],
        ):
            osmium.apply(osmium.io.FileBuffer("\n".join(rows).encode(), "opl"), writer)
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.benchmark(group="reading")
def test_memory_is_for_the_railways_only(benchmark, row, tmp_path):
    def code(count):
        path = write_region(tmp_path / f"{count}.osm.pbf", count)
        call = f"bt.read_osm({str(path)!r}, origin=(10, 0), destination=(10.449, 0))"
        return f"import battrain as bt; assert 49_900 < {call}.length_m < 50_000"

    small = process_peak_mb(code(1_000_000))
    large = benchmark.pedantic(process_peak_mb, [code(10_000_000)])
    row("Reading a map of ten million nodes: time", benchmark.stats.stats.min, "s")
    row("Reading a map of ten million nodes: peak memory", large, "MB", most=250)
    row("Reading a map of ten million nodes: that against a tenth", large / small, "×", most=1.3)
