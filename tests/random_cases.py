"""Seeded random trains, routes and conditions, with the awkward cases well represented."""

import numpy as np

import battrain as bt


def case(seed, *, harsh=True):
    """(train, route, conditions). Only a `harsh` one stalls or runs away."""
    rng = np.random.default_rng(seed)
    return _train(rng, harsh), _route(rng, harsh), _conditions(rng, harsh)


def _maybe(rng, chance, value):
    return value if rng.random() < chance else None


def _battery(rng, power_kw):
    low, high = rng.choice([0, 0.2]), rng.choice([0.9, 1])
    charge_c = _maybe(rng, 0.6, rng.uniform(0.3, 4))
    return bt.Battery(
        capacity_kwh=power_kw * rng.uniform(0.15, 1),
        rated_hours=rng.uniform(1, 20),
        peukert_exponent=rng.choice([1, rng.uniform(1, 1.3)]),
        peukert_table=_maybe(rng, 0.2, [(3, 1.1), (12, 1.2)]),
        charge_efficiency=rng.uniform(0.8, 1),
        state_of_health=rng.uniform(0.7, 1),
        temperature_table=_maybe(rng, 0.3, [(-20, 0.6), (0, 0.85), (20, 1)]),
        min_soc=low,
        max_soc=high,
        initial_soc=rng.choice([low, high, rng.uniform(low, high), rng.uniform(0.7, high)]),
        max_discharge_c=_maybe(rng, 0.3, rng.uniform(3, 6)),
        max_charge_c=charge_c,
        taper_soc=charge_c and _maybe(rng, 0.6, rng.uniform(0.5, 0.9)),
        specific_energy_wh_per_kg=_maybe(rng, 0.4, rng.uniform(60, 150)),
    )


def _train(rng, harsh):
    mass = float(np.exp(rng.uniform(np.log(15), np.log(1500))))
    force = mass * rng.uniform(0.15 if harsh else 0.6, 1.3)
    power = mass * rng.uniform(2, 16)
    table = [(0, force), (rng.uniform(5, 30), 0.9 * force), (70, 0.4 * force), (160, 0.1 * force)]
    return bt.Train(
        mass_t=mass,
        payload_t=mass * rng.uniform(0, 0.2),
        rotating_mass_factor=rng.uniform(1, 1.15),
        length_m=rng.choice([0, rng.uniform(15, 100), rng.uniform(100, 600)]),
        mass_model=str(rng.choice(["distributed", "point"], p=[0.75, 0.25])),
        rolling_resistance_permille=rng.uniform(0.8, 4),
        davis_a_n=rng.uniform(0, 5) * mass,
        davis_b_n_per_mps=rng.uniform(0, 0.3) * mass,
        davis_c_n_per_mps2=rng.uniform(0.02, 0.06) * mass,
        max_force_kn=_maybe(rng, 0.9, force),
        max_power_kw=power,
        tractive_effort=_maybe(rng, 0.25, table),
        max_speed_kmh=_maybe(rng, 0.8, rng.uniform(40, 160)),
        braking_mps2=rng.uniform(0.25, 1.1),
        driven_mass_share=rng.uniform(0.2 if harsh else 0.6, 1),
        braked_mass_share=rng.uniform(0.1 if harsh else 0.7, 1),
        max_regen_force_kn=_maybe(rng, 0.6, force * rng.uniform(0.3, 1)),
        max_regen_power_kw=_maybe(rng, 0.7, power * rng.uniform(0.3, 1.2)),
        min_regen_speed_kmh=rng.choice([0, rng.uniform(3, 15)]),
        traction_efficiency=rng.uniform(0.75, 0.95),
        regen_efficiency=rng.uniform(0.6, 0.95),
        auxiliary_kw=power * rng.uniform(0, 0.06),
        heating_kw_per_k=power * rng.uniform(0, 0.002),
        cooling_kw_per_k=power * rng.uniform(0, 0.002),
        battery=_maybe(rng, 0.85, _battery(rng, power)),
    )


def _route(rng, harsh):
    count = int(rng.integers(1, 25))
    lengths = np.exp(rng.uniform(np.log(8), np.log(2500), count))
    lengths[rng.integers(count)] += 500
    position = rng.choice([0, 12_345.6]) + np.concatenate([[0], np.cumsum(lengths)])
    start, end = position[0], position[-1]
    limits = rng.choice([20, 40, 60, 80, 100, 120, 160], count)
    limits = limits[np.maximum.accumulate(np.arange(count) * (rng.random(count) < 0.4))]
    places = list(rng.uniform(start + 30, end - 30, rng.integers(0, 4)))
    if places and rng.random() < 0.3:
        places.append(places[0] + 10)
    if count > 1 and rng.random() < 0.4:
        places.append(position[rng.integers(1, count)])
    stops = [
        bt.Stop(
            position_m=place,
            dwell_s=rng.uniform(0, 120),
            charger_kw=rng.choice([0, rng.uniform(100, 2000)]),
            connect_s=rng.uniform(0, 60),
        )
        for place in sorted(places)
    ]
    wires = [
        bt.Electrified(
            from_m=a,
            to_m=b,
            max_power_kw=rng.uniform(100, 3000),
            standstill_power_kw=_maybe(rng, 0.5, rng.uniform(10, 300)),
            accepts_regen=bool(rng.random() < 0.6),
        )
        for a, b in np.sort(rng.uniform(start, end, 2 * rng.integers(0, 3))).reshape(-1, 2)
    ]
    steepest = rng.choice([3, 12, 45 if harsh else 25])
    return bt.Route(
        position_m=position,
        gradient_permille=rng.uniform(-steepest, steepest, count),
        speed_limit_kmh=limits,
        curve_radius_m=_maybe(rng, 0.4, rng.choice([0, 250, 600, 2000], count)),
        stops=stops,
        electrified=wires,
    )


def _conditions(rng, harsh):
    return bt.Conditions(
        temperature_c=rng.uniform(-15, 35),
        headwind_kmh=rng.uniform(-40, 40),
        adhesion=_maybe(rng, 0.4, rng.uniform(0.04 if harsh else 0.1, 0.3)),
        extra_dwell_s=rng.choice([0, 15]),
        charger_availability=rng.choice([0, 0.5, 1, 1]),
    )
