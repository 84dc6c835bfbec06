// One thread's mesh and scratch, kept from pack to pack while the train's length stays the same.
#pragma once

#include <memory>

#include "plan/mesh.hpp"

namespace battrain {

class Workspace {
 public:
  void prepare(const Course& course, double train_length_m, bool point_mass, std::size_t lanes);
  Line<float> line(const Course& course) const { return mesh_->line(course); }
  void* scratch() const { return scratch_.get(); }

 private:
  struct alignas(64) Block {
    char bytes[64];
  };
  double train_length_m_ = 0;
  std::shared_ptr<const Mesh<float>> mesh_;
  std::unique_ptr<Block[]> scratch_;
};

}  // namespace battrain
