// How smooth a channel's gains look, for each of several shifts of the received spectrum.
#pragma once

#include <vector>

#include "burst/samples.h"

namespace smscma::burst {

// Known values x that the users send in evenly spaced bins of some spectra.
struct KnownBins {
  int size;                    // of a spectrum
  int spacing;                 // bins from one value to the next
  Rows<const int32_t> places;  // [users, values]: spectrum·size + bin
  Rows<const Sample> weights;  // [lags·users, values]: x[k]·x*[k + lag], for lags from 0
};

// With g = received / known, and R(lag) = Σ g*[k]·g[k + lag] over a user's values and all antennas:
// Σ |R(lag) / E|² over users and lags from 1, where E is the user's largest R(0) at any shift.
// `spectra` is [antennas, spectra·size]. The shifts are −reach·step…reach·step bins.
std::vector<double> coherence(Rows<const Sample> spectra, const KnownBins& known, int reach,
                              int step);

}  // namespace smscma::burst
