#include "random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random.cc"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

using Words = Vec<uint32_t>;
inline constexpr size_t kCounters = kLanes<uint32_t>;
// Vectors of counters that go through the rounds together, to hide a round's latency.
inline constexpr size_t kGroups = HWY_TARGET == HWY_AVX3 ? 4 : 2;

struct Quad {
  // Implicit constructors would lack Highway's target attribute, which GCC needs on Arm.
  HWY_INLINE Quad() {}
  HWY_INLINE Quad(Words a, Words b, Words c, Words d) : word{a, b, c, d} {}

  Words word[4];
};

template <int kRotation, int kOtherRotation>
HWY_INLINE void mix(Quad (&quads)[kGroups], int partner) {
  HWY_UNROLL(4)
  for (Quad& quad : quads) {
    Words &a = quad.word[0], &b = quad.word[partner], &c = quad.word[2],
          &d = quad.word[4 - partner];
    a += b, b = Xor(hn::RotateRight<32 - kRotation>(b), a);
    c += d, d = Xor(hn::RotateRight<32 - kOtherRotation>(d), c);
  }
}

// Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw, 2011) for consecutive counters.
// `first` is a multiple of their number, so they share their high word.
HWY_INLINE void threefry(RandomKey key, uint64_t first, Quad (&quads)[kGroups]) {
  const auto low = [](uint64_t value) { return static_cast<uint32_t>(value); };
  uint32_t keys[5] = {low(key.seed), low(key.seed >> 32), key.stream, 0, 0};
  keys[4] = 0x1BD11BDA ^ keys[0] ^ keys[1] ^ keys[2];
  HWY_UNROLL(4)
  for (size_t group = 0; group < kGroups; ++group) {
    Words* const word = quads[group].word;
    word[0] = Iota(Tag<uint32_t>(), 0) + splat(low(first + group * kCounters) + keys[0]);
    word[1] = splat(low(first >> 32) + keys[1]), word[2] = splat(keys[2]), word[3] = splat(keys[3]);
  }
  HWY_UNROLL(5)
  for (uint32_t i = 1; i <= 5; ++i) {
    if (i % 2) {
      mix<10, 26>(quads, 1), mix<11, 21>(quads, 3), mix<13, 27>(quads, 1), mix<23, 5>(quads, 3);
    } else {
      mix<6, 20>(quads, 1), mix<17, 11>(quads, 3), mix<25, 10>(quads, 1), mix<18, 20>(quads, 3);
    }
    HWY_UNROLL(4)
    for (Quad& quad : quads) {
      HWY_UNROLL(4)
      for (uint32_t k = 0; k < 4; ++k) quad.word[k] += splat(keys[(i + k) % 5] + (k == 3 ? i : 0));
    }
  }
}

// −ln x for x in (0, 1], good to 2e-7 relative. Highway's Log is slower, as it serves any x.
HWY_INLINE Vec<float> minus_log(Vec<float> x) {
  const Tag<float> d;
  const Tag<int32_t> integers;
  // x = m·2^e with m in [√½, √2), and ln m = 2·atanh(s) for s = (m − 1)/(m + 1).
  const auto e = hn::ShiftRight<23>(BitCast(integers, x) - splat<int32_t>(0x3F3504F3));
  const Vec<float> m = BitCast(d, BitCast(integers, x) - hn::ShiftLeft<23>(e));
  const Vec<float> s = (splat(1.f) - m) / (splat(1.f) + m), s2 = s * s;
  const Vec<float> series = MulAdd(s2, MulAdd(s2, splat(2.f / 7), splat(2.f / 5)), splat(2.f / 3));
  return NegMulAdd(ConvertTo(d, e), splat(0.69314718056f), s * MulAdd(s2, series, splat(2.f)));
}

HWY_INLINE Vec<float> to_float(Words bits) {
  return ConvertTo(Tag<float>(), BitCast(Tag<int32_t>(), bits));
}

