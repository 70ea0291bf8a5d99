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

HWY_INLINE Vec<float> to_float(Words bits) {
  return ConvertTo(Tag<float>(), BitCast(Tag<int32_t>(), bits));
}

// Box and Muller's method makes a complex normal value from two words. Its squared radius is −ln x,
// where x in (0, 1] takes 31 bits of one word and 7 of the other: the tails reach 7.3 deviations.
//
// With x = m·2^e and m in [√½, √2), −ln x = 2·atanh(s) − e·ln 2 for s = (1 − m)/(1 + m). That is
// good to 2e-7 relative, and quicker than Highway's Log. Each step runs over two quads' values,
// since one value's steps must wait for each other.
HWY_INLINE void squared_radii(const Quad* quads, Vec<float>* out) {
  constexpr int kValues = 4;
  constexpr int32_t kRootHalf = 0x3F3504F3;
  const Tag<float> d;
  Vec<float> e[kValues], s[kValues], s2[kValues], series[kValues];
  for (int i = 0; i < kValues; ++i) {
    const Words* const words = quads[i / 2].word + i % 2 * 2;
    const Vec<float> fraction = to_float(Or(And(words[1], splat(0x1FCu)), splat(2u)));
    const Vec<float> scaled = MulAdd(to_float(hn::ShiftRight<1>(words[0])), splat(512.f), fraction);
    const auto bits = BitCast(Tag<int32_t>(), scaled) - splat(kRootHalf + (40 << 23));  // ÷ 2^40
    const Vec<float> m = BitCast(d, And(bits, splat(0x7FFFFF)) + splat(kRootHalf));
    e[i] = ConvertTo(d, hn::ShiftRight<23>(bits)), s[i] = (splat(1.f) - m) / (splat(1.f) + m);
  }
  for (int i = 0; i < kValues; ++i) s2[i] = s[i] * s[i], series[i] = splat(2.f / 7);
  for (const float term : {2.f / 5, 2.f / 3, 2.f}) {
    for (int i = 0; i < kValues; ++i) series[i] = MulAdd(s2[i], series[i], splat(term));
  }
  for (int i = 0; i < kValues; ++i)
    out[i] = NegMulAdd(e[i], splat(0.69314718056f), s[i] * series[i]);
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
  Vec<float> squares[2 * kBlock];
  HWY_UNROLL(1)
  for (size_t i = 0; i < count; i += 2) squared_radii(quads + i, squares + 2 * i);  // whole groups
  HWY_UNROLL(1)
  for (size_t i = 0; i < count; ++i, out += 2 * kCounters) {
    const ComplexVec<float> even = at_angle(Sqrt(squares[2 * i]), quads[i].word[1]);
    const ComplexVec<float> odd = at_angle(Sqrt(squares[2 * i + 1]), quads[i].word[3]);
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
