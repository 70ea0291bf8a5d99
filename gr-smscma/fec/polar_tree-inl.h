// Successive cancellation on a polar code's tree, in min-sum form, which needs no scale.
//
// A node of s bits gets s LLRs, and gives back its word of s bits. Its children's words l and r
// make the word (l + r, r). Each LLR and each bit is a row of kWidth floats, which belong either to
// as many frames or to the paths of one frame's list. Here an LLR is ln P(0)/P(1) and a bit is a
// float's sign bit, so that an exclusive or applies a bit to an LLR.
#if defined(SMSCMA_FEC_POLAR_TREE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_FEC_POLAR_TREE_INL_H_
#undef SMSCMA_FEC_POLAR_TREE_INL_H_
#else
#define SMSCMA_FEC_POLAR_TREE_INL_H_
#endif

#include <numeric>

#include "fec/polar.h"
#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE::polar {

constexpr int kNarrowest = 8;    // the usual list, which would leave wider vectors half empty
constexpr float kKnown = 1e34f;  // the LLR of a bit that must be 0; 1,024 of them have a finite sum
using Floats = hn::CappedTag<float, kNarrowest>;
using Ints = hn::RebindToSigned<Floats>;
using Words = hn::RebindToUnsigned<Floats>;
using V = hn::Vec<Floats>;
constexpr int kStep = static_cast<int>(hn::MaxLanes(Floats()));

HWY_INLINE V load(const float* from) { return Load(Floats(), from); }
HWY_INLINE void store(V value, float* to) { Store(value, Floats(), to); }
HWY_INLINE V sign_of(V llr) { return And(llr, SignBit(Floats())); }

// The LLR of the sum of two bits.
HWY_INLINE V box_plus(V a, V b) { return Or(Min(Abs(a), Abs(b)), sign_of(Xor(a, b))); }

// Min-sum overstates that LLR. Decisions hardly suffer, but extrinsic values would mislead. The
// exact value is near the smaller size times tanh(m/2), for the larger size m, and the fraction
// m/√(m² + 3) stands for that.
HWY_INLINE V modest_box_plus(V a, V b) {
  const V m = Min(Max(Abs(a), Abs(b)), Set(Floats(), 1e9f));
  return box_plus(a, b) * (m / Sqrt(m * m + Set(Floats(), 3.f)));
}

// For each path of a list, the path that it descends from.
template <int kWidth>
struct Parents {
  HWY_INLINE void reset() {
    for (int at = 0; at < kWidth; at += kStep) Store(Iota(Ints(), at), Ints(), of + at);
  }

  // What the parents of the paths from `at` on have in `row`.
  HWY_INLINE V inherit(const float* row, int at) const {
    const auto parents = Load(Ints(), of + at);
    if constexpr (kWidth == kStep) {
      return TableLookupLanes(load(row), IndicesFromVec(Floats(), parents));
    } else {
      return GatherIndex(Floats(), row, parents);
    }
  }

  HWY_INLINE void join(const Parents& earlier, const Parents& later) {
    for (int at = 0; at < kWidth; at += kStep) {
      const V joined = later.inherit(reinterpret_cast<const float*>(earlier.of), at);
      Store(BitCast(Ints(), joined), Ints(), of + at);
    }
  }

  HWY_ALIGN int32_t of[kWidth];
};

// Without a list, each lane is a frame and stays where it is.
struct NoParents {
  HWY_INLINE void reset() {}
  HWY_INLINE V inherit(const float* row, int at) const { return load(row + at); }
  HWY_INLINE void join(const NoParents&, const NoParents&) {}
};

template <int kWidth, bool kList>
class Tree {
 public:
  HWY_NOINLINE explicit Tree(const PolarLayout& code)
      : code_(code),
        free_before_(code.size + 1),
        llrs_(2 * code.size * kWidth),
        word_(code.size * kWidth),
        inputs_(code.size / 32 * kWidth) {
    for (const int place : code.places) free_before_[place + 1] = 1;
    std::partial_sum(free_before_.begin(), free_before_.end(), free_before_.begin());
  }

