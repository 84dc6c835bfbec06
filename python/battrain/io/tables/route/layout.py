"""The columns of a route table, and the pairs of them that make one quantity."""

import dataclasses
import itertools

from battrain.arrays import LARGEST, Range
from battrain.io.tables import units
from battrain.io.tables.header import Column, Header, Layout
from battrain.io.tables.units import DISTANCE, DURATION, GRADIENT, Quantity, compact
from battrain.model.base import LONGEST_S
from battrain.model.route import MOST_SECTIONS, REVERSE_LIMIT

SHORTEST_USUAL_M = 50
SLOPE_KEYS = ("gradient_permille", "rise_permille", "fall_permille")
PROFILE_KEYS = ("gradient_permille", "elevation_m", *SLOPE_KEYS[1:])
MINOR_KEYS = {"position_m": "position_part_m", "to_m": "to_part_m"}

_PLACE = Range(-LARGEST, LARGEST)
_POWER = Range(0, LARGEST)
_MARKS = "chainage mileage position distance km pk kilometre kilometer milepost"
_HEIGHTS = "elevation height level altitude höhe"


def _either_order(words: str, nouns: str) -> str:
    return " ".join(f"{a}_{b} {b}_{a}" for a, b in itertools.product(words.split(), nouns.split()))


def _slope(key: str, names: str, further: str, bare_units: str = "") -> Quantity:
    return Quantity(
        key, names, GRADIENT, Range(-1000, 1000), bare_units, usual=(0, 150), further=further
    )


# `names` are held to: a second column for them, or a misspelling, is refused. A table may well
# use one of the `further` headers for something else, so those give way.
LAYOUT = Layout(
    "a route table",
    (
        Quantity(
            "position_m",
            "position pos distance dist chainage location offset from start post kilometrage "
            "strecke weg von pk",
            DISTANCE,
            _PLACE,
            bare_units="m km kilometre kilometer kilometres kilometers mi mile miles km+m "
            "ch chains yd yds yards m.ch miles.chains miles_and_chains miles.yards miles_and_yards",
            usual=(SHORTEST_USUAL_M, 1e6),
            increasing=True,
            further="mileage miles km ch milepost kilometre_post kilometrierung streckenkilometer "
            "strecken-km bahn-km station stationierung entfernung ab anfang beginn de du début "
            "point_kilométrique abscisse "
            + _either_order("from start begin von ab anfang beginn de début origine", _MARKS),
        ),
        Quantity(
            "to_m",
            "to end bis",
            DISTANCE,
            _PLACE,
            usual=(SHORTEST_USUAL_M, 1e6),
            further="ende fin à au finish until " + _either_order("to end bis ende fin à", _MARKS),
        ),
        Quantity(
            "length_m",
            "",
            DISTANCE,
            Range(0, LARGEST),
            usual=(5, 1e6),
            further="length section_length segment_length curve_length länge laenge "
            "abschnittslänge bogenlänge longueur",
        ),
        _slope(
            "gradient_permille",
            "gradient grade slope incline steigung neigung längsneigung pente déclivité",
            "gradients grad gradiente streckenneigung laengsneigung steigung/gefälle rampe/pente "
            "pente/rampe inclination inclinaison",
            bare_units="‰ %",
        ),
        _slope(
            "rise_permille",
            "",
            "rise rising ascent uphill up rampe montée " + _either_order("rising up", "gradient"),
        ),
        _slope(
            "fall_permille",
            "",
            "fall falling descent downhill down gefälle gefaelle descente "
            + _either_order("falling down", "gradient"),
        ),
        Quantity("sense", "", further="rise/fall r/f rising/falling sense direction richtung sens"),
        Quantity(
            "elevation_m",
            "elevation elev height altitude höhe hoehe",
            DISTANCE,
            _PLACE,
            usual=(5, 5000),
            further="level rail_level reduced_level alt gleishöhe seehöhe höhe_ü.NN höhe_über_NN "
            "höhe_ü.NHN schienenoberkante cote anfangshöhe "
            + _either_order("from start begin von anfang début", _HEIGHTS),
        ),
        Quantity(
            "end_elevation_m",
            "",
            DISTANCE,
            _PLACE,
            usual=(5, 5000),
            further="end_elevation endhöhe " + _either_order("to end bis ende fin", _HEIGHTS),
        ),
        Quantity(
            "speed_limit_kmh",
            "speed_limit speed limit line_speed max_speed maximum_speed speed_max vmax v "
            "permitted_speed velocity_limit geschwindigkeit höchstgeschwindigkeit vitesse",
            units.SPEED,
            Range(0.5, 1e4),
            bare_units="km/h kph mph m/s",
            usual=(1, 600),
            further="permissible_speed psr speed_restriction vzul vzg zulässige_geschwindigkeit "
            "zul._geschwindigkeit streckengeschwindigkeit hoechstgeschwindigkeit hg vl "
            "vitesse_limite vitesse_maximale vitesse_max limite_de_vitesse vitesse_de_ligne",
        ),
        Quantity(
            REVERSE_LIMIT,
            "",
            units.SPEED,
            Range(0, 1e4),
            usual=(1, 600),
            further="reverse_speed_limit reverse_limit reverse_speed",
        ),
        Quantity(
            "curve_radius_m",
            "curve_radius radius curve bogenradius rayon",
            DISTANCE,
            usual=(15, 1e6),
            further="r kurvenradius halbmesser bogenhalbmesser rayon_de_courbure rayon_de_courbe",
        ),
        Quantity(
            "extra_resistance_permille",
            "extra_resistance additional_resistance tunnel_resistance",
            units.SLOPE,
            Range(0, 1000),
            usual=(0, 150),
            further="tunnelwiderstand zusatzwiderstand résistance_supplémentaire",
        ),
        Quantity(
            "bearing_deg",
            "",
            units.ANGLE,
            Range(-360, 360),
            usual=(0, 360),
            further="bearing heading azimuth azimut richtungswinkel gisement",
        ),
        Quantity(
            "stop",
            "stop stops stop_name station station_name halt haltestelle bahnhof gare",
            further="stations haltepunkt bahnhofsname betriebsstelle arrêt nom_de_la_gare "
            "from_station from_stop von_bahnhof",
        ),
        Quantity("to_stop", "", further="to_station to_stop nach_bahnhof bis_bahnhof"),
        Quantity("halts", "", further="calls stopping stops_here stop_y/n stop_yes/no halt_j/n"),
        Quantity("name", "", further="name bezeichnung nom"),
        Quantity(
            "dwell_s",
            "dwell dwell_time stop_time haltezeit",
            DURATION,
            Range(0, LONGEST_S),
            further="aufenthalt aufenthaltszeit haltedauer temps_d'arrêt durée_d'arrêt arrêt "
            "stationnement stop halt wait wait_time waiting_time wartezeit standzeit",
        ),
        Quantity(
            "charger_kw",
            "charger charger_power",
            units.POWER,
            _POWER,
            usual=(10, 1e5),
            further="charging_power ladeleistung puissance_de_charge",
        ),
        Quantity(
            "connect_s", "connect connect_time connection_time", DURATION, Range(0, LONGEST_S)
        ),
        Quantity(
            "electrified",
            "",
            further="electrified electrification wire wired catenary ole ohle overhead_line "
            "oberleitung fahrleitung elektrifiziert elektrifizierung caténaire électrifié",
        ),
        Quantity(
            "max_power_kw",
            "",
            units.POWER,
            _POWER,
            usual=(10, 1e5),
            further="wire_power max_power power leistung puissance",
        ),
        Quantity(
            "standstill_power_kw",
            "",
            units.POWER,
            _POWER,
            usual=(10, 1e5),
            further="standstill_power stillstandsleistung",
        ),
    ),
    required=(("position_m", "length_m"), PROFILE_KEYS, ("speed_limit_kmh",)),
    most_rows=MOST_SECTIONS + 1,
    telling="tunnel tunnels curvature krummung courbure bogen kurven courbes neigungen jump "
    "equation sprung kilometersprung fehllange uberlange tsr restriction langsamfahrstelle",
    stating="route",
)
QUANTITIES = {quantity.key: quantity for quantity in LAYOUT.quantities}
_MILE_M = DISTANCE.factors["mi"]
_PARTS_OF_A_MILE = (DISTANCE.factors["ch"], DISTANCE.factors["yd"])