// Box and Muller's method makes a complex normal value from two words. Its squared radius takes 31
// bits of one word and 7 of the other, so the tails reach 7.3 deviations.
HWY_INLINE Vec<float> squared_radius(Words size, Words angle) {
  const Vec<float> fraction = to_float(Or(And(angle, splat(0x1FCu)), splat(2u)));
  return minus_log(
      MulAdd(to_float(hn::ShiftRight<1>(size)), splat(0x1p-31f), fraction * splat(0x1p-40f)));
}

// The other word's top 23 bits give an angle in ±π/4, and its low two bits the quarter turn.
HWY_INLINE ComplexVec<float> at_angle(Vec<float> radius, Words angle) {
  const Tag<float> d;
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

// Each stage of the work has a loop of its own, so that a processor sees many short chains of
// dependent steps at once. A block of vectors of counters goes through the stages together.
inline constexpr size_t kBlock = 16;

// Meanwhile it fetches the memory at `later`, where the quads' values will go.
HWY_NOINLINE void write_quads(RandomKey key, uint64_t counter, size_t count, Quad* out,
                              const void* later) {
  HWY_UNROLL(1)
  for (size_t i = 0; i < count; i += kGroups) {
    for (size_t byte = 0; byte < kGroups * sizeof(Quad); byte += 64) {
      hwy::Prefetch(static_cast<const char*>(later) + i * sizeof(Quad) + byte);
    }
    Quad quads[kGroups];
    threefry(key, counter + i * kCounters, quads);
    // GCC would copy a whole quad in narrower pieces.
    HWY_UNROLL(16)
    for (size_t k = 0; k < 4 * kGroups; ++k) {
      uint32_t* const word = reinterpret_cast<uint32_t*>(out[i + k / 4].word + k % 4);
      Store(quads[k / 4].word[k % 4], Tag<uint32_t>(), word);
    }
  }
}

HWY_INLINE void store(const Quad* quads, size_t count, uint32_t* out) {
  for (const Quad* quad = quads; quad < quads + count; ++quad, out += 4 * kCounters) {
    StoreInterleaved4(quad->word[0], quad->word[1], quad->word[2], quad->word[3], Tag<uint32_t>(),
                      out);
  }
}

HWY_NOINLINE void store(const Quad* quads, size_t count, Complex* out) {
  Vec<float> squares[kBlock][2];
  HWY_UNROLL(1)
  for (size_t i = 0; i < count; ++i) {
    squares[i][0] = squared_radius(quads[i].word[0], quads[i].word[1]);
    squares[i][1] = squared_radius(quads[i].word[2], quads[i].word[3]);
  }
  HWY_UNROLL(1)
  for (size_t i = 0; i < count; ++i, out += 2 * kCounters) {
    const ComplexVec<float> even = at_angle(Sqrt(squares[i][0]), quads[i].word[1]);
    const ComplexVec<float> odd = at_angle(Sqrt(squares[i][1]), quads[i].word[3]);
    StoreInterleaved4(even.re, even.im, odd.re, odd.im, Tag<float>(),
                      reinterpret_cast<float*>(out));
  }
}

template <class Value>
void generate(RandomKey key, uint64_t start, size_t count, Value* out) {
  constexpr size_t kPerCounter = 16 / sizeof(Value), kPerQuad = kPerCounter * kCounters;
  constexpr size_t kPerBlock = kBlock * kPerQuad;
  Value partial[kPerBlock];
  Quad quads[kBlock];
  for (size_t done = 0; done < count;) {
    const size_t skip = (start + done) % kPerBlock, take = std::min(kPerBlock - skip, count - done);
    const size_t needed = hwy::DivCeil(skip + take, kPerQuad);
    Value* const values = take == kPerBlock ? out + done : partial;
    write_quads(key, (start + done - skip) / kPerCounter, needed, quads, values);
    store(quads, needed, values);
    if (take < kPerBlock) std::copy_n(partial + skip, take, out + done);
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