  // [N][kWidth]: the channel's LLRs, which the caller fills.
  float* channel() const { return llrs_of(code_.size); }

  HWY_NOINLINE void decode(int paths = 1) {
    for (int p = 0; p < kWidth; ++p) {
      costs_[p] = p == 0 ? 0 : p < paths ? kInfinity<float> : kUnused;
    }
    Lineage parents;
    descend(0, code_.size, parents);
    find_inputs();
    check_inputs();
  }

  bool passes(int lane) const { return remainders_[lane] == 0; }

  // The cheapest path that passes the CRC, or else the cheapest.
  int best_path(int paths) const {
    int best = 0;
    for (int p = 1; p < paths; ++p) {
      if (costs_[p] == kInfinity<float>) continue;
      if (passes(p) == passes(best) ? costs_[p] < costs_[best] : passes(p)) best = p;
    }
    return best;
  }

  void write_data(int lane, uint8_t* HWY_RESTRICT bits) const {
    const uint32_t* inputs = inputs_ + lane;
    const int* places = code_.places.data();
    for (int i = 0, count = code_.info_bits; i < count; ++i) {
      const unsigned place = places[i];
      bits[i] = inputs[place / 32 * kWidth] >> place % 32 & 1;
    }
  }

  // [N][kWidth]: what the frozen bits add to each LLR, after one pass of soft cancellation (SCAN).
  const float* extrinsic() {
    descend_softly(0, code_.size);
    return word_.data();
  }

 private:
  using Lineage = std::conditional_t<kList, Parents<kWidth>, NoParents>;
  static constexpr float kUnused = -kInfinity<float>;  // the cost of a lane beyond the list

  // All nodes of one size share their room for LLRs.
  HWY_INLINE float* llrs_of(int size) const { return llrs_ + size * kWidth; }
  HWY_INLINE int free_bits(int first, int size) const {
    return free_before_[first + size] - free_before_[first];
  }

  // Decodes the node of `size` bits from `first` on. `parents` tells how the list has changed.
  HWY_INLINE void descend(int first, int size, Lineage& parents) {
    const int free = free_bits(first, size);
    float* word = word_ + first * kWidth;
    parents.reset();
    if (free == 0) return decide_frozen(size, word);
    if (free == size && !would_fork(size)) return decide_free(size, word);
    if (free == 1 && free_bits(first + size - 1, 1)) return decide_repeated(size, word, parents);
    split(first, size / 2, parents);
  }

  HWY_NOINLINE void split(int first, int half, Lineage& parents) {
    const int end = half * kWidth;
    const float *upper = llrs_of(2 * half), *lower = upper + end;
    float *child = llrs_of(half), *left = word_ + first * kWidth, *right = left + end;
    Lineage after_left, after_right;

    for (int i = 0; i < end; i += kStep)
      store(box_plus(load(upper + i), load(lower + i)), child + i);
    descend(first, half, after_left);

    for (int row = 0; row < end; row += kWidth) {
      for (int at = 0; at < kWidth; at += kStep) {
        const V through_left = Xor(after_left.inherit(upper + row, at), load(left + row + at));
        store(after_left.inherit(lower + row, at) + through_left, child + row + at);
      }
    }
    descend(first + half, half, after_right);

    for (int row = 0; row < end; row += kWidth) {
      V bits[kWidth / kStep];
      for (int at = 0; at < kWidth; at += kStep)
        bits[at / kStep] = after_right.inherit(left + row, at);
      for (int at = 0; at < kWidth; at += kStep) {
        store(Xor(bits[at / kStep], load(right + row + at)), left + row + at);
      }
    }
    parents.join(after_left, after_right);
  }

