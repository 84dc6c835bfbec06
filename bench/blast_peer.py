"""Times BLAST-Lite on the traces that it is sent as JSON. Runs in its own environment.

Each day is one window, as in battrain, which is also faster than BLAST-Lite's default.
"""

import json
import sys
import time

import numpy as np
from blast import models


def main(job):
    minutes = np.arange(0, 86401, 60.0)
    seconds, health = [], []
    for soc in job["soc"]:
        day = {
            "Time_s": minutes,
            "SOC": np.interp(minutes, job["time_s"], soc),
            "Temperature_C": np.full_like(minutes, job["temperature_c"]),
        }
        cell = models.NMC_Gr_50Ah_B1()
        start = time.perf_counter()
        cell.simulate_battery_life(day, threshold_time=job["years"], breakpoints_max_EFC_diff=1e9)
        seconds.append(time.perf_counter() - start)
        health.append(np.interp(365 * job["years"], cell.stressors["t_days"], cell.outputs["q"]))
    print(json.dumps({"seconds": seconds, "state_of_health": health}))


if __name__ == "__main__":
    main(json.load(sys.stdin))
