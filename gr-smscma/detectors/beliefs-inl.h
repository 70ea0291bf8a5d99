// Three arithmetics for beliefs about messages, and the way between beliefs and LLRs.
//
// `times` joins independent evidence and `plus` joins alternatives. A cost is a metric, in the
// units of σ²; divided by σ² it is in nats.
#if defined(SMSCMA_DETECTORS_BELIEFS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_BELIEFS_INL_H_
#undef SMSCMA_DETECTORS_BELIEFS_INL_H_
#else
#define SMSCMA_DETECTORS_BELIEFS_INL_H_
#endif

#include <hwy/contrib/math/math-inl.h>

#include "detectors/driver-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T>
inline constexpr T kLog2e = static_cast<T>(1.4426950408889634);

// 2^x for each x < 127, but at least the smallest normal number. Single precision is good to
// 4e-6, or with kCoarse to 8e-5. Each step runs over all values, since one value's steps must wait
// for each other.
template <class T, bool kCoarse = false, int kCount>
HWY_INLINE void exp2_each(Vec<T> (&values)[kCount], Vec<T>* out) {
  const Tag<T> d;
  for (Vec<T>& x : values) x = Max(x, splat<T>(std::numeric_limits<T>::min_exponent));
  if constexpr (std::is_same_v<T, float>) {
    const hn::RebindToUnsigned<Tag<T>> words;
    const Vec<T> rounder = splat<T>(0x1.8p23f);  // adding it leaves round(x) in the low bits
    Vec<T> whole[kCount], power[kCount];
    for (int i = 0; i < kCount; ++i) whole[i] = values[i] + rounder;
    for (int i = 0; i < kCount; ++i) values[i] -= whole[i] - rounder;
    constexpr T kQuartic[] = {9.570102e-3f, 5.591786e-2f, 2.4024745e-1f, 6.9312181e-1f,
                              9.9999926e-1f};
    constexpr T kCubic[] = {5.517167e-2f, 2.4261112e-1f, 6.9326098e-1f, 9.9992807e-1f};
    for (int i = 0; i < kCount; ++i) power[i] = splat(kCoarse ? kCubic[0] : kQuartic[0]);
    HWY_UNROLL(4)
    for (int k = 1; k < (kCoarse ? 4 : 5); ++k) {
      const T term = kCoarse ? kCubic[k] : kQuartic[k];
      for (int i = 0; i < kCount; ++i) power[i] = MulAdd(values[i], power[i], splat(term));
    }
    for (int i = 0; i < kCount; ++i) {
      out[i] = BitCast(d, BitCast(words, power[i]) + hn::ShiftLeft<23>(BitCast(words, whole[i])));
    }
  } else {
    for (const Vec<T>& x : values) *out++ = Exp(d, x * splat<T>(0.6931471805599453));
  }
}

template <class T>
HWY_INLINE Vec<T> exp2(Vec<T> x) {
  Vec<T> values[1] = {x};
  exp2_each<T>(values, &x);
  return x;
}

template <class T>
HWY_INLINE Vec<T> exp_minus(Vec<T> nats) {
  return exp2<T>(nats * splat(-kLog2e<T>));
}

// Beliefs are probabilities. This is the fastest exact arithmetic, but it can underflow.
template <class T>
struct SumProduct {
  using V = Vec<T>;
  static constexpr bool kUnderflows = true;

  explicit SumProduct(V variance) : per_cost(splat(-kLog2e<T>) / variance) {}

  static HWY_INLINE V impossible() { return splat<T>(0); }
  static HWY_INLINE V certain() { return splat<T>(1); }
  static HWY_INLINE V times(V a, V b) { return a * b; }
  // From 1/a to 9/8 of that, which will do for scaling. Negating the bits negates the exponent.
  static HWY_INLINE V inverse(V a) {
    const hn::RebindToUnsigned<Tag<T>> words;
    const auto one = BitCast(words, certain());
    return BitCast(Tag<T>(), one + one - BitCast(words, a));
  }
  static HWY_INLINE V likelier(V a, V b) { return Max(a, b); }
  static HWY_INLINE V rank(V a) { return Neg(a); }  // the lower, the likelier
  HWY_INLINE V plus(V a, V b) const { return a + b; }
  HWY_INLINE V times_plus(V a, V b, V sum) const { return MulAdd(a, b, sum); }
  HWY_INLINE V from_nats(V nats) const { return exp_minus<T>(nats); }
  template <int kCount, bool kCoarse = false>
  HWY_INLINE void from_costs(V least, V* costs) const {
    V exponents[kCount];
    for (int i = 0; i < kCount; ++i) exponents[i] = MulSub(costs[i], per_cost, least * per_cost);
    exp2_each<T, kCoarse>(exponents, costs);
  }
  HWY_INLINE V log_ratio(V a, V b) const {
    const V least = splat<T>(std::numeric_limits<T>::min() * 65536);  // the ratio stays finite
    return Log(Tag<T>(), Max(a, least) / Max(b, least));
  }

