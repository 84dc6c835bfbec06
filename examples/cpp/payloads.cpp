// Runs a railcar with three payloads over a hill.
#include <cstdio>
#include <vector>

#include "battrain.hpp"

int main() {
  namespace field = battrain::field;
  namespace figure = battrain::figure;

  battrain::Course course;
  course.position_m = {0, 4000, 9000};
  course.resistance_permille = {12, -4};
  course.speed_limit_kmh = {80, 100};
  course.stops = {{0}, {4000, 40}, {9000}};  // position and dwell

  const std::vector<double> payload_t{0, 10, 20};
  battrain::Samples trains;
  trains.count = payload_t.size();
  trains.column[field::payload_t] = payload_t.data();
  trains.value[field::mass_t] = 88;
  trains.value[field::rotating_mass_factor] = 1.08;
  trains.value[field::max_force_kn] = 130;
  trains.value[field::max_power_kw] = 1200;
  trains.value[field::rolling_resistance_permille] = 1.5;
  trains.value[field::braking_mps2] = 0.7;
  trains.value[field::capacity_kwh] = 600;

  std::vector<double> figures(figure::count * trains.count);
  battrain::simulate(course, trains, {figures.data()});
  for (std::size_t i = 0; i < trains.count; ++i) {
    std::printf("%2.0f t: %.1f s, %.2f kWh\n", payload_t[i],
                figures[figure::running_time_s * trains.count + i],
                figures[figure::net_kwh * trains.count + i]);
  }
}
