// Layered belief propagation in saturating bytes, with the approximate-min* check node of Jones,
// Vallés, Smith and Villasenor (2003).
//
// The lanes hold the Z checks of a block row. Where Z is too small to fill them, several frames lie
// side by side in slots, [Z][slots], and a slot takes the next frame as soon as its own is done.
// Lanes never mix, so a frame's result does not depend on its neighbours.
#include <hwy/aligned_allocator.h>

#include <cstring>

#include "fec/codes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include "fec/levels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {
namespace {

using Signed = hn::ScalableTag<int8_t>;
using Unsigned = hn::ScalableTag<uint8_t>;
using Levels = hn::Vec<Signed>;
using Sizes = hn::Vec<Unsigned>;
constexpr int kBytes = static_cast<int>(hn::MaxLanes(Signed()));

// Above any input, which a check can therefore overrule. The difference of two fits a byte.
constexpr uint8_t kLargestMessage = 63;

// ln(1 + e^−x), in levels; and a flatter form, found by trial, which on average makes up for the
// term that `rough_box_plus` leaves out. Without it the extrinsic values of a failed frame are
// weak.
alignas(16) constexpr uint8_t kLogTerm[16] = {3, 3, 3, 2, 2, 2, 1, 1, 1, 1, 1, 1};
alignas(16) constexpr uint8_t kFlatTerm[16] = {2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1};

HWY_INLINE Sizes look_up(const uint8_t* table, Sizes x) {
  const Unsigned d;
  const Sizes index = Min(x, Set(d, 15));
#if HWY_TARGET == HWY_SCALAR
  return Set(d, table[GetLane(index)]);
#else
  return TableLookupBytes(LoadDup128(d, table), index);
#endif
}

// The size of the LLR of the sum of two bits: min(a, b) + ln(1 + e^−(a + b)) − ln(1 + e^−|a − b|).
HWY_INLINE Sizes box_plus(Sizes a, Sizes b) {
  const Sizes low = Min(a, b);
  return SaturatedSub(low + look_up(kLogTerm, SaturatedAdd(a, b)),
                      look_up(kLogTerm, Max(a, b) - low));
}

HWY_INLINE Sizes rough_box_plus(Sizes a, Sizes b) {
  const Sizes low = Min(a, b);
  return SaturatedSub(low, look_up(kFlatTerm, Max(a, b) - low));
}

HWY_INLINE Sizes size_of(Levels level) { return BitCast(Unsigned(), Abs(level)); }

int whole_vectors(int bytes) { return (bytes + kBytes - 1) / kBytes * kBytes; }

int longest_row(const BlockMatrix& checks) {
  int longest = 0;
  for (int row = 0; row < checks.rows(); ++row) {
    longest = std::max(longest, checks.starts[row + 1] - checks.starts[row]);
  }
  return longest;
}

// The fewest that fill 60% of the lanes: frames side by side are dearer to load.
int slots_for(int lifting, size_t frames) {
  int slots = 1;
  while (static_cast<size_t>(slots) < frames &&
         5 * lifting * slots < 3 * whole_vectors(lifting * slots)) {
    slots *= 2;
  }
  return slots;
}

class LayeredDecoder {
 public:
  LayeredDecoder(const BlockMatrix& checks, const WordLayout& layout, const Decoding& job)
      : checks_(checks),
        layout_(layout),
        job_(job),
        z_(checks.lifting),
        slots_(slots_for(z_, job.frames)),
        width_(z_ * slots_),
        padded_(whole_vectors(width_)),
        twin_(z_ > 1 ? width_ : 0),
        stride_(whole_vectors(twin_ + padded_)),
        turn_(checks.columns),
        totals_(zeros(size_t{1} * checks.columns * stride_)),
        messages_(zeros(checks.blocks.size() * padded_)),
        met_(zeros(size_t{1} * longest_row(checks) * padded_)),
        summaries_(zeros(3 * padded_)),
        kept_(zeros(kBytes)),
        inputs_(layout.sent.size()),
        outputs_(layout.sent.size()),
        blank_(checks.bits()),
        word_(checks.bits()) {
    for (const Circulant block : checks.blocks) turn_[block.column] = block.shift;
    std::vector<int> turn = turn_;
    for (const auto [column, shift] : checks.blocks) {
      const int start = column * stride_;
      edges_.push_back({start + wrapped(shift - turn[column]) * slots_, start});
      at_rest_.push_back(start + wrapped(shift - turn_[column]) * slots_);
      turn[column] = shift;
    }
    for (const int place : layout.fillers) blank_[place] = INT8_MAX;
  }

