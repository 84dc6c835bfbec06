"""The Peukert integrator on given power traces."""

import itertools
import math

import numpy as np

from battrain.arrays import Array
from battrain.job.figures import DISCHARGE_FIGURES, STATUSES
from battrain.job.samples import Samples
from battrain.reference.physics.battery import Battery
from battrain.reference.physics.constants import JOULES_PER_KWH, KILO
from battrain.reference.physics.inputs import Inputs


def discharge(
    samples: Samples,
    time_s: Array,
    power_kw: Array,
    traced: bool,
    threads: int,
    instruction_set: str,
) -> tuple[Array, Array]:
    """As battrain._core.discharge, on one thread."""
    figures = np.full((len(DISCHARGE_FIGURES), samples.count), math.nan)
    soc = np.empty((samples.count if traced else 0, len(time_s)))
    for sample, powers in enumerate(power_kw.reshape(samples.count, len(time_s) - 1)):
        if np.isfinite(powers).all():
            given = Inputs(samples, sample)
            figures[:, sample], course = _run_discharge(given, time_s.tolist(), powers.tolist())
            if traced:
                soc[sample] = course
    return figures, soc


def _run_discharge(
    given: Inputs, time_s: list[float], power_kw: list[float]
) -> tuple[list[float], list[float]]:
    battery = Battery(given)
    max_discharge = given.limit("max_discharge_c", given("capacity_kwh") * KILO)
    unserved, dumped, failure_s, soc = 0.0, 0.0, math.nan, [battery.soc()]
    for (start_s, end_s), power in zip(itertools.pairwise(time_s), power_kw, strict=True):
        time, demand = end_s - start_s, power * KILO
        if demand < 0:
            dumped += -demand * time - battery.charge(-demand, time).energy
        else:
            served = min(demand, max_discharge)
            unserved += (demand - served) * time
            drawn = battery.discharge(served, time)
            if battery.depleted():
                failure_s = start_s + battery.acknowledge(drawn) * time
        soc.append(battery.soc())
    found = {
        "status": STATUSES.index("completed" if math.isnan(failure_s) else "depleted"),
        "lowest_soc": battery.lowest_soc(),
        "final_soc": battery.soc(),
        "shortfall_kwh": battery.shortfall() / JOULES_PER_KWH,
        "failure_time_s": failure_s,
        "battery_out_kwh": battery.out / JOULES_PER_KWH,
        "battery_in_kwh": battery.accepted / JOULES_PER_KWH,
        "rate_loss_kwh": battery.rate_loss / JOULES_PER_KWH,
        "unserved_kwh": unserved / JOULES_PER_KWH,
        "dumped_kwh": dumped / JOULES_PER_KWH,
    }
    return [found[name] for name in DISCHARGE_FIGURES], soc
