#include "random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

using Words = Vec<uint32_t>;
inline constexpr size_t kCounters = kLanes<uint32_t>;
inline constexpr size_t kGroups = 2;  // independent work hides the rounds' latency

struct Quad {
  Words word[4];
};

template <int kFirst, int kSecond>
HWY_INLINE void mix(Words& a, Words& b, Words& c, Words& d) {
  a += b, b = Xor(hn::RotateRight<32 - kFirst>(b), a);
  c += d, d = Xor(hn::RotateRight<32 - kSecond>(d), c);
}

// Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw, 2011) for consecutive counters.
// `first` is a multiple of kCounters, so the lanes share the counter's high word.
HWY_INLINE Quad threefry(RandomKey key, uint64_t first) {
  const uint32_t low = static_cast<uint32_t>(key.seed),
                 high = static_cast<uint32_t>(key.seed >> 32);
  const uint32_t keys[5] = {low, high, key.stream, 0, 0x1BD11BDA ^ low ^ high ^ key.stream};
  Words a = Iota(Tag<uint32_t>(), 0) + splat(static_cast<uint32_t>(first) + keys[0]);
  Words b = splat(static_cast<uint32_t>(first >> 32) + keys[1]);
  Words c = splat(keys[2]), d = splat(keys[3]);
  HWY_UNROLL(5)
  for (uint32_t i = 1; i <= 5; ++i) {
    if (i % 2) {
      mix<10, 26>(a, b, c, d), mix<11, 21>(a, d, c, b);
      mix<13, 27>(a, b, c, d), mix<23, 5>(a, d, c, b);
    } else {
      mix<6, 20>(a, b, c, d), mix<17, 11>(a, d, c, b);
      mix<25, 10>(a, b, c, d), mix<18, 20>(a, d, c, b);
    }
    a += splat(keys[i % 5]), b += splat(keys[(i + 1) % 5]);
    c += splat(keys[(i + 2) % 5]), d += splat(keys[(i + 3) % 5] + i);
  }
  return {{a, b, c, d}};
}

// The radius takes 31 bits of one word and 7 of the other, so the tails reach 7.3 deviations.
// The other word's top 23 bits give an angle in ±π/4, and its low two bits the quarter turn.
HWY_INLINE ComplexVec<float> box_muller(Words size, Words angle) {
  const Tag<float> d;
  const Tag<int32_t> integers;
  const auto to_float = [&](Words bits) HWY_ATTR { return ConvertTo(d, BitCast(integers, bits)); };
  const Vec<float> fraction = to_float(Or(And(angle, splat(0x1FCu)), splat(2u)));
  const Vec<float> uniform =
      MulAdd(to_float(hn::ShiftRight<1>(size)), splat(0x1p-31f), fraction * splat(0x1p-40f));
  const Vec<float> radius = Sqrt(Abs(Log(d, uniform)));

  constexpr float kQuarter = 1.57079632679f;
  const Vec<float> x =
      MulAdd(to_float(hn::ShiftRight<9>(angle)), splat(kQuarter * 0x1p-23f), splat(-kQuarter / 2));
  const Vec<float> x2 = x * x;  // Taylor series, good to 4e-7 here
  Vec<float> sine = MulAdd(x2, splat(-1.f / 5040), splat(1.f / 120));
  sine = MulAdd(x2, MulAdd(x2, sine, splat(-1.f / 6)), splat(1.f)) * x;
  Vec<float> cosine =
      MulAdd(x2, MulAdd(x2, splat(1.f / 40320), splat(-1.f / 720)), splat(1.f / 24));
  cosine = MulAdd(x2, MulAdd(x2, cosine, splat(-0.5f)), splat(1.f));

  const Vec<float> signed_radius = Xor(radius, BitCast(d, hn::ShiftLeft<31>(angle)));
  const auto turned = RebindMask(d, TestBit(angle, splat(2u)));
  return {signed_radius * IfThenElse(turned, Neg(sine), cosine),
          signed_radius * IfThenElse(turned, cosine, sine)};
}

HWY_INLINE void store(const Quad& quad, uint32_t* out) {
  StoreInterleaved4(quad.word[0], quad.word[1], quad.word[2], quad.word[3], Tag<uint32_t>(), out);
}

HWY_INLINE void store(const Quad& quad, Complex* out) {
  const ComplexVec<float> even = box_muller(quad.word[0], quad.word[1]);
  const ComplexVec<float> odd = box_muller(quad.word[2], quad.word[3]);
  StoreInterleaved4(even.re, even.im, odd.re, odd.im, Tag<float>(), reinterpret_cast<float*>(out));
}

template <class Value>
void generate(RandomKey key, uint64_t start, size_t count, Value* out) {
  constexpr size_t kPerCounter = 16 / sizeof(Value), kPerGroup = kPerCounter * kCounters;
  constexpr size_t kPerStep = kGroups * kPerGroup;
  Value partial[kPerStep];
  for (size_t done = 0; done < count;) {
    const size_t skip = (start + done) % kPerStep, take = std::min(kPerStep - skip, count - done);
    const uint64_t counter = (start + done - skip) / kPerCounter;
    Value* step = take == kPerStep ? out + done : partial;
    const Quad first = threefry(key, counter), second = threefry(key, counter + kCounters);
    store(first, step);
    store(second, step + kPerGroup);
    if (step == partial) std::copy_n(partial + skip, take, out + done);
    done += take;
  }
}

void fill_words(RandomKey key, uint64_t start, size_t count, uint32_t* out) {
  generate(key, start, count, out);
}

void fill_normal(RandomKey key, uint64_t start, size_t count, Complex* out) {
  generate(key, start, count, out);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(fill_words);
void random_words(RandomKey key, uint64_t start, size_t count, uint32_t* out) {
  HWY_DYNAMIC_DISPATCH(fill_words)(key, start, count, out);
}

HWY_EXPORT(fill_normal);
void complex_normal(RandomKey key, uint64_t start, size_t count, Complex* out) {
  HWY_DYNAMIC_DISPATCH(fill_normal)(key, start, count, out);
}

}  // namespace smscma
#endif
