// A plan is found on a fine mesh, and driven on as few of its nodes as keep its shape.
#pragma once

#include <vector>

#include "plan/mesh.hpp"

namespace battrain {

// A passage's profiles on the fine mesh. Step i runs from node i to node i + 1, and the vectors
// begin at node `offset`.
struct Profiles {
  // Clears `keep`, by step, where the step's end is a node of the leg that no profile needs.
  void mark_needless(const Leg& leg, double fineness, std::vector<bool>& keep) const;

  // The v² to aim at on one step from node `first` to node `end`. On the way into a stop this
  // prolongs the line that leads to the braking curve, which the train then meets by itself.
  double aim(const Leg& leg, std::size_t first, std::size_t end,
             const std::vector<double>& w) const;

  const Mesh<double>& mesh;
  std::size_t offset;
  std::vector<double> braking_curve;  // v² from which the next stop takes the full brakes
  std::vector<std::vector<double>> by_rung;

 private:
  std::size_t braking_from(const Leg& leg, std::size_t first, const std::vector<double>& w) const;
  bool are_straight(const Leg& leg, std::size_t first, std::size_t end, double fineness) const;
  double length(std::size_t first, std::size_t end) const;
};

// Joins each step whose end is not kept to the next, unless a leg, a limit or a wire ends there.
template <class Real>
Mesh<Real> thinned(const Mesh<Real>& fine, const std::vector<bool>& keep);

// The mesh thinned as the plan's was, with the plan read at its nodes. For a train of another
// length, these are the ones nearest to the plan's.
Mesh<float> following(const Mesh<float>& fine, const Plan& plan);

}  // namespace battrain
