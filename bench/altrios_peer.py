"""Times ALTRIOS on its Taconite line. Runs in ALTRIOS's own environment, and prints JSON.

One battery locomotive of 20 MWh takes ten loaded manifest cars from Minneapolis to Superior with
no history. Only `walk_timed_path` is timed.
"""

import json
import sys
import time

import altrios as alt

JOULES_PER_MWH = 3.6e9


def locomotive():
    fields = alt.Locomotive.default_battery_electric_loco().to_pydict()
    fields["loco_type"]["BatteryElectricLoco"]["res"]["energy_capacity_joules"] = (
        20 * JOULES_PER_MWH
    )
    return alt.Locomotive.from_pydict(fields)


def main(rounds):
    resources = alt.resources_root()
    network = alt.Network.from_file(resources / "networks/Taconite-NoBalloon.yaml")
    places = alt.import_locations(resources / "networks/default_locations.csv")
    cars = alt.TrainConfig(
        rail_vehicles=[alt.RailVehicle.from_file(resources / "rolling_stock/Manifest_Loaded.yaml")],
        n_cars_by_type={"Manifest_Loaded": 10},
        train_length_meters=None,
        train_mass_kilograms=None,
    )
    builder = alt.TrainSimBuilder(
        train_id="0",
        origin_id="Minneapolis",
        destination_id="Superior",
        train_config=cars,
        loco_con=alt.Consist([locomotive()], None),
    )

    def fresh():
        return builder.make_speed_limit_train_sim(location_map=places, save_interval=None)

    estimate, _ = alt.make_est_times(fresh(), network)
    dispatched = alt.run_dispatch(
        network, alt.SpeedLimitTrainSimVec([fresh()]), [estimate], False, False
    )
    seconds = []
    for _ in range(rounds):
        simulation = fresh()
        start = time.perf_counter()
        simulation.walk_timed_path(network=network, timed_path=dispatched[0])
        seconds.append(time.perf_counter() - start)
    metres = simulation.to_pydict()["state"]["total_dist_meters"]
    print(json.dumps({"km": metres / 1000, "seconds": seconds}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
