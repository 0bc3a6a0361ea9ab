#include "library.hpp"

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace frac::hdf5 {

#ifdef _WIN32

Library::Library(void* caller) {
  HMODULE module = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, static_cast<LPCWSTR>(caller), &module);
  handle_ = module;
}

Library::~Library() {
  if (handle_) FreeLibrary(static_cast<HMODULE>(handle_));
}

template <class T>
T* Library::find(const char* name) const {
  const FARPROC found = handle_ ? GetProcAddress(static_cast<HMODULE>(handle_), name) : nullptr;
  return reinterpret_cast<T*>(reinterpret_cast<void*>(found));
}

#else

Library::Library(void* caller) {
  Dl_info found;
  if (dladdr(caller, &found)) handle_ = dlopen(found.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

Library::~Library() {
  if (handle_) dlclose(handle_);
}

template <class T>
T* Library::find(const char* name) const {
  return handle_ ? reinterpret_cast<T*>(dlsym(handle_, name)) : nullptr;
}

#endif

void* Library::allocate(size_t size) const {
  const auto own = find<void*(size_t, bool)>("H5allocate_memory");
  return own ? own(size, false) : std::malloc(size);
}

void Library::release(void* memory) const {
  const auto own = find<int(void*)>("H5free_memory");
  own ? void(own(memory)) : std::free(memory);
}

void Library::report(const char* message) const {
  std::fprintf(stderr, "fraccodec: %s\n", message);
  // Identifiers have had 64 bits since HDF5 1.10, and 0 is the present stack.
  using Id = int64_t;
  const auto push =
      find<int(Id, const char*, const char*, unsigned, Id, Id, Id, const char*, ...)>("H5Epush2");
  const Id *kind = find<Id>("H5E_ERR_CLS_g"), *major = find<Id>("H5E_PLINE_g"),
           *minor = find<Id>("H5E_CANTFILTER_g");
  if (push && kind && major && minor) {
    push(0, "fraccodec", "filter", 0, *kind, *major, *minor, "%s", message);
  }
}

}  // namespace frac::hdf5
