"""A plot as SVG to put inside a page."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from battrain.report.axes import GREY, SIZE_IN

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text: it can be searched, and is in any script
    "font.size": 9,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": "#1f2933",
    "ytick.labelcolor": "#1f2933",
    "path.simplify_threshold": 0.2,
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_TAG = re.compile(r"<[^<>]*>")
_NEEDLESS = re.compile(r' xmlns(?::\w+)?="[^"]*"|(?<=^<g) id="[^"]*"|font-family:[^;"]*;?')


@contextlib.contextmanager
def house_style(**more: Any) -> Iterator[None]:
    """In place of the user's Matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE | more]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def inline_svg(draw: Callable[[Axes], object], height_in: float, number: int) -> str:
    """The same bytes for the same plot, whatever the user's Matplotlib settings. `number` keeps
    its identifiers apart from those of the page's other plots."""
    with house_style(**{"svg.hashsalt": str(number)}):
        figure = Figure(figsize=(SIZE_IN[0], height_in), layout="constrained")
        draw(figure.subplots())
        written = io.StringIO()
        figure.savefig(written, format="svg", metadata=_NO_METADATA)
    svg = written.getvalue()
    return _TAG.sub(lambda tag: _NEEDLESS.sub("", tag[0]), svg[svg.index("<svg") :])
