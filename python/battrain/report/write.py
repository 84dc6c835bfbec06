"""`write_report`, which loads Matplotlib only when it is called."""

from typing import Any

from battrain.decide.compare import Comparison
from battrain.decide.cost import Cost
from battrain.decide.results import Life, Sensitivity, Sizing
from battrain.engine.results import Day, Run
from battrain.errors import InputError, quote
from battrain.files import REPORT, PathLike, check_result_file
from battrain.report.content import analysed
from battrain.report.units import UnitsName, showing
from battrain.study.results import Study
from battrain.study.workers import Progress


def write_report(
    result: Run | Day | Study | Sizing | Life | Cost | Comparison,
    path: PathLike,
    *,
    sensitivity: Sensitivity | bool = True,
    units: UnitsName = "km",
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> None:
    """Write one self-contained HTML page on a run, day, study, sizing, life, cost or comparison.

    For a study or sizing it prices the fleet, tries measures on the failed days, and runs a quick
    sensitivity analysis, unless `sensitivity` is False or one of your own. For a sizing it also
    runs a short study. `threads`, `executor` and `progress` are for these, as in `run_study`.
    `units="miles"` shows miles, mph and feet.
    """
    from battrain.report.page import write_page

    if not isinstance(result, Run | Day | Study | Sizing | Life | Cost | Comparison):
        kinds = "Run, Day, Study, Sizing, Life, Cost or Comparison"
        raise InputError(f"result: must be a {kinds}, not {quote(result)}")
    if not isinstance(sensitivity, Sensitivity | bool):
        fault = f"must be True, False or a Sensitivity, not {quote(sensitivity)}"
        raise InputError(f"sensitivity: {fault}")
    path = check_result_file(path, REPORT)
    how: dict[str, Any] = {"threads": threads, "executor": executor, "progress": progress}
    with showing(units):
        write_page(analysed(result, sensitivity, True, **how), path)
