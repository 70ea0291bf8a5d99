// Brings a radio's samples to unit power, without DC offset, impulses or frequency offset.
#pragma once

#include <vector>

#include "burst/samples.h"

namespace smscma::burst {

struct Level {  // of one antenna
  Wide dc;
  double scale;  // the RMS of the rest
};

// The mean and the RMS of all `count` samples but impulses.
Level measure_level(const Sample* samples, ptrdiff_t count);

// Row antenna·starts + i of `out` gets (x[n] − dc) / scale·exp(−j·turn·n), for as many n from
// starts[i] on as it has columns. An impulse becomes 0, as does an antenna without a scale.
void cut_windows(Rows<const Sample> samples, const std::vector<Level>& levels, double turn,
                 const std::vector<ptrdiff_t>& starts, Rows<Sample> out);

}  // namespace smscma::burst
