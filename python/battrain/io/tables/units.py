"""Recognises a column and its unit from the header, however that is spelt."""

import dataclasses
import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from battrain.arrays import Range
from battrain.io.tables.unused import speaks_of_signs

_LONGEST_HEADER = 200
# Without their punctuation, these would be per cent and milliseconds.
_PER_MILLE = re.compile("% ?[°˚]|[°o0]/°°|°/(?:oo|00)")
_DEGREES = re.compile(r"(?<![^(\[ _])[°º](?=[)\]]|$)")
_MINUTES_SECONDS = re.compile(r"(?<![a-z:.])m[.:,'+]s(?![a-z])")


@dataclasses.dataclass(frozen=True)
class Units:
    """The units of one dimension: each spelling's factor to the unit that battrain uses."""

    shown: tuple[str, ...]
    factors: Mapping[str, float]
    # Spellings of notations that have no factor, such as miles and chains, and the name of each.
    forms: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def choice(self) -> str:
        return ", ".join(self.shown[:-1]) + f" or {self.shown[-1]}"


def compact(text: str) -> str:
    """`text` without case, accents, spaces or punctuation: "Speed (km/h)" gives "speedkmh"."""
    text = _DEGREES.sub("deg", _PER_MILLE.sub("‰", text[:_LONGEST_HEADER]))
    text = unicodedata.normalize("NFKD", text).casefold()
    text = _MINUTES_SECONDS.sub("minsec", text)
    return re.sub(r"[\W_]", "", text.replace("‰", "permille").replace("%", "percent"))


def _units(*units: tuple[float, str]) -> Units:
    return Units(
        tuple(spellings.split()[0] for _, spellings in units),
        {compact(word): factor for factor, spellings in units for word in spellings.split()},
    )


LENGTH = _units(
    (1, "m metre metres meter meters m.a.s.l. m.ü.M. m.ü.NN m.ü.NHN m.ü.A. mAOD mOD mNGF mètres"),
    (1000, "km kilometre kilometres kilometer kilometers"),
    (1609.344, "mi mile miles"),
    (0.3048, "ft foot feet"),
)
SLOPE = _units(
    (1, "‰ permil permill promille pour_mille o/oo 0/00 %o %0 mm/m m/km N/kN"),
    (10, "% pct prozent pour_cent"),
)
SPEED = _units(
    (1, "km/h kph kmph km/hr km_per_h km_per_hour"),
    (1.609344, "mph mi/h miles_per_hour"),
    (3.6, "m/s m.s mps m_per_s metres_per_second meters_per_second"),
)
TIME = _units(
    (1, "s sec secs second seconds Sek Sekunden secondes"),
    (0.001, "ms millisecond milliseconds"),
    (60, "min mins minute minutes Minuten mn"),
    (3600, "h hr hour hours"),
)


def _with_forms(units: Units, forms: Mapping[str, str], *more: tuple[float, str]) -> Units:
    named = {compact(word): name for name, words in forms.items() for word in words.split()}
    return Units(units.shown, {**units.factors, **_units(*more).factors}, named)


DISTANCE = _with_forms(
    LENGTH,
    {
        "m.ch": "m.ch m.c mi.ch mm.cc m.chains miles.ch miles.chains miles_and_chains",
        "m.yd": "m.yd m.yds m.y mi.yd m.yyyy miles.yds miles.yards miles_and_yards",
        "km+m": "km+m",
    },
    (20.1168, "ch chain chains"),
    (0.9144, "yd yds yard yards"),
)
GRADIENT = _with_forms(SLOPE, {"1 in": "1_in 1_in_n 1_in_x 1:n 1:x 1: one_in ratio"})
DURATION = _with_forms(
    TIME,
    {
        "m.s": "m.s mm:ss m:ss min:s min:ss min:sek mins:secs minutes:seconds minutes_and_seconds",
        "h:m": "h:mm hh:mm h:min",
        "h:m:s": "h:mm:ss hh:mm:ss",
    },
)
POWER = _units((1, "kW"), (1000, "MW"))
ANGLE = _units((1, "° degree degrees Grad degrés"), (0.9, "gon"))
PERCENT = _units((1, "% pct"), (0.1, "‰"))
FLAGS = dict.fromkeys(["true", "yes", "y", "x", "1", "wahr", "ja", "vrai", "oui"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "0", "falsch", "nein", "faux", "non"], False)
_CLOCK_FORMS = ("hhmm", "hhmmss", "hmm", "hmmss", "mmss", "utc")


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
    further: str = ""  # headers that give way to a column with one of the `names`

    @property
    def name(self) -> str:
        """As `columns` calls it."""
        return (self.names or self.further).split()[0]


class Match(NamedTuple):
    quantity: Quantity
    factor: float | None  # None where the header gives no unit that the quantity has
    unit: str = ""  # compact
    is_sure: bool = True  # else it gives way to another column of the quantity
    remark: str = ""


