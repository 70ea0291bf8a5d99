// The machine's limit: independent multiply-adds on vectors of VECTOR_BYTES, held in registers.
using Vector = float __attribute__((vector_size(VECTOR_BYTES)));

// Returns how many single-precision multiply-adds it did.
extern "C" double multiply_add(long rounds, float factor) {
  constexpr int kChains = 12;  // enough to hide the latency
  Vector sums[kChains];
  for (int i = 0; i < kChains; ++i) sums[i] = Vector{} + factor * i;
  for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Vector& sum : sums) sum = sum * factor + factor;
  }
  for (const Vector& sum : sums) [[maybe_unused]]
    volatile Vector used = sum;
  return 1.0 * rounds * kChains * (VECTOR_BYTES / sizeof(float));
}