  void run(int iterations) {
    std::vector<Slot> slots(slots_);
    uint64_t busy = 0;  // a bit for each slot
    for (size_t next = 0; busy || next < job_.frames;) {
      for (int s = 0; s < slots_ && next < job_.frames; ++s) {
        if (!(busy >> s & 1)) start(s, next++, slots[s]);
        busy |= uint64_t{1} << s;
      }
      for (int row = 0; row < checks_.rows(); ++row) update(row);
      std::memset(kept_.get(), -1, kBytes);
      const uint64_t sure = satisfied(busy);
      for (int s = 0; s < slots_; ++s) {
        const bool stops = job_.stop_early && (sure >> s & 1);
        if (!(busy >> s & 1) || (++slots[s].iterations < iterations && !stops)) continue;
        if (conclude(s, sure >> s & 1, slots[s])) busy ^= uint64_t{1} << s;
      }
      if ((work_ += edges_.size() * padded_) >> 22) work_ = 0, job_.poll();
    }
  }

 private:
  using Bytes = hwy::AlignedFreeUniquePtr<int8_t[]>;
  struct Slot {
    size_t frame;
    Gains gains;
    float gain;  // of this attempt
    int iterations;
    float best_merit;  // of the frame's failed attempts
  };
  static constexpr float kNoAttempt = -1e30f;

  // A column's totals stay rotated as the last row to use them needed them, and are stored twice
  // over. The next row reads its own rotation as one stretch.
  struct Edge {
    int read, write;
  };

  static Bytes zeros(size_t count) {
    Bytes bytes = hwy::AllocateAligned<int8_t>(count + kBytes);
    if (!bytes) throw std::bad_alloc();
    std::memset(bytes.get(), 0, count + kBytes);
    return bytes;
  }

  int wrapped(int shift) const { return shift < 0 ? shift + z_ : shift; }

  HWY_NOINLINE void update(int row) {
    const Signed d;
    const Unsigned du;
    const int first = checks_.starts[row], degree = checks_.starts[row + 1] - first;
    const int padded = padded_, twin = twin_;
    const Edge* const edges = &edges_[first];
    int8_t *const totals = totals_.get(), *const summaries = summaries_.get();
    int8_t *const messages = messages_.get() + size_t{1} * first * padded, *const met = met_.get();
    const Levels kept = Load(d, kept_.get());
    const Sizes largest = Set(du, kLargestMessage);

    // Bits to checks: a bit sends its total, less what this check told it.
    for (int i = 0; i < padded; i += kBytes) {
      Levels signs = Zero(d);
      Sizes least = Set(du, 200), others = least;  // beyond any level, so they add nothing
      for (int e = 0, at = i * degree; e < degree; ++e, at += kBytes) {
        const Levels total = LoadU(d, totals + edges[e].read + i);
        const Levels sent = SaturatedSub(total, And(Load(d, messages + at), kept));
        Store(total, d, met + at);
        signs = Xor(signs, sent);
        others = rough_box_plus(others, Max(least, size_of(sent)));
        least = Min(least, size_of(sent));
      }
      Store(signs, d, summaries + 3 * i);
      Store(BitCast(d, least), d, summaries + 3 * i + kBytes);
      Store(BitCast(d, others), d, summaries + 3 * i + 2 * kBytes);
    }

    // Checks to bits. The weakest bit hears the others; these hear all, which differs little.
    // Going backwards, the first vector's twin covers the last vector's spare lanes.
    for (int i = padded - kBytes; i >= 0; i -= kBytes) {
      const Levels signs = Load(d, summaries + 3 * i);
      const Sizes least = BitCast(du, Load(d, summaries + 3 * i + kBytes));
      const Sizes others = BitCast(du, Load(d, summaries + 3 * i + 2 * kBytes));
      const Sizes to_weakest = Min(others, largest);
      const Sizes to_rest = Min(box_plus(others, least), largest);
      for (int e = 0, at = i * degree; e < degree; ++e, at += kBytes) {
        const Levels before = Load(d, met + at), old = And(Load(d, messages + at), kept);
        const Levels sent = SaturatedSub(before, old);
        const Levels size = BitCast(d, IfThenElse(size_of(sent) == least, to_weakest, to_rest));
        const Levels answer = IfNegativeThenElse(Xor(signs, sent), Neg(size), size);
        // A message keeps only what fits, so a total is always its input plus its messages.
        // Otherwise saturated totals drift, and now and then a nearly decoded frame topples.
        const Levels total = SaturatedAdd(before, answer - old);
        int8_t* const place = totals + edges[e].write + i;
        Store(old + (total - before), d, messages + at);
        Store(total, d, place);
        StoreU(total, d, place + twin);
      }
    }
  }

