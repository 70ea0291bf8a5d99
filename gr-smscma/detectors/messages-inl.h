// MPA's messages, and its account of what their precision has lost.
//
// Probabilities can underflow. So each message carries a doubt: a bound on what that has cost any
// of its entries. Where a final doubt matters, the symbol is reported as unsure.
#if defined(SMSCMA_DETECTORS_MESSAGES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_MESSAGES_INL_H_
#undef SMSCMA_DETECTORS_MESSAGES_INL_H_
#else
#define SMSCMA_DETECTORS_MESSAGES_INL_H_
#endif

#include "detectors/beliefs-inl.h"
#include "detectors/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// What one underflow can cost.
template <class T>
inline constexpr T kUnderflow = 4 * std::numeric_limits<T>::min();

// How many vectors of likelihoods the resources may keep between iterations: 64 MB.
template <class T>
inline constexpr size_t kMostKept = (size_t{64} << 20) / sizeof(Vec<T>);

// Beliefs about one user [Q], and their doubt.
template <class T>
struct Message {
  Vec<T>* beliefs;
  Vec<T>* doubt;
};

// Messages, with their beliefs in one array.
template <class S, class Arithmetic>
class Messages {
 public:
  using T = typename S::T;
  using V = Vec<T>;

  Messages(const System& system, size_t count)
      : system_(system), beliefs_(count * S::messages(system)), doubts_(count) {}

  HWY_INLINE Message<T> operator[](int i) const {
    return {beliefs_ + i * S::messages(system_), doubts_ + i};
  }

  // After a resource's update, each of its edges has the doubts that came in on the others,
  // since no likelihood exceeds 1, and the `underflow` of its own sums.
  HWY_INLINE void inherit_doubts(const Messages& incoming, int first, int count, V underflow) {
    if (!Arithmetic::kUnderflows) return;
    const V* from = incoming.doubts_ + first;
    V* to = doubts_ + first;
    V before = underflow, after = splat<T>(0);
    for (int i = 0; i < count; ++i) to[i] = before, before += from[i];
    for (int i = count - 1; i > 0; --i) after += from[i], to[i - 1] += after;
  }

 private:
  const System& system_;
  Buffer<V> beliefs_, doubts_;
};

// A product of beliefs about one user. Its likeliest entry comes out as `certain`.
template <class S, class Arithmetic>
class Product {
 public:
  using T = typename S::T;
  using V = Vec<T>;

  // It is built in `out`. A `prior` has its likeliest entry `certain`, or is null.
  HWY_INLINE Product(const System& system, Message<T> out, const V* prior)
      : doubt_(splat(kUnderflow<T>)),
        size_(S::messages(system)),
        out_(out.beliefs),
        doubt_out_(out.doubt),
        so_far_(prior) {}

  HWY_INLINE void times(Message<T> message) {
    const V* beliefs = message.beliefs;
    V doubt = Arithmetic::kUnderflows ? *message.doubt : splat<T>(0);
    const V factor = normaliser(beliefs, doubt);
    if (so_far_) {
      for (int q = 0; q < size_; ++q) {
        out_[q] = Arithmetic::times(so_far_[q], Arithmetic::times(beliefs[q], factor));
      }
    } else {
      for (int q = 0; q < size_; ++q) out_[q] = Arithmetic::times(beliefs[q], factor);
    }
    normal_ = !so_far_, so_far_ = out_, doubt_ += doubt;
  }

  HWY_INLINE void finish() {
    if (so_far_ != out_) {
      for (int q = 0; q < size_; ++q) out_[q] = so_far_ ? so_far_[q] : Arithmetic::certain();
    } else if (!normal_) {
      const V factor = normaliser(out_, doubt_);
      for (int q = 0; q < size_; ++q) out_[q] = Arithmetic::times(out_[q], factor);
    }
    *doubt_out_ = doubt_;
  }

 private:
  // The factor that makes the likeliest belief `certain`. It scales their doubt to match.
  HWY_INLINE V normaliser(const V* beliefs, V& doubt) const {
    V best = beliefs[0], worst = beliefs[0];
    for (int q = 1; q < size_; ++q) {
      best = Arithmetic::likelier(best, beliefs[q]);
      worst = Min(worst, beliefs[q]);
    }
    const V factor = Arithmetic::inverse(best);
    // Far below every entry, a doubt is no more than rounding.
    const auto harmless = doubt < worst * splat<T>(1e-7);
    if (Arithmetic::kUnderflows) doubt = IfThenZeroElse(harmless, doubt * Max(factor, splat<T>(1)));
    return factor;
  }

  V doubt_;
  const int size_;
  V *const out_, *const doubt_out_;
  const V* so_far_;
  bool normal_ = true;
};

// Collects the lanes of a batch whose answers this precision and arithmetic cannot vouch for.
template <class T, class Arithmetic>
class Unsure {
 public:
  using V = Vec<T>;

  HWY_INLINE Unsure(const Job& job, const Batch<T>& batch, V variance)
      : variance_(variance),
        error_(splat<T>(0)),
        all_(batch.all()),
        uses_variance_(Arithmetic::kUnderflows || job.llrs) {}

  LaneSet lanes() const { return lanes_; }

  // Whether further work is wasted, because a slower kernel will do every lane again.
  bool hopeless() const { return (kSingle || Arithmetic::kUnderflows) && (lanes_ & all_) == all_; }

  // Rounding in a resource's metrics must not move a log-likelihood by 0.02.
  HWY_INLINE void check_metrics(V scale) {
    error_ += rounding<T>(scale);
    lanes_ |= out_of_range<T>(scale);
    if (uses_variance_) require(rounding<T>(scale) < variance_ * splat<T>(0.02));
  }

  // This leaves LLRs within ±15 (a ratio of 3e-7) good to 0.01. `support` is what they rest on.
  HWY_INLINE void check_llrs(Message<T> evidence, V support) {
    if (Arithmetic::kUnderflows) require(*evidence.doubt < support * splat<T>(1e-10));
  }

  // The winner must also lead by more than rounding.
  HWY_INLINE void check_decision(Message<T> evidence, int size, const Winner<T>& winner) {
    check_llrs(evidence, splat<T>(1));
    const V* beliefs = evidence.beliefs;
    const V margin = winner.second - winner.least;
    if (!Arithmetic::kUnderflows) return require(margin > error_);
    if (!kSingle) return;
    // The likeliest belief is 1, so the margin is in nats. A user with zero gains has flat beliefs,
    // and would in double precision too.
    const V blur = MulAdd(splat<T>(0.25), error_ / variance_, splat<T>(2e-5));
    require(Or(margin > blur, And(margin == splat<T>(0), beliefs[0] == beliefs[size - 1])));
  }

 private:
  static constexpr bool kSingle = std::is_same_v<T, float>;

  HWY_INLINE void require(hn::Mask<Tag<T>> holds) { lanes_ |= lanes_unless<T>(holds); }

  V variance_, error_;  // the error is the metrics' rounding, over all resources
  LaneSet lanes_ = 0;
  const LaneSet all_;
  const bool uses_variance_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
