"""The present value of one unit of each thing that is paid for.

Time 0 is the start of the first year. A purchase falls at the start of the year in which the one
before it wears out, a running cost at a year's end, and the credit at the end of the last year.
"""

import math
from typing import NamedTuple

import numpy as np

from battrain.job.ageing import YEAR_DAYS
from battrain.model.costs import Costs

_DIGITS = 9  # so that three lives of 10/3 years end with the tenth year, and not just before


class Purchases(NamedTuple):
    """Of an asset with a price of 1, which is replaced whenever it wears out."""

    times: int  # with the first
    replacements: float  # the present value of all but the first
    left: float  # the share of the last one's life that is unused at the end
    credit: float  # its present value

    @property
    def present_value(self) -> float:
        return 1 + self.replacements - self.credit


class Prices:
    """Each includes the replacements and the upkeep, less the credit for the life that is left."""

    def __init__(self, costs: Costs) -> None:
        self.costs = costs
        self._discount = (1 + costs.discount_rate) ** -np.arange(costs.years + 1.0)
        self.yearly = float(self._discount[1:].sum())  # of 1 at the end of every year
        built = self.purchases(costs.infrastructure_years).present_value
        built += costs.upkeep_share * self.yearly
        self.wire_km = costs.wire_per_km * built
        self.feed = costs.feed_each * built
        self.charger = costs.charger_each * built
        self.charger_kw = costs.charger_per_kw * built
        self.daily_kwh = costs.energy_per_kwh * YEAR_DAYS * self.yearly
        self.peak_kw = costs.peak_per_kw_year * self.yearly

    def battery_kwh(self, life_years: float) -> float:
        return self.costs.battery_per_kwh * self.purchases(life_years).present_value

    def purchases(self, life_years: float) -> Purchases:
        """The life may be a part of a year, or infinite."""
        lives = np.arange(1, self.costs.years + 1) / life_years  # used up by each year's end
        bought = np.maximum(np.ceil(lives.round(_DIGITS)), 1)
        replacements = math.fsum(np.diff(bought, prepend=1) * self._discount[:-1])
        left = max(float(bought[-1] - lives[-1]), 0.0)
        return Purchases(int(bought[-1]), replacements, left, left * float(self._discount[-1]))
