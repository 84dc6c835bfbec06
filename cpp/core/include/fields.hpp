// The numbers that go into a run and come out of it, under their Python names and in their units.
#pragma once

#include <cstddef>

namespace battrain {

// The "trip" fields place a run within a vehicle's day; their times count from its scheduled
// departure, which is `clock_s` after midnight. A train that is `recovering` from a failure has not
// failed again unless it is still under min_soc when it leaves. The "thermal" fields are set
// together or not at all, but for `initial_c`.
#define BATTRAIN_FIELDS(X)                \
  X(train, mass_t)                        \
  X(train, payload_t)                     \
  X(train, rotating_mass_factor)          \
  X(train, length_m)                      \
  X(train, rolling_resistance_permille)   \
  X(train, davis_a_n)                     \
  X(train, davis_b_n_per_mps)             \
  X(train, davis_c_n_per_mps2)            \
  X(train, max_force_kn)                  \
  X(train, max_power_kw)                  \
  X(train, max_speed_kmh)                 \
  X(train, braking_mps2)                  \
  X(train, driven_mass_share)             \
  X(train, braked_mass_share)             \
  X(train, max_regen_force_kn)            \
  X(train, max_regen_power_kw)            \
  X(train, min_regen_speed_kmh)           \
  X(train, traction_efficiency)           \
  X(train, regen_efficiency)              \
  X(train, auxiliary_kw)                  \
  X(train, heating_kw_per_k)              \
  X(train, cooling_kw_per_k)              \
  X(train, comfort_low_c)                 \
  X(train, comfort_high_c)                \
  X(battery, capacity_kwh)                \
  X(battery, rated_hours)                 \
  X(battery, peukert_exponent)            \
  X(battery, charge_efficiency)           \
  X(battery, state_of_health)             \
  X(battery, min_soc)                     \
  X(battery, max_soc)                     \
  X(battery, initial_soc)                 \
  X(battery, max_discharge_c)             \
  X(battery, max_charge_c)                \
  X(battery, taper_soc)                   \
  X(battery, specific_energy_wh_per_kg)   \
  X(conditions, temperature_c)            \
  X(conditions, headwind_kmh)             \
  X(conditions, adhesion)                 \
  X(conditions, extra_dwell_s)            \
  X(conditions, late_departure_s)         \
  X(conditions, charger_availability)     \
  X(trip, clock_s)                        \
  X(trip, arrived_s)                      \
  X(trip, turnaround_s)                   \
  X(trip, cancelled)                      \
  X(train, stabled_kw)                    \
  X(train, stabled_after_s)               \
  X(train, ready_before_s)                \
  X(conditions, haste)                    \
  X(trip, recovering)                     \
  X(thermal, heat_under_c)                \
  X(thermal, cool_over_c)                 \
  X(thermal, heater_w_per_kwh)            \
  X(thermal, cooler_w_per_kwh)            \
  X(thermal, cooler_cop)                  \
  X(thermal, mass_kg_per_kwh)             \
  X(thermal, specific_heat_j_per_kg_k)    \
  X(thermal, conductance_w_per_k_per_kwh) \
  X(thermal, initial_c)

#define BATTRAIN_FIGURES(X) \
  X(status)                 \
  X(running_time_s)         \
  X(distance_km)            \
  X(net_kwh)                \
  X(lowest_soc)             \
  X(final_soc)              \
  X(shortfall_kwh)          \
  X(equivalent_full_cycles) \
  X(lateness_s)             \
  X(failure_position_m)     \
  X(failure_time_s)         \
  X(wheel_traction_kwh)     \
  X(wheel_braking_kwh)      \
  X(regenerated_kwh)        \
  X(auxiliary_kwh)          \
  X(battery_out_kwh)        \
  X(battery_in_kwh)         \
  X(rate_loss_kwh)          \
  X(line_in_kwh)            \
  X(line_out_kwh)           \
  X(charger_kwh)            \
  X(dumped_kwh)             \
  X(peak_traction_kw)       \
  X(peak_battery_out_kw)    \
  X(peak_battery_in_kw)     \
  X(peak_supply_kw)         \
  X(departure_s)            \
  X(thermal_kwh)            \
  X(final_pack_c)           \
  X(mean_pack_c)            \
  X(highest_pack_c)

// A duty's day. Its times count from midnight, `departure_s` is its first trip's, and `first_soc`
// is the charge that it starts with: where there are nights, before the night.
#define BATTRAIN_DAY_FIGURES(X) \
  BATTRAIN_FIGURES(X)           \
  X(failure_trip)               \
  X(first_soc)                  \
  X(waited_s)                   \
  X(cut_back_s)

// A shared site's day. `highest_kw` is the most that is drawn at any moment, and `store_kwh` the
// most that a stationary battery has had to give beyond `grid_kw`.
#define BATTRAIN_SITE_FIGURES(X) \
  X(waited_s)                    \
  X(cut_back_s)                  \
  X(highest_kw)                  \
  X(store_kwh)

#define BATTRAIN_DISCHARGE_FIGURES(X) \
  X(status)                           \
  X(lowest_soc)                       \
  X(final_soc)                        \
  X(shortfall_kwh)                    \
  X(failure_time_s)                   \
  X(battery_out_kwh)                  \
  X(battery_in_kwh)                   \
  X(rate_loss_kwh)                    \
  X(unserved_kwh)                     \
  X(dumped_kwh)

#define BATTRAIN_FIELD(owner, name) name,
#define BATTRAIN_FIGURE(name) name,
namespace field {
enum Field : std::size_t { BATTRAIN_FIELDS(BATTRAIN_FIELD) count };
}
namespace figure {
enum Figure : std::size_t { BATTRAIN_FIGURES(BATTRAIN_FIGURE) count };
}
namespace day_figure {
enum Figure : std::size_t { BATTRAIN_DAY_FIGURES(BATTRAIN_FIGURE) count };
}
namespace site_figure {
enum Figure : std::size_t { BATTRAIN_SITE_FIGURES(BATTRAIN_FIGURE) count };
}
namespace discharge_figure {
enum Figure : std::size_t { BATTRAIN_DISCHARGE_FIGURES(BATTRAIN_FIGURE) count };
}
#undef BATTRAIN_FIELD
#undef BATTRAIN_FIGURE

enum class Status { completed, depleted, stalled, runaway };
enum class Phase { standing, traction, holding, coasting, braking };

}  // namespace battrain
