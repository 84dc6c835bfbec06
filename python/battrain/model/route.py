"""The line: its sections, stops, wires and points of interest."""

import itertools
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from battrain.arrays import LARGEST, Array, Range, check_increasing, column
from battrain.errors import InputError, suggest, warn
from battrain.model.base import LONGEST_S, Model, Number, Text, refuse
from battrain.model.wire import Electrified as Electrified
from battrain.model.wire import placed

REVERSE_LIMIT = "reverse_speed_limit_kmh"
OPTIONAL_SECTION_FIELDS = (
    REVERSE_LIMIT,
    "curve_radius_m",
    "extra_resistance_permille",
    "bearing_deg",
)
SECTION_FIELDS = ("gradient_permille", "speed_limit_kmh", *OPTIONAL_SECTION_FIELDS)
MOST_SECTIONS = 1_000_000
LONGEST_ROUTE_M = 1e8
CLOSEST_STOPS_M = 0.01
_STEEPEST_PERMILLE = 150  # adhesion railways end at about 135
FASTEST_KMH = 600
_SLOWEST_KMH = 0.5
_TIGHTEST_RADIUS_M = 5
_POSITION = Range(-LARGEST, LARGEST)

# Röckl: k / (radius − r) ‰, as (least gauge in m, least radius in m, k, r).
_ROECKL = ((1.2, 300, 650, 55), (1.2, 0, 500, 30), (0.85, 0, 400, 20), (0, 0, 300, 10))


def _column_type(valid: Range, prepare: Any = lambda values: values) -> Any:
    def validate(values: Any) -> Array:
        array = column("", prepare(values), valid).copy()
        array.flags.writeable = False
        return array

    return Annotated[
        Any,
        valid,  # for the table of fields in the docs
        PlainValidator(validate),
        PlainSerializer(lambda array: array.tolist()),
        WithJsonSchema({"type": "array", "items": {"type": "number"}}),
    ]


def _straight_as_zero(radii: Any) -> Any:
    if isinstance(radii, str) or not np.iterable(radii):
        return radii
    return [
        0 if radius is None or (isinstance(radius, float) and np.isinf(radius)) else radius
        for radius in (radii.tolist() if isinstance(radii, np.ndarray) else radii)
    ]


if TYPE_CHECKING:
    Positions = Any
    Permilles = Any
    Resistances = Any
    Speeds = Any
    OtherSpeeds = Any
    Radii = Any
    Bearings = Any
else:
    Positions = _column_type(_POSITION)
    Permilles = _column_type(Range(-1000, 1000))
    Resistances = _column_type(Range(0, 1000))
    Speeds = _column_type(Range(_SLOWEST_KMH, 1e4))
    OtherSpeeds = _column_type(Range(0, 1e4))
    Radii = _column_type(Range(), _straight_as_zero)
    Bearings = _column_type(Range(-360, 360))


class Stop(Model):
    """A place where every train halts, and perhaps charges."""

    name: Text = Field(default="", description="Chargers at stops of one name are one site")
    position_m: Number
    dwell_s: Number = Field(
        default=0.0,
        ge=0,
        le=LONGEST_S,
        description="The halt; at a trip's end, the shortest layover",
    )
    charger_kw: Number = Field(
        default=0.0, ge=0, le=LARGEST, description="For a standing train; 0 is no charger"
    )
    connect_s: Number = Field(
        default=0.0, ge=0, le=LONGEST_S, description="Time before the charger gives power"
    )

    @property
    def label(self) -> str:
        """The name, or the position where there is none."""
        return self.name or f"km {self.position_m / 1000:.3f}"


class Point(Model):
    """A point of interest, whose passing time a run reports."""

    name: Text = Field(description="Its key in Run.passing_times_s")
    position_m: Number
    measure: Literal["front", "middle", "rear"] = Field(
        default="front", description="The part of the train that is timed"
    )


