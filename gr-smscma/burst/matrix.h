// Small real matrices. At these sizes a call of BLAS costs more than its sums, and wakes threads.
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

  Matrix some_rows(int first, int count) const {
    return Matrix({(*this)[first], count, columns, stride});
  }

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

Matrix operator*(const Matrix& a, const Matrix& b);

// [1, columns]: Σ a·b down each column.
Matrix column_dots(const Matrix& a, const Matrix& b);

// Each column times its value in `factors` [1, columns].
Matrix scaled_columns(Matrix matrix, const Matrix& factors);

// Of a symmetric, positive definite matrix.
Matrix inverse(Matrix matrix);

}  // namespace smscma::burst
