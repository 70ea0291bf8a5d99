#include "bindings.h"
#include "burst/preamble.h"
#include "burst/samples.h"

namespace smscma::burst {
namespace {

// An array that is used where it lies, such as some columns of a larger one.
template <class T>
using View = py::array_t<T, 0>;

void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class T>
Rows<T> rows_at(T* data, const py::array& array) {
  require_shape("a matrix", array, {kAny, kAny});
  constexpr py::ssize_t kSize = sizeof(T);
  require(array.size() == 0 || array.shape(1) == 1 || array.strides(1) == kSize,
          "a row must be contiguous");
  return {data, array.shape(0), array.shape(1), array.strides(0) / kSize};
}

template <class A>
auto reading(const A& array) {
  return rows_at(array.data(), array);
}

template <class A>
auto writing(A& array) {
  return rows_at(array.mutable_data(), array);
}

// Calls with the GIL released. The arguments have been worked out by then.
template <class Function, class... Arguments>
auto released(Function function, const Arguments&... arguments) {
  const py::gil_scoped_release release;
  return function(arguments...);
}

void bound_copy_finite(const View<Sample>& from, View<Sample>& to) {
  require_shape("to", to, {from.shape(0), from.shape(1)});
  copy_finite(reading(from), writing(to));
}

Array<Sample> bound_interpolate(const View<Sample>& samples, const Array<float>& filters,
                                int64_t first, int64_t step, int count) {
  require(filters.size() > 0 && first >= 0 && step > 0, "nothing to interpolate");
  Array<Sample> out({samples.shape(0), py::ssize_t{count}});
  released(interpolate, reading(samples), reading(filters), first, step, writing(out));
  return out;
}

std::vector<ptrdiff_t> bound_find_preambles(const View<Sample>& samples,
                                            const std::vector<int>& signs, int segment, int step,
                                            double threshold) {
  require(signs.size() > 2 && step > 0 && segment > 0 && segment % step == 0, "no such preamble");
  require(static_cast<size_t>(samples.shape(1)) >= 3 * signs.size() * segment, "too few samples");
  return released(find_preambles, reading(samples), signs, segment, step, threshold);
}

std::optional<double> bound_segment_turn(const View<Sample>& preamble,
                                         const std::vector<int>& signs, unsigned edge) {
  require(signs.size() > 2 && preamble.shape(1) / signs.size() > 2 * edge, "too few samples");
  return segment_turn(reading(preamble), signs, edge);
}

const Binder binder([](py::module_& module) {
  module.def("copy_finite", bound_copy_finite, py::arg("from"), py::arg("to").noconvert());
  module.def("interpolate", bound_interpolate);
  module.def("find_preambles", bound_find_preambles);
  module.def("segment_turn", bound_segment_turn);
});

}  // namespace
}  // namespace smscma::burst
