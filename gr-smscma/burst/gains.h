// From pilots to gains on every carrier.
//
// Seen from its middle, a comb's response to any path is conjugate-symmetric. A unitary map makes
// all such responses real, so the algebra here is real, and four times cheaper. A look is the real
// or the imaginary part of one comb's mapped gains, in one block and on one receive antenna.
#pragma once

#include <vector>

#include "burst/map.h"
#include "burst/matrix.h"

namespace smscma::burst {

// [teeth, ports and unused combs · blocks · Nr · 2] from `spectra` [Nr, symbols·fft_size], in which
// blocks of pilot symbols begin at `blocks`.
Matrix comb_looks(const Map& map, Rows<const Sample> spectra, const std::vector<int>& blocks);

// [values, looks] from `looks` [looks, values], each times the weight of its receive antenna.
Matrix weighed_looks(Rows<const double> looks, const std::vector<double>& weights);

// What a path at each delay does.
struct Paths {
  Matrix on_look;      // [values, delays]
  Matrix on_carriers;  // [delays, 2·(carriers/2 + 1)]: cos, sin of its phase on carrier 0, 1, …
  std::vector<Wide> turns;  // [combs, delays]: from a comb's middle to carrier 0
};

struct UserEstimate {
  double freedom;  // the degrees of freedom that the estimate uses
  double turn;     // the mean, in radians from one carrier to the next
};

// From a user's `looks` [values, Nt·blocks·Nr·2], whose values have the variance `noise_var`.
// Writes its part of `gains` (see Map), and the sum of their `power` on each carrier.
UserEstimate estimate_gains(const Map& map, const Paths& paths, const Matrix& looks, int user,
                            double noise_var, Sample* gains, float* power);

}  // namespace smscma::burst