  // A path pays the size of each LLR that its word goes against.
  HWY_INLINE void decide_frozen(int size, float* word) {
    const float* llrs = llrs_of(size);
    const V zero = Zero(Floats());
    for (int at = 0; at < kWidth; at += kStep) {
      V against = zero;
      for (int i = at; i < size * kWidth; i += kWidth) {
        against -= Min(load(llrs + i), zero);
        store(zero, word + i);
      }
      if constexpr (kList) store(load(costs_ + at) + against, costs_ + at);
    }
  }

  HWY_INLINE void decide_free(int size, float* word) {
    const float* llrs = llrs_of(size);
    for (int i = 0; i < size * kWidth; i += kStep) store(sign_of(load(llrs + i)), word + i);
  }

  // Whether some path, with its weakest bit of a free node flipped, would earn a place in the list.
  HWY_INLINE bool would_fork(int size) const {
    if constexpr (!kList) return false;
    if (size == 1) return true;  // decide_repeated finds that out as quickly
    const float* llrs = llrs_of(size);
    const V worst = highest(costs_);
    for (int at = 0; at < kWidth; at += kStep) {
      V weakest = Abs(load(llrs + at));
      for (int i = at + kWidth; i < size * kWidth; i += kWidth) {
        weakest = Min(weakest, Abs(load(llrs + i)));
      }
      if (!AllFalse(Floats(), if_used(load(costs_ + at) + weakest) < worst)) return true;
    }
    return false;
  }

  // The word is all zeros or all ones. Each path takes the cheaper, and offers the other as a fork.
  HWY_INLINE void decide_repeated(int size, float* word, Lineage& parents) {
    const float* llrs = llrs_of(size);
    const V zero = Zero(Floats());
    HWY_ALIGN float bits[kWidth], forks[kWidth];
    for (int at = 0; at < kWidth; at += kStep) {
      V of_zeros = zero, of_ones = zero;
      for (int i = at; i < size * kWidth; i += kWidth) {
        of_zeros -= Min(load(llrs + i), zero);
        of_ones += Max(load(llrs + i), zero);
      }
      store(sign_of(of_ones - of_zeros), bits + at);
      store(if_used(load(costs_ + at) + Max(of_zeros, of_ones)), forks + at);
      if constexpr (kList) store(load(costs_ + at) + Min(of_zeros, of_ones), costs_ + at);
    }
    if constexpr (kList) admit(forks, bits, parents);
    for (int i = 0; i < size * kWidth; i += kStep) store(load(bits + i % kWidth), word + i);
  }

  // The cheapest fork takes the place of the dearest path, for as long as it is the cheaper.
  HWY_INLINE void admit(float* forks, float* bits, Parents<kWidth>& parents) {
    for (;;) {
      const V best = lowest(forks), worst = highest(costs_);
      if (!(GetLane(best) < GetLane(worst))) return;
      const int from = find(forks, best), to = find(costs_, worst);
      put(costs_, to, best);
      put(bits, to, Set(Floats(), -bits[from]));
      put(forks, from, Set(Floats(), kInfinity<float>));
      put(reinterpret_cast<float*>(parents.of), to, BitCast(Floats(), Set(Ints(), from)));
    }
  }

  static HWY_INLINE V if_used(V cost) {
    return IfThenElse(cost < Zero(Floats()), Set(Floats(), kInfinity<float>), cost);
  }

  static HWY_INLINE V lowest(const float* row) {
    V least = load(row);
    for (int at = kStep; at < kWidth; at += kStep) least = Min(least, load(row + at));
    return MinOfLanes(Floats(), least);
  }

  static HWY_INLINE V highest(const float* row) {
    V most = load(row);
    for (int at = kStep; at < kWidth; at += kStep) most = Max(most, load(row + at));
    return MaxOfLanes(Floats(), most);
  }

  // The first lane of `row` that holds `value`.
  static HWY_INLINE int find(const float* row, V value) {
    uint64_t lanes = 0;
    for (int at = 0; at < kWidth; at += kStep) {
      lanes |= uint64_t{lanes_where(Floats(), load(row + at) == value)} << at;
    }
    return __builtin_ctzll(lanes);
  }

