# The GDAL driver, gdal_FRAC. It loads only in the release of GDAL (such as 3.6) that it is built for.
#   cmake -S bindings/gdal -B build/gdal && cmake --build build/gdal && cmake --install build/gdal
cmake_minimum_required(VERSION 3.18)
project(fraccodec_gdal LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(GDAL CONFIG QUIET)
if(NOT GDAL_FOUND)
  message(FATAL_ERROR "GDAL's headers were not found. Install them (libgdal-dev on Debian), "
    "or name their prefix in CMAKE_PREFIX_PATH")
elseif(GDAL_VERSION VERSION_LESS 3.6)
  message(FATAL_ERROR "The driver needs GDAL 3.6 or later, and this is ${GDAL_VERSION}")
endif()
add_subdirectory(../../core core EXCLUDE_FROM_ALL)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(gdal_FRAC MODULE ${sources})
target_link_libraries(gdal_FRAC PRIVATE fraccodec_core GDAL::GDAL)
set_target_properties(gdal_FRAC PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden
  INSTALL_RPATH_USE_LINK_PATH ON)

# GDAL looks in gdalplugins, which is beside its library.
get_target_property(library GDAL::GDAL LOCATION)
get_filename_component(libraries "${library}" DIRECTORY)
set(FRACCODEC_GDAL_PLUGINS "${libraries}/gdalplugins" CACHE PATH "Where to install the driver")
install(TARGETS gdal_FRAC LIBRARY DESTINATION "${FRACCODEC_GDAL_PLUGINS}")
