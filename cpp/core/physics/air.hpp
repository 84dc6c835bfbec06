// The recorded weather at each lane's own time. An hour's values hold for the whole hour.
#pragma once

#include "physics/clock.hpp"
#include "physics/inputs.hpp"

namespace battrain {

// A stand that begins this close to a full hour counts as in the next.
inline constexpr double kOnTheHourS = 0.5;

template <class L>
class Air {
 public:
  struct Hour {
    L temperature_c, left_s;
  };

  // Means over a leg. The drag is convex in the wind, so its variance along the way counts too.
  struct Passage {
    L temperature_c, headwind, wind_variance;
  };

  Air(const Inputs<L>& in, const Clock<L>& clock)
      : has_temperature(in.samples.weather.temperature_c),
        has_wind(in.samples.weather.wind_mps),
        in_(in),
        weather_(in.samples.weather),
        clock_(clock) {}

  Hour this_hour() const {
    double left_s[L::size];
    const L temperature_c = L::gather([&](std::size_t lane) {
      const double time_s = now_s(lane);
      const long long hour = hour_at(time_s + kOnTheHourS);
      left_s[lane] = static_cast<double>(hour + 1) * kHourS - time_s;
      return weather_.temperature_c[row(hour)];
    });
    return {temperature_c, max(lanes(left_s), kOnTheHourS)};
  }

  Passage over_leg(std::size_t leg) const {
    const Way& way = in_.samples.ways[leg];
    double temperature_c[L::size], headwind[L::size], variance[L::size];
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      const double from_s = now_s(lane), to_s = from_s + way.time_s;
      double warmth = 0, against = 0, square = 0, done = 0;
      for (long long hour = hour_at(from_s), last = hour_at(to_s); hour <= last; ++hour) {
        const double by_end =
            hour < last ? (static_cast<double>(hour + 1) * kHourS - from_s) / way.time_s : 1;
        const double share = by_end - done;
        done = by_end;
        if (has_temperature) warmth += share * weather_.temperature_c[row(hour)];
        if (!has_wind) continue;
        const double* wind = weather_.wind_mps + 3 * row(hour);
        const double east = wind[0], north = wind[1], aimless = wind[2];
        against += share * (east * way.east + north * way.north);
        square += share * (east * east * way.east_east + 2 * east * north * way.east_north +
                           north * north * (1 - way.east_east) + 0.5 * aimless * aimless);
      }
      temperature_c[lane] = warmth;
      headwind[lane] = against;
      variance[lane] = square - against * against;
    }
    return {lanes(temperature_c), lanes(headwind), max(lanes(variance), 0)};
  }

  const bool has_temperature, has_wind;

 private:
  static L lanes(const double* values) {
    return L::gather([&](std::size_t lane) { return values[lane]; });
  }

  static long long hour_at(double time_s) {
    return time_s > 0 && time_s < kUnlimited ? static_cast<long long>(time_s * (1 / kHourS)) : 0;
  }

  std::size_t row(long long hour) const {
    const auto index = static_cast<std::size_t>(hour);
    return index < weather_.hours ? index : index % weather_.hours;
  }

  double now_s(std::size_t lane) const {
    return weather_.midnight_s[in_.pack.sample[lane]] + clock_.time_of_day(lane);
  }

  const Inputs<L>& in_;
  const Weather& weather_;
  const Clock<L>& clock_;
};

}  // namespace battrain
