# SPDX-License-Identifier: GPL-3.0-or-later
# Removes the files that an installation listed, and those of its folders that are then empty.
# Usage: cmake [-DMANIFEST=FILE] -P uninstall.cmake
cmake_minimum_required(VERSION 3.18)

if(NOT MANIFEST)
    set(MANIFEST "${CMAKE_CURRENT_LIST_DIR}/install_manifest.txt")
endif()
if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing to uninstall: there is no ${MANIFEST}")
endif()
file(STRINGS "${MANIFEST}" files ENCODING UTF-8)

# The record and this script go last, so that a failed run can be repeated.
set(records ${files})
set(record_names "/gr-vblast/(install_manifest\\.txt|uninstall\\.cmake)$")
list(FILTER records INCLUDE REGEX "${record_names}")
list(FILTER files EXCLUDE REGEX "${record_names}")

foreach(file IN LISTS files records)
    set(file "$ENV{DESTDIR}${file}")
    message(STATUS "Removing: ${file}")
    file(REMOVE "${file}")
    if(EXISTS "${file}" OR IS_SYMLINK "${file}")
        message(FATAL_ERROR "Cannot remove ${file}. Was it installed with sudo?")
    endif()
    get_filename_component(folder "${file}" DIRECTORY)
    if(file MATCHES "\\.py$") # a folder left behind would still import, as an empty module
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
    # Shared folders such as bin and share/gnuradio/grc/blocks stay.
    while(folder MATCHES "/gnuradio/(examples/)?vblast(/|$)|/(doc|share)/gr-vblast(/|$)|/cmake/gnuradio-vblast$")
        execute_process(COMMAND rmdir "${folder}" ERROR_QUIET)
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()
