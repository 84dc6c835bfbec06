"""Route tables in the notations that railways use."""

import numpy as np
import pytest

import battrain as bt
from battrain.io.tables.route import route_fields

MILE, CHAIN, YARD = 1609.344, 20.1168, 0.9144


def read(text, **options):
    return bt.Route(**route_fields(text.replace("|", "\n").encode(), "line.csv", **options))


def column(header, cells, **options):
    """A line with these gradients, a kilometre each."""
    rows = [f"{km};{cell};80" for km, cell in enumerate(cells)]
    return read("|".join([f"km;{header};km/h", *rows, str(len(rows))]), **options)


def stops(route):
    return [(stop.name, stop.position_m) for stop in route.stops]


@pytest.mark.parametrize(
    ("header", "first", "last", "expected"),
    [
        ("Miles (M.Ch)", "2.07", "3.4", [2 * MILE + 7 * CHAIN, 3.5 * MILE]),
        ("Mileage (miles and chains)", "2-07", "3:40", [2 * MILE + 7 * CHAIN, 3.5 * MILE]),
        ("Miles.Yards", "0.0154", "1.088", [154 * YARD, 1.5 * MILE]),
        ("Mileage", "12m", "12m 34ch", [12 * MILE, 12 * MILE + 34 * CHAIN]),
        ("Miles", "34ch", "1M 880Y", [34 * CHAIN, 1.5 * MILE]),
        ("Miles;Chains", "1;", "2;20", [MILE, 2.25 * MILE]),
        ("M;Ch", "1;0", "2;20", [MILE, 2.25 * MILE]),
        ("Mileage;Yards", "1;0", "2;440", [MILE, 2.25 * MILE]),
        ("km;m", "1;50", "2;400", [1050, 2400]),
        ("Distance (chains)", "0", "80", [0, MILE]),
        ("CH (m)", "0", "800", [0, 800]),
        ("Chainage", "0", "12+345.6", [0, 12345.6]),
        ("Chainage (m)", "-0+200", "1+050", [-200, 1050]),
        ("Bahn-km", "12,3+45", "12,9 + 5", [12345, 12905]),
        ("km", "12,3+45", "12,9 + 5", [12345, 12905]),
        ("PK", "PK 3+100", "PK 4+000", [3100, 4000]),
        ("Position", "km 3,1", "km 4", [3100, 4000]),
        ("Station (ft)", "10+00", "52+80", [304.8, MILE]),
    ],
)
def test_places(header, first, last, expected):
    route = read(f"{header};‰;km/h|{first};1;80|{last};;")
    assert route.position_m.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Gradient", ["1 in 125", "Level", "-1 in 80"]),
        ("Gradient", ["1:125", "1:∞", "1:-80"]),
        ("Gradient", ["+1/125", "0", "−1/80"]),
        ("Gradient", ["1 in 125 R", "L", "1 in 80 F"]),
        ("Gradient", ["1 in 125", "level", "falling 1 in 80"]),
        ("Gradient (1 in)", ["125", "0", "-80"]),
        ("Gradient (1 in)", ["125", "inf", "-80"]),
        ("Gradient", ["1:125", "∞", "1:-80"]),
        ("Gradient 1 in N", ["125R", "level", "80F"]),
        ("Neigung (1:n)", ["125", "eben", "-80,0"]),
        ("Gradient (‰)", ["8 up", "level", "12,5 down"]),
        ("Gradient (1 in);Rise/Fall", ["125;R", "0;L", "80;F"]),
        ("Pente (%°)", ["8", "palier", "-12,5"]),
        ("Déclivité en °/oo", ["8", "0", "-12,5"]),
        ("Gradient", ["8%°", "0", "-12,5%°"]),
        ("Gradient (%) (falling positive)", ["-0,8", "0", "1,25"]),
        ("Gradient (‰, + = downhill)", ["-8", "0", "12,5"]),
        ("Gradient (uphill is negative) [‰]", ["-8", "0", "12,5"]),
        ("Gradient (‰) (+ up, - down)", ["8", "0", "-12,5"]),
        ("Neigung [‰] (Gefälle positiv)", ["-8", "0", "12,5"]),
        ("Steigung (+) / Gefälle (-) [‰]", ["8", "0", "-12,5"]),
        ("Steigung (-) / Gefälle (+) [‰]", ["-8", "0", "12,5"]),
        ("Pente (‰) (positive en descente)", ["-8", "0", "12,5"]),
        ("Steigung [‰];Gefälle [‰]", ["8;", "-;-", ";12,5"]),
        ("Rampe (mm/m);Pente (mm/m)", ["8;", "0;", ";12,5"]),
        ("Rise (%);Fall (%)", ["0,8;0", "0;0", "0;-1,25"]),
        ("Rising (1 in);Falling (1 in)", ["125;", "level;", ";80"]),
    ],
)
def test_gradients(header, cells):
    assert column(header, cells).gradient_permille.tolist() == [8, 0, -12.5]


