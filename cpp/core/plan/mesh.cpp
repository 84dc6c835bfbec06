#include "plan/mesh.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "physics/constants.hpp"

namespace battrain {
namespace {

// A step's length times the standard deviation of its gradient is a height: about twice the
// largest bump that averaging irons out. It matters by its share of the kinetic energy, so a
// slow train is allowed less.
constexpr double kBumpM = 0.26;
constexpr double kFullBumpSquaredSpeed = 400;
constexpr double kLeastBumpShare = 0.02;
constexpr double kSquaredSpeedPerM = 1;  // of a typical start

// A plan is linear in v² over each step, so its steps are short, and shorter near stops.
constexpr double kPlanStepM = 250;
constexpr double kPlanFirstStepM = 20;
constexpr double kPlanGrowth = 0.3;
constexpr double kPlanStepsPerLeg = 12;

// A stretch over which limit and wire are constant and the pull is linear.
struct Stretch {
  double end, start_pull, end_pull, limit;
  const Wire* wire;
};

// A train that came in by another track stands at another height than the line behind the stop
// would put it. The difference is made up by an even pull over one train length, which on a steady
// slope makes that length level: a train that reverses does not run it. It lies at the start if it
// holds the train back, and after the first length if it helps, so that it never eases a start.
struct Lift {
  double from = 0, to = 0, pull = 0;
};

Lift lift(const Course& course, double length) {
  double height = 0, near = 0;  // of the train's middle, in mm
  for (const auto& [back, permille] : course.approach) {
    const double far = std::min(back, length);
    height += permille * (far - near) * (1 - (far + near) / (2 * length));
    near = far;
  }
  if (std::fabs(height) < kSamePlaceM) return {};
  const double start = course.stops.front().position_m, end = course.stops.back().position_m;
  const double from = start + (height < 0 ? std::clamp(end - start - length, 0.0, length) : 0);
  return {from, from + length, height / length * (kGravity / kKilo)};
}

// Moves the train along the line, from one change under its front or its rear to the next.
class Sweep {
 public:
  Sweep(const Course& course, double length, bool point_mass)
      : course_(course),
        at_(course.position_m),
        length_(length),
        averaged_(!point_mass && length > kSamePlaceM),
        per_length_(averaged_ ? kGravity / kKilo / length : 0),
        lift_(averaged_ ? lift(course, length) : Lift{}),
        work_(at_.size()) {
    for (std::size_t i = 1; i < at_.size(); ++i) {
      work_[i] = work_[i - 1] + course.resistance_permille[i - 1] * (at_[i] - at_[i - 1]);
    }
    slowest_.push_back(0);
  }

  Stretch from(double x, double stop) {
    advance(x + kSamePlaceM);
    const std::size_t last = at_.size() - 2;
    double end = stop;
    if (front_ < last) end = std::min(end, at_[front_ + 1]);
    if (rear_ < last) end = std::min(end, at_[rear_ + 1] + length_);
    const Wire* wire = nullptr;
    if (wire_ < course_.wires.size()) {
      const Wire& next = course_.wires[wire_];
      if (next.from_m <= x + kSamePlaceM) wire = &next;
      end = std::min(end, wire ? next.to_m : next.from_m);
    }
    double more = 0;
    if (lift_.pull != 0 && x + kSamePlaceM < lift_.to) {
      const bool within = lift_.from <= x + kSamePlaceM;
      end = std::min(end, within ? lift_.to : lift_.from);
      more = within ? lift_.pull : 0;
    }
    if (end > stop - kSamePlaceM) end = stop;
    return {end, pull(x) + more, pull(end) + more,
            course_.speed_limit_kmh[slowest_[head_]] * kLimitMpsPerKmh, wire};
  }

 private:
  // slowest_ holds, from head_ on, the sections under the train whose limit is lower than all
  // that follow them: a sliding minimum.
  void advance(double x) {
    const auto& limit = course_.speed_limit_kmh;
    while (front_ + 2 < at_.size() && at_[front_ + 1] <= x) {
      ++front_;
      while (slowest_.size() > head_ && limit[slowest_.back()] >= limit[front_]) {
        slowest_.pop_back();
      }
      slowest_.push_back(front_);
    }
    while (rear_ < front_ && at_[rear_ + 1] + length_ <= x) ++rear_;
    while (slowest_[head_] < rear_) ++head_;
    while (wire_ < course_.wires.size() && course_.wires[wire_].to_m <= x) ++wire_;
  }

