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

// Sums over a frame's LLRs.
struct Survey {
  float size = 0;  // of their magnitudes, each taken as 16 at most
  size_t weak = 0, zeros = 0, numbers = 0;
};

template <class D>
HWY_INLINE void add_to_survey(D d, const float* llrs, int count, float gain, Survey& survey) {
  const hn::RebindToSigned<D> di;
  auto size = Zero(d);
  auto weak = Zero(di), zeros = Zero(di), numbers = Zero(di);  // a true lane is −1
  for (int i = 0; i < count; i += Lanes(d)) {
    const auto llr = Abs(LoadU(d, llrs + i));
    size += Min(llr * Set(d, gain), Set(d, 16.f));
    weak -= BitCast(di, VecFromMask(d, llr < Set(d, 3.f)));
    zeros -= BitCast(di, VecFromMask(d, llr == Zero(d)));
    numbers -= BitCast(di, VecFromMask(d, llr >= Zero(d)));
  }
  survey.size += GetLane(SumOfLanes(d, size));
  survey.weak += GetLane(SumOfLanes(di, weak));
  survey.zeros += GetLane(SumOfLanes(di, zeros));
  survey.numbers += GetLane(SumOfLanes(di, numbers));
}

inline Survey survey_of(const float* llrs, int count, float gain) {
  const hn::ScalableTag<float> d;
  const int whole = count - count % Lanes(d);
  Survey survey;
  add_to_survey(d, llrs, whole, gain, survey);
  add_to_survey(hn::CappedTag<float, 1>(), llrs + whole, count - whole, gain, survey);
  return survey;
}

// The factor for a frame's LLRs. It is 1 if they look like true LLRs that need the decoder's best.
// Otherwise it gives them the mean size that true ones have near the code's threshold.
inline float gain_for(const float* llrs, int count, float rate) {
  const Survey survey = survey_of(llrs, count, 1);
  if (survey.numbers != static_cast<size_t>(count)) throw NotANumber();
  const float heard = count - survey.zeros;
  // An LLR of size L carries under L/4 bits. Near the threshold, 1 − rate of them are weak, or
  // more.
  const bool too_small = survey.size < 3.5f * rate * heard;
  const bool too_large = survey.weak - survey.zeros < (1 - rate) / 3 * heard;
  if (!too_small && !too_large) return 1;
  const float wanted = std::max(8 * rate, 2.f) * heard;
  float exponent = 0;
  for (float step = 56; step > 0.1f; step /= 2) {
    exponent += survey_of(llrs, count, std::exp2(exponent)).size < wanted ? step : -step;
  }
  return std::exp2(exponent);
}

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
