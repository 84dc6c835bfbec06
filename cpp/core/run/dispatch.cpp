// Chooses a kernel, deals the samples into packs, and shares those among threads.
#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <tuple>

#include "physics/sample_tables.hpp"
#include "plan/mesh.hpp"
#include "plan/planner.hpp"
#include "run/job.hpp"
#include "run/threads.hpp"
#include "run/workspace.hpp"

namespace battrain {

extern const Kernel kernel_scalar, kernel_baseline, kernel_avx2, kernel_avx512;

namespace {

constexpr std::size_t kMostLanes = 64;
constexpr std::size_t kMostPacksPerTask = 10;
constexpr std::size_t kTasksPerThread = 8;  // so that the threads finish together

std::vector<const Kernel*> kernels() {
  std::vector<const Kernel*> found{&kernel_scalar};
#if defined(BATTRAIN_HAS_BASELINE)
  found.push_back(&kernel_baseline);
#endif
#if defined(BATTRAIN_HAS_AVX512)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(&kernel_avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      found.push_back(&kernel_avx512);
    }
  }
#endif
  return found;
}

const Kernel& choose(const std::string& name, std::size_t samples) {
  const std::vector<const Kernel*> available = kernels();
  if (name.empty()) {
    // AVX2 gives the same bits as AVX-512, and sooner where one of its registers holds them all.
    const bool few = samples <= 8 && available.back()->name == std::string("avx512");
    return *available[available.size() - 1 - few];
  }
  for (const Kernel* kernel : available) {
    if (name == kernel->name) return *kernel;
  }
  throw std::invalid_argument("this CPU has no instruction set " + name);
}

// The pack of `used` samples from `first` on.
Pack fill(const std::size_t* first, std::size_t used, std::size_t (&lanes)[kMostLanes]) {
  std::fill(std::copy_n(first, used, lanes), std::end(lanes), first[used - 1]);
  return {lanes, used};
}

// Deals the samples into tasks, and each task's into packs. A mesh belongs to one train length, so
// a pack has only one. A pack is also the faster the more alike its lanes drive, so samples are
// sorted by what sets them apart most: their mass, or on a plan, how late they leave.
class Dealer {
 public:
  Dealer(const Samples& samples, bool planned, std::size_t lanes, unsigned threads)
      : samples_(samples), planned_(planned), lanes_(lanes), order_(samples.count) {
    const std::size_t even_share =
        samples.count / (lanes * kTasksPerThread * std::max(threads, 1u));
    task_size_ = lanes * std::clamp<std::size_t>(even_share, 1, kMostPacksPerTask);
    std::iota(order_.begin(), order_.end(), 0);
    if (samples.column[field::length_m]) {
      std::stable_sort(order_.begin(), order_.end(),
                       [&](std::size_t a, std::size_t b) { return length_m(a) < length_m(b); });
    }
  }

  std::size_t tasks() const { return (order_.size() + task_size_ - 1) / task_size_; }
  double length_m(std::size_t sample) const { return at(field::length_m, sample); }

  template <class Function>
  void for_each_pack(std::size_t task, Function run) {
    std::size_t* first = order_.data() + task * task_size_;
    std::size_t* const end = order_.data() + std::min(order_.size(), (task + 1) * task_size_);
    std::vector<std::tuple<double, double, std::size_t>> keys;
    for (const std::size_t* i = first; i < end; ++i)
      keys.emplace_back(length_m(*i), likeness(*i), *i);
    std::sort(keys.begin(), keys.end());
    std::transform(keys.begin(), keys.end(), first,
                   [](const auto& key) { return std::get<2>(key); });
    while (first < end) {
      std::size_t used = 1, lanes[kMostLanes];
      while (used < lanes_ && first + used < end && length_m(first[used]) == length_m(*first))
        ++used;
      run(fill(first, used, lanes));
      first += used;
    }
  }

 private:
  double at(field::Field name, std::size_t sample) const {
    const double value =
        samples_.column[name] ? samples_.column[name][sample] : samples_.value[name];
    return std::isnan(value) ? 0 : value;
  }

  double likeness(std::size_t sample) const {
    const double mass_t = at(field::mass_t, sample) + at(field::payload_t, sample);
    const double ready_s = at(field::arrived_s, sample) + at(field::turnaround_s, sample);
    const double late_s = std::max(ready_s, at(field::late_departure_s, sample));
    return planned_ && late_s > 0 ? -late_s : mass_t;
  }

  const Samples& samples_;
  bool planned_;
  std::size_t lanes_, task_size_;
  std::vector<std::size_t> order_;
};

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Kernel* kernel : kernels()) names.push_back(kernel->name);
  return names;
}

void simulate(const Course& course, const Samples& samples, const Outputs& outputs,
              const Options& options) {
  validate(course, outputs);
  if (outputs.trace && samples.count != 1) throw std::invalid_argument("a trace is of one sample");
  const Kernel& kernel = choose(options.instruction_set, samples.count);
  const SampleTables data(samples, course.stops.size());
  Dealer dealer(samples, !course.plan.position_m.empty(), kernel.lanes, options.threads);
  std::vector<Stop> stops = course.stops;
  if (!std::isnan(course.plan.arrive_s)) stops.back().arrive_s = course.plan.arrive_s;

  run_tasks(dealer.tasks(), options, [&]() -> Worker {
    return [&, space = std::make_shared<Workspace>()](std::size_t task, Watch& watch) {
      dealer.for_each_pack(task, [&](Pack pack) {
        space->prepare(course, dealer.length_m(pack.sample[0]), samples.point_mass, kernel.lanes);
        TripJob job{space->line(course), data.view(), outputs};
        job.line.stops = stops.data();
        kernel.run_trip(job, pack, space->scratch(), watch);
        check(watch);
      });
    };
  });
}

Plan plan(const Course& course, const Samples& train, double allowance_percent,
          const Options& options) {
  validate(course);
  Samples stated = train;
  stated.column = {};
  const SampleTables data(stated, course.stops.size());
  std::atomic<bool> stop{false};
  Watch watch(stop, &options);
  return make_plan(course, data.view(), train.point_mass, allowance_percent, watch);
}

void discharge(const Samples& batteries, const PowerTraces& traces, double* figures, double* soc,
               const Options& options) {
  const Kernel& kernel = choose(options.instruction_set, batteries.count);
  const SampleTables data(batteries, 0);
  const DischargeJob job{data.view(), traces, figures, soc};
  run_tasks((batteries.count + kernel.lanes - 1) / kernel.lanes, options, [&]() -> Worker {
    return [&](std::size_t task, Watch& watch) {
      std::size_t rows[kMostLanes], lanes[kMostLanes];
      std::iota(std::begin(rows), std::end(rows), task * kernel.lanes);
      kernel.discharge(job, fill(rows, std::min(kernel.lanes, batteries.count - rows[0]), lanes),
                       watch);
    };
  });
}

}  // namespace battrain
