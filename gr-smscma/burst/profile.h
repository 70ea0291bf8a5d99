// Sparse Bayesian learning of a delay profile, and the LMMSE estimate that follows from it.
#pragma once

#include "burst/samples.h"

namespace smscma::burst {

// Each of `looks` [any, teeth] is paths·t + noise, where `paths` is [teeth, delays], and the taps t
// are independent, with the same unknown variances for all looks. Writes the estimates of t to
// `taps` [looks, delays], and returns the degrees of freedom that they use.
double learn_taps(Rows<const double> looks, Rows<const double> paths, double noise_var,
                  Rows<double> taps);

}  // namespace smscma::burst