  // Those of the slots in which every check holds, and no bit is undecided.
  uint64_t satisfied(uint64_t slots) const {
    const Signed d;
    Levels failed = Zero(d);  // in the sign bits
    for (int row = 0; row < checks_.rows() && slots; ++row) {
      for (int i = 0; i < padded_; i += kBytes) {
        Levels odd = Zero(d), undecided = Zero(d);
        for (int e = checks_.starts[row]; e < checks_.starts[row + 1]; ++e) {
          const Levels total = LoadU(d, totals_.get() + at_rest_[e] + i);
          odd = Xor(odd, total);
          undecided = Or(undecided, VecFromMask(d, total == Zero(d)));
        }
        const auto in_use = FirstN(d, std::min(width_ - i, kBytes));
        failed = Or(failed, IfThenElseZero(in_use, Or(odd, undecided)));
      }
      uint64_t lanes = 0;
      StoreMaskBits(d, failed < Zero(d), reinterpret_cast<uint8_t*>(&lanes));
      for (int half = kBytes / 2; half >= slots_; half /= 2) lanes |= lanes >> half;
      slots &= ~lanes;
    }
    return slots;
  }

  static void copy(const int8_t* from, int from_step, int count, int8_t* to, int to_step) {
    if (from_step == to_step) {
      std::memcpy(to, from, count);
    } else {
      for (int i = 0; i < count; ++i) to[i * to_step] = from[i * from_step];
    }
  }

  const float* llrs_of(size_t frame) const { return job_.llrs + frame * layout_.sent.size(); }

  HWY_NOINLINE void start(int slot, size_t frame, Slot& state) {
    state.frame = frame, state.best_merit = kNoAttempt;
    state.gains = Gains(llrs_of(frame), layout_.sent.size(), layout_.info.size(), !job_.extrinsic);
    load(slot, state.gains.next(), state);
  }

  // Ends an attempt, and starts the next if there is one. Returns whether the frame is done.
  // Where all attempts fail, the results are those of the one whose gain the checks bear out best.
  HWY_NOINLINE bool conclude(int slot, bool sure, Slot& state) {
    const float next_gain = sure ? 0 : state.gains.next();
    const bool competes = !sure && (next_gain > 0 || state.best_merit > kNoAttempt);
    const bool soft = job_.extrinsic && !(sure && job_.stop_early);
    if (competes || soft) collect(slot, state);
    const float score = competes ? merit(state.gain, inputs_, outputs_) : 0;
    if (!competes || score > state.best_merit) {
      state.best_merit = score;
      job_.sure[state.frame] = sure;
      write_bits(slot, state);
      if (soft) write_extrinsic(state);
    }
    if (next_gain > 0) load(slot, next_gain, state);
    return next_gain == 0;
  }

