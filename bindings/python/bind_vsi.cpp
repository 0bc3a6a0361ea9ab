// A read-only virtual file system for rasterio's GDAL, whose files are Python objects.
//
// A ctypes callback cannot do this safely: Ctrl-C makes it return an undefined value, and GDAL may
// close a file after the interpreter has gone. Nothing here links to GDAL.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>

namespace nb = nanobind;

namespace {

#if defined(_WIN32)
using Status = struct _stat64;
#else
using Status = struct stat;
#endif

// `file` has a `size`, and a `read` that gives the bytes of each (offset, length) in a list.
struct Handle {
  nb::handle file;
  uint64_t size, position = 0;
  bool ended = false;
};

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
  nb::handle find, siblings;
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

Handle* open_file(void*, const char* name, const char* access) {
  Handle* handle = nullptr;
  if (std::strpbrk(access, "wa+")) return nullptr;
  guarded([&] {
    nb::object file = hooks.find(nb::bytes(name));
    if (file.is_none()) return;
    handle = new Handle{file, nb::cast<uint64_t>(file.attr("size"))};
    file.release();
  });
  return handle;
}

int close_file(Handle* handle) {
  guarded([&] { handle->file.dec_ref(); });
  delete handle;
  return 0;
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
    const nb::object pieces = handle->file.attr("read")(ranges);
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
  if (!length || read_ranges(handle, 1, &buffer, &handle->position, &length)) return 0;
  handle->position += length;
  return length / size;
}

char** sibling_files(void*, const char* name) {
  char** names = nullptr;
  guarded([&] {
    for (const nb::handle each : hooks.siblings(nb::bytes(name))) {
      names = hooks.add_string(names, nb::cast<nb::bytes>(each).c_str());
    }
  });
  return names;
}

}  // namespace

void bind_vsi(nb::module_& m) {
  m.def(
      "install_virtual_files",
      [](const std::string& prefix, nb::callable find, nb::callable siblings,
         nb::callable address) {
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
        hooks.siblings = siblings.release();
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
      nb::arg("prefix"), nb::arg("find"), nb::arg("siblings"), nb::arg("address"),
      "Call it once. `find` gives the file of a name or None, `siblings` the names in its folder, "
      "and `address` that of a function of GDAL.");
}
