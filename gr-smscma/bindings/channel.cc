#include "channel.h"

#include <climits>

#include "bindings.h"
#include "random.h"

namespace smscma {
namespace {

Array<uint32_t> bound_random_words(uint64_t seed, uint32_t stream, uint64_t start, size_t count) {
  Array<uint32_t> words(count);
  uint32_t* out = words.mutable_data();
  {
    const py::gil_scoped_release released;
    random_words({seed, stream}, start, count, out);
  }
  return words;
}

void bound_complex_normal(uint64_t seed, uint32_t stream, uint64_t start, Array<Complex>& values) {
  Complex* out = values.mutable_data();
  const size_t count = values.size();
  const py::gil_scoped_release released;
  complex_normal({seed, stream}, start, count, out);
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

Array<Complex> bound_mix_antennas(const Array<Complex>& spatial, const Array<Complex>& h,
                                  Array<Complex> mixed) {
  require_shape("spatial", spatial, {kAny, kAny});
  require_shape("h", h, {kAny, kAny, spatial.shape(1), kAny});
  require_shape("out", mixed, {h.shape(0), h.shape(1), spatial.shape(0), h.shape(3)});
  if (std::max(spatial.shape(0), h.shape(2)) * std::max<py::ssize_t>(h.shape(3), h.shape(2)) >
      INT_MAX) {
    throw std::invalid_argument("the matrices are too large");
  }
  const MixShape shape = {static_cast<size_t>(h.shape(0) * h.shape(1)),
                          static_cast<int>(spatial.shape(0)), extent(h, 2),
                          static_cast<int>(h.shape(3))};
  Complex* out = mixed.mutable_data();
  {
    const py::gil_scoped_release released;
    mix_antennas(shape, spatial.data(), h.data(), out);
  }
  return mixed;
}

const Binder channel_binder([](py::module_& module) {
  module.def("random_words", bound_random_words);
  module.def("complex_normal", bound_complex_normal, py::arg("seed"), py::arg("stream"),
             py::arg("start"), py::arg("out").noconvert());
  module.def("superpose", bound_superpose, py::arg("edges"), py::arg("x"), py::arg("h"),
             py::arg("noise_amplitude"), py::arg("y").noconvert());
  module.def("mix_antennas", bound_mix_antennas, py::arg("spatial"), py::arg("h"),
             py::arg("out").noconvert());
});

}  // namespace
}  // namespace smscma
