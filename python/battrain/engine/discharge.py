"""A battery alone, under given power traces."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import LARGEST, Array, Range, as_numbers, check_increasing, check_range, column
from battrain.engine.backend import Backend, Engine, status_names
from battrain.engine.results import Discharge
from battrain.engine.samples import stated
from battrain.errors import InputError, warn
from battrain.job.samples import Samples
from battrain.model import Battery, Conditions
from battrain.model.base import check_model


def discharge(
    battery: Battery,
    *,
    time_s: ArrayLike,
    power_kw: ArrayLike,
    conditions: Conditions | None = None,
    threads: int | None = None,
    engine: Engine = "native",
) -> Discharge:
    """Integrate Peukert's law over a power trace, or over one trace for each row of `power_kw`.

    Each power holds between two times, and a negative one charges. Power over the battery's
    limits is counted in `unserved_kwh` or `dumped_kwh`. `conditions` gives the temperature.
    """
    battery = check_model("battery", battery, Battery)
    conditions = check_model("conditions", {} if conditions is None else conditions, Conditions)
    if battery.thermal:
        warn("battery.thermal: is not used; discharge keeps the pack at conditions.temperature_c")
    times = column("time_s", time_s, Range(-1e12, 1e12)).copy()
    check_increasing("time_s", times)
    powers = as_numbers("power_kw", power_kw)
    if powers.ndim not in (1, 2) or len(times) < 2 or powers.shape[-1] != len(times) - 1:
        raise InputError(
            f"power_kw has shape {powers.shape} and time_s has {len(times)} values; "
            "give one power between each two times, and one trace to a row"
        )
    backend = Backend(engine, threads)
    batteries = stated(None, battery, conditions)._replace(count=powers.size // powers.shape[-1])
    figures: dict[str, Any] = backend.discharge(batteries, times, powers)[0]
    # The core reports a power that is not finite, which saves a pass over them all.
    if not all(np.isfinite(figures[name]).all() for name in ("final_soc", "dumped_kwh")):
        check_range("power_kw", powers, Range(-LARGEST, LARGEST))
    figures["status"] = status_names(figures["status"])
    if powers.ndim == 1:
        figures = {name: values.item() for name, values in figures.items()}
        powers = powers.copy()
    return Discharge(**figures, _record=functools.partial(_soc, backend, batteries, times, powers))


def _soc(backend: Backend, batteries: Samples, times: Array, powers: Array) -> Array:
    soc = backend.discharge(batteries, times, powers, traced=True)[1]
    return soc.reshape(*powers.shape[:-1], len(times))
