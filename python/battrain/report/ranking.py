"""Duties and sites in the order in which they deserve a reader's attention."""

import math

import numpy as np

from battrain.engine.results import Day
from battrain.study.results import Study


def weakest_first(result: Day | Study) -> list[str]:
    """The duties by their failures, then by their lowest charge: a study's 1st percentile."""

    def rank(name: str) -> tuple[int, float]:
        if isinstance(result, Day):
            run = result.duties[name]
            return -(run.status != "completed"), np.nan_to_num(run.lowest_soc, nan=math.inf)
        duty = result.duties[name]
        return -duty.failures, np.nan_to_num(duty.percentiles["lowest_soc"]["p1"], nan=math.inf)

    return sorted(result.duties, key=rank)


def busiest_sites(result: Day | Study) -> list[str]:
    if isinstance(result, Day):
        return sorted(result.site_load_kw, key=lambda name: -result.site_load_kw[name].max())
    return sorted(result.sites, key=lambda name: -result.sites[name].peak_kw)
