#pragma once

#include <pybind11/pybind11.h>

#include "battrain.hpp"

namespace battrain::bindings {

namespace py = pybind11;

// Ctrl-C reaches only the main thread. It ends another by setting `battrain_cancelled` on it.
inline bool is_interrupted() {
  const py::gil_scoped_acquire lock;
  if (PyErr_CheckSignals() != 0) return true;
  if (!py::hasattr(py::module_::import("threading").attr("current_thread")(), "battrain_cancelled"))
    return false;
  PyErr_SetNone(PyExc_KeyboardInterrupt);
  return true;
}

// Runs `work` without the interpreter lock, and lets Ctrl-C end it.
template <class Work>
void released(unsigned threads, const std::string& instruction_set, Work work) {
  const Options options{threads, instruction_set, is_interrupted};
  try {
    const py::gil_scoped_release unlock;
    work(options);
  } catch (const Interrupted&) {
    throw py::error_already_set();
  }
}

}  // namespace battrain::bindings
