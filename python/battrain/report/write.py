"""`write_report`, which loads Matplotlib only when it is called."""

from typing import Any

from battrain.decide.results import Sensitivity
from battrain.errors import InputError, quote
from battrain.files import REPORT, PathLike, check_output
from battrain.report.content import Reported, analysed
from battrain.report.units import UnitsName, showing
from battrain.study.workers import Progress


def write_report(
    result: Reported,
    path: PathLike,
    *,
    sensitivity: Sensitivity | bool = True,
    units: UnitsName = "km",
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> None:
    """Write one self-contained HTML page on a run, day, study, sizing, life, cost, comparison or
    design.

    For a study or sizing it prices the fleet, tries measures on the failed days, and runs a quick
    sensitivity analysis, unless `sensitivity` is False or one of your own. For a sizing it also
    runs a short study, and for a design only that analysis. `threads`, `executor` and `progress`
    are for these, as in `run_study`. `units="miles"` shows miles, mph and feet.
    """
    from battrain.report.page import write_page

    if not isinstance(result, Reported):
        kinds = "Run, Day, Study, Sizing, Life, Cost, Comparison or Design"
        raise InputError(f"result: must be a {kinds}, not {quote(result)}")
    if not isinstance(sensitivity, Sensitivity | bool):
        fault = f"must be True, False or a Sensitivity, not {quote(sensitivity)}"
        raise InputError(f"sensitivity: {fault}")
    path = check_output(path, REPORT)
    how: dict[str, Any] = {"threads": threads, "executor": executor, "progress": progress}
    with showing(units):
        write_page(analysed(result, sensitivity, True, **how), path)
