cmake_minimum_required(VERSION 3.18)
project(fraccodec LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
option(FRACCODEC_WERROR "Treat compiler warnings as errors" OFF)
option(FRACCODEC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS fraccodec/_native/*.cpp)
file(GLOB_RECURSE avx2_sources CONFIGURE_DEPENDS fraccodec/_native/*_avx2.cpp)
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" OR CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(FILTER sources EXCLUDE REGEX "_avx2\\.cpp$")
  set(avx2_sources "")
endif()

if(FRACCODEC_SANITIZE)
  set(keep_symbols NOSTRIP)
endif()
nanobind_add_module(kernels NOMINSIZE NB_SUPPRESS_WARNINGS ${keep_symbols} ${sources})
target_include_directories(kernels PRIVATE fraccodec/_native)
if(avx2_sources)
  target_compile_definitions(kernels PRIVATE FRAC_HAS_AVX2)
endif()

# The format fixes the order of every floating-point operation, so none may be fused.
if(MSVC)
  target_compile_options(kernels PRIVATE /W3 /fp:precise)
  set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS /arch:AVX2)
else()
  target_compile_options(kernels PRIVATE -Wall -Wextra -Wpedantic -ffp-contract=off
    -fno-math-errno -fno-trapping-math $<$<BOOL:${FRACCODEC_WERROR}>:-Werror>)
  set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS "-mavx2;-mpopcnt")
endif()

if(FRACCODEC_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  # Unoptimised code builds sooner and keeps every access. Fuzzing spends its time in Python.
  target_compile_options(kernels PRIVATE ${sanitizers} -O0 -g1 -fno-omit-frame-pointer)
  # An index past the size of a vector but within its capacity would otherwise pass.
  target_compile_definitions(kernels PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(kernels PRIVATE ${sanitizers})
endif()

install(TARGETS kernels LIBRARY DESTINATION fraccodec/_native)

# The stub comes from importing the module, which a sanitized or foreign build cannot do.
# `make setup` writes the one for an editable install.
if(SKBUILD_STATE STREQUAL "wheel" AND NOT FRACCODEC_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  nanobind_add_stub(kernels_stub MODULE kernels OUTPUT kernels.pyi
    PYTHON_PATH $<TARGET_FILE_DIR:kernels> DEPENDS kernels)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/kernels.pyi DESTINATION fraccodec/_native)
endif()
