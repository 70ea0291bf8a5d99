#include "simd/instruction_sets.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/instruction_sets.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

int64_t running_target() { return HWY_TARGET; }

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(running_target);

namespace {

std::string name_of(int64_t target) {
  if (target == HWY_AVX3) return "avx512";
  if (target == HWY_AVX2) return "avx2";
  if (target == HWY_SSE4) return "sse4";
  return std::string(hwy::TargetName(target)).rfind("NEON", 0) == 0 ? "neon" : "scalar";
}

// Asked once, because use_target() changes Highway's answer.
const std::vector<int64_t>& available() {
  static const std::vector<int64_t> all = hwy::SupportedAndGeneratedTargets();
  return all;
}

}  // namespace

std::vector<std::string> targets() {
  std::vector<std::string> names;
  for (const int64_t target : available()) names.push_back(name_of(target));
  return names;
}

std::string target() { return name_of(HWY_DYNAMIC_DISPATCH(running_target)()); }

void use_target(const std::string& name) {
  for (const int64_t target : available()) {
    if (name_of(target) == name) return hwy::SetSupportedTargetsForTest(target);
  }
  throw std::invalid_argument("this machine has no SIMD target " + name);
}

}  // namespace smscma
#endif
