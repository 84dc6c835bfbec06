// The number type that the kernel is written over: one sample to a lane.
//
// Several registers side by side give the CPU independent work while one waits for a division or
// a square root. The kernel may skip work when no lane needs it, but what a lane gets must never
// depend on whether it did: that is what makes a sample independent of its neighbours.
#pragma once

#include <cstddef>
#include <utility>

#include "simd/registers.hpp"

namespace battrain {

// `i` is the pack of the registers' indices. Spelling each out, and not looping, lets the compiler
// keep a value in registers from the start, which halves its time and spares copies through memory.
#define BATTRAIN_EACH(Result, expression) \
  Result result;                          \
  ((result.part[i] = (expression)), ...); \
  return result

template <class Isa, int... i>
struct LaneMask {
  using M = LaneMask;
  typename Isa::Flags part[sizeof...(i)];

  friend BATTRAIN_INLINE M operator&(const M& a, const M& b) {
    BATTRAIN_EACH(M, Isa::both(a.part[i], b.part[i]));
  }
  friend BATTRAIN_INLINE M operator|(const M& a, const M& b) {
    BATTRAIN_EACH(M, Isa::either(a.part[i], b.part[i]));
  }
  friend BATTRAIN_INLINE M unless(const M& a, const M& b) {
    BATTRAIN_EACH(M, Isa::unless(a.part[i], b.part[i]));
  }
  friend BATTRAIN_INLINE bool any(const M& a) {
    auto all = a.part[0];
    ((all = i ? Isa::either(all, a.part[i]) : all), ...);
    return Isa::bits(all) != 0;
  }
  bool operator[](std::size_t lane) const {
    return (Isa::bits(part[lane / Isa::width]) >> (lane % Isa::width)) & 1;
  }
};

template <class InstructionSet, int... i>
struct LanesOf {
  using Isa = InstructionSet;
  using L = LanesOf;
  using Real = typename Isa::Real;
  using Mask = LaneMask<Isa, i...>;
  static constexpr int parts = sizeof...(i);
  static constexpr std::size_t size = Isa::width * parts;

  typename Isa::Register part[parts];

  LanesOf() = default;
  template <class Number, class = decltype(static_cast<Real>(Number{}))>
  BATTRAIN_INLINE LanesOf(Number x) {
    const auto all = Isa::splat(static_cast<Real>(x));
    ((part[i] = all), ...);
  }

  template <class Function>
  BATTRAIN_INLINE L map(Function of_register) const {
    BATTRAIN_EACH(L, of_register(part[i]));
  }

  // The lanes whose values are `of(lane)`.
  template <class Function>
  static L gather(Function of) {
    Real values[size];
    for (std::size_t lane = 0; lane < size; ++lane) values[lane] = static_cast<Real>(of(lane));
    L result;
    std::memcpy(result.part, values, sizeof values);
    return result;
  }

  double operator[](std::size_t lane) const {
    Real value;
    std::memcpy(&value, reinterpret_cast<const char*>(part) + lane * sizeof value, sizeof value);
    return static_cast<double>(value);
  }

#define BATTRAIN_BINARY(Result, name, expression) \
  friend BATTRAIN_INLINE Result name(const L& a, const L& b) { BATTRAIN_EACH(Result, expression); }
  BATTRAIN_BINARY(L, operator+, a.part[i] + b.part[i])
  BATTRAIN_BINARY(L, operator-, a.part[i] - b.part[i])
  BATTRAIN_BINARY(L, operator*, a.part[i] * b.part[i])
  BATTRAIN_BINARY(L, operator/, a.part[i] / b.part[i])
  BATTRAIN_BINARY(L, min, Isa::min(a.part[i], b.part[i]))
  BATTRAIN_BINARY(L, max, Isa::max(a.part[i], b.part[i]))
  BATTRAIN_BINARY(Mask, operator<, Isa::less(a.part[i], b.part[i]))
  BATTRAIN_BINARY(Mask, operator>, Isa::less(b.part[i], a.part[i]))
  BATTRAIN_BINARY(Mask, operator<=, Isa::at_most(a.part[i], b.part[i]))
  BATTRAIN_BINARY(Mask, operator>=, Isa::at_most(b.part[i], a.part[i]))
#undef BATTRAIN_BINARY

  friend BATTRAIN_INLINE L operator-(const L& a) { BATTRAIN_EACH(L, -a.part[i]); }
  friend BATTRAIN_INLINE L abs(const L& a) { BATTRAIN_EACH(L, Isa::abs(a.part[i])); }
  friend BATTRAIN_INLINE L sqrt(const L& a) { BATTRAIN_EACH(L, Isa::sqrt(a.part[i])); }
  friend BATTRAIN_INLINE L fma(const L& a, const L& b, const L& c) {
    BATTRAIN_EACH(L, Isa::fma(a.part[i], b.part[i], c.part[i]));
  }
  friend BATTRAIN_INLINE L select(const Mask& where, const L& a, const L& b) {
    BATTRAIN_EACH(L, Isa::select(where.part[i], a.part[i], b.part[i]));
  }
  friend BATTRAIN_INLINE L clamp(const L& a, const L& low, const L& high) {
    return min(max(a, low), high);
  }
};

#undef BATTRAIN_EACH

template <class Isa, int... i>
LanesOf<Isa, i...> lanes_of(std::integer_sequence<int, i...>);

template <class Isa, int registers>
using Lanes = decltype(lanes_of<Isa>(std::make_integer_sequence<int, registers>()));

// One sample in double precision, for the planner and for replay.
using Single = Lanes<Scalar<double>, 1>;

// A long sum in two parts. Terms go to the small part, and settle() moves what it can to the large
// one, so the sum is about as exact as if it had twice the digits.
template <class L>
struct Sum {
  L large = 0, small = 0;

  BATTRAIN_INLINE void add(const L& term) { small = small + term; }
  BATTRAIN_INLINE void add(const L& a, const L& b) { small = fma(a, b, small); }
  BATTRAIN_INLINE void settle() {
    const L total = large + small;
    small = small - (total - large);
    large = total;
  }
  BATTRAIN_INLINE L value() const { return large + small; }
  double operator[](std::size_t lane) const { return large[lane] + small[lane]; }
};

}  // namespace battrain
