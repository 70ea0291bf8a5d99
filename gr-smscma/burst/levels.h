// Brings a radio's samples to unit power, without DC offset, impulses or frequency offset.
#pragma once

#include <vector>

#include "burst/samples.h"

namespace smscma::burst {

struct Level {
  std::vector<Wide> dc;  // of each antenna
  double scale;          // the RMS of the rest
};

// The mean and the RMS of all samples but impulses.
Level measure_level(Rows<const Sample> samples);

// Row antenna·starts + i of `out` gets (x[n] − dc) / scale·exp(−j·turn·n), for as many n from
// starts[i] on as it has columns. An impulse becomes 0.
void cut_windows(Rows<const Sample> samples, const Level& level, double turn,
                 const std::vector<ptrdiff_t>& starts, Rows<Sample> out);

}  // namespace smscma::burst
