// CRC-aided list decoding, with a list only as long as each frame needs.
//
// All frames are first decoded without a list, eight side by side. A frame that fails the CRC gets
// a list of up to eight paths, and if it fails again, the full list.
#include "fec/polar.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/polar.cc"
#include <hwy/foreach_target.h>

#include "fec/polar_tree-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {
namespace polar {
namespace {

constexpr int kFrames = kNarrowest;
constexpr float kLargestLlr = 1e30f;  // so that the sum of a frame's LLRs stays below kKnown

template <int kLongest>
class Decoder {
 public:
  Decoder(const PolarLayout& code, int list_size, const Decoding& job)
      : code_(code),
        list_size_(list_size),
        length_(code.sent.size()),
        job_(job),
        frames_(code),
        short_list_(code),
        full_list_(code) {}

  void run() {
    for (size_t first = 0; first < job_.frames; first += kFrames) {
      job_.poll();
      const int count = static_cast<int>(std::min<size_t>(kFrames, job_.frames - first));
      receive(first, count);
      frames_.decode();
      for (int lane = 0; lane < count; ++lane) {
        uint8_t* bits = job_.bits + (first + lane) * code_.info_bits;
        // With too little to go on the result is all zeros, which would pass any CRC.
        job_.sure[first + lane] = decode(lane, bits) && heard_[lane] >= code_.places.size();
      }
      const bool* sure = job_.sure + first;
      if (job_.extrinsic && std::count(sure, sure + count, false)) write_extrinsic(first, count);
    }
  }

 private:
  // Undoes the rate matching. Lanes past `count` repeat the last frame.
  void receive(size_t first, int count) {
    const Floats d;
    float* channel = frames_.channel();
    const float* llrs = job_.llrs + first * length_;
    const V largest = Set(d, kLargestLlr);
    std::fill_n(channel, code_.size * kFrames, 0.f);
    for (int at = 0; at < kFrames; at += kStep) {
      const auto lanes = Min(Iota(Ints(), at), Set(Ints(), count - 1));
      const auto rows = lanes * Set(Ints(), static_cast<int>(length_));
      V heard = Zero(d), numbers = Zero(d);
      for (size_t i = 0; i < length_; ++i) {
        const V llr = GatherIndex(d, llrs + i, rows);
        heard += IfThenZeroElse(llr == Zero(d), Set(d, 1.f));
        numbers += IfThenElseZero(llr == llr, Set(d, 1.f));
        float* total = channel + code_.sent[i] * kFrames + at;
        store(load(total) - Clamp(llr, Neg(largest), largest), total);
      }
      if (GetLane(MinOfLanes(d, numbers)) != length_) throw NotANumber();
      store(heard, heard_ + at);
    }
    for (const int bit : code_.shortened) std::fill_n(channel + bit * kFrames, kFrames, kKnown);
  }

  // Writes the data of the frame in `lane`, and returns whether it passes the CRC.
  bool decode(int lane, uint8_t* bits) {
    if (frames_.passes(lane) || list_size_ == 1) {
      frames_.write_data(lane, bits);
      return frames_.passes(lane);
    }
    if (decode_with(short_list_, std::min(list_size_, kNarrowest), lane, bits)) return true;
    return list_size_ > kNarrowest && decode_with(full_list_, list_size_, lane, bits);
  }

  template <int kWidth>
  bool decode_with(Tree<kWidth, true>& list, int paths, int lane, uint8_t* bits) {
    const float* from = frames_.channel() + lane;
    float* to = list.channel();
    for (int bit = 0, size = code_.size; bit < size; ++bit) {
      const V llr = Set(Floats(), from[bit * kFrames]);
      for (int at = 0; at < kWidth; at += kStep) store(llr, to + bit * kWidth + at);
    }
    list.decode(paths);
    const int best = list.best_path(paths);
    list.write_data(best, bits);
    return list.passes(best);
  }

  // A bit that is sent more than once also hears its other copies.
  void write_extrinsic(size_t first, int count) {
    const float *added = frames_.extrinsic(), *channel = frames_.channel();
    for (int lane = 0; lane < count; ++lane) {
      if (job_.sure[first + lane]) continue;
      const float* llrs = job_.llrs + (first + lane) * length_;
      float* extrinsic = job_.extrinsic + (first + lane) * length_;
      for (size_t i = 0; i < length_; ++i) {
        const int at = code_.sent[i] * kFrames + lane;
        const float copies = channel[at] + std::min(std::max(llrs[i], -kLargestLlr), kLargestLlr);
        extrinsic[i] = -(added[at] + copies);
      }
    }
  }

  const PolarLayout& code_;
  const int list_size_;
  const size_t length_;
  const Decoding& job_;
  Tree<kFrames, false> frames_;
  Tree<kNarrowest, true> short_list_;
  Tree<kLongest, true> full_list_;
  HWY_ALIGN float heard_[kFrames];  // how many of a frame's LLRs are not 0
};

}  // namespace
}  // namespace polar

void run_polar(const PolarLayout& code, int list_size, const Decoding& job) {
  if (list_size <= 16) return polar::Decoder<16>(code, list_size, job).run();
  if (list_size <= 32) return polar::Decoder<32>(code, list_size, job).run();
  polar::Decoder<kLongestPolarList>(code, list_size, job).run();
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_polar);
void decode_polar(const PolarLayout& code, int list_size, const Decoding& job) {
  HWY_DYNAMIC_DISPATCH(run_polar)(code, list_size, job);
}

}  // namespace smscma
#endif
