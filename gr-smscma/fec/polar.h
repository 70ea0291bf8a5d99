// The decoder of a polar code with a CRC.
#pragma once

#include "fec/codes.h"

namespace smscma {

inline constexpr int kLongestPolarList = 64;

// The word is x = u·G, where G is the Kronecker power of [1 0; 1 1]. Most of u is frozen to 0.
struct PolarLayout {
  int size;                      // N: a power of two, at least 32
  int info_bits;                 // the first so many of `places` hold data, and the rest the CRC
  std::vector<int> places;       // the bits of u that are not frozen
  std::vector<uint32_t> checks;  // what a 1 in each of those adds to the CRC's remainder
  std::vector<int> sent;         // the bit of x that each LLR speaks of
  std::vector<int> shortened;    // the bits of x that are known to be 0
};

// A frame is sure if it passes the CRC. Only the other frames get extrinsic values.
void decode_polar(const PolarLayout& code, int list_size, const Decoding& job);

}  // namespace smscma
