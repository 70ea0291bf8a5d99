// With P = paths, γ the variances and S the looks' covariance:
//   C = P·diag(γ)·Pᵀ + σ²·I,   W = C⁻¹·P,   t̂ = diag(γ)·Wᵀ·look.
// MacKay's fixed point for the most likely γ is γ ← γ·(wᵀ·S·w) / (pᵀ·w), column by column.
#include "burst/profile.h"

#include <algorithm>
#include <vector>

#include "burst/matrix.h"

namespace smscma::burst {
namespace {

constexpr int kIterations = 2;

// Σ a·b down each column.
std::vector<double> column_dots(const Matrix& a, const Matrix& b) {
  std::vector<double> sums(a.columns);
  for (int i = 0; i < a.rows; ++i) {
    for (int j = 0; j < a.columns; ++j) sums[j] += a[i][j] * b[i][j];
  }
  return sums;
}

Matrix with_scaled_columns(Matrix matrix, const std::vector<double>& factors) {
  for (int i = 0; i < matrix.rows; ++i) {
    for (int j = 0; j < matrix.columns; ++j) matrix[i][j] *= factors[j];
  }
  return matrix;
}

}  // namespace

double learn_taps(Rows<const double> given_looks, Rows<const double> given_paths, double noise_var,
                  Rows<double> taps) {
  const Matrix looks(given_looks), paths(given_paths), paths_transposed = paths.transposed();
  const int teeth = paths.rows, delays = paths.columns;
  const Matrix scatter = looks.transposed() * looks;  // S times the number of looks

  // Begin with what a matched filter sees at each delay.
  std::vector<double> variances = column_dots(paths, scatter * paths);
  for (double& value : variances) {
    value = std::max(value / (teeth * looks.rows) - noise_var, noise_var / 20) / (2 * teeth);
  }
  for (int iteration = 0;; ++iteration) {
    Matrix covariance = with_scaled_columns(paths, variances) * paths_transposed;
    for (int i = 0; i < teeth; ++i) covariance[i][i] += noise_var;
    const Matrix whitened = inverse(std::move(covariance)) * paths;
    const std::vector<double> expected = column_dots(paths, whitened);
    if (iteration == kIterations) {
      const Matrix estimates = looks * with_scaled_columns(whitened, variances);
      for (int i = 0; i < looks.rows; ++i) std::copy_n(estimates[i], delays, taps[i]);
      double freedom = 0;
      for (int d = 0; d < delays; ++d) freedom += variances[d] * expected[d];
      return freedom;
    }
    const std::vector<double> seen = column_dots(whitened, scatter * whitened);
    for (int d = 0; d < delays; ++d) variances[d] *= seen[d] / (looks.rows * expected[d]);
  }
}

}  // namespace smscma::burst
