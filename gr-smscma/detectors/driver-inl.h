// Feeds a job's symbols to a kernel, a vector's worth at a time.
//
// A kernel has `LaneSet run(const Batch<T>&)`. It writes its answers, and returns the lanes where
// its precision may not have been enough. Those go to a slower kernel, which writes over them.
// Each thread builds a kernel of its own, with a job of its own.
#if defined(SMSCMA_DETECTORS_DRIVER_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_DRIVER_INL_H_
#undef SMSCMA_DETECTORS_DRIVER_INL_H_
#else
#define SMSCMA_DETECTORS_DRIVER_INL_H_
#endif

#include <hwy/cache_control.h>

#include <numeric>

#include "detectors/threads.h"
#include "simd/floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

using Symbols = std::vector<size_t>;

// What a kernel is compiled for: a precision, and Q where that is small (else 0).
// Q is always a multiple of kStep, so loops over messages unroll by that much.
template <class Real, int kMessages, int kMessageStep>
struct Shape {
  using T = Real;
  static constexpr int kStep = kMessageStep;
  static constexpr int kMost = kMessages ? kMessages : kMostMessages;
  static constexpr bool kSingle = std::is_same_v<T, float>;
  static HWY_INLINE int messages(const System& system) {
    return kMessages ? kMessages : system.messages;
  }
  static HWY_INLINE int bits(const System& system) {
    return kMessages ? static_cast<int>(hwy::FloorLog2(kMessages | 1)) : system.bits;
  }
};

// The next batch's gains. A kernel fetches a piece for each edge that it loads, so that main memory
// works while the kernel does.
class Lookahead {
 public:
  Lookahead() = default;
  Lookahead(const Job& job, size_t first, size_t count)
      : gains_(job.gains(first)),
        piece_(count * job.system.gains_per_edge()),
        size_(piece_ * job.system.edges.size()) {}

  HWY_INLINE void fetch_piece() {
    constexpr size_t kLine = 64 / sizeof(Complex);
    for (const size_t stop = std::min(done_ + piece_, size_); done_ < stop; done_ += kLine) {
      hwy::Prefetch(gains_ + done_);
    }
  }

 private:
  const Complex* gains_ = nullptr;
  size_t piece_ = 0, size_ = 0, done_ = 0;
};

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
  mutable Lookahead next;
};

inline void check_finite(const Job& job, size_t first, size_t count) {
  const System& system = job.system;
  if (!all_finite(job.samples(first), count * system.resources * system.rx_antennas) ||
      !all_finite(job.gains(first), count * system.edges.size() * system.gains_per_edge())) {
    throw NotFinite();
  }
}

// Runs a kernel on symbols[first…end), and marks those that it is unsure of.
template <class Kernel>
void run_batch(const Job& job, Kernel& kernel, const Symbols& symbols, size_t first, size_t end,
               uint8_t* unsure) {
  using T = typename Kernel::T;
  Batch<T> batch;
  batch.size = static_cast<int>(end - first);
  for (int lane = 0; lane < kLanes<T>; ++lane) {
    const size_t symbol = batch.symbol[lane] = symbols[std::min(first + lane, end - 1)];
    batch.y[lane] = job.samples(symbol), batch.h[lane] = job.gains(symbol);
  }
  const size_t next = symbols[end - 1] + 1;
  batch.next = Lookahead(job, next, std::min(end - first, job.symbols - next));
  // Checking here, not up front, reads each symbol from main memory only once.
  const bool adjacent = symbols[end - 1] - symbols[first] == end - 1 - first;
  for (size_t i = first; i < end; i += adjacent ? batch.size : 1) {
    check_finite(job, symbols[i], adjacent ? batch.size : 1);
  }
  for (LaneSet lanes = kernel.run(batch) & batch.all(); lanes; lanes &= lanes - 1) {
    unsure[first + hwy::Num0BitsBelowLS1Bit_Nonzero32(lanes)] = true;
  }
  job.poll();
}

// Returns the symbols that the kernel is unsure of.
template <class Kernel, class... Options>
Symbols run_kernel(const Job& job, const Symbols& symbols, const Options&... options) {
  if (symbols.empty()) return {};
  // A turn is a few batches where there are many, so that threads seldom share a cache line.
  constexpr size_t kBatch = kLanes<typename Kernel::T>;
  const size_t count = symbols.size();
  const size_t turn = kBatch * std::clamp<size_t>(count / (64 * kBatch * job.threads), 1, 16);
  std::vector<uint8_t> unsure(count);
  const auto work = [&](const Job& own, const NextTurn& next_turn) HWY_ATTR {
    [[maybe_unused]] const FlushDenormals flush;
    Kernel kernel(own, options...);
    for (size_t first; (first = next_turn() * turn) < count;) {
      for (const size_t end = std::min(first + turn, count); first < end;) {
        const size_t stop = std::min<size_t>(first + kernel.capacity(), end);
        run_batch(own, kernel, symbols, first, stop, unsure.data());
        first = stop;
      }
    }
  };
  share_turns(job, hwy::DivCeil(count, turn), work);

  Symbols again;
  for (size_t i = 0; i < count; ++i) {
    if (unsure[i]) again.push_back(symbols[i]);
  }
  return again;
}

// With codewords far from unit size, gains may underflow in products whose result is in range.
inline bool suits_single_precision(const System& system) {
  float largest = 0;
  for (const Complex point : system.points) largest = std::max(largest, std::norm(point));
  return largest > 1e-12f && largest < 1e12f;
}

inline Symbols all_symbols(const Job& job) {
  Symbols all(job.symbols);
  std::iota(all.begin(), all.end(), size_t{0});
  return all;
}

// Picks the shape for Q, which is at least kFewest. Returns the symbols that remain to be done.
template <template <class> class Kernel, int kFewest = 2, class... Options>
Symbols run_single_precision(const Job& job, const Symbols& symbols, const Options&... options) {
  if (!suits_single_precision(job.system)) return symbols;
  if constexpr (kLanes<float> > 1 && HWY_TARGET != HWY_SSE4) {  // the rare targets build one shape
    const int messages = job.system.messages;
    if (messages == 8) return run_kernel<Kernel<Shape<float, 8, 8>>>(job, symbols, options...);
    if (messages == 16) return run_kernel<Kernel<Shape<float, 16, 16>>>(job, symbols, options...);
    if constexpr (kFewest < 8) {
      if (messages == 4) return run_kernel<Kernel<Shape<float, 4, 4>>>(job, symbols, options...);
      if (messages > 16) return run_kernel<Kernel<Shape<float, 0, 16>>>(job, symbols, options...);
    }
  }
  return run_kernel<Kernel<Shape<float, 0, kFewest>>>(job, symbols, options...);
}

using DoubleShape = Shape<double, 0, 2>;

// Single precision, then double precision where that was not enough.
template <template <class> class Kernel, class... Options>
void run_job(const Job& job, const Options&... options) {
  run_kernel<Kernel<DoubleShape>>(
      job, run_single_precision<Kernel>(job, all_symbols(job), options...), options...);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
