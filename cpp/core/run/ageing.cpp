// The interface's functions for ageing. A trace is worked out alone, in double precision.
#include "physics/ageing.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "run/threads.hpp"

namespace battrain {
namespace {

constexpr double kYearDays = 365;
// The fade slows as the battery ages, so a step is a share of the age.
constexpr double kFirstStepDays = 1.0 / 64, kStepShare = 1.0 / 16;
constexpr int kBisections = 40;
constexpr std::size_t kPointsPerTask = 4096;

// A day's increments by the state of health. They change slowly with it, so they are worked out
// at each hundredth that the battery reaches, and are linear between.
class Increments {
 public:
  Increments(const AgeingLaw& law, const ChargeTraces& traces, std::size_t trace, Watch& watch)
      : law_(law), traces_(traces), trace_(trace), watch_(watch) {}

  Terms at(double health) {
    const double place = std::min(std::max(1.0, health * kPerUnit), kNodes - 2.0);
    const auto index = static_cast<std::size_t>(place);
    const Wear &below = node(index), &above = node(index + 1);
    Terms found;
    for (std::size_t i = 0; i < term::count; ++i)
      found[i] = below[i] + (place - static_cast<double>(index)) * (above[i] - below[i]);
    return found;
  }

 private:
  static constexpr double kPerUnit = 100;
  static constexpr std::size_t kNodes = 152;

  const Wear& node(std::size_t index) {
    if (!nodes_[index]) {
      watch_.check();
      const double health = static_cast<double>(index) / kPerUnit;
      nodes_[index] = wear_of_day(law_, traces_, trace_, health, 1 / health, kUnset);
    }
    return *nodes_[index];
  }

  const AgeingLaw& law_;
  const ChargeTraces& traces_;
  std::size_t trace_;
  Watch& watch_;
  std::optional<Wear> nodes_[kNodes];
};

Terms advanced(Terms sums, const Terms& increments, double days) {
  for (std::size_t i = 0; i < term::count; ++i) sums[i] += increments[i] * days;
  return sums;
}

Terms terms_of(Cell cell, Terms sums) {
  for (std::size_t i = 0; i < term::count; ++i)
    if (sums[i] > 0) sums[i] = std::pow(sums[i], powers(cell)[i]);
  return sums;
}

double health_of(Cell cell, const Terms& sums) {
  const Terms terms = terms_of(cell, sums);
  return 1 - terms[term::calendar] + terms[term::gain] - terms[term::cycle];
}

// The days within a step after which the state of health is `health`.
double days_until(double health, Cell cell, const Terms& sums, const Terms& daily, double step) {
  double early = 0, late = step;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = (early + late) / 2;
    (health_of(cell, advanced(sums, daily, middle)) > health ? early : late) = middle;
  }
  return late;
}

// Writes the terms at each whole year, and returns the life in years.
double age_one(Cell cell, Increments& increments, std::size_t years, double end_of_life,
               double* terms) {
  Terms sums{}, daily = increments.at(1);
  double day = 0, life = std::numeric_limits<double>::infinity();
  std::copy(sums.begin(), sums.end(), terms);
  for (std::size_t year = 1; year <= years || (std::isinf(life) && year <= kLongestLifeYears);
       ++year) {
    for (const double end = static_cast<double>(year) * kYearDays; day < end;) {
      const double until = std::min(end, day + std::max(kFirstStepDays, day * kStepShare));
      const double step = until - day;
      daily = increments.at(health_of(cell, advanced(sums, daily, step / 2)));
      const Terms next = advanced(sums, daily, step);
      if (std::isinf(life) && health_of(cell, next) <= end_of_life)
        life = (day + days_until(end_of_life, cell, sums, daily, step)) / kYearDays;
      sums = next;
      day = until;
    }
    if (year <= years)
      std::copy_n(terms_of(cell, sums).begin(), term::count, terms + year * term::count);
  }
  return life;
}

template <class Work>
void for_each_trace(const ChargeTraces& traces, std::size_t points_per_task, const Options& options,
                    Work work) {
  if (traces.points < 2) throw std::invalid_argument("a trace needs two points");
  const std::size_t size = std::max<std::size_t>(1, points_per_task / traces.points);
  run_tasks((traces.count + size - 1) / size, options, [&]() -> Worker {
    return [&](std::size_t task, Watch& watch) {
      watch.check();
      const std::size_t end = std::min(traces.count, (task + 1) * size);
      for (std::size_t trace = task * size; trace < end; ++trace) work(trace, watch);
    };
  });
}

}  // namespace

void wear(const AgeingLaw& law, const ChargeTraces& traces, const double* state_of_health,
          const double* cycles, double* figures, const Options& options) {
  for_each_trace(traces, kPointsPerTask, options, [&](std::size_t trace, Watch&) {
    const Wear day =
        wear_of_day(law, traces, trace, state_of_health[trace], 1, cycles ? cycles[trace] : kUnset);
    for (std::size_t i = 0; i < day.size(); ++i) figures[i * traces.count + trace] = day[i];
  });
}

void age(const AgeingLaw& law, const ChargeTraces& traces, std::size_t years, double end_of_life,
         double* terms, double* life_years, const Options& options) {
  for_each_trace(traces, 1, options, [&](std::size_t trace, Watch& watch) {
    Increments increments(law, traces, trace, watch);
    life_years[trace] = age_one(law.cell, increments, years, end_of_life,
                                terms + trace * (years + 1) * term::count);
  });
}

}  // namespace battrain
