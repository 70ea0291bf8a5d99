// The convolutional code: Viterbi's decisions, and max-log BCJR for the extrinsic values.
//
// A state is the last six bits, the newest lowest, and the lanes hold states. Butterfly j leads
// from states j and j + 32 to 2j and 2j + 1. Its straight branches, j → 2j and j + 32 → 2j + 1,
// send the same pair of bits, and its crossed ones the opposite pair. A bit costs the size of its
// LLR if it goes against it, and else nothing, so a huge LLR that is right does not drown the
// others.
#include <algorithm>
#include <array>
#include <cmath>

#include "fec/codes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/convolutional.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {
namespace {

using Costs = Vec<float>;
constexpr int kStep = kLanes<float>;

constexpr int kStates = 64, kHalf = kStates / 2;
constexpr int kPolynomials[2] = {109, 79};  // bit i taps the input of i steps ago
constexpr float kLargestLlr = 1e30f;
constexpr float kSureLead = 12;  // in nats, of the best path over the next

int sent_bit(int history, int which) { return __builtin_parity(history & kPolynomials[which]); }

class Trellis {
 public:
  explicit Trellis(int info_bits)
      : info_bits_(info_bits),
        steps_(info_bits + kTailBits),
        llrs_(2 * steps_),
        reach_((steps_ + 1) * kStates),
        from_high_(steps_) {
    for (int j = 0; j < kHalf; ++j) {
      for (const int which : {0, 1}) against_[which][j] = sent_bit(2 * j, which) ? -1 : 1;
    }
  }

  // α: the least cost of reaching each state.
  void forward(const float* llrs) {
    const Tag<float> d;
    for (int i = 0; i < 2 * steps_; ++i) {
      if (std::isnan(llrs[i])) throw NotANumber();
      llrs_[i] = std::min(std::max(llrs[i], -kLargestLlr), kLargestLlr);
    }
    start_at_zero(reach_.data());
    for (int t = 0; t < steps_; ++t) {
      float* now = &reach_[t * kStates];
      const Costs floor = floor_at(t, now);
      uint64_t from_high = 0;
      for (int j = 0; j < kHalf; j += kStep) {
        const Costs low = LoadU(d, now + j) - floor, high = LoadU(d, now + kHalf + j) - floor;
        const Costs a = pull(t, 0, j), b = pull(t, 1, j);
        const Costs straight = cost(a) + cost(b), crossed = cost(Neg(a)) + cost(Neg(b));
        const Costs even = Min(low + straight, high + crossed);
        const Costs odd = Min(low + crossed, high + straight);
        StoreInterleaved2(even, odd, d, now + kStates + 2 * j);
        from_high |= uint64_t{lanes_where(d, even < low + straight)} << j;
        from_high |= uint64_t{lanes_where(d, odd < low + crossed)} << (kHalf + j);
      }
      from_high_[t] = from_high;
    }
  }

  // Follows the best path back, and returns its lead over the next best.
  float trace_back(uint8_t* bits) const {
    float lead = INFINITY;
    for (int t = steps_ - 1, state = 0; t >= 0; --t) {
      const int j = state >> 1, bit = state & 1;
      if (t < info_bits_) bits[t] = bit;
      const float* now = &reach_[t * kStates];
      const float straight = against_[0][j] * llrs_[2 * t] + against_[1][j] * llrs_[2 * t + 1];
      lead = std::min(lead, std::abs(now[j] - now[kHalf + j] + (1 - 2 * bit) * straight));
      state = j + kHalf * (from_high_[t] >> (j + kHalf * bit) & 1);
    }
    return lead;
  }

