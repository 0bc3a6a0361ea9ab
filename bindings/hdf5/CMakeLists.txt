# The HDF5 filter plugin. The wheel has it; this also builds it alone, with no Python and no HDF5.
#   cmake -S bindings/hdf5 -B build/hdf5 && cmake --build build/hdf5
cmake_minimum_required(VERSION 3.18)
project(fraccodec_hdf5 LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(NOT TARGET fraccodec_core)
  add_subdirectory(../../core core EXCLUDE_FROM_ALL)
endif()

add_library(h5frac MODULE plugin.cpp library.cpp)
target_link_libraries(h5frac PRIVATE fraccodec_core ${CMAKE_DL_LIBS})
set_target_properties(h5frac PROPERTIES CXX_VISIBILITY_PRESET hidden)
