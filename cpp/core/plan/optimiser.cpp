// With v² at the nodes as the unknowns, the force on a step is all but linear and the time is
// convex. Net energy is then a linear term plus hinges, price · max(0, z): one for traction, which
// costs more than regeneration returns, and one for braking beyond the electric brake. The limits
// and the time are hinges too, at a price that no saving can pay. A primal-dual interior-point
// method solves this with one tridiagonal system an iteration. Full traction, holding, coasting
// and braking are not built in; they are what the optimum turns out to consist of.
#include "plan/optimiser.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace battrain {
namespace {

constexpr double kLimitPrice = 1e4;
constexpr double kTimePrice = 1e3;
constexpr double kFirstBarrier = 0.02;  // m/s², as is every z
constexpr double kLastBarrier = 1e-8;
// The barrier falls by this share an iteration: the less far the last one got, the more slowly.
constexpr double kLeastCentring = 0.15, kMostCentring = 0.9;
constexpr double kToBoundary = 0.99;
constexpr double kMostSlowing = 0.6;  // share of v² in one iteration
constexpr int kMostIterations = 150;
// A slight cost on speed, so that time which saves no energy is used all the same.
constexpr double kIdleDrag = 1e-4;
// Time and drag see only each step's mean speed, so a zigzag would be free. It costs this times
// (v1 − v0)² / 4 for each metre, which is too little to move anything else.
constexpr double kSmoothing = 2e-3;
// The speed stays over a share of the evenly slowed run's. Spare time would otherwise be spent at
// a near halt on a crest, where the least error costs minutes. This is that share, squared.
constexpr double kFloor = 0.06;
// Where the train cannot start, it keeps this share of the fastest run's v², to carry it through.
constexpr double kMomentum = 0.5;
constexpr double kOnTime = 1e-5;
// v² is kept this far over the electric brake's cut-out, where that pays.
constexpr double kOverCutOut = 1.05;
constexpr double kNoPrice = 1e-6;
constexpr double kEarly = 1e-3;  // share of the time
// Rounds the corner between a force limit and a power limit, as a share of the limit.
constexpr double kTractionRounding = 0.004;
constexpr double kRegenRounding = 0.02;

// A value, and its derivative by the speed.
struct Sloped {
  double value, slope;
};

Sloped rounded_min(Sloped a, Sloped b, double rounding) {
  if (b.value < a.value) std::swap(a, b);
  const double gap = b.value - a.value, width = rounding * a.value;
  if (gap >= 4 * width) return a;
  const double mix = 0.5 * (1 - gap / (4 * width));
  return {a.value - 4 * width * mix * mix, a.slope + mix * (b.slope - a.slope)};
}

Sloped by_power(double power, double speed) {
  if (speed <= kCrawlMps) return {power / kCrawlMps, 0};
  return {power / speed, -power / (speed * speed)};
}

// z = over − under, where over, under, dual and price − dual stay positive.
struct Hinge {
  double price = 0, weight = 0;
  double z = 0, by_start = 0, by_end = 0;  // and its derivatives by v² at the step's nodes
  double over = 0, under = 0, dual = 0;
  double stiffness = 0, offset = 0, d_over = 0, d_under = 0, d_dual = 0;

  void centre(double barrier) {
    const double t = barrier / price, root = std::sqrt(t * t + z * z / 4);
    const double small = t + t * t / (root + std::fabs(z) / 2);
    over = z > 0 ? small + z : small;
    under = z > 0 ? small : small - z;
    dual = barrier / under;
  }

  double gap() const { return weight * (over * (price - dual) + under * dual) / 2; }

  // The dual's change is offset + stiffness · (the change in z).
  void linearise(double barrier) {
    stiffness = 1 / (over / (price - dual) + under / dual);
    offset = (z - barrier / (price - dual) + barrier / dual) * stiffness;
  }

  // Takes the change in z, and shortens the strides to what keeps this hinge inside.
  void respond(double dz, double barrier, double& primal, double& dual_stride) {
    d_dual = offset + stiffness * dz;
    d_over = (barrier + over * d_dual) / (price - dual) - over;
    d_under = (barrier - under * d_dual) / dual - under;
    const auto shorten = [](double& stride, double value, double change) {
      if (stride * change < -kToBoundary * value) stride = -kToBoundary * value / change;
    };
    shorten(primal, over, d_over);
    shorten(primal, under, d_under);
    shorten(dual_stride, dual, d_dual);
    shorten(dual_stride, price - dual, -d_dual);
  }

