"""Twenty years of the regional fleet, against its default study."""

import pytest

import battrain as bt
from timing import best_in_turn

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")


@pytest.mark.parametrize(("threads", "cores"), [(1, "one core"), (None, "every core")])
def test_twenty_years(benchmark, row, threads, cores):
    scenario = bt.example("regional")
    bt.run_study(scenario, samples=1)  # imports SciPy
    works = [
        lambda: bt.run_study(scenario, threads=threads),
        lambda: bt.battery_life(scenario, years=20, threads=threads),
    ]
    study_s, life_s = benchmark.pedantic(best_in_turn, [works, 2])
    row(f"Twenty years of the regional fleet, {cores}", life_s, "s")
    row("  against its default study", life_s / study_s, "×", most=5)
