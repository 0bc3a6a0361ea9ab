// A read-only virtual file system for rasterio's GDAL, whose files are Python objects.
//
// A ctypes callback cannot do this safely: Ctrl-C makes it return an undefined value, and GDAL may
// close a file after the interpreter has gone. Nothing here links to GDAL.
//
// GDAL opens and closes a VRT's sources under a mutex for which rasterio waits with the GIL held.
// So a file that is open already is opened, identified and closed again without the GIL.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>

namespace nb = nanobind;

namespace {

#if defined(_WIN32)
using Status = struct _stat64;
#else
using Status = struct stat;
#endif

constexpr std::string_view kTiff = ".tif", kAux = ".aux.xml";

// `file` has a `size`, the bytes of its `aux` file, its `directories` by their offsets, and a
// `read` that gives the bytes of each (offset, length) in a list.
struct Served {
  ~Served();

  std::string name;
  nb::handle file;
  uint64_t size = 0;
  // Both by offset.
  std::map<uint64_t, std::string> directories, aux;
};

struct Handle {
  std::shared_ptr<const Served> served;
  const std::map<uint64_t, std::string>& at_hand;
  uint64_t size, position = 0;
  bool ended = false;
};

// It is never destroyed, as GDAL may close files while the process ends.
struct Registry {
  std::mutex guard;
  std::map<std::string, std::weak_ptr<const Served>> files;
}& registry = *new Registry;

// The start of VSIFilesystemPluginCallbacksStruct, which GDAL allocates and only ever adds to.
struct Callbacks {
  void* context;
  int (*stat)(void*, const char*, Status*, int);
  void *unlink, *rename, *mkdir, *rmdir, *read_dir;
  Handle* (*open)(void*, const char*, const char*);
  uint64_t (*tell)(Handle*);
  int (*seek)(Handle*, uint64_t, int);
  size_t (*read)(Handle*, void*, size_t, size_t);
  int (*read_ranges)(Handle*, int, void**, const uint64_t*, const size_t*);
  void* get_range_status;
  int (*eof)(Handle*);
  void *write, *flush, *truncate;
  int (*close)(Handle*);
  size_t buffer_size, cache_size;
  char** (*sibling_files)(void*, const char*);
};

// GDAL keeps a file system for the life of the process, so these are never released.
struct {
  nb::handle find;
  void (*error)(int, int, const char*, ...);
  char** (*add_string)(char**, const char*);
} hooks;

// The most that GDAL reads at once of a TIFF's tables.
constexpr size_t kShortRead = 16 << 10;

// Runs `work` with the GIL. What it raises becomes a GDAL error. Unless it `may_stop`, Ctrl-C waits
// for it to end.
template <class Work>
bool guarded(Work work, bool may_stop = true) noexcept {
  constexpr int kFailure = 3, kFileError = 3;
  if (!Py_IsInitialized()) return false;
  const nb::gil_scoped_acquire gil;
  const nb::error_scope earlier;
  try {
    work();
    return true;
  } catch (nb::python_error& error) {
    const bool interrupted = error.matches(PyExc_KeyboardInterrupt);
    if (interrupted && !may_stop) {
      const bool done = guarded(work, false);
      PyErr_SetInterrupt();
      return done;
    }
    const nb::object text = nb::steal(PyObject_Str(error.value().ptr()));
    const char* const message = text.is_valid() ? PyUnicode_AsUTF8AndSize(text.ptr(), nullptr) : "";
    PyErr_Clear();
    hooks.error(kFailure, kFileError, "%s", message && *message ? message : "the read was stopped");
    if (interrupted) PyErr_SetInterrupt();
  } catch (const std::exception& error) {
    hooks.error(kFailure, kFileError, "%s", error.what());
  }
  return false;
}

Served::~Served() {
  guarded([&] { file.dec_ref(); });
  const std::lock_guard lock(registry.guard);
  const auto own = registry.files.find(name);
  if (own != registry.files.end() && own->second.expired()) registry.files.erase(own);
}

// Null if there is no such file.
std::shared_ptr<const Served> serve(const std::string& name) {
  {
    const std::lock_guard lock(registry.guard);
    const auto found = registry.files.find(name);
    if (found != registry.files.end()) {
      if (auto served = found->second.lock()) return served;
    }
  }
  const auto served = std::make_shared<Served>();
  const auto text = [](nb::handle data) {
    const auto bytes = nb::cast<nb::bytes>(data);
    return std::string(bytes.c_str(), bytes.size());
  };
  guarded([&] {
    nb::object file = hooks.find(nb::bytes(name.c_str()));
    if (file.is_none()) return;
    served->size = nb::cast<uint64_t>(file.attr("size"));
    served->aux[0] = text(file.attr("aux"));
    for (const auto [offset, data] : nb::cast<nb::dict>(file.attr("directories"))) {
      served->directories[nb::cast<uint64_t>(offset)] = text(data);
    }
    served->file = file.release();
  });
  if (!served->file) return nullptr;
  const std::lock_guard lock(registry.guard);
  registry.files[served->name = name] = served;
  return served;
}

bool ends_with(std::string_view text, std::string_view end) {
  return text.size() >= end.size() && text.substr(text.size() - end.size()) == end;
}

Handle* open_file(void*, const char* asked, const char* access) {
  const bool is_aux = ends_with(asked, kAux);
  const std::string name(asked, std::strlen(asked) - is_aux * kAux.size());
  if (std::strpbrk(access, "wa+") || !ends_with(name, kTiff)) return nullptr;
  const auto served = serve(name);
  if (!served) return nullptr;
  if (is_aux) return new Handle{served, served->aux, served->aux.at(0).size()};
  return new Handle{served, served->directories, served->size};
}

int close_file(Handle* handle) {
  delete handle;
  return 0;
}

bool read_at_hand(const Handle& handle, void* buffer, size_t length) {
  // Each map has a piece at 0.
  const auto& [start, data] = *std::prev(handle.at_hand.upper_bound(handle.position));
  if (handle.position - start + length > data.size()) return false;
  std::memcpy(buffer, data.data() + (handle.position - start), length);
  return true;
}

int stat_file(void*, const char* name, Status* status, int) {
  Handle* const handle = open_file(nullptr, name, "r");
  if (!handle) return -1;
  status->st_mode = S_IFREG;
  status->st_size = decltype(status->st_size)(handle->size);
  return close_file(handle);
}

int seek(Handle* handle, uint64_t offset, int from) {
  handle->position = offset + (from == SEEK_END   ? handle->size
                               : from == SEEK_CUR ? handle->position
                                                  : 0);
  handle->ended = false;
  return 0;
}

int read_ranges(Handle* handle, int count, void** buffers, const uint64_t* offsets,
                const size_t* lengths) {
  const auto copy = [&] {
    nb::list ranges;
    for (int k = 0; k < count; ++k) ranges.append(nb::make_tuple(offsets[k], lengths[k]));
    const nb::object pieces = handle->served->file.attr("read")(ranges);
    for (int k = 0; k < count; ++k) {
      const auto piece = nb::cast<nb::bytes>(pieces[k]);
      if (piece.size() != lengths[k]) throw std::out_of_range("a read passes the end of the file");
      std::memcpy(buffers[k], piece.data(), lengths[k]);
    }
  };
  // GDAL takes the tiles of a table that it cannot read to be blank.
  return guarded(copy, count > 1 || lengths[0] > kShortRead) ? 0 : -1;
}

size_t read_items(Handle* handle, void* buffer, size_t size, size_t count) {
  const uint64_t left = handle->size - std::min(handle->position, handle->size);
  const auto length = size_t(std::min<uint64_t>(size * count, left));
  handle->ended = length < size * count;
  if (!length) return 0;
  if (!read_at_hand(*handle, buffer, length) &&
      read_ranges(handle, 1, &buffer, &handle->position, &length))
    return 0;
  handle->position += length;
  return length / size;
}

// Given these, GDAL looks for no other file, and finds the second whatever its settings.
char** sibling_files(void*, const char* name) {
  const char* const slash = std::strrchr(name, '/');
  const std::string own = slash ? slash + 1 : name;
  return hooks.add_string(hooks.add_string(nullptr, own.c_str()), (own + kAux.data()).c_str());
}

}  // namespace

