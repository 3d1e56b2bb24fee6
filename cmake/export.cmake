# What find_package(gnuradio-vblast) reads.

include(CMakePackageConfigHelpers)
configure_file(cmake/gnuradio-vblastConfig.cmake.in package/gnuradio-vblastConfig.cmake @ONLY)
write_basic_package_version_file(package/gnuradio-vblastConfigVersion.cmake
    COMPATIBILITY SameMinorVersion) # as the libraries' SOVERSION
install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION ${VBLAST_CMAKE_DIR})
install(EXPORT gnuradio-vblast-export
    FILE gnuradio-vblastTargets.cmake
    NAMESPACE gnuradio::
    DESTINATION ${VBLAST_CMAKE_DIR})