  double pull(double x) const {
    const auto& permille = course_.resistance_permille;
    if (!averaged_ || rear_ == front_) return permille[front_] * (kGravity / kKilo);
    const double ahead = permille[front_] * (x - at_[front_]);
    const double behind = permille[rear_] * (x - length_ - at_[rear_]);
    return (work_[front_] - work_[rear_] + ahead - behind) * per_length_;
  }

  const Course& course_;
  const std::vector<double>& at_;
  double length_;
  bool averaged_;
  double per_length_;
  Lift lift_;
  std::vector<double> work_;  // the integral of the resistance up to each position
  std::vector<std::size_t> slowest_;
  std::size_t head_ = 0, front_ = 0, rear_ = 0, wire_ = 0;
};

// How long, and how uneven, a step of one leg may be.
struct Bounds {
  double start, stop, fineness;
  bool graded;

  double length(double x) const {
    if (!graded) return kDefaultStepM * fineness;
    const double near = kPlanGrowth * std::min(x - start, (stop - x) / (1 + kPlanGrowth));
    const double most = std::min(kPlanStepM, (stop - start) / kPlanStepsPerLeg);
    return std::min(fineness, 1.0) * std::min(most, std::max(kPlanFirstStepM, near));
  }

  double bump(double x, double limit) const {
    const double from_stop = std::min(x - start, (stop - x) / 2);
    return allowed_bump(std::min(limit * limit, kSquaredSpeedPerM * from_stop), fineness);
  }
};

// A step in the making, with the integrals of its pull and its square, both less `offset`.
struct Draft {
  double start, end, limit;
  const Wire* wire;
  double offset, first = 0, second = 0;

