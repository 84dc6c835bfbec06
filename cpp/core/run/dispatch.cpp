// The interface's functions for one trip and for batteries: they share the samples among threads.
#include <algorithm>
#include <memory>
#include <numeric>
#include <stdexcept>

#include "physics/sample_tables.hpp"
#include "plan/mesh.hpp"
#include "plan/planner.hpp"
#include "run/dealer.hpp"
#include "run/threads.hpp"
#include "run/workspace.hpp"

namespace battrain {

void simulate(const Course& course, const Samples& samples, const Outputs& outputs,
              const Options& options) {
  validate(course, outputs);
  if (outputs.trace && samples.count != 1) throw std::invalid_argument("a trace is of one sample");
  const Kernel& kernel = choose(options.instruction_set, samples.count);
  const SampleTables data(samples, course.stops.size());
  const std::vector<std::size_t> order = by_length(data.view());
  const std::size_t size =
      task_size(samples.count, kernel.lanes, options.threads, kMostPacksPerTask);

  run_tasks((samples.count + size - 1) / size, options, [&]() -> Worker {
    return [&, space = std::make_shared<Workspace>(course, kernel)](std::size_t task,
                                                                    Watch& watch) {
      const std::size_t first = task * size, count = std::min(size, samples.count - first);
      space->run({{}, data.view(), outputs, {}}, samples.point_mass, {&order[first], count}, watch);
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