  V per_cost;
};

// Beliefs are costs, and only the best alternative counts: max-log.
template <class T>
struct MinSum {
  using V = Vec<T>;
  static constexpr bool kUnderflows = false;

  explicit MinSum(V noise_var) : variance(noise_var), precision(splat<T>(1) / noise_var) {}

  static HWY_INLINE V impossible() { return splat(kInfinity<T>); }
  static HWY_INLINE V certain() { return splat<T>(0); }
  static HWY_INLINE V times(V a, V b) { return a + b; }
  static HWY_INLINE V inverse(V a) { return Neg(a); }
  static HWY_INLINE V likelier(V a, V b) { return Min(a, b); }
  static HWY_INLINE V rank(V a) { return a; }
  HWY_INLINE V plus(V a, V b) const { return Min(a, b); }
  HWY_INLINE V times_plus(V a, V b, V sum) const { return Min(a + b, sum); }
  template <int kCount, bool kCoarse = false>
  HWY_INLINE void from_costs(V least, V* costs) const {
    for (int i = 0; i < kCount; ++i) costs[i] -= least;
  }
  HWY_INLINE V from_nats(V nats) const { return nats * variance; }
  HWY_INLINE V log_ratio(V a, V b) const { return (b - a) * precision; }

  V variance, precision;
};

// Beliefs are costs, summed exactly. This is slow, but right at any SNR.
template <class T>
struct LogSum : MinSum<T> {
  using V = Vec<T>;
  explicit LogSum(V noise_var) : MinSum<T>(noise_var) {}

  HWY_NOINLINE V plus(V a, V b) const {
    const Tag<T> d;
    const V gap = Abs(a - b) * this->precision;
    const auto near = gap < splat<T>(20);  // nats
    if (AllFalse(d, near)) return Min(a, b);
    const V gain = Log1p(d, exp_minus<T>(IfThenElseZero(near, gap)));
    return NegMulAdd(IfThenElseZero(near, gain), this->variance, Min(a, b));
  }
  HWY_INLINE V times_plus(V a, V b, V sum) const { return plus(a + b, sum); }
};

// The beliefs in 0 and in 1 that the job's prior gives for each of a user's bits. The likelier of
// the two is `certain`, so that a prior of any size costs the likely messages no precision.
template <class T, class Arithmetic>
struct BitPriors {
  using V = Vec<T>;

  HWY_INLINE BitPriors(const Job& job, const Batch<T>& batch, int user,
                       const Arithmetic& arithmetic)
      : bits(job.system.bits) {
    PerLane<T> given[kMostBits];
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const float* llrs = job.prior + (batch.symbol[lane] * job.system.users + user) * bits;
      for (int bit = 0; bit < bits; ++bit) given[bit][lane] = llrs[bit];
    }
    for (int bit = 0; bit < bits; ++bit) {
      const V llr = given[bit].vector();
      const V unlikely = arithmetic.from_nats(Min(Abs(llr), splat<T>(kLargestLlr)));
      zero[bit] = IfThenElse(llr > splat<T>(0), unlikely, Arithmetic::certain());
      one[bit] = IfThenElse(llr < splat<T>(0), unlikely, Arithmetic::certain());
    }
  }

  // Sums a bit out of beliefs [2][half], into [half].
  HWY_INLINE void sum_out(const Arithmetic& arithmetic, int bit, const V* beliefs, V* sums) const {
    for (int q = 0, half = 1 << (bits - 1 - bit); q < half; ++q) {
      sums[q] = arithmetic.times_plus(zero[bit], beliefs[q],
                                      Arithmetic::times(one[bit], beliefs[half + q]));
    }
  }

  // Sums out all bits from `first` on.
  HWY_INLINE V total(const Arithmetic& arithmetic, int first, const V* beliefs) const {
    V sums[kMostMessages / 4];
    for (int bit = first; bit < bits; ++bit, beliefs = sums)
      sum_out(arithmetic, bit, beliefs, sums);
    return beliefs[0];
  }

  int bits;
  V zero[kMostBits], one[kMostBits];
};

