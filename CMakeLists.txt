# The Python extension and the HDF5 plugin. The library for C is built from core/ alone.
cmake_minimum_required(VERSION 3.18)
project(fraccodec LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
add_subdirectory(core EXCLUDE_FROM_ALL)

if(FRACCODEC_SANITIZE)
  set(keep_symbols NOSTRIP)
endif()
file(GLOB sources CONFIGURE_DEPENDS bindings/python/*.cpp)
nanobind_add_module(kernels NB_SUPPRESS_WARNINGS ${keep_symbols} ${sources})
target_link_libraries(kernels PRIVATE fraccodec_core)

install(TARGETS kernels LIBRARY DESTINATION fraccodec/_native)

# HDF5 loads every library in the folder that it is given, so the plugin has one to itself.
add_subdirectory(bindings/hdf5)
install(TARGETS h5frac LIBRARY DESTINATION fraccodec/_native/hdf5)

# The stub comes from importing the module, which a sanitized or foreign build cannot do.
# `make setup` writes the one for an editable install.
if(SKBUILD_STATE STREQUAL "wheel" AND NOT FRACCODEC_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  nanobind_add_stub(kernels_stub MODULE kernels OUTPUT kernels.pyi
    PYTHON_PATH $<TARGET_FILE_DIR:kernels> DEPENDS kernels)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/kernels.pyi DESTINATION fraccodec/_native)
endif()