def pieces(header: str) -> list[str]:
    """A header's name, and then whatever brackets, commas or dashes set apart from it."""
    name, *rest = re.split(r"[()\[\]]|[,;:] | [-–] (?=\w+ \w)", header[:_LONGEST_HEADER])
    return [name.strip(), *filter(None, (piece.strip(" ,;") for piece in rest))]


def words(text: str) -> list[str]:
    return [compact(word) for word in re.split(r"[\s_()\[\],;:-]+", text[:_LONGEST_HEADER])]


class Headers:
    """Finds the quantity and the unit's factor that a header names."""

    def __init__(self, quantities: Sequence[Quantity]) -> None:
        self._known: dict[str, Match] = {}
        for quantity in quantities:
            self._learn(quantity, quantity.names, is_sure=True)
            for unit in map(compact, quantity.bare_units.split()):
                self._known[unit] = Match(quantity, _units_of(quantity)[unit], unit)
        self._sure = list(self._known)
        for quantity in quantities:
            self._learn(quantity, f"{quantity.further} {quantity.key}", is_sure=False)
        self._names = {
            compact(name): quantity
            for quantity in quantities[::-1]
            for name in f"{quantity.names} {quantity.further}".split()
        }

    def _learn(self, quantity: Quantity, names: str, *, is_sure: bool) -> None:
        units = _units_of(quantity)
        for name in map(compact, names.split()):
            for unit, factor in units.items():
                match = Match(quantity, factor, unit, is_sure)
                for form in (name + unit, unit + name, f"{name}in{unit}", f"{name}en{unit}"):
                    self._known.setdefault(form, match)

    def match(self, header: str) -> Match | None:
        name, *rest = pieces(header)
        if found := self._known.get(compact(header)):
            signs = [piece for piece in rest if piece in ("+", "-", "−")]
            return found._replace(remark=", ".join(signs)) if signs else found
        # "Gradient (‰) (up is positive)" has a unit and a remark, "Gradient (°)" a foreign unit.
        for index, piece in enumerate(rest[:5]):
            if compact(piece) and (found := self._known.get(compact(f"{name} {piece}"))):
                return found._replace(remark=", ".join(rest[:index] + rest[index + 1 :]))
        if found := self._known.get(compact(name)):
            is_sure = found.is_sure and found.quantity.units is not None
            return found._replace(remark=", ".join(rest), is_sure=is_sure)
        return None

    def meant(self, meaning: str, header: str) -> Match | None:
        """What the user calls a column. The header supplies the unit and remark that this lacks."""
        found = self.match(meaning)
        if found is None:
            return None
        units, rest = _units_of(found.quantity), pieces(header)[1:]
        own = self.match(header)
        if not found.unit:
            unit = own.unit if own and own.unit in units else ""
            unit = unit or unit_in(header, found.quantity)
            found = found._replace(factor=units[compact(unit)], unit=compact(unit))
        kept = ", ".join(piece for piece in rest if compact(piece) not in units)
        if speaks_of_signs(pieces(header)[0]):
            kept = header
        return found._replace(remark=found.remark or kept, is_sure=True)

    def nearest(self, header: str) -> Quantity | None:
        """The quantity that `header` looks like a misspelling of."""
        text = compact(header)
        letters, most = _letters(text), 0.28 * len(text)
        # A close match has few letters that the other lacks, and that is far quicker to see.
        alike = [name for name, own in self._lettered if (own ^ letters).bit_count() <= most]
        close = difflib.get_close_matches(text, alike, n=1, cutoff=0.88)
        return self._known[close[0]].quantity if close else None

    @functools.cached_property
    def _lettered(self) -> list[tuple[str, int]]:
        return [(name, _letters(name)) for name in self._sure]

    def mentioned(self, text: str) -> Quantity | None:
        """The quantity that a word of `text` names, as in "Freight speed"."""
        named = [word for word in words(text) if len(word) > 3 or word == compact(text)]
        stems = (stem for word in named for stem in (word, word.removesuffix("s")))
        return next((self._names[stem] for stem in stems if stem in self._names), None)


def _letters(text: str) -> int:
    return sum({1 << ord(letter) % 30 for letter in text})


def _units_of(quantity: Quantity) -> dict[str, float | None]:
    units: dict[str, float | None] = {"": None}
    if quantity.units:
        units |= {**quantity.units.factors, **dict.fromkeys(quantity.units.forms)}
    return units | dict.fromkeys(_CLOCK_FORMS if quantity.clock else ())


def unit_in(header: str, quantity: Quantity) -> str:
    """The unit of `quantity` that a header has in brackets or as its last word, as it is spelt."""
    units = _units_of(quantity)
    found = [*pieces(header)[1:], re.split("[ _]", header)[-1]]
    return next((unit for unit in found if compact(unit) and compact(unit) in units), "")
