# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-vblast VERSION 0.1.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)
option(VBLAST_TESTS "Build the C++ tests" OFF)
enable_testing()

find_package(Gnuradio "3.10" QUIET COMPONENTS blocks fec fft filter)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10's development files are missing. "
                        "On Debian: apt install gnuradio gnuradio-dev")
endif()
include(cmake/python.cmake)
include(cmake/build_tree.cmake)

set(GR_CMAKE_DIR ${GR_LIBRARY_DIR}/cmake/gnuradio-vblast)
set(CMAKE_INSTALL_RPATH "$ORIGIN")

add_subdirectory(include/gnuradio/vblast)
add_subdirectory(lib)
add_subdirectory(python/vblast)
add_subdirectory(apps)
add_subdirectory(grc)
