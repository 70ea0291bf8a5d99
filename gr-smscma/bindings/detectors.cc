#include "detectors.h"

#include <optional>

#include "bindings.h"

namespace smscma {
namespace {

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
           const std::optional<Array<float>>& prior, bool soft, bool extrinsic, int threads)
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
    job.extrinsic = extrinsic;
    job.threads = std::max(threads, 1);
    job.poll = SignalCheck();
    if (soft) {
      output = Array<float>({n, users, bits});
      job.llrs = static_cast<float*>(output.mutable_data());
    } else {
      output = Array<int32_t>({n, users});
      job.messages = static_cast<int32_t*>(output.mutable_data());
    }
  }

  Job job;
  py::tuple inputs;
  py::array output;
};

template <class... Options>
void bind_detector(py::module_& module, const char* name, void (*run)(const Job&, Options...)) {
  module.def(
      name, [run](const BoundJob& bound, Options... options) { run(bound.job, options...); },
      py::call_guard<py::gil_scoped_release>());
}

const Binder detectors_binder([](py::module_& module) {
  py::register_exception<NotFinite>(module, "NotFinite");
  py::register_exception<BudgetSpent>(module, "BudgetSpent");
  py::class_<BoundJob>(module, "Job")
      .def(py::init<const Array<Complex>&, const Array<bool>&, const Array<Complex>&,
                    const Array<Complex>&, const Array<double>&, const std::optional<Array<float>>&,
                    bool, bool, int>())
      .def_readonly("output", &BoundJob::output);
  for_each_detector([&](const char* name, auto run) { bind_detector(module, name, run); });
});

}  // namespace
}  // namespace smscma
