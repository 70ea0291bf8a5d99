// A preamble is one unknown segment, sent several times with known signs.
#pragma once

#include <optional>
#include <vector>

#include "burst/levels.h"

namespace smscma::burst {

// The multiples of `step` at which the mean correlation coefficient of neighbouring segments, with
// their signs, has a peak above `threshold`. None lies in the first preamble's length of `samples`,
// or in the last two.
std::vector<ptrdiff_t> find_preambles(Rows<const Sample> samples, const std::vector<int>& signs,
                                      int segment, int step, double threshold);

// The radians by which each segment is turned from the one before, or none if the segments are
// alike only by chance. `edge` samples at both ends of a segment are left out.
std::optional<double> segment_turn(Rows<const Sample> preamble, const std::vector<int>& signs,
                                   int edge);

// Each antenna's DC offset, from a `preamble` that has been brought to `levels`. It is 0 where it
// does not stand out of its own error.
std::vector<Wide> fit_dc(Rows<const Sample> preamble, const std::vector<Level>& levels,
                         const std::vector<int>& signs, double turn);

}  // namespace smscma::burst
