#include "burst/gains.h"

#include <algorithm>
#include <utility>

namespace smscma::burst {
namespace {

constexpr int kIterations = 2;

struct Filter {
  Matrix to_taps;  // [teeth, delays]
  double freedom;
};

// Sparse Bayesian learning. A look is P·t + noise, where the taps t are independent, and have the
// same unknown variances γ in all looks. With S the looks' covariance:
//   C = P·diag(γ)·Pᵀ + σ²·I,   W = C⁻¹·P,   LMMSE t = diag(γ)·Wᵀ·look.
// MacKay's fixed point for the most likely γ is γ ← γ·(wᵀ·S·w) / (pᵀ·w), column by column.
Filter learn_filter(const Matrix& looks, const Matrix& paths, double noise_var) {
  const int teeth = paths.rows, delays = paths.columns;
  const Matrix scatter = looks.transposed() * looks;  // S times the number of looks
  const Matrix paths_transposed = paths.transposed();

  // Begin with what a matched filter sees at each delay.
  Matrix variances = column_dots(paths, scatter * paths);
  double* const gamma = variances[0];
  for (int d = 0; d < delays; ++d) {
    gamma[d] = std::max(gamma[d] / (teeth * looks.rows) - noise_var, noise_var / 20) / (2 * teeth);
  }
  for (int iteration = 0;; ++iteration) {
    Matrix covariance = scaled_columns(paths, variances) * paths_transposed;
    for (int i = 0; i < teeth; ++i) covariance[i][i] += noise_var;
    const Matrix whitened = inverse(std::move(covariance)) * paths;
    const Matrix expected = column_dots(paths, whitened);
    if (iteration == kIterations) {
      double freedom = 0;
      for (int d = 0; d < delays; ++d) freedom += gamma[d] * expected[0][d];
      return {scaled_columns(whitened, variances), freedom};
    }
    const Matrix seen = column_dots(whitened, scatter * whitened);
    for (int d = 0; d < delays; ++d) gamma[d] *= seen[0][d] / (looks.rows * expected[0][d]);
  }
}

}  // namespace

Matrix comb_looks(const Map& map, Rows<const Sample> spectra, const std::vector<int>& blocks) {
  const int ports = map.pilot_symbols * map.combs, teeth = map.teeth();
  Matrix looks(ports * blocks.size() * spectra.rows * 2, teeth);
  std::vector<Sample> raw(teeth);
  for (int port = 0, row = 0; port < ports; ++port) {
    const int comb = port % map.combs, lowest = comb - map.carriers() / 2;
    const Sample* inverses = &map.pilot_inverses[comb * teeth];
    for (const int block : blocks) {
      const int symbol = block + port / map.combs;
      for (ptrdiff_t antenna = 0; antenna < spectra.rows; ++antenna, row += 2) {
        for (int i = 0; i < teeth; ++i) {
          raw[i] = times(spectra[antenna][map.bin(symbol, lowest + i * map.combs)], inverses[i]);
        }
        for (int i = 0; i < teeth; ++i) {
          const Sample even = raw[i] + raw[teeth - 1 - i], odd = raw[i] - raw[teeth - 1 - i];
          looks[row][i] = (even.real() + odd.imag()) / 2;
          looks[row + 1][i] = (even.imag() - odd.real()) / 2;
        }
      }
    }
  }
  return looks;
}

void energies_along(const Matrix& looks, const Matrix& directions, Rows<double> out) {
  const int run = looks.rows / out.rows;
  for (int g = 0; g < out.rows; ++g) {
    const Matrix along = looks.some_rows(g * run, run) * directions;
    std::copy_n(column_dots(along, along)[0], out.columns, out[g]);
  }
}

double estimate_gains(const Map& map, const Paths& paths, const Matrix& all_looks, int user,
                      double noise_var, Sample* gains, float* power) {
  const int tx = map.tx_antennas, rx = map.rx_antennas, half = map.carriers() / 2;
  const int per_port = 2 * map.blocks.size() * rx, delays = paths.on_comb.columns;
  const Matrix looks = all_looks.some_rows(user * tx * per_port, tx * per_port);
  const Filter filter = learn_filter(looks, paths.on_comb, noise_var);
  Matrix taps = looks * filter.to_taps;
  for (int row = 0; row < taps.rows; row += 2) {
    const Wide* turns = &paths.turns[(user * tx + row / per_port) % map.combs * delays];
    for (int d = 0; d < delays; ++d) {
      const Wide tap = times({taps[row][d], taps[row + 1][d]}, turns[d]);
      taps[row][d] = tap.real(), taps[row + 1][d] = tap.imag();
    }
  }
  // The gains on carriers ±k are Σ tap·cos ± j·Σ tap·sin.
  const Matrix sums = taps * paths.on_carriers;
  const float share = 2.f / taps.rows;
  std::fill_n(power, 2 * half, 0.f);
  for (int row = 0; row < taps.rows; row += 2) {
    const int look = row % per_port / 2, pair = row / per_port * rx + look % rx;
    Sample* const centre = gains + map.gains_at(look / rx, user, 0) + pair;
    const double *re = sums[row], *im = sums[row + 1];
    const auto put = [&](int carrier, Sample gain) {
      centre[carrier * tx * rx] = gain;
      power[half + carrier] += share * burst::power(gain);
    };
    for (int k = 0; k <= half; ++k) {
      const Sample even(re[2 * k], im[2 * k]), odd(-im[2 * k + 1], re[2 * k + 1]);
      if (k < half) put(k, even + odd);
      if (k > 0) put(-k, even - odd);
    }
  }
  return filter.freedom;
}

}  // namespace smscma::burst
