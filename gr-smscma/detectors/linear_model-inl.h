// What the detectors without tables start from: on each resource, y = Σ h·x + noise, with a column
// h for each edge and pattern. Its x is the codeword's point if the user took that pattern, else 0.
//
// Units are chosen so that the noise has variance 1, and each edge's points a size near 1.
#if defined(SMSCMA_DETECTORS_LINEAR_MODEL_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_LINEAR_MODEL_INL_H_
#undef SMSCMA_DETECTORS_LINEAR_MODEL_INL_H_
#else
#define SMSCMA_DETECTORS_LINEAR_MODEL_INL_H_
#endif

#include "detectors/beliefs-inl.h"
#include "detectors/metrics-inl.h"
#include "simd/cholesky-inl.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// A point c as its cost needs it: ‖y − h·c‖² = ‖y‖² + |c|²·‖h‖² − 2 Re(conj(c)·hᴴy).
template <class T>
struct Point {
  HWY_INLINE Vec<T> cost(Vec<T> base, Vec<T> power, ComplexVec<T> matched) const {
    const Vec<T> own = MulAdd(splat(energy), power, base);
    return NegMulAdd(splat(twice_re), matched.re, NegMulAdd(splat(twice_im), matched.im, own));
  }

  T twice_re, twice_im, energy;
};

// The codebook on each edge. kCodewords is M where that is known at compile time, and else 0.
template <class T>
class Alphabet {
 public:
  using V = Vec<T>;

  explicit Alphabet(const System& system) : codewords_(system.codewords) {
    for (auto given = system.points.begin(); given != system.points.end(); given += codewords_) {
      const std::vector<std::complex<double>> points(given, given + codewords_);
      double largest = std::numeric_limits<float>::min();
      for (const auto c : points)
        largest = std::max({largest, std::abs(c.real()), std::abs(c.imag())});
      amplitudes_.push_back(static_cast<T>(largest));
      for (auto c : points)
        c /= largest, points_.push_back({T(2 * c.real()), T(2 * c.imag()), T(norm(c))});
    }
  }

  T amplitude(int edge) const { return amplitudes_[edge]; }  // what its points were divided by
  HWY_INLINE const Point<T>* points(int edge) const { return &points_[edge * codewords_]; }

  // Turns a user's costs [Q], in nats, into weights. Returns the factor that makes them sum to 1.
  template <int kCodewords = 0>
  static HWY_INLINE V weigh(V* costs, int messages) {
    constexpr int kStep = kCodewords ? kCodewords : 2;
    V least[kStep], sums[kStep];
    repeat<kStep>(kStep, SMSCMA_STEP(i) { least[i] = costs[i], sums[i] = splat<T>(0); });
    for (int q = kStep; q < messages; q += kStep) {
      repeat<kStep>(kStep, SMSCMA_STEP(i) { least[i] = Min(least[i], costs[q + i]); });
    }
    repeat<kStep>(kStep - 1, SMSCMA_STEP(i) { least[0] = Min(least[0], least[i + 1]); });
    for (int q = 0; q < messages; q += kStep) {
      V exponents[kStep];
      repeat<kStep>(
          kStep, SMSCMA_STEP(i) { exponents[i] = (least[0] - costs[q + i]) * splat(kLog2e<T>); });
      exp2_each<T>(exponents, costs + q);
      repeat<kStep>(kStep, SMSCMA_STEP(i) { sums[i] += costs[q + i]; });
    }
    repeat<kStep>(kStep - 1, SMSCMA_STEP(i) { sums[0] += sums[i + 1]; });
    return splat<T>(1) / sums[0];
  }

  // E x and E|x|² of a column, from the weights [M] of its pattern's messages and their factor.
  template <int kCodewords = 0>
  HWY_INLINE V moments(const Point<T>* points, const V* weights, V factor,
                       ComplexVec<T>& mean) const {
    V re = splat<T>(0), im = re, power = re;
    repeat<kCodewords>(
        kCodewords ? kCodewords : codewords_, SMSCMA_STEP(m) {
          re = MulAdd(weights[m], splat(points[m].twice_re), re);
          im = MulAdd(weights[m], splat(points[m].twice_im), im);
          power = MulAdd(weights[m], splat(points[m].energy), power);
        });
    mean = scaled<T>({re, im}, factor * splat<T>(0.5));
    return power * factor;
  }

 private:
  int codewords_;
  std::vector<T> amplitudes_;     // by edge
  std::vector<Point<T>> points_;  // [edge][codeword]
};

