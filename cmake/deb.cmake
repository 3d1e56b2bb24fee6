# `cpack` in the build tree makes a Debian package.

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_CONTACT "The gr-vblast contributors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "${PROJECT_DESCRIPTION}")
set(CPACK_PACKAGE_DESCRIPTION
    "GNU Radio blocks, a Python module, C++ libraries with their headers,
example flowgraphs and the gr_vblast program.")
set(CPACK_STRIP_FILES ON)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
# Naming the component keeps CPack from overwriting the manifest that `uninstall` reads.
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};${PROJECT_NAME};Unspecified;/")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # these hold GNU Radio to the release we were built for
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION})"
    "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
    python3-numpy python3-scipy python3-yaml python3-h5py python3-soundfile python3-matplotlib)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gir1.2-gtk-3.0) # for GRC's window; gnuradio does not say so
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, gnuradio-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(name postinst prerm triggers)
    list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${PROJECT_SOURCE_DIR}/cmake/deb/${name}")
endforeach()

ask_python(CPACK_VBLAST_SITES "import site; print(*site.getsitepackages(), sep=';')")
set(CPACK_VBLAST_SITE "/usr/${GR_PYTHON_DIR}")
set(CPACK_PROJECT_CONFIG_FILE "${PROJECT_SOURCE_DIR}/cmake/deb/check_site.cmake")
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
