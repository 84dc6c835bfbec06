// Reads the samples' fields and tables into lanes.
#pragma once

#include "physics/constants.hpp"
#include "physics/sample_view.hpp"
#include "simd/lanes.hpp"

namespace battrain {

template <class L>
struct Inputs {
  const SampleView& samples;
  Pack pack;

  bool has(field::Field name) const {
    return samples.column[name] || samples.value[name] == samples.value[name];
  }

  double at(field::Field name, std::size_t lane, double unset = 0) const {
    if (samples.column[name]) return samples.column[name][pack.sample[lane]];
    return has(name) ? samples.value[name] : unset;
  }

  L read(const double* column) const {
    return L::gather([&](std::size_t lane) { return column[pack.sample[lane]]; });
  }

  L operator()(field::Field name, double unset = 0) const {
    return samples.column[name] ? read(samples.column[name]) : L(at(name, 0, unset));
  }

  L limit(field::Field name, const L& scale) const {
    return has(name) ? min((*this)(name)*scale, kUnlimited) : L(kUnlimited);
  }
};

// The curve at x. Lanes are mostly close together, and close to the last call's, so this walks
// from the knot `hint` and needs no gather.
template <class L>
L look_up(const Curve& curve, const L& x, std::size_t& hint) {
  const auto on = [&](const Knot& knot) { return fma(x - knot.x, knot.slope, knot.y); };
  while (hint > 0 && any(x < curve.knots[hint].x)) --hint;
  L y = on(curve.knots[hint]);
  while (hint + 1 < curve.count && any(x >= curve.knots[hint + 1].x)) {
    ++hint;
    y = select(x >= curve.knots[hint].x, on(curve.knots[hint]), y);
  }
  return y;
}

}  // namespace battrain
