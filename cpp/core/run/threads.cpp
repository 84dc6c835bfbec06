#include "run/threads.hpp"

#include <algorithm>
#include <future>
#include <system_error>
#include <vector>

namespace battrain {
namespace {

// Asking costs a Python caller its interpreter lock, so it is not done often.
constexpr std::chrono::milliseconds kAskEvery{50};
constexpr unsigned kCallsPerClockReading = 8;

}  // namespace

void Watch::check() {
  if (options_ && options_->interrupted && ++calls_ % kCallsPerClockReading == 0) {
    const auto now = std::chrono::steady_clock::now();
    if (now - asked_ >= kAskEvery) {
      asked_ = now;
      if (options_->interrupted()) stop_ = true;
    }
  }
  if (stop_.load(std::memory_order_relaxed)) throw Interrupted();
}

void check(Watch& watch) { watch.check(); }

void run_tasks(std::size_t count, const Options& options,
               const std::function<Worker()>& make_worker) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stop{false};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;

  const auto guarded = [&](const auto& work) {
    try {
      work();
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
      stop = true;
    }
  };
  const auto pull = [&](Watch& watch) {
    guarded([&] {
      const Worker worker = make_worker();
      for (std::size_t task = next++; task < count; task = next++) worker(task, watch);
    });
  };

  std::vector<std::future<void>> helpers;
  try {
    while (helpers.size() + 1 < std::min<std::size_t>(options.threads, count)) {
      helpers.push_back(std::async(std::launch::async, [&] {
        Watch watch(stop, nullptr);
        pull(watch);
      }));
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give; those that started share the work.
  }
  Watch watch(stop, &options);
  pull(watch);
  for (auto& helper : helpers) {
    while (helper.wait_for(kAskEvery / kCallsPerClockReading) != std::future_status::ready) {
      guarded([&] { watch.check(); });
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace battrain
