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

  HWY_INLINE void fetch_piece(size_t edges = 1) {
    constexpr size_t kLine = 64 / sizeof(Complex);
    size_t done = done_;
    for (const size_t stop = std::min(done + edges * piece_, size_); done < stop; done += kLine) {
      hwy::Prefetch(gains_ + done);
    }
    done_ = done;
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
    const auto of = [&](int lane) {
      return static_cast<T>(std::clamp(job.variance(symbol[lane]), kLeast, 1 / kLeast));
    };
    if (job.noise_var_stride == 0) return splat(of(0));
    PerLane<T> values;
    for (int lane = 0; lane < kLanes<T>; ++lane) values[lane] = of(lane);
    return values.vector();
  }

  void write_messages(const Job& job, int user, Vec<T> messages) const {
    using Integer = hwy::MakeSigned<T>;
    const PerLane<Integer> values(ConvertTo(Tag<Integer>(), messages));
    int32_t* const out = job.messages + user;
    const size_t users = job.system.users;
    for (int lane = 0, count = size; lane < count; ++lane) {
      out[symbol[lane] * users] = static_cast<int32_t>(values[lane]);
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

// One thread's share of the symbols, batch by batch.
template <class T>
class Batches {
 public:
  Batches(const Job& job, const Symbols& symbols, size_t turn, const NextTurn& next_turn,
          uint8_t* unsure)
      : job_(job), symbols_(symbols), turn_(turn), next_turn_(next_turn), unsure_(unsure) {}

  // The next batch, of at most `capacity` symbols, or null when there is none.
  HWY_NOINLINE const Batch<T>* next(int capacity) {
    first_ = end_;
    if (first_ == turn_end_) {
      first_ = next_turn_() * turn_;
      if (first_ >= symbols_.size()) return nullptr;
      turn_end_ = std::min(first_ + turn_, symbols_.size());
    }
    end_ = std::min(first_ + capacity, turn_end_);
    const size_t size = end_ - first_, after = symbols_[end_ - 1] + 1;
    batch_.size = static_cast<int>(size);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const size_t symbol = batch_.symbol[lane] = symbols_[std::min(first_ + lane, end_ - 1)];
      batch_.y[lane] = job_.samples(symbol), batch_.h[lane] = job_.gains(symbol);
    }
    batch_.next = Lookahead(job_, after, std::min(size, job_.symbols - after));
    // Checking here, not up front, reads each symbol from main memory only once.
    const size_t run = after - symbols_[first_] == size ? size : 1;
    for (size_t i = first_; i < end_; i += run) check_finite(job_, symbols_[i], run);
    return &batch_;
  }

  // Ends the batch, with the lanes that the kernel is unsure of.
  HWY_NOINLINE void finish(LaneSet unsure) {
    for (unsure &= batch_.all(); unsure; unsure &= unsure - 1) {
      unsure_[first_ + hwy::Num0BitsBelowLS1Bit_Nonzero32(unsure)] = true;
    }
    job_.poll();
  }

 private:
  const Job& job_;
  const Symbols& symbols_;
  const size_t turn_;
  const NextTurn& next_turn_;
  uint8_t* const unsure_;  // by place in `symbols_`
  size_t first_ = 0, end_ = 0, turn_end_ = 0;
  Batch<T> batch_;
};

// Runs `work` on each of the job's threads. This is compiled once, and not for every kernel.
template <class T, class... Options>
HWY_NOINLINE Symbols share_batches(void (*work)(const Job&, Batches<T>&, const Options&...),
                                   const Job& job, const Symbols& symbols,
                                   const Options&... options) {
  if (symbols.empty()) return {};
  // A turn is a few batches where there are many, so that threads seldom share a cache line.
  const size_t count = symbols.size(), lanes = kLanes<T>;
  const size_t turn = lanes * std::clamp<size_t>(count / (64 * lanes * job.threads), 1, 16);
  std::vector<uint8_t> unsure(count);
  share_turns(job, hwy::DivCeil(count, turn), [&](const Job& own, const NextTurn& next) HWY_ATTR {
    [[maybe_unused]] const FlushDenormals flush;
    Batches<T> batches(own, symbols, turn, next, unsure.data());
    work(own, batches, options...);
  });

  Symbols again;
  for (size_t i = 0; i < count; ++i) {
    if (unsure[i]) again.push_back(symbols[i]);
  }
  return again;
}

template <class Kernel, class... Options>
void feed_kernel(const Job& job, Batches<typename Kernel::T>& batches, const Options&... options) {
  Kernel kernel(job, options...);
  while (const auto* batch = batches.next(kernel.capacity())) batches.finish(kernel.run(*batch));
}

// Returns the symbols that the kernel is unsure of.
template <class Kernel, class... Options>
Symbols run_kernel(const Job& job, const Symbols& symbols, const Options&... options) {
  return share_batches<typename Kernel::T, Options...>(feed_kernel<Kernel, Options...>, job,
                                                       symbols, options...);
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
  if constexpr (kRareTarget) {
    return run_kernel<Kernel<Shape<float, 0, 2>>>(job, symbols, options...);
  } else {
    const int messages = job.system.messages;
    if (messages == 8) return run_kernel<Kernel<Shape<float, 8, 8>>>(job, symbols, options...);
    if (messages == 16) return run_kernel<Kernel<Shape<float, 16, 16>>>(job, symbols, options...);
    if (messages > 16) return run_kernel<Kernel<Shape<float, 0, 16>>>(job, symbols, options...);
    if constexpr (kFewest < 8) {
      if (messages == 4) return run_kernel<Kernel<Shape<float, 4, 4>>>(job, symbols, options...);
      return run_kernel<Kernel<Shape<float, 2, 2>>>(job, symbols, options...);
    }
    return symbols;
  }
}

using DoubleShape = Shape<double, 0, 2>;

// Single precision, then double precision where that was not enough. Without vectors, double
// precision is as quick.
template <template <class> class Kernel, class... Options>
void run_job(const Job& job, const Options&... options) {
  Symbols left = all_symbols(job);
  if constexpr (kLanes<float> > 1) left = run_single_precision<Kernel>(job, left, options...);
  run_kernel<Kernel<DoubleShape>>(job, left, options...);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
