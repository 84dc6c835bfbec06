// Logarithm and exponential for Peukert's law and the taper, as Chebyshev fits. libm's would cost
// more than the rest of a step, and differ from one platform to the next.
#pragma once

#include "simd/lanes.hpp"

namespace battrain {

// log2(x) for a positive, normal x, within 2e-6 of its value.
template <class L>
BATTRAIN_INLINE L log2(const L& x) {
  using Isa = typename L::Isa;
  if constexpr (sizeof(typename L::Real) == sizeof(double)) {
    return std::log2(x[0]);
  } else {
    static constexpr std::int32_t kSqrtHalf = 0x3f3504f3;
    // x = mantissa · 2^exponent, with the mantissa from √½ to √2.
    const L exponent =
        x.map([](auto r) { return Isa::convert((Isa::integers(r) - kSqrtHalf) >> 23); });
    const L mantissa = x.map(
        [](auto r) { return Isa::reals(((Isa::integers(r) - kSqrtHalf) & 0x7fffff) + kSqrtHalf); });
    const L f = mantissa - 1, f2 = f * f;
    const L high = fma(fma(f2, 0.168186591, fma(f, -0.267963871, 0.296119557)), f2,
                       fma(f, -0.359524455, 0.480613125));
    return fma(fma(high, f2, fma(f, -0.721360179, 1.44269652)), f, exponent);
  }
}

// 2^y − 1 for |y| <= 100, within 1e-6 of its value, also near zero.
template <class L>
BATTRAIN_INLINE L exp2m1(const L& y) {
  using Isa = typename L::Isa;
  if constexpr (sizeof(typename L::Real) == sizeof(double)) {
    return std::expm1(y[0] * 0.693147180559945309);
  } else {
    // Adding 1.5 · 2^23 rounds y to a whole number n, and leaves n + 127 in the lowest bits.
    constexpr float kRounder = 12582912 + 127;
    const L shifted = y + kRounder;
    const L scale = shifted.map([](auto r) { return Isa::reals((Isa::integers(r) & 0xff) << 23); });
    const L f = y - (shifted - kRounder), f2 = f * f;
    const L high = fma(f2, 0.00133813025, fma(f, 0.00966636852, 0.0555038101));
    return fma(fma(high, f2, fma(f, 0.24022349, 0.693147181)), f * scale, scale - 1);
  }
}

}  // namespace battrain