def pair_columns(header: Header) -> None:
    """Tell apart the columns that seem to give one quantity twice."""
    for key, minor in MINOR_KEYS.items():
        _pair_miles(header, key, minor)
    stops = [c for c in header.columns if c.quantity.key == "stop"]
    flags = [c for c in stops if compact(c.header) in ("stop", "stops", "halt")]
    if len(stops) == 2 and len(flags) == 1 and "halts" not in header.keys:
        flags[0].quantity = QUANTITIES["halts"]


def _pair_miles(header: Header, key: str, minor_key: str) -> None:
    """Miles beside chains or yards, and kilometres beside metres."""
    found = [c for c in header.columns + header.rivals if c.quantity.key == key]
    small = [c for c in found if c.factor in _PARTS_OF_A_MILE]
    large = [c for c in found if c.factor == _MILE_M or c.unit == "m" or "mileage" in _name(c)]
    large = [c for c in large if c not in small]
    if len(small) == len(large) == 1:
        large[0].factor = _MILE_M  # "M" beside "Ch"
    elif [(c.factor, c.index - found[0].index) for c in found] == [(1000, 0), (1, 1)] and all(
        c in header.columns for c in found
    ):
        large, small = found[:1], found[1:]
    else:
        for column in found:
            # "Ch" also stands for chainage, and the M of a mileage for miles.
            if _name(column) == "ch" or ("mile" in _name(column) and column.unit == "m"):
                column.factor = None
        others = [c for c in found if c not in small]
        if others and (bare := [c for c in small if c.index not in header.given]):
            sure = [c for c in others if c in header.columns] or others
            header.columns = [c for c in header.columns if c not in bare + sure] + sure
            header.columns.sort(key=lambda column: column.index)
        return
    small[0].quantity = dataclasses.replace(small[0].quantity, key=minor_key, increasing=False)
    header.columns = [c for c in header.columns if c not in found] + large + small
    header.columns.sort(key=lambda column: column.index)


def _name(column: Column) -> str:
    return compact(column.header)
