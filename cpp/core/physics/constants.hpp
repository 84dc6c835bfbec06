// Units, and the few numbers that the method rests on.
#pragma once

#include <limits>

namespace battrain {

inline constexpr double kGravity = 9.80665;
inline constexpr double kKilo = 1000;
inline constexpr double kHourS = 3600;
inline constexpr double kQuarterHourS = 900;
inline constexpr double kDayS = 86400;
inline constexpr double kJoulesPerKwh = kKilo * kHourS;
inline constexpr double kKmhPerMps = 3.6;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Stands for a limit that is not set. Its square is still a finite float.
inline constexpr double kUnlimited = 1e18;
inline constexpr double kTiny = 1e-18;

// Speed limits are shaved by a few float roundings, so that no rounding exceeds one.
inline constexpr double kLimitMpsPerKmh = (1 - 3e-7) / kKmhPerMps;

// Positions this close are one.
inline constexpr double kSamePlaceM = 1e-4;

// Under this speed a power limit gives no more force, which keeps the force at rest finite.
inline constexpr double kCrawlMps = 0.25;

// A train that is this slow and cannot accelerate has stalled.
inline constexpr double kStallMps = 0.01;

}  // namespace battrain
