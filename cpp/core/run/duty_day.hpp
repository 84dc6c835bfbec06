// One duty's day in one sample: its trips' figures added up, and what each leaves to the next.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "battrain.hpp"

namespace battrain {

using TripFigures = std::array<double, figure::count>;

inline bool ends_the_day(double status) { return status >= static_cast<int>(Status::stalled); }

struct DutyDay {
  bool has_ended() const { return trips > 0 && ends_the_day(total[figure::status]); }

  // The day keeps its first failure, unless a later one ends it.
  void add(TripFigures trip, double clock_s) {
    using namespace figure;
    const double before_s = std::isnan(arrived_s) ? clock_s : arrived_s;
    arrived_s = clock_s + trip[departure_s] + trip[running_time_s];
    time_s += arrived_s - before_s;
    pack_c = trip[final_pack_c];
    soc = trip[final_soc];
    trip[failure_time_s] += clock_s;
    const bool fails = trip[status] > 0, running = !has_ended();
    if (trips == 0) {
      std::copy(trip.begin(), trip.end(), total.begin());
      total[day_figure::failure_trip] = fails ? 0 : kUnset;
    } else if (running) {
      for (const Figure name :
           {running_time_s, distance_km, net_kwh, equivalent_full_cycles, wheel_traction_kwh,
            wheel_braking_kwh, regenerated_kwh, auxiliary_kwh, battery_out_kwh, battery_in_kwh,
            rate_loss_kwh, line_in_kwh, line_out_kwh, charger_kwh, dumped_kwh, thermal_kwh}) {
        total[name] += trip[name];
      }
      for (const Figure name : {shortfall_kwh, lateness_s, peak_traction_kw, peak_battery_out_kw,
                                peak_battery_in_kw, peak_supply_kw, highest_pack_c}) {
        total[name] = std::max(total[name], trip[name]);
      }
      total[lowest_soc] = std::min(total[lowest_soc], trip[lowest_soc]);
      total[final_soc] = trip[final_soc];
      total[final_pack_c] = pack_c;
      total[mean_pack_c] += (trip[mean_pack_c] - total[mean_pack_c]) * (arrived_s - before_s) /
                            std::max(time_s, 1e-9);
      if (fails && (total[status] <= 0 || ends_the_day(trip[status]))) {
        for (const Figure name : {status, failure_position_m, failure_time_s})
          total[name] = trip[name];
        total[day_figure::failure_trip] = static_cast<double>(trips);
      }
    }
    ++trips;
  }

  double soc = kUnset, arrived_s = kUnset;  // kUnset: the vehicle has not been out yet
  double pack_c = kUnset, time_s = 0;
  std::size_t trips = 0;
  std::array<double, day_figure::count> total{};
};

}  // namespace battrain
