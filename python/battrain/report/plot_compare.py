"""The plot of a comparison."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from battrain.decide.compare import Comparison
from battrain.report import axes
from battrain.report.axes import BLUE, GREY, RED
from battrain.report.compare_findings import Measure, measures

_GAP = 0.04  # between two panels, of the width of all
_SAME_COST = 5e-4  # of the base's, which is shown to three digits
_KINDS = {1: (BLUE, "o", "Better"), -1: (RED, "s", "Worse"), 0: (GREY, "D", "Not told apart")}


def height_in(result: Comparison) -> float:
    return 1.4 + 0.3 * (len(result.studies) - 1)


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """How each option differs from the base, with the 95% interval: in a panel each for the days
    that fail, the lowest charge, the energy, the lateness and any cost."""
    axes.check_kind(result, Comparison)
    is_own, ax = ax is None, axes.prepared(ax, grid=None)
    if is_own:
        ax.figure.set_figheight(max(height_in(result), 2.4))  # type: ignore[union-attr]
    names, shown = list(result.studies)[1:], measures(result)
    ax.set_yticks(range(len(names)), [axes.label(name, 44) for name in names], **axes.AS_TEXT)
    ax.set(ylim=(len(names) - 0.5, -0.5), xticks=[])
    ax.spines[:].set_visible(False)
    ax.tick_params(left=False)
    step = (1 + _GAP) / len(shown)
    for index, measure in enumerate(shown):
        _panel(ax.inset_axes((index * step, 0, step - _GAP, 1)), result, measure)
    ax.set_xlabel("Difference from the base, with its 95% interval", labelpad=20)
    marks = (
        (Line2D([], [], color=c, marker=m, ms=4, ls=""), text) for c, m, text in _KINDS.values()
    )
    axes.legend(ax, marks)
    return ax


def _panel(ax: Axes, result: Comparison, measure: Measure) -> None:
    mean, low, high = measure.difference(result)[:, 1:]
    rows, sure = np.arange(len(mean)), measure.better * ((low > 0) * 1 - (high < 0))
    if measure.column == "present_value":  # it has no interval, but rests on the sampled days
        sure *= np.abs(mean) > _SAME_COST * abs(measure.scale * result.columns[measure.column][0])
    axes.prepared(ax).spines["left"].set_visible(False)
    ax.axvline(0, color=GREY, lw=0.8)
    for kind, (colour, marker, _) in _KINDS.items():
        has_bar = (sure == kind) & np.isfinite(high - low)
        ax.hlines(rows[has_bar], low[has_bar], high[has_bar], color=colour, lw=1.6)
        ax.plot(mean[sure == kind], rows[sure == kind], marker, color=colour, ms=4)
    ax.set_yticks(rows, [""] * len(rows))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(left=False, labelsize="small")
    ax.margins(x=0.1)
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    unit = "% points" if measure.unit == "%" else axes.label(measure.unit, 16)
    ax.set_title(f"{measure.name}\n{unit}", fontsize="medium", **axes.AS_TEXT)
