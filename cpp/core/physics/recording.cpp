#include "physics/recording.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"

namespace battrain {
namespace {

constexpr double kKwPerJoule = 1 / (kKilo * kQuarterHourS);

}  // namespace

void record(std::vector<TracePoint>& trace, const TracePoint& point) { trace.push_back(point); }

double until_next_quarter_hour(double clock_s) {
  return (std::floor(clock_s / kQuarterHourS) + 1) * kQuarterHourS - clock_s;
}

template <class Real>
void deposit(Real* load_kw, double start_s, double end_s, double energy) {
  if (start_s >= 0 && start_s < kDayS - 1) {  // most lie within one quarter-hour
    const auto quarter = static_cast<int>(start_s * (1 / kQuarterHourS));
    if (end_s <= (quarter + 1) * kQuarterHourS) {
      load_kw[quarter] += static_cast<Real>(energy * kKwPerJoule);
      return;
    }
  }
  double left = std::max(end_s - start_s, kTiny);
  const double kw_per_second = energy * kKwPerJoule / left;
  if (left > kDayS) {  // whole days load every quarter-hour alike
    const double rest = std::fmod(left, kDayS);
    const auto each = static_cast<Real>(kw_per_second * (left - rest) / kQuarterHours);
    std::for_each(load_kw, load_kw + kQuarterHours, [&](Real& load) { load += each; });
    left = rest;
  }
  if (!(start_s >= 0 && start_s < kDayS)) start_s = std::fmod(start_s, kDayS);
  if (!(start_s >= 0)) start_s = std::max(0.0, start_s + kDayS);  // in the night before
  auto quarter = static_cast<std::size_t>(start_s * (1 / kQuarterHourS));
  double span = static_cast<double>(quarter + 1) * kQuarterHourS - start_s;
  for (; left > 0; left -= span, span = kQuarterHourS) {
    load_kw[quarter++ % kQuarterHours] += static_cast<Real>(kw_per_second * std::min(span, left));
  }
}

template void deposit(float*, double, double, double);
template void deposit(double*, double, double, double);

}  // namespace battrain
