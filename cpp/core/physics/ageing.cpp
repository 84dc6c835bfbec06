// The coefficients are those of NREL's BLAST-Lite 1.1.1, but for the sign of LTO's calendar power.
#include "physics/ageing.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>

namespace battrain {
namespace {

constexpr double kDayS = 86400, kHourS = 3600, kZeroCelsiusK = 273.15;
constexpr double kRestingC = 0.01;  // a slower change of charge has no part in the mean rate
constexpr double kColdC = 15;

double graphite_potential(double soc) {
  const double x = 0.0085 + 0.7715 * soc;
  return 0.6379 + 0.5416 * std::exp(-305.5309 * x) - 0.044 * std::tanh((x - 0.1958) / 0.1088) -
         0.1978 * std::tanh((x - 1.0571) / 0.0854) - 0.6875 * std::tanh((x + 0.0117) / 0.0529) -
         0.0175 * std::tanh((x - 0.5692) / 0.0875);
}

double doubling_each_ten_kelvin(double kelvin) {
  return std::exp2((std::max(kelvin, 293.15) - 298.15) / 10);
}

// Each k is for time in days, or for equivalent full cycles.
double calendar_rate(Cell cell, double soc, double kelvin) {
  switch (cell) {
    case Cell::lfp:
      return 83700 * std::exp(-(5210 + 3560 * graphite_potential(soc)) / kelvin);
    case Cell::nmc:
      return 36.2 * std::pow(1e-4, 0.708) *
             std::exp(-4.4 * std::cbrt(graphite_potential(soc) / 0.123) /
                      std::pow(kelvin / 308.15, 3));
    case Cell::lto:
      return 7.86e10 * std::exp((3.94 * soc - 35.8) * 318.15 / kelvin);
    default:
      return 1e-4 * doubling_each_ten_kelvin(kelvin);
  }
}

double gain_rate(Cell cell, double soc, double kelvin) {
  return cell == Cell::lto ? 3.11e11 * std::exp((1.07 * soc - 34.8) * 318.15 / kelvin) : 0;
}

// The cycle term's k is the product of these two.
double cycle_rate_by_heat(Cell cell, double kelvin) {
  switch (cell) {
    case Cell::lfp:
      return std::exp(2190 / kelvin);
    case Cell::nmc:
      return std::pow(kelvin / 308.15, 3 * 0.458);
    case Cell::lto:
      return std::exp(-8.33 * 318.15 / kelvin);
    default:
      return doubling_each_ten_kelvin(kelvin);
  }
}

double cycle_rate_by_use(Cell cell, double depth, double rate_c) {
  switch (cell) {
    case Cell::lfp:
      return 4.38e-8 + 1.55e-8 * depth + 1.68e-7 * rate_c;
    case Cell::nmc:
      return 0.844 * std::pow(1e-5, 0.467) * std::pow(depth * depth * std::sqrt(rate_c), 0.458);
    case Cell::lto:
      return 1.29 + 7.83e-5 * rate_c + 4.02 * depth * depth * depth;
    default:
      return 1e-4;
  }
}

// A k over the charge at one temperature, with its integral. The mean over a swing of any width
// then takes two look-ups, where sampling it would take an exponential for each minute.
class Curve {
 public:
  template <class Rate>
  explicit Curve(Rate rate) {
    nodes_[0] = {rate(0.0), 0};
    for (int i = 1; i <= kCells; ++i) {
      const double k = rate(static_cast<double>(i) / kCells);
      nodes_[i] = {k, nodes_[i - 1].integral + (nodes_[i - 1].k + k) / 2};
    }
  }

  // Where a charge lies. Beyond 0 and 1, k is level.
  struct Place {
    explicit Place(double soc) : at(soc * kCells) {
      const double inside = std::min(std::max(0.0, at), double{kCells});
      cell = std::min(static_cast<int>(inside), kCells - 1);
      part = inside - cell;
      of_right = part * (part / 2 + (at - inside));
      of_left = at - cell - of_right;
    }
    double at, part, of_left, of_right;
    int cell;
  };

  double k(const Place& x) const {
    return nodes_[x.cell].k + x.part * (nodes_[x.cell + 1].k - nodes_[x.cell].k);
  }
  double integral(const Place& x) const {
    const Node* node = nodes_ + x.cell;
    return node->integral + x.of_left * node->k + x.of_right * node[1].k;
  }

 private:
  static constexpr int kCells = 512;
  struct Node {
    double k, integral;
  } nodes_[kCells + 1];
};

struct Isotherm {
  Isotherm(Cell cell, double kelvin)
      : calendar([=](double soc) { return calendar_rate(cell, soc, kelvin); }),
        gain([=](double soc) { return gain_rate(cell, soc, kelvin); }),
        cycle(cycle_rate_by_heat(cell, kelvin)) {}
  Curve calendar, gain;
  double cycle;
};

constexpr double kColdestC = -100, kIsothermsPerKelvin = 4;
constexpr int kIsotherms = 802;

// Made when first needed, and kept for the life of the process. No lock, so a fork inherits none.
const Isotherm& isotherm(Cell cell, int index) {
  static std::atomic<const Isotherm*> made[4][kIsotherms];
  auto& slot = made[static_cast<int>(cell)][index];
  const Isotherm* found = slot.load(std::memory_order_acquire);
  if (found) return *found;
  auto fresh =
      std::make_unique<Isotherm>(cell, kZeroCelsiusK + kColdestC + index / kIsothermsPerKelvin);
  return slot.compare_exchange_strong(found, fresh.get()) ? *fresh.release() : *found;
}

// Integrals of each k over time.
class Exposure {
 public:
  explicit Exposure(Cell cell) : cell_(cell) {}

