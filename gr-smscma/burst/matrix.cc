#include "burst/matrix.h"

#include <utility>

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
  for (int i = 0; i < a.rows; i += kRows) {
    for (int j = 0; j < b.columns; j += 2 * kWidth) {
      Vec<double> left[kRows], right[kRows];
      for (int r = 0; r < kRows; ++r) left[r] = right[r] = Zero(d);
      for (int k = 0; k < a.columns; ++k) {
        const auto first = LoadU(d, b[k] + j), second = LoadU(d, b[k] + j + kWidth);
        for (int r = 0; r < kRows; ++r) {
          const auto factor = Set(d, a[i + r][k]);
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

void sum_column_products(const Matrix& a, const Matrix& b, Matrix& sums) {
  const Tag<double> d;
  for (int j = 0; j < a.columns; j += kLanes<double>) {
    auto sum = Zero(d);
    for (int i = 0; i < a.rows; ++i) sum = MulAdd(LoadU(d, a[i] + j), LoadU(d, b[i] + j), sum);
    StoreU(sum, d, sums[0] + j);
  }
}

void scale_columns(Matrix& matrix, const Matrix& factors) {
  const Tag<double> d;
  for (int j = 0; j < matrix.columns; j += kLanes<double>) {
    const auto factor = LoadU(d, factors[0] + j);
    for (int i = 0; i < matrix.rows; ++i)
      StoreU(LoadU(d, matrix[i] + j) * factor, d, matrix[i] + j);
  }
}

// Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting.
void invert_matrix(Matrix& matrix) {
  const Tag<double> d;
  const int size = matrix.rows;
  std::vector<double> factors(size);
  for (int k = 0; k < size; ++k) {
    for (int i = 0; i < size; ++i) factors[i] = std::exchange(matrix[i][k], i == k);
    double* const pivot = matrix[k];
    const auto scale = Set(d, 1 / factors[k]);
    for (int j = 0; j < size; j += kLanes<double>)
      StoreU(LoadU(d, pivot + j) * scale, d, pivot + j);
    for (int i = 0; i < size; ++i) {
      if (i == k) continue;
      double* const row = matrix[i];
      const auto factor = Set(d, factors[i]);
      for (int j = 0; j < size; j += kLanes<double>) {
        StoreU(NegMulAdd(factor, LoadU(d, pivot + j), LoadU(d, row + j)), d, row + j);
      }
    }
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(multiply_matrices);
burst::Matrix burst::operator*(const Matrix& a, const Matrix& b) {
  Matrix product(a.rows, b.columns);
  HWY_DYNAMIC_DISPATCH(multiply_matrices)(a, b, product);
  return product;
}

HWY_EXPORT(sum_column_products);
burst::Matrix burst::column_dots(const Matrix& a, const Matrix& b) {
  Matrix sums(1, a.columns);
  HWY_DYNAMIC_DISPATCH(sum_column_products)(a, b, sums);
  return sums;
}

HWY_EXPORT(scale_columns);
burst::Matrix burst::scaled_columns(Matrix matrix, const Matrix& factors) {
  HWY_DYNAMIC_DISPATCH(scale_columns)(matrix, factors);
  return matrix;
}

HWY_EXPORT(invert_matrix);
burst::Matrix burst::inverse(Matrix matrix) {
  HWY_DYNAMIC_DISPATCH(invert_matrix)(matrix);
  return matrix;
}

}  // namespace smscma
#endif
