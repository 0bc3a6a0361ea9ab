// The HDF5 filter as a plugin, which decodes. See "HDF5" in spec/chunks.md.
#include <algorithm>
#include <cstring>
#include <iterator>

#include "filter_class.hpp"
#include "fraccodec.h"
#include "library.hpp"

namespace frac::hdf5 {
namespace {

constexpr int kFilterId = 0xF2AC;
enum Word { kVersion, kFlags, kType = 6, kRows, kColumns, kWords };
constexpr unsigned kKnownFlags = 3;
// In the order of frac_type.
constexpr const char* kTypeNames[] = {"i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"};
// HDF5 counts a chunk's bytes in 32 bits.
constexpr double kMostChunkBytes = UINT32_MAX;

constexpr const char* kOnlyReads =
    "this plugin only reads. Write with h5py after `import fraccodec.hdf5`, or drop the filter: "
    "`h5repack -f NONE`, `nccopy -F none`";
constexpr const char* kTooNew = "the data set needs a later filter than this. Upgrade fraccodec";
constexpr const char* kDamaged =
    "the filter's parameters are damaged. Restore the file from a copy or write it again";

struct Chunk {
  frac_type type;
  bool big_endian;
  unsigned rows, columns;

  size_t bytes() const { return size_t(rows) * columns * frac_type_size(type); }
};

// Null, or what is wrong.
const char* parse(const unsigned* words, size_t count, Chunk& chunk) {
  if (count > kFlags && (words[kVersion] != 1 || words[kFlags] > kKnownFlags)) return kTooNew;
  if (count != kWords) return kDamaged;
  const char order = char(words[kType]);
  const char name[] = {char(words[kType] >> 8), char(words[kType] >> 16), char(words[kType] >> 24),
                       0};
  const auto found = std::find_if(std::begin(kTypeNames), std::end(kTypeNames),
                                  [&](const char* each) { return !std::strcmp(each, name); });
  if (found == std::end(kTypeNames)) return kDamaged;
  chunk = {frac_type(found - kTypeNames), order == '>', words[kRows], words[kColumns]};
  const size_t each = frac_type_size(chunk.type);
  const double bytes = double(chunk.rows) * chunk.columns * double(each);
  const bool has_order = each == 1 ? order == '|' : order == '<' || order == '>';
  return has_order && bytes > 0 && bytes <= kMostChunkBytes ? nullptr : kDamaged;
}

void to_stored_order(const Chunk& chunk, char* samples) {
  const uint16_t one = 1;
  const bool machine_is_big = !*reinterpret_cast<const char*>(&one);
  if (chunk.big_endian == machine_is_big) return;
  const size_t each = frac_type_size(chunk.type);
  for (char* const end = samples + chunk.bytes(); samples < end; samples += each) {
    std::reverse(samples, samples + each);
  }
}

int can_apply(int64_t, int64_t, int64_t) {
  Library(FRAC_CALLER).report(kOnlyReads);
  return -1;
}

// Returns the new size, or 0 with the buffer untouched.
size_t filter(unsigned flags, size_t count, const unsigned* words, size_t size, size_t* capacity,
              void** buffer) {
  const Library library(FRAC_CALLER);
  const auto fail = [&](const char* message) {
    library.report(message);
    return size_t(0);
  };
  if (!(flags & kFlagReverse)) return fail(kOnlyReads);
  Chunk chunk{};
  if (const char* const fault = parse(words, count, chunk)) return fail(fault);
  // The buffer never shrinks: H5Ocopy puts the next chunk in it without looking at its size.
  const size_t room = std::max(chunk.bytes(), *capacity);
  void* const samples = library.allocate(room);
  if (!samples) return fail("there is not enough memory for a chunk");
  frac_error error;
  if (frac_read_chunk(*buffer, size, chunk.rows, chunk.columns, chunk.type, samples, &error)) {
    library.release(samples);
    return fail(error.message);
  }
  to_stored_order(chunk, static_cast<char*>(samples));
  library.release(*buffer);
  *buffer = samples;
  *capacity = room;
  return chunk.bytes();
}

// It claims an encoder so that HDF5 asks `can_apply`, whose refusal names a remedy.
constexpr FilterClass kFilterClass{1, kFilterId, 1, 1, "fraccodec", can_apply, nullptr, filter};

}  // namespace
}  // namespace frac::hdf5

#ifdef _WIN32
#define FRAC_EXPORT __declspec(dllexport)
#else
#define FRAC_EXPORT __attribute__((visibility("default")))
#endif

extern "C" {
// H5PL_TYPE_FILTER.
FRAC_EXPORT int H5PLget_plugin_type() { return 0; }
FRAC_EXPORT const void* H5PLget_plugin_info() { return &frac::hdf5::kFilterClass; }
}
