// Uninitialised memory that suits the vectors of any target.
#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace smscma {

class AlignedBytes {
 public:
  HWY_NOINLINE explicit AlignedBytes(size_t size)
      : data_(hwy::AllocateAlignedBytes(size ? size : 1, nullptr, nullptr)) {
    if (!data_) throw std::bad_alloc();
  }
  AlignedBytes(const AlignedBytes&) = delete;
  AlignedBytes& operator=(const AlignedBytes&) = delete;
  HWY_NOINLINE ~AlignedBytes() { hwy::FreeAlignedBytes(data_, nullptr, nullptr); }

  void* data() const { return data_; }

 private:
  void* const data_;
};

}  // namespace smscma
