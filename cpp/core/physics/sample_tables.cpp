#include "physics/sample_tables.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"

namespace battrain {
namespace {

// Level before the first pair and after the last.
std::vector<Knot> knots(const Table& table, double x_scale, double y_scale) {
  std::vector<Knot> found;
  if (!table.empty()) found.push_back({-kUnlimited, table[0][1] * y_scale, 0});
  for (const auto& [x, y] : table) {
    const Knot knot{x * x_scale, y * y_scale, 0};
    Knot& before = found.back();
    before.slope = (knot.y - before.y) / std::max(knot.x - before.x, 1e-9);
    found.push_back(knot);
  }
  return found;
}

Curve curve(const std::vector<Knot>& knots) { return {knots.data(), knots.size()}; }

}  // namespace

SampleTables::SampleTables(const Samples& samples, std::size_t stops)
    : tractive_effort_(knots(samples.tractive_effort, 1 / kKmhPerMps, kKilo)),
      temperature_(knots(samples.temperature_table, 1, 1)),
      charger_availability_(samples.charger_availability) {
  for (const auto& [multiple, exponent] : samples.peukert_table) {
    peukert_.push_back({std::log2(multiple), exponent, 0});
  }
  charger_availability_.resize(stops);
  view_ = {samples.value.data(),
           samples.column.data(),
           charger_availability_.data(),
           curve(tractive_effort_),
           curve(temperature_),
           curve(peukert_),
           samples.count};
}

}  // namespace battrain
