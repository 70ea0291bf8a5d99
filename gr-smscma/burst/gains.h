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

// [ports and unused combs · blocks · Nr · 2, teeth] from `spectra` [Nr, symbols·fft_size], in which
// blocks of pilot symbols begin at `blocks`.
Matrix comb_looks(const Map& map, Rows<const Sample> spectra, const std::vector<int>& blocks);

// out[g][d] = Σ (look·direction d)² over the g-th run of looks. `directions` is [teeth, any].
void energies_along(const Matrix& looks, const Matrix& directions, Rows<double> out);

// What a path at each delay does.
struct Paths {
  Matrix on_comb;      // [teeth, delays]: to a look
  Matrix on_carriers;  // [delays, 2·(carriers/2 + 1)]: cos, sin of its phase on carrier 0, 1, …
  std::vector<Wide> turns;  // [combs, delays]: from a comb's middle to carrier 0
};

// Writes a user's part of `gains` (see Map), and their mean `power` [carriers]. `noise_var` is that
// of a look's values. Returns the degrees of freedom that the estimate uses.
double estimate_gains(const Map& map, const Paths& paths, const Matrix& looks, int user,
                      double noise_var, Sample* gains, float* power);

}  // namespace smscma::burst