// A batch's samples and columns. kAntennas is Nr where that is known at compile time, and else 0.
template <class T, int kAntennas>
class LinearModel {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  explicit LinearModel(const Job& job)
      : alphabet(job.system),
        algebra(job.system.rx_antennas),
        job_(job),
        system_(job.system),
        samples_(system_.resources * system_.rx_antennas),
        gains_(system_.edges.size() * system_.gains_per_edge()),
        strengths_(system_.edges.size()) {}

  // Returns the lanes that need double precision.
  LaneSet load(const Batch<T>& batch) {
    const int antennas = algebra.size(), sample_count = system_.resources * antennas;
    const int gain_count = static_cast<int>(system_.edges.size()) * system_.gains_per_edge();
    rows_to_lanes(batch.y, 0, sample_count, samples_.data());
    rows_to_lanes(batch.h, 0, gain_count, gains_.data());

    V peak = splat<T>(0);  // the largest energy on a resource
    for (int r = 0; r < system_.resources; ++r) {
      V sum = algebra.norm(samples(r));
      for (const int edge : system_.edges_at[r]) sum += strengths_[edge] = absorb_amplitude(edge);
      peak = Max(peak, sum);
    }
    const V variance = Max(batch.variances(job_), peak * splat<T>(1 / kLargestSnr));
    const V unit = splat<T>(1) / Sqrt(variance);
    for (int i = 0; i < sample_count; ++i) samples_[i] = scaled(samples_[i], unit);
    for (int i = 0; i < gain_count; ++i) gains_[i] = scaled(gains_[i], unit);

    if (!std::is_same_v<T, float>) return 0;
    return out_of_range<T>(peak) | lanes_unless<T>(peak < variance * splat<T>(kLargestSingleSnr));
  }

  HWY_INLINE const C* samples(int resource) const { return samples_ + resource * algebra.size(); }
  // The edge's columns, which those of the resource's later edges follow.
  HWY_INLINE const C* columns(int edge) const {
    return gains_ + edge * system_.patterns * algebra.size();
  }

  // The lanes in which any of the user's gains is not zero.
  HWY_INLINE hn::Mask<Tag<T>> is_heard(int user) const {
    V strongest = splat<T>(0);
    for (const int edge : system_.edges_of[user]) strongest = Max(strongest, strengths_[edge]);
    return strongest > splat<T>(0);
  }

  bool is_silent(int user, int lane) const {
    return !(lanes_where(Tag<T>(), is_heard(user)) >> lane & 1);
  }

  const Alphabet<T> alphabet;
  const Hermitian<T, kAntennas> algebra;

 private:
  // Limits on a resource's energy over σ². Rounding grows with it, and stays near 0.01 nats under
  // the first. The second is a floor under σ², which keeps a covariance invertible at σ² = 0.
  static constexpr double kLargestSingleSnr = 5e4, kLargestSnr = 1e12;

  // Returns the energy of the edge's strongest column.
  HWY_INLINE V absorb_amplitude(int edge) {
    const V amplitude = splat(alphabet.amplitude(edge));
    C* column = gains_ + edge * system_.gains_per_edge();
    V strongest = splat<T>(0);
    for (int p = 0; p < system_.patterns; ++p, column += algebra.size()) {
      for (int a = 0; a < algebra.size(); ++a) column[a] = scaled(column[a], amplitude);
      strongest = Max(strongest, algebra.norm(column));
    }
    return strongest;
  }

  const Job& job_;
  const System& system_;
  Buffer<C> samples_, gains_;
  Buffer<V> strengths_;  // by edge
};

// Writes a user's soft outputs or its decision, from costs [Q] in nats that lack its prior.
template <class T>
HWY_INLINE void write_evidence(const Job& job, const Batch<T>& batch, int user, Vec<T>* costs) {
  if (job.llrs) {
    write_soft(job, batch, user, LogSum<T>(splat<T>(1)), costs);
  } else {
    Winner<T> winner;
    for (int q = 0; q < job.system.messages; ++q) winner.offer(costs[q], splat<T>(q));
    batch.write_messages(job, user, winner.index);
  }
}

// Runs Kernel<precision, Nr or 0>: in single precision, then in double where that is not enough.
template <template <class, int> class Kernel, class... Options>
void run_linear(const Job& job, const Options&... options) {
  if (job.system.rx_antennas > kLargestMatrix) throw std::invalid_argument("Nr is limited to 256");
  const Symbols all = all_symbols(job);
  const auto single_precision = [&]() HWY_ATTR {
    if constexpr (!kRareTarget) {
      if (job.system.rx_antennas == 4) return run_kernel<Kernel<float, 4>>(job, all, options...);
      if (job.system.rx_antennas == 8) return run_kernel<Kernel<float, 8>>(job, all, options...);
    }
    return run_kernel<Kernel<float, 0>>(job, all, options...);
  };
  run_kernel<Kernel<double, 0>>(job, single_precision(), options...);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