void bind_vsi(nb::module_& m) {
  m.def(
      "install_virtual_files",
      [](const std::string& prefix, nb::callable find, nb::callable address) {
        const auto bind = [&](auto& function, const char* name) {
          using Function = std::remove_reference_t<decltype(function)>;
          function = reinterpret_cast<Function>(nb::cast<uintptr_t>(address(name)));
        };
        Callbacks* (*allocate)();
        int (*install)(const char*, const Callbacks*);
        bind(allocate, "VSIAllocFilesystemPluginCallbacksStruct");
        bind(install, "VSIInstallPluginHandler");
        bind(hooks.error, "CPLError");
        bind(hooks.add_string, "CSLAddString");
        // A file that GDAL still has open when Python ends is never released either.
        nb::set_leak_warnings(false);
        hooks.find = find.release();
        // Some releases of GDAL keep these two pointers.
        static const std::string& kept = *new std::string(prefix);
        static Callbacks& callbacks = *allocate();
        callbacks.stat = stat_file;
        callbacks.open = open_file;
        callbacks.tell = [](Handle* handle) { return handle->position; };
        callbacks.seek = seek;
        callbacks.read = read_items;
        callbacks.read_ranges = read_ranges;
        callbacks.eof = [](Handle* handle) { return int(handle->ended); };
        callbacks.close = close_file;
        callbacks.sibling_files = sibling_files;
        install(kept.c_str(), &callbacks);
      },
      nb::arg("prefix"), nb::arg("find"), nb::arg("address"),
      "Call it once. `find` gives the TIFF of a name or None, and `address` that of a function of "
      "GDAL.");
}
