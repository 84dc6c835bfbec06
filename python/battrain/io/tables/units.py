"""Recognises a column and its unit from the header, however that is spelt."""

import dataclasses
import difflib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from battrain.arrays import Range

_LONGEST_HEADER = 200


@dataclasses.dataclass(frozen=True)
class Units:
    """The units of one dimension: each spelling's factor to the unit that battrain uses."""

    shown: tuple[str, ...]
    factors: Mapping[str, float]

    @property
    def choice(self) -> str:
        return ", ".join(self.shown[:-1]) + f" or {self.shown[-1]}"


def compact(text: str) -> str:
    """`text` without case, accents, spaces or punctuation: "Speed (km/h)" gives "speedkmh"."""
    text = unicodedata.normalize("NFKD", text[:_LONGEST_HEADER]).casefold()
    return re.sub(r"[\W_]", "", text.replace("‰", "permille").replace("%", "percent"))


def _units(*units: tuple[float, str]) -> Units:
    return Units(
        tuple(spellings.split()[0] for _, spellings in units),
        {compact(word): factor for factor, spellings in units for word in spellings.split()},
    )


LENGTH = _units(
    (1, "m metre metres meter meters m.a.s.l. m.ü.M."),
    (1000, "km kilometre kilometres kilometer kilometers"),
    (1609.344, "mi mile miles"),
    (0.3048, "ft foot feet"),
)
SLOPE = _units(
    (1, "‰ permil permill promille o/oo 0/00 %o %0 mm/m m/km N/kN"),
    (10, "% pct prozent"),
)
SPEED = _units(
    (1, "km/h kph kmph km/hr km_per_h km_per_hour"),
    (1.609344, "mph mi/h miles_per_hour"),
    (3.6, "m/s mps m_per_s metres_per_second meters_per_second"),
)
TIME = _units(
    (1, "s sec secs second seconds"),
    (0.001, "ms millisecond milliseconds"),
    (60, "min mins minute minutes"),
    (3600, "h hr hour hours"),
)
POWER = _units((1, "kW"), (1000, "MW"))
PERCENT = _units((1, "% pct"), (0.1, "‰"))
FLAGS = dict.fromkeys(["true", "yes", "y", "x", "1", "wahr", "ja", "vrai", "oui"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "0", "falsch", "nein", "faux", "non"], False)
_CLOCK_FORMS = ("hhmm", "hhmmss", "hmm", "hmmss", "utc")


@dataclasses.dataclass(frozen=True, eq=False)
class Quantity:
    """A column that a reader knows. `names` are its headers, less the unit, between spaces."""

    key: str
    names: str
    units: Units | None = None
    valid: Range = dataclasses.field(default_factory=Range)
    bare_units: str = ""  # units that name this column on their own, such as "km"
    usual: tuple[float, float] = (0, math.inf)  # for the largest value
    increasing: bool = False
    clock: bool = False  # may hold times of day, which need no unit


class Headers:
    """Finds the quantity and the unit's factor that a header names."""

    def __init__(self, quantities: Sequence[Quantity]) -> None:
        self._known: dict[str, tuple[Quantity, float | None]] = {}
        for quantity in quantities:
            factors = quantity.units.factors if quantity.units else {}
            units: dict[str, float | None] = {"": None, **factors}
            units |= dict.fromkeys(_CLOCK_FORMS if quantity.clock else ())
            for name in map(compact, quantity.names.split()):
                for unit, factor in units.items():
                    for form in (name + unit, unit + name, f"{name}in{unit}"):
                        self._known.setdefault(form, (quantity, factor))
            for unit in map(compact, quantity.bare_units.split()):
                self._known[unit] = (quantity, factors[unit])

    def match(self, header: str) -> tuple[Quantity, float | None] | None:
        """The factor is None where the header gives no unit that the quantity has."""
        name, *remarks = re.split(r"[(\[]", header[:_LONGEST_HEADER])
        # "Gradient (‰) (up is positive)" has a unit and a remark, "Gradient (°)" a foreign unit.
        for text in (header, name + "".join(remarks[:1])):
            if found := self._known.get(compact(text)):
                return found
        found = self._known.get(compact(name))
        return found if found and found[0].units else None

    def nearest(self, header: str) -> Quantity | None:
        """The quantity that `header` looks like a misspelling of."""
        close = difflib.get_close_matches(compact(header), self._known, n=1, cutoff=0.88)
        return self._known[close[0]][0] if close else None
