// A resource's metrics with one receive antenna, straight from the residuals y − Σ h·c.
//
// For small tables that is less work than the pairwise terms of metrics-inl.h. Nothing large is
// squared, either, so the likely entries stay precise at a far higher SNR.
#if defined(SMSCMA_DETECTORS_RESIDUALS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_RESIDUALS_INL_H_
#undef SMSCMA_DETECTORS_RESIDUALS_INL_H_
#else
#define SMSCMA_DETECTORS_RESIDUALS_INL_H_
#endif

#include "detectors/driver-inl.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Residuals {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using C = ComplexVec<T>;

  static constexpr bool kPossible = S::kMost <= 8;  // so that a user's signals stay in registers
  static bool suit(const System& system) {
    return kPossible && system.rx_antennas == 1 && system.bits * system.max_degree <= 12;
  }

  explicit Residuals(const System& system)
      : system_(system),
        samples_(system.resources),
        gains_(suit(system) ? system.edges.size() * system.patterns : 0),
        residuals_(suit(system) ? size_t{1} << system.bits * (system.max_degree - 1) : 0) {}

  void load(const Batch<T>& batch) {
    rows_to_lanes(batch.y, 0, system_.resources, samples_.data());
    rows_to_lanes(batch.h, 0, system_.edges.size() * system_.patterns, gains_.data());
  }

  // Writes the resource's table, and returns its least entry.
  HWY_NOINLINE V write_metrics(const Batch<T>& batch, int resource, V* table) {
    const int first = system_.edges_at[resource].front(), last = system_.edges_at[resource].back();
    C* const residuals = residuals_.data();
    const V re = samples_[resource].re, im = samples_[resource].im;
    residuals[0].re = re, residuals[0].im = im;  // a copy of the whole would use narrower stores
    V scale = MulAdd(re, re, im * im);
    batch.next.fetch_piece(last - first + 1);
    C signals[kQ];
    size_t count = 1;
    for (int edge = first;; ++edge, count *= kQ) {
      scale += find_signals(edge, signals);
      if (edge == last) break;
      for (size_t i = count; i-- > 0;) {  // backwards, since the residuals spread out in place
        const C before = residuals[i];
        for (int q = 0; q < kQ; ++q) residuals[i * kQ + q] = less(before, signals[q]);
      }
    }
    scale_ = scale;
    V least[2] = {splat(kInfinity<T>), splat(kInfinity<T>)};
    for (const C *each = residuals, *end = each + count; each < end; ++each, table += kQ) {
      const C before = *each;
      for (int q = 0; q < kQ; ++q) {
        const C residual = less(before, signals[q]);
        const V metric = real_dot(residual, residual);
        table[q] = metric, least[q % 2] = Min(least[q % 2], metric);
      }
    }
    return Min(least[0], least[1]);
  }

  // The energy of that resource's sample and signals.
  HWY_INLINE V scale() const { return scale_; }

 private:
  static constexpr int kQ = S::kMost;

  static HWY_INLINE C less(C a, C b) { return {a.re - b.re, a.im - b.im}; }
  static HWY_INLINE C times(const C& gain, const Complex& point) {
    const V re = splat<T>(point.real()), im = splat<T>(point.imag());
    return {NegMulAdd(gain.im, im, gain.re * re), MulAdd(gain.im, re, gain.re * im)};
  }

  // h·c for each message on an edge. Returns the most energy among them.
  HWY_INLINE V find_signals(int edge, C (&signals)[kQ]) const {
    const C* const gains = gains_ + edge * system_.patterns;
    const Complex* const points = system_.points.data() + edge * system_.codewords;
    if (system_.patterns == 1) {  // plain SCMA, whose addresses are then constants
      for (int q = 0; q < kQ; ++q) signals[q] = times(gains[0], points[q]);
    } else {
      for (int q = 0; q < kQ; ++q) {
        signals[q] = times(gains[q >> system_.codeword_bits], points[q & (system_.codewords - 1)]);
      }
    }
    V largest = real_dot(signals[0], signals[0]);
    for (int q = 1; q < kQ; ++q) largest = Max(largest, real_dot(signals[q], signals[q]));
    return largest;
  }

  V scale_;
  const System& system_;
  Buffer<C> samples_, gains_;
  Buffer<C> residuals_;  // by the messages of the slots so far
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
