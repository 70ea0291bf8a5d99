// Encoders and decoders. A bit takes a byte, and an LLR is ln P(1)/P(0).
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <vector>

namespace smscma {

using Poll = std::function<void()>;  // called now and then; it may throw, to end the work

struct NotANumber : std::invalid_argument {
  NotANumber() : std::invalid_argument("an LLR is NaN") {}
};

// Frames to decode, each by itself.
struct Decoding {
  size_t frames;
  const float* llrs;  // [frames, n]
  uint8_t* bits;      // [frames, k]
  bool* sure;         // [frames]: whether the result is beyond reasonable doubt
  float* extrinsic;   // [frames, n], or null
  bool stop_early;    // a sure frame gets no more work, and no extrinsic values
  Poll poll;
};

// In a block row of a quasi-cyclic matrix, it joins check i to bit (i + shift) mod Z of `column`.
struct Circulant {
  int column, shift;
};

// A parity-check matrix of Z × Z blocks. With Z = 1 that is any matrix.
struct BlockMatrix {
  int lifting;  // Z
  int columns;
  std::vector<int> starts;  // row r is blocks[starts[r]] up to blocks[starts[r + 1]]
  std::vector<Circulant> blocks;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
  int bits() const { return lifting * columns; }
};

// Some of a word's bits, in an order, held as runs of neighbours.
class Selection {
 public:
  explicit Selection(const std::vector<int>& places);
  int size() const { return size_; }
  int highest() const { return highest_; }
  void gather(const uint8_t* word, uint8_t* selected) const;
  void scatter(const uint8_t* selected, uint8_t* word) const;

 private:
  struct Run {
    int first, length;
  };
  std::vector<Run> runs_;
  int size_, highest_ = 0;
};

// The roles of a word's bits. Those that are neither sent nor fillers are punctured.
struct WordLayout {
  Selection info, sent;
  std::vector<int> fillers;  // known to be 0
};

void decode_ldpc(const BlockMatrix& checks, const WordLayout& layout, int iterations,
                 const Decoding& job);

// Each row of `steps` in turn gives its last block's bits from those of its other blocks.
void encode_by_steps(const BlockMatrix& steps, const WordLayout& layout, size_t frames,
                     const uint8_t* bits, uint8_t* words);

// The encoder of any parity-check matrix with Z = 1, of any rank.
class MatrixEncoder {
 public:
  // Without `peel` it takes gr-fec's information bits, at a cost of rows²·columns.
  MatrixEncoder(const BlockMatrix& checks, bool peel, const Poll& poll);
  const std::vector<int>& info() const { return info_; }
  int length() const { return checks_.columns; }
  void encode(size_t frames, const uint8_t* bits, uint8_t* words, const Poll& poll) const;

 private:
  struct Pivot {
    int row, column;
  };
  std::vector<int> peel_rows();
  void eliminate(const std::vector<int>& rows, const Poll& poll);

  BlockMatrix checks_;
  size_t stride_;                // of a dense row, in words of 64 bits
  std::vector<uint64_t> dense_;  // in echelon form
  std::vector<Pivot> peeled_;    // rows of checks_
  std::vector<int> pivots_;      // the column that each dense row gives
  std::vector<int> info_;
};

// Rate ½, constraint length 7, polynomials 133 and 171 in octal, ended by six zeros.
inline constexpr int kTailBits = 6;
void encode_convolutional(int info_bits, size_t frames, const uint8_t* bits, uint8_t* words);
void decode_convolutional(int info_bits, const Decoding& job);

}  // namespace smscma
