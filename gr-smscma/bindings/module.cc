// The Python face of the core: it checks shapes, releases the GIL and calls the core.
// The library makes the messages that users see; the checks here keep memory safe.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <optional>

#include "channel.h"
#include "detectors.h"
#include "random.h"
#include "targets.h"

namespace py = pybind11;

namespace smscma {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style>;

constexpr py::ssize_t kAny = -1;

void require_shape(const char* name, const py::array& array,
                   std::initializer_list<py::ssize_t> shape) {
  const auto fits = [](py::ssize_t wanted, py::ssize_t got) {
    return wanted == kAny || wanted == got;
  };
  if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), fits)) {
    throw std::invalid_argument(std::string(name) + " has the wrong shape");
  }
}

int extent(const py::array& array, int axis) {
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

System read_system(const Array<Complex>& codebook, const Array<bool>& graph,
                   const Array<Complex>& h) {
  require_shape("codebook", codebook, {kAny, kAny, kAny});
  require_shape("graph", graph, {codebook.shape(1), codebook.shape(0)});
  require_shape("h", h, {kAny, kAny, kAny, kAny});
  return {codebook.data(),     graph.data(), extent(codebook, 0), extent(codebook, 1),
          extent(codebook, 2), extent(h, 2), extent(h, 3)};
}

// A job, and the arrays that it points into.
struct BoundJob {
  BoundJob(const Array<Complex>& codebook, const Array<bool>& graph, const Array<Complex>& y,
           const Array<Complex>& h, const Array<double>& noise_var,
           const std::optional<Array<float>>& prior, bool soft)
      : job{read_system(codebook, graph, h)}, inputs(py::make_tuple(y, h, noise_var, prior)) {
    const System& system = job.system;
    const py::ssize_t n = h.shape(0), users = system.users, bits = system.bits;
    require_shape("h", h, {n, static_cast<py::ssize_t>(system.edges.size()), kAny, kAny});
    require_shape("y", y, {n, system.resources, system.rx_antennas});
    require_shape("noise_var", noise_var, {noise_var.size() == 1 ? 1 : n});
    if (prior) require_shape("prior", *prior, {n, users, bits});
    job.symbols = n;
    job.y = y.data();
    job.h = h.data();
    job.noise_var = noise_var.data();
    job.noise_var_stride = noise_var.size() == 1 ? 0 : 1;
    job.prior = prior ? prior->data() : nullptr;
    job.poll = SignalCheck();
    if (soft) {
      output = Array<float>({n, users, bits});
      job.llrs = static_cast<float*>(output.mutable_data());
    } else {
      output = Array<int32_t>({n, users});
      job.messages = static_cast<int32_t*>(output.mutable_data());
    }
  }

  const Job& hard() const {
    if (job.llrs) throw std::invalid_argument("this detector gives no LLRs");
    return job;
  }

  Job job;
  py::tuple inputs;
  py::array output;
};

template <class T, void (*kFill)(RandomKey, uint64_t, size_t, T*)>
Array<T> draw(uint64_t seed, uint32_t stream, uint64_t start, size_t count) {
  Array<T> values(count);
  T* out = values.mutable_data();
  {
    const py::gil_scoped_release released;
    kFill({seed, stream}, start, count, out);
  }
  return values;
}

bool bound_superpose(const Array<int32_t>& edges, const Array<Complex>& x, const Array<Complex>& h,
                     float noise_amplitude, Array<Complex>& y) {
  require_shape("edges", edges, {kAny, 2});
  require_shape("x", x, {kAny, kAny, kAny, kAny});
  require_shape("h", h, {x.shape(0), edges.shape(0), x.shape(3), kAny});
  require_shape("y", y, {x.shape(0), x.shape(2), h.shape(3)});
  ChannelShape shape = {
      static_cast<size_t>(x.shape(0)), extent(x, 1), extent(x, 2), extent(x, 3), extent(h, 3), {}};
  for (py::ssize_t i = 0; i < edges.shape(0); ++i) {
    const Edge edge = {edges.at(i, 0), edges.at(i, 1)};
    if (edge.resource < 0 || edge.resource >= shape.resources || edge.user < 0 ||
        edge.user >= shape.users) {
      throw std::invalid_argument("an edge lies outside the graph");
    }
    shape.edges.push_back(edge);
  }
  Complex* out = y.mutable_data();
  const py::gil_scoped_release released;
  return superpose(shape, x.data(), h.data(), noise_amplitude, out);
}

Array<Complex> bound_mix_antennas(const Array<Complex>& spatial, const Array<Complex>& h) {
  require_shape("spatial", spatial, {kAny, kAny});
  require_shape("h", h, {kAny, kAny, spatial.shape(1), kAny});
  const MixShape shape = {static_cast<size_t>(h.shape(0) * h.shape(1)), extent(spatial, 0),
                          extent(h, 2), extent(h, 3)};
  Array<Complex> mixed({h.shape(0), h.shape(1), spatial.shape(0), h.shape(3)});
  Complex* out = mixed.mutable_data();
  {
    const py::gil_scoped_release released;
    mix_antennas(shape, spatial.data(), h.data(), out);
  }
  return mixed;
}

void bind_detectors(py::module_& module) {
  py::register_exception<NotFinite>(module, "NotFinite");
  py::register_exception<BudgetSpent>(module, "BudgetSpent");
  py::class_<BoundJob>(module, "Job")
      .def(py::init<const Array<Complex>&, const Array<bool>&, const Array<Complex>&,
                    const Array<Complex>&, const Array<double>&, const std::optional<Array<float>>&,
                    bool>())
      .def_readonly("output", &BoundJob::output);

  const auto detector = [&](const char* name, auto run) {
    module.def(name, run, py::call_guard<py::gil_scoped_release>());
  };
  detector("sud", [](const BoundJob& bound) { sud(bound.hard()); });
  detector("msud", [](const BoundJob& bound, int iterations) { msud(bound.job, iterations); });
  detector("ml", [](const BoundJob& bound, uint64_t max_nodes) { ml(bound.hard(), max_nodes); });
  detector("mpa", [](const BoundJob& bound, int iterations, bool max_log) {
    mpa(bound.job, iterations, max_log);
  });
  detector("fcsd", [](const BoundJob& bound, const std::vector<size_t>& survivors,
                      const std::vector<double>& radii,
                      float llr_clip) { fcsd(bound.job, {survivors, radii, llr_clip}); });
}

}  // namespace
}  // namespace smscma

PYBIND11_MODULE(_core, module) {
  using namespace smscma;
  module.doc() = "The compiled core of smscma. It is private: use the library.";
  module.attr("handles_numpy_2") = PYBIND11_VERSION_HEX >= 0x020C0000;
  bind_detectors(module);
  module.def("random_words", draw<uint32_t, random_words>);
  module.def("complex_normal", draw<Complex, complex_normal>);
  module.def("superpose", bound_superpose, py::arg("edges"), py::arg("x"), py::arg("h"),
             py::arg("noise_amplitude"), py::arg("y").noconvert());
  module.def("mix_antennas", bound_mix_antennas);
  module.def("targets", targets);
  module.def("target", target);
  module.def("use_target", use_target);
}
