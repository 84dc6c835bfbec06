// The core's interface for ageing. docs/method/ageing.md has the equations. It checks sizes, and
// trusts times not to fall, charges to lie from 0 to 1 and temperatures from -100 to 100 °C.
#pragma once

#include <array>
#include <cstddef>

#include "battrain.hpp"

namespace battrain {

enum class Cell { lfp, nmc, lto, other };

// The state of health is 1 - calendar + gain - cycle.
namespace term {
enum : std::size_t { calendar, gain, cycle, count };
}
using Terms = std::array<double, term::count>;

struct AgeingLaw {
  Cell cell = Cell::other;
  Terms scale = {1, 1, 1};  // factors on the terms
};

// A value for each trace and point. A stride of 0 repeats one.
struct Strided {
  const double* data = nullptr;
  std::size_t trace_stride = 0, point_stride = 0;
};

// Each trace repeats from its first time to its last, and is linear between its points.
struct ChargeTraces {
  std::size_t count = 0, points = 0;
  Strided time_s, soc, temperature_c;
};

// What a day does to a battery. The first three are k^(1/p)·Δz of each term, which add up over
// days. Cycles and rates are in the new battery's capacity.
namespace wear_figure {
enum : std::size_t {
  calendar,
  gain,
  cycle,
  cycles,
  depth,
  charge_c,
  cold_charge_c,
  discharge_c,
  coldest_c,
  hottest_c,
  count
};
}

// A day of each trace as it stands, at its `state_of_health`. The optional `cycles` are each day's
// equivalent full cycles, where the points miss some. `figures` is [wear figure][trace].
void wear(const AgeingLaw& law, const ChargeTraces& traces, const double* state_of_health,
          const double* cycles, double* figures, const Options& options = {});

inline constexpr std::size_t kLongestLifeYears = 200;

// Ages a new battery under each trace, whose swings widen as it fades. `terms` is
// [trace][years + 1][term]. `life_years` is [trace]: the time until the state of health is
// `end_of_life`, or infinity if that is beyond kLongestLifeYears.
void age(const AgeingLaw& law, const ChargeTraces& traces, std::size_t years, double end_of_life,
         double* terms, double* life_years, const Options& options = {});

}  // namespace battrain
