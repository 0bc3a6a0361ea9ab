// The C entry points of the HDF5 filter, which hand the work to Python.
//
// A ctypes callback cannot do this safely: Ctrl-C makes it return an undefined value, and HDF5
// may flush a chunk after the interpreter has gone. Nothing here links to HDF5.
#include <nanobind/nanobind.h>

#include <cstdint>
#include <cstring>

#include "../hdf5/filter_class.hpp"

namespace nb = nanobind;

namespace {

using frac::hdf5::FilterClass;
using frac::hdf5::kFlagReverse;

// HDF5 keeps a filter for the life of the process, so these are never released.
struct {
  nb::handle prepare, code, report;
  void* (*allocate)(size_t, bool);
  int (*release)(void*);
} hooks;

// HDF5 stores a chunk as it is when an optional filter fails, and carries on.
void report_uncompressed(nb::python_error& error) {
  try {
    if (error.matches(PyExc_KeyboardInterrupt)) {
      PyErr_SetInterrupt();  // Python raises it again once HDF5 has returned.
    } else {
      hooks.report(error.value());
    }
  } catch (nb::python_error& raised) {
    raised.discard_as_unraisable(hooks.report);
  }
}

// Runs `work` with the GIL, which h5py drops around reads and writes. No C++ exception escapes.
template <class Work>
bool guarded(bool encoding, Work work) noexcept {
  if (!Py_IsInitialized()) return false;
  nb::gil_scoped_acquire gil;
  try {
    // HDF5 may flush other chunks while it unwinds from an earlier failure.
    nb::error_scope earlier;
    return work();
  } catch (nb::python_error& error) {
    if (encoding) {
      nb::error_scope earlier;
      report_uncompressed(error);
    } else if (!PyErr_Occurred()) {
      error.restore();  // h5py raises a pending exception in place of HDF5's own.
    }
  } catch (const std::exception&) {
    // HDF5 reports the failure in its own words.
  }
  return false;
}

int set_local(int64_t properties, int64_t type, int64_t) {
  return guarded(false, [&] { return hooks.prepare(properties, type).is_none(); }) ? 0 : -1;
}

// Returns the new size, or 0 with the buffer untouched.
size_t filter(unsigned flags, size_t count, const unsigned* values, size_t size, size_t* capacity,
              void** buffer) {
  const bool encoding = !(flags & kFlagReverse);
  size_t length = 0;
  const bool done = guarded(encoding, [&] {
    nb::list words;
    for (size_t i = 0; i < count; ++i) words.append(values[i]);
    const auto result = nb::cast<nb::bytes>(hooks.code(words, nb::bytes(*buffer, size), encoding));
    length = result.size();
    // The buffer never shrinks: H5Ocopy puts the next chunk in it without looking at its size.
    if (length > *capacity) {
      void* larger = hooks.allocate(length, false);
      if (!larger) return false;
      hooks.release(*buffer);
      *buffer = larger;
      *capacity = length;
    }
    std::memcpy(*buffer, result.data(), length);
    return true;
  });
  return done ? length : 0;
}

}  // namespace

void bind_hdf5(nb::module_& m) {
  m.def(
      "hdf5_filter_class",
      [](int id, nb::callable prepare, nb::callable code, nb::callable report, uintptr_t allocate,
         uintptr_t release) {
        static FilterClass filter_class{1, 0, 1, 1, "fraccodec", nullptr, set_local, filter};
        filter_class.id = id;
        hooks = {prepare.release(), code.release(), report.release(),
                 reinterpret_cast<decltype(hooks.allocate)>(allocate),
                 reinterpret_cast<decltype(hooks.release)>(release)};
        return reinterpret_cast<uintptr_t>(&filter_class);
      },
      nb::arg("id"), nb::arg("prepare"), nb::arg("code"), nb::arg("report"), nb::arg("allocate"),
      nb::arg("release"),
      "The address of an H5Z_class2_t, given those of H5allocate_memory and H5free_memory.");
}