  Draft extended(double to, double start_pull, double end_pull) const {
    const double a = start_pull - offset, b = end_pull - offset;
    Draft longer = *this;
    longer.end = to;
    longer.first += (to - end) * (a + b) / 2;
    longer.second += (to - end) * (a * a + a * b + b * b) * (1 / 3.0);
    return longer;
  }
  double squared_bump() const { return std::max(0.0, second * (end - start) - first * first); }
};

template <class Real>
void append(Mesh<Real>& mesh, const Draft& draft, bool starts_leg) {
  const double length = draft.end - draft.start;
  const double spread = std::sqrt(3 * draft.squared_bump()) / length;
  const Wire* wire = draft.wire;
  const double supply = !wire                        ? 0
                        : std::isnan(wire->power_kw) ? kUnlimited
                                                     : wire->power_kw * kKilo;
  Step<Real> step{static_cast<Real>(length),
                  static_cast<Real>(draft.offset + draft.first / length),
                  static_cast<Real>(spread),
                  static_cast<Real>(0.25 / std::max(spread, kTiny)),
                  static_cast<Real>(draft.limit),
                  static_cast<Real>(supply),
                  static_cast<Real>(wire && wire->accepts_regen ? supply : 0),
                  wire ? wire->site : -1,
                  starts_leg};
  if (!starts_leg) {
    const Step<Real>& before = mesh.steps.back();
    step.new_zone = before.limit != step.limit || before.supply != step.supply ||
                    before.receipt != step.receipt;
  }
  mesh.steps.push_back(step);
  mesh.end_m.push_back(draft.end);
}

// Over a length l, a ramp's bump is ramp · l² / √12.
double count_parts(double length, double most_length, double ramp, double most_bump) {
  const double most_area = most_bump * std::sqrt(12.0);
  if (length <= most_length && ramp * length * length <= most_area) return 1;
  return std::ceil(length * std::max(1 / most_length, std::sqrt(ramp / most_area)) - 1e-9);
}

// Cuts each stretch into parts that are within the bounds, and joins parts while they stay so.
template <class Real>
void add_leg(Mesh<Real>& mesh, Sweep& sweep, const Bounds& bounds) {
  const std::size_t first = mesh.steps.size();
  Draft draft{bounds.start, bounds.start, 0, nullptr, 0};
  double most_length = 0, most_bump = 0;
  for (double x = bounds.start; x < bounds.stop;) {
    const Stretch stretch = sweep.from(x, bounds.stop);
    const double ramp = (stretch.end_pull - stretch.start_pull) / (stretch.end - x);
    for (double pull = stretch.start_pull; x < stretch.end;) {
      const double length = bounds.length(x), bump = bounds.bump(x, stretch.limit);
      const double rest = stretch.end - x;
      const double parts = count_parts(rest, length, std::fabs(ramp), bump);
      const double to =
          parts > 1 ? std::max(x + rest / parts, std::nextafter(x, kInfinity)) : stretch.end;
      const double next_pull = pull + ramp * (to - x);
      const Draft joined = draft.extended(to, pull, next_pull);
      most_bump = std::min(most_bump, bounds.bump(to, stretch.limit));
      if (draft.limit == stretch.limit && draft.wire == stretch.wire &&
          to - draft.start <= most_length && joined.squared_bump() <= most_bump * most_bump) {
        draft = joined;
      } else {
        if (draft.end > draft.start) append(mesh, draft, mesh.steps.size() == first);
        draft = Draft{x, x, stretch.limit, stretch.wire, pull}.extended(to, pull, next_pull);
        most_length = length;
        most_bump = bump;
      }
      x = to;
      pull = next_pull;
    }
  }
  append(mesh, draft, mesh.steps.size() == first);
  mesh.legs.push_back({first, mesh.steps.size(), bounds.stop - bounds.start, false, {}});
}

bool increases(const std::vector<double>& values) {
  const auto disorder = [](double a, double b) { return !(a < b && std::isfinite(b - a)); };
  return std::adjacent_find(values.begin(), values.end(), disorder) == values.end();
}

}  // namespace

double allowed_bump(double squared_speed, double fineness) {
  const double share =
      std::clamp(squared_speed * (1 / kFullBumpSquaredSpeed), kLeastBumpShare, 1.0);
  return kGravity * kBumpM * fineness * share;
}

void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

void validate(const Course& course, const Outputs& outputs) {
  const std::size_t sections = course.resistance_permille.size();
  require(sections > 0 && course.position_m.size() == sections + 1 &&
              course.speed_limit_kmh.size() == sections,
          "a course needs n + 1 positions for its n resistances and n speed limits");
  require(increases(course.position_m), "a course's positions must increase");
  require(course.step_m > 0, "step_m must be positive");
  std::vector<double> stops;
  for (const Stop& stop : course.stops) stops.push_back(stop.position_m);
  require(stops.size() >= 2 && increases(stops), "a course needs two or more stops, in order");
  const Plan& plan = course.plan;
  const std::size_t nodes = plan.position_m.size();
  require(nodes == 0 || (nodes >= 2 && plan.squared_speed.size() == nodes &&
                         plan.braking.size() == nodes && plan.latest_s.size() + 1 == stops.size()),
          "the plan was made for another course");
  int site = -1;
  for (const Wire& wire : course.wires) site = std::max(site, wire.site);
  for (const Stop& stop : course.stops) site = std::max({site, stop.wire_site, stop.charger_site});
  require(!outputs.site_load_kw || site < static_cast<int>(outputs.sites), "a site has no load");
}

template <class Real>
Mesh<Real> build_mesh(const Course& course, double train_length_m, bool point_mass, bool graded) {
  Mesh<Real> mesh;
  mesh.steps.reserve(2 * course.position_m.size());
  mesh.end_m.reserve(2 * course.position_m.size());
  Sweep sweep(course, train_length_m > 0 ? train_length_m : 0, point_mass);
  for (std::size_t i = 1; i < course.stops.size(); ++i) {
    add_leg(mesh, sweep,
            {course.stops[i - 1].position_m, course.stops[i].position_m,
             course.step_m / kDefaultStepM, graded});
  }
  return mesh;
}

template Mesh<float> build_mesh(const Course&, double, bool, bool);
template Mesh<double> build_mesh(const Course&, double, bool, bool);

}  // namespace battrain