class Route(Model):
    """A line of n sections between n + 1 positions. Both ends are always stops."""

    name: Text = Field(default="", description="For plots and reports")
    position_m: Positions = Field(
        description="The n + 1 increasing boundaries; they need not start at 0"
    )
    gradient_permille: Permilles = Field(description="n values; uphill is positive")
    speed_limit_kmh: Speeds = Field(description="n values")
    reverse_speed_limit_kmh: OtherSpeeds | None = Field(
        default=None, description="n values, for a trip in reverse; 0 is the same limit both ways"
    )
    curve_radius_m: Radii | None = Field(
        default=None,
        description="n values; 0, None or infinity is straight, and the sign is not used",
    )
    extra_resistance_permille: Resistances | None = Field(
        default=None, description="n values, for tunnels and the like"
    )
    bearing_deg: Bearings | None = Field(
        default=None,
        description="n values, clockwise from north, in which the positions rise; for the wind "
        "of a weather file",
    )
    stops: tuple[Stop, ...] = Field(default=(), description="In order of position")
    electrified: tuple[Electrified, ...] = Field(
        default=(), description="Stretches under wire, which may not overlap"
    )
    points: tuple[Point, ...] = Field(default=(), description="Points of interest")
    gauge_m: Number = Field(default=1.435, ge=0.1, le=5, description="For the curve resistance")
    curve_model: Literal["blondel", "roeckl"] = Field(
        default="blondel", description="The formula of the curve resistance"
    )
    start_elevation_m: Number = Field(
        default=0.0, ge=-LARGEST, le=LARGEST, description="For plots and reports"
    )
    notes: tuple[Text, ...] = Field(default=(), description="Assumptions, shown with every result")

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1] - self.position_m[0])

    @property
    def elevation_m(self) -> Array:
        """The height at each of `position_m`."""
        rise = np.cumsum(np.diff(self.position_m) * self.gradient_permille) / 1000
        height: Array = np.concatenate([[0.0], rise]) + self.start_elevation_m
        return height

    def reversed(self) -> Self:
        """The line from its far end, over the same range of positions."""
        start, end = float(self.position_m[0]), float(self.position_m[-1])

        def mirror(position: Any) -> Any:
            return np.where(position == end, start, np.maximum(start, end - (position - start)))[()]

        flipped = {name: values[::-1] for name, values in self._sections().items()}
        flipped["gradient_permille"] = 0.0 - flipped["gradient_permille"]
        if (back := flipped.get(REVERSE_LIMIT)) is not None:
            out = flipped["speed_limit_kmh"]
            flipped["speed_limit_kmh"] = np.where(back > 0, back, out)
            flipped[REVERSE_LIMIT] = np.where(back > 0, out, 0.0)
        if "bearing_deg" in flipped:  # rounded, so that turning twice gives the same numbers
            flipped["bearing_deg"] = np.round((flipped["bearing_deg"] + 180) % 360, 9)
        return self.replace(
            **flipped,
            position_m=mirror(self.position_m)[::-1],
            stops=[s.replace(position_m=mirror(s.position_m)) for s in self.stops[::-1]],
            electrified=[
                w.replace(from_m=mirror(w.to_m), to_m=mirror(w.from_m))
                for w in self.electrified[::-1]
            ],
            points=[p.replace(position_m=mirror(p.position_m)) for p in self.points[::-1]],
            start_elevation_m=float(self.elevation_m[-1]),
        )

    def _sections(self) -> dict[str, Array]:
        columns = {name: getattr(self, name) for name in SECTION_FIELDS}
        return {name: values for name, values in columns.items() if values is not None}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_sections()
        start, end = float(self.position_m[0]), float(self.position_m[-1])
        stops = list(self.stops)
        if not stops or stops[0].position_m - start >= CLOSEST_STOPS_M:
            stops.insert(0, Stop(position_m=start))
        if end - stops[-1].position_m >= CLOSEST_STOPS_M:
            stops.append(Stop(position_m=end))
        for index, position in ((0, start), (-1, end)):
            if stops[index].position_m != position:
                stops[index] = stops[index].replace(position_m=position)
        unplaced = self._place_wires(stops)
        refuse(unplaced + self._off_the_line(start, end) + self._disorder() + self._tight_curves())
        self.__dict__["stops"] = tuple(stops)
        self.__dict__["electrified"] = tuple(sorted(self.electrified, key=lambda w: w.from_m))
        self._warn_of_units()
        return self

    def _place_wires(self, stops: list[Stop]) -> list[tuple[str, str]]:
        """Turn the wires' end stops into positions, and return the faults of those that stay."""
        places = [(stop.label, stop.position_m) for stop in stops]
        wires, problems = list(self.electrified), []
        for i, wire in enumerate(wires):
            try:
                wires[i] = placed(wire, places)
            except InputError as error:
                problems += [(f"electrified[{i}].{k}".rstrip("."), m) for k, m in error.problems]
        self.__dict__["electrified"] = tuple(wires)
        return problems

    def _placed_wires(self) -> list[tuple[int, Electrified]]:
        return [(i, w) for i, w in enumerate(self.electrified) if None not in (w.from_m, w.to_m)]

    def _check_sections(self) -> None:
        count = len(self.position_m) - 1
        if not 1 <= count <= MOST_SECTIONS:
            allowed = f"from 2 to {MOST_SECTIONS + 1:,} positions"
            refuse([("position_m", f"needs {allowed}, not {count + 1:,}")])
        check_increasing("position_m", self.position_m)
        if not 10 * CLOSEST_STOPS_M <= self.length_m <= LONGEST_ROUTE_M:
            allowed = f"from {10 * CLOSEST_STOPS_M} m to {LONGEST_ROUTE_M / 1000:,.0f} km"
            refuse([("position_m", f"a route is {allowed} long, not {self.length_m:g} m")])
        refuse(
            [
                (name, f"has {len(values)} values, but {count + 1} positions make {count} sections")
                for name, values in self._sections().items()
                if len(values) != count
            ]
        )
        if (back := self.reverse_speed_limit_kmh) is not None:
            refuse(
                (f"{REVERSE_LIMIT}[{i}]", f"must be 0 or at least {_SLOWEST_KMH}, not {back[i]}")
                for i in np.flatnonzero((back > 0) & (back < _SLOWEST_KMH))[:1]
            )

    def _off_the_line(self, start: float, end: float) -> list[tuple[str, str]]:
        places = [(f"stops[{i}].position_m", s.position_m) for i, s in enumerate(self.stops)]
        places += [(f"points[{i}].position_m", p.position_m) for i, p in enumerate(self.points)]
        for i, wire in self._placed_wires():
            places += [(f"electrified[{i}].{n}", getattr(wire, n)) for n in ("from_m", "to_m")]
        slack = CLOSEST_STOPS_M / 10  # for positions converted from other units
        return [
            (key, f"{position} is off the route, which runs from {start} to {end} m")
            for key, position in places
            if not start - slack <= position <= end + slack
        ]

    def _disorder(self) -> list[tuple[str, str]]:
        problems = [
            (f"stops[{i}].position_m", f"must increase, but {b.position_m} follows {a.position_m}")
            for i, (a, b) in enumerate(itertools.pairwise(self.stops), start=1)
            if b.position_m - a.position_m < CLOSEST_STOPS_M
        ]
        wires = sorted(self._placed_wires(), key=lambda item: item[1].from_m)
        return problems + [
            (f"electrified[{j}].from_m", f"{b.from_m} overlaps the wire that ends at {a.to_m}")
            for (_, a), (j, b) in itertools.pairwise(wires)
            if b.from_m < a.to_m
        ]

    def _tight_curves(self) -> list[tuple[str, str]]:
        if self.curve_radius_m is None:
            return []
        least = _TIGHTEST_RADIUS_M
        if self.curve_model == "roeckl":  # keep clear of the formula's pole
            least += min(r for gauge, _, _, r in _ROECKL if gauge == _roeckl_gauge(self.gauge_m))
        radius = np.abs(self.curve_radius_m)
        return [
            (f"curve_radius_m[{i}]", f"must be 0 (straight) or at least {least}, not {radius[i]}")
            for i in np.flatnonzero((radius > 0) & (radius < least))[:1]
        ]

    def _warn_of_units(self) -> None:
        for name, most, unit in (
            ("gradient_permille", _STEEPEST_PERMILLE, "‰"),
            ("speed_limit_kmh", FASTEST_KMH, "km/h"),
            (REVERSE_LIMIT, FASTEST_KMH, "km/h"),
        ):
            if (values := getattr(self, name)) is None:
                continue
            worst = int(np.argmax(np.abs(values)))
            if abs(values[worst]) > most:
                warn(
                    f"{name}: {values[worst]:g} {unit} at {self.position_m[worst]:g} m is "
                    "implausible for a railway; check the value and its unit"
                )

    def _identity(self) -> tuple[Any, ...]:
        return tuple(
            (value + 0.0).tobytes() if isinstance(value, np.ndarray) else value
            for value in (
                getattr(self, name) for name in type(self).model_fields if name != "notes"
            )
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Route) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self  # a copy's arrays would be writeable

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        for values in (self.position_m, *self._sections().values()):
            values.flags.writeable = False