// The beliefs [Q] that the job's prior gives for one user. The likeliest is `certain`.
template <class T, class Arithmetic>
void load_prior(const Job& job, const Batch<T>& batch, int user, const Arithmetic& arithmetic,
                Vec<T>* beliefs) {
  const BitPriors<T, Arithmetic> prior(job, batch, user, arithmetic);
  beliefs[0] = Arithmetic::certain();
  for (int bit = prior.bits - 1, size = 1; bit >= 0; --bit, size *= 2) {
    for (int q = 0; q < size; ++q) {
      beliefs[size + q] = Arithmetic::times(beliefs[q], prior.one[bit]);
      beliefs[q] = Arithmetic::times(beliefs[q], prior.zero[bit]);
    }
  }
}

template <class T>
HWY_INLINE void write_llr(const Job& job, const Batch<T>& batch, int user, int bit, Vec<T> llr,
                          T clip = kLargestLlr) {
  const PerLane<T> llrs(Clamp(llr, splat(-clip), splat(clip)));
  const size_t stride = job.system.users * job.system.bits;
  float* const out = job.llrs + user * job.system.bits + bit;
  for (int lane = 0; lane < batch.size; ++lane) {
    out[batch.symbol[lane] * stride] = static_cast<float>(llrs[lane]);
  }
}

// Writes one user's LLRs from its beliefs [Q], which it uses up.
template <class T, class Arithmetic>
void write_llrs(const Job& job, const Batch<T>& batch, int user, const Arithmetic& arithmetic,
                Vec<T>* beliefs, T clip = kLargestLlr) {
  for (int bit = 0, half = job.system.messages / 2; half > 0; ++bit, half /= 2) {
    Vec<T> zero = beliefs[0], one = beliefs[half];
    for (int q = 1; q < half; ++q) {
      zero = arithmetic.plus(zero, beliefs[q]);
      one = arithmetic.plus(one, beliefs[half + q]);
    }
    for (int q = 0; q < half; ++q) beliefs[q] = arithmetic.plus(beliefs[q], beliefs[half + q]);
    write_llr<T>(job, batch, user, bit, arithmetic.log_ratio(one, zero), clip);
  }
}

// Writes one user's LLRs, or its extrinsic values, from the job's prior and the `evidence` [Q]:
// beliefs that lack that prior. It uses them up.
//
// Returns what the weakest LLR rests on, since a prior may rule the evidence's best messages out:
// over the bits, the least likely belief in a bit's likelier value.
template <class T, class Arithmetic>
Vec<T> write_soft(const Job& job, const Batch<T>& batch, int user, const Arithmetic& arithmetic,
                  Vec<T>* evidence) {
  Vec<T> support = Arithmetic::certain();
  if (!job.prior) {
    write_llrs(job, batch, user, arithmetic, evidence);
    return support;
  }
  const BitPriors<T, Arithmetic> prior(job, batch, user, arithmetic);
  for (int bit = 0, half = job.system.messages / 2; half > 0; ++bit, half /= 2) {
    Vec<T> zero = prior.total(arithmetic, bit + 1, evidence);
    Vec<T> one = prior.total(arithmetic, bit + 1, evidence + half);
    if (!job.extrinsic) {
      zero = Arithmetic::times(zero, prior.zero[bit]);
      one = Arithmetic::times(one, prior.one[bit]);
    }
    write_llr<T>(job, batch, user, bit, arithmetic.log_ratio(one, zero));
    const Vec<T> likelier = Arithmetic::likelier(zero, one);
    support = IfThenElse(Arithmetic::rank(likelier) > Arithmetic::rank(support), likelier, support);
    prior.sum_out(arithmetic, bit, evidence, evidence);
  }
  return support;
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
