// The Python face of the core: it checks shapes, releases the GIL and calls the core.
// The library makes the messages that users see; the checks here keep memory safe.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <vector>

namespace py = pybind11;

namespace smscma {

// A file here holds one of these, which adds its subject to the module when Python loads it.
// The files are compiled as one, so their names must differ.
struct Binder {
  using Function = void (*)(py::module_&);
  explicit Binder(Function bind) { all().push_back(bind); }
  static std::vector<Function>& all() {
    static std::vector<Function> functions;
    return functions;
  }
};

template <class T>
using Array = py::array_t<T, py::array::c_style>;

inline constexpr py::ssize_t kAny = -1;

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

inline void require_shape(const char* name, const py::array& array,
                          std::initializer_list<py::ssize_t> shape) {
  const auto fits = [](py::ssize_t wanted, py::ssize_t got) {
    return wanted == kAny || wanted == got;
  };
  if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), fits)) {
    throw std::invalid_argument(std::string(name) + " has the wrong shape");
  }
}

inline int extent(const py::array& array, int axis) {
  if (array.shape(axis) > 1 << 16) throw std::invalid_argument("an axis is too long");
  return static_cast<int>(array.shape(axis));
}

// Lets Ctrl-C through. Taking the GIL may mean a wait, so it does that only now and then.
class SignalCheck {
 public:
  void operator()() {
    if (Clock::now() < due_) return;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    due_ = Clock::now() + kInterval;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kInterval{100};
  Clock::time_point due_ = Clock::now() + kInterval;
};

}  // namespace smscma
