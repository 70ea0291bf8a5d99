// From LLRs of any scale to the bytes on which the LDPC decoder works.
#if defined(SMSCMA_FEC_LEVELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_FEC_LEVELS_INL_H
#undef SMSCMA_FEC_LEVELS_INL_H
#else
#define SMSCMA_FEC_LEVELS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "fec/codes.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr float kLevelsPerNat = 5;
constexpr float kLargestInput = 45;  // in levels

struct Survey {
  float information = 0;  // in bits
  int zeros = 0, numbers = 0;
};

// A true LLR of size L tells 1 − H(1/(1 + e^L)) bits. That H is within 15% of (1 + L²/23)^−4 up to
// L = 8, and its tail matters: a code of high rate can bear very little of it.
template <class D>
HWY_INLINE void add_to_survey(D d, const float* llrs, int count, float gain, Survey& survey) {
  const hn::RebindToSigned<D> di;
  const auto one = Set(d, 1.f);
  auto information = Zero(d);
  auto zeros = Zero(di), numbers = Zero(di);  // a true lane is −1
  for (int i = 0; i < count; i += Lanes(d)) {
    const auto size = Abs(LoadU(d, llrs + i));
    const auto x = Min(size * Set(d, gain / 4.8f), Set(d, 100.f));
    const auto t = one / MulAdd(x, x, one);
    information += NegMulAdd(t * t, t * t, one);
    zeros -= BitCast(di, VecFromMask(d, size == Zero(d)));
    numbers -= BitCast(di, VecFromMask(d, size >= Zero(d)));
  }
  survey.information += GetLane(SumOfLanes(d, information));
  survey.zeros += GetLane(SumOfLanes(di, zeros));
  survey.numbers += GetLane(SumOfLanes(di, numbers));
}

// The gains by which to multiply a frame's LLRs, one for each attempt to decode it:
//   1. They may be true, and get the gain 1.
//   2. They may all have a wrong scale. The gain then makes them claim the information at which a
//      code of this rate just works.
//   3. Many bits may be known, and claim all of that. The gain then fits the other bits alone.
class Gains {
 public:
  Gains() = default;

  // With `bits_only`, a failed attempt is of no use, so the first is left out if it must fail.
  Gains(const float* llrs, int count, int info_bits, bool bits_only) : llrs_(llrs), count_(count) {
    const Survey survey = surveyed(1);
    if (survey.numbers != count) throw NotANumber();
    heard_ = std::max(count - survey.zeros, 1);
    const float rate = std::min(info_bits / heard_, 0.995f);
    doubt_ = (1 - rate) * (1 - kMargin * rate);
    if (bits_only && survey.information < 0.8f * rate * heard_) step_ = 1;
  }

  // The next gain that is worth an attempt, or 0.
  float next() {
    while (step_ < 3) {
      const int step = step_++;
      const float gain = step == 0 ? 1 : step == 1 ? fitted(heard_) : fitted_without_known();
      const auto is_near = [&](float old) { return gain < kNear * old && old < kNear * gain; };
      if (gain > 0 && std::none_of(tried_.begin(), tried_.end(), is_near))
        return tried_[step] = gain;
    }
    return 0;
  }

 private:
  // A code of rate r could at best bear a doubt of 1 − r bits in each LLR. NR's codes work once
  // there is less by a share of about kMargin·r, as measured from r = 0.2 to 0.97.
  static constexpr float kMargin = 0.45f;
  static constexpr float kNear = 1.25f;  // gains within this ratio decode about the same frames

  // The gain that leaves as much doubt in the frame as `bits` would have at the code's limit.
  float fitted(float bits) const {
    float exponent = 0;
    for (float step = 56; step > 0.04f; step /= 2) {
      const float doubt = heard_ - surveyed(std::exp2(exponent)).information;
      exponent += doubt > bits * doubt_ ? step : -step;
    }
    return std::exp2(exponent);
  }

  // Known bits are taken to be those near the largest size, if a quarter or more are. Else 0.
  float fitted_without_known() const {
    float largest = 0;
    for (int i = 0; i < count_; ++i) largest = std::max(largest, std::abs(llrs_[i]));
    int known = 0;
    for (int i = 0; i < count_; ++i) known += std::abs(llrs_[i]) >= largest / 2;
    return 4 * known >= heard_ && known < heard_ ? fitted(heard_ - known) : 0;
  }

  Survey surveyed(float gain) const {
    const hn::ScalableTag<float> d;
    const int whole = count_ - count_ % Lanes(d);
    Survey survey;
    add_to_survey(d, llrs_, whole, gain, survey);
    add_to_survey(hn::CappedTag<float, 1>(), llrs_ + whole, count_ - whole, gain, survey);
    return survey;
  }

  const float* llrs_ = nullptr;
  int count_ = 0, step_ = 0;
  float heard_ = 0;  // the LLRs that are not 0
  float doubt_ = 0;  // in bits for each of those, at the code's limit
  std::array<float, 3> tried_ = {};
};

// Rates the gain of a failed attempt, by how much better than chance the checks foretell the
// inputs. With L a bit's input and E the rest of its total, that is Σ ln(1 + tanh(L/2)·tanh(E/2)).
// Too large a gain makes it negative, but for luck: the decoder may drift to a wrong word. So a
// gain over 1 has a handicap, which that luck overcame in hardly one frame of 300.
inline float merit(float gain, const std::vector<int8_t>& inputs,
                   const std::vector<int8_t>& totals) {
  static const auto log_cosh = [] {
    std::array<float, 256> table;
    for (int i = 0; i < 256; ++i) table[i] = std::log(std::cosh(i / (2 * kLevelsPerNat)));
    return table;
  }();
  float sum = gain > 1 ? -20 - 0.1f * inputs.size() : 0;
  for (size_t i = 0; i < inputs.size(); ++i) {
    sum += log_cosh[std::abs(totals[i])] - log_cosh[std::abs(inputs[i])] -
           log_cosh[std::abs(totals[i] - inputs[i])];
  }
  return sum;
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
