// Runs one course on one thread, and keeps its mesh while the train's length stays the same.
#pragma once

#include <memory>

#include "plan/mesh.hpp"
#include "run/job.hpp"

namespace battrain {

class Workspace {
 public:
  Workspace(const Course& course, const Kernel& kernel);

  // The `chosen` samples, which may be more than a pack holds. The job's line is filled in here.
  void run(TripJob job, bool point_mass, Pack chosen, Watch& watch);

 private:
  struct alignas(64) Block {
    char bytes[64];
  };

  void prepare(double train_length_m, bool point_mass);

  const Course& course_;
  const Kernel& kernel_;
  std::vector<Stop> stops_;
  std::vector<std::size_t> order_;
  double train_length_m_ = 0;
  bool point_mass_ = false;
  std::shared_ptr<const Mesh<float>> mesh_;
  std::unique_ptr<Block[]> scratch_;
};

}  // namespace battrain
