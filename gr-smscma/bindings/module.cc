#include "bindings.h"
#include "simd/instruction_sets.h"

PYBIND11_MODULE(_core, module) {
  using namespace smscma;
  module.doc() = "The compiled core of smscma. It is private: use the library.";
  module.attr("handles_numpy_2") = PYBIND11_VERSION_HEX >= 0x020C0000;
  module.def("targets", targets);
  module.def("target", target);
  module.def("use_target", use_target);
  for (const auto bind : Binder::all()) bind(module);
}
