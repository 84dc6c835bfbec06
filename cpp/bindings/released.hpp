#pragma once

#include <pybind11/pybind11.h>

#include "battrain.hpp"

namespace battrain::bindings {

namespace py = pybind11;

// Runs `work` without the interpreter lock, and lets Ctrl-C end it.
template <class Work>
void released(unsigned threads, const std::string& instruction_set, Work work) {
  const Options options{threads, instruction_set, [] {
                          const py::gil_scoped_acquire lock;
                          return PyErr_CheckSignals() != 0;
                        }};
  try {
    const py::gil_scoped_release unlock;
    work(options);
  } catch (const Interrupted&) {
    throw py::error_already_set();
  }
}

}  // namespace battrain::bindings