def test_an_infinite_gradient_is_not_level():
    with pytest.raises(bt.InputError, match="'inf' is not a number"):
        column("Gradient (‰)", ["8", "inf"])


def test_a_ratio_may_have_thousands_or_decimals():
    route = column("Gradient", ["1 in 1,250", "1:2.000", "1 in 62.5"])
    assert route.gradient_permille.tolist() == [0.8, 0.5, 16]


@pytest.mark.parametrize(
    ("text", "message", "gradient"),
    [
        ("Falling gradients are positive|km,‰,km/h|0,6,80|4", "downhill is read as positive", -6),
        ("km,Gefälle (‰),km/h|0,6,80|4", "taken as downhill", -6),
        ("km,‰ (positive with falling km),km/h|0,6,80|4", "remark", 6),
        ("km,‰,Gradient down (‰),km/h|0,6,-6,80|4", "column 'Gradient down", 6),
        ("km,‰,km/h|0,6,80|4,9,80", "'9' is not used", 6),
        ("km,‰,km/h,Note|0,6,80,Kilometersprung|4", "may change the result", 6),
        ("km,‰,km/h,Length (m)|0,6,80,120|4", "column 'Length", 6),
        ("km,‰,km/h,Level|0,6,80,B|4", "column 'Level'", 6),
    ],
)
def test_doubts(text, message, gradient):
    with pytest.warns(bt.InputWarning, match=message):
        assert read(text).gradient_permille.tolist() == [gradient]


def test_miles_that_look_like_chains_are_doubted():
    rows = [f"{mile}.{13 + 2 * mile},1,60" for mile in range(25)]
    with pytest.warns(bt.InputWarning, match=r"position \(m.ch\)"):
        read("|".join(["Miles,‰,mph", *rows]))


def test_a_meaning_keeps_the_sign_that_its_header_states():
    route = column("Neig. (fallend positiv)", ["6"], columns={"column 2": "gradient (‰)"})
    assert route.gradient_permille.tolist() == [-6]


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("Dwell (m.s)", "1.3", 90),
        ("Dwell (min:s)", "1:05", 65),
        ("Dwell (min)", "0:45", 45),
        ("Dwell (ms)", "1500", 1.5),
        ("Haltezeit", "00:02:30", 150),
        ("Aufenthalt (hh:mm)", "0:02", 120),
        ("Temps d'arrêt", "1 min 30 s", 90),
    ],
)
def test_dwells(header, cell, seconds):
    assert read(f"km,‰,km/h,{header}|0,1,80|2,1,80,{cell}|4").stops[1].dwell_s == seconds


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Stop", ["Ash", "no", "request", "Elm"], [("Ash", 0), ("", 2000), ("Elm", 3000)]),
        ("Halt", ["ja", "nein", "Bedarf", "ja"], [("", 0), ("", 2000), ("", 3000)]),
        ("Gare", ["M", "N", "", "P"], [("M", 0), ("N", 1000), ("P", 3000)]),
        ("Station,Stop", ["A,yes", "B,no", "C,x", "D,"], [("A", 0), ("C", 2000), ("D", 3000)]),
        ("Station,Stop (y/n)", ["A,y", "B,n", ",", "D,y"], [("A", 0), ("D", 3000)]),
    ],
)
def test_stops(header, cells, expected):
    rows = [f"{km},1,80,{cell}" for km, cell in enumerate(cells)]
    assert stops(read("|".join([f"km,‰,km/h,{header}", *rows]))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Start chainage (m),End chainage,‰,km/h|0,2000,5,80|2000,4500,-3,60",
        "km von;km bis;Neigung [‰];Vzul [km/h]|2;4,5;-3;60|0;2;5;80",
        "PK début (km);PK fin (km);Déclivité (‰);Vitesse limite (km/h)|0;2;5;80|2;4,5;-3;60",
        "km,Length (m),‰,km/h|0,2000,5,80|2,2500,-3,60",
        "km,Length (m),‰,km/h|0,2000,5,80|2,2500,-3,60|4.5,,,",
        "From (km),To (km),Length (m),‰,km/h|0,2,2000,5,80|2,4.5,2500,-3,60",
        "Length (m),‰,km/h|2000,5,80|2500,-3,60",
        "km,‰,km/h|4.5,5,80|2.5,-3,60|0",
        "m;‰;km/h|4.500;5;80|2.500;-3;60|900;-3;60|0",
        "From (km),To (km),‰,km/h|4.5,2.5,5,80|2.5,0,-3,60",
        "km,Length (m),‰,km/h|4.5,2000,5,80|2.5,2500,-3,60",
        "km,Height (m),km/h|4.5,0,80|2.5,10,60|0,2.5",
        "km,‰,km/h|0,5,80|2=2.4,-3,60|4.9",
        "km;‰;km/h|0;5;80|1,5 = 1,0;;|1,5;-3;60|3+000=7+000;;|8",
        "From (km),To (km),‰,km/h|0,2=1.5,5,80|1.5,4,-3,60",
        "From (km),To (km),‰,km/h|0,2,5,80|2=3,5.5,-3,60",
        "km,‰,km/h|5.5,5,80|3.5=2.5,-3,60|0",
    ],
)
def test_every_layout_gives_the_same_line(text):
    route = read(text)
    assert route.position_m[[0, -1]].tolist() == [0, 4500]
    assert np.interp([2000, 4500], route.position_m, route.elevation_m) == pytest.approx([10, 2.5])
    sections = np.searchsorted(route.position_m, [1, 1999, 2001, 4499]) - 1
    assert route.speed_limit_kmh[sections].tolist() == [80, 80, 60, 60]


