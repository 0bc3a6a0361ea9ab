// The C API: opening, closing and checking a file.
#include <mutex>

#include "api/handle.hpp"
#include "api/path_source.hpp"

using namespace frac;
using namespace frac::api;

namespace {

class CallbackSource : public Source {
 public:
  CallbackSource(frac_read_function function, void* context, uint64_t size)
      : function_(function), context_(context), size_(size) {}

  uint64_t size() const override { return size_; }

  void read(const std::vector<Range>& ranges) const override {
    const std::lock_guard lock(guard_);
    if (function_(context_, ranges.data(), ranges.size())) {
      throw ReadFailed("cannot read the file from byte " + grouped(double(ranges[0].offset)) +
                       ". Check that it is still there, and try again");
    }
  }

 private:
  frac_read_function function_;
  void* context_;
  uint64_t size_;
  mutable std::mutex guard_;
};

template <class MakeSource>
frac_status open_with(frac_file** file, frac_error* error, MakeSource make_source) {
  return guarded(error, [&] {
    given(file, "file") = nullptr;
    auto opened = std::make_unique<frac_file>();
    opened->container = std::make_shared<Container>(make_source());
    if (opened->container->kind() == "grid") {
      opened->grid = open_grid(opened->container);
    } else {
      opened->curves = open_curves(opened->container);
    }
    *file = opened.release();
  });
}

}  // namespace

const char* frac_version(void) { return FRAC_VERSION; }

frac_status frac_open(frac_read_function read, void* context, uint64_t size, frac_file** file,
                      frac_error* error) {
  return open_with(file, error, [&] {
    return std::make_unique<CallbackSource>(given(read, "read"), context, size);
  });
}

frac_status frac_open_path(const char* path, frac_file** file, frac_error* error) {
  return open_with(file, error, [&] { return path_source(&given(path, "path")); });
}

frac_status frac_open_memory(const void* bytes, size_t size, frac_file** file, frac_error* error) {
  return open_with(file, error, [&] {
    return std::make_unique<MemorySource>(
        ByteView{&given(static_cast<const uint8_t*>(bytes), "bytes"), size});
  });
}

void frac_close(frac_file* file) { delete file; }

frac_kind frac_kind_of(const frac_file* file) { return file->grid ? FRAC_GRID : FRAC_CURVES; }

frac_status frac_verify(const frac_file* file, frac_error* error) {
  return guarded(error, [&] {
    const std::vector<BlockId> damaged = given(file, "file").container->damaged_blocks();
    if (damaged.empty()) return;
    throw Corrupt("the checksum fails for " + grouped(double(damaged.size())) +
                  " of its blocks, from block " + std::to_string(damaged[0].number) +
                  " of section " + damaged[0].section->tag);
  });
}
