// Small real matrices, for gains.cc alone. A burst has 18 systems of 24 unknowns, and NumPy and
// LAPACK take three times as long over them, which would slow the whole receiver by a sixth.
#pragma once

#include <algorithm>
#include <valarray>

#include "burst/samples.h"

namespace smscma::burst {

// Zeros pad both sides to whole tiles, so no kernel needs a mask.
class Matrix {
 public:
  static constexpr int kTileRows = 4, kTileColumns = 16;

  Matrix(int row_count, int column_count)
      : rows(row_count),
        columns(column_count),
        stride((columns + kTileColumns - 1) / kTileColumns * kTileColumns),
        values_(static_cast<size_t>(rows + kTileRows - 1) * stride) {}

  explicit Matrix(Rows<const double> given) : Matrix(given.rows, given.columns) {
    for (int i = 0; i < rows; ++i) std::copy_n(given[i], columns, (*this)[i]);
  }

  double* operator[](size_t row) { return &values_[row * stride]; }
  const double* operator[](size_t row) const { return &values_[row * stride]; }

  Matrix transposed() const {
    Matrix result(columns, rows);
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < columns; ++j) result[j][i] = (*this)[i][j];
    }
    return result;
  }

  const int rows, columns, stride;

 private:
  std::valarray<double> values_;
};

// aᵀ·b
Matrix inner_products(const Matrix& a, const Matrix& b);

// [1, columns]: Σ a² down each column.
Matrix column_energies(const Matrix& a);

// Replaces the lower half of a positive definite matrix by L, where L·Lᵀ is that matrix.
void cholesky(Matrix& matrix);

// L⁻¹·b, for the L of `cholesky`.
Matrix solve_lower(const Matrix& lower, const Matrix& b);

}  // namespace smscma::burst
