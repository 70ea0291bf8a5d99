#include "burst/coherence.h"

#include <algorithm>
#include <limits>

#include "burst/vectors.h"

namespace smscma::burst {
namespace {

// Σ Y*[k]·Y[k + distance] over the antennas. Each spectrum's products are followed by a copy of
// them, so that a shift never needs to wrap.
void lagged_products(Rows<const Sample> spectra, const std::vector<Sample>& conjugates, int size,
                     int distance, std::vector<Sample>& out) {
  const int unwrapped = size - distance;
  for (ptrdiff_t first = 0; first < spectra.columns; first += size) {
    Sample* const products = out.data() + 2 * first;
    for (ptrdiff_t antenna = 0; antenna < spectra.rows; ++antenna) {
      const Sample *early = &conjugates[antenna * spectra.columns + first],
                   *late = spectra[antenna] + first;
      multiply(early, late + distance, unwrapped, antenna > 0, products);
      multiply(early + unwrapped, late, distance, antenna > 0, products + unwrapped);
    }
    std::copy_n(products, size, products + size);
  }
}

}  // namespace

std::vector<double> coherence(Rows<const Sample> spectra, const KnownBins& known, int reach,
                              int step) {
  const int shifts = 2 * reach + 1, size = known.size;
  const ptrdiff_t users = known.places.rows, values = known.places.columns;
  std::vector<int> lowest(users * values);  // each value's product at the lowest shift
  for (ptrdiff_t user = 0; user < users; ++user) {
    std::transform(
        known.places[user], known.places[user] + values, &lowest[user * values],
        [&](int place) { return place / size * 2 * size + (place + size - reach * step) % size; });
  }
  std::vector<Sample> conjugates(spectra.rows * spectra.columns);
  for (ptrdiff_t antenna = 0; antenna < spectra.rows; ++antenna) {
    std::transform(spectra[antenna], spectra[antenna] + spectra.columns,
                   &conjugates[antenna * spectra.columns], [](Sample x) { return std::conj(x); });
  }
  std::vector<Sample> products(2 * spectra.columns);
  std::vector<double> energies(users, std::numeric_limits<float>::min()), scores(shifts);
  for (int lag = 0; lag < known.weights.rows / users; ++lag) {
    lagged_products(spectra, conjugates, size, lag * known.spacing % size, products);
    for (ptrdiff_t user = 0; user < users; ++user) {
      const Sample* weights = known.weights[lag * users + user];
      for (int shift = 0; shift < shifts; ++shift) {
        Sample sum;
        for (ptrdiff_t i = 0; i < values; ++i) {
          sum += times(products[lowest[user * values + i] + shift * step], weights[i]);
        }
        if (lag == 0) {
          energies[user] = std::max<double>(energies[user], sum.real());
        } else {
          scores[shift] += power(Wide(sum) / energies[user]);
        }
      }
    }
  }
  return scores;
}

}  // namespace smscma::burst
