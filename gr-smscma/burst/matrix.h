// Small real matrices. At these sizes a call of BLAS costs more than its sums, and wakes threads.
#pragma once

#include <algorithm>
#include <vector>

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

  double* operator[](size_t row) { return values_.data() + row * stride; }
  const double* operator[](size_t row) const { return values_.data() + row * stride; }

  Matrix transposed() const {
    Matrix result(columns, rows);
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < columns; ++j) result[j][i] = (*this)[i][j];
    }
    return result;
  }

  const int rows, columns, stride;

 private:
  std::vector<double> values_;
};

Matrix operator*(const Matrix& a, const Matrix& b);

// Of a symmetric, positive definite matrix.
Matrix inverse(Matrix matrix);

}  // namespace smscma::burst
