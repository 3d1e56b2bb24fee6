# SPDX-License-Identifier: GPL-3.0-or-later
# Finds Google Highway, or says how to get one that is new enough.
find_package(hwy 1.0 CONFIG QUIET)
if(NOT hwy_FOUND)
    message(FATAL_ERROR
        "Google Highway 1.0 or later is missing. On Debian 12, Ubuntu 24.04 and later: "
        "apt install libhwy-dev. Ubuntu 22.04's is 0.16, which is too old. There, unpack "
        "a release of Highway and run in its folder:\n"
        "  cmake -B build -DBUILD_TESTING=OFF -DHWY_ENABLE_CONTRIB=OFF -DHWY_ENABLE_EXAMPLES=OFF\n"
        "  cmake --build build && sudo cmake --install build\n"
        "If it is installed outside /usr/local, name its prefix with -DCMAKE_PREFIX_PATH.")
endif()
