import io

import numpy as np
import pytest
from rich.console import Console

import battrain as bt
import fleets
import support
from battrain.report import words
from battrain.report.content import findings_of
from battrain.report.ledger import balance, ledger_of
from battrain.report.terminal import as_text
from battrain.study.results import worst_day
from fleets import ODD_NAMES, Page, flowing


def shown(result, width=80):
    return as_text(findings_of(result), Console(file=io.StringIO(), width=width))


def with_train(**changes):
    train = fleets.small().trains["railcar"].replace(**changes)
    return fleets.small().replace(trains={"railcar": train})


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (1, "100%"), (0.0115, "1.15%"), (1e-7, "0.00001%"), (1 - 1e-7, "99.99999%")],
)
def test_a_chance_is_never_rounded_to_certainty(share, text):
    assert words.chance(share) == text


def test_no_failure_is_not_called_safe():
    text = flowing(shown(bt.run_study(with_train(battery={"capacity_kwh": 900}), samples=100)))
    assert "fails on 0 of 100 days" in text
    assert "0% to 3.62%" in text  # 1 - 0.025 ** (1 / 100)
    assert "1 day in 28 could still fail" in text


def test_a_study_of_nothing_uncertain_says_so():
    result = bt.run_study(fleets.small().replace(uncertainty={}), samples=10)
    assert "every day is the same" in flowing(shown(result))


def test_a_hundred_duties_stay_short_and_the_weakest_is_first():
    early, late = fleets.small().duties
    duties = [late.replace(name=f"D{index}") for index in range(99)] + [early]
    text = shown(bt.run_study(fleets.small().replace(duties=duties), samples=64))
    assert len(text.splitlines()) < 55
    assert "The first 10 of 100 rows" in text
    assert "Early" in text.partition("The first 10")[0]


def test_the_worst_day_is_one_that_stalls_if_any_does():
    force = {"distribution": "bernoulli", "p": 0.9, "low": 2, "high": 120}
    scenario = fleets.small()
    scenario = scenario.replace(uncertainty={**scenario.uncertainty, "train.max_force_kn": force})
    result = bt.run_study(scenario, samples=100)
    assert result.columns["status"][result.columns["lowest_soc"].argmin()] == "depleted"
    assert result.columns["status"][worst_day(result)[1]] == "stalled"


def test_the_worst_day_of_a_stored_study_is_found_without_loading_it(tmp_path):
    pytest.importorskip("pyarrow")
    stored = bt.run_study(fleets.small(), samples=400, seed=7, out=tmp_path, chunk_size=60)
    assert worst_day(stored)[1] == fleets.study().columns["lowest_soc"].argmin()
    assert all(values is None for values in dict.values(stored.columns))


def test_the_ledger_finds_the_losses_of_traction():
    run = bt.simulate(support.railcar(traction_efficiency=0.8), support.line())
    sources, uses = balance(ledger_of(run))
    assert uses["Traction losses"] == pytest.approx(run.wheel_traction_kwh / 4, rel=1e-4)
    assert sum(sources.values()) == pytest.approx(sum(uses.values()))


def test_names_stay_text_on_a_terminal_and_in_a_notebook():
    result = fleets.odd_study()
    for each in (result, result.day(0)):
        page = Page(each._repr_html_())
        assert "script" not in page.tags
        for text in (shown(each, 100), page.text):
            assert "\x1b" not in text
            assert all(name in text for name in ODD_NAMES[:-1])


def test_a_narrow_terminal_cuts_nothing_off():
    assert "…" not in shown(fleets.study(), 50)


def test_every_result_displays_briefly():
    train, route = support.railcar(), support.line()
    day = fleets.study().day(0)
    results = [
        bt.simulate(train.replace(battery=None), route),
        bt.simulate_batch(train, route, {"train.payload_t": np.linspace(0, 9, 900)}),
        day,
        day.duties["Early"],
        fleets.study(),
        fleets.sizing(),
        bt.sensitivity(fleets.small(), samples=64),
    ]
    for result in results:
        page = Page(result._repr_html_())
        assert "table" in page.tags
        assert "nan" not in page.text.split()
        assert repr(result).startswith(type(result).__name__ + "(")
        assert len(repr(result)) < 1200
    assert f"failures={fleets.study().failures}," in repr(fleets.study())
