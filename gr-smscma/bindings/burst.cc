#include "bindings.h"
#include "burst/coherence.h"
#include "burst/gains.h"
#include "burst/levels.h"
#include "burst/preamble.h"
#include "burst/samples.h"
#include "burst/tracking.h"

namespace smscma::burst {
namespace {

// An array that is used where it lies, such as some columns of a larger one.
template <class T>
using View = py::array_t<T, 0>;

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

py::tuple bound_measure_levels(const View<Sample>& samples) {
  const Rows<const Sample> rows = reading(samples);
  Array<Wide> dc(rows.rows);
  Array<double> scales(rows.rows);
  for (ptrdiff_t antenna = 0; antenna < rows.rows; ++antenna) {
    const Level level = measure_level(rows[antenna], rows.columns);
    dc.mutable_data()[antenna] = level.dc, scales.mutable_data()[antenna] = level.scale;
  }
  return py::make_tuple(dc, scales);
}

std::vector<Level> levels_of(const Array<Wide>& dc, const Array<double>& scales,
                             py::ssize_t antennas) {
  require_shape("dc", dc, {antennas});
  require_shape("scales", scales, {antennas});
  std::vector<Level> levels;
  for (py::ssize_t i = 0; i < antennas; ++i) levels.push_back({dc.data()[i], scales.data()[i]});
  return levels;
}

Array<Wide> bound_fit_dc(const View<Sample>& preamble, const Array<Wide>& dc,
                         const Array<double>& scales, const std::vector<int>& signs, double turn) {
  require(signs.size() > 3, "too few segments");
  const auto fitted =
      fit_dc(reading(preamble), levels_of(dc, scales, preamble.shape(0)), signs, turn);
  return Array<Wide>(fitted.size(), fitted.data());
}

Array<Sample> bound_cut_windows(const View<Sample>& samples, const Array<Wide>& dc,
                                const Array<double>& scales, double turn,
                                const std::vector<ptrdiff_t>& starts, py::ssize_t length) {
  const py::ssize_t antennas = samples.shape(0), count = starts.size();
  for (const ptrdiff_t start : starts) {
    require(start >= 0 && start <= samples.shape(1) - length, "a window lies outside the samples");
  }
  Array<Sample> out({antennas, count, length});
  const Rows<Sample> rows = {out.mutable_data(), antennas * count, length, length};
  cut_windows(reading(samples), levels_of(dc, scales, antennas), turn, starts, rows);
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

bool all_within(const std::vector<int>& values, int low, int end) {
  return std::all_of(values.begin(), values.end(), [&](int x) { return low <= x && x < end; });
}

Map checked(Map map) {
  const size_t count = map.data_symbols.size();
  const int half = map.carriers() / 2, symbols = map.symbols();
  require(std::min({map.users, map.tx_antennas, map.rx_antennas, map.resources, map.combs,
                    map.pilot_symbols, half}) > 0 &&
              count && 2 * half <= map.fft_size,
          "the map has an empty axis");
  require(map.users * map.tx_antennas <= map.combs * map.pilot_symbols &&
              map.tracking_carriers.size() == map.users * count &&
              map.tracking_antennas.size() == map.users * count &&
              map.edge_users.size() == map.edge_resources.size(),
          "the map's tables do not fit each other");
  require(all_within(map.blocks, 0, symbols - map.pilot_symbols + 1) &&
              all_within(map.data_symbols, map.pilot_symbols, symbols) &&
              all_within(map.tracking_carriers, -half, half) &&
              all_within(map.tracking_antennas, 0, map.tx_antennas) &&
              all_within(map.data_carriers, -half, half) &&
              all_within(map.edge_resources, 0, map.resources) &&
              all_within(map.edge_users, 0, map.users),
          "a place lies outside the burst");
  return map;
}

// [Nr, symbols·fft_size] of a grid [Nr, symbols, fft_size].
Rows<const Sample> spectra_of(const Map& map, const Array<Sample>& grid, py::ssize_t symbols) {
  require_shape("grid", grid, {map.rx_antennas, symbols, map.fft_size});
  const py::ssize_t size = grid.shape(1) * map.fft_size;
  return {grid.data(), map.rx_antennas, size, size};
}

void require_gains(const Map& map, const Array<Sample>& gains, const std::vector<int>& users) {
  const py::ssize_t blocks = map.blocks.size();
  require_shape("gains", gains,
                {blocks, map.users, map.carriers(), map.tx_antennas, map.rx_antennas});
  require(all_within(users, 0, map.users), "no such user");
}

Paths make_paths(const Array<double>& on_look, const Array<double>& on_carriers,
                 const Array<Wide>& turns) {
  require_shape("on_carriers", on_carriers, {on_look.shape(1), kAny});
  return {Matrix(reading(on_look)),
          Matrix(reading(on_carriers)),
          {turns.data(), turns.data() + turns.size()}};
}

// [looks, any]: the products of the looks at `blocks` with `directions` [teeth, any].
Array<double> bound_comb_looks(const Map& map, const Array<Sample>& grid,
                               const std::vector<int>& blocks, const Array<double>& directions) {
  require_shape("directions", directions, {map.teeth(), kAny});
  const Rows<const Sample> spectra = spectra_of(map, grid, kAny);
  require(all_within(blocks, 0, grid.shape(1) - map.pilot_symbols + 1), "no such block");
  const Matrix along =
      inner_products(comb_looks(map, spectra, blocks), Matrix(reading(directions)));
  Array<double> out({along.rows, along.columns});
  for (int i = 0; i < along.rows; ++i) std::copy_n(along[i], along.columns, writing(out)[i]);
  return out;
}

// From the first values of such `looks`, each times its antenna's weight. Fills `gains`, and gives
// the users' powers [users, carriers], degrees of freedom and turns.
py::tuple bound_estimate_gains(const Map& map, const Paths& paths, const Array<double>& looks,
                               const std::vector<double>& weights, const std::vector<int>& users,
                               double noise_var, Array<Sample>& gains) {
  require_gains(map, gains, users);
  const Rows<const double> all = reading(looks);
  const int count = 2 * gains.size() / map.carriers() / map.users, values = paths.on_look.rows;
  require(all.columns >= values && all.rows >= count * map.users &&
              static_cast<int>(weights.size()) == map.rx_antennas &&
              paths.on_carriers.columns > map.carriers() + 1 &&
              paths.turns.size() == size_t{1} * map.combs * paths.on_look.columns,
          "the looks and paths do not fit the map");
  Array<float> response({static_cast<int>(users.size()), map.carriers()});
  const Rows<float> powers = writing(response);
  Sample* const out = gains.mutable_data();
  const size_t size = gains.size();
  std::vector<double> freedoms, turns;
  released([&] {
    if (static_cast<int>(users.size()) < map.users) std::fill_n(out, size, Sample());
    for (const int user : users) {
      const Matrix own = weighed_looks({all[user * count], count, values, all.stride}, weights);
      const auto [freedom, turn] =
          estimate_gains(map, paths, own, user, noise_var, out, powers[turns.size()]);
      freedoms.push_back(freedom), turns.push_back(turn);
    }
  });
  return py::make_tuple(response, freedoms, turns);
}

Array<Sample> bound_gather_samples(const Map& map, const Array<Sample>& grid) {
  const int count = map.data_symbols.size() * map.slots();
  Array<Sample> y({count, map.resources, map.rx_antennas});
  gather_samples(map, spectra_of(map, grid, map.symbols()), y.mutable_data());
  return y;
}

// Fills `h`, and gives the users' turns and the weights of `track`.
py::tuple bound_track(const Map& map, const Array<Sample>& grid, const Array<Sample>& gains,
                      const std::vector<int>& users, double precision, double spread, float scale,
                      Array<Sample>& h) {
  const int count = map.data_symbols.size(), edges = map.edge_users.size();
  require_gains(map, gains, users);
  require_shape("h", h, {count * map.slots(), edges, map.tx_antennas, map.rx_antennas});
  const Rows<const Sample> spectra = spectra_of(map, grid, map.symbols());
  const Sample* const in = gains.data();
  Array<Sample> all_weights({count, map.sides(), map.users, map.tx_antennas});
  Sample *const out = h.mutable_data(), *const weights = all_weights.mutable_data();
  std::fill_n(weights, all_weights.size(), Sample());
  std::vector<double> rates;
  released([&] {
    for (const int user : users) {
      rates.push_back(track(map, spectra, in, user, precision, spread, weights));
    }
    spread_gains(map, in, weights, scale, out);
  });
  return py::make_tuple(rates, all_weights);
}

const Binder burst_binder([](py::module_& module) {
  module.def("copy_finite", bound_copy_finite, py::arg("source"), py::arg("out").noconvert());
  module.def("interpolate", bound_interpolate);
  module.def("find_preambles", bound_find_preambles);
  module.def("segment_turn", bound_segment_turn);
  module.def("measure_levels", bound_measure_levels);
  module.def("cut_windows", bound_cut_windows);
  module.def("coherence", bound_coherence);
  module.def("fit_dc", bound_fit_dc);

  using Ints = std::vector<int>;
  py::class_<Map>(module, "BurstMap")
      .def(py::init([](int users, int tx, int rx, int resources, int fft_size, int combs,
                       int pilot_symbols, Ints blocks, Ints data_symbols,
                       std::vector<Sample> inverses, Ints carriers, Ints antennas,
                       Ints data_carriers, Ints edge_resources, Ints edge_users) {
        return checked({users, tx, rx, resources, fft_size, combs, pilot_symbols, blocks,
                        data_symbols, inverses, carriers, antennas, data_carriers, edge_resources,
                        edge_users});
      }));
  py::class_<Paths>(module, "BurstPaths").def(py::init(&make_paths));
  module.def("comb_looks", bound_comb_looks);
  module.def("estimate_gains", bound_estimate_gains);
  module.def("gather_samples", bound_gather_samples);
  module.def("track", bound_track, py::arg("map"), py::arg("grid"), py::arg("gains"),
             py::arg("users"), py::arg("precision"), py::arg("spread"), py::arg("scale"),
             py::arg("h").noconvert());
});

}  // namespace
}  // namespace smscma::burst
