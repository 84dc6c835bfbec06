"""What a lower layer needs of a higher one. The package's root, which sees all, sets these."""

from collections.abc import Callable, Mapping
from typing import Any

# A result shows itself in a notebook as the report does.
render: Callable[[Any], str | None] | None = None
# A design prints itself as a command does.
describe: Callable[[Any], str | None] | None = None
# A Scenario takes the name of a weather file, and gets the fields of its Weather.
read_weather: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None
