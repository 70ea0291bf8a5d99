#include "channel.h"

#include <climits>
#include <optional>
#include <tuple>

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

ChannelShape read_shape(const Array<int32_t>& edges, int users, const Array<Complex>& h,
                        const Array<Complex>& y) {
  require_shape("edges", edges, {kAny, 2});
  require_shape("h", h, {kAny, edges.shape(0), kAny, kAny});
  require_shape("y", y, {h.shape(0), kAny, h.shape(3)});
  ChannelShape shape = {
      static_cast<size_t>(h.shape(0)), users, extent(y, 1), extent(h, 2), extent(h, 3), {}};
  for (py::ssize_t i = 0; i < edges.shape(0); ++i) {
    const Edge edge = {edges.at(i, 0), edges.at(i, 1)};
    require(0 <= edge.resource && edge.resource < shape.resources && 0 <= edge.user &&
                edge.user < users,
            "an edge lies outside the graph");
    shape.edges.push_back(edge);
  }
  return shape;
}

bool bound_superpose(const Array<int32_t>& edges, const Array<Complex>& x, const Array<Complex>& h,
                     Array<Complex>& y) {
  require_shape("x", x, {kAny, kAny, kAny, kAny});
  const ChannelShape shape = read_shape(edges, extent(x, 1), h, y);
  require_shape("x", x, {h.shape(0), kAny, shape.resources, shape.tx_antennas});
  Complex* out = y.mutable_data();
  const py::gil_scoped_release released;
  return superpose(shape, x.data(), h.data(), out);
}

// `random` is the seed, the stream and the start from which to fill h with normal values, or None.
bool bound_superpose_messages(const Array<int32_t>& edges, const Array<Complex>& points,
                              const Array<int32_t>& messages, Array<Complex>& h, Array<Complex>& y,
                              std::optional<std::tuple<uint64_t, uint32_t, uint64_t>> random) {
  require_shape("messages", messages, {kAny, kAny});
  const ChannelShape shape = read_shape(edges, extent(messages, 1), h, y);
  require_shape("messages", messages, {h.shape(0), kAny});
  require_shape("points", points, {edges.shape(0), kAny});
  Complex *gains = h.mutable_data(), *out = y.mutable_data();
  const DrawGains draw = [&](size_t first, size_t count) {
    const auto [seed, stream, start] = *random;
    complex_normal({seed, stream}, start + first, count, gains + first);
  };
  const py::gil_scoped_release released;
  return superpose_messages(shape, points.data(), extent(points, 1), messages.data(), gains, out,
                            random ? draw : nullptr);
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
             py::arg("y").noconvert());
  module.def("superpose_messages", bound_superpose_messages, py::arg("edges"), py::arg("points"),
             py::arg("messages"), py::arg("h").noconvert(), py::arg("y").noconvert(),
             py::arg("random"));
  module.def("mix_antennas", bound_mix_antennas, py::arg("spatial"), py::arg("h"),
             py::arg("out").noconvert());
});

}  // namespace
}  // namespace smscma
