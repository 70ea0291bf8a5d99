// Feeds a job's symbols to a kernel, a vector's worth at a time.
//
// A kernel has `LaneSet run(const Batch<T>&)`. It writes its answers, and returns the lanes where
// its precision may not have been enough. Those go to a slower kernel, which writes over them.
#if defined(SMSCMA_SIMD_BATCH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_BATCH_INL_H_
#undef SMSCMA_SIMD_BATCH_INL_H_
#else
#define SMSCMA_SIMD_BATCH_INL_H_
#endif

#include <numeric>

#include "simd/lanes-inl.h"

#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

using Symbols = std::vector<size_t>;

template <class T>
struct Batch {
  LaneSet all() const { return (LaneSet{1} << size) - 1; }

  Vec<T> variances(const Job& job) const {
    // The clamp keeps 1/σ² finite.
    constexpr double kLeast = std::is_same_v<T, float> ? 1e-30 : 1e-200;
    PerLane<T> values;
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      values[lane] = static_cast<T>(std::clamp(job.variance(symbol[lane]), kLeast, 1 / kLeast));
    }
    return values.vector();
  }

  void write_messages(const Job& job, int user, Vec<T> messages) const {
    const PerLane<T> values(messages);
    for (int lane = 0; lane < size; ++lane) {
      job.messages[symbol[lane] * job.system.users + user] = static_cast<int32_t>(values[lane]);
    }
  }

  int size;
  size_t symbol[kLanes<T>];  // lanes past `size` repeat the last symbol
  const Complex *y[kLanes<T>], *h[kLanes<T>];
};

// Denormal numbers are slow on x86, and nothing here needs them.
class FlushDenormals {
#if HWY_ARCH_X86
 public:
  FlushDenormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  const unsigned saved_ = _mm_getcsr();
#endif
};

inline bool all_finite(const Complex* values, size_t size) {
  const Tag<float> d;
  const float* parts = reinterpret_cast<const float*>(values);
  Vec<float> probe = Zero(d);  // x − x is +0 for finite x, and NaN otherwise
  size_t i = 0;
  for (; i + kLanes<float> <= 2 * size; i += kLanes<float>) {
    const Vec<float> part = LoadU(d, parts + i);
    probe = Or(probe, part - part);
  }
  for (; i < 2 * size; ++i) probe = Or(probe, splat(parts[i] - parts[i]));
  return AllTrue(d, probe == Zero(d));
}

inline void check_finite(const Job& job, size_t first, size_t count) {
  const System& system = job.system;
  if (!all_finite(job.samples(first), count * system.resources * system.rx_antennas) ||
      !all_finite(job.gains(first), count * system.edges.size() * system.gains_per_edge())) {
    throw NotFinite();
  }
}

// Returns the symbols that the kernel is unsure of.
template <class Kernel, class... Options>
Symbols run_kernel(const Job& job, const Symbols& symbols, const Options&... options) {
  using T = typename Kernel::T;
  Symbols unsure;
  if (symbols.empty()) return unsure;
  [[maybe_unused]] const FlushDenormals flush;
  Kernel kernel(job, options...);
  for (size_t first = 0; first < symbols.size(); first += kernel.capacity()) {
    Batch<T> batch;
    batch.size = static_cast<int>(std::min<size_t>(kernel.capacity(), symbols.size() - first));
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const size_t symbol = batch.symbol[lane] = symbols[first + std::min(lane, batch.size - 1)];
      batch.y[lane] = job.samples(symbol), batch.h[lane] = job.gains(symbol);
    }
    // Checking here, not up front, reads each symbol from main memory only once.
    if (symbols.size() == job.symbols) check_finite(job, first, batch.size);
    for (LaneSet lanes = kernel.run(batch) & batch.all(); lanes; lanes &= lanes - 1) {
      unsure.push_back(batch.symbol[hwy::Num0BitsBelowLS1Bit_Nonzero32(lanes)]);
    }
    job.poll();
  }
  return unsure;
}

// With codewords far from unit size, gains may underflow in products whose result is in range.
inline bool suits_single_precision(const System& system) {
  float largest = 0;
  for (const Complex point : system.points) largest = std::max(largest, std::norm(point));
  return largest > 1e-12f && largest < 1e12f;
}

template <template <class> class Kernel, class... Options>
Symbols run_single_precision(const Job& job, const Options&... options) {
  Symbols all(job.symbols);
  std::iota(all.begin(), all.end(), size_t{0});
  if (!suits_single_precision(job.system)) return all;
  if constexpr (kLanes<float> > 1 && HWY_TARGET != HWY_SSE4) {  // the rare targets build one shape
    const int messages = job.system.messages;
    if (messages == 4) return run_kernel<Kernel<Shape<float, 4, 4>>>(job, all, options...);
    if (messages == 8) return run_kernel<Kernel<Shape<float, 8, 8>>>(job, all, options...);
    if (messages == 16) return run_kernel<Kernel<Shape<float, 16, 16>>>(job, all, options...);
    if (messages > 16) return run_kernel<Kernel<Shape<float, 0, 16>>>(job, all, options...);
  }
  return run_kernel<Kernel<Shape<float, 0, 2>>>(job, all, options...);
}

using DoubleShape = Shape<double, 0, 2>;

// Single precision, then double precision where that was not enough.
template <template <class> class Kernel, class... Options>
void run_job(const Job& job, const Options&... options) {
  run_kernel<Kernel<DoubleShape>>(job, run_single_precision<Kernel>(job, options...), options...);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
