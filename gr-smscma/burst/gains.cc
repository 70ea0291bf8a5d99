#include "burst/gains.h"

#include <algorithm>

namespace smscma::burst {
namespace {

struct Taps {
  Matrix values;  // [delays, looks]
  double freedom;
};

// Sparse Bayesian learning. A look x is P·t + noise, where the taps t are independent, and have the
// same unknown variances γ in all looks. The looks' covariance is then
//   C = P·diag(γ)·Pᵀ + σ²·I = L·Lᵀ,   and the LMMSE estimate is t = diag(γ)·(L⁻¹P)ᵀ·L⁻¹x.
// MacKay's fixed point for the most likely γ is γ ← γ·mean((pᵀC⁻¹x)²) / (pᵀC⁻¹p), for each path p.
Taps learn_taps(const Matrix& looks, const Matrix& paths, double noise_var) {
  constexpr int kIterations = 2;
  const Matrix by_delay = paths.transposed();
  const int count = looks.columns, delays = paths.columns;

  // Begin with what a matched filter sees at each delay. Two delays share each sample.
  Matrix variances = column_energies(inner_products(looks, paths));
  const Matrix norms = column_energies(paths);
  double* const gamma = variances[0];
  for (int d = 0; d < delays; ++d) {
    const double seen = gamma[d] / (norms[0][d] * count);
    gamma[d] = std::max(seen - noise_var, noise_var / 20) / (2 * norms[0][d]);
  }
  Matrix weighted = by_delay;
  for (int iteration = 0;; ++iteration) {
    for (int d = 0; d < delays; ++d) {
      for (int i = 0; i < paths.rows; ++i) weighted[d][i] = gamma[d] * by_delay[d][i];
    }
    Matrix lower = inner_products(weighted, by_delay);
    for (int i = 0; i < paths.rows; ++i) lower[i][i] += noise_var;
    cholesky(lower);
    const Matrix whitened = solve_lower(lower, paths), expected = column_energies(whitened);
    const Matrix seen = inner_products(solve_lower(lower, looks), whitened);
    if (iteration == kIterations) {
      Taps taps = {Matrix(delays, count), 0};
      for (int d = 0; d < delays; ++d) {
        taps.freedom += gamma[d] * expected[0][d];
        for (int look = 0; look < count; ++look) taps.values[d][look] = gamma[d] * seen[look][d];
      }
      return taps;
    }
    const Matrix energies = column_energies(seen);
    for (int d = 0; d < delays; ++d) gamma[d] *= energies[0][d] / (count * expected[0][d]);
  }
}

}  // namespace

Matrix comb_looks(const Map& map, Rows<const Sample> spectra, const std::vector<int>& blocks) {
  const int ports = map.pilot_symbols * map.combs, teeth = map.teeth();
  Matrix looks(teeth, ports * blocks.size() * spectra.rows * 2);
  std::vector<Sample> raw(teeth);
  for (int port = 0, look = 0; port < ports; ++port) {
    const int comb = port % map.combs, lowest = comb - map.carriers() / 2;
    const Sample* inverses = &map.pilot_inverses[comb * teeth];
    for (const int block : blocks) {
      const int symbol = block + port / map.combs;
      for (ptrdiff_t antenna = 0; antenna < spectra.rows; ++antenna, look += 2) {
        for (int i = 0; i < teeth; ++i) {
          raw[i] = times(spectra[antenna][map.bin(symbol, lowest + i * map.combs)], inverses[i]);
        }
        for (int i = 0; i < teeth; ++i) {
          const Sample even = raw[i] + raw[teeth - 1 - i], odd = raw[i] - raw[teeth - 1 - i];
          looks[i][look] = (even.real() + odd.imag()) / 2;
          looks[i][look + 1] = (even.imag() - odd.real()) / 2;
        }
      }
    }
  }
  return looks;
}

Matrix weighed_looks(Rows<const double> looks, const std::vector<double>& weights) {
  Matrix weighed(looks.columns, looks.rows);
  for (ptrdiff_t look = 0; look < looks.rows; ++look) {
    const double weight = weights[look / 2 % weights.size()];
    for (ptrdiff_t i = 0; i < looks.columns; ++i) weighed[i][look] = weight * looks[look][i];
  }
  return weighed;
}

UserEstimate estimate_gains(const Map& map, const Paths& paths, const Matrix& looks, int user,
                            double noise_var, Sample* gains, float* power) {
  const int tx = map.tx_antennas, rx = map.rx_antennas, half = map.carriers() / 2;
  const int per_port = looks.columns / tx, delays = paths.on_look.columns;
  auto [taps, freedom] = learn_taps(looks, paths.on_look, noise_var);
  for (int look = 0; look < looks.columns; look += 2) {
    const Wide* turns = &paths.turns[(user * tx + look / per_port) % map.combs * delays];
    for (int d = 0; d < delays; ++d) {
      const Wide tap = times({taps[d][look], taps[d][look + 1]}, turns[d]);
      taps[d][look] = tap.real(), taps[d][look + 1] = tap.imag();
    }
  }
  // The gains on carriers ±k are Σ tap·cos ± j·Σ tap·sin.
  const Matrix sums = inner_products(taps, paths.on_carriers);
  std::vector<Sample> row(2 * half + 1);
  Sample turn;
  std::fill_n(power, 2 * half, 0.f);
  for (int look = 0; look < looks.columns; look += 2) {
    const double *re = sums[look], *im = sums[look + 1];
    for (int k = 0; k <= half; ++k) {
      const Sample even(re[2 * k], im[2 * k]), odd(-im[2 * k + 1], re[2 * k + 1]);
      row[half + k] = even + odd, row[half - k] = even - odd;
    }
    const int block = look % per_port / 2 / rx, pair = look / per_port * rx + look / 2 % rx;
    Sample* const out = gains + map.gains_at(block, user, -half) + pair;
    for (int i = 0; i < 2 * half; ++i) {
      out[i * tx * rx] = row[i];
      power[i] += burst::power(row[i]);
      turn += conj_times(row[i], row[i + 1]);
    }
  }
  return {freedom, std::arg(turn)};
}

}  // namespace smscma::burst