  void advance(double primal, double dual_stride) {
    over += primal * d_over;
    under += primal * d_under;
    dual += dual_stride * d_dual;
  }
};

enum { kTraction, kFriction, kMostTraction, kMostBraking, kCeiling, kLeastSpeed, kCutOut, kHinges };

// What holding the train on a step would regenerate, which is lost under the cut-out; and the step.
using Descent = std::pair<double, std::size_t>;

// The gentlest first.
std::vector<Descent> find_descents(const Passage& passage) {
  const Vehicle<Single>& train = passage.train;
  std::vector<Descent> found;
  for (std::size_t i = 0; train.has_cut_out && i < passage.deceleration.size(); ++i) {
    const Single held = -(train.mass * passage.steps[i].pull + train.davis_a);
    const double lost = (min(held, train.regen_force) * train.inverse_inertia)[0];
    if (lost > 0) found.emplace_back(lost, i);
  }
  std::sort(found.begin(), found.end());
  return found;
}

class Optimiser {
 public:
  // The first `given_up` steps of `descents` may be taken under the cut-out at no cost.
  Optimiser(const Passage& passage, double stretch, double credit,
            const std::vector<Descent>& descents, std::size_t given_up)
      : passage_(passage),
        train_(passage.train),
        count_(passage.deceleration.size()),
        time_s_(stretch * passage.fastest_s),
        slowed_(1 / (stretch * stretch)),
        yield_(credit * train_.regen_yield[0]),
        w_(passage.fastest),
        hinges_(count_) {
    idle_drag_ = kIdleDrag / *std::max_element(w_.begin(), w_.end());
    for (double& w : w_) w *= slowed_;
    std::array<double, kHinges> prices;
    prices.fill(kLimitPrice);
    prices[kTraction] = std::max(train_.inverse_efficiency[0] - yield_, 1e-3);
    prices[kFriction] = std::max(yield_, 1e-3);
    prices[kCutOut] = kNoPrice;
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t k = 0; k < kHinges; ++k) {
        hinges_[i][k].price = prices[k];
        hinges_[i][k].weight = passage.steps[i].length;
      }
      length_ += passage.steps[i].length;
    }
    for (std::size_t i = given_up; i < descents.size(); ++i) {
      hinges_[descents[i].second][kCutOut].price = std::max(yield_ * descents[i].first, kNoPrice);
    }
    time_.price = kTimePrice;
    time_.weight = length_;
  }

  Profile solve(Watch& watch) {
    evaluate();
    each_hinge([](Hinge& hinge) { hinge.centre(kFirstBarrier); });
    double stride = 0.5;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      double gap = 0;
      each_hinge([&](Hinge& hinge) { gap += hinge.gap(); });
      gap /= (kHinges + 1) * length_;
      if (gap < kLastBarrier && time_.z < kOnTime) break;
      const double centring =
          std::clamp((1 - stride) * (1 - stride), kLeastCentring, kMostCentring);
      const double barrier = centring * std::max(gap, kLastBarrier);
      each_hinge([&](Hinge& hinge) { hinge.linearise(barrier); });
      stride = advance(newton_step(), barrier);
      if (stride <= 0) break;
      evaluate();
      check(watch);
    }
    double traction = 0;
    for (const auto& step : hinges_)
      traction += step[kTraction].weight * std::max(step[kTraction].z, 0.0);
    return {w_, time_.z < -kEarly, traction};
  }

 private:
  template <class Function>
  void each_hinge(Function function) {
    for (auto& step : hinges_) std::for_each(step.begin(), step.end(), function);
    function(time_);
  }

  Sloped traction(const Step<double>& step, double speed) const {
    Sloped force{train_.max_force[0], 0};
    if (train_.effort.count) {
      const double value = look_up(train_.effort, Single(speed), train_.effort_hint)[0];
      if (value < force.value) force = {value, train_.effort.knots[train_.effort_hint].slope};
    }
    return rounded_min(force, by_power(train_.wheel_power(step.supply)[0], speed),
                       kTractionRounding);
  }

  // Regeneration saves nothing beyond what the auxiliaries, the battery and the wire can take.
  Sloped regeneration(const Step<double>& step, double speed) const {
    const double taken = train_.auxiliary[0] + passage_.max_charge_w + step.receipt;
    const double power =
        std::min(train_.regen_power[0], taken / std::max(train_.regen_yield[0], 1e-3));
    return rounded_min({train_.regen_force[0], 0}, by_power(power, speed), kRegenRounding);
  }

  // Every hinge's z, and the first two derivatives of the smooth terms and of the time.
  void evaluate() {
    for (auto* values :
         {&gradient_, &diagonal_, &beside_, &time_gradient_, &time_diagonal_, &time_beside_}) {
      values->assign(count_ + 1, 0);
    }
    const double per_inertia = train_.inverse_inertia[0];
    double time = 0, v0 = 0, by_w0 = 0;  // by_w: the mean speed's derivative by v² at a node
    for (std::size_t i = 0; i < count_; ++i) {
      const Step<double>& step = passage_.steps[i];
      const double v1 = std::sqrt(w_[i + 1]), by_w1 = v1 > 0 ? 0.25 / v1 : 0;
      const double speed = (v0 + v1) / 2, per_length = 0.5 / step.length;
      const auto set = [&](std::size_t k, double z, double by_speed, double by_rise) {
        hinges_[i][k].z = z;
        hinges_[i][k].by_start = by_speed * by_w0 - by_rise * per_length;
        hinges_[i][k].by_end = by_speed * by_w1 + by_rise * per_length;
      };
      const double u = effort(train_, step, w_[i], w_[i + 1], speed);
      const double drag = (train_.davis_b + 2 * train_.davis_c * abs(speed + train_.headwind))[0];
      const Sloped most = traction(step, speed), electric = regeneration(step, speed);
      set(kTraction, u, drag * per_inertia, 1);
      set(kFriction, -u - std::min(electric.value * per_inertia, kLimitPrice),
          -(drag + electric.slope) * per_inertia, -1);
      set(kMostTraction, u - std::min(most.value * per_inertia, kLimitPrice),
          (drag - most.slope) * per_inertia, 1);
      set(kMostBraking, (w_[i] - w_[i + 1]) * per_length - passage_.deceleration[i], 0, -1);
      hinges_[i][kCeiling].z = v1 > 0 ? (w_[i + 1] - passage_.ceiling[i + 1]) * per_length : -1;
      hinges_[i][kCeiling].by_end = per_length;
      const bool can_start =
          traction(step, 0).value > (train_.mass * step.pull + train_.resistance(0))[0];
      const double per_even =
          v1 > 0 ? 1 / ((can_start ? slowed_ : 1) * passage_.fastest[i + 1]) : 0;
      const double per_cut_out =
          v1 > 0 && train_.has_cut_out ? 1 / (train_.cut_out * train_.cut_out)[0] : 0;
      const auto keep_over = [&](std::size_t k, double least, double per_unit) {
        hinges_[i][k].z = per_unit > 0 ? least - w_[i + 1] * per_unit : -1;
        hinges_[i][k].by_end = -per_unit;
      };
      keep_over(kLeastSpeed, can_start ? kFloor : kMomentum, per_even);
      keep_over(kCutOut, kOverCutOut, per_cut_out);
      const double uneven = kSmoothing * (v1 - v0), bend = 2 * kSmoothing * step.length;
      diagonal_[i] += bend * by_w0 * by_w0;
      diagonal_[i + 1] += bend * by_w1 * by_w1;
      beside_[i] = -bend * by_w0 * by_w1;
      gradient_[i] +=
          step.length * (yield_ * hinges_[i][kTraction].by_start + idle_drag_ / 2 - uneven * by_w0);
      gradient_[i + 1] +=
          step.length * (yield_ * hinges_[i][kTraction].by_end + idle_drag_ / 2 + uneven * by_w1);

      const double pace = 1 / speed, share = step.length * pace / time_s_;
      time += share;
      time_gradient_[i] -= share * pace * by_w0;
      time_gradient_[i + 1] -= share * pace * by_w1;
      time_diagonal_[i] += share * pace * by_w0 * by_w0 * (2 * pace + 8 * by_w0);
      time_diagonal_[i + 1] += share * pace * by_w1 * by_w1 * (2 * pace + 8 * by_w1);
      time_beside_[i] = 2 * share * pace * pace * by_w0 * by_w1;
      v0 = v1;
      by_w0 = by_w1;
    }
    time_.z = time - 1;
  }

  // The time couples all nodes, as a term of rank one; Sherman and Morrison's formula adds it.
  std::vector<double> newton_step() const {
    std::vector<double> diagonal(count_ + 1), beside(count_ + 1), step(count_ + 1);
    std::vector<double> by_time = time_gradient_;
    for (std::size_t i = 0; i <= count_; ++i) {
      diagonal[i] = diagonal_[i] + length_ * time_.dual * time_diagonal_[i];
      beside[i] = beside_[i] + length_ * time_.dual * time_beside_[i];
      step[i] = -gradient_[i] - length_ * time_.dual * time_gradient_[i];
    }
    for (std::size_t i = 0; i < count_; ++i) {
      for (const Hinge& hinge : hinges_[i]) {
        const double k = hinge.weight * hinge.stiffness,
                     y = hinge.weight * (hinge.dual + hinge.offset);
        diagonal[i] += k * hinge.by_start * hinge.by_start;
        diagonal[i + 1] += k * hinge.by_end * hinge.by_end;
        beside[i] += k * hinge.by_start * hinge.by_end;
        step[i] -= y * hinge.by_start;
        step[i + 1] -= y * hinge.by_end;
      }
    }
    solve_tridiagonal(diagonal, beside, step, by_time);
    double along = 0, response = 0;
    for (std::size_t i = 0; i <= count_; ++i) {
      along += time_gradient_[i] * step[i];
      response += time_gradient_[i] * by_time[i];
    }
    const double d_dual =
        (time_.offset + time_.stiffness * along) / (1 + time_.stiffness * length_ * response);
    for (std::size_t i = 0; i <= count_; ++i) step[i] -= length_ * d_dual * by_time[i];
    return step;
  }

  // Thomas's algorithm on two right-hand sides. A stop's node stays at zero, and parts the system.
  void solve_tridiagonal(std::vector<double>& diagonal, const std::vector<double>& beside,
                         std::vector<double>& a, std::vector<double>& b) const {
    for (std::size_t i = 0; i <= count_; ++i) {  // leaves the inverse pivots in `diagonal`
      if (w_[i] <= 0) {
        diagonal[i] = 0;
        continue;
      }
      const double factor = beside[i - 1] * diagonal[i - 1];
      diagonal[i] = 1 / std::max(diagonal[i] - factor * beside[i - 1], 1e-14 * diagonal[i]);
      a[i] -= factor * a[i - 1];
      b[i] -= factor * b[i - 1];
    }
    a[count_] = b[count_] = 0;
    for (std::size_t i = count_; i-- > 0;) {
      a[i] = (a[i] - beside[i] * a[i + 1]) * diagonal[i];
      b[i] = (b[i] - beside[i] * b[i + 1]) * diagonal[i];
    }
  }

  // Goes as far along `step` as stays inside, and says how far: 0 if the arithmetic broke down.
  double advance(const std::vector<double>& step, double barrier) {
    double primal = 1, dual = 1, d_time = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      d_time += time_gradient_[i] * step[i];
      if (primal * step[i] < -kMostSlowing * w_[i]) primal = -kMostSlowing * w_[i] / step[i];
      for (Hinge& hinge : hinges_[i]) {
        hinge.respond(hinge.by_start * step[i] + hinge.by_end * step[i + 1], barrier, primal, dual);
      }
    }
    if (!std::isfinite(d_time)) return 0;
    time_.respond(d_time, barrier, primal, dual);
    for (std::size_t i = 0; i < count_; ++i) w_[i] += primal * step[i];
    each_hinge([&](Hinge& hinge) { hinge.advance(primal, dual); });
    return primal;
  }

  const Passage& passage_;
  const Vehicle<Single>& train_;
  std::size_t count_;
  double time_s_, slowed_, yield_, idle_drag_, length_ = 0;
  std::vector<double> w_, gradient_, diagonal_, beside_, time_gradient_, time_diagonal_,
      time_beside_;
  std::vector<std::array<Hinge, kHinges>> hinges_;
  Hinge time_;
};

}  // namespace

double effort(const Vehicle<Single>& train, const Step<double>& step, double w0, double w1,
              double speed) {
  const Single drag = train.mass * step.pull + train.resistance(speed);
  return (w1 - w0) / (2 * step.length) + (drag * train.inverse_inertia)[0];
}

Profile least_energy(const Passage& passage, double stretch, double credit, Watch& watch) {
  const std::vector<Descent> descents = find_descents(passage);
  const auto solve = [&](std::size_t given_up) {
    return Optimiser(passage, stretch, credit, descents, given_up).solve(watch);
  };
  Profile best = solve(0);
  if (!best.early || descents.empty()) return best;
  // The time cannot be spent over the cut-out, so give up as few descents as will take it.
  std::size_t too_few = 0, enough = descents.size();
  best = solve(enough);
  while (!best.early && enough - too_few > 1) {
    const std::size_t middle = (too_few + enough) / 2;
    Profile profile = solve(middle);
    (profile.early ? too_few : enough) = middle;
    if (!profile.early) best = std::move(profile);
  }
  return best;
}

}  // namespace battrain
