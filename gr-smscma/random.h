// Counter-based random numbers: a value depends only on the seed, the stream and its position.
#pragma once

#include "job.h"

namespace smscma {

struct RandomKey {
  uint64_t seed;
  uint32_t stream;
};

// Word 4i + k is word k of Threefry-4x32-20 with counter (i, 0) and key (seed, stream, 0).
void random_words(RandomKey key, uint64_t start, size_t count, uint32_t* out);

// CN(0, 1) values. Value i comes from words 2i and 2i + 1, by the Box–Muller method.
void complex_normal(RandomKey key, uint64_t start, size_t count, Complex* out);

}  // namespace smscma