  void set_temperature(double celsius) {
    const double at =
        std::min(std::max(0.0, (celsius - kColdestC) * kIsothermsPerKelvin), kIsotherms - 2.0);
    const int index = static_cast<int>(at);
    below_ = &isotherm(cell_, index);
    above_ = &isotherm(cell_, index + 1);
    share_ = at - index;
  }

  void add(const Curve::Place& from, const Curve::Place& to, double time) {
    const double width = to.at - from.at;
    const bool level = std::abs(width) < 1e-4;
    const double weight = level ? time : time / width;
    const auto over = [&](const Curve& curve) {
      return level ? curve.k(to) : curve.integral(to) - curve.integral(from);
    };
    sum[term::calendar] += weight * between(over(below_->calendar), over(above_->calendar));
    if (cell_ == Cell::lto)
      sum[term::gain] += weight * between(over(below_->gain), over(above_->gain));
    sum[term::cycle] += time * between(below_->cycle, above_->cycle);
  }

  Terms sum{};

 private:
  double between(double below, double above) const { return below + share_ * (above - below); }

  Cell cell_;
  const Isotherm *below_ = nullptr, *above_ = nullptr;
  double share_ = 0;
};

// Pieces at one temperature each, so many that the mean of k is within a thousandth.
int pieces_for(double swing, double warming) {
  const double kelvin = std::abs(warming);
  const double squared = std::max(4 * kelvin * kelvin, 64 * kelvin * std::abs(swing));
  return squared > 1 ? 1 + static_cast<int>(std::sqrt(std::min(squared, 1e6))) : 1;
}

double clipped(double soc) { return std::min(std::max(soc, 0.0), 1.0); }

}  // namespace

const Terms& powers(Cell cell) {
  static constexpr Terms kPowers[] = {
      {0.526, 1, 0.828}, {0.708, 1, 0.467}, {0.553, 0.473, 0.526}, {1, 1, 1}};
  return kPowers[static_cast<int>(cell)];
}

Wear wear_of_day(const AgeingLaw& law, const ChargeTraces& traces, std::size_t trace, double health,
                 double widening, double cycles) {
  const auto at = [trace](const Strided& values, std::size_t point) {
    return values.data[trace * values.trace_stride + point * values.point_stride];
  };
  const double first = at(traces.soc, 0);
  double soc = first, celsius = at(traces.temperature_c, 0);
  double lowest = soc, highest = soc, coldest = celsius, hottest = celsius;
  double moved = 0, crept = 0, charge = 0, cold_charge = 0, discharge = 0;
  Exposure exposure(law.cell);
  exposure.set_temperature(celsius);
  Curve::Place place(soc);

  for (std::size_t point = 1; point < traces.points; ++point) {
    const double time = at(traces.time_s, point) - at(traces.time_s, point - 1);
    const double next = first + (at(traces.soc, point) - first) * widening;
    const double next_celsius = at(traces.temperature_c, point);
    const double swing = next - soc, warming = next_celsius - celsius;
    const int pieces = pieces_for(swing, warming);
    const double share = pieces == 1 ? 1 : 1.0 / pieces;
    for (int piece = 1; piece <= pieces; ++piece) {
      if (traces.temperature_c.point_stride)
        exposure.set_temperature(celsius + warming * (piece - 0.5) * share);
      const Curve::Place reached(soc + swing * piece * share);
      exposure.add(place, reached, time * share);
      place = reached;
    }

    const double rate = time > 0 ? swing * kHourS / time : 0;
    const double distance = std::abs(clipped(next) - clipped(soc));
    moved += distance;
    crept += time > 0 && std::abs(rate) < kRestingC ? distance : 0;
    charge = std::max(charge, rate);
    discharge = std::max(discharge, -rate);
    if (std::min(celsius, next_celsius) < kColdC) cold_charge = std::max(cold_charge, rate);
    soc = next;
    celsius = next_celsius;
    lowest = std::min(lowest, soc);
    highest = std::max(highest, soc);
    coldest = std::min(coldest, celsius);
    hottest = std::max(hottest, celsius);
  }

  const double period = at(traces.time_s, traces.points - 1) - at(traces.time_s, 0);
  const double daily = health * kDayS / period, depth = clipped(highest) - clipped(lowest);
  if (std::isnan(cycles)) cycles = daily * moved / 2;
  const double rate_c = std::max(0.0, 2 * cycles - daily * crept) / 24;
  const auto added = [&](std::size_t term, double factor) {
    return std::pow(law.scale[term] * factor * exposure.sum[term] / period,
                    1 / powers(law.cell)[term]);
  };
  return {added(term::calendar, 1),
          added(term::gain, 1),
          added(term::cycle, cycle_rate_by_use(law.cell, depth, rate_c)) * cycles,
          cycles,
          depth,
          health * charge,
          health * cold_charge,
          health * discharge,
          coldest,
          hottest};
}

}  // namespace battrain
