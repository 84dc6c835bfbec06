import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import battrain as bt
import fleets
import support
from battrain.report.axes import thinned
from engine.shuttles import duty, fleet, route


@pytest.fixture
def ax():
    return Figure().subplots()


def test_matplotlib_is_loaded_only_for_a_plot():
    code = (
        "import sys, battrain as bt\n"
        "assert not {'matplotlib', 'rich', 'typer', 'pyarrow'} & set(sys.modules)\n"
        "assert bt.plot.charge and 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def life():
    scenario = fleet(route(), duty("A", "06:00"), battery={"chemistry": "nmc"})
    with pytest.warns(bt.InputWarning):
        return bt.battery_life(scenario, years=2)


COLD = {"cold": {"conditions.temperature_c": -10}}


@pytest.mark.parametrize("name", bt.plot.__all__)
def test_a_plot_draws_on_the_axes_and_changes_no_setting(ax, name):
    results = {
        "comparison": lambda: bt.compare(fleets.small().replace(options=COLD), samples=64),
        "design": fleets.design,
        "life": life,
        "reliability": fleets.sizing,
        "sensitivity": lambda: bt.sensitivity(fleets.small(), samples=64),
    }
    before = dict.copy(matplotlib.rcParams)
    assert getattr(bt.plot, name)(results.get(name, fleets.study)(), ax) is ax
    assert all(each.has_data() for each in ax.child_axes or [ax])  # its panels, if it has any
    assert dict.copy(matplotlib.rcParams) == before
    with pytest.raises(bt.InputError, match="result: must be a"):
        getattr(bt.plot, name)(fleets.small(), ax)


def test_the_profile_shows_the_run_the_wire_and_the_stops(ax):
    run = bt.simulate(support.railcar(), fleets.small().routes["branch"])
    bt.plot.profile(run, ax)
    limit, speed, charger = ax.lines
    np.testing.assert_array_equal(speed.get_ydata(), run.trace["speed_kmh"])
    assert limit.get_xydata().tolist() == [[0, 80], [3, 80], [3, 60], [6, 60]]
    assert list(charger.get_xdata()) == [6]
    assert [text.get_text() for text in ax.texts] == ["Town", "Mill", "Quay"]
    assert "Wire" in [text.get_text() for text in ax.get_legend().texts]
    assert ax.figure.axes[1].dataLim.y1 == 30  # 10 ‰ over 3 km


def test_the_profile_of_a_day_shows_the_trip_that_failed(ax):
    day = fleets.study().day(int(fleets.study().columns["lowest_soc"].argmin()))
    failure = bt.plot.profile(day, ax).lines[-1]
    assert failure.get_xdata()[0] == day.duties["Early"].failure_position_m / 1000


def test_the_fan_is_the_weakest_duty_or_the_one_named(ax):
    fans = fleets.study().charge_fan
    median, floor = bt.plot.charge(fleets.study(), ax).lines
    np.testing.assert_array_equal(median.get_ydata(), fans["Early"]["p50"])
    assert floor.get_ydata()[0] == 0.1
    late = bt.plot.charge(fleets.study(), Figure().subplots(), duty="Late")
    np.testing.assert_array_equal(late.lines[0].get_xdata(), fans["Late"]["time_s"] / 3600)
    with pytest.raises(bt.InputError, match="did you mean 'Late'"):
        bt.plot.charge(fleets.study(), ax, duty="Lat")


def test_there_is_no_charge_without_a_battery(ax):
    with pytest.raises(bt.InputError, match="no battery"):
        bt.plot.charge(bt.simulate(support.railcar(battery=None), support.line()), ax)


def test_thinning_keeps_the_ends_and_a_single_peak():
    x, y = np.arange(100_001), np.zeros(100_001)
    y[54_321], y[777] = 5, -2
    x, y = thinned(x, y)
    assert len(x) < 10_000
    assert (x[0], x[-1], x[y.argmax()], x[y.argmin()]) == (0, 100_000, 54_321, 777)