  void load(int slot, float gain, Slot& state) {
    state.gain = gain, state.iterations = 0;
    quantise(llrs_of(state.frame), inputs_.size(), gain, inputs_.data());
    layout_.sent.scatter(bytes(inputs_), bytes(blank_));
    if (z_ == 1) {
      copy(blank_.data(), 1, checks_.columns, totals_.get() + slot, stride_);
    } else {
      for (int column = 0; column < checks_.columns; ++column) {
        const int8_t* bits = &blank_[column * z_];
        const int turn = turn_[column];
        int8_t* totals = totals_.get() + column * stride_;
        copy(bits + turn, 1, z_ - turn, totals + slot, slots_);
        copy(bits, 1, turn, totals + (z_ - turn) * slots_ + slot, slots_);
        std::memcpy(totals + twin_, totals, width_);
      }
    }
    for (int lane = slot; lane < kBytes; lane += slots_) kept_[lane] = 0;
  }

  // The totals of the first `columns`, in their own order.
  const uint8_t* unload(int slot, int columns) {
    if (z_ == 1) {
      copy(totals_.get() + slot, stride_, columns, word_.data(), 1);
    } else {
      for (int column = 0; column < columns; ++column) {
        const int start = column * stride_ + (z_ - turn_[column]) * slots_ + slot;
        copy(totals_.get() + start, slots_, z_, &word_[column * z_], 1);
      }
    }
    return bytes(word_);
  }

  void write_bits(int slot, const Slot& state) {
    const Unsigned d;
    const int count = layout_.info.size();
    uint8_t* bits = job_.bits + state.frame * count;
    layout_.info.gather(unload(slot, layout_.info.highest() / z_ + 1), bits);
    int i = 0;
    for (; i + kBytes <= count; i += kBytes) {
      StoreU(hn::ShiftRight<7>(LoadU(d, bits + i)), d, bits + i);
    }
    for (; i < count; ++i) bits[i] >>= 7;
  }

  // Fills `inputs_` and `outputs_` with the inputs and the totals of the slot's sent bits.
  void collect(int slot, const Slot& state) {
    quantise(llrs_of(state.frame), inputs_.size(), state.gain, inputs_.data());
    layout_.sent.gather(unload(slot, checks_.columns), bytes(outputs_));
  }

  // The total less the input, which has at most half of a total's range and so cannot drown it.
  // A gain over 1 is undone. One under 1 is not, so no value is surer than the decoder found it.
  void write_extrinsic(const Slot& state) {
    const int count = layout_.sent.size();
    const float unit = 1 / (std::max(state.gain, 1.f) * kLevelsPerNat);
    float* extrinsic = job_.extrinsic + state.frame * count;
    for (int i = 0; i < count; ++i) extrinsic[i] = (inputs_[i] - outputs_[i]) * unit;
  }

  static uint8_t* bytes(std::vector<int8_t>& levels) {
    return reinterpret_cast<uint8_t*>(levels.data());
  }

  const BlockMatrix& checks_;
  const WordLayout& layout_;
  const Decoding& job_;
  const int z_, slots_;
  const int width_, padded_;  // bytes of a block, and those rounded up to whole vectors
  const int twin_, stride_;   // from a column's totals to their copy, and to the next column's
  std::vector<int> turn_;     // each column's rotation between iterations
  std::vector<Edge> edges_;
  std::vector<int> at_rest_;  // where each edge reads between iterations
  Bytes totals_;              // [column][stride]
  Bytes messages_;            // [row][vector][edge][lane]
  Bytes met_;                 // the totals that one row met: [vector][edge][lane]
  Bytes summaries_;           // of one row: [vector][signs, least, others][lane]
  Bytes kept_;                // 0 in the lanes of a new frame, whose messages are another's
  std::vector<int8_t> inputs_, outputs_;  // of the bits that are sent
  std::vector<int8_t> blank_, word_;      // of all bits: the inputs, and the totals
  size_t work_ = 0;
};

}  // namespace

void run_ldpc(const BlockMatrix& checks, const WordLayout& layout, int iterations,
              const Decoding& job) {
  LayeredDecoder(checks, layout, job).run(iterations);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_ldpc);
void decode_ldpc(const BlockMatrix& checks, const WordLayout& layout, int iterations,
                 const Decoding& job) {
  HWY_DYNAMIC_DISPATCH(run_ldpc)(checks, layout, iterations, job);
}

}  // namespace smscma
#endif
