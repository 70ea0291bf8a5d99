// Picking bits from a word, and encoding by back-substitution on whole blocks.
#include <algorithm>
#include <cstring>

#include "fec/codes.h"

namespace smscma {

Selection::Selection(const std::vector<int>& places) : size_(places.size()) {
  for (const int place : places) {
    if (runs_.empty() || runs_.back().first + runs_.back().length != place) {
      runs_.push_back({place, 0});
    }
    ++runs_.back().length;
    highest_ = std::max(highest_, place);
  }
}

void Selection::gather(const uint8_t* word, uint8_t* selected) const {
  for (const Run run : runs_) selected = std::copy_n(word + run.first, run.length, selected);
}

void Selection::scatter(const uint8_t* selected, uint8_t* word) const {
  for (const Run run : runs_) {
    std::copy_n(selected, run.length, word + run.first);
    selected += run.length;
  }
}

namespace {

constexpr int kPiece = 16;  // bytes that every target adds in one instruction
using Piece = uint8_t __attribute__((vector_size(kPiece)));

// It overruns both arrays by less than a piece.
void add_bits(const uint8_t* bits, int count, uint8_t* sum) {
  for (int i = 0; i < count; i += kPiece) {
    Piece total, term;  // copied, since neither array is aligned
    std::memcpy(&total, sum + i, kPiece);
    std::memcpy(&term, bits + i, kPiece);
    total ^= term;
    std::memcpy(sum + i, &total, kPiece);
  }
}

}  // namespace

void encode_by_steps(const BlockMatrix& steps, const WordLayout& layout, size_t frames,
                     const uint8_t* bits, uint8_t* words) {
  const int z = steps.lifting;
  // `twice` holds each column twice over, so that any rotation of it lies in one stretch.
  std::vector<uint8_t> word(steps.bits()), twice(2 * steps.bits() + kPiece), sum(z + kPiece);
  const auto repeat = [&](int column) {
    for (const int copy : {0, 1})
      std::memcpy(&twice[(2 * column + copy) * z], &word[column * z], z);
  };
  const int info_columns = layout.info.highest() / z + 1;
  for (size_t frame = 0; frame < frames; ++frame) {
    layout.info.scatter(bits + frame * layout.info.size(), word.data());
    for (int column = 0; column < info_columns; ++column) repeat(column);
    for (int row = 0; row < steps.rows(); ++row) {
      const Circulant* last = &steps.blocks[steps.starts[row + 1] - 1];
      std::fill(sum.begin(), sum.end(), 0);
      for (const Circulant* block = &steps.blocks[steps.starts[row]]; block != last; ++block) {
        const int shift = block->shift - last->shift;
        add_bits(&twice[2 * block->column * z + (shift < 0 ? shift + z : shift)], z, sum.data());
      }
      std::memcpy(&word[last->column * z], sum.data(), z);
      repeat(last->column);
    }
    layout.sent.gather(word.data(), words + frame * layout.sent.size());
  }
}

}  // namespace smscma
