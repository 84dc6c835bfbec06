"""What the plots share: colours, time axes, and labels that stay plain text."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator, MultipleLocator, PercentFormatter
from numpy.typing import NDArray

from battrain.errors import InputError, quote, suggest
from battrain.model import Train
from battrain.model.clock import format_clock
from battrain.report.printable import printable
from battrain.report.words import clipped

# After Okabe and Ito: distinct also to the colour-blind.
BLUE, ORANGE, GREEN, RED, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9"
PINK = "#cc79a7"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, "#444444")
GREY, PALE = "#6b7280", "#d9dde3"
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
SIZE_IN = (8.0, 3.2)
_MOST_POINTS = 8000


def prepared(ax: Axes | None, grid: Any = "y") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE_IN, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax: must be one Matplotlib Axes, not {quote(ax)}")
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(axis=grid, color=PALE, linewidth=0.5)
        ax.set_axisbelow(True)
    return ax


def check_kind(result: object, *kinds: type) -> None:
    if not isinstance(result, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"result: must be a {names}, not a {type(result).__name__}")


def chosen(key: str, name: str | None, names: Sequence[str], lacking: str) -> str:
    """`name`, or the first of `names`."""
    if not names:
        raise InputError(f"result: {lacking}, so there is nothing to draw")
    if name is not None and name not in names:
        raise InputError(f"{key}: cannot draw {quote(name)}; {suggest(name, names)}")
    return names[0] if name is None else name


def label(name: str, longest: int = 40) -> str:
    return clipped(printable(name), longest)


def legend(ax: Axes, entries: Iterable[tuple[Artist, str]]) -> None:
    """Under the axes, where it hides nothing."""
    handles, texts = zip(*entries, strict=True)
    # The texts are set afterwards, as Matplotlib drops a label that starts with "_".
    box = ax.legend(
        handles,
        ["-"] * len(texts),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=5,
        borderpad=0,
        ncols=len(texts) if sum(len(text) + 8 for text in texts) < 125 else 3,
        frameon=False,
        fontsize="small",
        columnspacing=1.4,
    )
    for shown, text in zip(box.get_texts(), texts, strict=True):
        shown.set(text=text, **AS_TEXT)


class _Clock(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_clock(3600 * (x if x >= 0 else x % 24))


def time_of_day(ax: Axes) -> None:
    """Marks an x-axis of hours as a clock."""
    hours = float(np.ptp(ax.get_xlim()))
    steps = (1 / 60, 5 / 60, 0.25, 0.5, 1, 2, 3, 6, 12)
    step = next((step for step in steps if hours / step <= 11), 24 * math.ceil(hours / 240))
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(_Clock())
    has_eve = float(ax.get_xlim()[0]) < -0.01 * hours  # more than a margin
    ax.set_xlabel("Time of day" + "; the day before is shaded" * has_eve)
    if has_eve:
        ax.set_xlim(ax.get_xlim())
        ax.axvspan(ax.get_xlim()[0], 0, color="#f1f3f5", linewidth=0, zorder=0)


def charge_axis(ax: Axes, lowest_soc: float) -> None:
    ax.set_ylim(min(0, 1.1 * lowest_soc), 1.02 - 0.02 * min(0, lowest_soc))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_ylabel("State of charge")


def floors(ax: Axes, trains: Iterable[Train]) -> list[tuple[Artist, str]]:
    socs = sorted({train.battery.min_soc for train in trains if train.battery})
    lines = [ax.axhline(soc, color=RED, linewidth=1, ls="--", clip_on=False) for soc in socs]
    return [(lines[0], "Floor")]


def failures(ax: Axes, x: Sequence[float], y: Sequence[float]) -> list[tuple[Artist, str]]:
    if not x:
        return []
    marks = ax.scatter(x, y, 18, "#8c1d04", marker="x", linewidths=0.9, zorder=4, clip_on=False)
    return [(marks, "Failure")]


def thinned(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Few enough points to draw, with each stretch's lowest and highest among them."""
    if len(x) <= _MOST_POINTS:
        return x, y
    size = math.ceil(2 * len(x) / _MOST_POINTS)
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(rows))
    extremes = [[0, len(x) - 1], starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)]
    kept = np.unique(np.concatenate(extremes))
    return x[kept], y[kept]
