// Sorts a job's symbols by their SNR, so that each starts with the kernel that suits it.
#if defined(SMSCMA_DETECTORS_BY_SNR_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_BY_SNR_INL_H_
#undef SMSCMA_DETECTORS_BY_SNR_INL_H_
#else
#define SMSCMA_DETECTORS_BY_SNR_INL_H_
#endif

#include <cmath>

#include "detectors/driver-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// The limits are on a symbol's mean received energy on a resource, over σ². Where they overlap,
// it counts as high. Each list is in order.
struct BySnr {
  HWY_NOINLINE BySnr(const Job& job, double low_below, double high_above) {
    const System& system = job.system;
    if (low_below == 0 && std::isinf(high_above)) {
      rest = all_symbols(job);
      return;
    }
    for (size_t symbol = 0; symbol < job.symbols; ++symbol) {
      const Complex* const samples = job.samples(symbol);
      float energy;
      sum_squares<1>(&samples, 0, system.resources * system.rx_antennas, &energy);
      const double noise = job.variance(symbol) * system.resources;
      (energy / noise > high_above  ? high
       : energy < low_below * noise ? low
                                    : rest)
          .push_back(symbol);
    }
  }

  HWY_NOINLINE void add_to_rest(const Symbols& symbols) {
    if (symbols.empty()) return;
    Symbols merged(rest.size() + symbols.size());
    std::merge(rest.begin(), rest.end(), symbols.begin(), symbols.end(), merged.begin());
    rest.swap(merged);
  }

  Symbols low, high, rest;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
