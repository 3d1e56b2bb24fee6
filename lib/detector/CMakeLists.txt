# The detector needs only Highway, so this folder also builds on its own.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
    cmake_minimum_required(VERSION 3.18)
    project(vblast-detector LANGUAGES CXX)
    option(VBLAST_TESTS "Build the C++ tests" ON)
    enable_testing()
endif()

include("${CMAKE_CURRENT_SOURCE_DIR}/../../cmake/highway.cmake")
find_package(Threads REQUIRED)

add_library(gnuradio-vblast-detector SHARED
    kernel.cc
    alphabet.cc
    constellation.cc
    detector.cc
    plan.cc
    stream_alphabets.cc
    worker_pool.cc)
# The kernel brings its own vectors, and GCC 12.2's loop vectoriser gives wrong results
# for the portable target.
set_source_files_properties(kernel.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
# Left alone, GCC copies a pair of vectors by half-width moves, and the next load stalls.
# These flags allow wider moves only in functions whose instruction set has them.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mmove-max=512 VBLAST_HAVE_MOVE_MAX)
if(VBLAST_HAVE_MOVE_MAX)
    set_property(SOURCE kernel.cc APPEND PROPERTY COMPILE_OPTIONS -mmove-max=512 -mstore-max=512)
endif()
# Copies of functions, two costly passes and loops over 16 streams written out add half to
# the build time, and no speed.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    set_property(SOURCE kernel.cc APPEND PROPERTY COMPILE_OPTIONS
        -fno-ipa-cp-clone -fno-predictive-commoning -fno-gcse-after-reload
        --param=max-completely-peel-times=8)
    # Without this, structs of more than two vectors are kept on the stack.
    set_property(SOURCE kernel.cc APPEND PROPERTY COMPILE_OPTIONS
        --param=sra-max-scalarization-size-Ospeed=1024)
endif()
# Optimising it together with the sanitizers' checks would take many minutes.
set_property(SOURCE kernel.cc APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:Sanitize>:-O0>)
target_compile_features(gnuradio-vblast-detector PUBLIC cxx_std_17)
target_include_directories(gnuradio-vblast-detector
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/../../include> $<INSTALL_INTERFACE:include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-vblast-detector PRIVATE hwy::hwy Threads::Threads)

if(VBLAST_TESTS)
    add_executable(qa_detector qa_detector.cc)
    target_link_libraries(qa_detector PRIVATE gnuradio-vblast-detector)
    add_test(NAME qa_detector COMMAND qa_detector)
endif()
