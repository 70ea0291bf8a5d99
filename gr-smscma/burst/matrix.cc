#include "burst/matrix.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/matrix.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

using burst::Matrix;

// Four rows by two vectors of the product stay in registers.
void multiply_matrices(const Matrix& a, const Matrix& b, Matrix& product) {
  const Tag<double> d;
  constexpr int kRows = Matrix::kTileRows, kWidth = kLanes<double>;
  static_assert(Matrix::kTileColumns % (2 * kWidth) == 0);
  for (int i = 0; i < a.columns; i += kRows) {
    for (int j = 0; j < b.columns; j += 2 * kWidth) {
      Vec<double> left[kRows], right[kRows];
      for (int r = 0; r < kRows; ++r) left[r] = right[r] = Zero(d);
      for (int k = 0; k < a.rows; ++k) {
        const auto first = LoadU(d, b[k] + j), second = LoadU(d, b[k] + j + kWidth);
        for (int r = 0; r < kRows; ++r) {
          const auto factor = Set(d, a[k][i + r]);
          left[r] = MulAdd(factor, first, left[r]);
          right[r] = MulAdd(factor, second, right[r]);
        }
      }
      for (int r = 0; r < kRows; ++r) {
        StoreU(left[r], d, product[i + r] + j);
        StoreU(right[r], d, product[i + r] + j + kWidth);
      }
    }
  }
}

void sum_column_squares(const Matrix& a, Matrix& sums) {
  const Tag<double> d;
  for (int j = 0; j < a.columns; j += kLanes<double>) {
    auto sum = Zero(d);
    for (int i = 0; i < a.rows; ++i) sum = MulAdd(LoadU(d, a[i] + j), LoadU(d, a[i] + j), sum);
    StoreU(sum, d, sums[0] + j);
  }
}

// Forward substitution, for one tile of columns at a time.
void substitute(const Matrix& lower, Matrix& b) {
  const Tag<double> d;
  constexpr int kWidth = kLanes<double>, kVectors = Matrix::kTileColumns / kWidth;
  for (int i = 0; i < b.rows; ++i) {
    const auto scale = Set(d, 1 / lower[i][i]);
    for (int j = 0; j < b.columns; j += Matrix::kTileColumns) {
      Vec<double> sums[kVectors];
      for (int v = 0; v < kVectors; ++v) sums[v] = LoadU(d, b[i] + j + v * kWidth);
      for (int k = 0; k < i; ++k) {
        const auto factor = Set(d, lower[i][k]);
        for (int v = 0; v < kVectors; ++v) {
          sums[v] = NegMulAdd(factor, LoadU(d, b[k] + j + v * kWidth), sums[v]);
        }
      }
      for (int v = 0; v < kVectors; ++v) StoreU(sums[v] * scale, d, b[i] + j + v * kWidth);
    }
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(multiply_matrices);
burst::Matrix burst::inner_products(const Matrix& a, const Matrix& b) {
  Matrix product(a.columns, b.columns);
  HWY_DYNAMIC_DISPATCH(multiply_matrices)(a, b, product);
  return product;
}

HWY_EXPORT(sum_column_squares);
burst::Matrix burst::column_energies(const Matrix& a) {
  Matrix sums(1, a.columns);
  HWY_DYNAMIC_DISPATCH(sum_column_squares)(a, sums);
  return sums;
}

void burst::cholesky(Matrix& matrix) {
  for (int j = 0; j < matrix.rows; ++j) {
    double scale = 0;
    for (int i = j; i < matrix.rows; ++i) {
      double rest = matrix[i][j];
      for (int k = 0; k < j; ++k) rest -= matrix[i][k] * matrix[j][k];
      if (i == j) scale = 1 / std::sqrt(rest);
      matrix[i][j] = rest * scale;
    }
  }
}

HWY_EXPORT(substitute);
burst::Matrix burst::solve_lower(const Matrix& lower, const Matrix& b) {
  Matrix solution = b;
  HWY_DYNAMIC_DISPATCH(substitute)(lower, solution);
  return solution;
}

}  // namespace smscma
#endif
