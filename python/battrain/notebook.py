"""How a result shows itself in a notebook.

The page comes from the report, which lies above every result. So results call `render`, and the
package's root, which sees all layers, points it at the report.
"""

from collections.abc import Callable
from typing import Any

render: Callable[[Any], str | None] | None = None
