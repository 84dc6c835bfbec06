#include "plan/thinning.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"

namespace battrain {
namespace {

// At the default step: how far v² may lie off a straight line, as a share of itself. Where it grows
// by a third, the step is over sooner. On the rungs that only late trains use, both are doubled.
constexpr double kOffChord = 0.004, kOffRisingChord = 0.012, kRising = 4 / 3.0;
constexpr double kLongestM = 1500, kLongestS = 120;
constexpr double kOnCurve = 0.98;

template <class Real>
bool may_join(const Step<Real>& a, const Step<Real>& b) {
  return !b.new_zone && a.site == b.site;
}

// With the mean and the variance of the pull over both.
template <class Real>
Step<Real> joined(Step<Real> a, const Step<Real>& b) {
  const double length = static_cast<double>(a.length) + static_cast<double>(b.length);
  const double share = static_cast<double>(b.length) / length, rise = b.pull - a.pull;
  const double first = a.spread, second = b.spread;
  const double spread =
      std::sqrt((1 - share) * (first * first + 3 * share * rise * rise) + share * second * second);
  a.length = static_cast<Real>(length);
  a.pull += static_cast<Real>(share * rise);
  a.spread = static_cast<Real>(spread);
  a.inverse_spread = static_cast<Real>(0.25 / std::max(spread, kTiny));
  return a;
}

std::vector<bool> nearest_to(const std::vector<double>& nodes, const Mesh<float>& mesh) {
  std::vector<bool> keep(mesh.steps.size());
  std::size_t i = 0;
  for (std::size_t node = 1; node < nodes.size(); ++node) {
    while (i + 1 < keep.size() && mesh.end_m[i] + mesh.end_m[i + 1] < 2 * nodes[node]) ++i;
    keep[i] = true;
  }
  return keep;
}

}  // namespace

std::size_t Profiles::braking_from(const Leg& leg, std::size_t first,
                                   const std::vector<double>& w) const {
  std::size_t node = leg.end;
  while (node > first && w[node - 1 - offset] >= kOnCurve * braking_curve[node - 1 - offset])
    --node;
  return node;
}

double Profiles::aim(const Leg& leg, std::size_t first, std::size_t end,
                     const std::vector<double>& w) const {
  const std::size_t braking = end == leg.end ? braking_from(leg, first, w) : 0;
  if (braking < first + 2 || braking == end) return w[end - offset];
  const double start = w[first - offset], rise = w[braking - 1 - offset] - start;
  return std::max(0.0, start + rise * length(first, end) / length(first, braking - 1));
}

double Profiles::length(std::size_t first, std::size_t end) const {
  return mesh.end_m[end - 1] - mesh.end_m[first] + mesh.steps[first].length;
}

bool Profiles::are_straight(const Leg& leg, std::size_t first, std::size_t end,
                            double fineness) const {
  Step<double> whole = mesh.steps[first];
  for (std::size_t i = first + 1; i < end; ++i) {
    if (!may_join(whole, mesh.steps[i])) return false;
    whole = joined(whole, mesh.steps[i]);
  }
  for (std::size_t rung = 0; rung < by_rung.size(); ++rung) {
    const std::vector<double>& w = by_rung[rung];
    const double start = w[first - offset], target = aim(leg, first, end, w);
    const double slowest = target > 0 ? std::min(start, target) : start / 2;
    const double bump = allowed_bump(slowest, fineness) / 2;
    if (whole.length > kLongestS * (std::sqrt(start) + std::sqrt(target)) / 2) return false;
    const double off_chord = (rung ? 2 : 1) *
                             (target > kRising * start ? kOffRisingChord : kOffChord) * fineness *
                             fineness;
    const std::size_t free_end = target > 0 && end == leg.end ? braking_from(leg, first, w) : end;
    double height = 0;  // that the joined step irons out, times g
    for (std::size_t node = first + 1; node < end; ++node) {
      height += (mesh.steps[node - 1].pull - whole.pull) * mesh.steps[node - 1].length;
      const double chord = start + (target - start) * length(first, node) / whole.length;
      const double off = std::fabs(w[node - offset] - chord) - std::fabs(height);
      if (std::fabs(height) > bump || (node < free_end && off > off_chord * chord)) return false;
    }
  }
  return whole.length <= kLongestM * fineness;
}

void Profiles::mark_needless(const Leg& leg, double fineness, std::vector<bool>& keep) const {
  std::size_t last = leg.end - 1;  // the first of the steps that become the last one
  for (std::size_t first = last; first-- > leg.first && length(first, leg.end) <= kLongestM;) {
    if (are_straight(leg, first, leg.end, fineness)) last = first;
  }
  for (std::size_t i = last; i + 1 < leg.end; ++i) keep[i] = false;
  for (std::size_t first = leg.first, i = first + 1; i < last; ++i) {
    keep[i - 1] = !are_straight(leg, first, i + 1, fineness);
    if (keep[i - 1]) first = i;
  }
}

template <class Real>
Mesh<Real> thinned(const Mesh<Real>& fine, const std::vector<bool>& keep) {
  Mesh<Real> mesh;
  for (Leg leg : fine.legs) {
    const std::size_t first = mesh.steps.size();
    for (std::size_t i = leg.first; i < leg.end; ++i) {
      if (i > leg.first && !keep[i - 1] && may_join(mesh.steps.back(), fine.steps[i])) {
        mesh.steps.back() = joined(mesh.steps.back(), fine.steps[i]);
        mesh.end_m.back() = fine.end_m[i];
      } else {
        mesh.steps.push_back(fine.steps[i]);
        mesh.end_m.push_back(fine.end_m[i]);
      }
    }
    leg.first = first;
    leg.end = mesh.steps.size();
    mesh.legs.push_back(leg);
  }
  return mesh;
}

Mesh<float> following(const Mesh<float>& fine, const Plan& plan) {
  const auto& at = plan.position_m;
  Mesh<float> mesh = thinned(fine, nearest_to(at, fine));
  std::vector<double> stops_m;
  for (const Leg& leg : mesh.legs) stops_m.push_back(mesh.end_m[leg.end - 1]);
  mesh.aims.resize(mesh.steps.size());
  for (std::size_t i = 0, node = 1; i < mesh.steps.size(); ++i) {
    const std::size_t first = node;
    while (node + 1 < at.size() && at[node] < mesh.end_m[i]) ++node;
    const double back = (at[node] - mesh.end_m[i]) / (at[node] - at[node - 1]);
    const bool is_at_stop = std::binary_search(stops_m.begin(), stops_m.end(), at[node - 1]);
    double squared_speed_below = 0, braking_below = 0;
    for (std::size_t rung = 0; rung < kRungs; ++rung) {
      const double ahead = plan.squared_speed[node][rung];
      const double squared_speed =
          ahead + back * ((is_at_stop ? 0 : plan.squared_speed[node - 1][rung]) - ahead);
      double braking = 0;
      for (std::size_t k = first; k <= node; ++k)
        braking = std::max(braking, plan.braking[k][rung]);
      mesh.aims[i].squared_speed[rung] = static_cast<float>(squared_speed - squared_speed_below);
      mesh.aims[i].braking[rung] = static_cast<float>(braking - braking_below);
      squared_speed_below = squared_speed;
      braking_below = braking;
    }
    if (back <= 0 && node + 1 < at.size()) ++node;
  }
  for (std::size_t i = 0; i < mesh.legs.size(); ++i) {
    mesh.legs[i].planned = !std::isnan(plan.latest_s[i][0]);
    std::copy(plan.latest_s[i].begin(), plan.latest_s[i].end(), mesh.legs[i].latest_s);
  }
  return mesh;
}

template Mesh<double> thinned(const Mesh<double>&, const std::vector<bool>&);

}  // namespace battrain