  // β, the least cost from each state to the end; and for each value of a bit, the least cost of a
  // path without that bit's own share.
  void backward(float* extrinsic) const {
    const Tag<float> d;
    std::array<float, kStates> later, now;
    start_at_zero(later.data());
    for (int t = steps_ - 1; t >= 0; --t, later = now) {
      const Costs floor = floor_at(t, later.data()), never = Set(d, INFINITY);
      Costs best[2][2] = {{never, never}, {never, never}};  // [which bit][its value]
      for (int j = 0; j < kHalf; j += kStep) {
        Costs even, odd;
        LoadInterleaved2(d, &later[2 * j], even, odd);
        even -= floor, odd -= floor;
        const Costs pulls[2] = {pull(t, 0, j), pull(t, 1, j)};
        const Costs straight = cost(pulls[0]) + cost(pulls[1]);
        const Costs crossed = cost(Neg(pulls[0])) + cost(Neg(pulls[1]));
        StoreU(Min(even + straight, odd + crossed), d, &now[j]);
        StoreU(Min(even + crossed, odd + straight), d, &now[kHalf + j]);
        const Costs low = LoadU(d, &reach_[t * kStates + j]);
        const Costs high = LoadU(d, &reach_[t * kStates + kHalf + j]);
        for (const int which : {0, 1}) {
          const Costs by_straight = Min(low + even, high + odd) + cost(pulls[1 - which]);
          const Costs by_crossed = Min(low + odd, high + even) + cost(Neg(pulls[1 - which]));
          const auto sends_one = LoadU(d, &against_[which][j]) < Zero(d);
          best[which][0] = Min(best[which][0], IfThenElse(sends_one, by_crossed, by_straight));
          best[which][1] = Min(best[which][1], IfThenElse(sends_one, by_straight, by_crossed));
        }
      }
      for (const int which : {0, 1}) {
        extrinsic[2 * t + which] =
            GetLane(MinOfLanes(d, best[which][0]) - MinOfLanes(d, best[which][1]));
      }
    }
  }

 private:
  static void start_at_zero(float* costs) {
    std::fill_n(costs, kStates, INFINITY);
    costs[0] = 0;
  }

  // What to take off all costs, so that they stay small. Finding it takes as long as a step.
  static HWY_INLINE Costs floor_at(int t, const float* costs) {
    const Tag<float> d;
    if (t % 8) return Zero(d);
    Costs low = LoadU(d, costs);
    for (int i = kStep; i < kStates; i += kStep) low = Min(low, LoadU(d, costs + i));
    return MinOfLanes(d, low);
  }

  // How strongly a step's LLR speaks against the bit that the straight branches send.
  HWY_INLINE Costs pull(int t, int which, int j) const {
    return LoadU(Tag<float>(), &against_[which][j]) * splat(llrs_[2 * t + which]);
  }

  static HWY_INLINE Costs cost(Costs pull) { return Max(pull, splat(0.f)); }

  const int info_bits_, steps_;
  std::vector<float> llrs_;
  Buffer<float> reach_;  // [step][state]
  // By step. Bit j + 32·b says that state 2j + b is best reached from j + 32.
  std::vector<uint64_t> from_high_;
  float against_[2][kHalf];  // −1 where a straight branch sends 1, else 1
};

}  // namespace

void run_convolve(int info_bits, size_t frames, const uint8_t* bits, uint8_t* words) {
  uint8_t pairs[2 * kStates][2];
  for (int history = 0; history < 2 * kStates; ++history) {
    for (const int which : {0, 1}) pairs[history][which] = sent_bit(history, which);
  }
  for (size_t frame = 0; frame < frames; ++frame) {
    unsigned history = 0;
    for (int t = 0; t < info_bits + kTailBits; ++t) {
      history = 2 * history + (t < info_bits ? *bits++ : 0);
      for (const uint8_t bit : pairs[history % (2 * kStates)]) *words++ = bit;
    }
  }
}

void run_trellis(int info_bits, const Decoding& job) {
  Trellis trellis(info_bits);
  const size_t length = 2 * (info_bits + kTailBits);
  for (size_t frame = 0; frame < job.frames; ++frame) {
    job.poll();
    trellis.forward(job.llrs + frame * length);
    job.sure[frame] = trellis.trace_back(job.bits + frame * info_bits) > kSureLead;
    if (job.extrinsic && !(job.stop_early && job.sure[frame])) {
      trellis.backward(job.extrinsic + frame * length);
    }
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_convolve);
void encode_convolutional(int info_bits, size_t frames, const uint8_t* bits, uint8_t* words) {
  HWY_DYNAMIC_DISPATCH(run_convolve)(info_bits, frames, bits, words);
}

HWY_EXPORT(run_trellis);
void decode_convolutional(int info_bits, const Decoding& job) {
  HWY_DYNAMIC_DISPATCH(run_trellis)(info_bits, job);
}

}  // namespace smscma
#endif
