// The copy of HDF5 that called the plugin.
//
// The plugin links to none: one process may hold several, as with h5py and netCDF4, and those of
// wheels are loaded privately, so that an undefined symbol would end the process.
#pragma once

#include <cstddef>

#ifdef _MSC_VER
#include <intrin.h>
#define FRAC_CALLER _ReturnAddress()
#else
#define FRAC_CALLER __builtin_return_address(0)
#endif

namespace frac::hdf5 {

class Library {
 public:
  // `caller` is FRAC_CALLER, in a function that HDF5 calls.
  explicit Library(void* caller);
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;
  ~Library();

  void* allocate(size_t size) const;
  void release(void* memory) const;
  // To HDF5's stack of errors and to standard error, since most programs show only their own words.
  void report(const char* message) const;

 private:
  // Null if HDF5 is linked into a program that does not export it.
  template <class T>
  T* find(const char* name) const;

  void* handle_ = nullptr;
};

}  // namespace frac::hdf5
