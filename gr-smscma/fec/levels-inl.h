// From LLRs of any scale to the bytes on which the LDPC decoder works.
#if defined(SMSCMA_FEC_LEVELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_FEC_LEVELS_INL_H
#undef SMSCMA_FEC_LEVELS_INL_H
#else
#define SMSCMA_FEC_LEVELS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>

#include "fec/codes.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr float kLevelsPerNat = 5;
constexpr float kLargestInput = 45;  // in levels

struct Survey {
  float information = 0;
  int zeros = 0, numbers = 0;
};

// A true LLR of size L tells 1 − H(1/(1 + e^L)) bits: nearly t²·(3 − 2t), with t = L/4.4 up to 1.
template <class D>
HWY_INLINE void add_to_survey(D d, const float* llrs, int count, float gain, Survey& survey) {
  const hn::RebindToSigned<D> di;
  auto information = Zero(d);
  auto zeros = Zero(di), numbers = Zero(di);  // a true lane is −1
  for (int i = 0; i < count; i += Lanes(d)) {
    const auto size = Abs(LoadU(d, llrs + i));
    const auto t = Min(size * Set(d, gain / 4.4f), Set(d, 1.f));
    information += t * t * NegMulAdd(Set(d, 2.f), t, Set(d, 3.f));
    zeros -= BitCast(di, VecFromMask(d, size == Zero(d)));
    numbers -= BitCast(di, VecFromMask(d, size >= Zero(d)));
  }
  survey.information += GetLane(SumOfLanes(d, information));
  survey.zeros += GetLane(SumOfLanes(di, zeros));
  survey.numbers += GetLane(SumOfLanes(di, numbers));
}

// Judges a frame's scale by the information that its LLRs claim, against the code's rate.
class Scale {
 public:
  Scale(const float* llrs, int count, int info_bits) : llrs_(llrs), count_(count) {
    const Survey survey = surveyed(1);
    if (survey.numbers != count) throw NotANumber();
    heard_ = std::max(count - survey.zeros, 1);
    claimed_ = survey.information / heard_;
    rate_ = std::min(info_bits / heard_, 0.98f);
  }

  // Were they true, no decoder could succeed.
  bool too_small() const { return claimed_ < 0.93f * rate_; }
  // Were they true, the decoder would hardly fail.
  bool large() const { return claimed_ > rate_ + 1.35f * margin(); }

  // The gain that makes them look like true LLRs at which the code just works.
  float fitting_gain() const {
    float exponent = 0;
    for (float step = 56; step > 0.1f; step /= 2) {
      const float claimed = surveyed(std::exp2(exponent)).information / heard_;
      exponent += claimed < rate_ + margin() ? step : -step;
    }
    return std::exp2(exponent);
  }

 private:
  float margin() const { return (1 - rate_) * std::min(0.6f * rate_, 0.3f); }

  Survey surveyed(float gain) const {
    const hn::ScalableTag<float> d;
    const int whole = count_ - count_ % Lanes(d);
    Survey survey;
    add_to_survey(d, llrs_, whole, gain, survey);
    add_to_survey(hn::CappedTag<float, 1>(), llrs_ + whole, count_ - whole, gain, survey);
    return survey;
  }

  const float* llrs_;
  int count_;
  float heard_;           // the LLRs that are not 0
  float claimed_, rate_;  // in bits for each of those
};

template <class D>
HWY_INLINE void round_to_levels(D d, const float* llrs, int count, float factor, int8_t* levels) {
  const hn::Rebind<int8_t, D> bytes;
  const auto largest = Set(d, kLargestInput);
  for (int i = 0; i < count; i += Lanes(d)) {
    const auto level = Clamp(LoadU(d, llrs + i) * Set(d, factor), Neg(largest), largest);
    StoreU(DemoteTo(bytes, NearestInt(level)), bytes, levels + i);
  }
}

// A level has the sign of ln P(0)/P(1), so that its sign bit is the decision.
inline void quantise(const float* llrs, int count, float gain, int8_t* levels) {
  const hn::ScalableTag<float> d;
  const int whole = count - count % Lanes(d);
  const float factor = -gain * kLevelsPerNat;
  round_to_levels(d, llrs, whole, factor, levels);
  round_to_levels(hn::CappedTag<float, 1>(), llrs + whole, count - whole, factor, levels + whole);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
