import functools

import numpy as np
import pytest

import battrain as bt
from battrain.decide.layout import NewCharger, NewWire
from battrain.decide.measures import Doubled, Larger, NoMissedCharges, NoOutages, proposals
from battrain.decide.remedies import remedies
from battrain.study.results import days_of_study
from engine.shuttles import duty, fleet, route

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
COSTS = {"battery_per_kwh": 900, "wire_per_km": 1e6, "charger_each": 5e5, "charger_per_kw": 400}


def shuttle(**fields):
    """It has enough for a light return trip, and a slow charger at one end."""
    drawn = {
        "train.payload_t": {"distribution": "uniform", "low": 0, "high": 60},
        "conditions.charger_availability": {"distribution": "bernoulli", "p": 0.97, "per": "trip"},
    }
    return fleet(
        route(town={"charger_kw": 20}),
        duty("A", "06:00", "06:30", "08:30", "09:00"),
        battery={"capacity_kwh": 16, "initial_soc": None},
        uncertainty=drawn,
        sites={"Town": {"outages": {"per_year": 50, "mean_hours": 5}}},
        costs=COSTS,
        **fields,
    )


def failed(study):
    return study.columns["status"] != "completed"


@functools.cache
def tried(scenario):
    study = bt.run_study(scenario, samples=100, seed=3)
    return study, remedies(days_of_study(study), np.flatnonzero(failed(study)), 500, {"unit": 10})


@pytest.mark.parametrize("nights", [False, True])
def test_each_count_is_that_of_a_whole_study_with_the_measure(nights):
    study, found = tried(shuttle(nights=nights))
    assert 0 < found.tried == study.failures < 100
    kinds = {type(each.measure.what) for each in found.found}
    assert kinds == {Larger, NewCharger, Doubled, NewWire, NoOutages, NoMissedCharges}
    for each in found.found:
        after = bt.run_study(each.measure.applied(study.scenario), samples=100, seed=3)
        assert each.mended == (failed(study) & ~failed(after)).sum()
    assert found.best.mended >= 0.9 * found.tried


def test_prices_are_the_scenarios():
    by_kind = {type(each.measure.what): each for each in tried(shuttle(nights=False))[1].found}
    battery, charger, wire = by_kind[Larger], by_kind[NewCharger], by_kind[NewWire]
    assert battery.first_cost == 900 * (battery.measure.what.capacity_kwh - 16)
    assert battery.present_value == pytest.approx(
        battery.first_cost * (1 + 1.017**-10 + 1.017**-20)
    )
    assert (charger.measure.what.stop, charger.first_cost) == ("Port", 5e5 + 400 * 20)
    length_km = (wire.measure.what.to_m - wire.measure.what.from_m) / 1000
    assert wire.first_cost == pytest.approx(1e6 * length_km + shuttle().costs.feed_each)
    assert by_kind[NoOutages].first_cost is None


def test_nothing_is_tried_where_it_is_barred():
    barred = [{"route": "line", "barred": True}, {"route": "line", "stop": "Port", "barred": True}]
    kinds = {type(each.measure.what) for each in tried(shuttle(candidates=barred))[1].found}
    assert kinds == {Larger, Doubled, NoOutages, NoMissedCharges}


def test_no_charger_is_tried_at_a_stop_within_a_barred_stretch():
    def stops(scenario):
        study, _ = tried(scenario)
        rows = {name: study.columns[name][failed(study)] for name in study.columns}
        groups = proposals(days_of_study(study).operation, rows)
        return {m.what.stop for each in groups for m in each if isinstance(m.what, NewCharger)}

    line = shuttle().routes["line"]
    halt = bt.Stop(name="Halt", position_m=line.length_m / 2 + 100, dwell_s=60)
    routes = {"line": line.replace(stops=[line.stops[0], halt, line.stops[-1]])}
    free = shuttle().replace(routes=routes)
    assert stops(free) == {"Halt", "Port"}
    assert stops(free.replace(candidates=[{"route": "line", "barred": True}])) == {"Port"}
