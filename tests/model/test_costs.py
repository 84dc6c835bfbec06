import pickle

import pytest

import battrain as bt
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.toml import scenario_text
from battrain.model.costs import SOURCES, stated_costs


def test_every_default_has_a_source():
    assert set(bt.Costs.model_fields) - {"currency"} == set(SOURCES)


@pytest.mark.parametrize(
    ("key", "value"), [("discount_rate", 4), ("upkeep_share", 1.5), ("years", 0), ("feed_each", -1)]
)
def test_a_figure_out_of_its_range_is_refused(key, value):
    with pytest.raises(bt.InputError, match=key):
        bt.Costs(**{key: value})


def test_the_stated_figures_and_new_sites_survive_even_if_they_equal_the_defaults(tmp_path):
    plain = bt.example("regional")
    stated = {"years": bt.Costs().years, "energy_per_kwh": 0.2}
    site = next(s.name for route in plain.routes.values() for s in route.stops if s.charger_kw)
    scenario = plain.replace(costs=stated, sites={site: {"new": True}})
    (tmp_path / "s.toml").write_text(scenario_text(scenario), encoding="utf-8")
    for copy in (
        bt.read_scenario(tmp_path / "s.toml"),
        scenario_from_dict(scenario_to_dict(scenario)),
        pickle.loads(pickle.dumps(scenario)),
        scenario.replace(name="other"),
    ):
        assert stated_costs(copy.costs) == stated
        assert copy.sites[site].new
    assert "costs" not in scenario_to_dict(bt.example("park-railway"))
