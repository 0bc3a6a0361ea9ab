// What a filter needs of HDF5's headers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::hdf5 {

// H5Z_class2_t. Identifiers have had 64 bits since HDF5 1.10.
struct FilterClass {
  int version;
  int id;
  unsigned encoder_present;
  unsigned decoder_present;
  const char* name;
  int (*can_apply)(int64_t, int64_t, int64_t);
  int (*set_local)(int64_t, int64_t, int64_t);
  size_t (*filter)(unsigned, size_t, const unsigned*, size_t, size_t*, void**);
};

constexpr unsigned kFlagReverse = 0x100;

}  // namespace frac::hdf5
