#include <atomic>

#include "base/common.hpp"

#if defined(FRAC_HAS_AVX2) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace frac {
namespace {

bool processor_has_avx2() {
#if !defined(FRAC_HAS_AVX2)
  return false;
#elif defined(_MSC_VER)
  int info[4];
  __cpuid(info, 1);
  const bool system_saves_ymm = (info[2] & (1 << 27)) && (_xgetbv(0) & 6) == 6;
  __cpuidex(info, 7, 0);
  return system_saves_ymm && (info[1] & (1 << 5));
#else
  return __builtin_cpu_supports("avx2");
#endif
}

std::atomic<bool> avx2_allowed{true};

}  // namespace

bool use_avx2() {
  static const bool present = processor_has_avx2();
  return present && avx2_allowed.load(std::memory_order_relaxed);
}

void allow_avx2(bool allowed) { avx2_allowed = allowed; }

}  // namespace frac
