#include "api/path_source.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <system_error>

#ifdef _WIN32
#include <io.h>

#include <filesystem>
#include <mutex>
#else
#include <unistd.h>
#endif

namespace frac::api {
namespace {

constexpr size_t kLongestRead = 1 << 30;

#ifdef _WIN32

using Status = struct _stat64;
int open_file(const char* path) {
  return _wopen(std::filesystem::u8path(path).c_str(), _O_RDONLY | _O_BINARY | _O_NOINHERIT);
}
int status_of(int file, Status& status) { return _fstat64(file, &status); }
int64_t read_at(int file, void* buffer, size_t length, uint64_t offset) {
  static std::mutex guard;
  const std::lock_guard lock(guard);
  return _lseeki64(file, int64_t(offset), SEEK_SET) < 0 ? -1
                                                        : _read(file, buffer, unsigned(length));
}

#else

using Status = struct stat;
int open_file(const char* path) { return open(path, O_RDONLY | O_CLOEXEC); }
int status_of(int file, Status& status) { return fstat(file, &status); }
int64_t read_at(int file, void* buffer, size_t length, uint64_t offset) {
  return pread(file, buffer, length, off_t(offset));
}

#endif

class PathSource : public Source {
 public:
  explicit PathSource(const char* path) : path_(path), file_{open_file(path)} {
    if (file_.number < 0 || status_of(file_.number, opened_)) fail();
  }

  uint64_t size() const override { return uint64_t(opened_.st_size); }

  void read(const std::vector<Range>& ranges) const override {
    bool whole = true;
    for (const Range& range : ranges) {
      for (size_t done = 0; whole && done < range.length;) {
        const int64_t got =
            read_at(file_.number, static_cast<char*>(range.buffer) + done,
                    std::min(range.length - done, kLongestRead), range.offset + done);
        if (got < 0 && errno != EINTR) fail();
        if (got > 0) done += size_t(got);
        whole = got != 0;
      }
    }
    Status now;
    if (status_of(file_.number, now)) fail();
    if (!whole || now.st_size != opened_.st_size || now.st_mtime != opened_.st_mtime) {
      throw ReadFailed(path_ + " changed while it was open. Open it again");
    }
  }

 private:
  [[noreturn]] void fail() const {
    const std::string cause = std::generic_category().message(errno);
    throw ReadFailed("cannot read " + path_ + ": " + cause);
  }

  std::string path_;
  struct Descriptor {
    int number;
    ~Descriptor() {
      if (number >= 0) close(number);
    }
  } file_;
  Status opened_;
};

}  // namespace

std::unique_ptr<Source> path_source(const char* path) { return std::make_unique<PathSource>(path); }

}  // namespace frac::api