  // It writes a whole vector, since a narrower store would stall the next load.
  static HWY_INLINE void put(float* row, int lane, V value) {
    const int at = kWidth == kStep ? 0 : lane / kStep * kStep;
    const auto there = RebindMask(Floats(), Iota(Ints(), 0) == Set(Ints(), lane - at));
    store(IfThenElse(there, value, load(row + at)), row + at);
  }

  // G is its own inverse, so u = x·G. A lane of `inputs_` holds 32 bits, the first lowest.
  void find_inputs() {
    const Words d;
    const int count = code_.size / 32;
    for (int at = 0; at < kWidth; at += kStep) {
      for (int w = 0; w < count; ++w) {
        auto bits = Zero(d);
        for (int i = 32 * w; i < 32 * (w + 1); ++i) {
          bits = Or(hn::ShiftRight<1>(bits), BitCast(d, load(word_ + (i * kWidth + at))));
        }
        int half = 1;
        for (const uint32_t left : {0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF}) {
          bits = Xor(bits, And(ShiftRightSame(bits, half), Set(d, left)));
          half *= 2;
        }
        Store(bits, d, inputs_ + (w * kWidth + at));
      }
      for (int half = 1; half < count; half *= 2) {
        for (int w = 0; w < count; ++w) {
          if (w & half) continue;
          uint32_t* left = inputs_ + (w * kWidth + at);
          Store(Xor(Load(d, left), Load(d, left + half * kWidth)), d, left);
        }
      }
    }
  }

  void check_inputs() {
    const Words d;
    for (int at = 0; at < kWidth; at += kStep) {
      auto remainder = Zero(d);
      for (size_t i = 0; i < code_.places.size(); ++i) {
        const unsigned place = code_.places[i];
        const auto bits = Load(d, inputs_ + (place / 32 * kWidth + at));
        const auto is_one = TestBit(bits, Set(d, 1u << place % 32));
        remainder = Xor(remainder, IfThenElseZero(is_one, Set(d, code_.checks[i])));
      }
      Store(remainder, d, remainders_ + at);
    }
  }

  // As `descend`, but a node gives back an extrinsic LLR for each bit of its word.
  HWY_NOINLINE void descend_softly(int first, int size) {
    const int free = free_bits(first, size), half = size / 2, end = half * kWidth;
    float *child = llrs_of(half), *left = word_ + first * kWidth, *right = left + end;
    if (free == 0 || free == size) {
      const V told = Set(Floats(), free ? 0 : kKnown);
      for (int i = 0; i < size * kWidth; i += kStep) store(told, left + i);
      return;
    }
    const float *upper = llrs_of(size), *lower = upper + end;
    for (int i = 0; i < end; i += kStep)
      store(modest_box_plus(load(upper + i), load(lower + i)), child + i);
    descend_softly(first, half);
    for (int i = 0; i < end; i += kStep) {
      store(load(lower + i) + modest_box_plus(load(upper + i), load(left + i)), child + i);
    }
    descend_softly(first + half, half);
    for (int i = 0; i < end; i += kStep) {
      const V of_left = load(left + i), of_right = load(right + i);
      store(modest_box_plus(of_left, load(lower + i) + of_right), left + i);
      store(of_right + modest_box_plus(of_left, load(upper + i)), right + i);
    }
  }

  const PolarLayout& code_;
  std::vector<int> free_before_;  // how many of the bits before each one are not frozen
  Buffer<float> llrs_, word_;
  Buffer<uint32_t> inputs_;
  HWY_ALIGN float costs_[kWidth];
  HWY_ALIGN uint32_t remainders_[kWidth];
};

}  // namespace smscma::HWY_NAMESPACE::polar
HWY_AFTER_NAMESPACE();

#endif
