"""Chosen days are the same days as in a study."""

import dataclasses

import numpy as np
import pytest

from battrain.engine.backend import Backend
from battrain.study.sampling import Streams, days_of
from battrain.study.workers import make_days
from studies import fleet


def test_a_jump_lands_where_the_generator_does():
    places = np.array([0, 1, 2, 7, 5, 6, 2**31, 2**31 + 1, 10**15])
    for key in range(20):
        expected = [Streams(int(place), 1).uniforms([key])[0] for place in places]
        assert Streams(0, len(places), places).uniforms([key]).tolist() == expected


@pytest.mark.parametrize("nights", [False, True])
def test_chosen_runs_have_the_rows_of_a_study(nights):
    sites = {"Top": {"outages": {"per_year": 100, "mean_hours": 20}}}
    days = make_days(fleet().replace(nights=nights, sites=sites), 3, Backend(), 500)
    runs = np.array([1, 4, 5, 9])
    numbers = days_of(runs, days.days_per_run)[1:]
    chosen = dataclasses.replace(days, runs=runs).rows(1, len(numbers))
    for name, values in days.rows(0, 10 * days.days_per_run).items():
        np.testing.assert_array_equal(chosen[name], values[numbers], err_msg=name)
