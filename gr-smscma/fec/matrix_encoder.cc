// Encoding from any parity-check matrix. Rows that can be ordered as a triangle stay sparse, after
// Richardson and Urbanke (2001). Gaussian elimination on rows of bits solves the others.
#include <algorithm>
#include <cstring>
#include <numeric>
#include <set>
#include <string>

#include "fec/codes.h"

namespace smscma {
namespace {

constexpr size_t kMostDenseBits = size_t{1} << 30;

using Words = uint64_t __attribute__((vector_size(16)));  // two at a time

Words load(const uint64_t* from) {
  Words words;
  std::memcpy(&words, from, sizeof words);
  return words;
}

bool bit(const uint64_t* row, int column) { return row[column / 64] >> (column % 64) & 1; }
void flip(uint64_t* row, int column) { row[column / 64] ^= uint64_t{1} << (column % 64); }

void add_row(const uint64_t* row, size_t stride, uint64_t* sum) {
  for (size_t i = 0; i < stride; i += 2) {
    const Words total = load(sum + i) ^ load(row + i);
    std::memcpy(sum + i, &total, sizeof total);
  }
}

bool dot(const uint64_t* a, const uint64_t* b, size_t stride) {
  Words sum = {0, 0};
  for (size_t i = 0; i < stride; i += 2) {
    sum ^= load(a + i) & load(b + i);
  }
  return __builtin_parityll(sum[0] ^ sum[1]);
}

template <class Visit>
void for_columns(const BlockMatrix& checks, int row, Visit visit) {
  for (int i = checks.starts[row]; i < checks.starts[row + 1]; ++i) visit(checks.blocks[i].column);
}

}  // namespace

MatrixEncoder::MatrixEncoder(const BlockMatrix& checks, bool peel, const Poll& poll)
    : checks_(checks), stride_((checks.columns + 127) / 128 * 2) {
  std::vector<int> rows(checks.rows());
  std::iota(rows.begin(), rows.end(), 0);
  eliminate(peel ? peel_rows() : rows, poll);
  if (peel) std::sort(info_.begin(), info_.end());
}

// Takes the column that is in the fewest remaining rows, and lets one of those rows give it.
// Returns the other rows that it met. Ties go to the last column, where standards put the parity.
std::vector<int> MatrixEncoder::peel_rows() {
  std::vector<std::vector<int>> rows_of(checks_.columns);
  for (int row = 0; row < checks_.rows(); ++row) {
    for_columns(checks_, row, [&](int column) { rows_of[column].push_back(row); });
  }
  std::set<std::pair<size_t, int>> queue;  // remaining rows, −column
  for (int column = 0; column < checks_.columns; ++column) {
    if (!rows_of[column].empty()) queue.emplace(rows_of[column].size(), -column);
  }
  std::vector<int> others;
  while (!queue.empty()) {
    const int chosen = -queue.begin()->second, row = rows_of[chosen].back();
    if (rows_of[chosen].size() == 1) {
      peeled_.push_back({row, chosen});
    } else {
      others.push_back(row);
    }
    for_columns(checks_, row, [&](int column) {
      std::vector<int>& rows = rows_of[column];
      queue.erase({rows.size(), -column});
      rows.erase(std::lower_bound(rows.begin(), rows.end(), row));
      if (!rows.empty()) queue.emplace(rows.size(), -column);
    });
  }
  return others;
}

// Each row's pivot is its first one in `order`, and is swapped to the front of it. What remains of
// `order` are the information bits. That is gr-fec's choice, and so gives its codewords.
void MatrixEncoder::eliminate(const std::vector<int>& rows, const Poll& poll) {
  if (rows.size() * checks_.columns > kMostDenseBits) {
    throw std::invalid_argument(
        "the matrix is too dense to encode: " + std::to_string(rows.size()) +
        " rows need elimination, which is limited to 2^30 entries");
  }
  std::vector<int> order(checks_.columns);
  std::iota(order.begin(), order.end(), 0);
  for (const Pivot pivot : peeled_) order[pivot.column] = -1;
  order.erase(std::remove(order.begin(), order.end(), -1), order.end());

  dense_.reserve(rows.size() * stride_);
  std::vector<uint64_t> sum(stride_);
  for (const int row : rows) {
    poll();
    std::fill(sum.begin(), sum.end(), 0);
    const auto add_one = [&](int column) { flip(sum.data(), column); };
    for_columns(checks_, row, add_one);
    for (const Pivot pivot : peeled_) {
      if (bit(sum.data(), pivot.column)) for_columns(checks_, pivot.row, add_one);
    }
    for (size_t i = 0; i < pivots_.size(); ++i) {
      if (bit(sum.data(), pivots_[i])) add_row(&dense_[i * stride_], stride_, sum.data());
    }
    const auto front = order.begin() + pivots_.size();
    const auto first = std::find_if(front, order.end(), [&](int c) { return bit(sum.data(), c); });
    if (first == order.end()) continue;  // the row is a sum of earlier ones
    std::iter_swap(front, first);
    pivots_.push_back(*front);
    dense_.insert(dense_.end(), sum.begin(), sum.end());
  }
  info_.assign(order.begin() + pivots_.size(), order.end());
}

void MatrixEncoder::encode(size_t frames, const uint8_t* bits, uint8_t* words,
                           const Poll& poll) const {
  std::vector<uint64_t> packed(stride_);
  for (uint8_t* word = words; word != words + frames * length(); word += length()) {
    poll();
    std::fill_n(word, length(), 0);
    std::fill(packed.begin(), packed.end(), 0);
    const auto set = [&](int column, uint8_t value) {
      word[column] = value;
      packed[column / 64] |= uint64_t{value} << (column % 64);
    };
    for (const int column : info_) set(column, *bits++);
    for (size_t i = pivots_.size(); i--;) {
      set(pivots_[i], dot(&dense_[i * stride_], packed.data(), stride_));
    }
    for (size_t i = peeled_.size(); i--;) {
      uint8_t sum = 0;
      for_columns(checks_, peeled_[i].row, [&](int column) { sum ^= word[column]; });
      word[peeled_[i].column] = sum;
    }
  }
}

}  // namespace smscma
