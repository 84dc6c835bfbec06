#include "run/workspace.hpp"

#include <algorithm>
#include <cmath>

#include "plan/thinning.hpp"
#include "run/dealer.hpp"

namespace battrain {
namespace {

constexpr std::size_t kMostStepsKept = 20000;

// Every number that a mesh without a plan depends on.
std::vector<double> ingredients(const Course& course, double train_length_m, bool point_mass) {
  std::vector<double> all{train_length_m, static_cast<double>(point_mass), course.step_m};
  for (const auto* column :
       {&course.position_m, &course.resistance_permille, &course.speed_limit_kmh}) {
    all.push_back(static_cast<double>(column->size()));
    all.insert(all.end(), column->begin(), column->end());
  }
  all.push_back(static_cast<double>(course.approach.size()));
  for (const auto& row : course.approach) all.insert(all.end(), row.begin(), row.end());
  all.push_back(static_cast<double>(course.stops.size()));
  for (const Stop& stop : course.stops) all.push_back(stop.position_m);
  for (const Wire& wire : course.wires) {
    all.insert(all.end(),
               {wire.from_m, wire.to_m, std::isnan(wire.power_kw) ? -1 : wire.power_kw,
                static_cast<double>(wire.accepts_regen), static_cast<double>(wire.site)});
  }
  return all;
}

// The mesh is half the cost of a single run, and an optimiser asks for the same one again and
// again. So each thread keeps its last.
std::shared_ptr<const Mesh<float>> flat_out_mesh(const Course& course, double train_length_m,
                                                 bool point_mass) {
  thread_local std::vector<double> kept_for;
  thread_local std::shared_ptr<const Mesh<float>> kept;
  std::vector<double> wanted = ingredients(course, train_length_m, point_mass);
  if (wanted == kept_for) return kept;
  auto mesh = std::make_shared<const Mesh<float>>(
      build_mesh<float>(course, train_length_m, point_mass, false));
  if (std::max(mesh->steps.size(), course.position_m.size()) <= kMostStepsKept) {
    kept = mesh;
    kept_for = std::move(wanted);
  }
  return mesh;
}

}  // namespace

Workspace::Workspace(const Course& course, const Kernel& kernel)
    : course_(course), kernel_(kernel), stops_(course.stops) {
  if (!std::isnan(course.plan.arrive_s)) stops_.back().arrive_s = course.plan.arrive_s;
}

void Workspace::run(TripJob job, bool point_mass, Pack chosen, Watch& watch) {
  order_.assign(chosen.sample, chosen.sample + chosen.used);
  if (chosen.used > kernel_.lanes || job.samples.column[field::length_m]) {
    sort_alike(job.samples, !course_.plan.position_m.empty(), order_);
  }
  const auto length_m = [&](std::size_t i) {
    return value_of(job.samples, field::length_m, order_[i]);
  };
  for (std::size_t first = 0, end = 0; first < order_.size(); first = end) {
    while (end < std::min(order_.size(), first + kernel_.lanes) && length_m(end) == length_m(first))
      ++end;
    prepare(length_m(first), point_mass);
    job.line = mesh_->line(course_);
    job.line.stops = stops_.data();
    std::size_t lanes[kMostLanes];
    kernel_.run_trip(job, fill(&order_[first], end - first, lanes), scratch_.get(), watch);
    check(watch);
  }
}

void Workspace::prepare(double train_length_m, bool point_mass) {
  if (mesh_ && train_length_m_ == train_length_m && point_mass_ == point_mass) return;
  train_length_m_ = train_length_m;
  point_mass_ = point_mass;
  if (course_.plan.position_m.empty()) {
    mesh_ = flat_out_mesh(course_, train_length_m, point_mass);
  } else {
    mesh_ = std::make_shared<const Mesh<float>>(
        following(build_mesh<float>(course_, train_length_m, point_mass, true), course_.plan));
  }
  std::size_t most_steps = 0;
  for (const Leg& leg : mesh_->legs) most_steps = std::max(most_steps, leg.end - leg.first);
  scratch_.reset(new Block[2 * most_steps * kernel_.lanes * sizeof(float) / sizeof(Block) + 1]);
}

}  // namespace battrain