def _roeckl_gauge(gauge_m: float) -> float:
    return next(gauge for gauge, *_ in _ROECKL if gauge_m >= gauge)


def line_resistance_permille(route: Route) -> Array:
    """Each section's gradient, curve and extra resistance, added up."""
    total: Array = route.gradient_permille
    if route.extra_resistance_permille is not None:
        total = total + route.extra_resistance_permille
    if route.curve_radius_m is None:
        return total
    radius = np.where(route.curve_radius_m == 0, np.inf, np.abs(route.curve_radius_m))
    if route.curve_model == "blondel":
        return total + 400 * route.gauge_m / radius
    curve = np.zeros_like(radius)
    for gauge, least, k, r in _ROECKL[::-1]:
        if gauge == _roeckl_gauge(route.gauge_m):
            curve[radius >= least] = k / (radius[radius >= least] - r)
    return total + curve


def find_stop(stops: tuple[Stop, ...], name: str, first: int = 0) -> int:
    """The index of the first stop called `name`, from `first` on."""
    for index in range(first, len(stops)):
        if stops[index].label == name:
            return index
    if any(stop.label == name for stop in stops):
        raise InputError(f"{name!r} comes too early in this direction; check the order and reverse")
    raise InputError(f"the route has no stop {name!r}; {suggest(name, (s.label for s in stops))}")
