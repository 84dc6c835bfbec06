"""Small weather files, and a fleet whose days in them can be worked out by hand."""

import datetime

import numpy as np

from engine.shuttles import duty, fleet, route

FIRST = datetime.datetime(2023, 1, 1)
HEAD = "time,temperature_c,wind_speed_mps,wind_direction_deg"


def hourly(celsius, *more, first=FIRST):
    """The time of each hour, and its values."""
    columns = np.broadcast_arrays(np.ravel(celsius), *more)
    rows = np.transpose(columns).tolist()
    return [(first + datetime.timedelta(hours=n), *row) for n, row in enumerate(rows)]


def table_text(celsius, *wind):
    head = ",".join(HEAD.split(",")[: 2 + len(wind)])
    rows = (f"{t:%Y-%m-%dT%H:%M}Z,{','.join(map(str, row))}" for t, *row in hourly(celsius, *wind))
    return "\n".join([head, *rows]) + "\n"


def table(folder, celsius, *wind, name="town.csv"):
    """A scenario's `weather`: from 1 January 2023, with a speed and a direction or with no wind."""
    (folder / name).write_text(table_text(celsius, *wind))
    return {"file": str(folder / name), "utc_offset_h": 0}


def epw_text(dates, celsius, speed=3.0, direction=270):
    lines = [
        "LOCATION,Town,,XX,measured,0,50.0,8.0,1.0,100",
        "DATA PERIODS,1,1,Data,Sunday,1/1,1/2",
    ]
    for n, (_, *row) in enumerate(hourly(celsius, speed, direction)):
        cells = [*dates[n // 24], n % 24 + 1, 60, "?", row[0], *[0] * 13, row[2], row[1], 0]
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def isd_text(celsius, speed=3.0, direction=270, first=FIRST):
    return "".join(
        f"{t:%Y %m %d %H}{round(c * 10):6}   -83 10177{round(d):6}{round(v * 10):6}     8 -9999\n"
        for t, c, v, d in hourly(celsius, speed, direction, first=first)
    )


def heated(weather, *departures, town=None, battery=None, train=None, **fields):
    """Its auxiliaries take 1 kW for each degree under 0 °C, and nothing else."""
    heating = {"heating_kw_per_k": 1, "comfort_low_c": 0} | (train or {})
    trips = duty("A", *departures or ("06:00", "07:00"))
    return fleet(route(town), trips, battery=battery, train=heating, weather=weather, **fields)
