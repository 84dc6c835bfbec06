// Turns a course into the steps that all samples of one train length share.
#pragma once

#include <vector>

#include "physics/line.hpp"

namespace battrain {

template <class Real>
struct Mesh {
  std::vector<Step<Real>> steps;
  std::vector<Aim<Real>> aims;
  std::vector<double> end_m;
  std::vector<Leg> legs;

  Line<Real> line(const Course& course) const {
    return {steps.data(),
            aims.data(),
            end_m.data(),
            legs.data(),
            course.stops.data(),
            legs.size(),
            course.step_m / kDefaultStepM};
  }
};

// Throws std::invalid_argument with `what`, unless it `holds`.
void require(bool holds, const char* what);

// Throws std::invalid_argument unless the course's sizes, order and sites are right.
void validate(const Course& course, const Outputs& outputs = {});

// A mesh that is `graded` is fine near stops, as a plan needs.
template <class Real>
Mesh<Real> build_mesh(const Course& course, double train_length_m, bool point_mass, bool graded);

// The most that a step's length times the standard deviation of its pull may be, at that speed.
double allowed_bump(double squared_speed, double fineness);

}  // namespace battrain
