#include "bindings.h"
#include "burst/coherence.h"
#include "burst/levels.h"
#include "burst/preamble.h"
#include "burst/profile.h"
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

py::tuple bound_measure_level(const View<Sample>& samples) {
  const Level level = measure_level(reading(samples));
  return py::make_tuple(Array<Wide>(level.dc.size(), level.dc.data()), level.scale);
}

Array<Sample> bound_cut_windows(const View<Sample>& samples, const Array<Wide>& dc, double scale,
                                double turn, const std::vector<ptrdiff_t>& starts,
                                py::ssize_t length) {
  const py::ssize_t antennas = samples.shape(0), count = starts.size();
  require_shape("dc", dc, {antennas});
  for (const ptrdiff_t start : starts) {
    require(start >= 0 && start <= samples.shape(1) - length, "a window lies outside the samples");
  }
  Array<Sample> out({antennas, count, length});
  const Rows<Sample> rows = {out.mutable_data(), antennas * count, length, length};
  cut_windows(reading(samples), {{dc.data(), dc.data() + antennas}, scale}, turn, starts, rows);
  return out;
}

Array<double> bound_coherence(const View<Sample>& spectra, int size, int spacing,
                              const Array<int32_t>& places, const Array<Sample>& weights, int reach,
                              int step) {
  require_shape("weights", weights, {kAny, places.shape(1)});
  require(places.size() > 0 && spacing > 0 && reach >= 0 && step > 0, "nothing to compare");
  require(2 * reach * step < size && spectra.shape(1) % size == 0, "the spectra do not fit");
  const auto [low, high] = std::minmax_element(places.data(), places.data() + places.size());
  require(*low >= 0 && *high < spectra.shape(1), "a place lies outside the spectra");
  const auto scores =
      coherence(reading(spectra), {size, spacing, reading(places), reading(weights)}, reach, step);
  return Array<double>(scores.size(), scores.data());
}

// For each user's looks [A, looks, teeth]: the taps [A, looks, delays] and the freedom [A].
py::tuple bound_learn_taps(const Array<double>& looks, const Array<double>& paths,
                           double noise_var) {
  require_shape("looks", looks, {kAny, kAny, paths.shape(0)});
  const py::ssize_t users = looks.shape(0), count = looks.shape(1);
  const py::ssize_t teeth = extent(paths, 0), delays = extent(paths, 1);
  Array<double> taps({users, count, delays}), freedom(users);
  for (py::ssize_t user = 0; user < users; ++user) {
    const Rows<const double> in = {looks.data(user), count, teeth, teeth};
    const Rows<double> out = {taps.mutable_data(user), count, delays, delays};
    freedom.mutable_at(user) = learn_taps(in, reading(paths), noise_var, out);
  }
  return py::make_tuple(taps, freedom);
}

const Binder binder([](py::module_& module) {
  module.def("copy_finite", bound_copy_finite, py::arg("from"), py::arg("to").noconvert());
  module.def("interpolate", bound_interpolate);
  module.def("find_preambles", bound_find_preambles);
  module.def("segment_turn", bound_segment_turn);
  module.def("measure_level", bound_measure_level);
  module.def("cut_windows", bound_cut_windows);
  module.def("coherence", bound_coherence);
  module.def("learn_taps", bound_learn_taps);
});

}  // namespace
}  // namespace smscma::burst
