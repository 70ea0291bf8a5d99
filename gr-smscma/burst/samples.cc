#include "burst/samples.h"

#include <algorithm>
#include <cmath>

namespace smscma::burst {

void copy_finite(Rows<const Sample> from, Rows<Sample> to) {
  for (ptrdiff_t row = 0; row < from.rows; ++row) {
    const float* parts = reinterpret_cast<const float*>(from[row]);
    std::transform(parts, parts + 2 * from.columns, reinterpret_cast<float*>(to[row]),
                   [](float part) { return std::isfinite(part) ? part : 0.f; });
  }
}

void interpolate(Rows<const Sample> in, Rows<const float> filters, int64_t first, int64_t step,
                 Rows<Sample> out) {
  for (ptrdiff_t i = 0; i < out.columns; ++i) {
    const int64_t position = first + i * step, fraction = position & 0xFFFFFFFF;
    const float* taps = filters[(fraction * (filters.rows - 1) + 0x80000000) >> 32];
    const ptrdiff_t origin = (position >> 32) + 1 - filters.columns / 2;
    const ptrdiff_t begin = std::max<ptrdiff_t>(-origin, 0);
    const ptrdiff_t end = std::min(filters.columns, in.columns - origin);
    for (ptrdiff_t row = 0; row < in.rows; ++row) {
      const Sample* x = in[row];
      Sample even, odd;  // two sums, so that the additions overlap
      ptrdiff_t k = begin;
      for (; k + 1 < end; k += 2) {
        even += x[origin + k] * taps[k];
        odd += x[origin + k + 1] * taps[k + 1];
      }
      out[row][i] = even + odd + (k < end ? x[origin + k] * taps[k] : 0);
    }
  }
}

}  // namespace smscma::burst
