// Which targets Highway builds. The build puts this before every source file of the core.
#pragma once

// Named by bit, since the names differ between Highway's releases. On x86: all above AVX3 (bit 8),
// and SSSE3 and SSE2, which would add build time and no speed. On Arm and RISC-V: all above NEON
// (bit 28) and RVV (bit 37), because the kernels keep vectors in arrays, which scalable ones
// forbid.
#define HWY_DISABLED_TARGETS (0xFFLL | (0x7LL << 12) | (0x1FFFLL << 15) | (1LL << 37))