def test_miles_and_chains_for_both_ends():
    route = read("From miles,From chains,To miles,To chains,‰,mph|0,20,1,40,5,60")
    assert route.position_m.tolist() == pytest.approx([MILE / 4, 1.5 * MILE])


@pytest.mark.parametrize(
    "text",
    [
        "From (km),To (km),‰,km/h,Station|0,2,5,80,Ash|2,4,1,80,Elm|4,,,,Oak",
        "From (km),To (km),‰,km/h,Station|0,,,,Ash|0,4,5,80,|2,,,,Elm|4,4,,,Oak",
        "From (km),To (km),‰,km/h,From station,To station|0,2,5,80,Ash,Elm|2,4,1,80,Elm,Oak",
        "km,‰,km/h,Station|0,,,Ash|0,5,80,|2,1,80,|2,,,Elm|4,,,Oak",
        "km,Length (km),‰,km/h,Station|4,2,5,80,Ash|2,2,1,80,Elm|0,,,,Oak",
    ],
)
def test_stops_of_every_layout(text):
    assert stops(read(text)) == [("Ash", 0), ("Elm", 2000), ("Oak", 4000)]


def test_a_column_marks_the_wires():
    route = read("km,‰,km/h,Electrified|0,1,80,25 kV|1,2,80,yes|2,1,80,no|3,1,80,x|4")
    assert [(wire.from_m, wire.to_m) for wire in route.electrified] == [(0, 2000), (3000, 4000)]


def test_a_radius_may_have_a_hand():
    route = read("km,‰,km/h,Radius (m)|0,1,80,400 L|1,1,80,gerade|2,1,80,R 650|3")
    assert route.curve_radius_m.tolist() == [400, 0, 650]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Miles (M.Ch),‰,mph|0,1,60|1.85", "'1.85' is not miles and chains"),
        ("Mileage,‰,mph|0,1,60|1.25", "names no unit"),
        ("Ch,‰,km/h|0,1,60|900", "names no unit"),
        ("Chainage,‰,km/h|10+00,1,60|12+50", "stations of 100"),
        ("km,m,‰,km/h|0,0,1,60|1.5,1500", "both give position_m"),
        ("km,Gradient,km/h|0,1 in 100,80|1,5,80|2", "names no unit"),
        ("km,Gradient,km/h|0,-1 in 100 R,80|2", "disagree"),
        ("km,Gradient,km/h|0,1:90 R,80|1,1:90 F,80|2,1:90,80|3", "row 4.*neither"),
        ("km,Up (‰),Down (‰),km/h|0,5,-5,80|2", "not a rise and a fall"),
        ("km,‰,Up speed (km/h),Down speed (km/h)|0,5,80,60|2", '"Up speed .km/h.": "ignore"'),
        ("km,Gefälle Gleis 1 (‰),km/h|0,5,80|2", r'"fall \(‰\)"'),
        ("km,‰,km/h,Dwell (m.s)|0,1,80,1.75|2", "not minutes and seconds"),
        ("From (km),To (km),‰,km/h|0,2,5,80|1.5,3,1,80", "row 3.*overlaps row 2"),
        ("From (km),To (km),‰,km/h|0,2,5,80|2,,1,80", "row 3.*is empty"),
        ("km,Length (m),‰,km/h|0,1500,5,80|2,500,1,80", "500 m on"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(bt.InputError, match=message):
        read(text)
