#include "run/dealer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <tuple>

namespace battrain {

extern const Kernel kernel_scalar, kernel_baseline, kernel_avx2, kernel_avx512;

namespace {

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

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Kernel* kernel : kernels()) names.push_back(kernel->name);
  return names;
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

std::size_t pack_lanes(const std::string& instruction_set) {
  return choose(instruction_set, kMostLanes).lanes;
}

std::size_t task_size(std::size_t count, std::size_t lanes, unsigned threads,
                      std::size_t most_packs) {
  threads = std::max(threads, 1u);
  const std::size_t even_share = count / (lanes * kTasksPerThread * threads);
  const std::size_t for_each_thread = std::max<std::size_t>((count + threads - 1) / threads, 8);
  return std::min(lanes * std::clamp<std::size_t>(even_share, 1, most_packs), for_each_thread);
}

Pack fill(const std::size_t* first, std::size_t used, std::size_t (&lanes)[kMostLanes]) {
  std::fill(std::copy_n(first, used, lanes), std::end(lanes), first[used - 1]);
  return {lanes, used};
}

double value_of(const SampleView& samples, field::Field name, std::size_t sample) {
  const double value = samples.column[name] ? samples.column[name][sample] : samples.value[name];
  return std::isnan(value) ? 0 : value;
}

std::vector<std::size_t> by_length(const SampleView& samples) {
  std::vector<std::size_t> order(samples.count);
  std::iota(order.begin(), order.end(), 0);
  if (samples.column[field::length_m]) {
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return value_of(samples, field::length_m, a) < value_of(samples, field::length_m, b);
    });
  }
  return order;
}

void sort_alike(const SampleView& samples, bool planned, std::vector<std::size_t>& chosen) {
  std::vector<std::tuple<double, double, std::size_t>> keys;
  keys.reserve(chosen.size());
  for (const std::size_t sample : chosen) {
    const auto at = [&](field::Field name) { return value_of(samples, name, sample); };
    const double late_s =
        std::max(at(field::arrived_s) + at(field::turnaround_s), at(field::late_departure_s));
    const double mass_t = at(field::mass_t) + at(field::payload_t);
    keys.emplace_back(at(field::length_m), planned && late_s > 0 ? -late_s : mass_t, sample);
  }
  std::sort(keys.begin(), keys.end());
  std::transform(keys.begin(), keys.end(), chosen.begin(),
                 [](const auto& key) { return std::get<2>(key); });
}

}  // namespace battrain
