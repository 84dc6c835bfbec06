// Shares tasks among threads. They live for one call, so a forked process inherits nothing.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>

#include "battrain.hpp"
#include "physics/watch.hpp"

namespace battrain {

class Watch {
 public:
  // Only the calling thread's watch has `options`, and asks them; the others read its answer.
  Watch(std::atomic<bool>& stop, const Options* options) : stop_(stop), options_(options) {}
  void check();

 private:
  std::atomic<bool>& stop_;
  const Options* options_;
  std::chrono::steady_clock::time_point asked_ = std::chrono::steady_clock::now();
  unsigned calls_ = 0;
};

using Worker = std::function<void(std::size_t task, Watch&)>;

// Runs tasks 0 to count - 1. Each thread calls `make_worker` once, then pulls task after task.
void run_tasks(std::size_t count, const Options& options,
               const std::function<Worker()>& make_worker);

}  // namespace battrain
