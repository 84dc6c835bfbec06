// Chooses a kernel, deals the samples into packs, and shares those among threads.
#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "fleet.hpp"
#include "mesh.hpp"
#include "threads.hpp"

namespace battrain {

extern const Kernel kernel_scalar, kernel_baseline, kernel_avx2, kernel_avx512;

namespace {

constexpr std::size_t kMostLanes = 64;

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

const Kernel& choose(const std::string& name) {
  const std::vector<const Kernel*> available = kernels();
  if (name.empty()) return *available.back();
  for (const Kernel* kernel : available) {
    if (name == kernel->name) return *kernel;
  }
  throw std::invalid_argument("this CPU has no instruction set " + name);
}

// The samples in packs. A mesh belongs to one train length, so a pack has only one.
class Packs {
 public:
  Packs(std::size_t count, std::size_t lanes, const double* length_m)
      : count_(count), lanes_(lanes) {
    if (!length_m) return;
    order_.resize(count);
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](std::size_t a, std::size_t b) { return length_m[a] < length_m[b]; });
    for (std::size_t i = 0; i < count; ++i) {
      if (i == 0 || i - starts_.back() == lanes || length_m[order_[i]] != length_m[order_[i - 1]]) {
        starts_.push_back(i);
      }
    }
    starts_.push_back(count);
  }

  std::size_t size() const {
    return order_.empty() ? (count_ + lanes_ - 1) / lanes_ : starts_.size() - 1;
  }

  Pack get(std::size_t index, std::size_t (&samples)[kMostLanes]) const {
    const std::size_t first = order_.empty() ? index * lanes_ : starts_[index];
    const std::size_t end = order_.empty() ? std::min(first + lanes_, count_) : starts_[index + 1];
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      const std::size_t place = std::min(first + lane, end - 1);
      samples[lane] = order_.empty() ? place : order_[place];
    }
    return {samples, end - first};
  }

 private:
  std::size_t count_, lanes_;
  std::vector<std::size_t> order_, starts_;
};

// One thread's mesh and scratch, kept from pack to pack while the train's length stays the same.
class Workspace {
 public:
  void prepare(const Course& course, double length_m, bool point_mass, std::size_t lanes) {
    if (length_m_ == length_m) return;
    length_m_ = length_m;
    const bool planned = !course.plan.position_m.empty();
    mesh = build_mesh<float>(course, length_m, point_mass, planned);
    if (planned) follow(mesh, course.plan);
    std::size_t most_steps = 0;
    for (const Leg& leg : mesh.legs) most_steps = std::max(most_steps, leg.end - leg.first);
    scratch.reset(new Block[2 * most_steps * lanes * sizeof(float) / sizeof(Block) + 1]);
  }

  struct alignas(64) Block {
    char bytes[64];
  };
  Mesh<float> mesh;
  std::unique_ptr<Block[]> scratch;

 private:
  std::optional<double> length_m_;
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
  const Kernel& kernel = choose(options.instruction_set);
  const FleetData data(samples, course.stops.size());
  const double* lengths = samples.column[field::length_m];
  const double stated =
      std::isnan(samples.value[field::length_m]) ? 0 : samples.value[field::length_m];
  const Packs packs(samples.count, kernel.lanes, lengths);
  std::vector<Stop> stops = course.stops;
  if (!std::isnan(course.plan.arrive_s)) stops.back().arrive_s = course.plan.arrive_s;

  run_tasks(packs.size(), options, [&]() -> Worker {
    return [&, space = std::make_shared<Workspace>()](std::size_t task, Watch& watch) {
      std::size_t indices[kMostLanes];
      const Pack pack = packs.get(task, indices);
      space->prepare(course, lengths ? lengths[indices[0]] : stated, samples.point_mass,
                     kernel.lanes);
      TripJob job{space->mesh.line(course), data.fleet(), outputs};
      job.line.stops = stops.data();
      kernel.run_trip(job, pack, space->scratch.get(), watch);
      check(watch);
    };
  });
}

void discharge(const Samples& batteries, const PowerTraces& traces, double* figures, double* soc,
               const Options& options) {
  const Kernel& kernel = choose(options.instruction_set);
  const FleetData data(batteries, 0);
  const DischargeJob job{data.fleet(), traces, figures, soc};
  const Packs packs(batteries.count, kernel.lanes, nullptr);
  run_tasks(packs.size(), options, [&]() -> Worker {
    return [&](std::size_t task, Watch& watch) {
      std::size_t indices[kMostLanes];
      kernel.discharge(job, packs.get(task, indices), watch);
    };
  });
}

}  // namespace battrain
